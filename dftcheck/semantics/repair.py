"""What spare gates, PAND and POR do when their events are repaired or inspected one by one.

`G csp A B` switches back to A once that is repaired, and lets B go. `G pand A B` works again as soon as either input
does. So the gates are judged afresh at each instant, from the events that are failed by themselves and a small memory.

These rules are part of the stepper. `probability/statespace/repaired_gates.py` states them again, for many states at
once, and each checks the other.
"""

from collections.abc import Iterator, Mapping, Sequence, Set
from itertools import pairwise
from typing import NamedTuple, assert_never

from dftcheck.model.elements import Gate, GateFamily
from dftcheck.model.graphs import is_cyclic
from dftcheck.model.maintenance import repaired_members
from dftcheck.model.tree import Tree
from dftcheck.runtime.errors import InternalFault


class RepairState(NamedTuple):
    """The state of the dynamic parts whose events are maintained one by one."""

    failed: frozenset[str] = frozenset()
    # The input that each spare gate of these parts holds, or None.
    held: tuple[str | None, ...] = ()
    # (G, n) for a PAND whose input n has failed in time for input n + 1, and (G, 0) for a POR that its inputs fail.
    in_order: frozenset[tuple[str, int]] = frozenset()
    # The units that an active gate holds, or that have stayed failed since one did.
    active_units: frozenset[str] = frozenset()


class RepairRules:
    """Applies the rules for separate repair to one tree. `members` are the events and gates that they decide."""

    def __init__(self, tree: Tree) -> None:
        self._tree = tree
        self.members = repaired_members(tree)
        strata = [stratum for stratum in tree.strata if stratum[0] in self.members] if self.members else []
        self._strata = [(stratum, is_cyclic(stratum, tree.causes.__getitem__)) for stratum in strata]
        gates = self.members & tree.gates.keys()
        top_down = [tree.gates[name] for name in reversed(tree.bottom_up) if name in gates]
        # Upper gates come first, as they decide whether the lower ones are active.
        self.spare_gates = [gate for gate in top_down if gate.kind.is_spare]
        self._order_gates = [gate for gate in top_down if gate.kind.family in (GateFamily.PAND, GateFamily.POR)]
        self._in_unit = {unit: tree.unit([unit]) for gate in self.spare_gates for unit in gate.inputs}
        self._may_be_dormant = frozenset(tree.unit(self._in_unit) - tree.unit([tree.top]) if self._in_unit else ())

    def pristine(self) -> RepairState:
        """The state just before time 0, in which each spare gate holds its primary."""
        held = tuple(gate.inputs[0] for gate in self.spare_gates)
        return RepairState(held=held, active_units=self._active_units(held, frozenset()))

    def settled(self, before: RepairState, own: Set[str]) -> RepairState:
        """The state after an instant that leaves just the events in `own` failed by themselves."""
        failed: set[str] = set()
        held = {gate.name: unit for gate, unit in zip(self.spare_gates, before.held, strict=True)}
        has_chosen: set[str] = set()
        for stratum, is_loop in self._strata:
            rivals = self._tree.rivals.get(stratum[0], ())
            if len(rivals) > 1 and stratum[0] not in has_chosen:
                _choose(rivals, held, failed)
                has_chosen.update(gate.name for gate in rivals)
            # A loop starts from nothing failed, so nothing keeps itself failed.
            while newly := [n for n in stratum if n not in failed and self._is_failed(n, before, own, failed, held)]:
                failed.update(newly)
                if not is_loop:
                    break
        for gate in self.spare_gates:
            if gate.name not in has_chosen:
                _choose([gate], held, failed)
        holdings = tuple(held.values())
        in_order = frozenset(fact for gate in self._order_gates for fact in _in_order(gate, before, failed))
        return RepairState(
            frozenset(failed), holdings, in_order, self._active_units(holdings, before.active_units & failed)
        )

    def _is_failed(
        self, name: str, before: RepairState, own: Set[str], failed: Set[str], held: Mapping[str, str | None]
    ) -> bool:
        """Whether an element is failed now, given those of its causes that are in `failed`."""
        tree = self._tree
        if name in own or any(dependency.trigger in failed for dependency in tree.dependencies_on.get(name, ())):
            return True
        if (gate := tree.gates.get(name)) is None:
            return False
        match gate.kind.family:
            case GateFamily.THRESHOLD:
                return sum(map(failed.__contains__, gate.inputs)) >= gate.threshold
            case GateFamily.SPARE:
                return held[name] is None if len(tree.rivals[name]) > 1 else failed >= set(gate.inputs)
            case GateFamily.PAND:
                return gate.inputs[-1] in failed and len(list(_in_order(gate, before, failed))) == len(gate.inputs) - 1
            case GateFamily.POR:
                return any(_in_order(gate, before, failed))
            case GateFamily.NEGATING:
                raise InternalFault(f'the negating gate "{name}" bears on a dynamic gate')
            case _:
                assert_never(gate.kind.family)

    def _active_units(self, held: Sequence[str | None], still_failed: frozenset[str]) -> frozenset[str]:
        """The units that are active: those in `still_failed`, and those that an active gate holds."""
        active = set(still_failed)
        for gate, unit in zip(self.spare_gates, held, strict=True):
            if unit and (gate.name not in self._may_be_dormant or any(gate.name in self._in_unit[u] for u in active)):
                active.add(unit)
        return frozenset(active)

    def dormant(self, state: RepairState) -> frozenset[str]:
        """The members that are dormant in this state."""
        return self._may_be_dormant.difference(*(self._in_unit[unit] for unit in state.active_units))

    def disarmed(self, state: RepairState) -> Iterator[str]:
        """The PANDs that cannot fail until an input that failed too early works again."""
        for gate in self._order_gates:
            if gate.kind.family is GateFamily.PAND and gate.name not in state.failed:
                later = enumerate(gate.inputs[1:])
                if any(name in state.failed and (gate.name, place) not in state.in_order for place, name in later):
                    yield gate.name


def _choose(rivals: Sequence[Gate], held: dict[str, str | None], failed: Set[str]) -> None:
    """Update `held`: in turn, each gate takes its first input that works and is free, until a round changes none."""
    has_changed = True
    while has_changed:
        has_changed = False
        for gate in rivals:
            taken = {held[other.name] for other in rivals if other is not gate}
            unit = next((unit for unit in gate.inputs if unit not in failed and unit not in taken), None)
            has_changed |= unit != held[gate.name]
            held[gate.name] = unit


def _in_order(gate: Gate, before: RepairState, failed: Set[str]) -> Iterator[tuple[str, int]]:
    """The entries of `RepairState.in_order` that a PAND or POR has after this instant."""
    if gate.kind.family is GateFamily.POR:
        first, *others = gate.inputs
        if first in before.failed:
            was_first = (gate.name, 0) in before.in_order
        else:
            was_first = (failed if gate.kind.is_strict else before.failed).isdisjoint(others)
        if first in failed and was_first:
            yield gate.name, 0
        return
    for place, (earlier, later) in enumerate(pairwise(gate.inputs)):
        if later not in failed:
            is_in_time = True
        elif later in before.failed:
            is_in_time = (gate.name, place) in before.in_order
        else:
            is_in_time = earlier in before.failed or not gate.kind.is_strict
        if earlier in failed and is_in_time:
            yield gate.name, place
