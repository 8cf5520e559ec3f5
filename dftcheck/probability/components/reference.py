"""One chain for a whole tree that recovers, straight from the reference stepper. It is the cross-check for the rest."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from dftcheck.model.elements import Gate, GateKind, Inspection
from dftcheck.model.graphs import subsets
from dftcheck.model.tree import Tree
from dftcheck.probability.components.behaviours import Markov
from dftcheck.probability.components.building import Component, Equipment
from dftcheck.probability.components.cluster_chains import check_plain
from dftcheck.probability.markov.chain import Ctmc, transitions_of
from dftcheck.probability.markov.schedules import Calendar, Schedule, schedule_of
from dftcheck.probability.settings import StateLimit
from dftcheck.probability.statespace.stepped import has_room, start_states
from dftcheck.semantics.stepper import State, Stepper


class _Position(NamedTuple):
    state: State
    # The phases that each event has completed, then the phase of each inspection with Erlang times.
    phases: tuple[int, ...]
    # The events whose repair a visit has started.
    in_repair: frozenset[str]


_Branches = Iterator[tuple[float, _Position]]


class _Rules:
    def __init__(self, tree: Tree) -> None:
        self._tree, self.stepper = tree, Stepper(tree)
        self._laws = {name: law for name, event in tree.events.items() if (law := event.erlang)}
        self._random = [inspection for inspection in tree.inspections if inspection.period is None]
        self.names = [*self._laws, *(inspection.name for inspection in self._random)]

    def _with(self, position: _Position, phases: dict[str, int]) -> _Position:
        return position._replace(phases=tuple(map(phases.get, self.names, position.phases)))

    def _renewed(self, position: _Position, events: Sequence[str], draws: Iterable[str] | None = None) -> _Position:
        state = self.stepper.renew(position.state, events, draws)
        return self._with(
            _Position(state, position.phases, position.in_repair.difference(events)), dict.fromkeys(events, 0)
        )

    def visited(self, position: _Position, inspections: Sequence[Inspection]) -> _Branches:
        tree, passed = self._tree, dict(zip(self.names, position.phases, strict=True))
        listed = [
            tree.events[n] for n, its in tree.inspections_of.items() if n in self._laws and {*its} & {*inspections}
        ]
        worn = [event for event in listed if passed[event.name] >= (event.interval or self._laws[event.name].phases)]
        position = position._replace(in_repair=position.in_repair.union(event.name for event in worn if event.repair))
        clusters = [cluster for cluster in self.stepper.clusters if cluster.inspection in inspections]
        renewed = [event.name for event in worn if not event.repair] + [name for c in clusters for name in c.events]
        drawing = sorted(name for cluster in clusters for name in cluster.draws)
        for drawn in subsets(drawing):
            chances = (p if name in drawn else 1 - p for name in drawing for p in [tree.draws[name].probability])
            yield (
                math.prod(chances),
                self._renewed(position, renewed, position.state.draws.difference(drawing).union(drawn)),
            )

    def moves(self, position: _Position) -> _Branches:
        state, passed = position.state, dict(zip(self.names, position.phases, strict=True))
        for name, law in self._laws.items():
            rate = law.rate * self.stepper.pace(state, name) if passed[name] < law.phases else 0
            if rate and (after := state if passed[name] + 1 < law.phases else self.stepper.step(state, name)):
                yield rate, self._with(position._replace(state=after), {name: passed[name] + 1})
            is_due = name in position.in_repair if name in self._tree.inspections_of else passed[name] == law.phases
            if is_due and (rate := self._tree.events[name].repair):
                yield rate, self._renewed(position, [name])
        for inspection in self._random:
            phase = (passed[inspection.name] + 1) % inspection.phases
            later = self._with(position, {inspection.name: phase})
            for chance, target in [(1.0, later)] if phase else self.visited(later, [inspection]):
                yield inspection.rate * chance, target


def plain_equipment(tree: Tree, limit: StateLimit) -> Equipment:
    """The whole tree as one component. Every event must be exponential, Erlang or constant."""
    check_plain(tree)
    rules, calendar = _Rules(tree), Calendar(map(schedule_of, tree.inspections))
    instants: dict[tuple[Schedule, ...], list[Inspection]] = {
        tick.clocks: [inspection for inspection in tree.inspections if schedule_of(inspection) in tick.clocks]
        for tick in chain(calendar.before_origin(), calendar.in_cycle())
    }
    numbers: dict[_Position, int] = {}
    found: list[_Position] = []

    def numbered(source: int, branches: _Branches) -> Iterator[tuple[int, int, float]]:
        for weight, position in branches:
            if numbers.setdefault(position, len(found)) == len(found):
                found.append(position)
                if not has_room(tree, len(found), lambda *size: limit.allows(tree.top, *size)):
                    raise limit.exceeded("the plain chain", len(found))
            yield source, numbers[position], weight

    fresh = (0,) * len(rules.names)
    starts = transitions_of(
        numbered(0, ((p, _Position(state, fresh, frozenset())) for p, state in start_states(rules.stepper)))
    )
    moves: list[tuple[int, int, float]] = []
    jumps: dict[tuple[Schedule, ...], list[tuple[int, int, float]]] = {clocks: [] for clocks in instants}
    for source, position in enumerate(found):
        moves += (move for move in numbered(source, rules.moves(position)) if move[1] != source)
        for clocks, inspections in instants.items():
            jumps[clocks] += numbered(source, rules.visited(position, inspections))
    process = Ctmc(
        [int(tree.top in position.state.failed) for position in found],
        np.bincount(starts.targets, starts.weights, len(found)).astype(float),
        transitions_of(moves),
        {clocks: transitions_of(jump) for clocks, jump in jumps.items()},
    )
    top = Gate(f"{tree.top}′", GateKind.OR, (tree.top,))
    return Equipment(
        top.name,
        {top.name: top},
        [Component((tree.top,), Markov(process, effort=limit.solving_effort))],
        visits_harm=True,
    )
