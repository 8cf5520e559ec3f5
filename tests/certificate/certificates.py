"""Certificates for tests, honest and not."""

import copy
import json

from dftcheck.certificate.checker import verify
from dftcheck.certificate.claims import Claim
from dftcheck.proof.certifying.writer import Uncertifiable, certify
from dftcheck.runtime.errors import InputError, Source

_ODD_VALUES = (None, True, 0, 1, -1, 2**70, 1.5, "", "A", "earlier", "latch", [], [[]], [[1]], [0], {}, {"A": "B"})


def certificate(*models, claim=None):
    """As a document, or None if the checker's own meaning of the models refutes the claim."""
    try:
        return json.loads(certify(claim or Claim(), *models))
    except Uncertifiable:
        return None


def verification(document, *models, **allowed):
    return verify(Source("test.cert", json.dumps(document)), *models, **allowed)


def is_accepted(document, *models, **allowed):
    try:
        return verification(document, *models, **allowed).holds
    except InputError:
        return False


def can_be_verified(left, right, claim=None):
    """Whether the checker accepts what the writer makes of the pair, or of either model with itself.

    Where the prover has a false proof of the claim, this must be false.
    """
    claim = claim or Claim()
    allowed = {"safer": claim.relation.is_safer, "logic_only": claim.logic_only, "match_events": bool(claim.matches)}
    offers = [certificate(left, right, claim=claim)]
    offers += [certificate(model, model) for model in (left, right) if claim == Claim()]
    return any(is_accepted(offer, left, right, renames=claim.renames, **allowed) for offer in offers)


def mutated(rng, document):
    """With one value removed, repeated, negated or replaced."""
    document = copy.deepcopy(document)
    holder, key = document, rng.choice(["parts"] * 9 + list(document))
    while isinstance(inner := holder[key], list | dict) and inner and rng.random() < 0.9:
        holder, key = inner, rng.choice(list(inner) if isinstance(inner, dict) else range(len(inner)))
    value, roll = holder[key], rng.random()
    if roll < 0.25:
        del holder[key]
    elif roll < 0.4 and isinstance(holder, list):
        holder.insert(rng.randrange(len(holder)), value)
    elif roll < 0.85 and type(value) is int:
        holder[key] = rng.choice([-value, value + 1, value - 1])
    else:
        holder[key] = copy.deepcopy(rng.choice(_ODD_VALUES))
    return document


def forgery(**given):
    """A document that claims plain equivalence, with this answer to its one question."""
    answer = {"loose": [], "nodes": [], "invariant": [], "lemmas": [], "runs": []} | given
    claim = {"relation": "equivalent", "logic_only": False, "renames": {}, "matches": []}
    part = {"name": "", "draws": {}, "idle": [], "same": False, "answers": [answer]}
    return {"format": "dftcheck certificate", "version": 1, "claim": claim, "parts": [part]}
