"""The first failure of one independent subsystem of the top, by the cheapest method that holds for it."""

import math
from contextlib import suppress
from typing import Protocol

import numpy as np

from dftcheck.model.distributions import Glm
from dftcheck.model.graphs import reachable
from dftcheck.probability.components.behaviours import Behaviour, ConstantRates, RenewedAtVisits, UnmaintainedEvent
from dftcheck.probability.components.model import ComponentModel
from dftcheck.probability.markov.arrays import Vector
from dftcheck.probability.markov.chain import Indices
from dftcheck.probability.markov.joint import FAILED, MOST_JOINED, UNEXPLORED, JointChainExplorer
from dftcheck.probability.markov.scheduled import MOST_DENSE_STATES, ScheduledTransient
from dftcheck.probability.markov.schedules import JUST_AFTER, Clock
from dftcheck.probability.measures.availability import Availability
from dftcheck.probability.measures.renewal import PeriodicRenewal, RandomRenewal
from dftcheck.probability.settings import StateLimit
from dftcheck.probability.static.lanes import Flags, StaticTop, plane_of
from dftcheck.probability.static.system import Odds
from dftcheck.runtime.budget import Budget
from dftcheck.runtime.errors import NoAnswer, OutOfEffort
from dftcheck.structure.diagrams import TooLarge

# Well above the error of any solver, so that the bounds hold despite it.
_MARGIN = 1e-8


class SubsystemSolver(Protocol):
    """Gives the distribution of the time to a subsystem's first failure."""

    def reliability_and_unreliability(self, times: Vector) -> Vector:
        """A row with the reliability at each time, and a row with the unreliability."""

    def mean_time(self) -> float | None:
        """The MTTF of a subsystem that is certain to fail, or None if that needs an integral over all time."""

    def in_the_end(self) -> Odds:
        """The probabilities that the subsystem never fails, and that it ever does."""


class NeverRecovers:
    """The solver for a subsystem that stays failed, so that its unreliability is its unavailability."""

    def __init__(self, availability: Availability) -> None:
        self._availability = availability

    def reliability_and_unreliability(self, times: Vector) -> Vector:
        return np.array([self._availability.working(times), self._availability.failed(times)])

    def mean_time(self) -> float | None:
        return None

    def in_the_end(self) -> Odds:
        sides = self._availability.working, self._availability.failed
        return Odds(*(side(np.ones(1), in_the_long_run=True).item() for side in sides))


class ByRenewal:
    """The solver for a subsystem that each visit of one inspection makes as new."""

    def __init__(self, solver: PeriodicRenewal | RandomRenewal) -> None:
        self.reliability_and_unreliability, self.mean_time = solver.reliability_and_unreliability, solver.mean_time

    def in_the_end(self) -> Odds:
        return Odds(1.0, 0.0) if math.isinf(self.mean_time()) else Odds(0.0, 1.0)


def renewal_solver(model: ComponentModel, limit: StateLimit, earliest: float) -> ByRenewal | None:
    """A solver if one schedule renews all that can change and nothing recovers between visits, and else None."""
    renewed = [behaviour for behaviour in model.behaviours if isinstance(behaviour, RenewedAtVisits)]
    others = (behaviour for behaviour in model.behaviours if not isinstance(behaviour, RenewedAtVisits))
    if len({behaviour.schedule for behaviour in renewed}) != 1 or not model.is_coherent:
        return None
    if isinstance(renewed[0].schedule, Clock) and renewed[0].schedule.is_staggered:
        return None
    for behaviour in others:
        changes_over_time = behaviour.fastest_rate or behaviour.schedules
        if changes_over_time or behaviour.probabilities(np.zeros(1)).all():  # or has a random state at time 0
            return None
    lives = (
        behaviour.unmaintained if isinstance(behaviour, RenewedAtVisits) else behaviour
        for behaviour in model.behaviours
    )
    life, schedule = Availability(model.with_behaviours(lives), limit), renewed[0].schedule
    return ByRenewal(
        PeriodicRenewal(life, schedule) if isinstance(schedule, Clock) else RandomRenewal(life, schedule, earliest)
    )


