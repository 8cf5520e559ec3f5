"""Trees whose events are repaired or inspected one by one under dynamic gates: random ones, and two that scale."""

import re
from dataclasses import replace
from functools import partial

from dftcheck.model.build import build_tree
from dftcheck.model.elements import Gate, GateKind
from dftcheck.model.maintenance import repaired_parts
from dftcheck.runtime.errors import InputError
from tests.support.differential import random_pair
from tests.support.models import galileo
from tests.support.random_trees import (
    ALL_KINDS,
    STATIC_KINDS,
    random_event,
    random_inspection,
    random_recovering_tree,
    random_tree,
)

LATENT_MONITOR = """toplevel Runaway;
Runaway pand Monitor Command;
Monitor lambda=2e-7 interval=1;
Command lambda=2e-5 interval=1;
Check insp6000 Monitor;
Flight insp1 Command;
"""


def repaired(statements, figures="lambda=1 repair=1"):
    """The tree under T. Each of the events A to E that the statements use, and do not define, gets these figures."""
    names = sorted(
        set(re.findall(r"\b[A-E]\b", statements)) - set(re.findall(r"\b([A-E]) (?:lambda|prob)", statements))
    )
    return galileo(f"toplevel T; {statements} " + " ".join(f"{name} {figures};" for name in names))


def pool(units, spares, votes=1):
    """Like units on shared warm spares. The top fails when `votes` of them are left without a spare."""
    shared = " ".join(f"S{n}" for n in range(spares))
    lines = ["toplevel T;", f"T {votes}of{units} {' '.join(f'G{n}' for n in range(units))};"]
    lines += [f"G{n} wsp P{n} {shared};\nP{n} lambda=1e-3 repair=0.05;" for n in range(units)]
    lines += [f"S{n} lambda=1e-3 dorm=0.1 repair=0.05;" for n in range(spares)]
    return "\n".join(lines)


def random_repaired_tree(rng, most_events=4):
    """A valid tree with a dynamic gate whose events are maintained one by one. A third have gates that share spares."""
    while True:
        try:
            if rng.random() < 0.33:
                tree = _sharing_spares(rng, most_events + 1)
            else:
                tree = random_tree(rng, most_events, restrictions=False)
            tree = _maintained_one_by_one(rng, tree)
        except InputError:
            continue
        if repaired_parts(tree):
            return tree


def maintained_static_pair(seed):
    """A maintained tree with static gates and dependencies, and a copy that may be edited."""
    make = partial(random_recovering_tree, maintenance=True, kinds=STATIC_KINDS, restrictions=False, negation=False)
    return random_pair(seed, 4, make)[:2]


def _sharing_spares(rng, most_events):
    names = list("ABCDEFGH"[: rng.randint(3, most_events)])
    events = [random_event(rng, name, constants=False, erlang=False) for name in names]
    if rng.random() < 0.5:
        events = [replace(events[0], name=name) for name in names]
    rng.shuffle(names)
    count = rng.randint(2, min(3, len(names) - 1))
    primaries, spares, gates = names[:count], names[count:], []
    if len(spares) > 1 and rng.random() < 0.4:
        gates.append(Gate("unit", rng.choice([GateKind.OR, GateKind.PAND, GateKind.WARM_SPARE]), tuple(spares)))
        spares = ["unit"]
    is_pool = rng.random() < 0.5
    for primary in primaries:
        choice = spares + [name for name in primaries if name != primary and rng.random() < 0.3]
        own = spares if is_pool else rng.sample(choice, rng.randint(1, len(choice)))
        gates.append(Gate(f"s{primary}", GateKind.WARM_SPARE, (primary, *own)))
    inputs = [f"s{name}" for name in primaries[: rng.choice([1, 2, 3, 3, 3])]] + rng.sample(names, rng.random() < 0.2)
    kind = rng.choice([GateKind.VOTE, rng.choice(ALL_KINDS)])
    votes = rng.randint(1, len(inputs)) if kind is GateKind.VOTE else 0
    return build_tree("top", [*events, *gates, Gate("top", kind, tuple(inputs), votes)])


def _maintained_one_by_one(rng, tree):
    events, listed = dict(tree.events), {"visit0": [], "visit1": []}
    alike = rng.random() < 0.3
    for name, event in tree.events.items():
        if event.erlang:
            repair = 2.0 if alike else rng.choice([0.0, 0.0, 1.0, 3.0])
            inspections = [] if alike else rng.sample(list(listed), rng.choice([0, 0, 0, 1, 1, 2]))
            interval = rng.randint(0 if repair else 1, event.erlang.phases) if inspections else 0
            events[name] = replace(event, repair=repair, interval=interval)
            for inspection in inspections:
                listed[inspection].append(name)
    inspections = [random_inspection(rng, name, inputs) for name, inputs in listed.items() if inputs]
    return build_tree(tree.top, replace(tree, events=events).elements, inspections=inspections)
