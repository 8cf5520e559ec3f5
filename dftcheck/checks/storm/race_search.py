"""A bounded search for a timing under which dftcheck and Storm fail the top at different times.

Both readings run side by side. An event that is faster in one may also fail in that one alone, so where the search
ends without a difference, the probabilities are equal too.
"""

from collections.abc import Iterable, Iterator, Sequence, Set
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from heapq import heappop, heappush
from itertools import chain, count
from typing import NamedTuple

from dftcheck.checks.storm.races import Race
from dftcheck.checks.storm.stepper import StormStepper
from dftcheck.model.distributions import AT_TIME_ZERO, Onset
from dftcheck.model.graphs import postorder, subsets
from dftcheck.model.tree import Tree
from dftcheck.runtime.budget import Budget
from dftcheck.runtime.errors import OutOfEffort
from dftcheck.semantics.stepper import State, Stepper
from dftcheck.structure.dont_cares import DontCares, Fact, View
from dftcheck.structure.influence import InfluenceGraph, Scope, whole_graph

# What a step costs on top of the size of the tree, in the same unit.
_STEP_OVERHEAD = 30


class Move(NamedTuple):
    """An own failure, and in which readings it happens."""

    event: str
    here: bool = True
    in_storm: bool = True


@dataclass(frozen=True)
class Timing:
    """One course of failures: the `prob` events that fail at time 0, the PDEPs that fire, and the later failures."""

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


