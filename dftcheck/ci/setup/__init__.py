"""Setting a repository up for the gate: its first policy, and the file that makes CI run it."""
