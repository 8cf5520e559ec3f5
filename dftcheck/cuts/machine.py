"""A cluster as a small automaton: the stepper's states, merged where some outputs cannot tell them apart."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Iterable
from functools import cache, cached_property, partial
from itertools import chain, combinations
from typing import NamedTuple

from dftcheck.cuts.families import Failure
from dftcheck.cuts.folding import has_modes
from dftcheck.cuts.relevance import Relevance
from dftcheck.cuts.results import Mode
from dftcheck.errors import NoAnswer
from dftcheck.limits import check_time
from dftcheck.model.elements import Onset
from dftcheck.semantics.stepper import State, Stepper

Outputs = frozenset[str]
# Numbers of a machine's states.
States = frozenset[int]

_NOWHERE = -1
# Costs, in look-ups of a known step: of a new step, for each element of the cluster, and of handling a set of states.
_STEP_COST = 40
_VISIT_COST = 40


class TooLarge(NoAnswer):
    """The search has used up its budget."""


class Budget:
    """Work is counted, not timed, so that the same input gives the same output."""

    def __init__(self, work: float) -> None:
        self._left = work

    def spend(self, work: int) -> None:
        check_time()
        self._left -= work
        if self._left < 0:
            raise TooLarge("the search is too large; --max-length K searches up to K, however long that takes")


class _Known(NamedTuple):
    state: State
    # The `prob` events chosen so far, in order of name. None once time 0 is over.
    initial: tuple[str, ...] | None
    failed: Outputs
    events: frozenset[str]


class Machine:
    """A failure that cannot happen leads nowhere. Nor does one that cannot matter, as no minimal sequence has it."""

    def __init__(self, stepper: Stepper, relevance: Relevance, outputs: Outputs, budget: Budget) -> None:
        self.outputs = outputs
        self.budget = budget
        self._tree = tree = stepper.tree
        # Any other output is the draw of a PDEP.
        self._elements = [name for name in outputs if name in tree.parents]
        self._relevance = relevance
        self._stepper = stepper
        # For an event, the function from a state to the one after the event's failure.
        self.step = cache(self._stepping)
        self._known: list[_Known] = []
        self._numbers: dict[Hashable, int] = {}

    @cached_property
    def start(self) -> States:
        """One state for each way that the draws can go."""
        draws = [dependency.name for dependency in self._tree.dependencies if dependency.has_draw]
        subsets = chain.from_iterable(combinations(draws, size) for size in range(len(draws) + 1))
        return frozenset(self._at_time_zero((), subset) for subset in subsets)

    def failed(self, number: int) -> Outputs:
        return self._known[number].failed

    def draws(self, number: int) -> frozenset[str]:
        return self._known[number].state.draws

    def events(self, states: States) -> list[str]:
        return sorted({event for number in states for event in self._known[number].events})

    def after(self, states: States, event: str) -> set[int]:
        self.budget.spend(len(states) + _VISIT_COST)
        return set(map(self.step(event), states)) - {_NOWHERE}

    def _stepping(self, event: str) -> Callable[[int], int]:
        return cache(partial(self._step, event))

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
        if len(dormant) == 1 and has_modes(self._tree, self._tree.events[event]):
            return Failure(event, mode=Mode.DORMANT if dormant.pop() else Mode.ACTIVE)
        return Failure(event, initial=self._is_initial(event))

    def _at_time_zero(self, initial: tuple[str, ...], draws: Collection[str]) -> int:
        # These fail together with the earlier ones, so what matters after those says nothing about them.
        _, events = self._relevance.summary(self._stepper.pristine(draws), self._elements)
        further = [name for name in events if self._is_initial(name) and (not initial or name > initial[-1])]
        return self._number(self._stepper.start(initial, draws), initial if further else None, further)

    def _number(self, state: State, initial: tuple[str, ...] | None, further: Iterable[str] = ()) -> int:
        self.budget.spend(_STEP_COST * len(self._tree.elements))
        summary, events = self._relevance.summary(state, self._elements)
        number = self._numbers.setdefault((summary, initial), len(self._known))
        if number == len(self._known):
            timed = (name for name in events if self._tree.events[name].onset is Onset.TIMED)
            failed = self.outputs & (state.failed | state.draws)
            self._known.append(_Known(state, initial, failed, frozenset([*timed, *further])))
        return number
