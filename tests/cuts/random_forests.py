"""Seeded random trees that share little, so that much of them can be folded and clusters have several outputs."""

from dftcheck.model.build import build_tree
from dftcheck.model.elements import Dependency, Gate, GateKind, Restriction, RestrictionKind
from dftcheck.runtime.errors import InputError
from tests.support.random_trees import ALL_KINDS, STATIC_KINDS, random_event


def random_forest(rng, most_events=6):
    while True:
        names = rng.sample("ABCDEFGHIJ", rng.randint(4, most_events))
        elements = [random_event(rng, name) for name in names]
        roots = list(names)
        while len(roots) > 1:
            inputs = [roots.pop(rng.randrange(len(roots))) for _ in range(min(len(roots), rng.choice([1, 2, 2, 2, 3])))]
            if rng.random() < 0.25:
                inputs = list(dict.fromkeys([*inputs, rng.choice(names)]))
            kind = rng.choice(STATIC_KINDS if not roots and rng.random() < 0.5 else ALL_KINDS)
            name = f"g{len(names)}"
            elements.append(Gate(name, kind, tuple(inputs), rng.randint(1, len(inputs)) * (kind is GateKind.VOTE)))
            elements += _links(rng, elements[-1], names)
            roots.append(name)
            names.append(name)
        try:
            return build_tree(roots[0], elements)
        except InputError:
            continue


def _links(rng, gate, names):
    roll = rng.random()
    if roll < 0.1:
        return [Dependency(f"{gate.name}_dep", (rng.choice(names), *gate.inputs), rng.choice([1.0, 0.5]))]
    if roll < 0.4 and gate.kind in (GateKind.AND, GateKind.OR):
        inputs = tuple(rng.sample(gate.inputs, len(gate.inputs)))
        return [Restriction(f"{gate.name}_rule", rng.choice(list(RestrictionKind)), inputs)]
    return []
