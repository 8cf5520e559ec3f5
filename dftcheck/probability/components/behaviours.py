"""How one event or cluster behaves over time, whatever the gates above it do."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import assert_never

import numpy as np

from dftcheck.model.distributions import Constant, Exponential, Glm, LogNormal, Weibull
from dftcheck.model.elements import Event
from dftcheck.probability.components import ageing
from dftcheck.probability.components.cluster_chains import Part
from dftcheck.probability.components.event_chains import erlang_chain, two_state_chain
from dftcheck.probability.markov.arrays import Vector
from dftcheck.probability.markov.chain import Ctmc, chain_process
from dftcheck.probability.markov.scheduled import Course
from dftcheck.probability.markov.schedules import Clock, RandomVisits, Schedule
from dftcheck.probability.markov.transient import Transient
from dftcheck.probability.settings import SOLVING_EFFORT
from dftcheck.probability.static.leaves import CtmcLeaf, EventLeaf, lifetimes
from dftcheck.runtime.budget import Budget
from dftcheck.runtime.errors import NoAnswer

# For two outcomes, by their places, how often the first turns into the second, per unit time.
Flows = Mapping[tuple[int, int], Vector]


class NoChain(NoAnswer):
    """No Markov chain can hold an event."""


class OnlyCounted(Exception):
    """A cluster's chain does not tell which of its interchangeable outputs fails, and that is needed."""


class Behaviour(ABC):
    """Masses have a row for each outcome, and a column for each time. Those at a tick are the ones just before it."""

    # The outputs that are failed in each outcome, one bit each.
    outcomes: Sequence[int] = (0, 1)
    # Those bits, in runs of outputs of which an outcome tells only how many are failed.
    runs: Sequence[range] = (range(1),)
    schedules: frozenset[Schedule] = frozenset()
    # It changes no faster than at this rate, and not at all if that is 0.
    pace = 0.0
    # The times, other than ticks, at which it is not smooth.
    kinks: Sequence[float] = ()

    @abstractmethod
    def masses(self, times: Vector) -> Vector: ...

    @abstractmethod
    def long_run(self, times: Vector) -> Vector:
        """The masses as at these times, but endless cycles of its clocks later."""

    @abstractmethod
    def flows(self, times: Vector) -> Flows:
        """Without the jumps at ticks."""

    @abstractmethod
    def process(self) -> Ctmc: ...

    def recovers(self, horizon: float) -> bool:
        """Whether an output may work again before this time."""
        return False

    def until_failure(self) -> Behaviour:
        """One that is the same up to the first failure of an output, and does not recover if that can be had."""
        return self


class Lifetime(Behaviour):
    """An event without maintenance."""

    def __init__(self, name: str, law: Exponential | Constant | Weibull | LogNormal) -> None:
        self._name, self.law, self._leaf = name, law, EventLeaf(law)
        self.pace = 1 / min(max(span[0], 1e-290), 1e290) if (span := lifetimes(law)) else 0.0
        self.kinks = [law.shift] if isinstance(law, Weibull) else []

    def masses(self, times: Vector) -> Vector:
        return np.array(self._leaf.at(times.tolist())).T

    def long_run(self, times: Vector) -> Vector:
        return np.outer(self._leaf.in_the_end(), np.ones(len(times)))

    def flows(self, times: Vector) -> Flows:
        match self.law:
            case Exponential(rate, phases):
                return {(0, 1): RandomVisits("", phases, rate).density(times)}
            case Constant():
                return {}
            case Weibull() | LogNormal():
                return {(0, 1): ageing.density(self.law, times)}
            case _:
                assert_never(self.law)

    def process(self) -> Ctmc:
        match self.law:
            case Exponential():
                return erlang_chain(Event(self._name, self.law), self.law, ())
            case Constant(probability):
                return two_state_chain(Glm(probability, 0, 0))
            case Weibull() | LogNormal():
                raise NoChain(f'"{self._name}" is {self.law.title}, so no Markov chain can hold it')
            case _:
                assert_never(self.law)


class TwoStates(Behaviour):
    """Failing, and repaired, at constant rates."""

    def __init__(self, law: Glm) -> None:
        self.law, self.pace = law, law.rate + law.repair

    def masses(self, times: Vector) -> Vector:
        exponents = -self.pace * times
        start: Vector = np.outer([1 - self.law.demand, self.law.demand], np.exp(exponents))
        return np.asarray(start - self.long_run(times) * np.expm1(exponents))

    def long_run(self, times: Vector) -> Vector:
        law = self.law
        shares = [law.repair / self.pace, law.rate / self.pace] if self.pace else [1 - law.demand, law.demand]
        return np.outer(shares, np.ones(len(times)))

    def flows(self, times: Vector) -> Flows:
        working, failed = self.masses(times)
        return {(0, 1): working * self.law.rate, (1, 0): failed * self.law.repair}

    def process(self) -> Ctmc:
        return two_state_chain(self.law)

    def recovers(self, horizon: float) -> bool:
        return self.law.repair > 0

    def until_failure(self) -> Behaviour:
        return TwoStates(Glm(self.law.demand, self.law.rate, 0))


