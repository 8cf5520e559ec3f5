"""Unreliability, mean time to failure and importance. `analysis.analyze` is the way in."""
