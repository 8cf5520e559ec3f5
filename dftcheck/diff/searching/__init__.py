"""The search for the edits that matter between two versions."""
