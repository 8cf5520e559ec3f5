"""A cluster as a small automaton: the stepper's states, merged where some outputs cannot tell them apart."""

from collections.abc import Collection, Hashable, Iterable
from functools import cache, cached_property, partial
from typing import NamedTuple

from dftcheck.cuts.families import Failure
from dftcheck.cuts.results import Mode
from dftcheck.model.distributions import Onset
from dftcheck.model.graphs import subsets
from dftcheck.runtime.budget import Budget
from dftcheck.semantics.stepper import State, Stepper
from dftcheck.structure.dont_cares import DontCares, Fact
from dftcheck.structure.influence import InfluenceGraph

Outputs = frozenset[str]
# Numbers of an automaton's states.
States = frozenset[int]

_NOWHERE = -1
# Costs, in look-ups of a known step: of a new step, for each element of the cluster, and of handling a set of states.
_STEP_COST = 40
_VISIT_COST = 40


class _Known(NamedTuple):
    state: State
    # The `prob` events chosen so far, in order of name. None once time 0 is over.
    initial: tuple[str, ...] | None
    failed: Outputs
    events: frozenset[str]


class Automaton:
    """A failure that cannot happen leads nowhere. Nor does one that cannot matter, as no minimal sequence has it."""

    def __init__(self, stepper: Stepper, graph: InfluenceGraph, outputs: Outputs, budget: Budget) -> None:
        self.outputs = outputs
        self.budget = budget
        self._tree = tree = stepper.tree
        # Any other output is the draw of a PDEP.
        roots = [Fact("read", graph.read_as.get(name, name)) for name in outputs if name in tree.parents]
        self._dont_cares = DontCares(stepper, graph, roots)
        self._stepper = stepper
        # For an event, the function from a state to the one after the event's failure.
        self.step = cache(lambda event: cache(partial(self._step, event)))
        self._known: list[_Known] = []
        self._numbers: dict[Hashable, int] = {}

    @cached_property
    def start(self) -> States:
        """One state for each way that the draws can go."""
        return frozenset(self._at_time_zero((), draws) for draws in subsets(list(self._tree.draws)))

    def failed(self, number: int) -> Outputs:
        return self._known[number].failed

    def draws(self, number: int) -> frozenset[str]:
        return self._known[number].state.draws

    def events(self, states: States) -> list[str]:
        return sorted({event for number in states for event in self._known[number].events})

    def after(self, states: States, event: str) -> set[int]:
        self.budget.spend(len(states) + _VISIT_COST)
        return set(map(self.step(event), states)) - {_NOWHERE}

    def _step(self, event: str, number: int) -> int:
        known = self._known[number]
        if event not in known.events:
            return _NOWHERE
        if known.initial is not None and self._is_initial(event):
            return self._at_time_zero((*known.initial, event), known.state.draws)
        after = self._stepper.step(known.state, event)
        return _NOWHERE if after is None else self._number(after, None)

    def _is_initial(self, event: str) -> bool:
        return self._tree.events[event].onset is Onset.AT_START

    def failure(self, states: Iterable[int], event: str) -> Failure:
        """The event's failure, with its mode if that is the same in all these states."""
        dormant = {event in self._known[number].state.dormant for number in states}
        if len(dormant) == 1 and event in self._tree.slowed:
            return Failure(event, mode=Mode.DORMANT if dormant.pop() else Mode.ACTIVE)
        return Failure(event, initial=self._is_initial(event))

    def _at_time_zero(self, initial: tuple[str, ...], draws: Collection[str]) -> int:
        # These fail together with the earlier ones, so what matters after those says nothing about them.
        events = sorted(self._dont_cares.view(self._stepper.pristine(draws)).open & self._tree.events.keys())
        further = [name for name in events if self._is_initial(name) and (not initial or name > initial[-1])]
        return self._number(self._stepper.start(initial, draws), initial if further else None, further)

    def _number(self, state: State, initial: tuple[str, ...] | None, further: Iterable[str] = ()) -> int:
        self.budget.spend(_STEP_COST * len(self._tree.elements))
        view = self._dont_cares.view(state)
        number = self._numbers.setdefault((view.key, initial), len(self._known))
        if number == len(self._known):
            events = view.open & self._tree.events.keys()
            timed = (name for name in events if self._tree.events[name].onset is Onset.TIMED)
            failed = self.outputs & (state.failed | state.draws)
            self._known.append(_Known(state, initial, failed, frozenset([*timed, *further])))
        return number
