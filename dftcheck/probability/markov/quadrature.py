"""Integrals of functions that are smooth between known times, by adaptive Gauss–Legendre quadrature."""

from collections.abc import Callable, Iterable
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss

from dftcheck.probability.markov.arrays import Vector
from dftcheck.runtime.budget import check_time
from dftcheck.runtime.errors import NoAnswer

TOLERANCE = 1e-9
_NODES = 8
_GROWTH = 8
_MOST_PANELS = 1_000_000
_MOST_HALVINGS = 200


class Rule(NamedTuple):
    """A quadrature rule with its result: rising nodes, their weights, and the function's values (last axis) there."""

    nodes: Vector
    weights: Vector
    values: Vector

    @property
    def total(self) -> Vector:
        """The whole integral."""
        return self.values @ self.weights

    def up_to(self, edges: Vector) -> Vector:
        """The integral of a scalar function from the start to each of these edges of its panels."""
        return np.concatenate([[0], np.cumsum(self.values * self.weights)])[np.searchsorted(self.nodes, edges)]


_legendre = cache(leggauss)


def gauss(starts: Vector, ends: Vector, count: int = _NODES) -> tuple[Vector, Vector]:
    """The Gauss–Legendre nodes and weights of the panels from `starts` to `ends`, with a row for each panel."""
    points, weights = _legendre(count)
    halves = (ends - starts)[:, None] / 2
    return starts[:, None] + halves * (1 + points), halves * weights


def graded(breaks: Iterable[float], shortest: float) -> Vector:
    """Edges of panels: the breaks, and after each one edges that crowd towards it, down to the scale `shortest`.

    A function changes fastest just after a break, and the change must not hide between the nodes.
    """
    edges = np.unique(np.array(list(breaks), dtype=float))
    starts, widths = edges[:-1], np.diff(edges)
    found = [edges]
    while (wide := widths > _GROWTH * np.maximum(shortest, 1e-12 * starts)).any():
        starts, widths = starts[wide], widths[wide] / _GROWTH
        found.append(starts + widths)
    return np.unique(np.concatenate(found))


def integrate(function: Callable[[Vector], Vector], edges: Vector, marks: Vector | None = None) -> Rule:
    """Integrate a function that is never negative over the panels between `edges`, halving those that need it.

    The integral from the first edge is accurate up to the last edge, and up to any other edges listed in `marks`.
    """

    def evaluated(starts: Vector, ends: Vector) -> tuple[Rule, Vector]:
        """The rule on these panels, and the integral over each."""
        check_time()
        nodes, weights = gauss(starts, ends)
        values = function(nodes.ravel())
        values = values.reshape(*values.shape[:-1], *nodes.shape)
        return Rule(nodes, weights, values), (values * weights).sum(axis=-1).reshape(-1, len(starts))

    # Each panel is integrated whole (coarse) and in two halves (fine). Where the two agree, the halves are accepted.
    # The other halves are the panels of the next round.
    starts, ends = edges[:-1], edges[1:]
    _, coarse = evaluated(starts, ends)
    marks = edges[-1:] if marks is None else np.unique(marks)
    totals = np.cumsum(coarse, axis=1)[:, np.searchsorted(ends, marks)]
    accepted: list[Rule] = []
    for _ in range(_MOST_HALVINGS):
        middles, mark = (starts + ends) / 2, np.searchsorted(marks, ends)
        # A panel may use a share of the error that is allowed up to the next mark, in proportion to its width.
        # The share has a floor, as a panel with a jump in it would never meet it otherwise.
        shares = np.maximum((ends - starts) / (marks[mark] - edges[0]), 1e-3 / len(edges))
        starts, ends = np.concatenate([starts, middles]), np.concatenate([middles, ends])
        rule, halves = evaluated(starts, ends)
        fine = halves[:, : len(middles)] + halves[:, len(middles) :]
        allowed = TOLERANCE * np.maximum(fine, totals[:, mark] * shares) + 1e-290
        done = np.tile((abs(fine - coarse) <= allowed).all(axis=0), 2)
        accepted.append(Rule(*(part[..., done, :] for part in rule)))
        starts, ends, coarse = starts[~done], ends[~done], halves[:, ~done]
        if not 0 < len(starts) <= _MOST_PANELS:
            break
    if len(starts):
        raise NoAnswer("an integral over time does not converge; ask about a shorter time")
    return _in_order_of_time(accepted)


def _in_order_of_time(rules: list[Rule]) -> Rule:
    """One rule with rising nodes, from rules whose arrays have a row for each panel."""
    nodes, weights, values = (np.concatenate(parts, axis=-2) for parts in zip(*rules, strict=True))
    order = np.argsort(nodes[:, 0])
    return Rule(nodes[order].ravel(), weights[order].ravel(), values[..., order, :].reshape(*values.shape[:-2], -1))
