"""Seeded pairs of equivalent trees of any size, with the changes spread all over them."""

import random
from dataclasses import replace

from dftcheck.model.build import build_tree, fresh_name
from dftcheck.model.distributions import Exponential
from dftcheck.model.elements import Dependency, Event, Gate, GateKind

AND, OR, VOTE, PAND, SPARE = GateKind.AND, GateKind.OR, GateKind.VOTE, GateKind.PAND, GateKind.WARM_SPARE


class _Builder:
    def __init__(self, seed):
        self.rng = random.Random(seed)
        self.elements = {}
        self.event_count = 0

    def event(self, dorm=1.0):
        self.event_count += 1
        name = f"e{self.event_count}"
        self.elements[name] = Event(name, Exponential(0.01), dorm)
        return name

    def gate(self, kind, inputs, votes=2):
        name = fresh_name(f"g{len(self.elements)}", self.elements)
        self.elements[name] = Gate(name, kind, tuple(inputs), votes if kind is VOTE else 0)
        return name

    def static(self, inputs, kinds=(AND, OR, OR, VOTE)):
        """Random gates over the inputs, about a fifth of them with an input that is shared with a neighbour."""
        layer = list(inputs)
        while len(layer) > 1:
            groups, start = [], 0
            while start < len(layer):
                size = self.rng.randint(2, 4)
                shared = [layer[start - 1]] if start and self.rng.random() < 0.2 else []
                groups.append(layer[start : start + size] + shared)
                start += size
            layer = [self.gate(self.rng.choice(kinds), group) if group[1:] else group[0] for group in groups]
        return layer[0]

    def block(self, size, dorm=1.0):
        return self.static([self.event(dorm) for _ in range(size)])

    def regroup(self, count):
        """Rewrite static gates in place: regroup their inputs, distribute over an input, or expand a vote."""
        for _ in range(count):
            gate = self.rng.choice([e for e in self.elements.values() if isinstance(e, Gate) and e.kind.is_static])
            first, *rest = self.rng.sample(gate.inputs, len(gate.inputs))
            inner = self.elements[first]
            if gate.kind is VOTE and gate.votes > 1 and rest:
                with_first = self.gate(AND, [first, self.gate(VOTE, rest, gate.votes - 1)])
                kind, inputs = (
                    OR,
                    [with_first, *([self.gate(VOTE, rest, gate.votes)] if rest[gate.votes - 1 :] else [])],
                )
            elif gate.kind is VOTE:
                kind, inputs = OR, [first, *rest]
            elif isinstance(inner, Gate) and {inner.kind, gate.kind} == {AND, OR}:
                kind, inputs = inner.kind, [self.gate(gate.kind, [name, *rest]) for name in inner.inputs]
            else:
                kind, inputs = gate.kind, [first, *([self.gate(gate.kind, rest)] if rest else [])]
            self.elements[gate.name] = replace(gate, kind=kind, inputs=tuple(inputs), votes=0, input_places=())

    def tree(self, top):
        return build_tree(top, self.elements.values())

    def regrouped_pair(self, top):
        original = self.tree(top)
        self.regroup(self.event_count // 5)
        return original, self.tree(top)


def static(events, seed=0):
    """AND, OR and voting gates, with one rewrite for every five events."""
    builder = _Builder(seed)
    return builder.regrouped_pair(builder.block(events))


def dynamic(events, seed=0):
    """Subsystems of 25 events: a PAND over two spare gates that share a spare, all of whose inputs are subtrees."""
    builder = _Builder(seed)
    subsystems = []
    for _ in range(events // 25):
        spare = builder.block(7, dorm=builder.rng.choice([0.0, 0.5]))
        pumps = [builder.gate(SPARE, [builder.block(9), spare]) for _ in range(2)]
        subsystems.append(builder.gate(PAND, pumps))
    return builder.regrouped_pair(builder.static(subsystems))


def one_cluster(events, seed=0):
    """One PAND over two spare gates that share a spare, each input a subtree with a third of the events."""
    builder = _Builder(seed)
    spare = builder.block(events - events // 3 * 2, dorm=0.5)
    pumps = [builder.gate(SPARE, [builder.block(events // 3), spare]) for _ in range(2)]
    return builder.regrouped_pair(builder.gate(PAND, pumps))


def common_causes(events, seed=0):
    """Cold spare pairs, each with an FDEP that the second tree lifts into an OR gate. That changes activation."""
    builder = _Builder(seed)
    pairs = [(builder.event(), builder.event(), builder.event(dorm=0.0)) for _ in range(events // 5)]
    gates = [builder.gate(SPARE, pair[1:]) for pair in pairs]
    top = builder.static([builder.gate(PAND, [builder.block(2), gate]) for gate in gates])
    causes = [Dependency(f"cause{index}", pair) for index, pair in enumerate(pairs)]
    original = build_tree(top, [*builder.elements.values(), *causes])
    for gate, (trigger, *units) in zip(gates, pairs, strict=True):
        builder.elements[gate] = Gate(gate, OR, (trigger, builder.gate(SPARE, units)))
    return original, builder.tree(top)


def spare_pool(gates, spares=4, seed=0):
    """Spare gates that all draw on one pool, under static gates. Their primaries are small subtrees."""
    builder = _Builder(seed)
    pool = [builder.event(dorm=builder.rng.choice([0.0, 0.5])) for _ in range(spares)]
    return builder.regrouped_pair(
        builder.static([builder.gate(SPARE, [builder.block(3), *pool]) for _ in range(gates)])
    )


def regrouped(whole, count, seed=0):
    """Any static tree after so many rewrites. Its gates keep their names, so its tops do too."""
    builder = _Builder(seed)
    builder.elements = {element.name: element for element in whole.elements}
    builder.regroup(count)
    return builder.tree(whole.top)


FAMILIES = (static, dynamic, one_cluster, common_causes)
