"""The choice between the two exact methods for a module: a decision diagram, or variable elimination.

Neither suits all logic. The cost of elimination is known from its plan, but that of a diagram only by trying. So
diagrams are tried for about as long as the elimination would take.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from dftcheck.structure.bdd import DiagramSearch
from dftcheck.structure.diagrams import Diagram, TooLarge
from dftcheck.structure.elimination import Elimination, JoinTree, first_plan
from dftcheck.structure.modules import Module
from dftcheck.structure.sharing import built_once

Solution = Diagram | Elimination

# Elimination does so many products in the time that it takes to build and read one node of a diagram, and in the time
# of one rotation of its plan.
_PRODUCTS_PER_NODE, _PRODUCTS_PER_ROTATION = 40, 1000
_FIRST_ROTATIONS = 5000
# With at most so many products, elimination is done before a search for a good variable order would be.
_QUICK_WORK = 1 << 25
# The most by which annealing has been seen to divide the work that is left after its first rotations.
_MOST_GAIN = 1 << 7
_NODES_BEFORE_ANNEALING = 1 << 21
_MOST_ENTRIES = 1 << 26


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
        _anneal(plan, _FIRST_ROTATIONS)
        if plan.work > _QUICK_WORK and (
            diagram := search.until(min(plan.work / _PRODUCTS_PER_NODE, _NODES_BEFORE_ANNEALING))
        ):
            return diagram
        if plan.work <= effort.work * _MOST_GAIN:
            _anneal(plan, effort.rotations)
        if plan.work <= effort.work and (elimination := plan.elimination()).largest <= _MOST_ENTRIES:
            return elimination
    if diagram := search.until(effort.nodes):
        return diagram
    raise TooLarge(module.name)


def _anneal(plan: JoinTree, most_rotations: int) -> None:
    """Improve a plan in ever longer rounds, for as long as a round takes less time than carrying the plan out would."""
    rotations = _FIRST_ROTATIONS
    while rotations <= most_rotations and rotations * _PRODUCTS_PER_ROTATION < plan.work:
        plan.improve(rotations)
        rotations *= 3
