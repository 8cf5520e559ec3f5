"""Seeded random trees with every kind of element."""

from dataclasses import replace

from dftcheck.model.build import build_tree
from dftcheck.model.distributions import Constant, Exponential
from dftcheck.model.elements import Dependency, Event, Gate, GateKind, Inspection, Restriction, RestrictionKind
from dftcheck.model.maintenance import dynamic_parts
from dftcheck.runtime.errors import InputError

STATIC_KINDS = (GateKind.AND, GateKind.OR, GateKind.VOTE)
ALL_KINDS = (*(kind for kind in GateKind if not kind.is_negating), *STATIC_KINDS, GateKind.WARM_SPARE)
NEGATING_KINDS = tuple(kind for kind in GateKind if kind.is_negating)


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


def dense_tree(rng, most_events=7):
    """Small, but full of PDEPs of one probability, dependency loops, restrictions and shared spares."""
    while True:
        names = list("ABCDEFGHIJKLMN"[: rng.randint(4, most_events)])
        events = [random_event(rng, name, constants=rng.random() < 0.3, erlang=False) for name in names]
        rng.shuffle(names)
        count = rng.randint(1, 2)
        pool, primaries = names[:count], names[count:][: rng.choice([0, 2, 3, 4])]
        gates = [Gate(f"s{name}", GateKind.WARM_SPARE, (name, *_sample(rng, pool, 2))) for name in primaries]
        gates += _random_gates(
            rng, [gate.name for gate in gates] + names[len(gates) and count + len(gates) :], ALL_KINDS
        )
        everything = names + [gate.name for gate in gates]
        elements = events + gates
        for index in range(rng.randint(2, 6)):
            inputs = tuple(_sample(rng, rng.choice([names, everything]), rng.choice([2, 2, 3])))
            elements.append(Dependency(f"dep{index}", inputs, rng.choice([0.4, 0.4, 0.4, 1.0])))
        for index in range(rng.choice([0, 0, 1, 2])):
            inputs = tuple(_sample(rng, names, 2))
            elements.append(Restriction(f"rule{index}", rng.choice(list(RestrictionKind)), inputs))
        try:
            return build_tree(gates[-1].name, elements)
        except InputError:
            continue


def random_gate(rng, name, kind, inputs):
    inputs = tuple(inputs[: {GateKind.NOT: 1, GateKind.IMPLY: 2}.get(kind)])
    if kind is GateKind.CARDINALITY:
        votes, most = sorted(rng.randint(0, len(inputs)) for _ in range(2))
        return Gate(name, kind, inputs, votes, most=most)
    return Gate(name, kind, inputs, rng.randint(1, len(inputs)) if kind is GateKind.VOTE else 0)


def random_recovering_tree(rng, most_events=5, *, negation=None, maintenance=None, periodic=True, **options):
    """A valid tree with negation, maintenance or both. Either is left to chance where it is None."""
    negation = (not maintenance and maintenance is not None) or rng.random() < 0.5 if negation is None else negation
    maintenance = not negation or rng.random() < 0.5 if maintenance is None else maintenance
    while True:
        kinds = rng.choice([ALL_KINDS, STATIC_KINDS * 3]) + NEGATING_KINDS * negation
        tree = random_tree(rng, most_events, **{"kinds": kinds, "restrictions": rng.random() < 0.5} | options)
        try:
            tree = _maintained(rng, tree, periodic) if maintenance else tree
        except InputError:
            continue
        if tree.negates == negation and bool(tree.maintained) == maintenance:
            return tree


def random_inspection(rng, name, inputs, periodic=True):
    if periodic and rng.random() < 0.4:
        return Inspection(name, tuple(inputs), period=rng.choice([0.25, 0.4]))
    return Inspection(name, tuple(inputs), phases=rng.choice([1, 2, 2]), rate=rng.choice([2.0, 2.0, 3.0]))


def _maintained(rng, tree, periodic):
    events, listed = dict(tree.events), {"visit0": [], "visit1": []}
    clustered = set()
    for part in dynamic_parts(tree):
        clustered.update(part.events)
        if rng.random() < 0.7:
            listed[rng.choice(list(listed))] += part.events
            events |= {name: replace(events[name], interval=1) for name in part.events}
    for name, event in tree.events.items():
        if name not in clustered and event.erlang:
            repair, inspections = (
                rng.choice([0.0, 0.0, 1.0, 3.0]),
                rng.sample(list(listed), rng.choice([0, 0, 1, 1, 2])),
            )
            interval = rng.randint(0 if repair else 1, event.erlang.phases) if inspections else 0
            events[name] = replace(event, repair=repair, interval=interval)
            for inspection in inspections:
                listed[inspection].append(name)
    inspections = [random_inspection(rng, name, inputs, periodic) for name, inputs in listed.items() if inputs]
    return build_tree(tree.top, replace(tree, events=events).elements, inspections=inspections)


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
        gates.append(random_gate(rng, f"g{index}", kind, inputs))
        names.append(f"g{index}")
        unused = [name for name in unused if name not in inputs] + [f"g{index}"]
    return gates


def _sample(rng, pool, count):
    return rng.sample(pool, min(count, len(pool)))
