"""What a section says of one seed: labels to count, and faults to print."""


def finding(labels, faults, *trees):
    """Each fault is followed by the trees that show it."""
    if not faults:
        return list(map(str, labels)), []
    shown = ("\n".join(map(repr, (tree.top, *tree.elements, *tree.inspections))) for tree in trees)
    return list(map(str, labels)), ["\n\n".join(["; ".join(faults), *shown])]
