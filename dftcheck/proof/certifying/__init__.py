"""Writing certificates. Nothing here is trusted: the checker in `certificate` judges what it finds."""
