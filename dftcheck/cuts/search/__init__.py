"""Finding all minimal cut sequences, as one shared family."""
