"""Checks of what is about to be shown, against the tree as it was written. A mismatch is an internal fault."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from dftcheck.cuts.results import Mode, Row
from dftcheck.model.distributions import Onset
from dftcheck.model.graphs import reachable, subsets
from dftcheck.model.terms import ALWAYS, NEVER, Terms
from dftcheck.model.tree import Tree
from dftcheck.runtime.budget import check_time
from dftcheck.runtime.errors import InternalFault
from dftcheck.semantics.failure_times import failure_times
from dftcheck.semantics.stepper import State, Stepper

# The states that are kept for later sequences may hold this many names in all.
_MOST_NAMES_KEPT = 3_000_000
# Longer sequences are checked by formula, as the stepper's time grows with the square of the length.
LONGEST_STEPPED = 500


def mismatch(events: Sequence[str]) -> InternalFault:
    """The error for a cut sequence that fails its check."""
    return InternalFault(f"the cut sequence {' → '.join(events)} does not replay; please report this, with the model")


@dataclass(slots=True)
class _CachedState:
    """A state of the stepper, with the steps from it that are known. An impossible step leads to None."""

    state: State
    has_failed: bool
    next: dict[str, "_CachedState | None"]


class Replayer:
    """Runs sequences on the stepper. A step that it has made before is looked up."""

    def __init__(self, tree: Tree) -> None:
        self._tree = tree
        self._stepper = Stepper(tree)
        self._pdeps = tree.draws.values()
        self._starts: dict[tuple[tuple[str, ...], frozenset[str]], _CachedState] = {}
        self._states: dict[State, _CachedState] = {}
        self._names_kept = 0
        self._always_failed = tree.with_onset(Onset.ALWAYS)

    def confirmed(self, row: Row) -> Row:
        """Replay the row's first sequence, and fill in the draws that it needs."""
        if self._pdeps:
            row = row._replace(draws=self._draws(row))
        self.confirm(row, [row.events])
        return row

    def confirm(self, row: Row, sequences: Iterable[tuple[str, ...]]) -> None:
        """Replay these sequences of the row. Raises `InternalFault` unless each fails the top at its last event."""
        firing = frozenset(name for name, fires in row.draws if fires)
        for sequence in sequences:
            if not self._fails_top(row, sequence[len(row.initial) :], firing):
                raise mismatch(sequence)

    def confirm_static(self, row: Row) -> None:
        """Check that a static tree's row fails the top, and does not without its first event.

        Order means nothing in a static tree, so the failures can all share one instant.
        """
        check_time()
        stepper, events = self._stepper, row.events
        before = stepper.start(events[1:]) if events else stepper.pristine()
        if self._tree.top in before.failed or self._tree.top not in stepper.start(events).failed:
            raise mismatch(events)

    def _draws(self, row: Row) -> tuple[tuple[str, bool], ...]:
        """Find the draws that the row needs, as pairs of a PDEP's name and whether it must fire.

        Those that must fire are enough to fail the top, and none can be left out. Those that must not would spoil the
        sequence.
        """
        tree = self._tree
        affected = reachable([*row.events, *self._always_failed], tree.effects.__getitem__)
        names = [dependency.name for dependency in self._pdeps if dependency.trigger in affected]
        tries = (frozenset(names).difference(left_out) for left_out in subsets(names))
        firing = next((firing for firing in tries if self._fails_top(row, row.timed, firing)), None)
        if firing is None:
            raise mismatch(row.events)
        while spared := [name for name in names if name in firing and self._fails_top(row, row.timed, firing - {name})]:
            firing -= {spared[-1]}
        decisive = (name for name in names if name in firing or not self._fails_top(row, row.timed, firing | {name}))
        return tuple((name, name in firing) for name in decisive)

    def _fails_top(self, row: Row, timed: Sequence[str], firing: frozenset[str]) -> bool:
        """Whether each failure is possible in its turn and in its mode, and the top fails at the last, not before."""
        check_time()
        if len(timed) > LONGEST_STEPPED and not self._tree.negates:  # a negation has no one failure time
            return _fails_by_formula(self._tree, row, timed, firing)
        if (row.initial, firing) not in self._starts:
            self._starts[row.initial, firing] = self._cached(self._stepper.start(row.initial, firing))
        current: _CachedState | None = self._starts[row.initial, firing]
        modes = dict(row.modes)
        for event in timed:
            if current is None or current.has_failed:
                return False
            if event in modes and (event in current.state.dormant) != (modes[event] is Mode.DORMANT):
                return False
            if event not in current.next:
                after = self._stepper.step(current.state, event)
                current.next[event] = None if after is None else self._cached(after)
            current = current.next[event]
        return current is not None and current.has_failed

    def _cached(self, state: State) -> _CachedState:
        """Return the cache's entry for a state. The cache is emptied when it grows too large."""
        check_time()
        if state not in self._states:
            self._names_kept += len(state.failed) + len(state.dormant) + len(state.held) + 10
            if self._names_kept > _MOST_NAMES_KEPT:
                self._starts, self._states, self._names_kept = {}, {}, 0
            self._states[state] = _CachedState(state, self._tree.top in state.failed, {})
        return self._states[state]


def _fails_by_formula(tree: Tree, row: Row, timed: Sequence[str], firing: frozenset[str]) -> bool:
    """Decide the same as `Replayer._fails_top`, in one pass over the terms for the failure times."""

    from dftcheck.proof.simulation.evaluation import times_in  # imports NumPy

    terms = Terms()
    own = dict.fromkeys([*tree.events, *(dependency.name for dependency in tree.dependencies)], NEVER)
    own |= dict.fromkeys([*tree.with_onset(Onset.ALWAYS), *row.initial, *firing], ALWAYS)
    own |= {name: terms.variable(name) for name in timed}
    times = failure_times(terms, tree, own)
    while_dormant = [terms.not_after(own[name], times.activation[name]) for name, _ in row.modes]
    timing = {own[name]: time for time, name in enumerate(timed, 1)}
    top_time, forbidden_time, *dormant_times = times_in(
        terms, timing, [times.top, terms.earliest(times.forbidden), *while_dormant]
    )
    modes = [Mode.ACTIVE if math.isinf(time) else Mode.DORMANT for time in dormant_times]
    return top_time == len(timed) and forbidden_time == math.inf and modes == [mode for _, mode in row.modes]
