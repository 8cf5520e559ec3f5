"""Listing, ranking and checking the cut sequences of a family."""