class RaceSearch:
    """Runs a tree under dftcheck's semantics and under Storm's, to find out whether a possible race is real.

    The caller sets `budget` before each search, and catches `OutOfEffort`.
    """

    def __init__(self, tree: Tree) -> None:
        self.tree = tree
        self.graph = whole_graph(tree, tree.dependencies_on, Scope.STATEMENTS)
        self.budget = Budget(0)
        self._reference = Stepper(tree)
        # Storm also wakes a spare that it passes over.
        self._dont_cares = cache(lambda roots: DontCares(self._reference, self._part(roots), roots, any_way=True))
        self._storm = StormStepper(tree, self._spend)
        self._constants = tree.with_onset(*AT_TIME_ZERO)
        self._always = tree.with_onset(Onset.ALWAYS)
        self._timed = tree.with_onset(Onset.TIMED)

    def _spend(self) -> None:
        self.budget.spend(len(self.tree.elements) + _STEP_OVERHEAD)

    def _outputs(self, *races: Race) -> tuple[Fact, ...]:
        """What the rest of the tree can see of these races."""
        graph, facts = self.graph, []
        for race in races:
            name = race.element.name
            if name in graph.rivals:
                facts += [Fact("busy", rival) for rival in graph.rivals[name]]
                facts += [Fact("asleep", sleeper) for sleeper in race.sleepers]
            else:
                rules = [rule for rule in graph.restrictions if graph.origins[rule] == name]
                facts += [Fact("read", part) for part in rules or [graph.read_as.get(name, name)]]
        return tuple(facts)

    def _part(self, roots: Iterable[Fact]) -> InfluenceGraph:
        """The subgraph of all that bears on these facts."""
        return self.graph.only(postorder((fact.name for fact in roots), self.graph.influences_on))

    def _cone(self, roots: Iterable[Fact]) -> set[str]:
        """The names of the tree's elements that bear on these facts."""
        return self._part(roots).tree_names

    def local_difference(self, race: Race) -> Run | None:
        """A shortest run that leaves the race's element in different states, whether or not the top notices."""
        self._spend()
        cone = self._cone(outputs := self._outputs(race))
        runs = self._runs(self._starts(cone, cone), outputs, [race], cone, cone)
        return next((run for run, apart in runs if apart), None)

    def top_difference(self, races: Sequence[Race], cluster: Set[str]) -> Run | None:
        """A run in which the top has failed in only one reading. The races are those of one cluster."""
        self._spend()
        cone, top = self._cone(self._outputs(*races)), (Fact("read", self.graph.top),)
        came_apart = False
        # What happens outside the cluster at time 0 can only help a difference to reach the top.
        for chosen_in in (cluster, self._cone(top)):
            for run, apart in self._runs(self._starts(chosen_in, cone), top, races, cone, cluster):
                if self._tops_differ(run):
                    return self._shrunk(run)
                came_apart |= apart
            if not came_apart:
                break
        return None

    def culprit(self, run: Run, races: Sequence[Race]) -> Race:
        """The race at which the two readings first part."""
        self.budget = Budget()  # one replay, which costs no more than finding the run did
        for step in self._replay(run.timing) if len(races) > 1 else ():
            for race in races:
                here, in_storm = (self._view(state, self._outputs(race)) for state in step[1:])
                if here != in_storm:
                    return race
        return races[0]

    def _tops_differ(self, run: Run) -> bool:
        return (self.tree.top in run.here.failed) != (self.tree.top in run.in_storm.failed)

    def _runs(
        self,
        starts: Iterator[Run],
        roots: tuple[Fact, ...],
        races: Sequence[Race],
        cone: Set[str],
        cluster: Set[str],
    ) -> Iterator[tuple[Run, bool]]:
        """Yield each run that the roots can tell from earlier ones, and whether its two readings differ.

        While the readings agree, the search is breadth first and stays in the cluster, preferring events in the cone.
        Once they differ, it is depth first.
        """
        racing = self._racing(cone)
        sites = {gate.name for race in races for gate in self.tree.rivals.get(race.element.name, [race.element])}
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
            elif not here.open.isdisjoint(sites):
                near = [name for name in candidates if name in cone]
                far = [name for name in candidates if name in cluster and name not in cone]
                detours = sum(name not in cone for name in events)
                for rank, names in ((detours, near), (detours + 1, far)):
                    heappush(queue, ((rank, len(events)), next(ticket), self._successors(run, names, racing)))

    def _view(self, state: State, roots: tuple[Fact, ...]) -> View:
        self._spend()
        return self._dont_cares(roots).view(state)

    def _racing(self, cone: Set[str]) -> list[str]:
        """The elements of the cone that Storm fails one by one, in any order: `prob` events and dependents."""
        return [name for name in dict.fromkeys([*self._constants, *self.tree.dependencies_on]) if name in cone]

    def _starts(self, chosen_in: Set[str], cone: Set[str]) -> Iterator[Run]:
        """Yield the runs at time 0, for each choice of the `prob` events and PDEPs that belong to `chosen_in`."""
        constants = [name for name in self._constants if name in chosen_in and name not in self._always]
        draws = [name for name, pdep in self.tree.draws.items() if not chosen_in.isdisjoint(pdep.dependents)]
        racing = self._racing(cone)
        # The choice of all of them goes first, since a race needs its dependencies to act.
        every = (*constants, *draws)
        for chosen in chain([every], filter(every.__ne__, subsets(every))):
            timing = Timing(tuple(filter(chosen.__contains__, constants)), tuple(filter(chosen.__contains__, draws)))
            yield from self._started(timing, racing)

    def _started(self, timing: Timing, racing: Sequence[str]) -> Iterator[Run]:
        """Yield the run at time 0 for each order in which Storm can fail the timing's constants."""
        self._spend()
        here = self._reference.start(timing.constants, timing.draws)
        due = {*self._always, *timing.constants}
        for in_storm, order in self._storm.outcomes(self._reference.pristine(timing.draws), racing, due):
            yield Run(replace(timing, moves=(), order=order), here, in_storm)

    def _successors(self, run: Run, events: Iterable[str], racing: Sequence[str]) -> Iterator[Run]:
        """Yield each run that continues this one with the failure of one of the events."""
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
        factor_here = self._reference.rate_factor(run.here, event) if here else 0
        factor_in_storm = self._reference.rate_factor(run.in_storm, event) if in_storm else 0
        if here and factor_here > factor_in_storm:
            yield Move(event, in_storm=False), here, run.in_storm
        elif in_storm and factor_in_storm > factor_here:
            yield Move(event, here=False), run.here, in_storm

    def _settled(self, past: Timing, move: Move, here: State, in_storm: State, racing: Sequence[str]) -> Iterator[Run]:
        """Yield the run after a move, for each order in which Storm can then fail the dependents."""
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
        """Return a run that still shows the difference, without the failures and draws that it does not need."""
        items: list[Move | str] = [*reversed(run.timing.moves), *run.timing.draws, *run.timing.constants]
        with suppress(OutOfEffort):
            for item in items:
                run = next((step for step in self._replay(_without(run.timing, item)) if self._tops_differ(step)), run)
        return run


def _without(timing: Timing, item: Move | str) -> Timing:
    """Return the timing without this move, `prob` event or draw."""
    return Timing(
        tuple(name for name in timing.constants if name != item),
        tuple(name for name in timing.draws if name != item),
        tuple(move for move in timing.moves if move != item),
        timing.order,
    )
