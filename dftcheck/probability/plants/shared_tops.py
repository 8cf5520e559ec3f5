"""A short cut for many tops of one model: solve the logic that they share only once.

The sequences of an event tree are conjunctions of the same few fault trees, and most of a plant's file is flags. So the
model becomes one circuit, in which constants are folded and equal gates are one. The tops of each initiator are then
one joint module above ordinary ones, and a single pass gives them all.

It assumes that the model has only static and negating gates, and that a top reads only events that are never repaired.
It checks both, and leaves any other top to the general engine.
"""

import sys
from collections.abc import Iterable, Mapping, Sequence
from functools import cache, cached_property, reduce
from operator import or_
from typing import NamedTuple

from dftcheck.model.distributions import Onset, Unspecified, markovian
from dftcheck.model.graphs import postorder
from dftcheck.model.tree import FaultModel
from dftcheck.probability.effects import Effect, Effects, added_up
from dftcheck.probability.settings import Progress
from dftcheck.probability.static.leaves import ERROR_OF_SPECIAL_FUNCTIONS, EventLeaf, Leaf, Masses
from dftcheck.probability.static.system import Odds, System, odds_of
from dftcheck.runtime.budget import check_time
from dftcheck.structure.circuit import FALSE, TRUE, Circuit, Literal
from dftcheck.structure.diagrams import Diagram, TooLarge
from dftcheck.structure.modules import joint_modules
from dftcheck.structure.solving import solution_of

# What an element may read, as bits. Each initiator has a further bit.
_TIMED, _NEGATED_TIMED, _UNSUITED = 1, 2, 4
_FIRST_INITIATOR = 8


class Case(NamedTuple):
    """A gate or an event, given that one initiator alone has occurred. `initiator` is empty if it reads none."""

    element: str
    initiator: str = ""


class _Group:
    """Cases that are solved together. Raises `TooLarge` if their logic has no joint solution."""

    def __init__(self, model: FaultModel, circuit: Circuit, roots: Mapping[Case, Literal]) -> None:
        modules, outputs = joint_modules(circuit, list(roots.values()))
        # For each case, its name among the outputs of the joint module, or its value if that is a constant.
        self._outputs = dict(zip(roots, outputs, strict=True))
        solved = [(module, None if module.is_single_gate else solution_of(module)) for module in modules]
        leaf_of = cache(EventLeaf)
        variables = {name for module in modules for (name,) in module.blocks} - {module.name for module in modules}
        events = [model.events[name] for name in circuit.variables if name in variables]
        leaves: dict[tuple[str, ...], Leaf] = {(event.name,): leaf_of(event.distribution) for event in events}
        self._system = System(modules[-1].name if modules else "", leaves, solved)
        self._masses: dict[float, Mapping[str, Masses]] = {}
        self.diagram_nodes = sum(len(solution.nodes) - 2 for _, solution in solved if isinstance(solution, Diagram))
        special = sum(event.has_phases or not markovian(event.distribution) for event in events)
        self.relative_error = 8 * sys.float_info.epsilon * len(events) + ERROR_OF_SPECIAL_FUNCTIONS * special

    def _masses_at(self, time: float) -> Mapping[str, Masses]:
        if time not in self._masses:
            self._masses[time] = self._system.masses_at(time)
        return self._masses[time]

    def odds(self, case: Case, time: float) -> Odds:
        """The probabilities that a case works and that it is failed."""
        if isinstance(output := self._outputs[case], bool):
            return Odds(float(not output), float(output))
        return odds_of(*self._masses_at(time)[output])

    def effects(self, weights: Mapping[Case, float], time: float) -> Effects:
        """The effects of the events on a weighted sum of cases, from one backward pass. Idle events are left out."""
        value = sum(weight * self.odds(case, time).failed for case, weight in weights.items())
        certain, of_outputs = 0.0, dict[str, float]()
        for case, weight in weights.items():
            if isinstance(output := self._outputs[case], bool):
                certain += weight * output
            else:
                of_outputs[output] = of_outputs.get(output, 0.0) + weight
        by_event = {}
        if of_outputs:
            masses = self._masses_at(time)
            influences = self._system.influences(masses, of_outputs)
            for name in self._system.leaves:
                (if_working, if_failed), birnbaum = influences[name]
                if birnbaum:
                    risk = birnbaum * masses[name][1]
                    by_event[name] = Effect(if_working + certain, if_failed + certain, birnbaum, risk)
        return Effects(value, by_event)


