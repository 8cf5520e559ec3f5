"""Tops that are built alike in two models, gate for gate, and so need no proof.

A converted plant is mostly such copies. This holds only for static and negating gates, whose state follows from the
present state of their inputs, and for events that are the same in every figure.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace

from dftcheck.model.elements import GateKind
from dftcheck.model.graphs import postorder
from dftcheck.model.tree import FaultModel

_IN_ANY_ORDER = (GateKind.AND, GateKind.OR, GateKind.VOTE)


def copied_tops(models: Sequence[FaultModel], labels: Sequence[Mapping[str, Hashable]]) -> set[str]:
    """The tops that both models build from the same events in the same way, whatever their gates are called."""
    if not all(model.is_boolean and not model.inspections for model in models):
        return set()
    shapes: dict[Hashable, int] = {}
    ours, theirs = (_numbers(model, own, shapes) for model, own in zip(models, labels, strict=True))
    left, right = models
    return {top for top, name in left.tops.items() if top in right.tops and ours[name] == theirs[right.tops[top]]}


def _numbers(model: FaultModel, labels: Mapping[str, Hashable], shapes: dict[Hashable, int]) -> dict[str, int]:
    """A number for each element below a top. Two elements get the same only if they are built alike."""
    numbers: dict[str, int] = {}
    for name in postorder(model.tops.values(), model.inputs_of):
        shape: Hashable
        if name in model.events:
            shape = "event", labels[name], replace(model.events[name], name="")
        else:
            gate = model.gates[name]
            inputs = [numbers[child] for child in gate.inputs]
            if gate.kind not in _IN_ANY_ORDER:
                shape = gate.kind, gate.votes, gate.most, *inputs
            elif len(inputs) == 1:
                numbers[name] = inputs[0]
                continue
            else:
                needed = {GateKind.AND: len(inputs), GateKind.OR: 1}.get(gate.kind, gate.votes)
                shape = "at least", needed, *sorted(inputs)
        numbers[name] = shapes.setdefault(shape, len(shapes))
    return numbers
