"""Fussell–Vesely importance (Vesely 1970; Fussell 1975): that some minimal cut set with a given event has failed.

In `Fuse or (Left and Right)`, Left's one cut set needs Right as well, so it has failed with P(Left) × P(Right).
An event's cut sets are those of its module, each joined with what that module needs beside it, and so on up to the top.
These parts are independent, so their probabilities multiply.
"""

from collections.abc import Container, Mapping, Sequence
from contextlib import suppress
from functools import cache, cached_property, partial

import numpy as np

from dftcheck.probability.static.lanes import StaticTop
from dftcheck.probability.static.leaves import Masses, Value
from dftcheck.probability.static.module_probability import DiagramModule, GateModule
from dftcheck.probability.static.system import System, anywhere
from dftcheck.runtime.budget import Budget
from dftcheck.runtime.errors import OutOfEffort
from dftcheck.structure.bdd import Diagram, DiagramSearch, on_deep_stack
from dftcheck.structure.coherent import CoherentFunctions, CutSets
from dftcheck.structure.modules import Module, with_negation_in_top
from dftcheck.structure.solving import Solution

# In nodes of diagrams, for all events together. It comes to some seconds.
_MOST_NODES = 1_500_000
# Evaluating a node at so many times costs as much as building it.
_TIMES_PER_NODE = 300


class CutSetUnions:
    """For each event, the probability that some minimal cut set that contains it has failed.

    Each output of a leaf counts as an event. Cut sets drop negated events, and hold none that has always failed.
    """

    def __init__(
        self, system: System, modules: Sequence[tuple[Module, Solution | None]], always_failed: Container[str]
    ) -> None:
        self._system, self._solutions = system, dict(modules)
        self._budget = Budget(_MOST_NODES)
        self._modules = with_negation_in_top(list(self._solutions))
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
        if isinstance(solution := self._solutions[module], Diagram):
            return solution.has_failed(self._certain)
        if solution is not None:
            states = {name: int(name in self._certain) for block in module.blocks for name in block}
            return bool(StaticTop(module.name, module.gates).failed(states, 1)[0])
        gate = module.gates[module.name]
        return sum(map(self._certain.__contains__, gate.inputs)) >= gate.threshold

    def probabilities(self, masses: Mapping[str, Masses], events: Sequence[str]) -> dict[str, Value]:
        """For each of the `events`, the probability that a minimal cut set with it has failed.

        `masses` has the probabilities of all leaves and modules. Each event must be a leaf with one output. Events that
        would take too much work are left out; earlier ones are served first.
        """
        return on_deep_stack(partial(self._probabilities, masses, events), len(self._module_of))

    def _probabilities(self, masses: Mapping[str, Masses], events: Sequence[str]) -> dict[str, Value]:
        """The work of `probabilities`, which needs a deep stack."""

        @cache
        def rest_failed_in_gate(module: Module) -> dict[str, Value]:
            """`rest_failed` for every input of a module that is a single AND, OR or voting gate."""
            gate = module.gates[module.name]
            influences = GateModule(gate.threshold, gate.inputs).influences([masses[name] for name in gate.inputs])
            has_cut_sets = not self._is_certain(module)
            return {name: given[1] * has_cut_sets for name, (given, _) in zip(gate.inputs, influences, strict=True)}

        def rest_failed(name: str) -> Value | None:
            """The probability that, in some cut set of its module that holds `name`, all the others have failed.

            It is None if that is too much work.
            """
            if self._module_of[name].is_single_gate:
                return rest_failed_in_gate(self._module_of[name])[name]
            decisions = self._rest_diagrams(name)
            if decisions and times > 1:
                self._budget.charge(decisions.size * times / _TIMES_PER_NODE)
                if self._budget.left < 0:
                    return None
            return decisions.masses([masses[child] for child in decisions.inputs])[1] if decisions else None

        times = np.size(masses[self._system.top][0])
        found = {}
        # For an event or a module, the probability that the rest of one of the top's cut sets with it has failed.
        factors: dict[str, Value | None] = {self._system.top: 1.0}
        for event in events:
            # Go up through the modules to one whose factor is known, then multiply on the way back down.
            path = [event]
            while path[-1] not in factors and path[-1] in self._module_of:
                path.append(self._module_of[path[-1]].name)
            factor = factors.get(path.pop(), 0.0)
            for name in reversed(path):
                if name in self._certain:
                    factor = 0.0
                elif factor is not None and anywhere(factor > 0):
                    rest = rest_failed(name)
                    factor = None if rest is None else factor * rest
                factors[name] = factor
            if factor is not None:
                is_in_a_cut_set = event not in self._certain and anywhere(factor > 0)
                found[event] = factor * masses[event][1] if is_in_a_cut_set else 0.0
        return found

    @cached_property
    def _functions(self) -> CoherentFunctions:
        return CoherentFunctions(self._budget)

    def _cut_sets_of(self, module: Module) -> CutSets | None:
        """The minimal cut sets of a module, as a diagram; None if they are too much work."""
        diagram = self._solutions.get(module)
        if not isinstance(diagram, Diagram):
            search = DiagramSearch(module)
            diagram = search.first_attempt() or search.until(_MOST_NODES)
        with suppress(OutOfEffort):
            return self._functions.cut_sets(diagram, self._certain) if diagram else None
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
