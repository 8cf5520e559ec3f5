"""The choice between the two exact methods for a module: a decision diagram, or variable elimination.

Neither suits all logic. The cost of elimination is known from its plan, but that of a diagram only by trying. So
diagrams are tried for about as long as the elimination would take. Where both fail, the module is split into cases that
elimination can solve.
"""

from __future__ import annotations

import math
from contextlib import suppress
from typing import NamedTuple

from dftcheck.runtime.budget import check_time, seconds_left, time_limit
from dftcheck.runtime.errors import OutOfTime
from dftcheck.structure.bdd import DiagramSearch
from dftcheck.structure.diagrams import Diagram, TooLarge
from dftcheck.structure.elimination.cases import Cases, cases_of
from dftcheck.structure.elimination.joins import FIRST_ROTATIONS, MOST_ENTRIES, Elimination, first_plan
from dftcheck.structure.modules import Module
from dftcheck.structure.sharing import built_once

Solution = Diagram | Elimination | Cases

# Elimination does so many products in the time that it takes to build and read one node of a diagram.
_PRODUCTS_PER_NODE = 40
# With at most so many products, elimination is done before a search for a good variable order would be.
_QUICK_WORK = 1 << 25
# The most by which annealing has been seen to divide the work that is left after its first rotations.
_MOST_GAIN = 1 << 7
_NODES_BEFORE_ANNEALING = 1 << 21


class _Effort(NamedTuple):
    """How far the two methods may go: in nodes of diagrams, products, and rotations of the plan."""

    nodes: float
    work: float
    rotations: int


_FULL_EFFORT = _Effort(math.inf, 1 << 33, 500_000)
# A joint module is given up sooner, as its outputs can still be solved apart.
_JOINT_EFFORT = _Effort(3 << 20, 1 << 28, 50_000)


def solution_of(module: Module) -> Solution:
    """A diagram of the module, or a plan to eliminate its variables. Raises `TooLarge` if neither is within reach."""
    return built_once(module, _new_solution)


def joint_diagram_of(module: Module) -> Diagram:
    """A diagram of a joint module, for a job that elimination cannot do. Raises `TooLarge` if it is not soon found."""
    return built_once(module, _new_joint_diagram)


def _new_joint_diagram(module: Module) -> Diagram:
    search = DiagramSearch(module)
    if diagram := search.first_attempt() or search.until(_JOINT_EFFORT.nodes):
        return diagram
    raise TooLarge(module.name)


def _new_solution(module: Module) -> Solution:
    search, effort = DiagramSearch(module), _JOINT_EFFORT if module.is_joint else _FULL_EFFORT
    if diagram := search.first_attempt():
        return diagram
    if plan := first_plan(module):
        plan.anneal(FIRST_ROTATIONS)
        if plan.work > _QUICK_WORK and (
            diagram := search.until(min(plan.work / _PRODUCTS_PER_NODE, _NODES_BEFORE_ANNEALING))
        ):
            return diagram
        if plan.work <= effort.work * _MOST_GAIN:
            plan.anneal(effort.rotations)
        if plan.work <= effort.work and (elimination := plan.elimination()).largest <= MOST_ENTRIES:
            return elimination
    if diagram := search.until(effort.nodes):
        return diagram
    if plan and not module.is_joint and (cases := _cases_in_time(module)):
        return cases
    raise TooLarge(module.name)


def _cases_in_time(module: Module) -> Cases | None:
    """The module's cases, if they are found in half the time that is left. The rest is for values, or for bounds."""
    with time_limit(seconds_left() / 2), suppress(OutOfTime):
        return cases_of(module)
    check_time()
    return None
