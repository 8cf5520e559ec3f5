"""Rules that turn dependencies into OR gates, or drop them."""

from dataclasses import replace

from dftcheck.model.distributions import Onset
from dftcheck.model.elements import Dependency, Event, Gate, GateKind, Restriction
from dftcheck.model.graphs import reachable
from dftcheck.reduction.draft import Draft


def _doomed(draft: Draft, roots: tuple[str, ...]) -> dict[str, None]:
    """What surely fails once the roots have, through static gates and spare gates, inputs first."""
    doomed = dict.fromkeys(roots)
    pending = list(doomed)
    for name in pending:
        for user in draft.users(name):
            if not isinstance(user, Gate) or not user.kind.is_monotone or user.name in doomed:
                continue
            if sum(listed in doomed for listed in user.inputs) >= user.threshold:
                doomed[user.name] = None
                pending.append(user.name)
    return doomed


def drop_overtaken(draft: Draft, name: str) -> bool:
    """Drop a dependency whose trigger fails the top by itself."""
    element = draft.elements[name]
    if not isinstance(element, Dependency) or draft.top not in _doomed(draft, (element.trigger,)):
        return False
    draft.remove(name)
    return True


def lift_trigger(draft: Draft, name: str) -> bool:
    """Replace an FDEP by its trigger as an input of OR gates, as high up as its dependents surely fail things."""
    dependency = draft.elements[name]
    if not isinstance(dependency, Dependency) or dependency.probability < 1:
        return False
    if any(isinstance(user, Restriction) for d in dependency.dependents for user in draft.users(d)):
        return False
    doomed = _doomed(draft, dependency.dependents)
    if not doomed.keys().isdisjoint(_below(draft, dependency.trigger)):
        return False

    def is_seen(name: str) -> bool:
        readers = (user for user in draft.users(name) if not isinstance(user, Dependency) or user.trigger == name)
        return name == draft.top or any(not draft.plain_gate(user.name) or user.name not in doomed for user in readers)

    outputs = [draft.top] if draft.top in doomed else list(filter(is_seen, doomed))
    if sum(not _is_or(draft, output) for output in outputs) > 1 or _in_unit(draft, outputs):
        return False
    draft.remove(name)
    for output in outputs:
        _join(draft, output, dependency.trigger)
    return True


def replace_placeholder(draft: Draft, name: str) -> bool:
    """An event that fails only through FDEPs is the OR of their triggers."""
    event, causes = draft.elements[name], draft.causes(name)
    if not isinstance(event, Event) or event.onset is not Onset.NEVER or not causes or _in_unit(draft, [name]):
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


def drop(draft: Draft, name: str) -> bool:
    """Drop a dependency or a restriction. This is a guess, for the solver to confirm."""
    draft.remove(name)
    return True


def _below(draft: Draft, root: str) -> set[str]:
    return reachable([root], lambda name: draft.elements[name].inputs)


def _is_or(draft: Draft, name: str) -> bool:
    return (gate := draft.gate(name)) is not None and gate.kind is GateKind.OR


def _in_unit(draft: Draft, names: list[str]) -> bool:
    """A trigger that is put into a spare unit would wake with it, and other tools refuse units that overlap."""
    above = reachable(names, lambda name: (user.name for user in draft.users(name) if isinstance(user, Gate)))
    return any((gate := draft.gate(name)) and gate.kind.is_spare for name in above - set(names))


def _join(draft: Draft, name: str, trigger: str) -> None:
    """Let everything that reads this element read the OR of it and the trigger."""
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
