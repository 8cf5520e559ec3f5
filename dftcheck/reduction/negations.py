"""Rules for negating gates. Each is an identity of Boolean functions, so it holds at every instant."""

from dataclasses import replace

from dftcheck.model.distributions import Constant, Onset
from dftcheck.model.elements import Gate, GateKind
from dftcheck.model.logic import negating_output
from dftcheck.reduction.draft import TreeDraft


def cancel(draft: TreeDraft, name: str) -> bool:
    """Replace `not not A` by A. Returns whether the named gate was of that form."""
    gate = draft.gate(name)
    inner = draft.plain_gate(gate.inputs[0]) if gate and gate.kind is GateKind.NOT else None
    if not inner or inner.kind is not GateKind.NOT:
        return False
    draft.set_vote(name, 1, inner.inputs)
    return True


def gather(draft: TreeDraft, name: str) -> bool:
    """Apply De Morgan's laws where that saves gates: `not A . not B` is `not (A + B)`. Returns whether it did."""
    gate = draft.gate(name)
    if not gate or gate.kind not in (GateKind.AND, GateKind.OR):
        return False
    nots = [
        inner for inner in map(draft.private_gate, dict.fromkeys(gate.inputs)) if inner and inner.kind is GateKind.NOT
    ]
    others = [listed for listed in gate.inputs if listed not in {inner.name for inner in nots}]
    if len(nots) < (3 if others else 2):
        return False
    negated = [inner.inputs[0] for inner in nots]
    dual = draft.add_vote(f"{name}_rest", 1 if gate.kind is GateKind.AND else len(negated), negated)
    if others:
        draft.set_inputs(gate, [*others, draft.add(Gate(f"{name}_common", GateKind.NOT, (dual,)))])
    else:
        draft.set_inputs(replace(gate, kind=GateKind.NOT), [dual])
    for inner in nots:
        draft.remove(inner.name)
    return True


def fold_negating(draft: TreeDraft, gate: Gate) -> None:
    """Simplify a negating gate that has a constant input.

    One that is constant itself is left as an OR of one constant.
    """
    states = [draft.constant(name) for name in gate.inputs]
    others = [name for name, state in zip(gate.inputs, states, strict=True) if state is None]
    # Bit k is the case that k of the other inputs have failed. Only `imply` minds which, and it has at most one.
    true = (2 << len(others)) - 1
    columns = [true >> count << count for count in range(1, len(others) + 1)]
    unused_columns = iter(columns)
    constant_columns = {Onset.ALWAYS: true, Onset.NEVER: 0}
    inputs = [next(unused_columns) if state is None else constant_columns[state] for state in states]
    output = negating_output(gate, inputs, true)
    counts = [count for count in range(len(others) + 1) if output >> count & 1]
    if output in (0, true):
        draft.set_vote(gate.name, 1, [draft.some_constant(Constant(float(output == true)), gate.inputs)])
    elif counts == list(range(counts[0], len(others) + 1)):
        draft.set_vote(gate.name, counts[0], others)
    elif len(others) == 1:
        draft.set_inputs(replace(gate, kind=GateKind.NOT, votes=0, most=0), others)
    elif gate.kind is GateKind.CARDINALITY:
        draft.set_inputs(replace(gate, votes=counts[0], most=counts[-1]), others)
    elif negating_output(replace(gate, inputs=tuple(others)), columns, true) == output:
        draft.set_inputs(gate, others)
