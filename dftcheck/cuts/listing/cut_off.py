"""Truncation: a family without the rows whose cut sets are less likely than a cut-off, and a bound on what that loses.

Each family is split into classes of equally likely rows. With A at 0.1 and B, C at 0.01, (A or B) and C has the classes
0.001 and 0.0001. A class is dropped as soon as not even the likeliest way to complete it would reach the cut-off.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from dftcheck.cuts.families import EMPTY_ROW, NO_ROWS, Families, Family, Form
from dftcheck.runtime.budget import Budget
from dftcheck.runtime.errors import NoAnswer, OutOfEffort

# A cost is minus the logarithm of a probability, in whole steps, so that sums do not depend on their order.
_STEPS = 1 << 40
# A cut set that is at the cut-off but for rounding is kept.
_TOLERANCE = 1 << 10
_IMPOSSIBLE = 1000 * _STEPS
_MOST_CLASSES = 10_000_000


class _Class(NamedTuple):
    """Rows that are equally likely."""

    rows: Family
    # The sum of their probabilities.
    mass: float


class _Split(NamedTuple):
    """A family, split into classes by their cost, without the classes that were dropped."""

    by_cost: dict[int, _Class]
    # The sum of the probabilities of the rows that are left out, and that of all rows.
    lost: float
    total: float


class Truncated(NamedTuple):
    """The rows that reach the cut-off, and a bound on what the others add to the top."""

    kept: Family
    # The sum of the probabilities of the others, which is at least the probability that any of them has failed.
    lost: float


def truncated(families: Families, family: Family, chance: Callable[[str], float], cut_off: float) -> Truncated:
    """Drop from the family the rows that are less likely than `cut_off`.

    A row's probability is taken as the product of the `chance` of each of its events, whatever their order.
    """
    cone = families.cone(family)
    chances = {part: chance(families.failures[part].event) for part in cone if part in families.failures}
    allowed = _allowances(families, cone, chances, _cost(cut_off) + _TOLERANCE)
    splits = {NO_ROWS: _Split({}, 0.0, 0.0), EMPTY_ROW: _Split({0: _Class(EMPTY_ROW, 1.0)}, 0.0, 1.0)}
    budget = Budget(_MOST_CLASSES)
    try:
        for part in cone:
            if part in chances:
                whole = _Split({_cost(chances[part]): _Class(part, chances[part])}, 0.0, chances[part])
                splits[part] = _either(families, whole, splits[NO_ROWS], allowed[part], budget)
            else:
                form, left, right, _ = families.nodes[part]
                if form is Form.EITHER:
                    splits[part] = _either(families, splits[left], splits[right], allowed[part], budget)
                else:
                    splits[part] = _join(families, form, splits[left], splits[right], allowed[part], budget)
    except OutOfEffort:
        raise NoAnswer("too many cut sets are above the cut-off; raise --cut-off") from None
    return Truncated(families.any_of(found.rows for found in splits[family].by_cost.values()), splits[family].lost)


def _cost(probability: float) -> int:
    """Minus the logarithm of a probability, in whole steps. A less likely row costs more."""
    return round(-math.log(probability) * _STEPS) if probability else _IMPOSSIBLE


def _allowances(families: Families, cone: list[Family], chances: dict[Family, float], most: int) -> dict[Family, int]:
    """The highest cost that a row of each part may have, and still be in a row that is kept."""
    least = {NO_ROWS: _IMPOSSIBLE, EMPTY_ROW: 0}
    for part in cone:
        form, left, right, _ = families.nodes[part]
        sides = least[left], least[right]
        if part in chances:
            least[part] = _cost(chances[part])
        else:
            least[part] = min(sides) if form is Form.EITHER else sum(sides)
    allowed = dict.fromkeys(least, -1) | dict.fromkeys(cone[-1:], most)
    for part in reversed(cone):
        form, left, right, _ = families.nodes[part]
        for side, other in ((left, right), (right, left)):
            allowed[side] = max(allowed[side], allowed[part] - (0 if form is Form.EITHER else least[other]))
    return allowed


def _either(families: Families, left: _Split, right: _Split, allowed: int, budget: Budget) -> _Split:
    """Return the union of two split families, dropping the classes that cost more than `allowed`."""
    budget.spend(len(left.by_cost) + len(right.by_cost))
    by_cost: dict[int, _Class] = {}
    lost = left.lost + right.lost
    for cost, found in (*left.by_cost.items(), *right.by_cost.items()):
        if cost <= allowed:
            _add(families, by_cost, cost, found)
        else:
            lost += found.mass
    return _Split(by_cost, lost, left.total + right.total)


def _join(families: Families, form: Form, left: _Split, right: _Split, allowed: int, budget: Budget) -> _Split:
    """Return the join of two split families, dropping each pair of classes that costs more than `allowed`."""
    by_cost: dict[int, _Class] = {}
    lost = left.lost * right.total if left.lost else 0.0
    partners, too_costly = sorted(right.by_cost.items()), right.lost
    for cost, found in sorted(left.by_cost.items()):
        while partners and cost + partners[-1][0] > allowed:
            too_costly += partners.pop()[1].mass
        lost += found.mass * too_costly
        budget.spend(len(partners))
        for other_cost, other in partners:
            rows = families.join(form, found.rows, other.rows)
            rows = families.coupled(EMPTY_ROW, rows) if form is Form.COUPLED else rows
            _add(families, by_cost, cost + other_cost, _Class(rows, found.mass * other.mass))
    return _Split(by_cost, lost, left.total * right.total)


def _add(families: Families, by_cost: dict[int, _Class], cost: int, found: _Class) -> None:
    """Add rows to the class of this cost."""
    known = by_cost.get(cost)
    by_cost[cost] = _Class(families.either(known.rows, found.rows), known.mass + found.mass) if known else found
