"""Uncertainty analysis: the unavailability of the top over Monte Carlo samples of the model's deviates."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import numpy as np

from dftcheck.model.distributions import Constant
from dftcheck.model.formulas import Formula
from dftcheck.model.formulas.evaluation import evaluate, sample_deviates
from dftcheck.model.maintenance import quoted_names
from dftcheck.model.tree import Tree
from dftcheck.probability.components.behaviours import Behaviour, UnmaintainedEvent
from dftcheck.probability.components.model import ComponentModel
from dftcheck.probability.markov.arrays import Vector
from dftcheck.probability.measures.availability import Availability
from dftcheck.probability.results import Bar, Spread
from dftcheck.probability.settings import StateLimit
from dftcheck.runtime.errors import InputError

DEFAULT_SAMPLES = 10_000
_PERCENTILES = (5, 25, 50, 75, 95)
_BARS = 10
_MOST_ARRAY_ENTRIES = 16_000_000
_MOST_SAMPLES_AT_ONCE = 20_000


class Sampling:
    """Samples the uncertain figures of a tree. Deviates come from Open-PSA, so each is in an independent event."""

    def __init__(self, tree: Tree, model: ComponentModel, limit: StateLimit) -> None:
        self._tree, self._limit = tree, limit
        # Events that are alike at their means may be drawn apart, so each gets a stand-in of its own.
        self._uncertain: dict[Behaviour, tuple[str, Formula]] = {}
        behaviours = model.behaviours
        for index, component in enumerate(model.components):
            if (event := tree.events.get(component.outputs[0])) and event.uncertainty:
                behaviours[index] = UnmaintainedEvent(event.name, Constant(0.5))
                self._uncertain[behaviours[index]] = event.name, event.uncertainty
        self._availability = Availability(model.with_behaviours(behaviours), limit)
        self._clipped = Counter[str]()

    def _probabilities(self, time: float, draws: Mapping[str, Vector], count: int, behaviour: Behaviour) -> Vector:
        """The chances that a component works and is failed at this time, with a column for each of `count` samples."""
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

    def spreads(self, times: Sequence[float], runs: int, seed: int) -> tuple[Spread, ...]:
        """The spread of the unavailability at each time over `runs` samples. One sample serves all times."""
        system, rng = self._availability.system, np.random.default_rng(seed)
        size = max(min(_MOST_ARRAY_ENTRIES // (system.breadth + len(self._uncertain)), _MOST_SAMPLES_AT_ONCE), 1)
        samples = np.empty((len(times), runs))
        for start in range(0, runs, size):
            self._limit.report(f"sampling: {start:,} of {runs:,}")
            count = min(size, runs - start)
            draws = sample_deviates((formula for _, formula in self._uncertain.values()), rng, count)
            for row, time in zip(samples, times, strict=True):
                by_name = self._availability.propagate(partial(self._probabilities, time, draws, count))
                row[start : start + count] = by_name[system.top][1]
        return tuple(map(spread_of, times, np.minimum(samples, 1)))

    def notes(self, samples: int) -> Iterator[str]:
        """A note if any drawn probability fell outside [0, 1]."""
        if self._clipped:
            names, share = [name for name, _ in self._clipped.most_common()], max(self._clipped.values()) / samples
            yield f"in up to {100 * share:.2g}% of samples {quoted_names(names)} left [0, 1], and were cut off there"


def spread_of(time: float, samples: Vector) -> Spread:
    """Sum up the sampled unavailabilities at one time: mean, deviation, percentiles and histogram."""
    low, high = float(samples.min()), float(samples.max())
    # Samples that span an order of magnitude would nearly all fall in the first of even bars.
    edges = np.geomspace(low, high, _BARS + 1) if high > 10 * low > 0 else np.linspace(low, high, _BARS + 1)
    counts = np.histogram(samples, edges)[0] if high > low * (1 + 1e-9) else np.empty(0)
    bars = map(Bar, edges.tolist(), edges[1:].tolist(), (counts / len(samples)).tolist())
    percentiles = dict(zip(_PERCENTILES, np.percentile(samples, _PERCENTILES).tolist(), strict=True))
    return Spread(time, float(samples.mean()), float(samples.std(ddof=1)), percentiles, tuple(bars))
