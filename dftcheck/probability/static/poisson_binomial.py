"""The Poisson binomial distribution, for wide voting gates. Each trial is a pair: the chance to miss, and to hit."""

from collections.abc import Iterator, Sequence

import numpy as np

from dftcheck.probability.markov.arrays import Vector
from dftcheck.probability.static.leaves import Masses, Value
from dftcheck.runtime.budget import check_time

_GROUP = 32
# Dropping the far tails keeps the vectors short, and their products clear of slow subnormal numbers.
_NEGLIGIBLE = 1e-150


def fewer_and_enough(trials: Sequence[Masses], enough: int) -> Masses:
    """The probabilities that independent `trials` give fewer hits than `enough`, and at least so many.

    Where the chances of the trials are arrays over times, so are the two results.
    """
    chances: Vector = np.array(trials).reshape(len(trials), 2, -1)
    results = np.array(
        [_fewer_and_enough_at_one_time(chances[:, :, moment], enough) for moment in range(chances.shape[2])]
    )
    return list(results.T) if np.ndim(trials[0][0]) else results[0].tolist()


def _fewer_and_enough_at_one_time(chances: Vector, enough: int) -> tuple[float, float]:
    """As `fewer_and_enough`, where `chances` has a row for each trial, with its chances to miss and to hit."""
    check_time()
    # First count the hits within groups of trials, all groups at once. Trials that always miss fill them up.
    padded = np.vstack([chances, np.tile([1.0, 0.0], (-len(chances) % _GROUP, 1))])
    misses, hits = padded.T.reshape(2, _GROUP, -1)
    counts = np.zeros((_GROUP + 1, misses.shape[1]))
    counts[0] = 1
    for trial in range(_GROUP):
        gained = counts[: trial + 1] * hits[trial]
        counts[: trial + 1] *= misses[trial]
        counts[1 : trial + 2] += gained
    counts[counts < _NEGLIGIBLE] = 0
    # Then convolve the groups, two at a time, until one is left. Each part is a lowest count and the probabilities
    # from it on. A result goes to the end of the list, so parts of like size are joined, which keeps the work small.
    parts = [(0, column) for column in counts.T]
    for index in range(0, 2 * len(parts) - 2, 2):
        (low, first), (other_low, second) = parts[index : index + 2]
        joined = np.convolve(first, second)
        kept = np.flatnonzero(joined >= _NEGLIGIBLE)
        parts.append((low + other_low + int(kept[0]), joined[kept[0] : kept[-1] + 1]))
    low, total = parts[-1]
    split = max(enough - low, 0)
    return float(total[:split].sum()), float(total[split:].sum())


def counts_of_the_others(trials: Sequence[Masses], enough: int) -> Iterator[tuple[Value, Value, Value]]:
    """Yield, for each trial in order, three probabilities for the number of hits among all other trials.

    They are those of fewer than `enough` − 1, of exactly `enough` − 1, and of `enough` or more. Where the chances
    of the trials are arrays over times, so are these.
    """

    def with_trials(counts: Vector, added: range) -> Vector:
        """The distribution of the number of hits, after adding the trials in `added` to that in `counts`."""
        counts = counts.copy()
        for misses, hits in map(trials.__getitem__, added):
            gained = counts[:-1] * hits
            counts[:-1] *= misses
            counts[1:] += gained
            counts[counts < _NEGLIGIBLE] = 0
        return counts

    # Halve the trials again and again. Each entry is a range of trials, with the counts of all outside it.
    # The last count stands for "enough or more".
    no_hits = np.zeros((enough + 1, *np.shape(trials[0][0])))
    no_hits[0] = 1
    pending = [(range(len(trials)), no_hits)]
    while pending:
        check_time()
        run, counts = pending.pop()
        if len(run) == 1:
            three = counts[:-2].sum(axis=0), counts[-2], counts[-1]
            yield three if counts.ndim > 1 else (float(three[0]), float(three[1]), float(three[2]))
        else:
            left, right = run[: len(run) // 2], run[len(run) // 2 :]
            pending += [(right, with_trials(counts, left)), (left, with_trials(counts, right))]
