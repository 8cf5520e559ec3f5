"""Queries as SMT-LIB, and the solver. Nothing else imports Z3."""
