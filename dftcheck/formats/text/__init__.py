"""From a path to decoded text and tokens, for every reader."""
