"""Random models through every engine and an independent statement of the same claim, looking for a disagreement."""
