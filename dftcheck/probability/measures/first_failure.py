"""The unreliability and the MTTF of a top that recovers. Its reliability is the product over its parts in series."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev

from dftcheck.model.graphs import reachable
from dftcheck.probability.components.behaviours import NoChain, total_pace
from dftcheck.probability.components.building import Equipment, with_behaviours
from dftcheck.probability.markov.arrays import Vector
from dftcheck.probability.markov.joint import Joint
from dftcheck.probability.markov.quadrature import TOLERANCE, graded, integrate
from dftcheck.probability.markov.scheduled import MOST_DENSE_STATES
from dftcheck.probability.measures.availability import Availability
from dftcheck.probability.measures.subsystems import Chain, Factor, Lasting, bounds, joint_chain, renewal
from dftcheck.probability.results import SolvedChain
from dftcheck.probability.settings import StateLimit
from dftcheck.runtime.errors import NoAnswer, OutOfEffort

_CYCLES_ONE_BY_ONE = 64
_DEGREE = 14
_OUT_OF_RANGE = "the mean time to failure is beyond the range of floating point; use another unit of time"


@dataclass(eq=False)
class _Part:
    """It has a factor or, failing that, a reason why not."""

    name: str
    equipment: Equipment
    copies: int
    factor: Factor | None = None
    joint: Joint | None = None
    obstacle: str = ""


class Unreliability(NamedTuple):
    low: Vector
    high: Vector
    # Why the two differ, if they do.
    obstacle: str


class FirstFailure:
    def __init__(
        self, equipment: Equipment, limit: StateLimit, horizon: float, earliest: float, *, hasty: bool
    ) -> None:
        """For times from `earliest` to `horizon`. If `hasty`, it solves only small chains, and gives no bounds."""
        self._limit, self._hasty = limit, hasty
        lasting: list[str] = []
        shapes: dict[Hashable, _Part] = {}
        ways = {name for group in equipment.in_series() for name in group}
        # Maintenance that waits for the failure of an event comes too late if that alone fails the top.
        alone = ways - reachable((child for name in ways for child in equipment.inputs_of(name)), equipment.inputs_of)
        behaviours = (
            c.behaviour.until_failure() if c.outputs[0] in alone and not c.cluster else c.behaviour
            for c in equipment.components
        )
        self._equipment = equipment = with_behaviours(equipment, behaviours)
        for names in equipment.in_series():
            own = equipment.any_of(names)
            if own.is_coherent and not any(behaviour.recovers(horizon) for behaviour in own.behaviours):
                lasting += names
            else:
                shapes.setdefault(own.shape, _Part(names[0].partition("′")[0], own, 0)).copies += 1
        self._parts = list(shapes.values())
        if hasty and len(self._parts) > 32:
            raise OutOfEffort("it needs many joint chains")
        for part in self._parts:
            part.factor = renewal(part.equipment, limit, earliest) or self._chain(part)
        if lasting:
            own = equipment.any_of(lasting)
            self._parts.append(_Part(lasting[0], own, 1, Lasting(Availability(own, limit))))

    def _chain(self, part: _Part) -> Chain | None:
        most = self._limit.max_joint_states
        most = min(most, MOST_DENSE_STATES - 2) if self._hasty else most
        try:
            if self._hasty and len(part.equipment.components) > 64:
                raise OutOfEffort("it needs a large joint chain")
            part.joint = joint_chain(part.equipment)
            if part.joint.explore(most, self._limit.report):
                return Chain(part.joint, self._limit.solving_effort)
            size = f"over {most:,} states" if len(part.joint) > most else "too many states"
            part.obstacle = f'the first failure of "{part.name}" needs a joint chain of {size}'
        except (NoChain, OutOfEffort) as obstacle:
            part.joint, part.obstacle = None, str(obstacle)
        if self._hasty:
            raise OutOfEffort(part.obstacle)
        return None

    @property
    def chains(self) -> list[SolvedChain]:
        solved = [(part, part.factor.course) for part in self._parts if isinstance(part.factor, Chain)]
        return [
            SolvedChain(
                part.name,
                part.copies,
                len(c.process) - 1,
                len(c.process.transitions.weights),
                (c.method,),
                is_joint=True,
            )
            for part, c in solved
        ]

    def _bounds(self, part: _Part, times: Vector) -> Vector:
        if part.factor:
            try:
                self._limit.report(f'solving the first failure of "{part.name}"')
                return part.factor.odds(times)[[1, 1]]
            except OutOfEffort as obstacle:
                part.factor, part.obstacle = None, str(obstacle)
        return bounds(part.equipment, part.joint, self._limit, times)

    def unreliability(self, times: Vector) -> Unreliability:
        with np.errstate(divide="ignore"):
            exponents = [part.copies * np.log1p(-np.minimum(self._bounds(part, times), 1)) for part in self._parts]
        low, high = 0 - np.expm1(sum(exponents, np.zeros((2, len(times)))))
        return Unreliability(low, high, next((part.obstacle for part in self._parts if part.obstacle), ""))

    def mean_time(self) -> tuple[float, float]:
        """The MTTF, and the probability that the top ever fails."""
        for part in self._parts:
            if part.obstacle:
                raise NoAnswer(f"{part.obstacle}; there is no exact MTTF, but --simulate estimates it")
        factors = [(part.factor, part.copies) for part in self._parts if part.factor]
        self._limit.report("computing the MTTF")
        ends = [(factor.in_the_end(), copies) for factor, copies in factors]
        if all(odds.works for odds, _ in ends):
            logs = (n * (math.log1p(-odds.failed) if odds.failed < 0.5 else math.log(odds.works)) for odds, n in ends)
            return math.inf, 0 - math.expm1(sum(logs))
        if [copies for _, copies in factors] == [1] and (mean := factors[0][0].mean_time()) is not None:
            return mean, 1.0
        return _Area(self._equipment, factors).total(), 1.0


class _Area:
    """The integral of the reliability over all time.

    Each tick puts a kink in it, but its integral over cycle n of the clocks is smooth in n. So a polynomial through
    some cycles sums the rest, by the Euler–Maclaurin formula.
    """

    def __init__(self, equipment: Equipment, factors: Sequence[tuple[Factor, int]]) -> None:
        self._factors, self._calendar = factors, equipment.calendar
        self._shortest = 1 / total_pace(equipment.behaviours)
        self._kinks = [kink for behaviour in equipment.behaviours for kink in behaviour.kinks]
        if self._calendar.clocks:
            self._edges = graded(
                [0, *(t.time for t in self._calendar.in_cycle()), self._calendar.cycle], self._shortest
            )

    def _reliability(self, times: Vector) -> Vector:
        rows = [factor.odds(times.ravel())[0] ** copies for factor, copies in self._factors]
        product: Vector = np.prod(rows, axis=0).reshape(times.shape)
        return product

    def _horizon(self) -> float:
        times = self._shortest * 2.0 ** np.arange(-20, 0)
        area = 0.0
        while times[-1] < 1e290:
            times = times[-1] * 2.0 ** np.arange(1, 9) if area else np.append(times, times[-1] * 2)
            values = self._reliability(times)
            area = max(area, float((values * times).max()), 1e-300)
            if (over := (values * times <= 1e-13 * area) & (values < 1e-12)).any():
                return float(times[over][0])
        raise NoAnswer(_OUT_OF_RANGE)

    def _cycles(self, numbers: Vector) -> Vector:
        starts = (self._calendar.origin + numbers * self._calendar.cycle)[:, None]
        floor = 1e-3 * self._reliability(starts[:1])
        # The floor spares it the digits of cycles that add nothing.
        areas: Vector = integrate(lambda times: self._reliability(starts + times) + floor, self._edges).total
        return areas - floor.item() * self._calendar.cycle

    def total(self) -> float:
        calendar, horizon = self._calendar, self._horizon()
        end = min(horizon, calendar.origin + _CYCLES_ONE_BY_ONE * calendar.cycle) if calendar.clocks else horizon
        breaks = [0, end, *calendar.times(0, end), *(kink for kink in self._kinks if kink < end)]
        total = float(integrate(self._reliability, graded(breaks, self._shortest / 1000)).total)
        first = width = float(_CYCLES_ONE_BY_ONE)
        while end < horizon:
            span = first - 0.5, first + width - 0.5
            spread = first + (width - 1) * np.sin(np.linspace(0, np.pi / 2, _DEGREE + 1)) ** 2
            numbers = np.unique(spread.round()) if width > 32 else first + np.arange(width)
            areas = self._cycles(numbers)
            if width > 32:
                series = Chebyshev.fit(numbers, areas, len(numbers) - 1, domain=span)
                if np.abs(series.coef[-2:]).max() * width > 10 * TOLERANCE * total:
                    width /= 2
                    continue
                areas = np.diff((series.integ() - series.deriv() / 24 + series.deriv(3) * 7 / 5760)(np.array(span)))
            total, first = total + float(areas.sum()), first + width
            end, width = calendar.origin + first * calendar.cycle, min(2 * width, first)
        return total
