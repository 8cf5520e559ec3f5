"""Event trees: walking their paths, making gates of their sequences and end states, and writing them."""
