"""The rows of a family, shortest first. Each costs about its own length, however large the family is."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache, partial
from itertools import accumulate, islice, product, repeat
from operator import attrgetter
from typing import NamedTuple, TypeAlias

from dftcheck.cuts.families import Failure, Families, Family, Form
from dftcheck.cuts.results import Mode, Order, Row
from dftcheck.runtime.budget import check_time

# Parts that are still to be chosen, first to last, each with the length that it must have.
_Pending: TypeAlias = "tuple[Family, int, _Pending] | None"


class _Slot(NamedTuple):
    """A place in a row that any one of these events can take."""

    events: Sequence[str]
    initial: bool
    mode: Mode | None


def shortest_first(families: Families, family: Family, max_length: int, limit: int) -> list[Row]:
    """Return up to `limit` rows of at most `max_length` events, sorted by length and then by name."""
    rows: list[Row] = []
    for length in families.lengths_up_to(family, max_length):
        if len(rows) < limit:
            found = islice(rows_of_length(families, family, length), limit - len(rows))
            rows += sorted(sorted(found, key=attrgetter("timed")), key=attrgetter("initial"))
    return rows


def rows_of_length(families: Families, family: Family, length: int) -> Iterator[Row]:
    """Yield the family's rows of exactly this length. There must be at least one.

    This is a depth-first search with backtracking. It collects the slots and orders of one shape of row, and then
    yields each way to fill the slots.
    """
    nodes, alike = families.nodes, families.alike
    slot = cache(lambda part: _Slot(families.events(part), *alike[part]))
    slots: list[_Slot] = []
    orders: list[Order] = []
    # A branch: the parts still to choose, how many slots and orders to keep, and an order to add.
    branches: list[tuple[_Pending, int, int, Order | None]] = [((family, length, None), 0, 0, None)]
    while branches:
        pending, kept_slots, kept_orders, order = branches.pop()
        del slots[kept_slots:], orders[kept_orders:]
        if order:
            orders.append(order)
        while pending:
            family, length, pending = pending
            form, left, right, _ = nodes[family]
            if family in alike:
                slots.append(slot(family))
            elif form is Form.EITHER:
                if not nodes[left].lengths >> length & 1:
                    left = right
                elif nodes[right].lengths >> length & 1:
                    branches.append(((right, length, pending), len(slots), len(orders), None))
                pending = left, length, pending
            elif form is Form.ANY_ORDER and left in alike:
                slots.append(slot(left))
                pending = right, length - 1, pending
            elif length:
                for first in reversed(families.splits(family, length)):
                    sides = left, first, (right, length - first, pending)
                    branches.append((sides, len(slots), len(orders), _order(form, len(slots), first, length)))
                break
        else:
            yield from _filled(slots, orders)


def _order(form: Form, start: int, first: int, length: int) -> Order | None:
    """The order that a join imposes on `length` slots from `start`, of which `first` are its left side; if any."""
    if form not in (Form.THEN, Form.OVERLAP):
        return None
    return Order(start, start + first, start + length, overlap=form is Form.OVERLAP and length - first > 1)


def _filled(slots: Sequence[_Slot], orders: Sequence[Order]) -> Iterator[Row]:
    """Yield a row for each way to pick one event for each slot."""
    check_time()
    choices = product(*[slot.events for slot in slots])
    kinds = {(slot.initial, slot.mode) for slot in slots}
    if not orders and kinds in ({(False, None)}, {(True, None)}):
        # A static tree's rows come by the million, so they are built field by field, with no Python call for each.
        fields: dict[str, Iterable[object]] = {name: repeat(value) for name, value in Row(())._asdict().items()}
        fields["initial" if slots[0].initial else "timed"] = map(tuple, map(sorted, choices))
        return map(partial(tuple.__new__, Row), zip(*fields.values(), strict=False))
    return (_row([Failure(e, *slot[1:]) for e, slot in zip(events, slots, strict=True)], orders) for events in choices)


def _row(failures: Sequence[Failure], orders: Sequence[Order]) -> Row:
    """Build a row from failures, and from orders whose positions count the failures at time 0 too."""
    timed = [event for event, is_initial, _ in failures if not is_initial]
    initial: Sequence[str] = ()
    if len(timed) < len(failures):
        initial = sorted([event for event, is_initial, _ in failures if is_initial])
        if orders:
            places = list(accumulate((not failure.initial for failure in failures), initial=0))
            orders = [
                Order(places[start], places[middle], places[end], overlap) for start, middle, end, overlap in orders
            ]
    if not orders:
        timed.sort()
    modes = [(event, mode) for event, _, mode in failures if mode]
    return Row(tuple(timed), tuple(orders), tuple(initial), tuple(modes))


def joined(parts: Sequence[Row]) -> Row:
    """Combine independent rows into one, with no order between them."""
    failures: list[Failure] = []
    orders: list[Order] = []
    for part in parts:
        shift, modes = len(failures), dict(part.modes)
        orders += [
            Order(start + shift, middle + shift, end + shift, overlap) for start, middle, end, overlap in part.orders
        ]
        failures += [Failure(event, mode=modes.get(event)) for event in part.timed]
        failures += [Failure(event, initial=True) for event in part.initial]
    return _row(failures, orders)
