"""Static gates over any Boolean algebra with `&` and `|`: decision diagrams, or integers as rows of bits."""

from collections.abc import Iterator, Sequence
from functools import reduce
from operator import and_, or_, xor
from typing import Protocol, Self, TypeVar, assert_never

from dftcheck.model.elements import Gate, GateKind
from dftcheck.runtime.budget import check_time
from dftcheck.runtime.errors import InternalFault


class Boolean(Protocol):
    """A set of states, such as a decision diagram or the bits of an integer, with the operators of Boolean logic."""

    def __and__(self, other: Self, /) -> Self: ...

    def __or__(self, other: Self, /) -> Self: ...

    def __xor__(self, other: Self, /) -> Self: ...


Value = TypeVar("Value", bound=Boolean)
_Name = TypeVar("_Name")


def at_least(threshold: int, inputs: Sequence[Value]) -> Value:
    """The states in which at least `threshold` of the inputs hold. The threshold is from 1 to their number."""
    if threshold in (1, len(inputs)):
        # Pairing neighbours keeps the diagrams in between small.
        join = or_ if threshold == 1 else and_
        while len(inputs) > 1:
            unpaired = inputs[-1:] if len(inputs) % 2 else []
            inputs = [*map(join, inputs[::2], inputs[1::2]), *unpaired]
        return inputs[0]
    # reached[k] is where more than k of the inputs so far hold. Counts too low to reach the threshold go stale.
    reached: list[Value] = []
    for seen, value in enumerate(reversed(inputs)):
        check_time()
        for count in range(min(seen, threshold - 1), max(threshold - len(inputs) + seen, 0) - 1, -1):
            gained = reached[count - 1] & value if count else value
            if count == len(reached):
                reached.append(gained)
            else:
                reached[count] = reached[count] | gained
    return reached[-1]


def set_bits(bits: int) -> Iterator[int]:
    """Yield the positions of the bits that are set, from the lowest."""
    while bits:
        lowest = bits & -bits
        yield lowest.bit_length() - 1
        bits ^= lowest


def without(where: int, unless: int) -> int:
    """The bits of `where` that are not set in `unless`."""
    # `where & ~unless` is slower, as Python stores a negative number by its magnitude.
    return where ^ (where & unless)


def static_output(gate: Gate, inputs: Sequence[Value]) -> Value:
    """The states in which a static gate has failed, given the states in which each input has, in any order."""
    match gate.kind:
        case GateKind.AND | GateKind.OR | GateKind.VOTE:
            return at_least(gate.threshold, inputs)
        case GateKind.PAND | GateKind.STRICT_PAND | GateKind.POR | GateKind.STRICT_POR:
            raise InternalFault(f'the order gate "{gate.name}" was taken for a static one')
        case GateKind.WARM_SPARE | GateKind.COLD_SPARE | GateKind.HOT_SPARE:
            raise InternalFault(f'the spare gate "{gate.name}" was taken for a static one')
        case (
            GateKind.NOT
            | GateKind.XOR
            | GateKind.NAND
            | GateKind.NOR
            | GateKind.IFF
            | GateKind.IMPLY
            | GateKind.CARDINALITY
        ):
            raise InternalFault(f'a method that assumes no negation has met "{gate.name}"')
        case _:
            assert_never(gate.kind)


def truth_columns(names: Sequence[_Name]) -> dict[_Name, int]:
    """The columns of a truth table, with a bit for each row. Name i holds in the rows whose number has bit i."""
    columns: dict[_Name, int] = {}
    for place, name in enumerate(names):
        # Each name doubles the table. The earlier columns repeat, and the new name holds in the new half.
        rows = 1 << place
        columns = {other: bits | (bits << rows) for other, bits in columns.items()}
        columns[name] = ((1 << rows) - 1) << rows
    return columns


def present_output(gate: Gate, inputs: Sequence[Value], true: Value) -> Value:
    """The states in which a static or negating gate is failed, given those of each input. `true` is all states."""
    return negating_output(gate, inputs, true) if gate.kind.is_negating else static_output(gate, inputs)


def negating_output(gate: Gate, inputs: Sequence[Value], true: Value) -> Value:
    """The states in which a negating gate is failed, given those of each input in order. `true` is all states."""
    match gate.kind:
        case GateKind.NOT | GateKind.NOR:
            return true ^ at_least(1, inputs)
        case GateKind.NAND:
            return true ^ at_least(len(inputs), inputs)
        case GateKind.XOR:
            return reduce(xor, inputs)
        case GateKind.IFF:
            return reduce(lambda left, right: true ^ left ^ right, inputs)
        case GateKind.IMPLY:
            return (true ^ inputs[0]) | inputs[1]
        case GateKind.CARDINALITY:
            enough = at_least(gate.votes, inputs) if gate.votes else true
            return enough & (true ^ at_least(gate.most + 1, inputs)) if gate.most < len(inputs) else enough
        case (
            GateKind.AND
            | GateKind.OR
            | GateKind.VOTE
            | GateKind.PAND
            | GateKind.STRICT_PAND
            | GateKind.POR
            | GateKind.STRICT_POR
            | GateKind.WARM_SPARE
            | GateKind.COLD_SPARE
            | GateKind.HOT_SPARE
        ):
            raise InternalFault(f'"{gate.name}" was taken for a negating gate')
        case _:
            assert_never(gate.kind)
