"""A cluster as a small automaton: the stepper's states, merged where some outputs cannot tell them apart.

A PDEP is drawn only once its trigger has failed. Under `pdep T A`, the start is one state, and T leads from it to two:
{T} and {T, A}. Drawing at the start would double the states for each PDEP, also where it never acts.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import replace
from functools import cache, cached_property, partial
from typing import NamedTuple

from dftcheck.cuts.families import Failure
from dftcheck.cuts.results import Mode
from dftcheck.model.distributions import Onset
from dftcheck.runtime.budget import Budget
from dftcheck.semantics.stepper import State, Stepper
from dftcheck.structure.dont_cares import DontCares, Fact
from dftcheck.structure.influence import InfluenceGraph

# Names of outputs of a cluster.
Outputs = frozenset[str]
# Numbers of an automaton's states.
States = frozenset[int]

# What the budget is charged, where looking up a known step costs 1: for a new step, per element of the cluster; and
# for handling a set of states.
_STEP_COST = 40
_VISIT_COST = 40


class Draws(NamedTuple):
    """The PDEPs that fire, and those not drawn yet. Any other PDEP has been drawn, and does not fire."""

    firing: frozenset[str]
    undrawn: frozenset[str]


class _StateInfo(NamedTuple):
    """One state of the automaton, with the outputs that have `failed` and the `events` that can still matter."""

    state: State
    draws: Draws
    # The `prob` events chosen so far, in order of name. None once time 0 is over.
    initial: tuple[str, ...] | None
    failed: Outputs
    events: frozenset[str]


class Automaton:
    """The states of a cluster as seen from some outputs, numbered as they are discovered.

    A failure leads from a state to a set of states, one for each way that the draws can go. That set is empty if the
    failure cannot happen, or cannot matter, as no minimal sequence has it then.
    """

    def __init__(
        self, stepper: Stepper, graph: InfluenceGraph, outputs: Outputs, budget: Budget, *, keeps_draws: bool
    ) -> None:
        """Start an automaton. Without `keeps_draws`, its states forget the draws that no longer matter."""
        self.outputs = outputs
        self.budget = budget
        self._tree = tree = stepper.tree
        # Any other output is the draw of a PDEP.
        roots = [Fact("read", graph.read_as.get(name, name)) for name in outputs if name in tree.parents]
        self._dont_cares = DontCares(stepper, graph, roots)
        self._stepper, self._keeps_draws = stepper, keeps_draws
        self._timed, self._initial = (frozenset(tree.with_onset(onset)) for onset in (Onset.TIMED, Onset.AT_START))
        # For an event, the function from a state to those after the event's failure.
        self.step = cache(lambda event: cache(partial(self._step, event)))
        self._number = cache(self._number_state)
        self._states: list[_StateInfo] = []
        self._numbers: dict[Hashable, int] = {}

    @cached_property
    def start(self) -> States:
        """The states at time 0, before any own failure."""
        return self._at_time_zero((), Draws(frozenset(), frozenset(self._tree.draws)))

    def failed(self, number: int) -> Outputs:
        return self._states[number].failed

    def draws(self, number: int) -> Draws:
        return self._states[number].draws

    def events(self, states: States) -> list[str]:
        """The events whose failure can matter in at least one of these states."""
        return sorted({event for number in states for event in self._states[number].events})

    def after(self, states: States, event: str) -> States:
        """The states that the event's own failure leads to from any of these."""
        self.budget.spend(len(states) + _VISIT_COST)
        return frozenset().union(*map(self.step(event), states))

    def failure(self, states: Iterable[int], event: str) -> Failure:
        """The event's failure, with its mode if that is the same in all these states."""
        dormant = {event in self._states[number].state.dormant for number in states}
        if len(dormant) == 1 and event in self._tree.slowed:
            return Failure(event, mode=Mode.DORMANT if dormant.pop() else Mode.ACTIVE)
        return Failure(event, initial=event in self._initial)

    def _step(self, event: str, number: int) -> States:
        """The states that the event's own failure leads to from one state."""
        info, stepper = self._states[number], self._stepper
        if event not in info.events:
            return frozenset()
        if info.initial is not None and event in self._initial:
            return self._at_time_zero((*info.initial, event), info.draws)
        if not stepper.rate_factor(info.state, event):
            return frozenset()
        ways = self._ways_of_drawing(
            lambda firing: stepper.instant(replace(info.state, draws=firing), [event]), info.draws
        )
        return frozenset(self._number(after, draws) for after, draws in ways if not stepper.broken(info.state, after))

    def _at_time_zero(self, initial: tuple[str, ...], draws: Draws) -> States:
        """The states at time 0 when the `prob` events in `initial` have failed."""
        # These fail together with the earlier ones, so what matters after those says nothing about them.
        events = self._dont_cares.view(self._stepper.pristine(draws.firing | draws.undrawn)).open & self._initial
        further = frozenset(name for name in events if not initial or name > initial[-1])
        ways = self._ways_of_drawing(partial(self._stepper.start, initial), draws)
        return frozenset(self._number(state, drawn, initial if further else None, further) for state, drawn in ways)

    def _ways_of_drawing(
        self, instant: Callable[[frozenset[str]], State], draws: Draws
    ) -> Iterator[tuple[State, Draws]]:
        """Yield the state and draws for each way that an instant can go, drawing each PDEP whose trigger fails.

        `instant` gives the state that the instant leads to when exactly the given PDEPs fire.
        """
        pdeps, pending = self._tree.draws, [draws]
        while pending:
            self.budget.spend(_STEP_COST * len(self._tree.elements))
            firing, undrawn = pending.pop()
            state = instant(firing)
            for name in sorted(name for name in undrawn if pdeps[name].trigger in state.failed or name in self.outputs):
                undrawn -= {name}
                pending.append(Draws(firing | {name}, undrawn))
            yield state, Draws(firing, undrawn)

    def _number_state(
        self, state: State, draws: Draws, initial: tuple[str, ...] | None = None, further: frozenset[str] = frozenset()
    ) -> int:
        """Return the number of a stepper's state. States that the outputs cannot tell apart share one."""
        view = self._dont_cares.view(state, draws.undrawn)
        failed = self.outputs & (state.failed | state.draws)
        # At time 0 the state is made anew for each further event, so every draw may still matter.
        kept = draws if self._keeps_draws or further else draws.undrawn & view.open
        number = self._numbers.setdefault((view.key, failed, kept, initial), len(self._states))
        if number == len(self._states):
            self._states.append(_StateInfo(state, draws, initial, failed, view.open & self._timed | further))
        return number
