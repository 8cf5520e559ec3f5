"""Rules that turn dependencies into OR gates, or drop them."""

from dataclasses import replace

from dftcheck.model.distributions import Onset
from dftcheck.model.elements import Dependency, Event, Gate, GateKind, Restriction
from dftcheck.model.graphs import reachable
from dftcheck.reduction.draft import TreeDraft


def _failing_with(draft: TreeDraft, roots: tuple[str, ...]) -> dict[str, None]:
    """The roots, and the gates that surely fail once they have, inputs first. It follows static and spare gates."""
    failing = dict.fromkeys(roots)
    pending = list(failing)
    for name in pending:
        for user in draft.users(name):
            if not isinstance(user, Gate) or not user.kind.is_monotone or user.name in failing:
                continue
            if sum(listed in failing for listed in user.inputs) >= user.threshold:
                failing[user.name] = None
                pending.append(user.name)
    return failing


def drop_overtaken(draft: TreeDraft, name: str) -> bool:
    """Drop a dependency whose trigger fails the top by itself."""
    element = draft.elements[name]
    if not isinstance(element, Dependency) or draft.top not in _failing_with(draft, (element.trigger,)):
        return False
    draft.remove(name)
    return True


def lift_trigger(draft: TreeDraft, name: str) -> bool:
    """Replace an FDEP by making its trigger an input of OR gates. Returns whether it did.

    The trigger goes to the highest elements that surely fail when the dependents do.
    """
    dependency = draft.elements[name]
    if not isinstance(dependency, Dependency) or dependency.probability < 1:
        return False
    if any(isinstance(user, Restriction) for d in dependency.dependents for user in draft.users(d)):
        return False
    failing = _failing_with(draft, dependency.dependents)
    if not failing.keys().isdisjoint(_below(draft, dependency.trigger)):
        return False

    def is_read_elsewhere(name: str) -> bool:
        """Whether the element's failure is read by more than the gates that fail with the dependents anyway."""
        readers = (user for user in draft.users(name) if not isinstance(user, Dependency) or user.trigger == name)
        return name == draft.top or any(not draft.plain_gate(user.name) or user.name not in failing for user in readers)

    outputs = [draft.top] if draft.top in failing else list(filter(is_read_elsewhere, failing))
    if sum(not _is_or(draft, output) for output in outputs) > 1 or _in_spare_unit(draft, outputs):
        return False
    draft.remove(name)
    for output in outputs:
        _add_trigger_to(draft, output, dependency.trigger)
    return True


def replace_placeholder(draft: TreeDraft, name: str) -> bool:
    """Replace an event that fails only through FDEPs by the OR of their triggers. Returns whether it did."""
    event, causes = draft.elements[name], draft.causes(name)
    if not isinstance(event, Event) or event.onset is not Onset.NEVER or not causes or _in_spare_unit(draft, [name]):
        return False
    if any(cause.has_draw or name in _below(draft, cause.trigger) for cause in causes):
        return False
    for cause in causes:
        if rest := [dependent for dependent in cause.dependents if dependent != name]:
            draft.set_inputs(cause, [cause.trigger, *rest])
        else:
            draft.remove(cause.name)
    draft.redirect(name, draft.add_vote(f"{name}_causes", 1, (cause.trigger for cause in causes)))
    return True


def drop(draft: TreeDraft, name: str) -> bool:
    """Drop a dependency or a restriction. This is a guess, for the solver to confirm."""
    draft.remove(name)
    return True


def _below(draft: TreeDraft, root: str) -> set[str]:
    """The root and every element that it reaches through inputs."""
    return reachable([root], lambda name: draft.elements[name].inputs)


def _is_or(draft: TreeDraft, name: str) -> bool:
    return (gate := draft.gate(name)) is not None and gate.kind is GateKind.OR


def _in_spare_unit(draft: TreeDraft, names: list[str]) -> bool:
    """Whether a spare gate lies above one of the named elements.

    A trigger that is put there would wake with the spare unit, and other tools refuse units that overlap.
    """
    above = reachable(names, lambda name: (user.name for user in draft.users(name) if isinstance(user, Gate)))
    return any((gate := draft.gate(name)) and gate.kind.is_spare for name in above - set(names))


def _add_trigger_to(draft: TreeDraft, name: str, trigger: str) -> None:
    """Let everything that reads the named element read the OR of that element and the trigger instead."""
    if gate := draft.gate(name):
        # The name stays with the meaning, which included the trigger.
        own = gate.inputs if gate.kind is GateKind.OR else [draft.add(replace(gate, name=f"{name}_own"))]
        draft.set_vote(name, 1, [trigger, *own])
        return
    readers = draft.users(name)
    joined = draft.add_vote(f"{name}_or_{trigger}", 1, [trigger, name])
    for reader in readers:
        read = 1 if isinstance(reader, Dependency) else len(reader.inputs)
        inputs = [joined if listed == name else listed for listed in reader.inputs[:read]]
        draft.set_inputs(reader, [*inputs, *reader.inputs[read:]])
    draft.top = joined if draft.top == name else draft.top
