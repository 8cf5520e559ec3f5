"""Maintained trees through the fast engine, the plain joint chain and simulation; then an edited copy."""

import math
from functools import partial

from benchmarks.differential.findings import finding
from dftcheck.probability.analysis import analyze
from dftcheck.proof.equivalence import prove
from dftcheck.runtime.errors import InternalFault, NoAnswer
from tests.support.differential import TIME, random_pair
from tests.support.random_trees import random_recovering_tree

MEASURES = ("unreliability", "unavailability", "mean_unavailability")


def _points(tree, **options):
    analysis = analyze(tree, [TIME], unavailability=True, mean_unavailability=True, **options)
    return {measure: getattr(analysis, measure)[0] for measure in MEASURES}


def _unequal(first, second, names):
    for measure in MEASURES:
        values = first[measure].value, second[measure].value
        if not math.isclose(*values, rel_tol=1e-7, abs_tol=1e-30):
            yield f"the {measure} is {values[0]} by {names[0]} and {values[1]} by {names[1]}"


def judge_three_ways(seed):
    tree, edited, _ = random_pair(seed, 4, partial(random_recovering_tree, maintenance=True))
    is_equivalent = prove(tree, edited).verdict == "equivalent"
    try:
        fast, plain = _points(tree), _points(tree, plain=True, max_states=2_000)
        other = _points(edited) if is_equivalent else fast
    except InternalFault:
        raise
    except NoAnswer:
        return ["skipped: too large for a joint chain"], []
    faults = [
        *_unequal(fast, plain, ("the fast engine", "the plain chain")),
        *_unequal(fast, other, ("one tree", "an equivalent one")),
    ]
    for measure, point in _points(tree, simulate=True, runs=4_000, seed=seed).items():
        # The interval is for 95%, so this is about six standard deviations.
        if abs(point.value - plain[measure].value) > 1.5 * (point.high - point.low) + 1e-9:
            faults.append(f"the {measure} is {plain[measure].value}, and simulation gives {point}")
    return finding(["compared", *["with an equivalent copy"] * is_equivalent], faults, tree, edited)
