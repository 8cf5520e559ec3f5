"""Variable orders for decision diagrams: rules that give some, and a search that improves them."""
