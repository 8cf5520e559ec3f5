"""Proofs about failure times. Only this package knows the solver."""
