"""The cut sets of a plant that have the highest frequency, found without the millions of others."""
