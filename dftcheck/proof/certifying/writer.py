"""A certificate for a claim, as text that the checker has accepted."""

import json
from collections.abc import Iterator
from dataclasses import asdict
from itertools import islice

from dftcheck.certificate.checker import verify
from dftcheck.certificate.claims import Claim, Rejected
from dftcheck.certificate.document import FORMAT, MOST_BYTES, VERSION
from dftcheck.certificate.parts import Part, parts
from dftcheck.certificate.questions import Hints
from dftcheck.model.algebra import AnyModel
from dftcheck.proof.certifying.answers import answer_to
from dftcheck.proof.certifying.guesses import Guesser
from dftcheck.proof.trees.matching import lone_side, matchings
from dftcheck.proof.trees.relevance import idle_events
from dftcheck.proof.trees.tolerance import Tolerance
from dftcheck.runtime.budget import Budget
from dftcheck.runtime.errors import InternalFault, NoAnswer, OutOfEffort, Source

_MOST_PAIRINGS = 121
# Of the search for the invariants of one part, in calls of the solver times their size.
_EFFORT = 200_000_000


class Uncertifiable(NoAnswer):
    """By the checker's own meaning of the models, the claim does not hold in any way that was tried."""


def certify(claim: Claim, *models: AnyModel) -> str:
    """The text of a certificate for the claim about these models. The checker has accepted it.

    Raises `NotCovered` for what certificates do not cover, and `NoAnswer` if none is found.
    """
    try:
        proofs = [_proof(claim, part) for part in parts(claim, models)]
        if claim.relation.is_safer and all(proof["same"] for proof in proofs):
            raise Rejected("no top is safer")
    except Rejected as rejection:
        raise Uncertifiable(f"the checker does not confirm the verdict, so do not rely on it: {rejection}") from None
    except OutOfEffort:
        raise NoAnswer("no certificate was written: the search for an invariant is too large") from None
    stated = {**asdict(claim), "matches": [match._asdict() for match in claim.matches]}
    document = {"format": FORMAT, "version": VERSION, "claim": stated, "parts": proofs}
    text = json.dumps(document, separators=(",", ":")) + "\n"
    if len(text) > MOST_BYTES:
        raise NoAnswer("no certificate was written: it would be too large to be read")
    safer = claim.relation.is_safer
    allowed = {"logic_only": claim.logic_only, "match_events": bool(claim.matches)}
    if reason := verify(Source("certificate", text), *models, safer=safer, renames=claim.renames, **allowed).reason:
        raise InternalFault(f"the checker rejects the certificate that was found: {reason}")
    return text


def _proof(claim: Claim, part: Part) -> dict[str, object]:
    """The certificate's entry for one law or top, under the first pairing of PDEPs that answers all its questions."""
    if part.is_copy:
        return {"name": part.name, "draws": {}, "idle": [], "same": False, "answers": []}
    budget = Budget(_EFFORT)
    same = claim.relation.is_safer and bool(part.name) and not Guesser(part).later_timing
    idle = sorted(idle_events(part.trees[0])) if claim.relation.is_safer and not same else []
    for draws in islice(_pairings(claim, part), _MOST_PAIRINGS):
        answers = []
        for title, ask in part.asks(Hints(draws, idle, same)):
            try:
                answers.append(vars(answer_to(ask, Guesser(part), budget)))
            except Rejected:
                failed = title
                break
        else:
            return {"name": part.name, "draws": draws, "idle": idle, "same": same, "answers": answers}
    raise Rejected(f"nothing shows {failed}" + (f' for "{part.name}"' if part.name else ""))


def _pairings(claim: Claim, part: Part) -> Iterator[dict[str, str]]:
    """The ways to pair the PDEPs, the likeliest first. Each maps names in the right tree to names in the left."""
    if not part.trees or not all(tree.draws for tree in part.trees):
        yield {}
        return
    sides = [
        lone_side(tree, {name: str(labels[name]) for name in tree.events}, side)
        for tree, labels, side in zip(part.trees, part.labels, ("left", "right"), strict=True)
    ]
    for left, right in matchings(sides[0], sides[1], Tolerance(claim.logic_only)):
        names = {left.labels[name]: name for name in left.tree.draws}
        yield {name: names[right.labels[name]] for name in right.tree.draws if right.labels[name] in names}
