"""Many runs of a tree side by side, one in each lane. A step takes every run to its own next change, or to a stop.

A rate may be changed by a factor θ. The run's weight then gains exp((θ − 1) · hazard) for the wait, and 1/θ for the
move, which makes every weighted mean what it would be without that (importance sampling; Heidelberger 1995).
"""

import numpy as np

from dftcheck.probability.components import ageing
from dftcheck.probability.markov.arrays import Vector
from dftcheck.probability.markov.chain import Indices
from dftcheck.probability.markov.schedules import Schedule
from dftcheck.probability.simulation.tables import Dynamics, Tables
from dftcheck.probability.statespace.successors import Planes
from dftcheck.probability.static.lanes import Flags, flags_of, plane_of
from dftcheck.probability.static.leaves import Value


class Runs:
    """Arrays have a column for each lane, and most a row for each event."""

    def __init__(self, tables: Tables, lanes: int, rng: np.random.Generator, evenness: Value = 0.0) -> None:
        self._tables, self._rng = tables, rng
        self.states, logs = tables.start.drawn(np.repeat(tables.firsts[:, None], lanes, axis=1), rng, evenness)
        self.ages = np.zeros((len(tables.ageing), lanes))
        self._age_row = np.full(len(tables.events), -1)
        self._age_row[list(tables.ageing)] = range(len(tables.ageing))
        # Where a restriction has stopped an event's failure, and nothing has changed since.
        self._blocked = np.zeros(self.states.shape, dtype=bool)
        self.visit_phases = np.zeros((len(tables.random_visits), lanes), dtype=np.intp)
        # If the runs are weighted, the times at which each aims.
        self.aims = np.full(lanes, np.inf)
        self.now, self.log_weights = np.zeros(lanes), logs.sum(axis=0)
        self.planes = [self._started(dynamics) for dynamics in tables.dynamics]

    def __len__(self) -> int:
        return len(self.now)

    def _failed(self, row: int) -> int:
        return plane_of(self._tables.failed[self.states[row]])

    def _started(self, dynamics: Dynamics) -> Planes:
        drawn = {name: self._failed(self._tables.row_of[name]) for name, e in dynamics.graph.events.items() if e.chance}
        return dynamics.successors.start(drawn, (1 << len(self)) - 1)

    def top_failed(self) -> Flags:
        inputs = {name: self._failed(row) for name, row in self._tables.static_rows.items()}
        for dynamics, planes in zip(self._tables.dynamics, self.planes, strict=True):
            inputs |= {name: planes.failed[name] for name in dynamics.outputs}
        return self._tables.top.failed(inputs, len(self))

    def keep(self, kept: Flags) -> None:
        """Drop the other lanes."""
        for index, (dynamics, planes) in enumerate(zip(self._tables.dynamics, self.planes, strict=True)):
            bits = [plane and plane_of(flags_of(plane, len(self))[kept]) for plane in planes.in_order()]
            self.planes[index] = Planes(dynamics.successors.slots, bits)
        for name in ("states", "ages", "_blocked", "visit_phases", "aims", "now", "log_weights"):
            setattr(self, name, getattr(self, name).compress(kept, axis=-1))

    def _paces(self) -> Vector:
        paces = np.ones(self.states.shape)
        for planes in self.planes:
            for name, dormant in planes.dormant.items():
                if dormant and (row := self._tables.row_of.get(name)) is not None:
                    paces[row, flags_of(dormant, len(self))] = self._tables.events[row].dorm
        return paces

    def step(self, stops: Vector, speeds: Vector | None) -> Flags:
        """The lanes that reached their stop before anything changed. `speeds` has θ for each mover."""
        tables, rng, paces, aged = self._tables, self._rng, self._paces(), list(self._tables.ageing)
        wear = tables.wear_rates[self.states] * paces * ~self._blocked
        is_wearing, wear[aged] = wear[aged] > 0, 0
        visits = np.repeat([[visits.rate] for visits in tables.random_visits], len(self)).reshape(-1, len(self))
        repairs = tables.repair.totals[self.states[tables.repaired_rows]]
        rates = np.vstack([wear, repairs, visits])
        bounds = np.cumsum(rates if speeds is None else rates * speeds, axis=0)
        with np.errstate(divide="ignore", over="ignore"):
            waits = (rng.standard_exponential(len(self)) + 1e-300) / bounds[-1]
        movers = (bounds[:-1] <= rng.random(len(self)) * bounds[-1]).sum(axis=0)
        hazards = [ageing.hazard(law, ages) for law, ages in zip(tables.ageing.values(), self.ages, strict=True)]
        for (row, law), ages, hazard, wearing in zip(
            tables.ageing.items(), self.ages, hazards, is_wearing, strict=True
        ):
            lanes = np.flatnonzero(wearing)
            more = rng.standard_exponential(len(lanes)) / (1 if speeds is None else speeds[row, lanes])
            own = np.maximum(ageing.age_at(law, hazard[lanes] + more) - ages[lanes], 0) / paces[row, lanes]
            first = own < waits[lanes]
            waits[lanes[first]], movers[lanes[first]] = own[first], row
        stopped: Flags = waits >= stops - self.now
        waits = np.nan_to_num(np.where(stopped, stops - self.now, waits), posinf=0)
        self.now = np.where(stopped, stops, self.now + waits)
        self.ages += paces[aged] * waits
        movers[stopped] = -1
        if speeds is not None:
            rates *= waits
            for (row, law), ages, hazard, wearing in zip(
                tables.ageing.items(), self.ages, hazards, is_wearing, strict=True
            ):
                rates[row] = (ageing.hazard(law, ages) - hazard) * wearing
            moved = np.flatnonzero(~stopped)
            self.log_weights += ((speeds - 1) * rates).sum(axis=0)
            self.log_weights[moved] -= np.log(speeds[movers[moved], moved])
        self._move(movers)
        return stopped

    def _move(self, movers: Indices) -> None:
        """Movers number the events that wear, then those that are repaired, then the random visits."""
        tables, events = self._tables, len(self.states)
        worn = np.flatnonzero((movers >= 0) & (movers < events))
        self.states[movers[worn], worn] += 1
        for index in range(len(self.planes)):
            self._spread(index, movers)
        lanes = np.flatnonzero((movers >= events) & (movers < events + len(tables.repaired_rows)))
        rows = tables.repaired_rows[movers[lanes] - events]
        self.states[rows, lanes], _ = tables.repair.drawn(self.states[rows, lanes], self._rng)
        ages = self._age_row[rows]
        self.ages[ages[ages >= 0], lanes[ages >= 0]] = 0
        for index, visits in enumerate(tables.random_visits):
            ticks = movers == events + len(tables.repaired_rows) + index
            self.visit_phases[index] = (self.visit_phases[index] + ticks) % visits.phases
            self.visit(visits, ticks & (self.visit_phases[index] == 0))

    def _spread(self, index: int, movers: Indices) -> None:
        """Through the dynamic gates. A failure that breaks a restriction is taken back."""
        dynamics, planes = self._tables.dynamics[index], self.planes[index]
        rows = {name: self._tables.row_of[name] for name in dynamics.graph.events}
        failing = {
            name: own
            for name, row in rows.items()
            if (own := plane_of(movers == row))
            if (own := own & self._failed(row))
        }
        if not failing:
            return
        before = planes.in_order()
        blocked = dynamics.successors.step(planes, failing)
        if dynamics.graph.restrictions:
            self._blocked[:, flags_of(sum(failing.values()) & ~blocked, len(self))] = False
            lanes = np.flatnonzero(flags_of(blocked, len(self)))
            self.states[movers[lanes], lanes] -= 1
            self._blocked[movers[lanes], lanes] = True
            self._restore(index, before, blocked)

    def _restore(self, index: int, earlier: list[int], where: int) -> None:
        bits = [now ^ (now ^ then) & where for now, then in zip(self.planes[index].in_order(), earlier, strict=True)]
        self.planes[index] = Planes(self._tables.dynamics[index].successors.slots, bits)

    def visit(self, schedule: Schedule, visited: Flags) -> None:
        if not visited.any():
            return
        (rows, whole, choice), lanes = self._tables.visits[schedule], np.flatnonzero(visited)
        before = self.states[np.ix_(rows, lanes)]
        # Rare results of the last few visits before the aim are made common too.
        nearness = 1 / np.maximum((self.aims[lanes] - self.now[lanes]) / schedule.mean_wait, 1)
        after, logs = choice.drawn(before, self._rng, nearness**2 / max(2, choice.random_states / 2))
        self.states[np.ix_(rows, lanes)] = after
        self.log_weights[lanes] += logs.sum(axis=0)
        self._blocked[np.ix_(rows, lanes)] = False
        for place in np.flatnonzero(self._age_row[rows] >= 0):
            is_new = (after[place] == self._tables.firsts[rows[place]]) & (
                whole[place] | (before[place] != after[place])
            )
            self.ages[self._age_row[rows[place]], lanes[is_new]] = 0
        for index, dynamics in enumerate(self._tables.dynamics):
            if dynamics.schedule == schedule:
                self._restore(index, self._started(dynamics).in_order(), plane_of(visited))
