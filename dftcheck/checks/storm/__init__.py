"""Where Storm would answer differently."""
