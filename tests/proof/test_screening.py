"""Comparing many tops in one circuit, checked against the stepper and against the prover of single tops."""

import random
from collections import Counter
from dataclasses import replace
from itertools import product

import pytest

from dftcheck.model.distributions import Constant, Exponential, Frequency, Unspecified
from dftcheck.model.elements import Event, Gate, GateKind
from dftcheck.model.formulas import Formula, Step
from dftcheck.model.tree import FaultModel
from dftcheck.proof import tops as proving_tops
from dftcheck.proof.comparing import compare
from dftcheck.proof.results import Counterexamples, Verdict
from dftcheck.proof.smt import circuits
from dftcheck.structure.circuit import TRUE, Circuit
from tests.support.exhaustive import exhaustive_verdict
from tests.support.random_trees import NEGATING_KINDS, STATIC_KINDS, random_gate

FIGURES = Constant(0.0), Constant(1.0), Constant(0.25), Constant(0.5), Constant(0.5), Exponential(1.0)


@pytest.fixture
def no_sweep(monkeypatch):
    """Leave all joint proofs to the circuit. On small models, the sweep would get there first."""
    monkeypatch.setattr("dftcheck.proof.tops._WholeModels.swept", lambda self, tops: set())


def model_of(events, gates, tops):
    return FaultModel({e.name: e for e in events}, {g.name: g for g in gates}, tops={top: top for top in tops})


def any_gate(rng, name, below):
    kind = rng.choice(STATIC_KINDS if rng.random() < 0.7 else NEGATING_KINDS)
    return random_gate(rng, name, kind, rng.sample(below, rng.choice([2, 2, 3])))


def model_and_slipped_copy(rng, figures):
    """A Boolean model in which every gate is a top, and a copy with another gate or another figure, or both."""
    events = [Event(name, rng.choice(figures)) for name in "ABCD"]
    names = [*"ABCD", *(f"G{index}" for index in range(7))]
    gates = [any_gate(rng, name, names[:place]) for place, name in enumerate(names) if place >= 4]
    old = model_of(events, gates, names[4:])
    roll, place = rng.random(), rng.randrange(4)
    if roll < 0.7:
        gates[place] = any_gate(rng, gates[place].name, names[: 4 + place])
    if roll > 0.5:
        events[place] = replace(events[place], distribution=rng.choice(figures))
    return old, model_of(events, gates, names[4:])


def verdicts(old, new, counterexamples, **options):
    return {top: own.verdict for top, own in compare(old, new, counterexamples=counterexamples, **options).tops.items()}


def test_verdicts_are_those_of_an_exhaustive_search_on_the_stepper(no_sweep):
    seen = Counter()
    for seed in range(60):
        old, new = model_and_slipped_copy(random.Random(seed), FIGURES)
        alike = {top: exhaustive_verdict(old.trees[top], new.trees[top]) == "equivalent" for top in old.tops}
        for counterexamples in Counterexamples:
            found = verdicts(old, new, counterexamples)
            assert found == {top: Verdict.EQUIVALENT if alike[top] else Verdict.DIFFERENT for top in alike}, seed
        seen.update(alike[top] for top in old.tops if old.trees[top].elements != new.trees[top].elements)
    assert min(seen[True], seen[False]) > 40


@pytest.mark.parametrize("logic_only", [False, True])
def test_verdicts_with_initiators_are_those_of_each_top_alone(no_sweep, logic_only):
    figures = *FIGURES, Frequency(2.0), Frequency(2.0), Frequency(3.0), Unspecified()
    for seed in range(60):
        old, new = model_and_slipped_copy(random.Random(seed), figures)
        together = compare(old, new, logic_only=logic_only, counterexamples=Counterexamples.NONE).tops
        for top, own in together.items():
            alone = compare(old.trees[top], new.trees[top], logic_only=logic_only)
            assert (own.verdict, own.covers_probability) == (alone.verdict, alone.covers_probability), (seed, top)


def uniform(low, high):
    return Formula((Step("float", value=low), Step("float", value=high), Step("uniform-deviate", (0, 1), name="U")))


@pytest.mark.parametrize("counterexamples", Counterexamples)
@pytest.mark.parametrize(
    ("before", "after"),
    [
        (Event("A", Constant(0.9999999999999)), Event("A", Constant(0.999999999999999))),
        (Event("A", Constant(0.5), uncertainty=uniform(0.4, 0.6)), Event("A", Constant(0.5))),
        (
            Event("A", Constant(0.5), uncertainty=uniform(0.4, 0.6)),
            Event("A", Constant(0.5), uncertainty=uniform(0, 1)),
        ),
        (Event("A", Exponential(1.0), repair=1.0), Event("A", Exponential(1.0), repair=2.0)),
    ],
)
def test_a_difference_that_the_circuit_cannot_see_is_not_proved_away(before, after, counterexamples):
    gates = [Gate("Works", GateKind.NOT, ("A",)), Gate("Other", GateKind.OR, ("B",))]
    old, new = (model_of([event, Event("B", Constant(0.1))], gates, ["Works", "Other"]) for event in (before, after))
    assert verdicts(old, new, counterexamples) == {"Works": Verdict.DIFFERENT, "Other": Verdict.EQUIVALENT}


