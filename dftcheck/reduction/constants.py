"""Rules for events that never fail, have always failed, or have no effect."""

from typing import assert_never

from dftcheck.model.distributions import Constant, Onset
from dftcheck.model.elements import Dependency, Event, Gate, GateFamily, Restriction
from dftcheck.reduction.draft import TreeDraft
from dftcheck.reduction.negations import fold_negating


def silence(draft: TreeDraft, name: str) -> bool:
    """Make the named event one that never has its own failure. A dependency can still fail it."""
    draft.put(Event(name, Constant(0), label=draft.origin.events[name].label))
    return True


def excise(draft: TreeDraft, name: str) -> bool:
    """Remove an event from every list of inputs, and in turn each element that this leaves without a purpose.

    This may change the tree's meaning, so the result counts only once it is proved.
    """
    pending = [name]
    while pending and pending[-1] != draft.top:
        struck = pending.pop()
        for user in draft.users(struck):
            inputs = [listed for listed in user.inputs if listed != struck]
            draft.set_inputs(user, inputs)
            is_useless_dependency = isinstance(user, Dependency) and (len(inputs) < 2 or user.trigger == struck)
            if (not inputs or is_useless_dependency) and user.name not in pending:
                pending.append(user.name)
        draft.remove(struck)
    return True


def fold_constants(draft: TreeDraft, name: str) -> bool:
    """Simplify an element that has inputs which never fail or have always failed. Returns whether it changed."""
    element = draft.elements[name]
    never = [listed for listed in element.inputs if draft.constant(listed) is Onset.NEVER]
    always = [listed for listed in element.inputs if draft.constant(listed) is Onset.ALWAYS]
    if not never and not always:
        return False
    if isinstance(element, Dependency):
        _fold_dependency(draft, element, never, always)
    elif isinstance(element, Restriction):
        _fold_restriction(draft, element, never, always)
    elif isinstance(element, Gate):
        _fold_gate(draft, element, never, always)
        folded = draft.plain_gate(name)
        if (
            folded
            and name != draft.top
            and not folded.kind.is_negating
            and len(folded.inputs) == 1
            and draft.constant(folded.inputs[0])
        ):
            draft.redirect(name, folded.inputs[0])
    return draft.elements.get(name) != element


def _fold_dependency(draft: TreeDraft, dependency: Dependency, never: list[str], always: list[str]) -> None:
    """Drop the dependents that have always failed, and the dependency if none is left or its trigger never fails."""
    dependents = [name for name in dependency.dependents if name not in always]
    if dependency.trigger in never or not dependents:
        draft.remove(dependency.name)
    else:
        draft.set_inputs(dependency, [dependency.trigger, *dependents])


def _fold_restriction(draft: TreeDraft, restriction: Restriction, never: list[str], always: list[str]) -> None:
    """Drop the constant inputs that cannot break a restriction, and the restriction if fewer than two are left."""
    inputs = list(restriction.inputs)
    if not restriction.kind.is_ordered:
        inputs = [name for name in inputs if name not in never]
    else:
        while inputs and inputs[-1] in never:
            inputs.pop()
        while inputs and inputs[0] in always:
            inputs.pop(0)
    if len(inputs) < 2:
        draft.remove(restriction.name)
    else:
        draft.set_inputs(restriction, inputs)


def _fold_gate(draft: TreeDraft, gate: Gate, never: list[str], always: list[str]) -> None:
    """Simplify a gate, given its inputs that never fail and those that have always failed.

    A gate that is constant itself is left as an OR of one constant.
    """
    constants = {*never, *always}
    others = [name for name in gate.inputs if name not in constants]
    match gate.kind.family:
        case GateFamily.THRESHOLD:
            votes = gate.threshold - len(always)
            if 0 < votes <= len(others):
                draft.set_vote(gate.name, votes, others)
            else:
                draft.set_vote(gate.name, 1, (always if votes <= 0 else never)[:1])
        case GateFamily.POR | GateFamily.SPARE if gate.inputs[0] in never:
            draft.set_vote(gate.name, 1, never[:1])
        case GateFamily.POR:
            draft.set_inputs(gate, (name for name in gate.inputs if name not in never))
        case GateFamily.SPARE:
            draft.set_inputs(gate, [gate.inputs[0], *(name for name in gate.inputs[1:] if name not in always)])
        case GateFamily.PAND:
            if never:
                draft.set_vote(gate.name, 1, never[:1])
            elif gate.inputs[0] in always and gate.inputs[1:] and not gate.kind.is_strict:
                draft.set_inputs(gate, gate.inputs[1:])
        case GateFamily.NEGATING:
            fold_negating(draft, gate)
        case _:
            assert_never(gate.kind.family)
