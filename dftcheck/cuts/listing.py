"""The rows of a family, shortest first. Each costs about its own length, however large the family is."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import TypeAlias

from dftcheck.cuts.families import Failure, Families, Family, Form, bits
from dftcheck.cuts.results import Order, Row

# Parts that are still to be chosen, first to last, each with the length that it must have.
_Pending: TypeAlias = "tuple[Family, int, _Pending] | None"


def shortest_first(families: Families, family: Family, max_length: int) -> Iterator[Row]:
    for length in bits(families.nodes[family].lengths & (2 << max_length) - 1):
        yield from rows_of_length(families, family, length)


def rows_of_length(families: Families, family: Family, length: int) -> Iterator[Row]:
    """There must be such a row."""
    nodes, failure_of = families.nodes, families.failures
    failure, either, then, overlap = Form.FAILURE, Form.EITHER, Form.THEN, Form.OVERLAP
    failures: list[Failure] = []
    orders: list[Order] = []
    branches: list[tuple[_Pending, int, int, Order | None]] = [((family, length, None), 0, 0, None)]
    while branches:
        pending, kept_failures, kept_orders, order = branches.pop()
        del failures[kept_failures:], orders[kept_orders:]
        if order:
            orders.append(order)
        while pending:
            family, length, pending = pending
            form, left, right, _ = nodes[family]
            if form is either:
                if not nodes[left].lengths >> length & 1:
                    left = right
                elif nodes[right].lengths >> length & 1:
                    branches.append(((right, length, pending), len(failures), len(orders), None))
                pending = left, length, pending
            elif form is failure:
                failures.append(failure_of[family])
            elif nodes[left].form is failure and form is not then and form is not overlap:
                failures.append(failure_of[left])
                pending = right, length - 1, pending
            elif length:
                start = len(failures)
                for first in reversed(families.splits(family, length)):
                    overlaps = form is overlap and length - first > 1
                    order = Order(start, start + first, start + length, overlaps) if form in (then, overlap) else None
                    branches.append(((left, first, (right, length - first, pending)), start, len(orders), order))
                break
        else:
            yield _row(failures, orders)


def _row(failures: Sequence[Failure], orders: Sequence[Order]) -> Row:
    timed = [event for event, is_initial, _ in failures if not is_initial]
    initial: Sequence[str] = ()
    if len(timed) < len(failures):
        initial = sorted([event for event, is_initial, _ in failures if is_initial])
        if orders:
            places = list(accumulate((not failure.initial for failure in failures), initial=0))
            orders = [Order(places[start], places[middle], places[end], lax) for start, middle, end, lax in orders]
    if not orders:
        timed.sort()
    modes = [(event, mode) for event, _, mode in failures if mode]
    return Row(tuple(timed), tuple(orders), tuple(initial), tuple(modes))


def joined(parts: Sequence[Row]) -> Row:
    """The row in which these fail side by side."""
    failures: list[Failure] = []
    orders: list[Order] = []
    for part in parts:
        shift, modes = len(failures), dict(part.modes)
        orders += [Order(start + shift, middle + shift, end + shift, lax) for start, middle, end, lax in part.orders]
        failures += [Failure(event, mode=modes.get(event)) for event in part.timed]
        failures += [Failure(event, initial=True) for event in part.initial]
    return _row(failures, orders)
