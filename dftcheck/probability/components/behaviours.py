"""How one event or cluster behaves over time, whatever the gates above it do."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import assert_never

import numpy as np

from dftcheck.model.distributions import Constant, Exponential, Glm, LogNormal, Weibull
from dftcheck.model.elements import Event
from dftcheck.probability.components import ageing
from dftcheck.probability.components.cluster_chains import ClusterChain
from dftcheck.probability.components.event_chains import erlang_chain, two_state_chain
from dftcheck.probability.markov.arrays import Projection, Vector, sum_by_group
from dftcheck.probability.markov.chain import Ctmc
from dftcheck.probability.markov.scheduled import ScheduledTransient, fits_squaring, is_stiff
from dftcheck.probability.markov.schedules import Clock, RandomVisits, Schedule
from dftcheck.probability.markov.squaring import Squaring
from dftcheck.probability.settings import SOLVING_EFFORT
from dftcheck.probability.static.leaves import CtmcLeaf, EventLeaf, Leaf, lifetimes
from dftcheck.runtime.budget import Budget
from dftcheck.runtime.errors import NoAnswer, OutOfEffort

# For two outcomes, by their indices, how often the first turns into the second, per unit time.
Flows = Mapping[tuple[int, int], Vector]
_MOST_STATES_KEPT = 16


class NotMarkovian(NoAnswer):
    """A Markov chain is needed of an event that has none, such as a Weibull event."""


class OutputsOnlyCounted(Exception):
    """A cluster's chain tells only how many of its interchangeable outputs have failed, and it is needed which."""


class Behaviour(ABC):
    """The random state of one component over time. A new kind of event or of maintenance is a new subclass.

    Probabilities have a row for each outcome and a column for each time. At a visit, they are those just before it.
    """

    # The outputs that are failed in each outcome, one bit each.
    outcomes: Sequence[int] = (0, 1)
    # Those bits, in runs of outputs of which an outcome tells only how many are failed.
    runs: Sequence[range] = (range(1),)
    # The visits and tests that act on the component. There are none without maintenance.
    schedules: frozenset[Schedule] = frozenset()
    # Between visits, the component changes no faster than at this rate, and not at all if it is 0.
    fastest_rate = 0.0
    # The times, other than visits, at which its probabilities are not smooth.
    kinks: Sequence[float] = ()

    @abstractmethod
    def probabilities(self, times: Vector) -> Vector:
        """The probability of each outcome at each time."""

    @abstractmethod
    def long_run(self, times: Vector) -> Vector:
        """The probabilities at the same point of the cycle of visits as each time, but endless cycles later."""

    @abstractmethod
    def flows(self, times: Vector) -> Flows:
        """How often each outcome turns into each other at each time, apart from the jumps at periodic visits."""

    @abstractmethod
    def chain(self) -> Ctmc:
        """The component as a Markov chain. Raises `NoAnswer` if it has none."""

    def recovers(self, horizon: float) -> bool:
        """Whether a failed output may work again before this time."""
        return False

    def until_failure(self) -> Behaviour:
        """A behaviour that is the same up to the first failure of an output, and does not recover if possible."""
        return self

    @cached_property
    def leaf(self) -> Leaf:
        """The component as an input of the static logic."""
        return _BehaviourLeaf(self)


class _BehaviourLeaf:
    """Gives any behaviour the methods of a `Leaf`."""

    def __init__(self, behaviour: Behaviour) -> None:
        self._behaviour, self.outcomes, self.runs = behaviour, behaviour.outcomes, behaviour.runs

    def at(self, times: Sequence[float]) -> list[Sequence[float]]:
        return list(self._behaviour.probabilities(np.array(times)).T.tolist())

    def in_the_end(self) -> Sequence[float]:
        return list(self._behaviour.long_run(np.ones(1))[:, 0])

    def can_last(self) -> list[bool]:
        return [probability > 0 for probability in self.in_the_end()]


class UnmaintainedEvent(Behaviour):
    """An event that fails at most once, by any distribution."""

    def __init__(self, name: str, law: Exponential | Constant | Weibull | LogNormal) -> None:
        self._name, self.law, self.leaf = name, law, EventLeaf(law)
        if time_scales := lifetimes(law):
            self.fastest_rate = 1 / min(max(time_scales[0], 1e-290), 1e290)
        self.kinks = [law.shift] if isinstance(law, Weibull) else []

    def probabilities(self, times: Vector) -> Vector:
        return np.array(self.leaf.at(times.tolist())).T

    def long_run(self, times: Vector) -> Vector:
        return np.outer(self.leaf.in_the_end(), np.ones(len(times)))

    def flows(self, times: Vector) -> Flows:
        match self.law:
            case Exponential(rate, phases):
                # The wait for an Erlang visit has the same density.
                return {(0, 1): RandomVisits("", phases, rate).density(times)}
            case Constant():
                return {}
            case Weibull() | LogNormal():
                return {(0, 1): ageing.density(self.law, times)}
            case _:
                assert_never(self.law)

    def chain(self) -> Ctmc:
        match self.law:
            case Exponential():
                return erlang_chain(Event(self._name, self.law), self.law, ())
            case Constant(probability):
                return two_state_chain(Glm(probability, 0, 0))
            case Weibull() | LogNormal():
                raise NotMarkovian(f'"{self._name}" is {self.law.title}, so it has no Markov chain')
            case _:
                assert_never(self.law)


