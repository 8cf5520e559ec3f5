"""Trees whose events are repaired or inspected one by one under dynamic gates, through every engine and the prover."""

import math
import random
from dataclasses import replace

from benchmarks.differential.findings import finding
from dftcheck.certificate.claims import NotCovered
from dftcheck.model.build import build_tree
from dftcheck.model.elements import Gate, GateKind
from dftcheck.probability.analysis import analyze
from dftcheck.proof.equivalence import prove
from dftcheck.proof.trees.safety import safety
from dftcheck.reduction.reducer import reduce
from dftcheck.runtime.errors import InputError, InternalFault, NoAnswer
from tests.certificate.certificates import certificate
from tests.support.differential import random_pair
from tests.support.random_trees import random_event
from tests.support.repaired_runs import MEASURES, check_repaired_proof, measures, unequal_measures
from tests.support.repaired_trees import maintained_static_pair, random_repaired_tree

_MOST_PLAIN_STATES = 450


def judge_three_ways(seed):
    """The engine and the simulation against the plain chain, which comes from the stepper."""
    tree = random_repaired_tree(random.Random(seed))
    try:
        plain = measures(tree, plain=True, max_states=_MOST_PLAIN_STATES)
    except InternalFault:
        raise
    except NoAnswer:
        return ["skipped: too large for the plain chain"], []
    faults = list(unequal_measures(measures(tree), plain, "the engine and the plain chain"))
    for measure, point in measures(tree, simulate=True, runs=2_000, seed=seed).items():
        # The interval is for 95%, so this is about six standard deviations.
        if abs(point.value - plain[measure].value) > 1.5 * (point.high - point.low) + 1e-9:
            faults.append(f"the {measure} is {plain[measure].value}, and simulation gives {point}")
    return finding(["compared"], faults, tree)


def judge_pair(seed):
    """A tree and a mutant: the verdict against exhaustive stepping, and a proof against every measure."""
    left, right, _ = random_pair(seed, 4, random_repaired_tree)
    answer, faults = check_repaired_proof(left, right)
    return finding([answer], faults, left, right)


def judge_certificate(seed):
    """Of maintained trees with static gates, the checker must confirm just the pairs that are equivalent."""
    left, right = maintained_static_pair(seed)
    try:
        is_certified = certificate(left, right) is not None
    except NotCovered:
        return ["skipped: not covered"], []
    verdict, faults = prove(left, right).verdict, []
    if is_certified:
        faults += unequal_measures(measures(left), measures(right), "certified trees")
    if is_certified and verdict == "different":
        faults.append("the prover says different, and the checker accepts a certificate")
    unconfirmed = verdict == "equivalent" and not is_certified
    # The checker does not ask whether an event that shares a random visit matters.
    if unconfirmed and all(inspection.period for tree in (left, right) for inspection in tree.inspections):
        faults.append("a proof gets no certificate")
    return finding(["certified" if is_certified else "not confirmed" if unconfirmed else verdict], faults, left, right)


def _strengthened(rng, tree):
    """The tree with a further input, new or not, on one of its gates, or with its top under a further gate."""
    extra = replace(random_event(rng, "New", constants=False), repair=rng.choice([0.0, 2.0]))
    added, gates = rng.choice(["New", rng.choice(list(tree.events))]), dict(tree.gates)
    gate, top = rng.choice(list(gates.values())), tree.top
    if rng.random() < 0.6 and added not in gate.inputs:
        gates[gate.name] = replace(gate, inputs=(*gate.inputs, added), input_places=())
    else:
        top, kind = "above", rng.choice([GateKind.AND, GateKind.PAND, GateKind.POR])
        gates[top] = Gate(top, kind, tuple(rng.sample([tree.top, added], 2)))
    elements = [*tree.events.values(), extra, *gates.values(), *tree.dependencies]
    return build_tree(top, elements, inspections=tree.inspections)


def judge_safer(seed):
    """A tree that is called safer must have no higher measure."""
    rng = random.Random(seed)
    old = random_repaired_tree(rng, 3)
    try:
        new = _strengthened(rng, old)
    except InputError:
        return ["skipped: not valid"], []
    if prove(old, new).verdict != "different":
        return ["skipped: not different"], []
    labels, faults = [], []
    for before, after in (old, new), (new, old):
        try:
            labels.append(by := safety(before, after).by or "not safer")
        except InternalFault:
            raise
        except NoAnswer:
            return ["skipped: undecided"], []
        if by != "not safer":
            earlier, later = measures(before), measures(after)
            faults += [f"the {m} of a safer tree is higher" for m in MEASURES if _is_above(later[m], earlier[m])]
    return finding(labels, faults, old, new)


def _is_above(first, second):
    return first.value > second.value and not math.isclose(first.value, second.value, rel_tol=1e-7)


def judge_reduction(seed):
    """A reduced tree must keep every measure, whichever rules were offered."""
    tree = random_pair(4 * seed, 4, random_repaired_tree)[1]
    reduced = reduce(tree).tree
    faults = list(unequal_measures(measures(tree), measures(reduced), "a tree and its reduction"))
    if tree.maintained & reduced.maintained:
        rates = (analyze(own, [1.0], frequency=True).frequency[0].value for own in (tree, reduced))
        faults += [] if math.isclose(*rates, rel_tol=1e-6, abs_tol=1e-30) else ["the frequency has changed"]
    return finding(["smaller" if len(reduced.elements) < len(tree.elements) else "unchanged"], faults, tree, reduced)
