"""Uncertainty analysis: the unavailability of the top, and its averages, over samples of the model's deviates."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from dftcheck.model.distributions import Constant, Curve
from dftcheck.model.formulas import Formula
from dftcheck.model.formulas.evaluation import evaluate, sample_deviates
from dftcheck.model.maintenance import quoted_names
from dftcheck.model.tree import Tree
from dftcheck.probability.components.behaviours import Behaviour, Flows, UnmaintainedEvent, total_rate
from dftcheck.probability.components.model import ComponentModel
from dftcheck.probability.markov.arrays import Vector
from dftcheck.probability.markov.quadrature import gauss, graded
from dftcheck.probability.measures.availability import Availability
from dftcheck.probability.measures.safety.averages import ends_of_flights
from dftcheck.probability.request import Request
from dftcheck.probability.results import Bar, Quantity, Spread
from dftcheck.probability.settings import StateLimit
from dftcheck.runtime.budget import check_time
from dftcheck.runtime.errors import InputError, NoAnswer

DEFAULT_SAMPLES = 10_000
_PERCENTILES = (5, 25, 50, 75, 95)
_BARS = 10
_MOST_ARRAY_ENTRIES = 16_000_000
_MOST_SAMPLES_AT_ONCE = 20_000
# An average over time takes ever more nodes between two tests, until a few samples agree with the next finer rule.
_NODES_IN_A_PANEL = (3, 6, 12, 24, 48, 96, 192)
_TRIAL_SAMPLES, _TOLERANCE = 64, 1e-3
# For the built-ins that fail at one constant rate, by their number of operands, which operand that rate is.
_RATE_OPERANDS = {("exponential", 2): 0, ("GLM", 4): 1, ("periodic-test", 4): 0, ("periodic-test", 5): 0}


class _Batch(NamedTuple):
    """Some samples: for each deviate, so many draws."""

    draws: Mapping[str, Vector]
    size: int


# From a batch of samples, the value of one figure in each.
_Figure = Callable[[_Batch], Vector]


class Sampling:
    """Samples the uncertain figures of a tree. Deviates come from Open-PSA, so each is in an independent event."""

    def __init__(self, tree: Tree, model: ComponentModel, limit: StateLimit) -> None:
        self._tree, self._model, self._limit = tree, model, limit
        # Events that are alike at their means may be drawn apart, so each gets a stand-in of its own.
        self._uncertain: dict[Behaviour, tuple[str, Formula]] = {}
        behaviours = model.behaviours
        for index, component in enumerate(model.components):
            if (event := tree.events.get(component.outputs[0])) and event.uncertainty:
                behaviours[index] = UnmaintainedEvent(event.name, Constant(0.5))
                self._uncertain[behaviours[index]] = event.name, event.uncertainty
        self._availability = Availability(model.with_behaviours(behaviours), limit)
        self._clipped = Counter[str]()

    def _probabilities(self, time: float, batch: _Batch, behaviour: Behaviour) -> Vector:
        """The chances that a component works and is failed at this time, with a column for each sample."""
        draws, count = batch
        if behaviour not in self._uncertain:
            return behaviour.probabilities(np.array([time])).repeat(count, axis=1)
        name, formula = self._uncertain[behaviour]
        drawn = np.broadcast_to(evaluate(formula, time, draws), count)
        if np.isnan(drawn).any():
            message = f'in some samples the probability of "{name}" is not a number'
            raise InputError.at(self._tree.events[name].place, message, "use deviates that stay in its figures' range")
        failed = np.clip(drawn, 0, 1)
        self._clipped += {name: int((failed != drawn).sum())}
        return np.array([1 - failed, failed])

    def _flows(self, time: float, batch: _Batch, behaviour: Behaviour) -> Flows:
        """How often a component fails at this time in each sample. Repairs are left out, as they fail no top here."""
        if behaviour not in self._uncertain:
            return {change: flow.repeat(batch.size) for change, flow in behaviour.flows(np.array([time])).items()}
        name, formula = self._uncertain[behaviour]
        law, last = self._tree.events[name].distribution, formula.steps[-1]
        if isinstance(law, Constant):
            return {}
        if isinstance(law, Curve) or (last.operator, len(last.operands)) not in _RATE_OPERANDS:
            raise NoAnswer(f'"{name}" has no constant rate to draw')
        # The last operand is a multiple of the time, so its value at time 1 converts the rate to the mission's unit.
        operands = last.operands[_RATE_OPERANDS[last.operator, len(last.operands)]], last.operands[-1]
        rate, scale = (evaluate(Formula(formula.steps[: index + 1]), 1.0, batch.draws) for index in operands)
        return {(0, 1): np.maximum(rate * scale, 0) * self._probabilities(time, batch, behaviour)[0]}

    def _failed(self, time: float, batch: _Batch) -> Vector:
        """The unavailability of the top at this time, in each sample."""
        check_time()
        by_name = self._availability.propagate(partial(self._probabilities, time, batch))
        failed: Vector = by_name[self._availability.system.top][1] + np.zeros(batch.size)
        return np.minimum(failed, 1)

    def _frequency(self, time: float, batch: _Batch) -> Vector:
        """The failure frequency of the top at this time, in each sample."""
        return self._availability.frequency_from(
            partial(self._probabilities, time, batch), partial(self._flows, time, batch)
        )

    def _batch(self, rng: np.random.Generator, size: int) -> _Batch:
        return _Batch(sample_deviates((formula for _, formula in self._uncertain.values()), rng, size), size)

    def spreads(self, times: Sequence[float], runs: int, seed: int) -> tuple[Spread, ...]:
        """The spread of the unavailability at each time over `runs` samples."""
        return self._spreads(times, [partial(self._failed, time) for time in times], runs, seed)

    def spreads_of_average(self, quantity: Quantity, request: Request, *, stays_failed: bool) -> tuple[Spread, ...]:
        """The spread of one of the `AVERAGES` up to each time of the request, over the same samples as `spreads`."""
        figures = [self._average(quantity, time, request.flight_time or 0.0, stays_failed) for time in request.times]
        return self._spreads(request.times, figures, request.runs or DEFAULT_SAMPLES, request.seed)

    def _average(self, quantity: Quantity, time: float, flight_time: float, stays_failed: bool) -> _Figure:
        """The function that gives this average up to a time. Raises `NoAnswer` if it cannot be sampled."""
        if quantity is Quantity.PER_FLIGHT_HOUR:
            ends = ends_of_flights(flight_time, time)
            return partial(_weighted_sum, self._failed, ends, np.full(len(ends), 1 / len(ends) / flight_time))
        if quantity is Quantity.MEAN_UNAVAILABILITY:
            return self._mean(self._failed, time) if time else partial(self._failed, 0.0)
        if not time:
            raise NoAnswer("it needs a time above 0")
        if stays_failed:
            return lambda batch: self._failed(time, batch) / time
        if self._model.visits_may_fail_top:
            raise NoAnswer("a repair or a test may itself fail the top")
        mean = self._mean(self._frequency, time)
        return lambda batch: self._failed(0.0, batch) / time + mean(batch)

    def _mean(self, value_at: Callable[[float, _Batch], Vector], end: float) -> _Figure:
        """The function that averages a value from 0 to `end`, by the coarsest rule that is good enough."""
        model, trial = self._model, self._batch(np.random.default_rng(0), _TRIAL_SAMPLES)
        kinks = [kink for behaviour in model.behaviours for kink in behaviour.kinks if kink < end]
        edges = graded([0, end, *kinks, *model.calendar.times(0, end)], 1 / total_rate(model.behaviours))
        coarser: tuple[_Figure, Vector] | None = None
        for count in _NODES_IN_A_PANEL:
            nodes, weights = (part.ravel() for part in gauss(edges[:-1], edges[1:], count))
            mean = partial(_weighted_sum, value_at, nodes, weights / end)
            values = mean(trial)
            if coarser and np.allclose(coarser[1], values, _TOLERANCE, 0):
                return coarser[0]
            coarser = mean, values
        raise NoAnswer("its integral over time does not converge in the samples, as when a test interval is uncertain")

    def _spreads(self, times: Sequence[float], figures: Sequence[_Figure], runs: int, seed: int) -> tuple[Spread, ...]:
        """The spread of one figure for each time over `runs` samples. One sample serves all times."""
        system, rng = self._availability.system, np.random.default_rng(seed)
        size = max(min(_MOST_ARRAY_ENTRIES // (system.breadth + len(self._uncertain)), _MOST_SAMPLES_AT_ONCE), 1)
        samples = np.empty((len(times), runs))
        for start in range(0, runs, size):
            self._limit.report(f"sampling: {start:,} of {runs:,}")
            count = min(size, runs - start)
            batch = self._batch(rng, count)
            for row, figure in zip(samples, figures, strict=True):
                row[start : start + count] = figure(batch)
        return tuple(map(spread_of, times, samples))

    def notes(self, samples: int) -> Iterator[str]:
        """A note if any drawn probability fell outside [0, 1]."""
        if self._clipped:
            names, share = [name for name, _ in self._clipped.most_common()], max(self._clipped.values()) / samples
            yield f"in up to {100 * share:.2g}% of samples {quoted_names(names)} left [0, 1], and were cut off there"


def _weighted_sum(value_at: Callable[[float, _Batch], Vector], times: Vector, weights: Vector, batch: _Batch) -> Vector:
    """The weighted sum of a value over these times, for each sample."""
    terms = (weight * value_at(time, batch) for time, weight in zip(times.tolist(), weights.tolist(), strict=True))
    return sum(terms, np.zeros(batch.size))


def spread_of(time: float, samples: Vector) -> Spread:
    """Sum up the samples of a measure at one time: mean, deviation, percentiles and histogram."""
    low, high = float(samples.min()), float(samples.max())
    # Samples that span an order of magnitude would nearly all fall in the first of even bars.
    edges = np.geomspace(low, high, _BARS + 1) if high > 10 * low > 0 else np.linspace(low, high, _BARS + 1)
    counts = np.histogram(samples, edges)[0] if high > low * (1 + 1e-9) else np.empty(0)
    bars = map(Bar, edges.tolist(), edges[1:].tolist(), (counts / len(samples)).tolist())
    percentiles = dict(zip(_PERCENTILES, np.percentile(samples, _PERCENTILES).tolist(), strict=True))
    return Spread(time, float(samples.mean()), float(samples.std(ddof=1)), percentiles, tuple(bars))
