"""Failure-time algebra (`.dfx`)."""
