"""A quick way to show that tops of Boolean models differ, for when no counterexample is wanted.

All versions of a model go into one circuit, in which constants are folded and equal gates are one. An event with other
figures is another variable. Two tops then differ if some values of the variables tell them apart. This never shows
that two tops are equivalent: that is left to the prover.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING

from dftcheck.model.distributions import Distribution, Onset, onset_of
from dftcheck.model.elements import Event, Gate
from dftcheck.model.graphs import postorder
from dftcheck.model.tree import FaultModel
from dftcheck.proof.results import Reason
from dftcheck.proof.trees.tolerance import Tolerance
from dftcheck.structure.circuit import FALSE, TRUE, Circuit, Literal, Signal

if TYPE_CHECKING:
    from dftcheck.proof.smt.circuits import CircuitSolver

_CONSTANTS = {Onset.NEVER: FALSE, Onset.ALWAYS: TRUE}


def can_screen(*models: FaultModel) -> bool:
    """Whether the models suit screening: they are Boolean, and no event is maintained."""
    return all(model.is_boolean and not model.maintained for model in models)


class Screen:
    """One circuit for two models, and for any others that are made of their events. `can_screen` must hold for them."""

    def __init__(self, left: FaultModel, right: FaultModel, *, logic_only: bool = False) -> None:
        self._tolerance = Tolerance(logic_only, compares_complements=False)
        # Each event may need one variable with its figures, and one without.
        self._circuit = Circuit([""] * (2 * (len(left.events) + len(right.events))))
        self._variables: dict[Hashable, Literal] = {}
        self._event_literals: dict[tuple[str, Distribution], Literal] = {}

    @cached_property
    def _solver(self) -> CircuitSolver:
        from dftcheck.proof.smt.circuits import CircuitSolver

        return CircuitSolver(self._circuit)

    def free_variable(self, key: Hashable) -> Literal:
        """The variable that this key stands for."""
        if key not in self._variables:
            assert len(self._variables) < len(self._circuit.variables)
            self._variables[key] = 2 * (len(self._variables) + 1)
        return self._variables[key]

    def event_literal(self, label: str, event: Event) -> Literal:
        """A constant for an event that is certain or impossible, or else the variable for its label and its figures."""
        key = label, event.distribution
        if key not in self._event_literals:
            constant = _CONSTANTS.get(onset_of(event.distribution))
            figures = self._tolerance.of_distribution(event.distribution)
            self._event_literals[key] = self.free_variable((label, figures)) if constant is None else constant
        return self._event_literals[key]

    def top_literals(
        self, tops: Mapping[str, str], gates: Mapping[str, Gate], events: Mapping[str, Literal]
    ) -> dict[str, Literal]:
        """The literal of each top, given those of the events. It is empty if the gates form a loop."""
        literals = dict(events)
        for name in postorder(tops.values(), lambda name: gates[name].inputs if name in gates else ()):
            if gate := gates.get(name):
                if not all(part in literals for part in gate.inputs):
                    return {}
                literals[name] = self._circuit.gate(gate, [literals[part] for part in gate.inputs])
        return {top: literals[name] for top, name in tops.items()}

    def differ(self, left: Literal, right: Literal) -> bool:
        """Whether two literals are shown to differ. False proves nothing."""
        if left == right:
            return False
        either = (Signal(self._circuit, left) ^ Signal(self._circuit, right)).literal
        return either == TRUE or (either != FALSE and self._solver.can_be_true(either))


def differing_tops(
    models: tuple[FaultModel, FaultModel], labels: Iterable[Mapping[str, str]], *, logic_only: bool
) -> dict[str, Reason]:
    """The tops of both models that are shown to differ, with the reason. `labels` pair the events of the two."""
    screen = Screen(*models, logic_only=logic_only)
    sides = list(zip(models, labels, strict=True))
    by_label = [{own[name]: screen.event_literal(own[name], e) for name, e in m.events.items()} for m, own in sides]
    unlike = {label for label, literal in by_label[0].items() if by_label[1].get(label, literal) != literal}

    def differing(tops: Iterable[str], shared: Mapping[str, Literal]) -> list[str]:
        """The tops that differ if the events with these labels are the same variable in both models."""
        ours, theirs = (
            screen.top_literals(m.tops, m.gates, {name: shared.get(own[name], known[own[name]]) for name in m.events})
            for (m, own), known in zip(sides, by_label, strict=True)
        )
        return [top for top in tops if screen.differ(ours[top], theirs[top])]

    found = differing((top for top in models[0].tops if top in models[1].tops), {})
    in_logic = differing(found, {label: screen.free_variable(label) for label in sorted(unlike)}) if unlike else found
    return dict.fromkeys(found, Reason.PARAMETER) | dict.fromkeys(in_logic, Reason.TIMING)
