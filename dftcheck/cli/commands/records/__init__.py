"""The commands that write and show the record of the models: acceptances, their history, and the report."""
