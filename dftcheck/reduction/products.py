"""Terms as sums of products of events and of orders between two events. No two events fail at once."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence, Set
from functools import reduce
from typing import NamedTuple

from dftcheck.model.terms import ALWAYS, NEVER, Op, Term, Terms
from dftcheck.runtime.budget import check_time

# A sum with more products than this is not worth reading, and its term stays factored.
_MOST_PRODUCTS = 120


class Product(NamedTuple):
    """One way to fail: all its `events` fail, and it fails with the last of them.

    In each pair of `orders`, the first event fails, and the second does so later or never.
    """

    events: frozenset[Term]
    orders: frozenset[tuple[Term, Term]] = frozenset()

    def absorbs(self, other: Product) -> bool:
        """Whether the other product asks for all that this one does, so that it adds nothing to a sum with this one."""
        return self.events <= other.events and self.orders <= other.orders

    def essential_orders(self) -> list[tuple[Term, Term]]:
        """The orders that do not follow from others by transitivity, earliest first."""
        rank = {event: sum(later == event for _, later in self.orders) for pair in self.orders for event in pair}
        implied = {(a, d) for a, b in self.orders for c, d in self.orders if b == c}
        return sorted(self.orders - implied, key=lambda pair: (rank[pair[0]], rank[pair[1]], pair))

    def factors(self) -> int:
        """The number of factors that the product has when it is written out."""
        orders = self.essential_orders()
        return len(orders) + len(self.events - {first for first, _ in orders})


Sum = Sequence[Product]
_CERTAIN: Sum = [Product(frozenset())]


class _TooLarge(Exception):
    """A sum has grown past the size that is worth reading."""


def product_of(events: Iterable[Term], orders: Iterable[tuple[Term, Term]]) -> Product | None:
    """The product of these events and orders, with all orders that follow from them. None if they are contradictory."""
    closed = set(orders)
    while implied := {(a, d) for a, b in closed for c, d in closed if b == c} - closed:
        closed |= implied
    return None if any(a == b for a, b in closed) else Product(frozenset(events), frozenset(closed))


def without_absorbed(products: Iterable[Product], most: float = math.inf) -> Sum:
    """The products that no other absorbs, simplest first. Raises `_TooLarge` if there are more than `most`."""
    kept: list[Product] = []
    # A product can only be absorbed by one whose first event it has too.
    by_event: dict[Term | None, list[Product]] = {}
    for product in sorted(set(products), key=_simplest_first):
        if not any(other.absorbs(product) for event in (None, *product.events) for other in by_event.get(event, ())):
            kept.append(product)
            by_event.setdefault(min(product.events, default=None), []).append(product)
            if len(kept) > most:
                raise _TooLarge
    return kept


def _either(sums: Iterable[Sum]) -> Sum:
    """The OR of the sums."""
    return without_absorbed((product for some in sums for product in some), _MOST_PRODUCTS)


def _simplest_first(product: Product) -> tuple[object, ...]:
    """A sort key that puts products with fewer events, and then fewer orders, first."""
    return len(product.events), len(product.orders), sorted(product.events), sorted(product.orders)


def _both(left: Sum, right: Sum) -> Sum:
    """The AND of two sums, multiplied out."""
    check_time()
    if len(left) * len(right) > 20 * _MOST_PRODUCTS or any(len(p.events) > _MOST_PRODUCTS for p in (*left, *right)):
        raise _TooLarge
    products = (product_of(a.events | b.events, a.orders | b.orders) for a in left for b in right)
    return without_absorbed(filter(None, products), _MOST_PRODUCTS)


def _all(sums: Iterable[Sum]) -> Sum:
    """The AND of the sums, multiplied out."""
    return reduce(_both, sums, _CERTAIN)


def _at_least(votes: int, sums: Sequence[Sum]) -> Sum:
    """The sum for at least `votes` of the given sums having failed."""
    reached: list[Sum] = [_CERTAIN, *[[]] * votes]
    for operand in sums:
        for count in range(votes, 0, -1):
            reached[count] = _either([reached[count], _both(reached[count - 1], operand)])
    return reached[votes]


def _event(event: Term) -> Sum:
    """The sum for the failure of one event."""
    return [Product(frozenset([event]))]


def _order(first: Term, second: Term, *, strict: bool) -> Sum:
    """The sum for `first < second` or, unless `strict`, for `first <= second`."""
    if first == second:
        return [] if strict else _event(first)
    return [Product(frozenset([first]), frozenset([(first, second)]))]


def _ahead_of(event: Term, product: Product, *, strict: bool) -> Sum:
    """The sum for the event failing before the product does.

    It fails before one of the product's events does, or by then one of the product's orders has been broken.
    """
    sums = [_order(event, other, strict=strict) for other in product.events]
    for first, second in product.essential_orders():
        sums.append(_both(_order(second, first, strict=True), _order(second, event, strict=False)))
    return _both(_event(event), _either(sums))


def _ahead(first: Sum, second: Sum, *, strict: bool) -> Sum:
    """The sum for `first < second` or, unless `strict`, for `first <= second`, where both are sums."""

    def ahead(product: Product) -> Sum:
        # Only an event that can be the product's last needs comparing.
        lasts = product.events - {a for a, b in product.orders if b in product.events}
        return _all([[product], *(_ahead_of(event, other, strict=strict) for event in lasts for other in second)])

    return _either(map(ahead, first))


def flat_forms(terms: Terms, roots: Sequence[Term], at_start: Set[Term]) -> dict[Term, Sum]:
    """The sum of products of each term below the roots that has a small one.

    The variables that are `at_start` can fail together, so no comparison over them has one.
    """
    sums: dict[Term, Sum] = {ALWAYS: _CERTAIN, NEVER: []}
    may_tie = {ALWAYS, *at_start}
    for term in terms.cone(roots):
        node = terms[term]
        if not may_tie.isdisjoint(node.operands):
            may_tie.add(term)
        if node.op is Op.CONSTANT or not all(operand in sums for operand in node.operands):
            continue
        operands = [sums[operand] for operand in node.operands]
        try:
            if node.op in (Op.BEFORE, Op.NOT_AFTER):
                if term not in may_tie:
                    sums[term] = _ahead(*operands, strict=node.op is Op.BEFORE)
            elif node.op is Op.VOTE:
                sums[term] = _at_least(node.votes, operands)
            elif node.op is Op.VARIABLE:
                sums[term] = _event(term)
            else:
                sums[term] = _either(operands) if node.op is Op.MIN else _all(operands)
        except _TooLarge:
            continue
    return sums


def factors_of(terms: Terms, product: Product) -> list[Term]:
    """The product's factors as terms, in reading order: the events that come first in no order, and then the orders."""
    orders = product.essential_orders()
    return [*sorted(product.events - {first for first, _ in orders}), *(terms.before(*pair) for pair in orders)]
