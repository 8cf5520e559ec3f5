"""The models of a git repository, before and after a change."""
