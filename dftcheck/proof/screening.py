"""A quick way to compare the tops of Boolean models, without counterexamples.

All versions of a model go into one circuit, in which constants are folded and equal gates are one. An event with other
figures is another variable. Two tops then differ if some values of the variables tell them apart. One solver is asked
about all tops, so what it learns about a fault tree serves every sequence that reads it.

The circuit knows an event only by its label and its distribution. So two tops that no values tell apart are equivalent
only if the events that they read are alike in every other respect too. `tops.py` checks that.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence, Set
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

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

    def are_equal(self, left: Literal, right: Literal) -> bool | None:
        """Whether two literals agree for all values of the variables, or None if the solver gives up."""
        either = (Signal(self._circuit, left) ^ Signal(self._circuit, right)).literal
        if either in (FALSE, TRUE):  # then Z3 need not be loaded
            return either == FALSE
        can_differ = self._solver.can_be_true(either)
        return None if can_differ is None else not can_differ

    def differ(self, left: Literal, right: Literal) -> bool:
        """Whether two literals are shown to differ. False proves nothing."""
        return self.are_equal(left, right) is False


class Screening(NamedTuple):
    """What the circuit shows about the tops of two models. A top on which the solver gave up is in neither field."""

    # The tops that differ, with the reason.
    differing: Mapping[str, Reason]
    # The tops that are the same function of the circuit's variables in both models.
    agreeing: Set[str]
    # The labels of the events that are one variable in both models.
    shared_variables: Set[str]


def screen_tops(
    models: tuple[FaultModel, FaultModel], labels: Iterable[Mapping[str, str]], tops: Sequence[str], *, logic_only: bool
) -> Screening:
    """Compare these tops of two models, for which `can_screen` must hold. `labels` pair the events of the two."""
    assert can_screen(*models)
    screen = Screen(*models, logic_only=logic_only)
    sides = list(zip(models, labels, strict=True))
    by_label = [{own[name]: screen.event_literal(own[name], e) for name, e in m.events.items()} for m, own in sides]
    unlike = {label for label, literal in by_label[0].items() if by_label[1].get(label, literal) != literal}
    shared_variables = {label for label, literal in by_label[0].items() if TRUE < literal == by_label[1].get(label)}

    def compared(names: Sequence[str], shared: Mapping[str, Literal]) -> dict[str, bool | None]:
        """Whether each named top is equal in both models, if the events with the `shared` labels are those literals."""
        ours, theirs = (
            screen.top_literals(
                {top: model.tops[top] for top in names},
                model.gates,
                {name: shared.get(own[name], known[own[name]]) for name in model.events},
            )
            for (model, own), known in zip(sides, by_label, strict=True)
        )
        return {top: screen.are_equal(ours[top], theirs[top]) for top in names}

    answers = compared(tops, {})
    differing = [top for top in tops if answers[top] is False]
    agreeing = {top for top in tops if answers[top]}
    # A top that differs even without the changed figures differs in its timing.
    if unlike:
        answers = compared(differing, {label: screen.free_variable(label) for label in sorted(unlike)})
    reasons = {top: Reason.TIMING if answers[top] is False else Reason.PARAMETER for top in differing}
    return Screening(reasons, agreeing, shared_variables)
