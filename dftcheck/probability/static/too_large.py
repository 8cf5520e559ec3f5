"""Bounds on the top where a module is too large for a decision diagram."""

from collections.abc import Mapping, Sequence

from dftcheck.probability.results import Point
from dftcheck.probability.settings import Progress
from dftcheck.probability.static.leaves import Leaf
from dftcheck.probability.static.relaxed import RelaxedDiagram
from dftcheck.probability.static.system import System
from dftcheck.runtime.errors import OutOfTime
from dftcheck.structure.bdd import TooLarge, likely_order
from dftcheck.structure.circuit import TRUE, circuit_of
from dftcheck.structure.modules import Module, with_top_over
from dftcheck.structure.solving import Solution, solution_of

_WIDTHS = (1 << 9, 1 << 11, 1 << 13, 1 << 15, 1 << 17)
# Wider diagrams are tried until the bounds are this near each other, or would have more than so many bits in all.
_CLOSE_ENOUGH = 1.01
_MOST_BITS = 4_000_000_000
# Beyond this size even the narrowest diagram would take minutes and gigabytes.
_MOST_SIZE = 100_000_000
# Well above the error of the leaves and of rounding, so that the bounds hold despite it.
_MARGIN = 1e-8


class StaticBounds:
    """Bounds the probability of a top whose static logic has a module that fits no decision diagram.

    The other modules are solved exactly. The large ones and all above them are bounded as one circuit, so that the
    effort goes where it matters to the top.
    """

    def __init__(self, problem: TooLarge, modules: Sequence[Module], leaves: Mapping[tuple[str, ...], Leaf]) -> None:
        """Raises `problem` again if the part to be bounded is huge, has a loop, or reads several outputs of a leaf."""
        solutions: dict[str, Solution | None] = {}

        def is_too_large(module: Module) -> bool:
            """Try to solve the module exactly, and keep the solution."""
            if module.name == problem.module:
                return True
            try:
                solutions[module.name] = None if module.is_single_gate else solution_of(module)
            except TooLarge:
                return True
            return False

        if all(module.name != problem.module for module in modules):
            raise problem
        *solved, top = with_top_over(modules, is_too_large)
        built = circuit_of([top.name], top.gates, likely_order(top), {})
        if built is None:
            raise problem
        circuit, (root,) = built
        is_constant = root <= TRUE
        has_dependent_inputs = any(len(block) > 1 for block in top.blocks)
        if is_constant or has_dependent_inputs:
            raise problem
        self._system = System(top.name, leaves, [(module, solutions[module.name]) for module in solved])
        negated_root = root ^ 1
        self._failed, self._works = RelaxedDiagram(circuit, root), RelaxedDiagram(circuit, negated_root)
        if self._failed.size > _MOST_SIZE:
            raise problem

    def points(self, times: Sequence[float], report: Progress) -> tuple[Point, ...]:
        """Bounds on the probability that the top is failed, at each time.

        Every time gets rough bounds first. After that, the time limit only stops them from being narrowed.
        """
        masses_at = {time: self._system.masses_at(time) for time in times}
        bounds: dict[float, tuple[float, float]] = {}
        try:
            for width in _WIDTHS:
                is_affordable = width * self._failed.size <= _MOST_BITS
                for time, masses in masses_at.items():
                    low, high = bounds.get(time, (0.0, 1.0))
                    if high > low * _CLOSE_ENOUGH and (is_affordable or time not in bounds):
                        report(f"narrowing the bounds {low:.4g} to {high:.4g}")
                        # An upper bound on working leaves a lower bound on being failed.
                        low = max(low, self._works.outcome(masses, width).false)
                        high = min(high, self._failed.outcome(masses, width).true)
                        bounds[time] = low, high
        except OutOfTime:
            if len(bounds) < len(masses_at):
                raise
        widened = {time: (low * (1 - _MARGIN), min(high * (1 + _MARGIN), 1.0)) for time, (low, high) in bounds.items()}
        return tuple(Point.bounded(time, *widened[time]) for time in times)
