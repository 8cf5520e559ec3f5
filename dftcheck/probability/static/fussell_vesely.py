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
from dftcheck.probability.static.module_probability import DiagramModule, GateModule
from dftcheck.probability.static.system import System
from dftcheck.runtime.budget import Budget
from dftcheck.runtime.errors import OutOfEffort
from dftcheck.structure.bdd import Diagram, TooLarge, diagram_of, on_deep_stack
from dftcheck.structure.coherent import CoherentFunctions, CutSets
from dftcheck.structure.modules import Module, with_negation_in_top

# In nodes of diagrams, for all events together. It comes to some seconds.
_MOST_NODES = 1_500_000


class CutSetUnions:
    """For each event, the probability that some minimal cut set that contains it has failed.

    Each output of a leaf counts as an event. Cut sets drop negated events, and hold none that has always failed.
    """

    def __init__(
        self, system: System, modules: Sequence[tuple[Module, Diagram | None]], always_failed: Container[str]
    ) -> None:
        self._system, self._diagrams = system, dict(modules)
        self._modules = with_negation_in_top(list(self._diagrams))
        self._module_of = {name: module for module in self._modules for block in module.blocks for name in block}
        self._certain = {name for name in (*self._module_of, system.top) if name in always_failed}
        for module in self._modules[:-1]:
            if self._is_certain(module):
                self._certain.add(module.name)
        self._cut_sets = cache(self._cut_sets_of)
        self._rest_diagrams = cache(self._diagram_of_rest)

    def _is_certain(self, module: Module) -> bool:
        """Whether the events and modules that have always failed are enough to fail this module."""
        if self._certain.isdisjoint(name for block in module.blocks for name in block):
            return False
        if (diagram := self._diagrams[module]) is not None:
            return diagram.has_failed(self._certain)
        gate = module.gates[module.name]
        return sum(map(self._certain.__contains__, gate.inputs)) >= gate.threshold

    def probabilities(self, masses: Mapping[str, Masses], events: Sequence[str]) -> dict[str, float]:
        """For each of the `events`, the probability that a minimal cut set with it has failed.

        `masses` has the probabilities of all leaves and modules. Each event must be a leaf with one output. Events that
        would take too much work are left out; earlier ones are served first.
        """
        return on_deep_stack(partial(self._probabilities, masses, events), len(self._module_of))

    def _probabilities(self, masses: Mapping[str, Masses], events: Sequence[str]) -> dict[str, float]:
        """The work of `probabilities`, which needs a deep stack."""

        @cache
        def rest_failed_in_gate(module: Module) -> dict[str, float]:
            """`rest_failed` for every input of a module that is a single AND, OR or voting gate."""
            gate = module.gates[module.name]
            influences = GateModule(gate.threshold, gate.inputs).influences([masses[name] for name in gate.inputs])
            has_cut_sets = not self._is_certain(module)
            return {name: given[1] * has_cut_sets for name, (given, _) in zip(gate.inputs, influences, strict=True)}

        def rest_failed(name: str) -> float:
            """The probability that, in some cut set of its module that holds `name`, all the others have failed.

            It is NaN if that is too much work.
            """
            if self._module_of[name].is_single_gate:
                return rest_failed_in_gate(self._module_of[name])[name]
            decisions = self._rest_diagrams(name)
            return float(decisions.masses([masses[child] for child in decisions.inputs])[1]) if decisions else math.nan

        found = {}
        # For an event or a module, the probability that the rest of one of the top's cut sets with it has failed.
        factors = {self._system.top: 1.0}
        for event in events:
            # Go up through the modules to one whose factor is known, then multiply on the way back down.
            path = [event]
            while path[-1] not in factors and path[-1] in self._module_of:
                path.append(self._module_of[path[-1]].name)
            factor = factors.get(path.pop(), 0.0)
            for name in reversed(path):
                if name in self._certain:
                    factor = 0.0
                elif factor > 0:  # and not NaN
                    factor *= rest_failed(name)
                factors[name] = factor
            if not math.isnan(factor):
                found[event] = factor * masses[event][1] if factor and event not in self._certain else 0.0
        return found

    @cached_property
    def _functions(self) -> CoherentFunctions:
        return CoherentFunctions(Budget(_MOST_NODES))

    def _cut_sets_of(self, module: Module) -> CutSets | None:
        """The minimal cut sets of a module, as a diagram; None if they are too much work."""
        try:
            return self._functions.cut_sets(self._diagrams.get(module) or diagram_of(module), self._certain)
        except (OutOfEffort, TooLarge):
            return None

    def _diagram_of_rest(self, name: str) -> DiagramModule | None:
        """The diagram of: in some cut set of its module that holds `name`, all the others have failed.

        It is None if that is too much work.
        """
        if cut_sets := self._cut_sets(module := self._module_of[name]):
            with suppress(OutOfEffort):
                return DiagramModule(
                    self._functions.beside(cut_sets, name), self._system.blocks_of(module), negates=False
                )
        return None
