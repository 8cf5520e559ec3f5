"""What one instant does to each kind of gate and restriction.

The stepper applies these rules to one state, and the state space to thousands at once, so a truth value is an integer:
a bool, or a bit for each state. `failure_times` states the same meaning independently, and each checks the other.
"""

from collections.abc import Mapping, Sequence, Set
from itertools import pairwise
from typing import assert_never

from dftcheck.model.elements import Gate, GateKind, Restriction, RestrictionKind
from dftcheck.model.logic import at_least, negating_output, without
from dftcheck.runtime.errors import InternalFault


class InOneState:
    """What has failed in one state. Every answer is a bool."""

    def __init__(self, failed: Set[str]) -> None:
        self.has = failed.__contains__

    def negating(self, gate: Gate) -> int:
        return negating_output(gate, [int(self.has(name)) for name in gate.inputs], 1)

    def at_least(self, count: int, names: Sequence[str]) -> int:
        return all(map(self.has, names)) if count == len(names) else sum(map(self.has, names)) >= count


class InManyStates:
    """What has failed in many states at once. Every answer is an integer with a bit for each state."""

    def __init__(self, failed: Mapping[str, int]) -> None:
        self.has = failed.__getitem__

    def negating(self, gate: Gate) -> int:
        raise InternalFault(f'a method that assumes no negation has met "{gate.name}"')

    def at_least(self, count: int, names: Sequence[str]) -> int:
        return at_least(count, list(map(self.has, names))) if count <= len(names) else 0


# What has failed at some moment.
Failures = InOneState | InManyStates


def gives_out(gate: Gate, before: Failures, now: Failures) -> int:
    """Whether a gate's inputs fail it in this instant, provided that no earlier instant has disarmed it."""
    match gate.kind:
        case GateKind.AND | GateKind.OR | GateKind.VOTE:
            return now.at_least(gate.threshold, gate.inputs)
        case GateKind.PAND | GateKind.STRICT_PAND:
            all_failed = now.at_least(len(gate.inputs), gate.inputs)
            return all_failed and without(all_failed, disarms(gate, before, now))
        case GateKind.POR | GateKind.STRICT_POR:
            too_early = now if gate.kind.is_strict else before
            return without(now.has(gate.inputs[0]), too_early.at_least(1, gate.inputs[1:]))
        case GateKind.WARM_SPARE | GateKind.COLD_SPARE | GateKind.HOT_SPARE:
            return False  # it fails when it finds nothing to claim
        case (
            GateKind.NOT
            | GateKind.XOR
            | GateKind.NAND
            | GateKind.NOR
            | GateKind.IFF
            | GateKind.IMPLY
            | GateKind.CARDINALITY
        ):
            return now.negating(gate)
        case _:
            assert_never(gate.kind)


def disarms(gate: Gate, before: Failures, now: Failures) -> int:
    """Whether this instant disarms the gate: unless it fails now, its inputs can never fail it.

    An example is a PAND whose second input fails before its first.
    """
    match gate.kind:
        case GateKind.PAND | GateKind.STRICT_PAND:
            return _out_of_order(gate.inputs, before if gate.kind.is_strict else now, now)
        case GateKind.POR | GateKind.STRICT_POR:
            return now.at_least(1, gate.inputs[1:])
        case (
            GateKind.AND | GateKind.OR | GateKind.VOTE | GateKind.WARM_SPARE | GateKind.COLD_SPARE | GateKind.HOT_SPARE
        ):
            return False
        case (
            GateKind.NOT
            | GateKind.XOR
            | GateKind.NAND
            | GateKind.NOR
            | GateKind.IFF
            | GateKind.IMPLY
            | GateKind.CARDINALITY
        ):
            return False  # it has no memory
        case _:
            assert_never(gate.kind)


def breaks(restriction: Restriction, now: Failures) -> int:
    """Whether what has failed by now violates the restriction."""
    match restriction.kind:
        case RestrictionKind.SEQ:
            return _out_of_order(restriction.inputs, now, now)
        case RestrictionKind.MUTEX:
            return now.at_least(2, restriction.inputs)
        case _:
            assert_never(restriction.kind)


def _out_of_order(inputs: Sequence[str], in_time: Failures, now: Failures) -> int:
    """Whether some input has failed `now`, although the input before it had not failed `in_time`."""
    found = 0
    for earlier, later in pairwise(inputs):
        if failed := now.has(later):
            found |= without(failed, in_time.has(earlier))
    return found