class ConstantRates(Behaviour):
    """An event that fails at a constant rate, and is repaired at a constant rate, which may be 0."""

    def __init__(self, law: Glm) -> None:
        self.law, self.fastest_rate = law, law.rate + law.repair
        if not law.repair and not law.demand:
            self.leaf = EventLeaf(Exponential(law.rate))

    def probabilities(self, times: Vector) -> Vector:
        exponents = -self.fastest_rate * times
        left_of_start: Vector = np.outer([1 - self.law.demand, self.law.demand], np.exp(exponents))
        return np.asarray(left_of_start - self.long_run(times) * np.expm1(exponents))

    def long_run(self, times: Vector) -> Vector:
        law, total = self.law, self.fastest_rate
        shares = [law.repair / total, law.rate / total] if total else [1 - law.demand, law.demand]
        return np.outer(shares, np.ones(len(times)))

    def flows(self, times: Vector) -> Flows:
        working, failed = self.probabilities(times)
        return {(0, 1): working * self.law.rate, (1, 0): failed * self.law.repair}

    def chain(self) -> Ctmc:
        return two_state_chain(self.law)

    def recovers(self, horizon: float) -> bool:
        return self.law.repair > 0

    def until_failure(self) -> Behaviour:
        return ConstantRates(Glm(self.law.demand, self.law.rate, 0))


class ChainBehaviour(Behaviour):
    """A component that is given by any Markov chain.

    If an inspection with Erlang times acts on it, it has no probabilities by itself: it must first be joined with
    that inspection and all else that this visits.
    """

    def __init__(
        self, chain: Ctmc, outputs: int = 1, until_failure: Behaviour | None = None, effort: float = SOLVING_EFFORT
    ) -> None:
        self._chain, self._until_failure, self._effort = chain, until_failure, effort
        self.runs = [range(bit, bit + 1) for bit in range(outputs)]
        self.outcomes = (0, 1) if outputs == 1 else chain.outcomes
        self.schedules, self.fastest_rate = frozenset(chain.schedules), float(chain.exit_rates.max())
        index_of = {outcome: index for index, outcome in enumerate(self.outcomes)}
        self._outcome_indices = np.array([index_of[outcome] for outcome in chain.outcome_of])
        self._last_solution: tuple[Vector, Vector] | None = None

    @cached_property
    def transient(self) -> ScheduledTransient:
        return ScheduledTransient(self._chain, Budget(self._effort))

    def _at(self, times: Vector, project: Projection) -> Vector:
        """The projection of the distribution at each time.

        The frequency asks for probabilities and flows at the same times, so a small chain keeps its last solution.
        """
        if len(self._chain) > _MOST_STATES_KEPT:
            return self.transient.at(times, project)
        if self._last_solution is None or not np.array_equal(self._last_solution[0], times):
            self._last_solution = times.copy(), self.transient.at(times, np.asarray)
        return project(self._last_solution[1])

    def _by_outcome(self, rows: Vector) -> Vector:
        return sum_by_group(rows, self._outcome_indices, len(self.outcomes))

    def probabilities(self, times: Vector) -> Vector:
        return self._at(times, self._by_outcome).T

    def long_run(self, times: Vector) -> Vector:
        return self.transient.in_the_long_run(times, self._by_outcome).T

    def flows(self, times: Vector) -> Flows:
        sources, targets, rates = self._chain.transitions
        before, after, count = self._outcome_indices[sources], self._outcome_indices[targets], len(self.outcomes)
        changes_outcome = before != after
        sources, rates = sources[changes_outcome], rates[changes_outcome]
        # Each pair of outcomes is coded as one number.
        pairs, pair_of_transition = np.unique((before * count + after)[changes_outcome], return_inverse=True)

        def flow_by_pair(rows: Vector) -> Vector:
            return sum_by_group(rows[:, sources] * rates, pair_of_transition, len(pairs))

        found = self._at(times, flow_by_pair)
        return {divmod(pair, count): flow for pair, flow in zip(pairs.tolist(), found.T, strict=True)}

    def chain(self) -> Ctmc:
        return self._chain

    def recovers(self, horizon: float) -> bool:
        return True

    def until_failure(self) -> Behaviour:
        return self._until_failure or self


