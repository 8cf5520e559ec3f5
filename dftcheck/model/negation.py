"""Where negation may stand. Below a dynamic gate, a trigger or a restriction it must be constant, and is folded."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from dftcheck.model.distributions import Constant, Onset
from dftcheck.model.elements import Event, Gate, GateKind
from dftcheck.model.logic import negating_output
from dftcheck.model.tree import FaultModel, Tree
from dftcheck.runtime.errors import Diagnostic


def below_dynamics(tree: Tree) -> dict[str, str]:
    """The elements below a dynamic gate, a trigger or a restriction, each with the words for one such reader."""
    pending = [
        *((d.trigger, f'the trigger of "{d.name}"') for d in tree.dependencies),
        *((name, f'the {r.kind.value} "{r.name}"') for r in tree.restrictions for name in r.inputs),
        *(
            (name, f'the {gate.kind.value} gate "{gate.name}"')
            for gate in tree.gates.values()
            if not gate.kind.is_boolean
            for name in gate.inputs
        ),
    ]
    readers: dict[str, str] = {}
    for name, reader in pending:
        if name not in readers:
            readers[name] = reader
            pending += [(child, reader) for child in tree.inputs_of(name)]
    return readers


def misplaced_negations(tree: Tree) -> Iterator[Diagnostic]:
    """An error for each negating gate below a dynamic gate, a trigger or a restriction."""
    readers = below_dynamics(tree) if tree.negates else {}
    for name, gate in tree.gates.items():
        if gate.kind.is_negating and name in readers:
            message = f'the {gate.kind.value} gate "{name}" is below {readers[name]}'
            hint = "it can work again, and there a failure must last; use it only under and, or, votes, not and xor"
            yield Diagnostic(message, gate.place, hint)


def with_constant_negations_folded(tree: Tree, among: Iterable[str]) -> Tree:
    """The tree in which each constant negating gate among these is an OR with a true event, or an AND with a false one.

    The gate keeps its name and its inputs, which may belong to a spare. The new events' names sort last, so the order
    in which spare gates claim stays the same.
    """
    states = constant_states(tree)
    events, gates = dict(tree.events), dict(tree.gates)
    taken = {part.name for part in tree.elements} | {inspection.name for inspection in tree.inspections}
    for name in among:
        if (
            name in gates
            and gates[name].kind.is_negating
            and (state := constant_output(gates[name], states)) is not None
        ):
            constant = "~true" if state else "~false"
            while constant in taken:
                constant += "~"
            events.setdefault(constant, Event(constant, Constant(float(state)), place=gates[name].place, is_house=True))
            kind, inputs = GateKind.OR if state else GateKind.AND, (constant, *gates[name].inputs)
            gates[name] = replace(gates[name], kind=kind, inputs=inputs, votes=0, most=0, input_places=())
    return replace(tree, events=events, gates=gates)


def constant_states(tree: FaultModel) -> dict[str, bool]:
    """The events and gates that are plainly always failed (True) or never failed (False)."""
    states: dict[str, bool] = {}
    for name in tree.bottom_up:
        if name in tree.gates:
            state = constant_output(tree.gates[name], states)
        elif tree.events[name].uncertainty:
            state = None
        else:
            state = {Onset.NEVER: False, Onset.ALWAYS: True}.get(tree.events[name].onset)
        if state or (state is not None and name not in tree.dependencies_on):
            states[name] = state
    return states


def constant_output(gate: Gate, states: dict[str, bool]) -> bool | None:
    """The gate's output if its constant inputs decide it, or else None."""
    known = [states.get(name) for name in gate.inputs]
    if gate.kind.is_static:
        if known.count(True) >= gate.threshold:
            return True
        return False if len(known) - known.count(False) < gate.threshold else None
    if not gate.kind.is_negating:
        return None
    # Bit k is the case that k of the open inputs have failed. That is every case, as only `imply` minds which.
    open_count = known.count(None)
    true = (2 << open_count) - 1
    if gate.kind is GateKind.IMPLY and open_count == 2:
        return None
    open_columns = (true >> k << k for k in range(1, open_count + 1))
    output = negating_output(gate, [next(open_columns) if state is None else true * state for state in known], true)
    if output in (0, true):
        return output == true
    return None