def joint_chain(model: ComponentModel) -> JointChainExplorer:
    """The explorer of the joint chain of all components, up to the first failure of the top.

    Raises `OutOfEffort` if they are too many to take even the first step.
    """
    components, top = model.components, StaticTop(model.top, model.gates)
    if len(components) > MOST_JOINED:
        raise OutOfEffort(f"the first failure needs a joint chain of {len(components):,} components")
    chains = [component.behaviour.chain() for component in components]
    outputs = [
        (name, column, np.array([outcome >> bit & 1 for outcome in chains[column].outcome_of], dtype=bool))
        for column, component in enumerate(components)
        for bit, name in enumerate(component.outputs)
    ]

    def fails(rows: Indices) -> Flags:
        return top.failed({name: plane_of(failed[rows[:, column]]) for name, column, failed in outputs}, len(rows))

    # Where a tick can fail the top, those of one instant must be judged together.
    calendar, instants = model.calendar, None
    if calendar.clocks and model.visits_may_fail_top:
        instants = dict.fromkeys(
            tick.clocks for ticks in (calendar.before_origin(), calendar.in_cycle()) for tick in ticks
        )
    return JointChainExplorer(chains, fails, model.interchangeable(components), instants)


def _working_failed_unexplored(rows: Vector) -> Vector:
    """The chances to be still working, to have failed, and to be unexplored, for each distribution of a joint chain."""
    return np.column_stack([rows[:, 2:].sum(axis=1), rows[:, FAILED], rows[:, UNEXPLORED]])


class ByJointChain:
    """The solver for any subsystem whose joint chain is complete."""

    def __init__(self, joint: JointChainExplorer, effort: float) -> None:
        self.transient = ScheduledTransient(joint.chain(), Budget(effort))

    def reliability_and_unreliability(self, times: Vector) -> Vector:
        return self.transient.at(times, _working_failed_unexplored).T[:2]

    def _must_fail(self) -> bool:
        """Whether the failure can be reached from every state. The graph decides, so underflow cannot mislead."""
        chain = self.transient.chain
        predecessors: list[list[int]] = [[] for _ in chain.outcome_of]
        for sources, targets, _ in (chain.transitions, *chain.jumps.values()):
            for source, target in zip(sources.tolist(), targets.tolist(), strict=True):
                predecessors[target].append(source)
        return len(reachable([FAILED], predecessors.__getitem__)) == len(chain) - 1

    def mean_time(self) -> float:
        return self.transient.mean_time_to_absorption()

    def in_the_end(self) -> Odds:
        # A jump may lead out of a state that is never occupied when its clock ticks.
        if not self.transient.chain.jumps and self._must_fail():
            return Odds(0.0, 1.0)
        left, failed, _ = self.transient.in_the_long_run(np.ones(1), _working_failed_unexplored)[0].tolist()
        return Odds(left if left > 1e-100 else 0.0, failed)


