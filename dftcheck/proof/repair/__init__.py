"""Comparing trees whose dynamic gates are repaired event by event, where failure times cannot say what happens."""