class RepairedCluster(ChainBehaviour):
    """A dynamic cluster whose events are repaired or inspected one by one. Its chain must be complete.

    Nothing else can give its values. So where uniformisation is too slow, it turns to squaring if the chain fits.
    """

    def __init__(self, chain: ClusterChain, effort: float) -> None:
        super().__init__(chain.states.build(), chain.output_count, effort=effort)
        self._cluster_chain = chain

    @cached_property
    def transient(self) -> ScheduledTransient:
        if is_stiff(self._chain) and fits_squaring(self._chain):
            self._cluster_chain.is_squared = True
        return ScheduledTransient(self._chain, Budget(self._effort), by_squaring=self._cluster_chain.is_squared)

    def _solved(self, solve: Callable[[], Vector]) -> Vector:
        """The result of `solve`, which is tried again with squaring if uniformisation runs out of effort."""
        try:
            return solve()
        except OutOfEffort:
            if self.transient.method == Squaring.name or not fits_squaring(self._chain):
                raise
        self._cluster_chain.is_squared = True
        del self.transient
        return solve()

    def _at(self, times: Vector, project: Projection) -> Vector:
        return self._solved(partial(super()._at, times, project))

    def long_run(self, times: Vector) -> Vector:
        return self._solved(partial(super().long_run, times))


class UnmaintainedCluster(Behaviour):
    """A dynamic cluster without maintenance. If its chain is incomplete, nothing fails beyond the explored states."""

    def __init__(self, chain: ClusterChain) -> None:
        self.runs, self._output_count, self._transient = chain.runs, chain.output_count, chain.transient
        self.is_truncated = not chain.states.is_complete
        self.leaf = CtmcLeaf(chain.transient, chain.runs)
        self.outcomes, self.fastest_rate = self.leaf.outcomes, chain.transient.chain.uniform_rate

    def chance_of_unexplored(self, times: Vector) -> Vector:
        """The probability of having left the explored states by each time."""
        is_unexplored = [outcome >> self._output_count for outcome in self._transient.chain.outcomes]
        return np.asarray(np.array(self._transient.at(times.tolist())) @ is_unexplored)

    def probabilities(self, times: Vector) -> Vector:
        return np.array(self.leaf.at(times.tolist())).T

    def long_run(self, times: Vector) -> Vector:
        return np.outer(self.leaf.in_the_end(), np.ones(len(times)))

    @cached_property
    def _as_chain(self) -> ChainBehaviour:
        """The same behaviour from the general solver, without the mark on unexplored states."""
        if len(self.runs) < self._output_count:
            raise OutputsOnlyCounted
        chain, all_outputs = self._transient.chain, (1 << self._output_count) - 1
        unmarked = replace(chain, outcome_of=[outcome & all_outputs for outcome in chain.outcome_of])
        return ChainBehaviour(unmarked, self._output_count)

    def flows(self, times: Vector) -> Flows:
        return self._as_chain.flows(times)

    def chain(self) -> Ctmc:
        return self._as_chain.chain()


class RenewedAtVisits(Behaviour):
    """A component that each visit makes as new, so only the time since the last counts (Barlow and Proschan 1965).

    It has probabilities by itself only if the visits are periodic.
    """

    def __init__(self, unmaintained: Behaviour, schedule: Schedule) -> None:
        self.unmaintained, self.schedule, self.schedules = unmaintained, schedule, frozenset([schedule])
        self.runs, self.outcomes = unmaintained.runs, unmaintained.outcomes
        self.fastest_rate = unmaintained.fastest_rate

    def _ages(self, times: Vector) -> Vector:
        assert isinstance(self.schedule, Clock)
        return self.schedule.ages(times)

    def probabilities(self, times: Vector) -> Vector:
        return self.unmaintained.probabilities(self._ages(times))

    def long_run(self, times: Vector) -> Vector:
        return self.probabilities(times)

    def flows(self, times: Vector) -> Flows:
        return self.unmaintained.flows(self._ages(times))

    def chain(self) -> Ctmc:
        return self.unmaintained.chain().renewed_by(self.schedule)

    def recovers(self, horizon: float) -> bool:
        return not isinstance(self.schedule, Clock) or horizon > float(self.schedule.first)

    def until_failure(self) -> Behaviour:
        return self.unmaintained if isinstance(self.unmaintained, ConstantRates) else self

    def truncation_error(self, time: float, *, ever: bool) -> float:
        """A bound on the chance to be in an unexplored state at this time or, with `ever`, at any time up to it."""
        cluster = self.unmaintained
        if not (isinstance(cluster, UnmaintainedCluster) and cluster.is_truncated):
            return 0.0
        if isinstance(self.schedule, Clock):
            period, first = float(self.schedule.period), float(self.schedule.first)
            between_two_visits = cluster.chance_of_unexplored(np.array([min(time, max(period, first))])).item()
            return between_two_visits * (1 + (time + max(period - first, 0)) / period if ever else 1)
        visits = self.schedule
        ages = np.unique(np.minimum(visits.edges(math.inf), time))
        between_two_visits = float(cluster.chance_of_unexplored(ages[1:]) @ visits.survival(ages[:-1])) if time else 0.0
        return between_two_visits * (1 + visits.rate * (time if ever else min(time, visits.longest_wait)))


def total_rate(behaviours: Sequence[Behaviour]) -> float:
    """A positive rate such that nothing which is made of these components changes faster."""
    return math.fsum(behaviour.fastest_rate for behaviour in behaviours) or 1.0
