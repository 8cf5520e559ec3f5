"""What a comparison of two versions has to cover: which tops, and which settings of the house events."""