def _lower_bound_by_trials(availability: Availability, times: Vector) -> Vector:
    """A lower bound on the unreliability where new is better than used (Barlow and Proschan 1975), and otherwise 0.

    Then each of n equal spans is a trial, in which the top fails at least as likely as it does in the first.
    """
    model = availability.model
    calendar = model.calendar
    lives = (
        b.unmaintained if isinstance(b, RenewedAtVisits) and isinstance(b.schedule, Clock) else b
        for b in model.behaviours
    )
    if not model.is_coherent or not all(isinstance(life, ConstantRates) and not life.law.demand for life in lives):
        return np.zeros(len(times))
    # A first span with fewer tests than the later ones would fail more often than they do.
    if any(clock.first > clock.period for clock in calendar.clocks):
        return np.zeros(len(times))
    spans = times.max() * 2.0 ** -np.arange(0, 40, 0.5)
    spans = np.maximum(spans // calendar.cycle, 1) * calendar.cycle if calendar.clocks else spans[spans > 0]
    log_survives_trial = np.log1p(-np.minimum(availability.failed(spans), 1 - 1e-16))
    # Each length of span gives a bound, in a column of its own. The best one is taken for each time.
    trials = times[:, None] // spans
    log_survives_all = (trials * log_survives_trial).min(axis=1, initial=0)
    return np.asarray(-np.expm1(log_survives_all))


def _upper_bound_by_steady_state(availability: Availability, times: Vector) -> Vector | None:
    """An upper bound on the unreliability that needs neither an integral nor a decision diagram.

    Returns None unless the top is coherent, and each event either has a constant repair rate or is not maintained.

    Such a system fails no sooner than a worse one, in which the repaired events start in their steady state, and each
    other event that fails within the time does so at the start. The worse system is failed at the start, or fails later
    at a constant frequency: the sum, over the repaired events, of how often each fails times its Birnbaum importance.
    """
    model = availability.model
    repaired: dict[Behaviour, Glm] = {
        b: b.law for b in model.behaviours if isinstance(b, ConstantRates) and b.law.repair
    }
    if not model.is_coherent or any(law.demand for law in repaired.values()):
        return None
    if not all(isinstance(behaviour, ConstantRates | UnmaintainedEvent) for behaviour in model.behaviours):
        return None
    masses = availability.propagate(lambda b: b.long_run(times) if b in repaired else b.probabilities(times))
    influences = availability.system.influences(masses)
    frequency = np.zeros(len(times))
    for component in model.components:
        if law := repaired.get(component.behaviour):
            (name,) = component.outputs
            (_, if_failed), birnbaum = influences[name]
            # Birnbaum's measure may be a difference, whose rounding error is relative to the larger term.
            frequency += law.rate * masses[name][0] * (birnbaum + _MARGIN * if_failed)
    return np.asarray(masses[availability.system.top][1] + frequency * times)


def _expected_failures(availability: Availability, times: Vector) -> Vector:
    """The expected number of the top's failures up to each time, or more if a visit may fail the top."""
    model = availability.model
    failures, later = np.full(len(times), availability.failed(np.zeros(1)).item()), times[times > 0]
    if len(later):
        failures[times > 0] += availability.integral(availability.frequency, later).up_to(later)
    ticks = np.array(model.calendar.times(0, times.max()))
    if len(ticks) and model.visits_may_fail_top:
        at_ticks = np.cumsum(availability.failed(np.maximum(ticks * JUST_AFTER, 1e-300)))
        failures += np.append(0, at_ticks)[np.searchsorted(ticks, times)]
    return failures


def _upper_bound(availability: Availability, times: Vector) -> Vector:
    """An upper bound on the unreliability: the expected number of failures or, where that is too costly, a looser one.

    The expected number takes a decision diagram, and thousands of evaluations of it.
    """
    is_huge = len(availability.model.components) > MOST_JOINED
    if is_huge and (ceiling := _upper_bound_by_steady_state(availability, times)) is not None:
        return ceiling
    try:
        return _expected_failures(availability, times)
    except TooLarge:
        if (ceiling := _upper_bound_by_steady_state(availability, times)) is None:
            raise
        return ceiling


def unreliability_bounds(
    model: ComponentModel, joint: JointChainExplorer | None, limit: StateLimit, times: Vector
) -> Vector:
    """A row of lower bounds on the unreliability, and one of upper bounds.

    The unreliability is at least the highest unavailability so far, and at most the expected number of failures. The
    first states of the joint chain give two more: that nothing fails beyond them, and that everything does.
    """
    limit.report("computing bounds")
    low, high = np.zeros(len(times)), np.ones(len(times))
    if joint:
        with suppress(OutOfEffort):
            _, low, beyond = (
                ScheduledTransient(joint.chain(MOST_DENSE_STATES - 2), Budget()).at(times, _working_failed_unexplored).T
            )
            high = low + beyond
    try:
        availability = Availability(model, limit, for_frequency=True)
        ticks = np.array(model.calendar.times(0, times.max()))
        moments = np.unique([*np.linspace(0, times.max(), 33), *ticks, *times])
        failed = availability.failed(moments)
        low = np.maximum(low, np.maximum.accumulate(failed)[np.searchsorted(moments, times)])
        low = np.maximum(low, _lower_bound_by_trials(availability, times))
        high = np.minimum(high, _upper_bound(availability, times))
    except NoAnswer:
        if not joint:
            raise
    return np.array([low * (1 - _MARGIN), np.minimum(high * (1 + _MARGIN), 1)])
