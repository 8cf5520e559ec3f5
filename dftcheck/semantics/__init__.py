"""What a tree means, stated twice and independently: step by step in `stepper`, and as terms in `failure_times`."""
