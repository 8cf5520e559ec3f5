"""Nothing in a certificate is believed."""

import itertools
import json
import random
import subprocess
import sys
from collections import Counter
from contextlib import suppress
from dataclasses import replace

import pytest

from dftcheck.certificate.claims import Claim, Match
from dftcheck.certificate.propagation import Clauses
from dftcheck.model.build import build_tree
from dftcheck.model.distributions import Exponential
from dftcheck.model.elements import Event, Gate, GateKind
from dftcheck.runtime.errors import InputError
from tests.certificate.certificates import certificate, forgery, is_accepted, mutated, verification
from tests.support.differential import agree, random_pair, unreliability
from tests.support.edits import rewritten, slipped
from tests.support.exhaustive import exhaustive_verdict
from tests.support.models import EXAMPLES, tree
from tests.support.random_trees import random_tree


def test_it_loads_only_the_runtime_the_model_and_the_readers():
    script = f"""
import sys
from dftcheck.certificate.checker import verify
from dftcheck.formats.loading import load_model
from dftcheck.runtime.errors import Source
model = load_model({str(EXAMPLES / "hecs.dfx")!r})
verify(Source("", {json.dumps(forgery())!r}), load_model({str(EXAMPLES / "hecs.dft")!r}), model)
print(*sys.modules)"""
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    ours = {name.split(".")[1] for name in loaded if name.startswith("dftcheck.")}
    assert ours - {"version"} == {"certificate", "formats", "model", "runtime"}
    assert {"z3", "oxidd", "numpy"}.isdisjoint(loaded)


@pytest.mark.parametrize("seed", range(4))
def test_a_certificate_is_found_exactly_where_stepping_finds_no_difference(seed):
    outcomes = set()
    for left, right, _ in (random_pair(40 * seed + k, 4) for k in range(40)):
        outcomes.add((exhaustive_verdict(left, right) == "equivalent", certificate(left, right) is not None))
    assert outcomes == {(True, True), (False, False)}


def test_no_certificate_verifies_a_pair_that_differs():
    rng, tried = random.Random(1), 0
    while tried < 40:
        left = random_tree(rng, 4)
        right = rewritten(rng, left)
        wrong = slipped(rng, right)
        if exhaustive_verdict(left, wrong) != "equivalent":
            tried += 1
            honest = [certificate(left, right), certificate(wrong, wrong), certificate(wrong, rewritten(rng, wrong))]
            for document in [*honest, *(mutated(rng, rng.choice(honest)) for _ in range(12))]:
                assert not is_accepted(document, left, wrong)


FAILED_A, FAILED_B = ["latch", "failed", "left", "A"], ["latch", "failed", "left", "B"]


@pytest.mark.parametrize(
    ("answer", "reason"),
    [
        ({}, "its lemmas are not enough to complete the proof"),
        ({"lemmas": [[]]}, "lemma 1 does not follow"),
        ({"nodes": [FAILED_A], "lemmas": [[1], [-1]]}, "lemma 1 does not follow"),
        ({"invariant": [[]]}, "does not hold at the start"),
        ({"nodes": [FAILED_A], "invariant": [[1], [-1]]}, "does not hold at the start"),
        # This holds at the start and excludes the goal, but steps do not keep it.
        ({"nodes": [["latch", "started"], FAILED_A, FAILED_B], "invariant": [[-1], [-2], [-3]]}, "are not enough"),
        ({"nodes": [["input", "chosen", "left", "A"]], "invariant": [[-1]]}, "not about the state alone"),
        ({"nodes": [["latch", "of my own"]], "invariant": [[-1]]}, "written for other models"),
        ({"nodes": [[-1]], "lemmas": [[]]}, "a node that it has not defined"),
    ],
)
def test_forgeries(answer, reason):
    assert reason in verification(forgery(**answer), tree("T or A B"), tree("T and A B")).reason


def test_a_tied_event_must_be_shown_to_have_the_same_exposure():
    """With B tied the tops always agree, as B cannot fail first."""
    cold, hot = tree("T csp P B"), tree("T hsp P B")
    assert is_accepted(forgery(), hot, hot)
    assert not is_accepted(forgery(), cold, hot)
    assert not is_accepted(forgery(loose=["B"]), cold, hot)


def test_propagation_accepts_only_what_follows():
    rng, accepted = random.Random(0), 0
    variables = range(1, 6)
    worlds = [set(world) for world in itertools.product(*((v, -v) for v in variables))]
    for _ in range(300):
        clauses, models = Clauses(), worlds
        for _ in range(12):
            clause, query = ([rng.choice([v, -v]) for v in rng.choices(variables, k=rng.randint(1, 4))] for _ in "cq")
            clauses.add(clause)
            models = [world for world in models if world.intersection(clause)]
            assert clauses.imply(clause)
            if clauses.imply(query):
                accepted += 1
                assert all(world.intersection(query) for world in models)
    assert accepted > 500


def split_and_slipped(seed):
    """A tree, and a copy in which A is the OR of two events, after which one of these or anything else is edited."""
    rng = random.Random(seed)
    whole = Event("A", Exponential(2.0), rng.choice([0.0, 0.5, 1.0]))
    base = random_tree(rng, 4)
    others = [element for element in base.elements if element.name != "A"]
    halves = [replace(whole, name=name, distribution=Exponential(1.0)) for name in ("A1", "A2")]
    split = build_tree(base.top, [*others, *halves, Gate("A", GateKind.OR, ("A1", "A2"))])
    return build_tree(base.top, [*others, whole]), slipped(rng, split)


def test_a_certified_split_keeps_the_probability():
    claim, outcomes = Claim(matches=(Match(("A",), ("A1", "A2")),)), Counter()
    for seed in range(60):
        with suppress(InputError):  # a dependency on the gate A may break a restriction
            left, right = split_and_slipped(seed)
            outcomes[bool(certificate(left, right, claim=claim)), agree(unreliability(left), unreliability(right))] += 1
    assert outcomes[True, False] == 0
    assert outcomes[True, True] > 10 and outcomes[False, False] > 10
