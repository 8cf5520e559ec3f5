"""Plans a simulation: which runs to weight, how many to make, and what to do when they cannot be trusted.

Counts decide when to stop, so the number of cores makes no difference to the result.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

from dftcheck.model.distributions import Onset
from dftcheck.model.elements import GateFamily
from dftcheck.model.tree import Tree
from dftcheck.probability.request import Request, evenly_spaced, may_work_again
from dftcheck.probability.results import Analysis, Point, Quantity
from dftcheck.probability.settings import Progress
from dftcheck.probability.simulation.batches import Batches, Experiment
from dftcheck.probability.simulation.biasing import Bias
from dftcheck.probability.simulation.intervals import Interval, Sums, mean_interval, probability_interval
from dftcheck.probability.simulation.tables import Tables
from dftcheck.runtime.budget import OUT_OF_TIME, seconds_left, time_limit
from dftcheck.runtime.errors import InputError, NoAnswer, OutOfTime
from dftcheck.runtime.workers import run_jobs

# Runs are added until each interval is within this share of its value.
_PRECISION = 0.02
_MOST_LANES, _CELLS_IN_BATCH = 8192, 400_000
_PILOT_RUNS, _SMALLEST_ROUND, _LARGEST_ROUND, _CURVE_RUNS = 4096, 4096, 1 << 22, 8192
# Below this value of a measure, it pays to weight the runs.
_RARE = 0.01
# A rare way to fail may carry much of the weight, so weighted runs do not stop sooner.
_FEWEST_WEIGHTED_RUNS = 40_000
_MOST_RUNS_WITHOUT_FAILURE = 300_000
# For all measures and times together, in the units of `Sums.effort`: about half a minute on one core.
_MOST_EFFORT = 1_200_000_000
_EFFORT_WORTH_WORKERS = 10_000_000
_MOST_JOBS = 64
_MOST_CURVE_POINTS = 51


def _interval_of(experiment: Experiment, sums: Sums, index: int) -> Interval:
    """The estimate of the experiment's measure at its time number `index`."""
    if experiment.quantity is not Quantity.MTTF:
        return probability_interval(sums, index, is_weighted=experiment.bias is not None)
    mean = float(sums.values[index]) / sums.runs
    if mean == math.inf:
        return Interval(mean, mean, mean)
    # Runs that all fail at time 0 say nothing of how long the others last.
    return mean_interval(sums, index, float(sums.tails[index, -1])) if mean else Interval(0.0, 0.0, math.inf)


