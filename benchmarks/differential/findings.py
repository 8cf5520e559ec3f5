"""What a section says of one seed: labels to count, and faults to print."""

from dftcheck.certificate.claims import NotCovered
from tests.certificate.certificates import can_be_verified

FALSE_PROOF = "the false proof is"


def finding(labels, faults, *trees):
    """Each fault is followed by the trees that show it."""
    if not faults:
        return list(map(str, labels)), []
    shown = ("\n".join(map(repr, (tree.top, *tree.elements, *tree.inspections))) for tree in trees)
    return list(map(str, labels)), ["\n\n".join(["; ".join(faults), *shown])]


def fate_of_false_proof(left, right, claim=None):
    """What the checker makes of a claim that the prover has made, and that is wrong."""
    try:
        is_verified = can_be_verified(left, right, claim)
    except NotCovered:
        is_verified = False
    return f"{FALSE_PROOF} {'ACCEPTED' if is_verified else 'rejected'}"
