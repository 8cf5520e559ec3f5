"""Continuous-time Markov chains (CTMCs): how they are built, joined and solved."""
