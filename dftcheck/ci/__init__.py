"""The CI gate: which models changed, what the policy asks of them, and what has been accepted."""
