"""Two averages that safety standards ask for: the mean frequency, and the probability per flight hour.

The mean frequency up to t is the expected number of failures of the top, over t. It is the PFH of IEC 61508 and the
PMHF of ISO 26262. The number has three terms: a failure at time 0, the integral of the failure frequency, and the
failures at the very moment of a periodic visit, which have no rate.
"""

import numpy as np

from dftcheck.probability.components.model import ComponentModel
from dftcheck.probability.markov.arrays import Vector
from dftcheck.probability.markov.joint import JointChainExplorer
from dftcheck.probability.markov.scheduled import ScheduledTransient
from dftcheck.probability.markov.schedules import as_written
from dftcheck.probability.measures.availability import Availability
from dftcheck.probability.settings import StateLimit
from dftcheck.probability.static.lanes import Flags, StaticTop, plane_of
from dftcheck.runtime.budget import Budget
from dftcheck.runtime.errors import NoAnswer

_MOST_FLIGHTS = 2_000_000


def mean_frequency(availability: Availability, limit: StateLimit, times: Vector) -> Vector:
    """The expected number of the top's failures up to each time, over that time. At time 0 it is the limit there."""
    failed_at_start = availability.failed(np.zeros(1)).item()
    means, later = np.full(len(times), np.inf), times[times > 0]
    if len(later) < len(times) and not failed_at_start:
        # A density may start at infinity and meet a probability of 0, so the limit is taken from the right.
        means[:] = availability.frequency(np.array([1e-200])).item()
    if len(later):
        failures = failed_at_start + availability.integral(availability.frequency, later).up_to(later)
        if availability.model.visits_may_fail_top:
            failures += _failures_at_visits(availability.model, limit, later)
        means[times > 0] = failures / later
    return means


def _failures_at_visits(model: ComponentModel, limit: StateLimit, times: Vector) -> Vector:
    """The expected number of periodic visits before each time that find the top working and leave it failed.

    That takes the state of all components on both sides of a visit, and so their joint chain.
    """
    calendar = model.calendar
    if not (ticks := calendar.between(0, float(times.max()))):
        return np.zeros(len(times))
    instants = list(
        dict.fromkeys(tick.clocks for each in (calendar.before_origin(), calendar.in_cycle()) for tick in each)
    )
    joint = JointChainExplorer([behaviour.chain() for behaviour in model.behaviours], instants=instants)
    if not joint.explore(limit.max_joint_states, limit.report):
        raise NoAnswer(
            f"a visit may itself fail the top, and counting those failures needs over {limit.max_joint_states:,}"
            " states; allow more with --max-states"
        )
    chain, is_failed = joint.chain(), _top_in_each_state(model, joint)
    # For each state and each kind of instant, the chance that the jump there fails the top.
    chance_to_fail = np.zeros((len(chain), len(instants)))
    for column, instant in enumerate(instants):
        sources, targets, chances = chain.jumps[instant]
        fails = ~is_failed[sources] & is_failed[targets]
        chance_to_fail[:, column] = np.bincount(sources[fails], chances[fails], len(chain))
    moments, column_of = np.array([tick.time for tick in ticks]), {key: n for n, key in enumerate(instants)}
    by_instant = ScheduledTransient(chain, Budget(limit.solving_effort)).at(moments, lambda rows: rows @ chance_to_fail)
    at_ticks = by_instant[np.arange(len(ticks)), [column_of[tick.clocks] for tick in ticks]]
    return np.append(0, np.cumsum(at_ticks))[np.searchsorted(moments, times)]


def _top_in_each_state(model: ComponentModel, joint: JointChainExplorer) -> Flags:
    """Whether the top is failed, for each state of the joint chain of all the model's components."""
    outcomes = joint.outcomes([len(component.outputs) for component in model.components])
    names = [name for component in model.components for name in component.outputs]
    planes = {
        name: plane_of(np.array([outcome >> bit & 1 for outcome in outcomes], dtype=bool))
        for bit, name in enumerate(names)
    }
    return StaticTop(model.top, model.gates).failed(planes, len(outcomes))


def ends_of_flights(flight_time: float, time: float) -> Vector:
    """The times at which flights of this length end, up to `time`. The first flight counts even if it ends later."""
    count = max(as_written(time) // as_written(flight_time), 1)
    if count > _MOST_FLIGHTS:
        raise NoAnswer(f"there are more than {_MOST_FLIGHTS:,} flights to follow; ask about a shorter time")
    return flight_time * np.arange(1, count + 1, dtype=float)


def per_flight_hour(availability: Availability, flight_time: float, times: Vector) -> Vector:
    """The mean unavailability at the ends of the flights up to each time, over the length of a flight."""
    sums = np.cumsum(availability.failed(ends_of_flights(flight_time, float(times.max()))))
    counts = np.array([len(ends_of_flights(flight_time, time)) for time in times.tolist()])
    return np.asarray(sums[counts - 1] / counts / flight_time)
