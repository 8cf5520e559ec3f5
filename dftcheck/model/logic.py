"""Static gates over any Boolean algebra with `&` and `|`: decision diagrams, or integers as rows of bits."""

from collections.abc import Sequence
from operator import and_, or_
from typing import Protocol, Self, TypeVar, assert_never

from dftcheck.model.elements import Gate, GateKind
from dftcheck.runtime.budget import check_time
from dftcheck.runtime.errors import InternalFault


class Boolean(Protocol):
    def __and__(self, other: Self, /) -> Self: ...

    def __or__(self, other: Self, /) -> Self: ...


Value = TypeVar("Value", bound=Boolean)
_Name = TypeVar("_Name")


def at_least(threshold: int, inputs: Sequence[Value]) -> Value:
    """Where so many inputs hold, for a threshold from 1 to their number."""
    if threshold in (1, len(inputs)):
        # Pairing neighbours keeps the diagrams in between small.
        join = or_ if threshold == 1 else and_
        while len(inputs) > 1:
            inputs = [*map(join, inputs[::2], inputs[1::2]), *inputs[len(inputs) & ~1 :]]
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


def without(where: int, unless: int) -> int:
    # `where & ~unless` is slower, as Python stores a negative number by its magnitude.
    return where ^ (where & unless)


def static_output(gate: Gate, inputs: Sequence[Value]) -> Value:
    """Where a static gate has failed, given where each of its inputs has, in any order."""
    match gate.kind:
        case GateKind.AND | GateKind.OR | GateKind.VOTE:
            return at_least(gate.threshold, inputs)
        case GateKind.PAND | GateKind.STRICT_PAND | GateKind.POR | GateKind.STRICT_POR:
            raise InternalFault(f'the order gate "{gate.name}" was taken for a static one')
        case GateKind.WARM_SPARE | GateKind.COLD_SPARE | GateKind.HOT_SPARE:
            raise InternalFault(f'the spare gate "{gate.name}" was taken for a static one')
        case _:
            assert_never(gate.kind)


def truth_columns(names: Sequence[_Name]) -> dict[_Name, int]:
    """The columns of a truth table, with a bit for each row. Name i holds in the rows whose number has bit i."""
    columns: dict[_Name, int] = {}
    for place, name in enumerate(names):
        rows = 1 << place
        columns = {other: bits | bits << rows for other, bits in columns.items()} | {name: (1 << rows) - 1 << rows}
    return columns
