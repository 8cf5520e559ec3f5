"""The result of the CI gate, in each format that a forge reads."""
