"""Many runs of a tree side by side, one in each lane. A step takes every run to its own next change, or to a stop.

Importance sampling multiplies a rate by a speed θ. That makes a path exp((1 − θ) · hazard) times as likely for each
wait, and θ times for each move (Heidelberger 1995). The runs report these ratios to their `Mixture`, whose weights make
every mean what it would be at the true rates.
"""

import numpy as np

from dftcheck.probability.components import ageing
from dftcheck.probability.markov.arrays import Vector
from dftcheck.probability.markov.chain import Indices
from dftcheck.probability.markov.schedules import Schedule
from dftcheck.probability.simulation.mixture import Mixture
from dftcheck.probability.simulation.tables import Choice, ClusterGroup, Tables
from dftcheck.probability.statespace.repaired_gates import RepairedGates
from dftcheck.probability.statespace.successors import Planes
from dftcheck.probability.static.lanes import Flags, flags_of, plane_of

_NO_MOVE = -1


class Runs:
    """The present state of a batch of runs. Arrays have a column for each lane, and most a row for each event."""

    def __init__(
        self,
        tables: Tables,
        lanes: int,
        rng: np.random.Generator,
        mixture: Mixture | None = None,
        evenness: Vector | None = None,
    ) -> None:
        """Start `lanes` runs at time 0. Weighted runs have a `mixture`, and an `evenness` as in `_draw`."""
        self._tables, self._rng, self.mixture = tables, rng, mixture
        self.now = np.zeros(lanes)
        as_new = np.repeat(tables.new_states[:, None], lanes, axis=1)
        self.states = self._draw(tables.start, as_new, np.arange(lanes), evenness)
        # A row for each Weibull or log-normal event.
        self.ages = np.zeros((len(tables.ageing), lanes))
        self._age_row = np.full(len(tables.events), -1)
        self._age_row[list(tables.ageing)] = range(len(tables.ageing))
        # Where a restriction has stopped an event's failure, and nothing has changed since.
        self._blocked = np.zeros(self.states.shape, dtype=bool)
        # For each inspection with Erlang times, the phases that have passed since its last visit.
        self.visit_phases = np.zeros((len(tables.random_visits), lanes), dtype=np.intp)
        # The state of the dynamic gates, for each group of clusters.
        self.planes = [self._starting_planes(group) for group in tables.cluster_groups]

    def __len__(self) -> int:
        return len(self.now)

    def _draw(self, choice: Choice, states: Indices, lanes: Indices, evenness: Vector | None) -> Indices:
        """The random successors of `states`, which have a column for each of `lanes`.

        In weighted runs, `evenness` says how far each strategy makes all successors equally likely.
        """
        if self.mixture is None or evenness is None or not choice.random_states:
            return choice.draw(states, self._rng)[0]
        successors, even_ratios = choice.draw(states, self._rng, self.mixture.followed(evenness, lanes))
        self.mixture.record(np.log(1 - evenness + evenness * even_ratios).sum(axis=1), lanes)
        return successors

    def _evenness(self, choice: Choice, lanes: Indices, spacing: float | Vector) -> Vector | None:
        """Each strategy's evenness for a draw that recurs every `spacing` time units; None in plain runs."""
        if self.mixture is None or not choice.random_states:
            return None
        return self.mixture.evenness(lanes, self.now[lanes], spacing, choice.random_states)

    def _failed_plane(self, row: int) -> int:
        """The lanes in which the event in this row has had its own failure, a bit each."""
        return plane_of(self._tables.failed[self.states[row]])

    def _starting_planes(self, group: ClusterGroup) -> Planes:
        """The dynamic gates of a group as they start, with its `prob` events as they are now."""
        constants = [name for name, event in group.graph.events.items() if event.chance]
        failed = {name: self._failed_plane(self._tables.row_of[name]) for name in constants}
        return group.successors.start(failed, (1 << len(self)) - 1)

    def settle_repaired_gates(self) -> None:
        """Let the gates that are repaired event by event follow their events. Call it once after each instant."""
        for group, planes in zip(self._tables.cluster_groups, self.planes, strict=True):
            if isinstance(group.successors, RepairedGates):
                own = {name: self._failed_plane(self._tables.row_of[name]) for name in group.graph.events}
                group.successors.settle(planes, own, (1 << len(self)) - 1)

    def top_failed(self) -> Flags:
        """Whether the top is failed now, in each run."""
        inputs = {name: self._failed_plane(row) for name, row in self._tables.static_rows.items()}
        for group, planes in zip(self._tables.cluster_groups, self.planes, strict=True):
            inputs |= {name: planes.failed[name] for name in group.outputs}
        return self._tables.top.failed(inputs, len(self))

    def keep(self, kept: Flags) -> None:
        """Drop every run that is not flagged in `kept`."""
        for index, (group, planes) in enumerate(zip(self._tables.cluster_groups, self.planes, strict=True)):
            bits = [plane_of(flags_of(plane, len(self))[kept]) if plane else 0 for plane in planes.in_order()]
            self.planes[index] = Planes(group.successors.slots, bits)
        self.states, self.ages = self.states.compress(kept, axis=1), self.ages.compress(kept, axis=1)
        self._blocked, self.visit_phases = self._blocked.compress(kept, axis=1), self.visit_phases[:, kept]
        self.now = self.now[kept]
        if self.mixture:
            self.mixture.keep(kept)

    def dormancy_factors(self) -> Vector:
        """The factor on each event's wear in each run: its `dorm` while it is dormant, and otherwise 1."""
        factors = np.ones(self.states.shape)
        for planes in self.planes:
            for name, dormant in planes.dormant.items():
                if dormant and (row := self._tables.row_of.get(name)) is not None:
                    factors[row, flags_of(dormant, len(self))] = self._tables.events[row].dorm
        return factors

    def repair_rates(self) -> Vector:
        """The rate at which a repair ends now, for each event that has a repair, in each run."""
        return self._tables.repair.totals[self.states[self._tables.repaired_rows]]

    def step(self, stops: Vector, speeds: Vector | None) -> Flags:
        """Take each run to its next move, or to its time in `stops` if that comes first. Returns which runs stopped.

        Moves are numbered: the wear of each event, then the repair of each that has one, then the next phase of each
        random inspection. In weighted runs, `speeds` has each strategy's factor on the rate of each move.
        """
        tables, ageing_rows, dormancy = self._tables, list(self._tables.ageing), self.dormancy_factors()
        wear = tables.wear_rates[self.states] * dormancy * ~self._blocked
        is_ageing = wear[ageing_rows] > 0
        wear[ageing_rows] = 0
        visits = np.repeat([visits.rate for visits in tables.random_visits], len(self)).reshape(-1, len(self))
        rates = np.vstack([wear, self.repair_rates(), visits])
        own_speeds = self.mixture.followed(speeds) if self.mixture and speeds is not None else None

        waits, moves = self._first_exponential_move(rates if own_speeds is None else rates * own_speeds)
        hazards_before = self._ageing_hazards()
        for place, (row, law) in enumerate(tables.ageing.items()):
            lanes = np.flatnonzero(is_ageing[place])
            to_come = self._rng.standard_exponential(len(lanes)) / (1 if own_speeds is None else own_speeds[row, lanes])
            age_at_failure = ageing.age_at(law, hazards_before[place, lanes] + to_come)
            own_waits = np.maximum(age_at_failure - self.ages[place, lanes], 0) / dormancy[row, lanes]
            is_first = own_waits < waits[lanes]
            waits[lanes[is_first]], moves[lanes[is_first]] = own_waits[is_first], row

        stopped: Flags = waits >= stops - self.now
        waits = np.nan_to_num(np.where(stopped, stops - self.now, waits), posinf=0)
        self.now = np.where(stopped, stops, self.now + waits)
        self.ages += dormancy[ageing_rows] * waits
        moves[stopped] = _NO_MOVE
        if self.mixture and speeds is not None:
            hazards = rates * waits
            hazards[ageing_rows] = (self._ageing_hazards() - hazards_before) * is_ageing
            moved = np.flatnonzero(~stopped)
            self.mixture.record(np.einsum("smr,mr->sr", 1 - speeds, hazards))
            self.mixture.record(np.log(speeds[:, moves[moved], moved]), moved)
        self._make_moves(moves)
        return stopped

    def _first_exponential_move(self, rates: Vector) -> tuple[Vector, Indices]:
        """Race the moves, which have a row of `rates` each. Returns each run's wait, and the move that ends it."""
        running_totals = np.cumsum(rates, axis=0)
        with np.errstate(divide="ignore", over="ignore"):
            waits = (self._rng.standard_exponential(len(self)) + 1e-300) / running_totals[-1]
        moves = (running_totals[:-1] <= self._rng.random(len(self)) * running_totals[-1]).sum(axis=0)
        return waits, moves

    def _ageing_hazards(self) -> Vector:
        """The cumulative hazard of each Weibull or log-normal event at its present age."""
        laws = self._tables.ageing.values()
        hazards = [ageing.hazard(law, ages) for law, ages in zip(laws, self.ages, strict=True)]
        return np.array(hazards).reshape(self.ages.shape)

    def _make_moves(self, moves: Indices) -> None:
        """Change the state of each run by its move, numbered as in `step`."""
        tables, first_repair = self._tables, len(self.states)
        first_visit = first_repair + len(tables.repaired_rows)
        worn = np.flatnonzero((moves != _NO_MOVE) & (moves < first_repair))
        self.states[moves[worn], worn] += 1
        for index in range(len(self.planes)):
            self._spread_failures(index, moves)
        repaired = np.flatnonzero((moves >= first_repair) & (moves < first_visit))
        if len(repaired):
            self._end_repairs(tables.repaired_rows[moves[repaired] - first_repair], repaired)
        for index, visits in enumerate(tables.random_visits):
            passes_phase = moves == first_visit + index
            self.visit_phases[index] = (self.visit_phases[index] + passes_phase) % visits.phases
            self.visit(visits, passes_phase & (self.visit_phases[index] == 0))

    def _end_repairs(self, rows: Indices, lanes: Indices) -> None:
        """End one repair in each of `lanes`: that of the event in the matching entry of `rows`."""
        repair = self._tables.repair
        evenness = self._evenness(repair, lanes, self._tables.test_periods[rows])
        self.states[rows, lanes] = self._draw(repair, self.states[rows, lanes][None], lanes, evenness)[0]
        age_rows = self._age_row[rows]
        self.ages[age_rows[age_rows >= 0], lanes[age_rows >= 0]] = 0

    def _spread_failures(self, index: int, moves: Indices) -> None:
        """Pass the failures among `moves` through cluster group `index`. One that breaks a restriction is undone."""
        group, planes = self._tables.cluster_groups[index], self.planes[index]
        if isinstance(group.successors, RepairedGates):
            return
        failing = {}
        for name in group.graph.events:
            row = self._tables.row_of[name]
            if (worn := plane_of(moves == row)) and (failed := worn & self._failed_plane(row)):
                failing[name] = failed
        if not failing:
            return
        before = planes.in_order()
        blocked = group.successors.step(planes, failing)
        if group.graph.restrictions:
            # A failure that takes place may lift what blocked the others.
            self._blocked[:, flags_of(sum(failing.values()) & ~blocked, len(self))] = False
            lanes = np.flatnonzero(flags_of(blocked, len(self)))
            self.states[moves[lanes], lanes] -= 1
            self._blocked[moves[lanes], lanes] = True
            self._overwrite_planes(index, before, blocked)

    def _overwrite_planes(self, index: int, planes: list[int], lanes: int) -> None:
        """Give cluster group `index` the state in `planes`, in the lanes whose bits are set in `lanes`."""
        pairs = zip(self.planes[index].in_order(), planes, strict=True)
        mixed = [(present & ~lanes) | (new & lanes) for present, new in pairs]
        self.planes[index] = Planes(self._tables.cluster_groups[index].successors.slots, mixed)

    def are_unchanged_by(self, schedule: Schedule) -> Flags:
        """Whether a visit of this schedule would surely change nothing in each run, as it finds all events as new."""
        tables = self._tables
        rows, _, choice = tables.visits[schedule]
        as_new = tables.new_states[rows][:, None]
        may_change_new_events = (
            choice.random_states
            or (self._age_row[rows] >= 0).any()
            or any(group.schedule == schedule for group in tables.cluster_groups)
            or (choice.draw(as_new, self._rng)[0] != as_new).any()
        )
        if may_change_new_events:
            return np.zeros(len(self), dtype=bool)
        return np.asarray((self.states[rows] == as_new).all(axis=0))

    def visit(self, schedule: Schedule, visited: Flags) -> None:
        """Carry out a visit or a test of this schedule, in the runs that are flagged in `visited`."""
        if not visited.any():
            return
        (rows, always_renewed, choice), lanes = self._tables.visits[schedule], np.flatnonzero(visited)
        before = self.states[np.ix_(rows, lanes)]
        after = self._draw(choice, before, lanes, self._evenness(choice, lanes, schedule.mean_wait))
        self.states[np.ix_(rows, lanes)] = after
        self._blocked[np.ix_(rows, lanes)] = False
        for place in np.flatnonzero(self._age_row[rows] >= 0):
            is_touched = always_renewed[place] | (before[place] != after[place])
            is_new = is_touched & (after[place] == self._tables.new_states[rows[place]])
            self.ages[self._age_row[rows[place]], lanes[is_new]] = 0
        for index, group in enumerate(self._tables.cluster_groups):
            if group.schedule == schedule:
                self._overwrite_planes(index, self._starting_planes(group).in_order(), plane_of(visited))
