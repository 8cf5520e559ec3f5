"""From a timing that the solver found to a counterexample that the stepper has confirmed."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from dftcheck.model.distributions import Constant, Onset
from dftcheck.model.terms import ALWAYS
from dftcheck.proof.queries import Timing
from dftcheck.proof.results import Aspect, Counterexample, Exposure, Outcome, Reason
from dftcheck.proof.trees.matching import Label, Side
from dftcheck.proof.trees.pair import Pair
from dftcheck.runtime.errors import InputError, InternalFault
from dftcheck.semantics.failure_times import FailureTimes
from dftcheck.semantics.replay import Run, run
from dftcheck.semantics.stepper import Stepper

# The own failures of one tree, and its draws that succeed, which are at time 0.
Failures = Mapping[Label, int]

# Each try at postponing a failure replays both trees.
_MOST_POSTPONED = 40


def failures_in(side: Side, times: FailureTimes, timing: Timing) -> dict[Label, int]:
    """The time of each event and draw of one tree that fails in the timing, by label."""
    own = {label: times.own[event.name] for label, event in side.events.items()}
    return {label: timing[term] for label, term in own.items() if term in timing}


def confirmed_run(side: Side, failures: Failures) -> Run:
    """The stepper's run of the tree with these failures. Raises `InternalFault` if the tree does not allow them."""
    if (result := _possible_run(side, failures)) is None:
        raise InternalFault(f"the stepper rejects the counterexample in {side.tree.source.path}")
    return result


def _possible_run(side: Side, failures: Failures) -> Run | None:
    """The stepper's run of the tree with these failures, or None if the tree does not allow them."""
    names = {side.events[label].name: time for label, time in failures.items() if label in side.events}
    times = {name: time for name, time in names.items() if name in side.tree.events}
    try:
        return run(side.tree, times, names.keys() - times.keys())
    except InputError:
        return None


def event_times(*failures: Failures) -> dict[str, int]:
    """The times of the basic events among these failures, earliest first. Draws are left out."""
    merged = {label: time for some in failures for label, time in some.items() if isinstance(label, str)}
    return dict(sorted(merged.items(), key=lambda entry: (entry[1], entry[0])))


def witness(pair: Pair, trees: Sequence[FailureTimes], timing: Timing) -> tuple[Reason, Counterexample]:
    """The reason and the counterexample for a timing in which the two tops differ."""
    found = [failures_in(side, times, timing) for side, times in zip(pair.sides, trees, strict=True)]
    # A certain event is a constant in its own tree, and has no variable to say that it has failed.
    for failures, times, side in zip(found, trees, pair.sides, strict=True):
        for label, event in side.events.items():
            if times.own[event.name] == ALWAYS and event.onset is Onset.AT_START:
                failures[label] = 0
    return _Witness(pair, _renumbered(found)).explain()


def _renumbered(runs: Sequence[Mapping[Label, float]]) -> list[dict[Label, int]]:
    """The runs with their times replaced by ranks that are common to all of them. Time 0 stays 0."""
    ranks = {time: rank for rank, time in enumerate(sorted({0, *(time for run in runs for time in run.values())}))}
    return [{label: ranks[time] for label, time in run.items()} for run in runs]


