"""A bounded search for a timing under which dftcheck and Storm fail the top at different times.

Both readings run side by side. An event that is faster in one may also fail in that one alone, so where the search
ends without a difference, the probabilities are equal too.
"""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator, Sequence, Set
from contextlib import suppress
from dataclasses import dataclass, replace
from heapq import heappop, heappush
from itertools import combinations, count
from typing import NamedTuple

from dftcheck.checks.influence import Factor, Influence, View, claims, waking
from dftcheck.checks.races import Race, failed_at_start
from dftcheck.checks.storm_stepper import StormStepper
from dftcheck.limits import check_time
from dftcheck.model.elements import Onset
from dftcheck.model.tree import Tree
from dftcheck.semantics.stepper import State, Stepper

# What a step costs on top of the size of the tree, in the same unit.
_STEP_OVERHEAD = 30


class Move(NamedTuple):
    """An own failure, and in which readings it happens."""

    event: str
    here: bool = True
    in_storm: bool = True


@dataclass(frozen=True)
class Timing:
    constants: tuple[str, ...] = ()
    draws: tuple[str, ...] = ()
    moves: tuple[Move, ...] = ()
    # The order that Storm picks for dependents.
    order: tuple[str, ...] = ()


class Run(NamedTuple):
    """Where a timing leads in each reading."""

    timing: Timing
    here: State
    in_storm: State


class OutOfEffort(Exception):
    """The search has used up its allowance of steps."""


