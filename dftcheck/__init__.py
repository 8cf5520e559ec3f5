"""Prove dynamic fault trees equivalent, list their cut sequences and compute their probabilities."""

__version__ = "0.1.0"
