"""The static logic above the components: independent modules (Gulati and Dugan 1997), with their decision diagrams."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from dftcheck.probability.settings import StateLimit
from dftcheck.structure.bdd import Diagram, diagram_of
from dftcheck.structure.modules import Module

# Side by side, so many interchangeable outputs make a diagram exponential. Apart, only their count is carried.
_FEWEST_COUNTED_APART = 7


class StaticLogic:
    """The modules below a top, lower ones first. Raises `TooLarge` if a module's diagram cannot be built."""

    def __init__(self, top: str, modules: Sequence[Module], limit: StateLimit) -> None:
        """Builds at once the diagrams that do not depend on the clusters' chains.

        Bounds need the diagrams, so it is best to do this before exploring the clusters uses up the time.
        """
        self.top, self._modules, self._limit = top, modules, limit
        self.negates = any(module.negates for module in modules)
        self._diagrams = {
            module: self._diagram(module)
            for module in modules
            if max(map(len, module.blocks), default=0) <= _FEWEST_COUNTED_APART
        }

    def _diagram(self, module: Module) -> Diagram | None:
        """The module's decision diagram, or None if it is a single gate, which needs none."""
        if module.is_single_gate:
            return None
        self._limit.report("building decision diagrams")
        return diagram_of(module)

    def with_diagrams(
        self, leaves: Iterable[tuple[Sequence[str], Sequence[range]]]
    ) -> list[tuple[Module, Diagram | None]]:
        """Each module with its diagram, or None for a single gate.

        `leaves` has the outputs of each component, with the runs of those that are interchangeable.
        """
        counted = frozenset(
            name for outputs, runs in leaves if len(outputs) - len(runs) >= _FEWEST_COUNTED_APART for name in outputs
        )
        for module in self._modules:
            if module not in self._diagrams:
                self._diagrams[module] = self._diagram(replace(module, loose=counted))
        return [(module, self._diagrams[module]) for module in self._modules]
