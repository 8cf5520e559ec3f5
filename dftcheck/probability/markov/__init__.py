"""Continuous-time Markov chains (CTMCs), and their transient solution."""
