"""Reading and writing models. `table.py` lists the formats, and each format has a folder."""