class Markov(Behaviour):
    """Any process. It has masses of its own only if no inspection with Erlang times acts on it."""

    def __init__(
        self, process: Ctmc, outputs: int = 1, life: Behaviour | None = None, effort: float = SOLVING_EFFORT
    ) -> None:
        self._process, self._life, self._effort = process, life, effort
        self.runs = [range(bit, bit + 1) for bit in range(outputs)]
        self.outcomes = (0, 1) if outputs == 1 else sorted(set(process.outcome_of))
        self.schedules, self.pace = frozenset(process.schedules), float(process.exit_rates.max())
        places = {outcome: place for place, outcome in enumerate(self.outcomes)}
        self._places = np.array([places[outcome] for outcome in process.outcome_of])

    @cached_property
    def course(self) -> Course:
        return Course(self._process, Budget(self._effort))

    def _by_outcome(self, rows: Vector) -> Vector:
        return _sums(rows, self._places, len(self.outcomes))

    def masses(self, times: Vector) -> Vector:
        return self.course.at(times, self._by_outcome).T

    def long_run(self, times: Vector) -> Vector:
        return self.course.in_the_long_run(times, self._by_outcome).T

    def flows(self, times: Vector) -> Flows:
        sources, targets, rates = self._process.transitions
        changing, count = self._places[sources] != self._places[targets], len(self.outcomes)
        sources, targets, rates = sources[changing], targets[changing], rates[changing]
        pairs, places = np.unique(self._places[sources] * count + self._places[targets], return_inverse=True)
        found = self.course.at(times, lambda rows: _sums(rows[:, sources] * rates, places, len(pairs)))
        return {divmod(pair, count): flow for pair, flow in zip(pairs.tolist(), found.T, strict=True)}

    def process(self) -> Ctmc:
        return self._process

    def recovers(self, horizon: float) -> bool:
        return True

    def until_failure(self) -> Behaviour:
        return self._life or self


def _sums(rows: Vector, places: np.ndarray, count: int) -> Vector:
    """In each row, the sum for each place."""
    cells = (np.arange(len(rows))[:, None] * count + places).ravel()
    return np.bincount(cells, rows.ravel(), len(rows) * count).reshape(len(rows), count).astype(float)


class ClusterLife(Behaviour):
    """A dynamic cluster without maintenance.

    If its chain is incomplete, nothing more fails beyond the states that were explored.
    """

    def __init__(self, part: Part) -> None:
        chain, self.runs, self._outputs = part.chain, part.runs, part.runs[-1].stop
        self.is_cut_off = not chain.is_complete
        self._transient = Transient(chain.cut_off(chain.explored, self._outputs)) if self.is_cut_off else part.transient
        self._transient.used = part.transient.used
        self._leaf = CtmcLeaf(self._transient, part.runs)
        self.outcomes, self.pace = self._leaf.outcomes, self._transient.chain.uniform_rate

    def unexplored(self, times: Vector) -> Vector:
        """The probability of having left the states that were explored."""
        beyond = [outcome >> self._outputs for outcome in self._transient.chain.outcomes]
        return np.asarray(np.array(self._transient.at(times.tolist())) @ beyond)

    def masses(self, times: Vector) -> Vector:
        return np.array(self._leaf.at(times.tolist())).T

    def long_run(self, times: Vector) -> Vector:
        return np.outer(self._leaf.in_the_end(), np.ones(len(times)))

    @cached_property
    def _markov(self) -> Markov:
        if len(self.runs) < self._outputs:
            raise OnlyCounted
        process, every = chain_process(self._transient.chain), (1 << self._outputs) - 1
        return Markov(replace(process, outcome_of=[outcome & every for outcome in process.outcome_of]), self._outputs)

    def flows(self, times: Vector) -> Flows:
        return self._markov.flows(times)

    def process(self) -> Ctmc:
        return self._markov.process()


class Renewed(Behaviour):
    """Each visit starts a life afresh, so only the time since the last one counts (Barlow and Proschan 1965).

    It has masses of its own only if the visits go by a clock.
    """

    def __init__(self, life: Behaviour, schedule: Schedule) -> None:
        self.life, self.schedule, self.runs = life, schedule, life.runs
        self.outcomes, self.schedules, self.pace = life.outcomes, frozenset([schedule]), life.pace

    def _ages(self, times: Vector) -> Vector:
        assert isinstance(self.schedule, Clock)
        return self.schedule.ages(times)

    def masses(self, times: Vector) -> Vector:
        return self.life.masses(self._ages(times))

    def long_run(self, times: Vector) -> Vector:
        return self.masses(times)

    def flows(self, times: Vector) -> Flows:
        return self.life.flows(self._ages(times))

    def process(self) -> Ctmc:
        return self.life.process().renewed_by(self.schedule)

    def recovers(self, horizon: float) -> bool:
        return not isinstance(self.schedule, Clock) or horizon > float(self.schedule.first)

    def until_failure(self) -> Behaviour:
        return self.life if isinstance(self.life, TwoStates) else self

    def doubt(self, time: float, *, is_present: bool) -> float:
        """A bound on the chance to have left the explored states by this time, or to be outside them at it."""
        if not (isinstance(self.life, ClusterLife) and self.life.is_cut_off):
            return 0.0
        if isinstance(self.schedule, Clock):
            period = float(self.schedule.period)
            return self.life.unexplored(np.array([min(time, period)])).item() * (1 if is_present else 1 + time / period)
        visits = self.schedule
        ages = np.unique(np.minimum(visits.edges(math.inf), time))
        in_one_life = float(self.life.unexplored(ages[1:]) @ visits.survival(ages[:-1])) if time else 0.0
        return in_one_life * (1 + visits.rate * (min(time, visits.longest_wait) if is_present else time))


def total_pace(behaviours: Sequence[Behaviour]) -> float:
    """Nothing that is made of these changes faster."""
    return math.fsum(behaviour.pace for behaviour in behaviours) or 1.0
