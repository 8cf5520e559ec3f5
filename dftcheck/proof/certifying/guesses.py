"""Guesses at the runs that `safer` needs, from the prover's timings. That is much quicker than a search for each."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cache, cached_property

from dftcheck.certificate.circuit import TRUE, Circuit, Literal
from dftcheck.certificate.coupling import SIDES
from dftcheck.certificate.parts import Part
from dftcheck.model.terms import NEVER
from dftcheck.proof.certifying.induction import Run
from dftcheck.proof.queries import Query, Space, Timing
from dftcheck.proof.search import Search
from dftcheck.semantics.failure_times import FailureTimes, failure_times
from dftcheck.semantics.stepper import Stepper

# The events that fail, each with its rank in time. 0 is time 0.
Ranks = Mapping[str, int]

# Each timing serves for many events, so only a few are asked for before the guesses are tried.
_TIMINGS_AT_ONCE = 12


class Guesser:
    """Proposes runs for the questions of a `safer` claim about one top. The caller checks whether each works."""

    def __init__(self, part: Part) -> None:
        self.trees, self.labels = part.trees, part.labels
        self.space = Space()
        self.search = Search(self.space)
        self.asked: set[Literal] = set()

    @cached_property
    def times(self) -> list[FailureTimes]:
        """The failure times of the old tree and of the new one, for the case that no PDEP's draw succeeds."""
        variable = cache(self.space.own_failure)
        owns = (
            {name: variable(labels[name], event.onset) for name, event in tree.events.items()}
            | dict.fromkeys(tree.draws, NEVER)
            for tree, labels in zip(self.trees, self.labels, strict=True)
        )
        return [failure_times(self.space.terms, tree, own) for tree, own in zip(self.trees, owns, strict=True)]

    def __call__(self, circuit: Circuit, starts: Sequence[Literal]) -> list[tuple[Literal, Run]] | None:
        """Candidate runs for these starts, each with its start, or None once there is nothing more to try.

        The start TRUE asks for a run in which the old top fails first. Any other start is a latch that names an event,
        and asks for a run in which that event matters.
        """
        untried = [start for start in starts if start not in self.asked]
        if not untried or not self.trees or any(tree.negates for tree in self.trees):
            return None
        if untried == [TRUE]:
            self.asked.add(TRUE)
            return [(TRUE, self._run_of_timing(circuit, timing)) for timing in self.later_timing]
        start_of = {str(tuple(circuit.nodes[start])[-1]): start for start in starts}
        event_of = {start: event for event, start in start_of.items()}
        evenly_spread_sample = untried[:: len(untried) // _TIMINGS_AT_ONCE + 1]
        guesses = []
        for start in evenly_spread_sample:
            self.asked.add(start)
            ranks = self._timing_that_needs(event_of[start])
            guesses += [(start_of[event], run) for event, run in self._runs(circuit, ranks, start_of)]
        return guesses

    @cached_property
    def later_timing(self) -> list[Timing]:
        """A list with one timing in which the old top fails before the new one, or an empty list if none is found."""
        if any(tree.negates for tree in self.trees):
            return []
        old, new = self.times
        timing = self.search.answer(Query(old.top, new.top, (*old.forbidden, *new.forbidden), left_first=True))
        return [] if timing is None else [timing]

    def _run_of_timing(self, circuit: Circuit, timing: Timing) -> Run:
        """The run of the coupled trees that plays out a timing in which the old top fails first."""
        # For each rank in time, the names of the circuit's inputs that are true in that step.
        steps: dict[int, list[tuple[str, ...]]] = {0: []}
        for side, times in zip(SIDES, self.times, strict=True):
            for name, variable in times.own.items():
                rank = timing.get(variable)
                if rank == 0:
                    steps[0].append(("drawn", side, name))
                elif rank is not None and (side == "left" or rank not in steps):  # a shared event is chosen only once
                    steps.setdefault(rank, []).append(("chosen", side, name))
        both_move = [("moves", side) for side in SIDES]
        return [_inputs(circuit, *steps[rank], *both_move) for rank in sorted(steps)]

    def _timing_that_needs(self, event: str) -> Ranks:
        """A minimal timing of the new tree whose top would fail at another time without the event. Empty if none."""
        times = self.times[1]
        if times.own[event] <= NEVER:
            return {}
        without = self.space.terms.substituted([times.top], {times.own[event]: NEVER})[0]
        timing = self.search.answer(Query(times.top, without, times.forbidden)) or {}
        return {name: timing[term] for name, term in times.own.items() if term in timing}

    @cached_property
    def rivals(self) -> Mapping[str, set[str]]:
        """For each event of the new tree, the other events that are below the same restriction."""
        tree, rivals = self.trees[1], dict[str, set[str]]()
        for restriction in tree.restrictions:
            events = tree.below(restriction.inputs) & tree.events.keys()
            for name in events:
                rivals.setdefault(name, set()).update(events - {name})
        return rivals

    def _runs(self, circuit: Circuit, ranks: Ranks, wanted: Collection[str]) -> Iterator[tuple[str, Run]]:
        """Candidate runs, made from one timing, that show a `wanted` event to matter.

        There is one for each event of the timing, each sibling that could take its place, and each event that could
        block or enable one of them.
        """
        tree, seen = self.trees[1], set()
        for member in ranks:
            siblings = (name for parent in tree.parents[member] for name in tree.inputs_of(parent) if name not in ranks)
            for event in (name for name in (member, *siblings) if name in wanted and name not in seen):
                seen.add(event)
                swapped = {event if name == member else name: rank for name, rank in ranks.items()}
                yield event, self._run(circuit, swapped, event)
        for event in (name for name in wanted if not self.rivals.get(name, set()).isdisjoint(ranks)):
            yield event, self._run(circuit, {event: 0.5, **ranks}, event)

    @cached_property
    def stepper(self) -> Stepper:
        return Stepper(self.trees[1])

    def _run(self, circuit: Circuit, ranks: Mapping[str, float], left_only: str) -> Run:
        """The run in which the events fail in both copies of the new tree, and `left_only` in the left copy alone.

        An event that can fail in only one copy is first set free, by a step of its own.
        """
        at_time_zero = [event for event, rank in ranks.items() if rank == 0]
        at_start = {"left": at_time_zero, "right": [event for event in at_time_zero if event != left_only]}
        states = {side: self.stepper.start(at_start[side]) for side in SIDES}
        run = [_inputs(circuit, *(("drawn", side, event) for side in SIDES for event in at_start[side]))]
        for event in sorted((event for event in ranks if ranks[event]), key=ranks.__getitem__):
            sides = SIDES[:1] if event == left_only else SIDES
            moved = {side: after for side in sides if (after := self.stepper.step(states[side], event))}
            states |= moved
            if len(moved) < len(sides):
                run.append(_inputs(circuit, ("chosen", "left", event)))
            run.append(_inputs(circuit, ("chosen", "left", event), *(("moves", side) for side in moved)))
        return run


def _inputs(circuit: Circuit, *names: tuple[str, ...]) -> list[Literal]:
    """The circuit's inputs of these names, leaving out any that it does not have."""
    return [circuit.numbers[leaf] for name in names if (leaf := ("input", *name)) in circuit.numbers]
