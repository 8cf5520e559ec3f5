"""Random trees with negation, and their meaning written out once more."""

from dftcheck.model.distributions import Constant
from dftcheck.model.elements import Event, Gate, GateKind
from dftcheck.model.tree import Tree

MEANINGS = {
    GateKind.AND: lambda gate, inputs: all(inputs),
    GateKind.OR: lambda gate, inputs: any(inputs),
    GateKind.VOTE: lambda gate, inputs: sum(inputs) >= gate.votes,
    GateKind.NOT: lambda gate, inputs: not inputs[0],
    GateKind.XOR: lambda gate, inputs: sum(inputs) % 2 == 1,
    GateKind.NAND: lambda gate, inputs: not all(inputs),
    GateKind.NOR: lambda gate, inputs: not any(inputs),
    GateKind.IFF: lambda gate, inputs: inputs.count(False) % 2 == 0,
    GateKind.IMPLY: lambda gate, inputs: not inputs[0] or inputs[1],
    GateKind.CARDINALITY: lambda gate, inputs: gate.votes <= sum(inputs) <= gate.most,
}


def random_boolean_tree(rng, count, *, negation=True, constants=True):
    chances = [0.1, 0.3, 0.5, 0.8] * 3 + [0, 1] * constants
    events = {f"E{index}": Event(f"E{index}", Constant(rng.choice(chances))) for index in range(count)}
    kinds = [GateKind.AND, GateKind.OR] * 5 + list(MEANINGS)[: None if negation else 3]
    gates, unread = {}, list(events)
    while len(unread) > 1 or not gates:
        kind = rng.choice(kinds)
        size = {GateKind.NOT: 1, GateKind.IMPLY: 2}.get(kind) or rng.randint(2, 4)
        inputs = [
            unread.pop(0) if unread and rng.random() < 0.6 else rng.choice([*events, *gates]) for _ in range(size)
        ]
        votes = {GateKind.VOTE: rng.randint(1, size), GateKind.CARDINALITY: rng.randint(0, size)}.get(kind, 0)
        most = rng.randint(votes, size) if kind is GateKind.CARDINALITY else 0
        unread.append(name := f"G{len(gates)}")
        gates[name] = Gate(name, kind, tuple(inputs), votes, most=most)
    return Tree(unread[0], events, gates)


def is_failed(tree, failed):
    values = {name: name in failed for name in tree.events}
    for name, gate in tree.gates.items():
        values[name] = MEANINGS[gate.kind](gate, [values[child] for child in gate.inputs])
    return values[tree.top]
