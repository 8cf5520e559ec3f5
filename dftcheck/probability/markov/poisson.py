"""Poisson weights for uniformisation (after Fox and Glynn 1988), which keep their digits far out in both tails."""

import math
from collections.abc import Iterable
from itertools import count

# Probabilities below this are treated as 0.
TINY = 1e-300


def poisson_weights(mean: float, cutoff: float = TINY) -> tuple[int, list[float]]:
    """The Poisson distribution as its first count that matters and the probabilities from there on.

    The counts that are left out have a probability below `cutoff` together.
    """
    mode = int(mean)
    # Past the last weight kept, each tail is below a geometric series whose sum is at most this many times that weight.
    least = cutoff / (2 * math.sqrt(mean) + 4)
    weights = []
    weight = 1.0
    for arrivals in range(mode, 0, -1):
        weight *= arrivals / mean
        if weight < least:
            break
        weights.append(weight)
    first = mode - len(weights)
    weights.reverse()
    weight, arrivals = 1.0, mode
    while weight >= least:
        weights.append(weight)
        arrivals += 1
        weight *= mean / arrivals
    total = sum(weights)
    return first, [weight / total for weight in weights]


def erlang(phases: int, mean: float) -> tuple[float, float]:
    """The probabilities that fewer than `phases` arrivals have come, and that at least so many have.

    `mean` is the expected number of arrivals: the rate of a phase times the time.
    """
    if not TINY < mean < 1 / TINY:
        return (0.0, 1.0) if mean > 1 else (1.0, 0.0)
    # Only the tail that points away from the mean is summed. The other is over a third, so it can take the rest.
    exactly_enough = _poisson_probability(phases, mean)
    if mean < phases:
        enough = _with_further_terms(exactly_enough, exactly_enough, (mean / k for k in count(phases + 1)))
        return 1 - enough, enough
    too_few = _with_further_terms(0.0, exactly_enough, (k / mean for k in range(phases, 0, -1)))
    return too_few, 1 - too_few


def _with_further_terms(total: float, term: float, ratios: Iterable[float]) -> float:
    """`total` plus the terms that follow `term`, each the one before times the next ratio, until they add nothing."""
    for ratio in ratios:
        term *= ratio
        total += term
        if term <= 1e-19 * total:
            break
    return total


def _poisson_probability(arrivals: int, mean: float) -> float:
    """The Poisson probability of just so many arrivals."""
    if arrivals < 100:
        return math.exp(arrivals * math.log(mean) - mean - math.lgamma(arrivals + 1))
    # With Stirling's series the large terms cancel on paper, and not in floating point.
    excess = (mean - arrivals) / arrivals
    logarithm = math.log1p(excess) if excess > -0.5 else math.log(mean / arrivals)
    correction = 1 / (12 * arrivals) - 1 / (360 * arrivals**3) + 1 / (1260 * arrivals**5)
    return math.exp(arrivals * (logarithm - excess) - correction) / math.sqrt(2 * math.pi * arrivals)
