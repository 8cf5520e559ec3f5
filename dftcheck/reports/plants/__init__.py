"""Reports on whole plants: their sums and importance, and their leading cut sets."""
