"""The checker's own statement of the semantics agrees with the stepper, in every element and state."""

import random

import pytest

from dftcheck.certificate.circuit import FALSE, Circuit
from dftcheck.certificate.meaning import Behaviour
from dftcheck.model.distributions import Onset
from dftcheck.model.elements import GateKind
from dftcheck.semantics.stepper import Stepper
from tests.support.random_trees import random_recovering_tree, random_tree

MOSTLY_SPARES = (*[GateKind.WARM_SPARE] * 4, GateKind.PAND, GateKind.POR, GateKind.OR)
MAKERS = {
    "any": lambda rng: random_tree(rng, 8),
    "spares": lambda rng: random_tree(rng, 8, kinds=MOSTLY_SPARES),
    "negation": lambda rng: random_recovering_tree(rng, 6, negation=True, maintenance=False),
}


@pytest.mark.parametrize("kind", MAKERS)
def test_random_runs(kind):
    rng = random.Random(0)
    for tree in (MAKERS[kind](rng) for _ in range(250)):
        circuit, stepper = Circuit(), Stepper(tree)
        own = {name: circuit.latch("failed", name, set_by=FALSE) for name in (*tree.events, *tree.draws)}
        behaviour = Behaviour(circuit, tree, own, "left")
        at_start = [name for name in tree.with_onset(Onset.AT_START) if rng.random() < 0.5]
        draws = [name for name in tree.draws if rng.random() < 0.5]
        timed = tree.with_onset(Onset.TIMED)
        rng.shuffle(timed)
        state, values = stepper.pristine(draws), circuit.values({})
        for failures in [at_start + tree.with_onset(Onset.ALWAYS), *([name] for name in timed)]:
            latches = {latch: values[latch] | values[cause] for latch, cause in circuit.sets.items()}
            tried = circuit.values(latches | {own[name]: -1 for name in failures + draws})
            after = stepper.instant(state, failures)
            assert bool(tried[behaviour.broken]) == bool(stepper.broken(state, after))
            if not tried[behaviour.broken]:
                state, values = after, tried
                assert {name for name in tree.bottom_up if values[behaviour.solution[name, 0]]} == state.failed
                assert {name for name in tree.bottom_up if not values[behaviour.active[name]]} == state.dormant
