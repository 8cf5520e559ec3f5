import math
import random

import pytest

from dftcheck.probability.analysis import analyze
from dftcheck.probability.results import LimitReached
from dftcheck.runtime.budget import time_limit
from tests.support.mirrored_trees import mirrored_tree
from tests.support.models import tree


def wide_pand(count):
    events = {f"E{index}": f"lambda={1 + index / 100}" for index in range(count)}
    return tree(f"T or Big Other; Big pand G Z; G and {' '.join(events)}", Other="lambda=0.1", **events)


@pytest.mark.parametrize("plain", [False, True])
def test_bounds_hold_on_random_trees(plain):
    rng = random.Random(plain)
    bounded = informative = 0
    while bounded < 80:
        model = mirrored_tree(rng, 3)
        try:
            analyze(model, [0.3, 2], plain=plain, max_states=rng.randint(1, 12))
        except LimitReached as limit:
            for bounds, point in zip(limit.bounds, analyze(model, [0.3, 2]).unreliability, strict=True):
                assert bounds.lower <= point.value <= bounds.upper, model.elements
            bounded += 1
            informative += limit.bounds[0].upper - limit.bounds[0].lower < 0.5
    assert informative > 15


def test_the_state_limit_names_the_cluster_and_bounds_tighten_as_it_rises():
    gaps = []
    for most in (20, 400):
        with pytest.raises(LimitReached, match=f'"Big" needs more than {most} states.*--max-states') as caught:
            analyze(wide_pand(12), [0.01], max_states=most)
        gaps.append(caught.value.bounds[0].upper - caught.value.bounds[0].lower)
    assert gaps[1] < gaps[0] / 10


def test_the_time_limit_gives_bounds_too():
    with time_limit(0.3), pytest.raises(LimitReached, match=r'"Big".*--timeout') as caught:
        analyze(wide_pand(40), [1], max_states=10**9)
    assert caught.value.limit == "timeout"
    # The PAND needs 41 failures, so nearly all comes from the one other event.
    assert caught.value.bounds[0].lower <= -math.expm1(-0.1) <= caught.value.bounds[0].upper


def test_too_many_starting_states_are_never_listed():
    events = {f"E{index}": "prob=0.5" for index in range(60)}
    with pytest.raises(LimitReached) as caught:
        analyze(tree(f"T or P X; P pand {' '.join(events)}", **events), [1])
    assert (caught.value.bounds[0].lower, caught.value.bounds[0].upper) == (pytest.approx(1 - 1 / math.e), 1)
