"""The static logic above the components: independent modules (Gulati and Dugan 1997), with their decision diagrams."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from dftcheck.probability.settings import StateLimit
from dftcheck.structure.bdd import Diagram, diagram_of
from dftcheck.structure.modules import Module
from dftcheck.structure.solving import Solution, solution_of

# Side by side, so many interchangeable outputs make a diagram exponential. Apart, only their count is carried.
_FEWEST_COUNTED_APART = 7


class StaticLogic:
    """The modules below a top, lower ones first. Raises `TooLarge` if a module cannot be solved exactly."""

    def __init__(self, top: str, modules: Sequence[Module], limit: StateLimit) -> None:
        """Solves at once the modules that do not depend on the clusters' chains.

        Bounds need the solutions, so it is best to do this before exploring the clusters uses up the time.
        """
        self.top, self._modules, self._limit = top, modules, limit
        self.negates = any(module.negates for module in modules)
        self._solutions = {
            module: self._solution(module)
            for module in modules
            if max(map(len, module.blocks), default=0) <= _FEWEST_COUNTED_APART
        }

    def _solution(self, module: Module) -> Solution | None:
        """The module's decision diagram or elimination, or None if it is a single gate, which needs neither."""
        if module.is_single_gate:
            return None
        self._limit.report("building decision diagrams")
        return solution_of(module)

    def with_solutions(
        self, leaves: Iterable[tuple[Sequence[str], Sequence[range]]]
    ) -> list[tuple[Module, Solution | None]]:
        """Each module with its solution, or None for a single gate.

        `leaves` has the outputs of each component, with the runs of those that are interchangeable.
        """
        counted = frozenset(
            name for outputs, runs in leaves if len(outputs) - len(runs) >= _FEWEST_COUNTED_APART for name in outputs
        )
        for module in self._modules:
            if module not in self._solutions:
                self._solutions[module] = self._solution(replace(module, loose=counted))
        return [(module, self._solutions[module]) for module in self._modules]


def with_diagrams(modules: Iterable[tuple[Module, Solution | None]]) -> list[tuple[Module, Diagram | None]]:
    """The modules with a diagram in place of each elimination, for the measures that need one. May raise `TooLarge`."""
    return [
        (module, solution if solution is None or isinstance(solution, Diagram) else diagram_of(module))
        for module, solution in modules
    ]
