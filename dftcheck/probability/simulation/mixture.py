"""The four strategies of importance sampling, and the weight of a run under their mixture.

A strategy changes the rates and the random draws of a run, so that a rare failure of the top becomes common. Any one
strategy can starve a way of failing that it underrates, so each run follows one of four, chosen at random. Its weight
is its true probability over its probability under the whole mixture (the balance heuristic; Veach and Guibas 1995):

    weight = 1 / sum(share of the strategy × probability under the strategy / true probability)

A way of failing is thus sampled well as soon as any one strategy favours it. One strategy changes nothing, so no weight
is above 1 / its share (a defensive mixture; Hesterberg 1995).
"""

from enum import IntEnum

import numpy as np

from dftcheck.probability.markov.arrays import Vector
from dftcheck.probability.markov.chain import Indices
from dftcheck.probability.markov.schedules import JUST_BEFORE
from dftcheck.probability.static.lanes import Flags


class Strategy(IntEnum):
    """How a run is steered. Arrays with a value for each strategy have them along their first axis, in this order."""

    # Speeds up each event by its share of the top's probability.
    GUIDED = 0
    # The same, with the events' probabilities drawn towards 1/2, so that cut sets that seem negligible get runs too.
    FLATTENED = 1
    # Ignores the tree, and lets all events race on equal terms (balanced failure biasing; Shahabuddin 1994).
    BALANCED = 2
    # Changes nothing.
    NATURAL = 3


_SHARE_OF_RUNS = np.array([0.55, 0.25, 0.15, 0.05])


class Mixture:
    """The strategy that each run of a batch follows, and how likely its path so far is under each strategy."""

    def __init__(self, window_starts: Vector, aims: Vector, rng: np.random.Generator) -> None:
        """`aims` has, for each run, the time at which the strategies try to have the top failed.

        A run is of no use if its top fails before its time in `window_starts`, which is 0 if any failure will do.
        """
        self.window_starts, self.aims = window_starts, aims
        self._strategies = rng.choice(len(Strategy), len(aims), p=_SHARE_OF_RUNS)
        # For each strategy and run, log(probability of the path under the strategy / its true probability).
        self._log_ratios = np.zeros((len(Strategy), len(aims)))

    def keep(self, kept: Flags) -> None:
        """Drop every run that is not flagged in `kept`."""
        self.aims, self._strategies = self.aims[kept], self._strategies[kept]
        self.window_starts, self._log_ratios = self.window_starts[kept], self._log_ratios[:, kept]

    def is_before_window(self, now: Vector) -> Flags:
        """Whether each run, at its time in `now`, has yet to reach the start of its window."""
        return now < self.window_starts * JUST_BEFORE

    def followed(self, by_strategy: Vector, lanes: Indices | slice = slice(None)) -> Vector:
        """Pick the strategy that each run follows, from an array of shape (strategies, rows, lanes)."""
        strategies = self._strategies[lanes]
        return by_strategy[strategies, :, np.arange(len(strategies))].T

    def record(self, log_ratios: Vector, lanes: Indices | slice = slice(None)) -> None:
        """Account for a further piece of the paths in `lanes`, given its log likelihood ratio under each strategy."""
        self._log_ratios[:, lanes] += log_ratios

    def log_weights(self, lanes: Flags) -> Vector:
        """The logarithm of the weight of each run that is flagged in `lanes`."""
        return np.asarray(-np.logaddexp.reduce(self._log_ratios[:, lanes] + np.log(_SHARE_OF_RUNS)[:, None], axis=0))

    def evenness(self, lanes: Indices, now: Vector, spacing: float | Vector, at_once: int) -> Vector:
        """How far each strategy evens out the random result of a visit, a test or a repair, from 0 (not at all) to 1.

        Such draws come every `spacing` time units, for `at_once` events together. A strategy can afford to upset only
        about one of them in a run: the guided one picks from the last few before the aim, and the balanced one from
        all. The result has the shape (strategies, 1, lanes).
        """
        aims = self.aims[lanes]
        draws_left = np.maximum((aims - now) / spacing, 1)
        draws_in_all = np.maximum(aims / spacing, 1)
        by_strategy = np.array([1 / draws_left**2, 0.5 / draws_left, 1 / draws_in_all, np.zeros(len(aims))])
        return by_strategy[:, None] / max(2, at_once / 2)