class _Witness:
    """A run of each tree, in which the tops end differently, and the search for what explains that."""

    def __init__(self, pair: Pair, failures: Sequence[Failures]) -> None:
        self.pair, self.sides, self.failures = pair, pair.sides, failures
        self.runs = [confirmed_run(*entry) for entry in zip(self.sides, failures, strict=True)]
        if self.runs[0].failed_since == self.runs[1].failed_since:
            raise InternalFault("on the stepper, both tops fail at the same time in the counterexample")

    def time(self, index: int, label: Label) -> float:
        """When the event fails in the run of tree `index`, or infinity if it does not."""
        certain = self.sides[index].events[label].onset is Onset.ALWAYS
        return 0 if certain else self.failures[index].get(label, math.inf)

    def explain(self) -> tuple[Reason, Counterexample]:
        """The reason why the tops differ, with the counterexample.

        If an event fails at different times in the two runs, its exposure is to blame. Otherwise the reason is timing.
        """
        failing_apart = [label for label in self.pair.shared if self.time(0, label) != self.time(1, label)]
        certain_in_one = [label for label in failing_apart if self.is_certain_in_one_tree(label)]
        if by_chance := [label for label in failing_apart if label not in certain_in_one]:
            return self.exposure(min(by_chance, key=self.first_failure_time), alone=len(by_chance) == 1)
        if certain_in_one and self.outcome_depends_on(certain_in_one):
            culprit = next((label for label in certain_in_one if self.outcome_depends_on([label])), certain_in_one[0])
            return self.exposure(culprit, alone=False)
        left, right = (Outcome(run.failed_since, run) for run in self.runs)
        return Reason.TIMING, Counterexample(event_times(*self.failures), left, right)

    def first_failure_time(self, label: Label) -> float:
        """The earlier of the event's times in the two runs."""
        return min(self.time(0, label), self.time(1, label))

    def is_certain_in_one_tree(self, label: Label) -> bool:
        """Whether the event has always failed in one tree and cannot have in the other."""
        onsets = {side.events[label].onset for side in self.sides}
        never_fails = all(label not in failures for failures in self.failures)
        return Onset.ALWAYS in onsets and Onset.AT_START not in onsets and never_fails

    def outcome_depends_on(self, certain: Iterable[Label]) -> bool:
        """Whether either run ends differently if these events, which are failed from the start, never fail instead."""
        for side, failures, original in zip(self.sides, self.failures, self.runs, strict=True):
            events = [side.events[label] for label in certain]
            working = {event.name: replace(event, distribution=Constant(0)) for event in events}
            tree = replace(side.tree, events={**side.tree.events, **working})
            changed = _possible_run(replace(side, tree=tree), failures)
            if changed is None or changed.failed_since != original.failed_since:
                return True
        return False

    def exposure(self, label: Label, *, alone: bool) -> tuple[Reason, Counterexample]:
        """The reason and the counterexample that blame this event's figures, dormancy or blocking.

        `alone` says that no other event fails apart in the two runs.
        """
        if aspect := self.pair.likeness.unlike.get(label):
            return self.report(Reason.PARAMETER, label, {}, aspect)
        witness = self.postponed(label) if alone else self
        if (lead_up := witness.lead_up(label)) is None:
            raise InternalFault("on the stepper, the event in the counterexample has the same exposure in both trees")
        ours, theirs = (_exposure(side, lead_up, label) for side in self.sides)
        if self.pair.tolerance.of_rate_factor(ours.dorm) == self.pair.tolerance.of_rate_factor(theirs.dorm):
            return witness.report(Reason.RESTRICTION, label, lead_up)
        if ours.dorm is None or theirs.dorm is None:
            return witness.report(Reason.ACTIVATION, label, lead_up)
        return witness.report(Reason.PARAMETER, label, lead_up, Aspect.DORM)

    def lead_up(self, label: Label) -> Failures | None:
        """The fewest first failures of the runs after which the event's exposure differs between the trees.

        Returns None if its exposure is the same in both until it fails.
        """
        common = {**self.failures[0], **self.failures[1]}
        for end in sorted({0, *(time for time in common.values() if time < self.first_failure_time(label))}):
            first = {other: time for other, time in common.items() if time <= end}
            if len({self.pair.tolerance.of_exposure(_exposure(side, first, label)) for side in self.sides}) > 1:
                return first
        return None

    def postponed(self, label: Label) -> _Witness:
        """A witness in which the failures that only show why the event matters come after it.

        The failures before the event are then all needed to make its exposure differ.
        """
        witness = self
        for other in list(self.lead_up(label) or ())[:_MOST_POSTPONED]:
            later = witness.first_failure_time(label) + 0.5
            moved = _renumbered([{**run, other: later} if run.get(other) else run for run in witness.failures])
            runs = [_possible_run(*entry) for entry in zip(self.sides, moved, strict=True)]
            if runs[0] and runs[1] and runs[0].failed_since != runs[1].failed_since:
                candidate = _Witness(self.pair, moved)
                witness = witness if candidate.lead_up(label) is None else candidate
        return witness

    def report(
        self, reason: Reason, label: Label, lead_up: Failures, aspect: Aspect | None = None
    ) -> tuple[Reason, Counterexample]:
        """The reason, with a counterexample that shows the event's exposure in each tree after `lead_up`."""

        def outcome(index: int) -> Outcome:
            short, now = confirmed_run(self.sides[index], lead_up), _exposure(self.sides[index], lead_up, label)
            exposure = replace(self.pair.likeness.figures(index, label), dorm=now.dorm, blocked_by=now.blocked_by)
            return Outcome(short.failed_since, short, exposure, self.runs[index])

        name = label if isinstance(label, str) else self.sides[0].events[label].name
        return reason, Counterexample(event_times(lead_up), outcome(0), outcome(1), name, aspect)


def _exposure(side: Side, failures: Failures, label: Label) -> Exposure:
    """The event's distribution, and whether it is dormant or blocked, after these failures."""
    event = side.events[label]
    if event.onset is not Onset.TIMED:
        return Exposure(event.distribution)
    state = confirmed_run(side, failures).final
    blockers = Stepper(side.tree).blockers(state, event.name)
    dorm = event.dorm if event.name in state.dormant else None
    return Exposure(event.distribution, dorm, blockers[0].name if blockers else None)
