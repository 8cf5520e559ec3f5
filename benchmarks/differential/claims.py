"""The gate's claims about a tree that is not plainly equivalent: safer, and equal under matched events."""

import random
from dataclasses import replace

from benchmarks.differential.findings import fate_of_false_proof, finding
from dftcheck.certificate.claims import Claim, Match, Relation
from dftcheck.model.build import build_tree
from dftcheck.model.distributions import Constant, Exponential, Onset, constant_rate
from dftcheck.model.elements import Event, Gate, GateKind
from dftcheck.proof.comparing import compare
from dftcheck.proof.equivalence import prove
from dftcheck.proof.events.merging import renamed
from dftcheck.proof.trees.safety import safety
from dftcheck.runtime.errors import InputError
from dftcheck.semantics.stepper import Stepper
from tests.support.differential import agree, is_equivalent, unreliability
from tests.support.edits import disguised, slipped
from tests.support.exhaustive import can_reach, pairings, visit_pairings
from tests.support.random_trees import STATIC_KINDS, random_recovering_tree, random_tree


def _rebuilt(tree, *elements):
    """With these elements added, or in place of those of their names. None if that is refused."""
    by_name = {element.name: element for element in (*tree.elements, *elements)}
    try:
        return build_tree(tree.top, by_name.values(), inspections=tree.inspections)
    except InputError:
        return None


def _strengthened(rng, tree):
    """A gate gets a new event as an input, or needs one more input to fail, or both."""
    gate, extra = rng.choice(list(tree.gates.values())), Event("New", Exponential(1))
    inputs = (*gate.inputs, extra.name) if rng.random() < 0.7 else gate.inputs
    if gate.kind.is_static:
        gate = replace(gate, kind=GateKind.VOTE, votes=gate.threshold + rng.choice([1, 1, 1, 0, 2]))
    return _rebuilt(tree, replace(gate, inputs=inputs), *[extra] * (extra.name in inputs))


def _matters(tree, name):
    if name not in tree.events:
        return False
    silenced = Event(name, Constant(0), tree.events[name].dorm)
    return not is_equivalent(tree, replace(tree, events={**tree.events, name: silenced}))


def _is_redundancy(old, new, pairs):
    """Whether the new tree, with its new events failed from the start, follows every run of the old one."""
    added, ours, theirs = new.events.keys() - old.events.keys(), Stepper(old), Stepper(new)
    pending = [
        (ours.start(constants, draws), theirs.start([*added, *new.events.keys() & constants], others))
        for constants, draws in ours.starts()
        for _, others in theirs.starts()
        if all((name in draws) == (other in others) for name, other in pairs.items())
    ]
    seen = set(pending)
    while pending:
        before, beside = pending.pop()
        if (old.top in before.failed) != (new.top in beside.failed):
            return False
        for name in old.events:
            if after := ours.step(before, name):
                joint = after, theirs.instant(beside, new.events.keys() & {name})
                pending += {joint} - seen
                seen.add(joint)
    return bool(added)


def _faults_of_safer(old, new, by):
    def is_worse(old_failed, new_failed):
        return new_failed and not old_failed

    never_worse = [
        pairs
        for pairs in pairings(old.draws, new.draws)
        if not all(can_reach(old, new, pairs, is_worse, visits) for visits in visit_pairings(old, new))
    ]
    if not never_worse:
        yield "stepping finds the new top failed while the old one works"
    for name, event in old.events.items():
        if _matters(old, name) and not _matters(new, name):
            yield f"{name} no longer matters"
        elif name in new.events and event.distribution != new.events[name].distribution and _matters(old, name):
            yield f"{name} has another distribution"
    if never_worse and by not in {
        "redundancy" if _is_redundancy(old, new, pairs) else "logic" for pairs in never_worse
    }:
        yield f"stepping does not find it safer by {by}"
    if not (old.recovers or new.recovers) and (values := [unreliability(old), unreliability(new)])[1] > values[0] * (
        1 + 1e-8
    ):
        yield f"the probability rises: {values}"


