"""The choice between the two exact methods for a module: a decision diagram, or variable elimination.

Neither suits all logic. The cost of elimination is known from its plan, but that of a diagram only by trying. So
diagrams are tried for about as long as the elimination would take.
"""

from __future__ import annotations

import math

from dftcheck.structure.bdd import DiagramSearch
from dftcheck.structure.diagrams import Diagram, TooLarge
from dftcheck.structure.elimination import Elimination, first_plan
from dftcheck.structure.modules import Module
from dftcheck.structure.sharing import built_once

Solution = Diagram | Elimination

# Elimination does so many products in the time that it takes to build and read one node of a diagram, and in the time
# of one rotation of its plan.
_PRODUCTS_PER_NODE, _PRODUCTS_PER_ROTATION = 100, 2000
# With at most so many products, elimination is done before a search for a good variable order would be.
_QUICK_WORK = 1 << 26
_MOST_WORK, _MOST_ROTATIONS, _MOST_ENTRIES = 1 << 33, 300_000, 1 << 26
# A module with several outputs is given up sooner, as its outputs can still be solved apart.
_MOST_JOINT_NODES, _MOST_JOINT_WORK = 1 << 21, 1 << 28


def solution_of(module: Module) -> Solution:
    """A diagram of the module, or a plan to eliminate its variables. Raises `TooLarge` if neither is within reach."""
    return built_once(module, _new_solution)


def _new_solution(module: Module) -> Solution:
    search = DiagramSearch(module)
    if diagram := search.first_attempt():
        return diagram
    most_nodes, most_work = (_MOST_JOINT_NODES, _MOST_JOINT_WORK) if module.is_joint else (math.inf, _MOST_WORK)
    if plan := first_plan(module):
        if plan.work > _QUICK_WORK:
            if diagram := search.until(min(plan.work / _PRODUCTS_PER_NODE, _MOST_JOINT_NODES)):
                return diagram
            plan.improve(
                int(min(plan.work, most_work, _MOST_ROTATIONS * _PRODUCTS_PER_ROTATION)) // _PRODUCTS_PER_ROTATION
            )
        if plan.work <= most_work and (elimination := plan.elimination()).largest <= _MOST_ENTRIES:
            return elimination
    if diagram := search.until(most_nodes):
        return diagram
    raise TooLarge(module.name)
