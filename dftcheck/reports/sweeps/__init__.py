"""Reports on a sweep over a parameter."""
