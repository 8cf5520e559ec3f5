"""From batches of runs to estimates with 95% intervals. Counts decide when to stop, so the cores make no difference."""

import math
from collections.abc import Sequence
from functools import cached_property, reduce
from typing import Any, NamedTuple

from dftcheck.model.tree import Tree
from dftcheck.probability.request import Request, evenly_spaced
from dftcheck.probability.results import Analysis, Point, Quantity
from dftcheck.probability.settings import Progress
from dftcheck.probability.simulation.batches import Batches, Experiment, Sums
from dftcheck.probability.simulation.biasing import Bias
from dftcheck.probability.simulation.tables import Tables
from dftcheck.probability.unmaintained import may_work_again
from dftcheck.runtime.budget import OUT_OF_TIME, seconds_left, time_limit
from dftcheck.runtime.errors import InputError, NoAnswer, OutOfTime
from dftcheck.runtime.workers import run_jobs

_PRECISION = 0.02
_DEVIATIONS = 1.959964
_MOST_LANES, _CELLS_IN_BATCH = 8192, 400_000
_PILOT_RUNS = 8192
# Below this share of runs with a failure, it pays to weight them.
_RARE = 0.01
# A rare way to fail may carry much of the weight, so weighted runs are not trusted sooner.
_FEWEST_WEIGHTED_RUNS = 40_000
_MOST_RUNS_WITHOUT_FAILURE = 300_000
# Some minutes on one core.
_MOST_EFFORT = 2_000_000_000
_EFFORT_WORTH_WORKERS = 3_000_000
_MOST_JOBS = 64
_MOST_CURVE_POINTS = 51


class _Estimate(NamedTuple):
    value: float
    low: float
    high: float

    @property
    def spread(self) -> float:
        """The wider half of the interval, relative to the value."""
        return max(self.high - self.value, self.value - self.low) / self.value if 0 < self.value < math.inf else 0.0


def _estimate(experiment: Experiment, sums: Sums, index: int) -> _Estimate:
    runs, mean = sums.runs, float(sums.values[index]) / sums.runs
    if experiment.quantity is Quantity.MTTF and not 0 < mean < math.inf:
        return _Estimate(mean, mean, mean)
    if not mean:
        # The largest probability that leaves no failure in so many runs a chance of 5%.
        bound = -math.expm1(math.log(0.05) / runs)
        return _Estimate(bound, 0.0, bound)
    if sums.values[index] == sums.hits[index] and not experiment.bias:
        # Wilson's interval (1927) holds for few failures too.
        pull = _DEVIATIONS**2 / runs
        middle, half = mean + pull / 2, math.sqrt(pull * (mean * (1 - mean) + pull / 4))
        return _Estimate(mean, min((middle - half) / (1 + pull), mean), max(min((middle + half) / (1 + pull), 1), mean))
    half = _DEVIATIONS * math.sqrt(max(float(sums.squares[index]) / runs - mean**2, 0) / (runs - 1))
    most = math.inf if experiment.quantity is Quantity.MTTF else 1.0
    return _Estimate(min(mean, most), min(max(mean - half, 0.0), most), min(mean + half, most))


