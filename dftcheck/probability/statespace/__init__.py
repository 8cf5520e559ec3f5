"""State-space generation: from a dynamic cluster to its CTMC."""
