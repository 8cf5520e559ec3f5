"""A plan to solve a module case by case, where it is too tangled for one variable elimination.

A gate that many others read, such as a power supply, ties them together. Within the case that it works, or that it has
failed, it is a constant to them, and the logic can be simplified. So the two cases together often take far less work
than the whole did. Cases are split again until each is cheap. They exclude each other, so their probabilities add up.

Each case is one Boolean function: "the conditions of the case hold, and the module's output equals the selector". The
selector is one extra variable. With it set to "failed", the function's probability is that the module has failed in
this case, and with it set to "works", that the module works in this case. Neither is found by subtracting the other.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from dftcheck.structure.circuit import FALSE, Circuit, Literal, Signal, reader_counts
from dftcheck.structure.elimination.joins import MOST_ENTRIES, Elimination, JoinTree, and_circuit_of, greedy_plan
from dftcheck.structure.modules import Module
from dftcheck.structure.rewriting import simplified

# A case with at most so many products is not split, as choosing the split would take about as long as it saves.
_CHEAP_WORK = 1 << 31
# The most products of all cases together, and the most splits on the way to them.
_MOST_WORK = 1 << 35
_MOST_SPLITS = 40
# The search stops once the splits that are left would not be enough even if each divided all the work by this.
_MOST_GAIN_OF_SPLIT = 1.25
_CANDIDATES = 4
# A node in none of the costly joins still counts with this share of the work, as its readers may simplify.
_LEAST_SHARE = 0.05
# The longest round of annealing: to compare candidates, and for the cases that are kept.
_ROUGH_ROTATIONS, _FINE_ROTATIONS = 15_000, 45_000
# The selector's name, which is no element's.
_SELECTOR = ""


@dataclass(frozen=True, eq=False, slots=True)
class Cases:
    """The eliminations of all cases of a module. Each reads the module's `variables`, and then the selector."""

    variables: Sequence[str]
    plans: Sequence[Elimination]

    @property
    def work(self) -> float:
        """The number of products in one evaluation."""
        return sum(plan.work for plan in self.plans)


class _Case(NamedTuple):
    """The function of one case, and the plan to eliminate its variables."""

    circuit: Circuit
    root: Literal
    plan: JoinTree

    @property
    def is_cheap(self) -> bool:
        return self.plan.work <= _CHEAP_WORK and self.plan.elimination().largest <= MOST_ENTRIES


def cases_of(module: Module) -> Cases | None:
    """Split a module with one output into cheap cases. Returns None if that would take too many."""
    assert not module.is_joint
    if (built := and_circuit_of(module, extra_variables=[_SELECTOR])) is None:
        return None
    circuit, (output,) = built
    selector = 2 * len(circuit.variables)
    output_differs = Signal(circuit, output) ^ Signal(circuit, selector)
    if (whole := _planned(circuit, output_differs.literal ^ 1)) is None:
        return None
    whole.plan.anneal(_FINE_ROTATIONS)
    cases = [whole]
    for splits_left in range(_MOST_SPLITS, -1, -1):
        work = sum(case.plan.work for case in cases)
        costly = [case for case in cases if not case.is_cheap]
        if not costly and work <= _MOST_WORK:
            return Cases(circuit.variables[:-1], [case.plan.elimination() for case in cases])
        if not costly or not splits_left or work > _MOST_WORK * _MOST_GAIN_OF_SPLIT**splits_left:
            break
        cases.remove(costliest := max(costly, key=lambda case: case.plan.work))
        if (parts := _best_split(costliest)) is None:
            break
        cases += parts
    return None


def _planned(circuit: Circuit, root: Literal) -> _Case | None:
    """The case with this function and a rough plan, or None if it is too tangled for any plan."""
    if (plan := greedy_plan(circuit, [root])) is None:
        return None
    plan.anneal(_ROUGH_ROTATIONS)
    return _Case(circuit, root, plan)


def _best_split(case: _Case) -> list[_Case] | None:
    """Try splitting a case at the nodes that are most in the way, and return the cheapest parts; None if none do."""
    shares, readers = case.plan.shares_of_work(), reader_counts(case.circuit.cone(case.root))
    selector = len(case.circuit.variables)
    # The inputs of the root are conditions already.
    settled = {selector, *(literal >> 1 for literal in case.circuit.conjuncts.get(case.root, ()))}
    nodes = sorted(readers.keys() - settled, key=lambda node: (-(shares[node] + _LEAST_SHARE) * readers[node], node))
    splits = [parts for node in nodes[:_CANDIDATES] if (parts := _split(case, node)) is not None]
    best = min(splits, key=lambda parts: sum(part.plan.work for part in parts), default=None)
    for part in best or ():
        part.plan.anneal(_FINE_ROTATIONS)
    return best


def _split(case: _Case, node: int) -> list[_Case] | None:
    """The parts of a case in which a node is true and false, without an impossible one; None if one has no plan."""
    parts = []
    for condition in 2 * node, 2 * node + 1:
        circuit, (root,) = simplified(case.circuit, [case.circuit.all_of([case.root, condition])])
        if root == FALSE:
            continue
        if (part := _planned(circuit, root)) is None:
            return None
        parts.append(part)
    return parts
