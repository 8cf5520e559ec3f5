"""Bounds on the top where a module is too large for a decision diagram."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

from dftcheck.probability.results import Point
from dftcheck.probability.settings import Progress
from dftcheck.probability.static.leaves import Leaf
from dftcheck.probability.static.relaxed import RelaxedDiagram
from dftcheck.probability.static.system import System
from dftcheck.runtime.errors import OutOfTime
from dftcheck.structure.bdd import Diagram, TooLarge, diagram_of, likely_order
from dftcheck.structure.circuit import TRUE, circuit_of
from dftcheck.structure.modules import Module, with_top_over

_WIDTHS = (1 << 9, 1 << 11, 1 << 13, 1 << 15, 1 << 17)
# Wider diagrams are tried until the bounds are this near each other, or would have more than so many bits in all.
_CLOSE_ENOUGH = 1.01
_MOST_BITS = 4_000_000_000
# Well above the error of the leaves and of rounding, so that the bounds hold despite it.
_MARGIN = 1e-8


class StaticBounds:
    """The large modules and all above them are bounded as one, so it counts how little each matters to the top."""

    def __init__(self, problem: TooLarge, modules: Sequence[Module], leaves: Mapping[tuple[str, ...], Leaf]) -> None:
        """Raises the problem again if that part has a loop, or reads several outputs of one leaf."""
        diagrams: dict[str, Diagram | None] = {}

        def is_too_large(module: Module) -> bool:
            with suppress(TooLarge):
                if module.name != problem.module:
                    diagrams[module.name] = None if module.is_single_gate else diagram_of(module)
            return module.name not in diagrams

        if all(module.name != problem.module for module in modules):
            raise problem
        *solved, top = with_top_over(modules, is_too_large)
        built = circuit_of(top.name, top.gates, likely_order(top), {})
        if built is None or built[1] <= TRUE or any(len(block) > 1 for block in top.blocks):
            raise problem
        self._system = System(top.name, leaves, [(module, diagrams[module.name]) for module in solved])
        circuit, root = built
        self._failed, self._works = RelaxedDiagram(circuit, root), RelaxedDiagram(circuit, root ^ 1)

    def points(self, times: Sequence[float], report: Progress) -> tuple[Point, ...]:
        """That the top is failed at each time. All get rough bounds first, so the time limit only ends the refining."""
        masses = {time: self._system.masses_at(time) for time in times}
        known: dict[float, tuple[float, float]] = {}
        try:
            for width in _WIDTHS:
                for time, own in masses.items():
                    low, high = known.get(time, (0.0, 1.0))
                    if high > low * _CLOSE_ENOUGH and (time not in known or width * self._failed.size <= _MOST_BITS):
                        report(f"narrowing the bounds {low:.4g} to {high:.4g}")
                        low = max(low, self._works.outcome(own, width).false)
                        known[time] = low, min(high, self._failed.outcome(own, width).true)
        except OutOfTime:
            if len(known) < len(masses):
                raise
        widened = {time: (low * (1 - _MARGIN), min(high * (1 + _MARGIN), 1.0)) for time, (low, high) in known.items()}
        return tuple(Point.bounded(time, *widened[time]) for time in times)
