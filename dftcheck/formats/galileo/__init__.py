"""Galileo, the text format of dynamic fault trees (`.dft`)."""
