"""The first failure of one independent part of the top, by the cheapest method that holds for it."""

import math
from contextlib import suppress
from typing import Protocol

import numpy as np

from dftcheck.model.graphs import reachable
from dftcheck.probability.components.behaviours import Renewed, TwoStates
from dftcheck.probability.components.building import Equipment, with_behaviours
from dftcheck.probability.markov.arrays import Vector
from dftcheck.probability.markov.chain import Indices
from dftcheck.probability.markov.joint import FAILED, UNEXPLORED, Joint
from dftcheck.probability.markov.scheduled import MOST_DENSE_STATES, Course
from dftcheck.probability.markov.schedules import JUST_AFTER, Clock
from dftcheck.probability.measures.availability import Availability
from dftcheck.probability.measures.renewal import PeriodicRenewal, RandomRenewal
from dftcheck.probability.settings import StateLimit
from dftcheck.probability.static.lanes import Flags, StaticTop, plane_of
from dftcheck.probability.static.system import Odds
from dftcheck.runtime.budget import Budget
from dftcheck.runtime.errors import NoAnswer, OutOfEffort

# Well above the error of any solver, so that the bounds hold despite it.
_MARGIN = 1e-8


class Factor(Protocol):
    def odds(self, times: Vector) -> Vector:
        """A row of reliabilities, and one of unreliabilities."""

    def mean_time(self) -> float | None:
        """The MTTF of one that is certain to fail, if that needs no integral over all time."""

    def in_the_end(self) -> Odds:
        """That it never fails, and that it ever does."""


class Lasting:
    """What has failed stays failed, so the unreliability is the unavailability."""

    def __init__(self, availability: Availability) -> None:
        self._availability = availability

    def odds(self, times: Vector) -> Vector:
        return np.array([self._availability.working(times), self._availability.failed(times)])

    def mean_time(self) -> float | None:
        return None

    def in_the_end(self) -> Odds:
        sides = self._availability.working, self._availability.failed
        return Odds(*(side(np.ones(1), in_the_long_run=True).item() for side in sides))


class Renewal:
    def __init__(self, solver: PeriodicRenewal | RandomRenewal) -> None:
        self.odds, self.mean_time = solver.odds, solver.mean_time

    def in_the_end(self) -> Odds:
        return Odds(1.0, 0.0) if math.isinf(self.mean_time()) else Odds(0.0, 1.0)


def renewal(equipment: Equipment, limit: StateLimit, earliest: float) -> Renewal | None:
    """If one schedule renews all that can change, and the top cannot recover between visits."""
    renewed = [behaviour for behaviour in equipment.behaviours if isinstance(behaviour, Renewed)]
    others = (behaviour for behaviour in equipment.behaviours if not isinstance(behaviour, Renewed))
    if len({behaviour.schedule for behaviour in renewed}) != 1 or not equipment.is_coherent:
        return None
    if any(behaviour.pace or behaviour.schedules or behaviour.masses(np.zeros(1)).all() for behaviour in others):
        return None
    lives = (behaviour.life if isinstance(behaviour, Renewed) else behaviour for behaviour in equipment.behaviours)
    life, schedule = Availability(with_behaviours(equipment, lives), limit), renewed[0].schedule
    return Renewal(
        PeriodicRenewal(life, schedule) if isinstance(schedule, Clock) else RandomRenewal(life, schedule, earliest)
    )


def joint_chain(equipment: Equipment) -> Joint:
    """Of all components, up to the first failure of the top. It is still to be explored."""
    components, top = equipment.components, StaticTop(equipment.top, equipment.gates)
    processes = [component.behaviour.process() for component in components]
    outputs = [
        (name, column, np.array([outcome >> bit & 1 for outcome in processes[column].outcome_of], dtype=bool))
        for column, component in enumerate(components)
        for bit, name in enumerate(component.outputs)
    ]

    def fails(rows: Indices) -> Flags:
        return top.failed({name: plane_of(failed[rows[:, column]]) for name, column, failed in outputs}, len(rows))

    # Where a tick can fail the top, those of one instant must be judged together.
    calendar, instants = equipment.calendar, None
    if calendar.clocks and equipment.visits_may_fail_top:
        instants = dict.fromkeys(
            tick.clocks for ticks in (calendar.before_origin(), calendar.in_cycle()) for tick in ticks
        )
    return Joint(processes, fails, equipment.twins(components), instants)


