"""Poisson probabilities that keep their digits far out in both tails."""

import math

# Probabilities below this are treated as 0.
TINY = 1e-300


def poisson_weights(mean: float, cutoff: float = TINY) -> tuple[int, list[float]]:
    """The first count that matters, and the probabilities from it on. Those left out add up to less than `cutoff`."""
    mode = int(mean)
    # Past the last weight kept, each tail is below a geometric series whose sum is at most this many times that weight.
    least = cutoff / (2 * math.sqrt(mean) + 4)
    weights = []
    weight = 1.0
    for count in range(mode, 0, -1):
        weight *= count / mean
        if weight < least:
            break
        weights.append(weight)
    first = mode - len(weights)
    weights.reverse()
    weight, count = 1.0, mode
    while weight >= least:
        weights.append(weight)
        count += 1
        weight *= mean / count
    total = sum(weights)
    return first, [weight / total for weight in weights]


def erlang(phases: int, mean: float) -> tuple[float, float]:
    """The probabilities that fewer than `phases` arrivals have come, and that at least so many have."""
    if mean > 2 * phases + 2000:
        return 0.0, 1.0
    first, weights = poisson_weights(mean)
    split = max(phases - first, 0)
    return sum(weights[:split], 0.0), sum(weights[split:], 0.0)
