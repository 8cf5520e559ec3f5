"""Models with many tops: the logic that those share, their frequencies, and the sums over a plant."""