class _Simulation:
    def __init__(self, tree: Tree, request: Request, report: Progress) -> None:
        self._request, self._report = request, report
        self._tables, self._lasts = Tables(tree), not may_work_again(tree)
        self._tables.calendar.times(0, max(request.times, default=0))  # too many ticks are refused at once
        self.runs = 0
        self.notes: dict[str, None] = {}

    @cached_property
    def _bias(self) -> Bias:
        return Bias(self._tables)

    def _more(self, experiment: Experiment, sums: Sums | None, runs: int, stream: int = 0) -> Sums:
        """With so many further runs. Each batch is seeded by the runs before it."""
        cells = len(self._tables.events) + (experiment.bias.size // 8 if experiment.bias else len(experiment.times))
        lanes, done = max(min(_CELLS_IN_BATCH // cells, _MOST_LANES), 64), sums.runs if sums else 0
        seed = self._request.seed, stream, int(experiment.bias is not None)
        plans = [(min(lanes, runs - first), (*seed, done + first)) for first in range(0, runs, lanes)]
        if len(plans) > 1 and sums and sums.effort / sums.runs * runs > _EFFORT_WORTH_WORKERS:
            size = math.ceil(len(plans) / _MOST_JOBS)
            jobs = [Batches(experiment, plans[first : first + size]) for first in range(0, len(plans), size)]
            results = run_jobs(jobs, None, math.inf)
            for problem in (result for result in results if isinstance(result, str)):
                raise (OutOfTime if problem == OUT_OF_TIME else NoAnswer)(problem)
            found = [own for result in results for own in result]
        else:
            found = [experiment.sums(*plan) for plan in plans]
        return reduce(Sums.plus, [sums, *found] if sums else found)

    def _wanted(self, experiment: Experiment, sums: Sums) -> float:
        """How many runs it seems to need in all."""
        if self._request.runs:
            return self._request.runs
        if not sums.hits.all():
            return _MOST_RUNS_WITHOUT_FAILURE
        spread = max(_estimate(experiment, sums, index).spread for index in range(len(sums.hits)))
        needed = sums.runs * 1.1 * (spread / _PRECISION) ** 2 if spread > _PRECISION else 0
        return max(needed, _FEWEST_WEIGHTED_RUNS if experiment.bias else 0)

    def _completed(self, experiment: Experiment) -> Sums:
        sums = self._more(experiment, None, min(self._request.runs or _PILOT_RUNS, _PILOT_RUNS))
        while (wanted := self._wanted(experiment, sums)) > sums.runs:
            last = _estimate(experiment, sums, -1)
            self._report(f"simulating: {sums.runs:,} runs, {last.value:.3g} ± {last.spread:.1%}")
            if sums.effort > _MOST_EFFORT and not self._request.runs:
                self.notes[
                    f"the simulation gave up before it was within {_PRECISION:.0%}; ask for more with --runs"
                ] = None
                break
            # Rounds stay short enough to show progress.
            most = min(3 * sums.runs, max(_MOST_EFFORT // 40 * sums.runs // (sums.effort or 1), _PILOT_RUNS), 1 << 22)
            try:
                sums = self._more(experiment, sums, min(math.ceil(wanted) - sums.runs, most))
            except OutOfTime:
                self.notes["the time limit cut the simulation short, so its interval is wider than asked for"] = None
                break
        self.runs = max(self.runs, sums.runs)
        return sums

    def points(self, quantity: Quantity, times: Sequence[float], *, roughly: bool = False) -> tuple[Point, ...]:
        """Times at which failure is common share their runs. Each of the others gets weighted runs of its own."""

        def estimated(moments: Sequence[float], bias: Bias | None, share: int) -> dict[float, _Estimate]:
            experiment = Experiment(self._tables, quantity, tuple(moments), self._lasts, bias)
            with time_limit(0.9 * seconds_left() / share):
                sums = self._more(experiment, None, _PILOT_RUNS) if roughly else self._completed(experiment)
            # Weighted runs without a failure bound nothing.
            return {t: _estimate(experiment, sums, n) for n, t in enumerate(moments) if sums.hits[n] or not bias}

        rising, found = sorted(set(times)), dict[float, _Estimate]()
        self._report("simulating")
        pilot = self._more(
            Experiment(self._tables, quantity, tuple(rising), self._lasts), None, _PILOT_RUNS // 2, stream=1
        )
        rare = [time for time, hits in zip(rising, pilot.hits, strict=True) if hits < _RARE * pilot.runs]
        if not rising[0] and not (self._tables.failed_at_start % 1).any():
            # Nothing is left to chance at time 0.
            found[0] = _Estimate(*[float(pilot.hits[0] > 0)] * 3)
            rare = list(filter(None, rare))
        for index, time in enumerate(rare):
            found |= estimated([time], self._bias, len(rare) - index + (len(rare) < len(rising)))
        # A time without any failure would end the runs of the others, or prolong them.
        common = [time for time, hits in zip(rising, pilot.hits, strict=True) if hits and time not in {*rare, *found}]
        for group in (common, [time for time in rising if time not in found and time not in common]):
            found |= estimated(group, None, 1) if group else {}
        return tuple(Point.estimated(time, *found[time]) for time in times)

    def mean_time(self) -> dict[str, object]:
        experiment = Experiment(self._tables, Quantity.MTTF, (math.inf,), self._lasts)
        with time_limit(0.9 * seconds_left()):
            sums = self._completed(experiment)
        mean, low, high = _estimate(experiment, sums, 0)
        interval = (low, high) if math.isfinite(mean) else None
        return {"mttf": mean, "mttf_interval": interval, "eventual_failure": float(sums.hits[0]) / sums.runs}


def simulated(tree: Tree, request: Request, report: Progress) -> Analysis:
    refused = [q.words for q in request.quantities if q in (Quantity.FREQUENCY, Quantity.STEADY_STATE)]
    for name in refused + ["importance"] * request.importance:
        hint = "it estimates the unreliability, the unavailability, its mean and the MTTF"
        raise InputError.at(None, f"--simulate gives no {name}", hint)
    if (request.points or request.curve) and not request.times:
        raise InputError.at(None, "a simulated curve needs an end; give one with -t")
    simulation, end = _Simulation(tree, request, report), max(request.times, default=0.0)
    found: dict[str, Any] = {}
    for index, quantity in enumerate(request.over_time if request.times else ()):
        with time_limit(seconds_left() / (len(request.quantities) + bool(request.curve) - index)):
            found[quantity.value] = simulation.points(quantity, request.listed_times(end))
    if Quantity.MTTF in request.quantities:
        found |= simulation.mean_time()
    if request.curve:
        moments = evenly_spaced(end, min(request.curve, _MOST_CURVE_POINTS))
        # A bound is no height to draw.
        curve = (p if p.low else Point(p.time, 0.0) for p in simulation.points(request.drawn, moments, roughly=True))
        found |= {"curve": tuple(curve), "curve_of": request.drawn}
    return Analysis(tree.top, method="simulation", runs=simulation.runs, notes=tuple(simulation.notes), **found)
