"""Plans to solve a module by variable elimination: the order of the joins, and cases for logic that is too tangled."""
