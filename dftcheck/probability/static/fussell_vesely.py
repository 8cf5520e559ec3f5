"""Fussell–Vesely importance (Vesely 1970; Fussell 1975): that some minimal cut set with a given event has failed.

In `Fuse or (Left and Right)`, Left's one cut set needs Right as well, so it has failed with P(Left) × P(Right).
An event's cut sets are those of its module, each joined with what that module needs beside it, and so on up to the top.
These parts are independent, so their probabilities multiply.
"""

import math
from collections.abc import Container, Mapping, Sequence
from contextlib import suppress
from functools import cache, cached_property, partial

from dftcheck.probability.static.leaves import Masses
from dftcheck.probability.static.module_probability import Decisions, Tally
from dftcheck.probability.static.system import System
from dftcheck.runtime.budget import Budget
from dftcheck.runtime.errors import OutOfEffort
from dftcheck.structure.bdd import Diagram, TooLarge, diagram_of, on_deep_stack
from dftcheck.structure.coherent import CoherentFunctions, CutSets
from dftcheck.structure.modules import Module, with_negation_in_top

# In nodes of diagrams, for all events together. It comes to some seconds.
_MOST_NODES = 1_500_000


class CutSetUnions:
    """Each output of a leaf counts as an event. Cut sets drop negated events, and have none that has always failed."""

    def __init__(
        self, system: System, modules: Sequence[tuple[Module, Diagram | None]], always_failed: Container[str]
    ) -> None:
        self._system, self._diagrams = system, dict(modules)
        self._modules = with_negation_in_top(list(self._diagrams))
        self._homes = {name: module for module in self._modules for block in module.blocks for name in block}
        self._certain = {name for name in (*self._homes, system.top) if name in always_failed}
        for module in self._modules[:-1]:
            if self._is_certain(module):
                self._certain.add(module.name)
        self._cut_sets = cache(self._cut_sets_of)
        self._decisions = cache(self._decisions_beside)

    def _is_certain(self, module: Module) -> bool:
        if self._certain.isdisjoint(name for block in module.blocks for name in block):
            return False
        if (diagram := self._diagrams[module]) is not None:
            return diagram.has_failed(self._certain)
        gate = module.gates[module.name]
        return sum(map(self._certain.__contains__, gate.inputs)) >= gate.threshold

    def probabilities(self, masses: Mapping[str, Masses], events: Sequence[str]) -> dict[str, float]:
        """For as many of these leaves as effort allows, from the first on. Each has one output."""
        return on_deep_stack(partial(self._probabilities, masses, events), len(self._homes))

    def _probabilities(self, masses: Mapping[str, Masses], events: Sequence[str]) -> dict[str, float]:
        @cache
        def in_gate(module: Module) -> dict[str, float]:
            gate = module.gates[module.name]
            influences = Tally(gate.threshold, gate.inputs).influences([masses[name] for name in gate.inputs])
            is_open = not self._is_certain(module)
            return {name: given[1] * is_open for name, (given, _) in zip(gate.inputs, influences, strict=True)}

        def beside(name: str) -> float:
            """That the rest of one of its module's cut sets with it has failed, or NaN if that is too much work."""
            if self._homes[name].is_single_gate:
                return in_gate(self._homes[name])[name]
            decisions = self._decisions(name)
            return float(decisions.masses([masses[child] for child in decisions.inputs])[1]) if decisions else math.nan

        found, factors = {}, {self._system.top: 1.0}
        for event in events:
            path = [event]
            while path[-1] not in factors and path[-1] in self._homes:
                path.append(self._homes[path[-1]].name)
            factor = factors.get(path.pop(), 0.0)
            for name in reversed(path):
                factor = factors[name] = (
                    0.0 if name in self._certain else factor * beside(name) if factor > 0 else factor
                )
            if not math.isnan(factor):
                found[event] = factor * masses[event][1] if factor and event not in self._certain else 0.0
        return found

    @cached_property
    def _functions(self) -> CoherentFunctions:
        return CoherentFunctions(Budget(_MOST_NODES))

    def _cut_sets_of(self, module: Module) -> CutSets | None:
        try:
            return self._functions.cut_sets(self._diagrams.get(module) or diagram_of(module), self._certain)
        except (OutOfEffort, TooLarge):
            return None

    def _decisions_beside(self, name: str) -> Decisions | None:
        if cut_sets := self._cut_sets(module := self._homes[name]):
            with suppress(OutOfEffort):
                return Decisions(self._functions.beside(cut_sets, name), self._system.blocks_of(module), negates=False)
        return None