class SharedTops:
    """Solves many gates of one model together. The model must be Boolean."""

    def __init__(self, model: FaultModel, elements: Iterable[str]) -> None:
        """`elements` are the gates and events that may be asked for."""
        assert model.is_boolean
        self._model = model
        self._gates = [model.gates[name] for name in postorder(elements, model.inputs_of) if name in model.gates]
        self._initiator_bits = {name: _FIRST_INITIATOR << place for place, name in enumerate(model.initiators)}
        self._groups: dict[Case, _Group] = {}

    @cached_property
    def _reads(self) -> dict[str, int]:
        """The bits that say what each gate and event reads, by its name."""
        model = self._model
        reads = dict.fromkeys(model.events, 0) | dict.fromkeys(model.with_onset(Onset.TIMED), _TIMED)
        lack_figures = (name for name, event in model.events.items() if isinstance(event.distribution, Unspecified))
        reads |= dict.fromkeys([*model.maintained, *lack_figures], _UNSUITED) | self._initiator_bits
        for gate in self._gates:
            bits = reduce(or_, map(reads.__getitem__, gate.inputs))
            reads[gate.name] = bits | _NEGATED_TIMED if bits & _TIMED and gate.kind.is_negating else bits
        return reads

    def initiators_of(self, element: str) -> list[str]:
        """The initiators at or below an element."""
        bits = self._reads[element]
        return [name for name, bit in self._initiator_bits.items() if bits & bit]

    def stays_failed(self, element: str) -> bool:
        """Whether an element can never work again, so that its unreliability is its unavailability."""
        return not self._reads[element] & (_NEGATED_TIMED | _UNSUITED)

    def is_constant(self, element: str) -> bool:
        """Whether an element is as likely to be failed at every time."""
        return not self._reads[element] & (_TIMED | _UNSUITED)

    def solve(self, cases: Iterable[Case], times: Sequence[float], report: Progress) -> None:
        """Solve those of the cases that suit this short cut. What is done when time runs out is kept."""
        suited = [case for case in cases if not self._reads[case.element] & _UNSUITED]
        if not suited:
            return
        circuit, roots = self.circuit(suited)
        pending = grouped(circuit, roots)[::-1]
        while pending:
            check_time()
            report(f"solving shared logic: {len(self._groups):,} of {len(roots):,} tops")
            members = pending.pop()
            try:
                group = _Group(self._model, circuit, {case: roots[case] for case in members})
            except TooLarge:
                # Neighbours in a file tend to share the most. A case that is left alone gets the engine's full effort.
                halves = members[len(members) // 2 :], members[: len(members) // 2]
                pending += halves if len(members) > 1 else ()
                continue
            for time in times:
                for case in members:
                    group.odds(case, time)
            self._groups |= dict.fromkeys(members, group)

    def circuit(self, cases: Sequence[Case]) -> tuple[Circuit, dict[Case, Literal]]:
        """One circuit for all cases, with the literal of each. Only gates above an initiator are built again for it."""
        model = self._model
        constants = dict.fromkeys([*model.with_onset(Onset.NEVER), *model.initiators], FALSE)
        constants |= dict.fromkeys(model.with_onset(Onset.ALWAYS), TRUE)
        circuit = Circuit([name for name in model.events if name not in constants])
        literals = {name: 2 * node for node, name in enumerate(circuit.variables, 1)} | constants
        for gate in self._gates:
            literals[gate.name] = circuit.gate(gate, [literals[name] for name in gate.inputs])
        above_initiators = [gate for gate in self._gates if self._reads[gate.name] >= _FIRST_INITIATOR]
        given = {"": literals}
        for initiator in dict.fromkeys(case.initiator for case in cases if case.initiator):
            check_time()
            own = given[initiator] = {initiator: TRUE}
            for gate in above_initiators:
                if self._reads[gate.name] & self._initiator_bits[initiator]:
                    own[gate.name] = circuit.gate(gate, [own.get(name, literals[name]) for name in gate.inputs])
        return circuit, {case: given[case.initiator][case.element] for case in cases}

    def __contains__(self, case: Case) -> bool:
        """Whether a case has been solved."""
        return case in self._groups

    def odds(self, case: Case, time: float) -> Odds:
        """The probabilities that a solved case works and that it is failed."""
        return self._groups[case].odds(case, time)

    def diagram_nodes(self, case: Case) -> int:
        """The nodes of the diagrams that a solved case shares with others."""
        return self._groups[case].diagram_nodes

    def relative_error(self, case: Case) -> float:
        return self._groups[case].relative_error

    def effects(self, weights: Mapping[Case, float], time: float) -> Effects:
        """The effects of the events on a weighted sum of solved cases. Events of probability 0 or 1 have none."""
        by_group: dict[_Group, dict[Case, float]] = {}
        for case, weight in weights.items():
            by_group.setdefault(self._groups[case], {})[case] = weight
        return added_up([group.effects(own, time) for group, own in by_group.items()])


def grouped(circuit: Circuit, roots: Mapping[Case, Literal]) -> list[list[Case]]:
    """Group the cases by initiator. A fault tree without one joins the first group that has to solve it anyway."""
    groups: dict[str, list[Case]] = {}
    for case in roots:
        groups.setdefault(case.initiator, []).append(case)
    others = groups.pop("", [])
    for members in groups.values():
        if others:
            cone = circuit.cone(*map(roots.__getitem__, members))
            is_within = {case: roots[case] >> 1 in cone or roots[case] >> 1 not in circuit.votes for case in others}
            members += [case for case in others if is_within[case]]
            others = [case for case in others if not is_within[case]]
    return [*groups.values(), others] if others else list(groups.values())
