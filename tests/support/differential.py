"""One seeded pair of trees through the prover, exhaustive stepping and both probability paths."""

import math
import random
from contextlib import contextmanager
from unittest import mock

from dftcheck.model.distributions import Onset
from dftcheck.probability.analysis import analyze
from dftcheck.proof.equivalence import prove
from tests.support.edits import disguised, rewritten, slipped
from tests.support.exhaustive import are_one_mixture, exhaustive_verdict
from tests.support.random_trees import random_tree

TIME = 0.7


def random_pair(seed, most_events, make=random_tree):
    """Two trees, and whether the second is only a rewrite of the first."""
    rng = random.Random(seed)
    left = make(rng, most_events)
    is_rewrite = seed % 4 == 0
    right = left if seed % 4 == 1 else rewritten(rng, left)
    for _ in range(0 if is_rewrite else rng.choice([1, 1, 2])):
        right = slipped(rng, right)
    return left, disguised(rng, right), is_rewrite


def unreliability(tree, **options):
    return analyze(tree, [TIME], **options).unreliability[0].value


def agree(first, second):
    return math.isclose(first, second, rel_tol=1e-8)


def is_equivalent(left, right):
    """By stepping alone."""
    return exhaustive_verdict(left, right) == "equivalent" or (
        bool(left.draws or right.draws) and are_one_mixture(left, right)
    )


def _start_apart(left, right):
    """Whether an event has always failed in one tree and cannot have in the other.

    No timing suits both, so stepping finds no difference in timing. The prover still calls it one where it does not
    rest on that event.
    """
    onsets = ({left.events[name].onset, right.events[name].onset} for name in left.events.keys() & right.events.keys())
    return any(pair in ({Onset.ALWAYS, Onset.NEVER}, {Onset.ALWAYS, Onset.TIMED}) for pair in onsets)


@contextmanager
def misled(tree):
    """On a small tree, random timings hardly ever suggest a false lemma. A single timing suggests many.

    Half of the time, enumeration also takes the place of the solver.
    """
    fewest_terms = 0 if len(tree.gates) % 2 else math.inf
    with (
        mock.patch("dftcheck.proof.sweeping._LANES", 1),
        mock.patch("dftcheck.proof.simulation.enumeration._FEWEST_TERMS", fewest_terms),
    ):
        yield


def check_proof(left, right, is_rewrite):
    """The prover's answer, and how it disagrees with exhaustive stepping."""
    comparison = prove(left, right)
    answer = comparison.reason or comparison.verdict
    expected = exhaustive_verdict(left, right)
    if expected != "equivalent" and (left.draws or right.draws) and are_one_mixture(left, right):
        expected = "equivalent"
    if answer == "timing" and expected == "exposure" and _start_apart(left, right):
        expected = answer
    # Where no pairing of draws works, the trees may yet be equivalent in a way that neither side can show.
    if answer == "unknown" and expected != "equivalent" and "could not be paired" in comparison.notes[0]:
        expected = answer if agree(unreliability(left), unreliability(right)) else expected
    faults = []
    if ("exposure" if answer in ("activation", "restriction", "parameter") else answer) != expected:
        faults.append(f"the prover says {answer} {comparison.notes}, and stepping says {expected}")
    with misled(left):
        second = prove(left, right).verdict
    if second != comparison.verdict:
        faults.append(f"the prover says {comparison.verdict}, but {second} when it is offered false lemmas")
    if is_rewrite and answer != "equivalent":
        faults.append(f"a rewrite is called {answer}")
    return answer, faults


def check_probabilities(left, right, answer):
    plain = [unreliability(tree, plain=True) for tree in (left, right)]
    fast = [unreliability(tree) for tree in (left, right)]
    faults = [
        f"the plain chain gives {a} and the clusters {b}" for a, b in zip(plain, fast, strict=True) if not agree(a, b)
    ]
    if answer == "equivalent" and not agree(*plain):
        faults.append(f"equivalent trees have the probabilities {plain}")
    return faults
