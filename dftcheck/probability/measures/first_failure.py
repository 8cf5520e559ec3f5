"""The unreliability and the MTTF of a top that recovers. The reliabilities of its subsystems in series multiply."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev

from dftcheck.model.graphs import reachable
from dftcheck.probability.components.behaviours import NotMarkovian, total_rate
from dftcheck.probability.components.model import ComponentModel
from dftcheck.probability.markov.arrays import Vector
from dftcheck.probability.markov.joint import JointChainExplorer
from dftcheck.probability.markov.quadrature import TOLERANCE, graded, integrate
from dftcheck.probability.markov.scheduled import MOST_DENSE_STATES
from dftcheck.probability.measures.availability import Availability
from dftcheck.probability.measures.subsystems import (
    ByJointChain,
    NeverRecovers,
    SubsystemSolver,
    joint_chain,
    renewal_solver,
    unreliability_bounds,
)
from dftcheck.probability.results import SolvedChain
from dftcheck.probability.settings import StateLimit
from dftcheck.runtime.errors import NoAnswer, OutOfEffort

_CYCLES_ONE_BY_ONE = 64
_DEGREE = 14
_OUT_OF_RANGE = "the mean time to failure is beyond the range of floating point; use another unit of time"


@dataclass(eq=False)
class _Subsystem:
    """An independent part whose failure fails the top. It has an exact solver or, failing that, a reason why not."""

    name: str
    model: ComponentModel
    # How many identical subsystems this one stands for.
    copies: int
    solver: SubsystemSolver | None = None
    joint: JointChainExplorer | None = None
    obstacle: str = ""


class Unreliability(NamedTuple):
    """Bounds on the unreliability at each time. They are the exact value unless there is an obstacle."""

    low: Vector
    high: Vector
    # Why the two differ, if they do.
    obstacle: str


def _without_late_maintenance(model: ComponentModel) -> ComponentModel:
    """Drop maintenance that waits for the failure of an event which alone fails the top, as it comes too late."""
    causes = {name for group in model.in_series() for name in group}
    below_causes = reachable((child for name in causes for child in model.inputs_of(name)), model.inputs_of)
    single_points = causes - below_causes
    return model.with_behaviours(
        c.behaviour.until_failure() if c.outputs[0] in single_points and not c.cluster else c.behaviour
        for c in model.components
    )


class FirstFailure:
    """Splits the top into subsystems in series, and solves each by the cheapest method that holds for it."""

    def __init__(
        self, model: ComponentModel, limit: StateLimit, horizon: float, earliest: float, *, only_if_cheap: bool
    ) -> None:
        """Prepare for times from `earliest` to `horizon`. With `only_if_cheap`, a large chain raises `OutOfEffort`."""
        self._limit, self._only_if_cheap = limit, only_if_cheap
        never_recovering: list[str] = []
        shapes: dict[Hashable, _Subsystem] = {}
        self._model = model = _without_late_maintenance(model)
        for names in model.in_series():
            own = model.any_of(names)
            if own.is_coherent and not any(behaviour.recovers(horizon) for behaviour in own.behaviours):
                never_recovering += names
            else:
                # A gate that the engine has made is named after one of the user's, with primes added.
                users_name = names[0].partition("′")[0]
                shapes.setdefault(own.shape, _Subsystem(users_name, own, copies=0)).copies += 1
        self._subsystems = list(shapes.values())
        if only_if_cheap and len(self._subsystems) > 32:
            raise OutOfEffort("it needs many joint chains")
        for subsystem in self._subsystems:
            subsystem.solver = renewal_solver(subsystem.model, limit, earliest) or self._chain(subsystem)
        if never_recovering:
            own = model.any_of(never_recovering)
            self._subsystems.append(_Subsystem(never_recovering[0], own, 1, NeverRecovers(Availability(own, limit))))

    def _chain(self, subsystem: _Subsystem) -> ByJointChain | None:
        """A solver from the subsystem's joint chain. If that is out of reach, None, and the obstacle is recorded."""
        most = self._limit.max_joint_states
        most = min(most, MOST_DENSE_STATES - 2) if self._only_if_cheap else most
        try:
            if self._only_if_cheap and len(subsystem.model.components) > 64:
                raise OutOfEffort("it needs a large joint chain")
            subsystem.joint = joint_chain(subsystem.model)
            if subsystem.joint.explore(most, self._limit.report):
                return ByJointChain(subsystem.joint, self._limit.solving_effort)
            size = f"over {most:,} states" if len(subsystem.joint) > most else "too many states"
            subsystem.obstacle = f'the first failure of "{subsystem.name}" needs a joint chain of {size}'
        except (NotMarkovian, OutOfEffort) as obstacle:
            subsystem.joint, subsystem.obstacle = None, str(obstacle)
        if self._only_if_cheap:
            raise OutOfEffort(subsystem.obstacle)
        return None

    @property
    def chains(self) -> list[SolvedChain]:
        """The joint chains that were solved."""
        found = []
        for subsystem in self._subsystems:
            if isinstance(subsystem.solver, ByJointChain):
                transient = subsystem.solver.transient
                # The state for what is unexplored is never reached.
                size = len(transient.chain) - 1, len(transient.chain.transitions.weights)
                found.append(SolvedChain(subsystem.name, subsystem.copies, *size, (transient.method,), is_joint=True))
        return found

    def _bounds(self, subsystem: _Subsystem, times: Vector) -> Vector:
        """A row of lower bounds on the subsystem's unreliability and one of upper bounds, equal if it is solved."""
        if subsystem.solver:
            try:
                self._limit.report(f'solving the first failure of "{subsystem.name}"')
                _, unreliability = subsystem.solver.reliability_and_unreliability(times)
                return np.array([unreliability, unreliability])
            except OutOfEffort as obstacle:
                subsystem.solver, subsystem.obstacle = None, str(obstacle)
        return unreliability_bounds(subsystem.model, subsystem.joint, self._limit, times)

    def unreliability(self, times: Vector) -> Unreliability:
        """The unreliability of the top at each time: 1 less the product of its subsystems' reliabilities."""
        with np.errstate(divide="ignore"):
            exponents = [
                subsystem.copies * np.log1p(-np.minimum(self._bounds(subsystem, times), 1))
                for subsystem in self._subsystems
            ]
        low, high = 0 - np.expm1(sum(exponents, np.zeros((2, len(times)))))
        return Unreliability(
            low, high, next((subsystem.obstacle for subsystem in self._subsystems if subsystem.obstacle), "")
        )

    def mean_time(self) -> tuple[float, float]:
        """The MTTF, and the probability that the top ever fails."""
        for subsystem in self._subsystems:
            if subsystem.obstacle:
                raise NoAnswer(f"{subsystem.obstacle}; there is no exact MTTF, but --simulate estimates it")
        solvers = [(subsystem.solver, subsystem.copies) for subsystem in self._subsystems if subsystem.solver]
        self._limit.report("computing the MTTF")
        final_odds = [(solver.in_the_end(), copies) for solver, copies in solvers]
        if all(odds.works for odds, _ in final_odds):
            log_never_fails = 0.0
            for odds, copies in final_odds:
                log_never_fails += copies * (math.log1p(-odds.failed) if odds.failed < 0.5 else math.log(odds.works))
            return math.inf, 0 - math.expm1(log_never_fails)
        is_one_subsystem = [copies for _, copies in solvers] == [1]
        if is_one_subsystem and (mean := solvers[0][0].mean_time()) is not None:
            return mean, 1.0
        return _ReliabilityArea(self._model, solvers).total(), 1.0


