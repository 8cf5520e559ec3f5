"""The reference semantics, written to be obvious. The engines are checked against it."""
