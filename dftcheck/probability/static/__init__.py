"""The probability of the static top, from those of its independent events and clusters."""
