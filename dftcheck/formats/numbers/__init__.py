"""Figures, formulas and parameters, for every reader."""
