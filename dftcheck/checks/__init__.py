"""Modelling warnings: what is valid, yet probably not meant, and where Storm would answer differently."""
