"""Markov chains with cycles and jumps: how they are built, joined and solved."""