class RaceSearch:
    def __init__(self, tree: Tree) -> None:
        self.tree = tree
        self.influence = Influence(tree)
        # Counted in steps, not seconds, so that the same input gives the same warnings.
        self.effort = 0
        self._reference = Stepper(tree)
        self._storm = StormStepper(tree, self._spend)
        self._constants = failed_at_start(tree)
        self._always = [name for name in self._constants if tree.events[name].onset is Onset.ALWAYS]
        self._timed = [name for name, event in tree.events.items() if event.onset is Onset.TIMED]

    def _spend(self) -> None:
        check_time()
        self.effort -= len(self.tree.elements) + _STEP_OVERHEAD
        if self.effort < 0:
            raise OutOfEffort

    def outputs(self, race: Race) -> list[Factor]:
        """What the rest of the tree can see of a race."""
        name = race.element.name
        return [claims(self.tree, name), *map(waking, race.sleepers)] if name in self.tree.rivals else [name]

    def local_difference(self, race: Race) -> Run | None:
        """A shortest run that leaves the race's element in different states, whether or not the top notices."""
        self._spend()
        outputs = self.outputs(race)
        cone = self.influence.behind(outputs)
        runs = self._runs(self._starts(cone, cone), outputs, outputs, cone, cone)
        return next((run for run, apart in runs if apart), None)

    def top_difference(self, races: Sequence[Race], cluster: Set[Factor]) -> Run | None:
        """A run in which the top has failed in only one reading. The races are those of one cluster."""
        self._spend()
        outputs = [output for race in races for output in self.outputs(race)]
        cone = self.influence.behind(outputs)
        came_apart = False
        # What happens outside the cluster at time 0 can only help a difference to reach the top.
        for chosen_in in (cluster, self.influence.behind([self.tree.top])):
            for run, apart in self._runs(self._starts(chosen_in, cone), [self.tree.top], outputs, cone, cluster):
                if self._tops_differ(run):
                    return self._shrunk(run)
                came_apart |= apart
            if not came_apart:
                break
        return None

    def culprit(self, run: Run, races: Sequence[Race]) -> Race:
        """The race at which the two readings first part."""
        self.effort = sys.maxsize  # one replay, which costs no more than finding the run did
        for step in self._replay(run.timing) if len(races) > 1 else ():
            for race in races:
                here, in_storm = (self.influence.view(state, self.outputs(race)) for state in step[1:])
                if here != in_storm:
                    return race
        return races[0]

    def _tops_differ(self, run: Run) -> bool:
        return (self.tree.top in run.here.failed) != (self.tree.top in run.in_storm.failed)

    def _runs(
        self,
        starts: Iterator[Run],
        roots: Sequence[Factor],
        outputs: Sequence[Factor],
        cone: Set[Factor],
        cluster: Set[Factor],
    ) -> Iterator[tuple[Run, bool]]:
        """Each run that the roots can tell from the others, and whether its two readings have come apart.

        Until they do, the search is breadth first and stays in the cluster, near the cone. Then it is depth first.
        """
        racing = self._racing(cone)
        ticket = count()
        queue = [((0, 0), next(ticket), starts)]
        seen = set()
        while queue:
            if (run := next(queue[0][2], None)) is None:
                heappop(queue)
                continue
            here = self._view(run.here, roots)
            in_storm = here if run.in_storm == run.here else self._view(run.in_storm, roots)
            events = [move.event for move in run.timing.moves]
            apart = here != in_storm
            if (here.key, in_storm.key) in seen or not (apart or cluster >= set(events)):
                continue
            seen.add((here.key, in_storm.key))
            yield run, apart
            candidates = [name for name in self._timed if name in here.open or name in in_storm.open]
            if apart:
                heappush(queue, ((-1, -len(events)), next(ticket), self._successors(run, candidates, racing)))
            elif not here.open.isdisjoint(outputs):
                near = [name for name in candidates if name in cone]
                far = [name for name in candidates if name in cluster and name not in cone]
                detours = sum(name not in cone for name in events)
                for rank, names in ((detours, near), (detours + 1, far)):
                    heappush(queue, ((rank, len(events)), next(ticket), self._successors(run, names, racing)))

    def _view(self, state: State, roots: Sequence[Factor]) -> View:
        self._spend()
        return self.influence.view(state, roots)

    def _racing(self, cone: Set[Factor]) -> list[str]:
        return [name for name in dict.fromkeys([*self._constants, *self.tree.dependencies_on]) if name in cone]

    def _starts(self, chosen_in: Set[Factor], cone: Set[Factor]) -> Iterator[Run]:
        constants = [name for name in self._constants if name in chosen_in and name not in self._always]
        draws = [d.name for d in self.tree.dependencies if d.has_draw and not chosen_in.isdisjoint(d.dependents)]
        racing = self._racing(cone)
        for chosen in _subsets([*constants, *draws]):
            timing = Timing(tuple(filter(chosen.__contains__, constants)), tuple(filter(chosen.__contains__, draws)))
            yield from self._started(timing, racing)

    def _started(self, timing: Timing, racing: Sequence[str]) -> Iterator[Run]:
        self._spend()
        here = self._reference.start(timing.constants, timing.draws)
        due = {*self._always, *timing.constants}
        for in_storm, order in self._storm.outcomes(self._reference.pristine(timing.draws), racing, due):
            yield Run(replace(timing, moves=(), order=order), here, in_storm)

    def _successors(self, run: Run, events: Iterable[str], racing: Sequence[str]) -> Iterator[Run]:
        for event in events:
            for move, here, in_storm in self._moves(run, event):
                yield from self._settled(run.timing, move, here, in_storm, racing)

    def _moves(self, run: Run, event: str) -> Iterator[tuple[Move, State, State]]:
        """The ways that the event can fail next, with the states before Storm's dependents follow."""
        self._spend()
        here, in_storm = self._reference.step(run.here, event), self._storm.step(run.in_storm, event)
        if here and in_storm:
            yield Move(event), here, in_storm
        if here and in_storm and (event in run.here.failed or event in run.in_storm.failed):
            return
        pace_here = self._reference.pace(run.here, event) if here else 0
        pace_in_storm = self._reference.pace(run.in_storm, event) if in_storm else 0
        if here and pace_here > pace_in_storm:
            yield Move(event, in_storm=False), here, run.in_storm
        elif in_storm and pace_in_storm > pace_here:
            yield Move(event, here=False), run.here, in_storm

    def _settled(self, past: Timing, move: Move, here: State, in_storm: State, racing: Sequence[str]) -> Iterator[Run]:
        for settled, order in self._storm.outcomes(in_storm, racing):
            yield Run(replace(past, moves=(*past.moves, move), order=past.order + order), here, settled)

    def _replay(self, timing: Timing) -> Iterator[Run]:
        """The run after each instant, for as long as the moves are possible."""
        yield (run := next(self._started(timing, timing.order)))
        for move in timing.moves:
            step = next((step for step in self._moves(run, move.event) if step[0] == move), None)
            if step is None:
                return
            yield (run := next(self._settled(run.timing, *step, timing.order)))

    def _shrunk(self, run: Run) -> Run:
        """Drop whatever the difference does not need, as far as the effort goes."""
        items: list[Move | str] = [*reversed(run.timing.moves), *run.timing.draws, *run.timing.constants]
        with suppress(OutOfEffort):
            for item in items:
                run = next((step for step in self._replay(_without(run.timing, item)) if self._tops_differ(step)), run)
        return run


def _without(timing: Timing, item: Move | str) -> Timing:
    return Timing(
        tuple(name for name in timing.constants if name != item),
        tuple(name for name in timing.draws if name != item),
        tuple(move for move in timing.moves if move != item),
        timing.order,
    )


def _subsets(names: Sequence[str]) -> Iterator[set[str]]:
    """Lazily, the whole first, since a race needs its dependencies to act, and then the smallest first."""
    yield set(names)
    for size in range(len(names)):
        yield from map(set, combinations(names, size))
