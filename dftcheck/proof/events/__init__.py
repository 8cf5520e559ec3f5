"""Matching events whose names differ: renamed, split or merged. A match is proposed here, and counts once proved."""
