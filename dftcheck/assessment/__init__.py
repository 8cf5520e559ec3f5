"""What the report for an assessor says: its models, their figures, and the facts behind each top."""