def judge_safer(seed):
    rng = random.Random(seed)
    is_static = seed % 3 == 0
    options = {"kinds": STATIC_KINDS, "dependencies": False, "restrictions": False} if is_static else {}
    old = (random_recovering_tree if seed % 3 == 1 else random_tree)(rng, 4, **options)
    new = _strengthened(rng, old) if (is_strengthened := rng.random() < 0.7) else slipped(rng, old)
    if new and (is_slipped := rng.random() < 0.3):
        new = slipped(rng, new)
    if not new or prove(old, new := disguised(rng, new)).verdict != "different":
        return ["skipped: no difference"], []
    by, obstacle = safety(old, new)
    faults = list(_faults_of_safer(old, new, by)) if by else []
    if by and faults and (by == "redundancy" or not faults[0].endswith("by logic")):
        faults.append(
            fate_of_false_proof(old, new, Claim(Relation.REDUNDANT if by == "redundancy" else Relation.SAFER))
        )
    if not by and is_static and is_strengthened and not is_slipped and _is_redundancy(old, new, {}):
        is_worse = can_reach(old, new, {}, lambda old_failed, new_failed: new_failed > old_failed)
        faults += [] if is_worse else [f"plain redundancy is not called safer, as {obstacle}"]
    return finding([f"safer by {by}" if by else "not safer"], faults, old, new)


def _split(rng, tree, is_honest):
    """With one event as the OR of two. Unless it `is_honest`, the two do not quite stand for it."""
    splittable = [event for event in tree.events.values() if event.chance or constant_rate(event.distribution)]
    if not splittable or (not is_honest and rng.random() < 0.2):
        return tree
    whole = rng.choice(splittable)
    if whole.onset is Onset.TIMED:
        laws = Exponential(whole.distribution.rate / 4), Exponential(whole.distribution.rate * 3 / 4)
    else:
        laws = Constant(0.125), Constant(1 - (1 - whole.chance) / 0.875)
    parts = [replace(whole, name=f"{whole.name}{index}", distribution=law) for index, law in enumerate(laws)]
    elements = [Gate(whole.name, GateKind.OR, tuple(part.name for part in parts)), *parts]
    if not is_honest:
        reader = rng.choice(list(tree.gates.values()))
        slips = [
            replace(elements[0], kind=GateKind.AND),
            replace(parts[0], dorm=0.25),
            replace(parts[0], distribution=laws[1]),
            replace(parts[0], distribution=Constant(whole.chance - laws[1].probability) if whole.chance else laws[1]),
            replace(reader, inputs=(*reader.inputs, parts[0].name)),
        ]
        elements.append(rng.choice(slips))
    return _rebuilt(tree, *elements)


def judge_matches(seed):
    rng = random.Random(seed)
    left, is_honest = random_tree(rng, 6), seed % 2 == 0
    if not (right := _split(rng, left, is_honest)):
        return ["skipped: the split is refused"], []
    # Names decide claims, so only new names in the old order are sure to change nothing.
    names = (
        sorted(right.events) if is_honest or rng.random() < 0.5 else rng.sample(sorted(right.events), len(right.events))
    )
    if rng.random() < 0.7:
        right = renamed(right, {name: f"new{index}" for index, name in enumerate(names)})
    right = disguised(rng, right)
    comparison, faults = compare(left, right, match_events=True), []
    verdict = comparison.verdict
    if verdict == "equivalent" and not agree(*(values := [unreliability(tree, plain=True) for tree in (left, right)])):
        faults.append(f"they are called equivalent, and the probabilities are {values}")
        faults.append(fate_of_false_proof(left, right, Claim(matches=tuple(Match(*m) for m in comparison.matches))))
    return finding([f"{'honest' if is_honest else 'slipped'}, {verdict}"], faults, left, right)
