"""Results as text, JSON and other documents. Nothing here computes or prints."""
