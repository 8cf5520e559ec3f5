"""Proofs about trees: timing, exposure, `safer`, and events without effect."""
