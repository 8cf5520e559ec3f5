"""Seeded random trees with every kind of element."""

from dftcheck.model.build import build_tree
from dftcheck.model.distributions import Constant, Exponential
from dftcheck.model.elements import Dependency, Event, Gate, GateKind, Restriction, RestrictionKind
from dftcheck.runtime.errors import InputError

STATIC_KINDS = (GateKind.AND, GateKind.OR, GateKind.VOTE)
ALL_KINDS = (*(kind for kind in GateKind if not kind.is_negating), *STATIC_KINDS, GateKind.WARM_SPARE)


def random_event(rng, name, *, constants=True, erlang=True):
    roll = rng.random()
    if constants and roll < 0.12:
        distribution = Constant(rng.choice([0.0, 0.25, 0.5, 0.5, 1.0]))
    elif erlang and roll > 0.92:
        distribution = Exponential(rng.choice([1.0, 2.0]), phases=2)
    else:
        distribution = Exponential(0.0 if rng.random() < 0.04 else rng.choice([0.5, 1.0, 1.0, 2.0]))
    return Event(name, distribution, rng.choice([0.0, 0.0, 0.5, 1.0]))


def random_tree(rng, most_events=6, *, kinds=ALL_KINDS, dependencies=True, restrictions=True, **event_options):
    """A valid tree. Sharing is likely, so spares are shared and nested, and dependencies form loops."""
    while True:
        events = [random_event(rng, name, **event_options) for name in "ABCDEFGHIJKLMN"[: rng.randint(2, most_events)]]
        gates = _random_gates(rng, [event.name for event in events], kinds)
        names = [element.name for element in events + gates]
        elements = events + gates
        for index in range(rng.choice([0, 0, 1, 1, 2, 3]) if dependencies else 0):
            inputs = tuple(_sample(rng, names, rng.choice([2, 2, 3])))
            elements.append(Dependency(f"dep{index}", inputs, rng.choice([1.0, 1.0, 1.0, 0.5, 0.25])))
        for index in range(rng.choice([0, 0, 0, 1, 1, 2]) if restrictions else 0):
            pool = names if rng.random() < 0.4 else names[: len(events)]
            inputs = tuple(_sample(rng, pool, rng.choice([2, 2, 3])))
            elements.append(Restriction(f"rule{index}", rng.choice(list(RestrictionKind)), inputs))
        try:
            return build_tree(gates[-1].name, elements)
        except InputError:
            continue


def _random_gates(rng, events, kinds):
    gates, names, unused = [], list(events), list(events)
    count = rng.randint(1, len(events))
    for index in range(count):
        size = rng.choice([2, 2, 2, 3, 3, 1] if index else [2, 2, 3])
        fresh = _sample(rng, unused, 3 if index == count - 1 else rng.randint(1, size))
        inputs = list(dict.fromkeys(fresh + _sample(rng, names, size)))[: max(size, len(fresh))]
        kind = rng.choice(kinds)
        spares = [gate.inputs[-1] for gate in gates if gate.kind.is_spare]
        rng.shuffle(inputs)
        if kind.is_spare and spares and rng.random() < 0.6:
            inputs = list(dict.fromkeys([*inputs[:2], rng.choice(spares)]))
        votes = rng.randint(1, len(inputs)) if kind is GateKind.VOTE else 0
        gates.append(Gate(f"g{index}", kind, tuple(inputs), votes))
        names.append(f"g{index}")
        unused = [name for name in unused if name not in inputs] + [f"g{index}"]
    return gates


def _sample(rng, pool, count):
    return rng.sample(pool, min(count, len(pool)))