class _ReliabilityArea:
    """The integral of the reliability over all time.

    Each tick puts a kink in it, but its integral over cycle n of the clocks is smooth in n. So a polynomial through
    some cycles sums the rest, by the Euler–Maclaurin formula.
    """

    def __init__(self, model: ComponentModel, solvers: Sequence[tuple[SubsystemSolver, int]]) -> None:
        self._solvers, self._calendar = solvers, model.calendar
        self._shortest = 1 / total_rate(model.behaviours)
        self._kinks = [kink for behaviour in model.behaviours for kink in behaviour.kinks]
        if self._calendar.clocks:
            self._edges = graded(
                [0, *(t.time for t in self._calendar.in_cycle()), self._calendar.cycle], self._shortest
            )

    def _reliability(self, times: Vector) -> Vector:
        """The reliability of the top at each of an array of times."""
        rows = [solver.reliability_and_unreliability(times.ravel())[0] ** copies for solver, copies in self._solvers]
        product: Vector = np.prod(rows, axis=0).reshape(times.shape)
        return product

    def _horizon(self) -> float:
        """A time after which the reliability adds nothing to the integral, found by doubling."""
        times = self._shortest * 2.0 ** np.arange(-20, 0)
        area = 0.0
        while times[-1] < 1e290:
            times = times[-1] * 2.0 ** np.arange(1, 9) if area else np.append(times, times[-1] * 2)
            values = self._reliability(times)
            area = max(area, float((values * times).max()), 1e-300)
            if (over := (values * times <= 1e-13 * area) & (values < 1e-12)).any():
                return float(times[over][0])
        raise NoAnswer(_OUT_OF_RANGE)

    def _areas_of_cycles(self, numbers: Vector) -> Vector:
        """The integral of the reliability over each of the cycles with these numbers."""
        starts = (self._calendar.origin + numbers * self._calendar.cycle)[:, None]
        floor = 1e-3 * self._reliability(starts[:1])
        # A constant is added and taken off again, so that no effort goes into the digits of cycles that add nothing.
        areas: Vector = integrate(lambda times: self._reliability(starts + times) + floor, self._edges).total
        return areas - floor.item() * self._calendar.cycle

    def total(self) -> float:
        """The integral: over the first cycles directly, and then over ever longer runs of cycles by a polynomial."""
        calendar, horizon = self._calendar, self._horizon()
        end = min(horizon, calendar.origin + _CYCLES_ONE_BY_ONE * calendar.cycle) if calendar.clocks else horizon
        breaks = [0, end, *calendar.times(0, end), *(kink for kink in self._kinks if kink < end)]
        total = float(integrate(self._reliability, graded(breaks, self._shortest / 1000)).total)
        first_cycle = cycle_count = float(_CYCLES_ONE_BY_ONE)
        while end < horizon:
            area = self._area_of_run(first_cycle, cycle_count, allowed_error=10 * TOLERANCE * total)
            if area is None:
                cycle_count /= 2
                continue
            total += area
            first_cycle += cycle_count
            end = calendar.origin + first_cycle * calendar.cycle
            cycle_count = min(2 * cycle_count, first_cycle)
        return total

    def _area_of_run(self, first: float, count: float, allowed_error: float) -> float | None:
        """The integral over `count` cycles from number `first` on. None if they are too many for one polynomial."""
        if count <= 32:
            return float(self._areas_of_cycles(first + np.arange(count)).sum())
        # The cycles that are integrated crowd towards both ends, as Chebyshev points do.
        shares = np.sin(np.linspace(0, np.pi / 2, _DEGREE + 1)) ** 2
        numbers = np.unique((first + (count - 1) * shares).round())
        span = first - 0.5, first + count - 0.5
        area_of_cycle = Chebyshev.fit(numbers, self._areas_of_cycles(numbers), len(numbers) - 1, domain=span)
        if np.abs(area_of_cycle.coef[-2:]).max() * count > allowed_error:
            return None
        euler_maclaurin_sum = area_of_cycle.integ() - area_of_cycle.deriv() / 24 + area_of_cycle.deriv(3) * 7 / 5760
        at_start, at_end = euler_maclaurin_sum(np.array(span))
        return float(at_end - at_start)