@pytest.mark.parametrize("counterexamples", Counterexamples)
def test_an_event_that_is_impossible_only_at_its_mean_proves_nothing(counterexamples):
    events = [Event("A", Constant(0.0), uncertainty=uniform(-1, 1)), Event("B", Constant(0.1))]
    old, new = (model_of(events, [Gate("T", GateKind.OR, inputs)], "TB") for inputs in (("A", "B"), ("B",)))
    assert verdicts(old, new, counterexamples)["T"] is Verdict.UNKNOWN


@pytest.mark.parametrize("counterexamples", Counterexamples)
def test_a_solver_that_gives_up_proves_nothing(monkeypatch, counterexamples):
    monkeypatch.setattr(circuits, "_MOST_EFFORT", 1)
    events = [Event(name, Constant(0.5)) for name in "ABC"]
    old, new = (model_of(events, [Gate("T", kind, tuple("ABC"))], "TA") for kind in (GateKind.AND, GateKind.OR))
    assert verdicts(old, new, counterexamples)["T"] is Verdict.DIFFERENT
    circuit = Circuit("ABC")
    assert circuits.CircuitSolver(circuit).can_be_true(circuit.at_least(2, [2, 4, 7])) is None


@pytest.mark.parametrize("seed", range(30))
def test_one_solver_answers_many_questions_as_truth_tables_do(seed):
    """The votes have repeated and opposite inputs, as they do once equal gates have become one."""
    rng, circuit = random.Random(seed), Circuit("ABCD")
    solver, literals = circuits.CircuitSolver(circuit), [2, 4, 6, 8]
    rows = [dict(enumerate(values, 1)) for values in product([0, 1], repeat=4)]
    for _ in range(40):
        inputs = [rng.choice(literals[-8:]) ^ rng.getrandbits(1) for _ in range(rng.randint(2, 6))]
        if (literal := circuit.at_least(rng.randint(1, len(inputs)), inputs)) <= TRUE:
            continue
        for row, (node, vote) in product(rows, circuit.votes.items()):
            row.setdefault(node, sum(row[own >> 1] ^ (own & 1) for own in vote.inputs) >= vote.threshold)
        for asked in literal, literal ^ 1:
            assert solver.can_be_true(asked) == any(row[asked >> 1] ^ (asked & 1) for row in rows)
        literals.append(literal)


@pytest.mark.parametrize("counterexamples", [Counterexamples.ONE, Counterexamples.NONE])
def test_tops_that_a_slip_does_not_change_need_no_proof_of_their_own(monkeypatch, no_sweep, counterexamples):
    """Each sequence needs `Pumps` to work, so it does not matter which pump `Train` reads."""
    events = [Event(name, Constant(0.1)) for name in ("P1", "P2", "Valve", *(f"E{index}" for index in range(20)))]
    sequences = [Gate(f"S{index}", GateKind.AND, ("PumpsWork", "Train", f"E{index}")) for index in range(20)]
    gates = [Gate("PumpsWork", GateKind.NOR, ("P1", "P2")), *sequences]
    tops = ["Train", *(gate.name for gate in sequences)]
    old, new = (model_of(events, [*gates, Gate("Train", GateKind.OR, (own, "Valve"))], tops) for own in ("P1", "P2"))
    compare_trees, searched = proving_tops.compare_trees, []

    def recording(left, *others, proved, **options):
        searched.extend([] if proved else [left.tree.top])
        return compare_trees(left, *others, proved=proved, **options)

    monkeypatch.setattr(proving_tops, "compare_trees", recording)
    assert verdicts(old, new, counterexamples) == dict.fromkeys(tops, Verdict.EQUIVALENT) | {"Train": Verdict.DIFFERENT}
    assert searched == (["Train"] if counterexamples is Counterexamples.ONE else [])


@pytest.mark.parametrize("counterexamples", Counterexamples)
def test_an_initiator_without_effect_on_the_logic_still_counts_with_its_frequency(counterexamples):
    gates = [Gate("T", GateKind.OR, ("A", "Both")), Gate("Both", GateKind.AND, ("A", "I"))]
    old, new = (model_of([Event("A", Constant(0.1)), Event("I", Frequency(own))], gates, "TA") for own in (2.0, 3.0))
    assert verdicts(old, new, counterexamples)["T"] is Verdict.DIFFERENT


@pytest.mark.parametrize("counterexamples", Counterexamples)
def test_an_end_state_differs_if_a_sequence_does_that_another_absorbs(counterexamples):
    events = [Event(name, Constant(0.1)) for name in "ABC"]
    gates = [Gate("End", GateKind.OR, ("S1", "S2"), end_state=True), Gate("S1", GateKind.OR, ("A",))]
    old, new = (model_of(events, [*gates, Gate("S2", GateKind.AND, ("A", own))], ["End", "S1"]) for own in "BC")
    assert verdicts(old, new, counterexamples) == {"End": Verdict.DIFFERENT, "S1": Verdict.EQUIVALENT}
