import math
import random

import pytest

from dftcheck.model.distributions import Onset
from dftcheck.proof.equivalence import prove
from dftcheck.proof.queries import Space
from dftcheck.proof.simulation.evaluation import times_in
from dftcheck.semantics.failure_times import failure_times
from dftcheck.semantics.replay import replay
from dftcheck.semantics.stepper import Stepper
from tests.support.differential import check_probabilities, check_proof, random_pair
from tests.support.edits import disguised, rewritten
from tests.support.random_trees import random_tree


@pytest.mark.parametrize(
    ("seed", "most_events"), [*((seed, 5) for seed in range(160)), *((s, 7) for s in range(160, 200))]
)
def test_the_verdict_agrees_with_exhaustive_stepping_and_with_probabilities(seed, most_events):
    left, right, is_rewrite = random_pair(seed, most_events)
    answer, faults = check_proof(left, right, is_rewrite)
    assert faults + check_probabilities(left, right, answer) == []


@pytest.mark.parametrize("seed", range(60))
def test_rewrites_are_proved(seed):
    rng = random.Random(seed)
    model = random_tree(rng, 7)
    assert prove(model, rewritten(rng, model, 8)).verdict == "equivalent"


@pytest.mark.parametrize("seed", range(60))
def test_gate_names_and_file_order_never_change_a_verdict(seed):
    rng = random.Random(seed)
    left, right, _ = random_pair(4 * seed + 1, 7)
    assert prove(disguised(rng, right), disguised(rng, left)).verdict == prove(left, right).verdict


@pytest.mark.parametrize("seed", range(300))
def test_the_terms_of_a_tree_agree_with_the_stepper(seed):
    """On random runs of trees too large for exhaustive stepping, each ending with a failure that may be impossible."""
    rng = random.Random(seed)
    model = random_tree(rng, 12, constants=False)
    space, stepper = Space(), Stepper(model)
    own = {name: space.own_failure(name, event.onset) for name, event in model.events.items()}
    draws = {pdep.name: space.own_failure(pdep.name, Onset.AT_START) for pdep in model.dependencies if pdep.has_draw}
    times = failure_times(space.terms, model, own | draws)
    drawn = [name for name in draws if rng.random() < 0.5]
    state, order = stepper.start(draws=drawn), []
    timed = [name for name, event in model.events.items() if event.onset is Onset.TIMED]
    for name in rng.sample(timed, len(timed)):
        timing = {own[event]: time for time, event in enumerate([*order, name], 1)} | {draws[pdep]: 0 for pdep in drawn}
        top, *forbidden = times_in(space.terms, timing, [times.top, *times.forbidden])
        after = stepper.step(state, name)
        assert (after is not None) == all(map(math.isinf, forbidden))
        if after:
            state, order = after, [*order, name]
            assert top == replay(model, [*drawn, *order]).top_time