def _by_end(rows: Vector) -> Vector:
    return np.column_stack([rows[:, 2:].sum(axis=1), rows[:, FAILED], rows[:, UNEXPLORED]])


class Chain:
    def __init__(self, joint: Joint, effort: float) -> None:
        self.course = Course(joint.process(), Budget(effort))

    def odds(self, times: Vector) -> Vector:
        return self.course.at(times, _by_end).T[:2]

    def _must_fail(self) -> bool:
        """Structure decides, so underflow cannot mislead."""
        process = self.course.process
        earlier: list[list[int]] = [[] for _ in process.outcome_of]
        for sources, targets, _ in (process.transitions, *process.jumps.values()):
            for source, target in zip(sources.tolist(), targets.tolist(), strict=True):
                earlier[target].append(source)
        return len(reachable([FAILED], earlier.__getitem__)) == len(process) - 1

    def mean_time(self) -> float:
        return self.course.mean_time_to_end()

    def in_the_end(self) -> Odds:
        # A jump may lead out of a state that is never occupied when its clock ticks.
        if not self.course.process.jumps and self._must_fail():
            return Odds(0.0, 1.0)
        left, failed, _ = self.course.in_the_long_run(np.ones(1), _by_end)[0].tolist()
        return Odds(left if left > 1e-100 else 0.0, failed)


def _by_trials(availability: Availability, times: Vector) -> Vector:
    """A lower bound where new is better than used (Barlow and Proschan 1975), and otherwise 0.

    Then each of n equal spans is a trial, in which the top fails at least as likely as it does in the first.
    """
    equipment = availability.equipment
    calendar = equipment.calendar
    lives = (b.life if isinstance(b, Renewed) and isinstance(b.schedule, Clock) else b for b in equipment.behaviours)
    if not equipment.is_coherent or not all(isinstance(life, TwoStates) and not life.law.demand for life in lives):
        return np.zeros(len(times))
    spans = times.max() * 2.0 ** -np.arange(0, 40, 0.5)
    spans = np.maximum(spans // calendar.cycle, 1) * calendar.cycle if calendar.clocks else spans[spans > 0]
    logs = np.log1p(-np.minimum(availability.failed(spans), 1 - 1e-16))
    return np.asarray(-np.expm1((times[:, None] // spans * logs).min(axis=1, initial=0)))


def bounds(equipment: Equipment, joint: Joint | None, limit: StateLimit, times: Vector) -> Vector:
    """A row of lower bounds on the unreliability, and one of upper bounds.

    It is at least the highest unavailability so far, and at most the expected number of failures. The first states of
    the joint chain give two more bounds: that nothing fails beyond them, and that everything does.
    """
    limit.report("computing bounds")
    low, high = np.zeros(len(times)), np.ones(len(times))
    if joint:
        with suppress(OutOfEffort):
            _, low, beyond = Course(joint.process(MOST_DENSE_STATES - 2), Budget()).at(times, _by_end).T
            high = low + beyond
    try:
        availability = Availability(equipment, limit, for_frequency=True)
        ticks = np.array(equipment.calendar.times(0, times.max()))
        moments = np.unique([*np.linspace(0, times.max(), 33), *ticks, *times])
        failed = availability.failed(moments)
        low = np.maximum(low, np.maximum.accumulate(failed)[np.searchsorted(moments, times)])
        low = np.maximum(low, _by_trials(availability, times))
        failures, later = np.full(len(times), failed[0]), times[times > 0]
        if len(later):
            failures[times > 0] += availability.integral(availability.frequency, later).up_to(later)
        if len(ticks) and equipment.visits_may_fail_top:
            at_ticks = np.cumsum(availability.failed(np.maximum(ticks * JUST_AFTER, 1e-300)))
            failures += np.append(0, at_ticks)[np.searchsorted(ticks, times)]
        high = np.minimum(high, failures)
    except NoAnswer:
        if not joint:
            raise
    return np.array([low * (1 - _MARGIN), np.minimum(high * (1 + _MARGIN), 1)])
