"""The components of a tree (single events and dynamic clusters), and how each behaves over time."""
