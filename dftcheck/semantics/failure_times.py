"""The meaning of a tree as terms over the times of its own failures, in the algebra of Merle (2010).

`T pand A G; G or B C` gives max(min(B, C), A ⊴ min(B, C)) for the time of T, where x ⊴ y is x if x ≤ y, else never.

Under maintenance, the time of an event is that of the own failure that has not been made good yet. The terms then give
the present state, as static gates have no memory and a visit wipes out all of a cluster's. That does not hold for a
dynamic gate whose events are repaired one by one. A tree with one is refused here, and so by every method on terms.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import assert_never

from dftcheck.model.elements import Gate, GateKind, Restriction, RestrictionKind
from dftcheck.model.maintenance import separate_repair_in_words
from dftcheck.model.negation import misplaced_negations
from dftcheck.model.terms import ALWAYS, NEVER, Term, Terms
from dftcheck.model.tree import Tree
from dftcheck.runtime.errors import InputError, InternalFault, NoAnswer
from dftcheck.semantics.fixed_point import Equation, Solution, solve
from dftcheck.semantics.negation import Present

# A spare that more gates share is a pool: they are compared with the first to turn to it, and not each with each.
_MOST_DIRECT_RIVALS = 2


@dataclass(frozen=True)
class FailureTimes:
    """The terms that describe a tree: when its top fails, when its events are activated, and what it forbids."""

    top: Term
    # For each event and PDEP, the time of its own failure, or 0 where the draw succeeds.
    own: Mapping[str, Term]
    # For each event that is dormant at the start, when it becomes active.
    activation: Mapping[str, Term]
    # When a restriction is first broken, and when a cold event fails while dormant. A tree allows neither.
    violations: tuple[Term, ...]
    cold_failures: tuple[Term, ...]

    @property
    def forbidden(self) -> tuple[Term, ...]:
        """The terms that are NEVER in every timing that the tree allows."""
        return (*self.cold_failures, *self.violations)

    @property
    def roots(self) -> list[Term]:
        return [self.top, *self.own.values(), *self.activation.values(), *self.forbidden]

    def mapped(self, image: Mapping[Term, Term]) -> FailureTimes:
        """Return a copy in which each of the `roots` is replaced by its entry in `image`."""
        return FailureTimes(
            image[self.top],
            {name: image[term] for name, term in self.own.items()},
            {name: image[term] for name, term in self.activation.items()},
            tuple(image[term] for term in self.violations),
            tuple(image[term] for term in self.cold_failures),
        )

    def substituted(self, terms: Terms, replacements: Mapping[Term, Term]) -> FailureTimes:
        """Return a copy in which the replacements are made inside every term."""
        return self.mapped(dict(zip(self.roots, terms.substituted(self.roots, replacements), strict=True)))


def failure_times(terms: Terms, tree: Tree, own: Mapping[str, Term], present: Present | None = None) -> FailureTimes:
    """Translate a tree into terms, given the term of each own failure and each PDEP's draw in `own`.

    A tree that negates needs `present`. Its top is then no time of failure: only its `Present.state` counts.
    """
    system = _TreeEquations(terms, tree, own, present)
    times = solve(terms, system.equations())
    activation = system.activation(times)
    return FailureTimes(
        times[tree.top],
        own,
        activation,
        tuple(_violation(terms, restriction, times) for restriction in tree.restrictions),
        tuple(terms.not_after(own[name], activation[name]) for name in cold_events(tree)),
    )


def element_times(terms: Terms, tree: Tree, own: Mapping[str, Term], present: Present | None = None) -> Solution:
    """The term of every event and gate, by its name."""
    return solve(terms, _TreeEquations(terms, tree, own, present).equations())


def cold_events(tree: Tree) -> list[str]:
    """The events that cannot have their own failure until they are activated."""
    return [name for name in sorted(tree.slowed) if tree.events[name].dorm == 0]


def _violation(terms: Terms, restriction: Restriction, times: Solution) -> Term:
    """The time at which a restriction is first broken, given the failure times of its inputs."""
    inputs = [times[name] for name in restriction.inputs]
    match restriction.kind:
        case RestrictionKind.MUTEX:
            return terms.vote(2, inputs)
        case RestrictionKind.SEQ:
            return terms.earliest(terms.before(later, earlier) for earlier, later in pairwise(inputs))
        case _:
            assert_never(restriction.kind)


def _turn(gate: Gate, index: int) -> Hashable:
    """The key of the unknown "when this spare gate turns to its input number `index`".

    It turns to its first spare when the primary fails. Turning past the last input is the gate's failure.
    """
    return gate.inputs[0] if index == 1 else (gate.name, index)


def _first_turn(unit: str) -> Hashable:
    """The key of the unknown "when any gate first turns to this spare". A loop through a pool is cut there."""
    return (unit, "first turn")


class _TreeEquations:
    """The equations between the failure times of elements, for `fixed_point.solve`.

    A method that takes `times` computes one term from the unknowns that are solved so far.
    """

    def __init__(self, terms: Terms, tree: Tree, own: Mapping[str, Term], present: Present | None) -> None:
        for problem in misplaced_negations(tree):
            raise InputError(problem)
        if repair := separate_repair_in_words(tree):
            raise NoAnswer(f"failure times cannot express {repair}")
        self.present = present
        self.terms = terms
        self.tree = tree
        self.own = own
        # For each input of a spare gate, the gates that list it and its position there, in order of claiming.
        self.users: dict[str, list[tuple[Gate, int]]] = {}
        for group in tree.rival_groups:
            for gate in group:
                for index, unit in enumerate(gate.inputs):
                    self.users.setdefault(unit, []).append((gate, index))
        # For each spare that is nobody's primary, when each gate turns to it.
        self.turns = {
            unit: {gate.name: _turn(gate, index) for gate, index in users}
            for unit, users in self.users.items()
            if all(index for _, index in users)
        }

    def equations(self) -> dict[Hashable, Equation]:
        """Return an equation for each failure, and for each time that a spare gate turns to its next input."""
        equations: dict[Hashable, Equation] = {}
        for name in self.tree.bottom_up:
            gate = self.tree.gates.get(name)
            inputs: Sequence[Hashable] = self.tree.inputs_of(name)
            if gate and gate.kind.is_spare:
                inputs = [_turn(gate, len(gate.inputs))]
                for index in range(1, len(gate.inputs)):
                    wins_ties, loses_ties = self.rival_turns(gate, index)
                    unknowns = [gate.inputs[index], _turn(gate, index), *wins_ties, *loses_ties]
                    moves_on = partial(self.moves_on, gate, index)
                    equations[_turn(gate, index + 1)] = Equation(unknowns, moves_on, not wins_ties and not loses_ties)
            triggers = [dependency.trigger for dependency in self.tree.dependencies_on.get(name, ())]
            unknowns = [*inputs, *triggers, *self.tree.waits_for.get(name, ())]
            monotone = not gate or gate.kind.is_monotone
            equations[name] = Equation(unknowns, partial(self.failure, name), monotone)
        for unit, turns in self.turns.items():
            if len(turns) > _MOST_DIRECT_RIVALS:
                earliest = partial(self.earliest, list(turns.values()))
                equations[_first_turn(unit)] = Equation(list(turns.values()), earliest, monotone=True, is_hub=True)
        return equations

    def earliest(self, unknowns: Sequence[Hashable], times: Solution) -> Term:
        return self.terms.earliest(times[unknown] for unknown in unknowns)

    def rival_turns(self, gate: Gate, index: int) -> tuple[list[Hashable], list[Hashable]]:
        """Return the unknowns for when other gates turn to this spare, in two lists.

        The first has the gates that win a tie against `gate`. The second has those that lose one or, for a pool, the
        first turn of any gate.
        """
        unit = gate.inputs[index]
        turns = list(self.turns.get(unit, {}).values())
        if not turns:
            return [], []
        rank = list(self.turns[unit]).index(gate.name)
        return turns[:rank], [_first_turn(unit)] if len(turns) > _MOST_DIRECT_RIVALS else turns[rank + 1 :]

    def failure(self, name: str, times: Solution) -> Term:
        """The time at which an element fails: by itself or its inputs, or through a dependency, whichever is first."""
        terms = self.terms
        gate = self.tree.gates.get(name)
        by_itself = self.failure_by_inputs(gate, times) if gate else self.own[name]
        if name not in self.tree.dependencies_on:
            return by_itself
        triggered = [
            terms.latest((times[dependency.trigger], self.own[dependency.name] if dependency.has_draw else ALWAYS))
            for dependency in self.tree.dependencies_on[name]
        ]
        turn = terms.latest(times[earlier] for earlier in self.tree.waits_for.get(name, ()))
        return terms.earliest((by_itself, *(terms.latest((time, turn)) for time in triggered)))

    def failure_by_inputs(self, gate: Gate, times: Solution) -> Term:
        """The time at which a gate's inputs fail it, leaving dependencies on the gate aside."""
        inputs = [] if gate.kind.is_spare else [times[name] for name in gate.inputs]
        match gate.kind:
            case GateKind.AND | GateKind.OR | GateKind.VOTE:
                return self.terms.vote(gate.threshold, inputs)
            case GateKind.PAND | GateKind.STRICT_PAND:
                return self.terms.pand(inputs, strict=gate.kind.is_strict)
            case GateKind.POR | GateKind.STRICT_POR:
                return self.terms.por(inputs, strict=gate.kind.is_strict)
            case GateKind.WARM_SPARE | GateKind.COLD_SPARE | GateKind.HOT_SPARE:
                return times[_turn(gate, len(gate.inputs))]
            case (
                GateKind.NOT
                | GateKind.XOR
                | GateKind.NAND
                | GateKind.NOR
                | GateKind.IFF
                | GateKind.IMPLY
                | GateKind.CARDINALITY
            ):
                if self.present is None:
                    raise InternalFault(f'a method that assumes no negation has met "{gate.name}"')
                return self.present.output(gate, inputs)
            case _:
                assert_never(gate.kind)

    def moves_on(self, gate: Gate, index: int, times: Solution) -> Term:
        """The time at which a spare gate moves past this input: it has turned to it, and has lost it."""
        return self.terms.latest((times[_turn(gate, index)], self.lost(gate, index, times)))

    def lost(self, gate: Gate, index: int, times: Solution) -> Term:
        """When an input is of no more use to a spare gate: it has failed, or a rival turned to it first."""
        terms, unit = self.terms, gate.inputs[index]
        if index == 0:
            return times[unit]
        if unit not in self.turns:
            return ALWAYS
        turn = times[_turn(gate, index)]
        wins_ties, loses_ties = (self.earliest(turns, times) for turns in self.rival_turns(gate, index))
        return terms.earliest((times[unit], terms.not_after(wins_ties, turn), terms.before(loses_ties, turn)))

    def activation(self, times: Solution) -> dict[str, Term]:
        """The time at which each event becomes active, for the events that are dormant at the start."""
        terms, tree = self.terms, self.tree
        woken: dict[str, Term] = {}
        for name in reversed(tree.bottom_up):
            if name in tree.dormant_at_start:
                causes = [woken.get(parent, NEVER) for parent in tree.parents[name] if parent not in tree.rivals]
                for gate, index in self.users.get(name, ()):
                    held = times[_turn(gate, index)] if index else ALWAYS
                    in_use = terms.latest((held, woken.get(gate.name, ALWAYS)))
                    causes.append(terms.before(in_use, self.lost(gate, index, times)))
                woken[name] = terms.earliest(causes)
        return {name: time for name, time in woken.items() if name in tree.events}