class _Simulation:
    """The simulation of one tree for one request. It collects notes for the user, and the most runs of a value."""

    def __init__(self, tree: Tree, request: Request, report: Progress) -> None:
        self._request, self._report = request, report
        self._tables, self._stays_failed = Tables(tree), not may_work_again(tree)
        self._tables.calendar.times(0, max(request.times, default=0))  # too many ticks are refused at once
        self._effort_per_measure = _MOST_EFFORT / max(len(request.quantities), 1)
        self.runs = 0
        self.notes: list[str] = []

    @cached_property
    def _bias(self) -> Bias:
        return Bias(self._tables)

    def _experiment(self, quantity: Quantity, times: Sequence[float], bias: Bias | None = None) -> Experiment:
        return Experiment(self._tables, quantity, tuple(times), self._stays_failed, bias)

    def _note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def _add_runs(self, experiment: Experiment, sums: Sums | None, runs: int, stream: int = 0) -> Sums:
        """Make so many further `runs`, and return the `sums` with them added.

        Each batch is seeded by the number of runs before it. Another `stream` gives independent runs.
        """
        bias, done = experiment.bias, sums.runs if sums else 0
        cells = len(self._tables.events) + (bias.diagram_nodes // 8 if bias else len(experiment.times))
        lanes = max(min(_CELLS_IN_BATCH // cells, _MOST_LANES), 64)
        seed = self._request.seed, stream, int(bias is not None)
        plans = [(min(lanes, runs - first), (*seed, done + first)) for first in range(0, runs, lanes)]
        if len(plans) > 1 and sums and sums.effort / sums.runs * runs > _EFFORT_WORTH_WORKERS:
            batches = _run_on_all_cores(experiment, plans)
        else:
            batches = [experiment.run_batch(*plan) for plan in plans]
        return Sums.total([sums, *batches] if sums else batches)

    def _runs_needed(self, experiment: Experiment, sums: Sums) -> float:
        """How many runs the experiment seems to need in all, judging by the `sums` so far."""
        if self._request.runs:
            return self._request.runs
        if not sums.failures.all():
            return _MOST_RUNS_WITHOUT_FAILURE
        widest = max(_interval_of(experiment, sums, index).relative_half_width for index in range(len(sums.values)))
        needed = sums.runs * 1.1 * (widest / _PRECISION) ** 2 if widest > _PRECISION else 0
        if experiment.bias and sums.is_degenerate(0):
            needed = max(needed, 2 * sums.runs)
        return max(needed, _FEWEST_WEIGHTED_RUNS if experiment.bias else 0)

    def _run_until_precise(self, experiment: Experiment, most_effort: float) -> Sums:
        """Add rounds of runs until there are enough. If `most_effort` or the time runs out first, leave a note."""
        sums = self._add_runs(experiment, None, min(self._request.runs or _SMALLEST_ROUND, _SMALLEST_ROUND))
        while (needed := self._runs_needed(experiment, sums)) > sums.runs:
            last = _interval_of(experiment, sums, -1)
            self._report(f"simulating: {sums.runs:,} runs, {last.value:.3g} ± {last.relative_half_width:.1%}")
            if sums.effort > most_effort and not self._request.runs:
                self._note(f"the simulation gave up before it was within {_PRECISION:.0%}; ask for more with --runs")
                break
            # Rounds stay short enough to show progress.
            affordable = max(_MOST_EFFORT // 20 * sums.runs // max(sums.effort, 1), _SMALLEST_ROUND)
            more = min(math.ceil(needed) - sums.runs, 3 * sums.runs, affordable, _LARGEST_ROUND)
            try:
                sums = self._add_runs(experiment, sums, more)
            except OutOfTime:
                self._note("the time limit cut the simulation short, so its interval is wider than asked for")
                break
        self.runs = max(self.runs, sums.runs)
        return sums

    def points(self, quantity: Quantity, times: Sequence[float], *, roughly: bool = False) -> tuple[Point, ...]:
        """Estimate a measure at each of the `times`; if `roughly`, from a fixed few runs, which will do for a curve.

        A pilot of plain runs sorts the times. Those at which failure is common share their plain runs, and each of the
        others gets weighted runs of its own. Where those cannot be trusted, plain runs take their place.
        """
        self._report("simulating")
        rising = sorted(set(times))
        pilot = self._add_runs(self._experiment(quantity, rising), None, _PILOT_RUNS, stream=1)
        pilot_values = dict(zip(rising, pilot.values / pilot.runs, strict=True))
        found: dict[float, Interval] = {}
        if 0 in pilot_values and all(chance in (0, 1) for chance in self._tables.failed_at_start):
            # Nothing is left to chance at time 0.
            certain = float(pilot_values.pop(0))
            found[0] = Interval(certain, certain, certain)
        rare = [time for time, value in pilot_values.items() if value < _RARE]
        common = [time for time in pilot_values if time not in rare]
        experiments = len(rare) + bool(common)

        def run(experiment: Experiment, experiments_left: int) -> Sums:
            with time_limit(0.9 * seconds_left() / experiments_left):
                if roughly:
                    return self._add_runs(experiment, None, _CURVE_RUNS)
                return self._run_until_precise(experiment, self._effort_per_measure / experiments)

        for index, time in enumerate(rare):
            weighted = run(self._experiment(quantity, [time], self._bias), experiments - index)
            if not weighted.is_degenerate(0):
                found[time] = probability_interval(weighted, 0, is_weighted=True)
            elif not roughly:
                self._note(_distrust_note(quantity, time, weighted))
        # Times with few failures would end the runs of the common ones too soon, or prolong them.
        distrusted = [time for time in rare if time not in found]
        for group in filter(None, (common, distrusted)):
            plain = run(self._experiment(quantity, group), 1)
            found |= {time: probability_interval(plain, index, is_weighted=False) for index, time in enumerate(group)}
        return tuple(Point.estimated(time, *found[time]) for time in times)

    def mean_time_to_failure(self) -> dict[str, object]:
        """Estimate the MTTF from plain runs. Returns the fields of `Analysis` that hold it."""
        experiment = self._experiment(Quantity.MTTF, [math.inf])
        with time_limit(0.9 * seconds_left()):
            sums = self._run_until_precise(experiment, self._effort_per_measure)
        mean, low, high = _interval_of(experiment, sums, 0)
        if math.isfinite(mean) and sums.is_degenerate(0):
            self._note("too few runs carry the MTTF, so it may lie above its interval; ask for more with --runs")
        if math.isfinite(mean) and self._may_never_fail():
            self._note(
                f"the top failed in all {sums.runs:,} runs for the MTTF; if it has a rarer way never to fail,"
                " the MTTF is infinite, and this is the mean over the runs that do fail"
            )
        interval = (low, high) if math.isfinite(high) else None
        return {"mttf": mean, "mttf_interval": interval, "eventual_failure": float(sums.failures[0]) / sums.runs}

    def _may_never_fail(self) -> bool:
        """Whether the tree has any kind of element that could keep its top working for ever."""
        graph = self._tables.graph
        sure_to_fail = (GateFamily.THRESHOLD, GateFamily.SPARE)
        return (
            bool(graph.restrictions)
            or any(gate.kind.family not in sure_to_fail for gate in graph.gates.values())
            or any(event.onset in (Onset.AT_START, Onset.NEVER) for event in graph.events.values())
        )


def _run_on_all_cores(experiment: Experiment, plans: Sequence[tuple[int, tuple[int, ...]]]) -> list[Sums]:
    """Run a batch for each plan, which is a number of runs and a seed, in workers. The sums keep that order."""
    size = math.ceil(len(plans) / _MOST_JOBS)
    jobs = [Batches(experiment, plans[first : first + size]) for first in range(0, len(plans), size)]
    batches: list[Sums] = []
    for result in run_jobs(jobs, None, math.inf):
        if isinstance(result, str):
            raise OutOfTime(result) if result == OUT_OF_TIME else NoAnswer(result)
        batches += result
    return batches


def _distrust_note(quantity: Quantity, time: float, weighted: Sums) -> str:
    """The note that tells the user why the `weighted` runs for one value were set aside."""
    subject = f"the {quantity.words} at {time:g} comes from plain runs, which cannot measure so rare a failure well"
    if not weighted.failures[0]:
        return f"{subject}: the top failed in none of {weighted.runs:,} runs that were steered towards failure"
    return (
        f"{subject}: runs that were steered towards failure suggest {weighted.values[0] / weighted.runs:.1g},"
        " but too few of them carry that figure to trust it; ask for more with --runs"
    )


_ESTIMATED = (Quantity.UNRELIABILITY, Quantity.UNAVAILABILITY, Quantity.MEAN_UNAVAILABILITY, Quantity.MTTF)


def simulated(tree: Tree, request: Request, report: Progress) -> Analysis:
    """Answer the request for this tree by simulation. Raises `InputError` for a measure that it cannot estimate."""
    refused = [q.words for q in request.quantities if q not in _ESTIMATED]
    if request.importance:
        refused.append("importance")
    if refused:
        hint = "it estimates the unreliability, the unavailability, its mean and the MTTF"
        raise InputError.at(None, f"--simulate gives no {refused[0]}", hint)
    if (request.points or request.curve) and not request.times:
        raise InputError.at(None, "a simulated curve needs an end; give one with -t")
    simulation, end = _Simulation(tree, request, report), max(request.times, default=0.0)
    found: dict[str, Any] = {}
    for index, quantity in enumerate(request.over_time if request.times else ()):
        with time_limit(seconds_left() / (len(request.quantities) + bool(request.curve) - index)):
            found[quantity.value] = simulation.points(quantity, request.listed_times(end))
    if Quantity.MTTF in request.quantities:
        found |= simulation.mean_time_to_failure()
    if request.curve:
        moments = evenly_spaced(end, min(request.curve, _MOST_CURVE_POINTS))
        # Where no run failed, the value is a bound, which is no height to draw.
        points = simulation.points(request.drawn, moments, roughly=True)
        curve = (point if point.low else Point.estimated(point.time, 0.0, 0.0, point.value) for point in points)
        found |= {"curve": tuple(curve), "curve_of": request.drawn}
    return Analysis(tree.top, method="simulation", runs=simulation.runs, notes=tuple(simulation.notes), **found)
