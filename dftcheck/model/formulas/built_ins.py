"""The built-in distributions of Open-PSA, as probabilities of being failed. Times and figures broadcast together.

The operands are in the standard's order. Small probabilities keep their digits, as nothing is taken from 1.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]

# The states of a periodically tested component.
_WORKING, _FAILED, _IN_REPAIR = range(3)


def exponential(rate: ArrayLike, time: ArrayLike) -> Array:
    """The probability of having failed by this time, at a constant rate."""
    return np.asarray(-np.expm1(-np.multiply(rate, time)))


def weibull(scale: ArrayLike, shape: ArrayLike, shift: ArrayLike, time: ArrayLike) -> Array:
    """The probability of having failed by this time, for a Weibull lifetime that starts at `shift`."""
    return np.asarray(-np.expm1(-np.power(np.maximum(np.subtract(time, shift), 0) / scale, shape)))


def glm(demand: ArrayLike, rate: ArrayLike, repair: ArrayLike, time: ArrayLike) -> Array:
    """The probability of being failed at this time, by failure on demand at time 0 and constant rates after it."""
    decay = np.asarray(np.add(rate, repair) * time, dtype=float)
    return np.asarray(np.exp(-decay) * demand + np.multiply(rate, time) * _mean_decay(decay))


def _mean_decay(x: Array) -> Array:
    """(1 − exp(−x)) / x, which is 1 at 0."""
    return np.where(x == 0, 1.0, -np.expm1(-x) / np.where(x == 0, 1.0, x))


def periodic_test(*operands: ArrayLike) -> Array:
    """The probability that a periodically tested component is unavailable, from the standard's 4, 5 or 11 operands.

    At the moment when a test starts or ends, it is the value just before. A component in repair is not tested. A
    failure that a test detects goes to repair when the test ends.
    """
    if len(operands) == 4:
        # Each test makes the component as new, so only the time since the last one counts.
        rate, period, first, time = (np.asarray(operand, dtype=float) for operand in operands)
        last_test = first + np.maximum(np.ceil((time - first) / period) - 1, 0) * period
        return exponential(rate, np.where(time <= first, time, np.clip(time - last_test, 0, period)))
    if len(operands) == 5:
        operands = (operands[0], 0, *operands[1:4], 0, 0, 1, 1, 0, operands[4])
    arrays = np.broadcast_arrays(*(np.asarray(operand, dtype=float) for operand in operands))
    rate, rate_in_test, repair, period, first, by_test, duration, available, detection, bad_restart, time = arrays

    def running(span: Array) -> Array:
        return _transitions_between_tests(rate, repair, bad_restart, span)

    def tested(span: Array, detected: Array) -> Array:
        """The matrix of transitions over this much of a test, which finds a failure with the probability `detected`."""
        transitions = running(span)
        failing = by_test + (1 - by_test) * exponential(rate_in_test, span)
        transitions[..., _WORKING, _WORKING] = (1 - by_test) * np.exp(-rate_in_test * span)
        for state, failed in ((_WORKING, failing), (_FAILED, 1.0)):
            transitions[..., state, _FAILED], transitions[..., state, _IN_REPAIR] = (
                failed * (1 - detected),
                failed * detected,
            )
        return transitions

    cycles = np.maximum(np.ceil((time - first) / period) - 1, 0)
    since_test = np.clip(time - first - cycles * period, 0, period)
    whole_test = tested(duration, detection)
    state = running(first)[..., :1, :]
    cycle = whole_test @ running(period - duration)
    while np.any(cycles >= 1):  # to the power of `cycles`, by squaring
        state = np.where((cycles % 2 == 1)[..., None, None], state @ cycle, state)
        cycle, cycles = cycle @ cycle, np.nan_to_num(cycles // 2)
        cycle /= cycle.sum(axis=-1, keepdims=True)
    during = tested(np.minimum(since_test, duration), detection)
    during[..., _WORKING, _FAILED] += np.where(available == 0, during[..., _WORKING, _WORKING], 0)
    after = whole_test @ running(np.maximum(since_test - duration, 0))
    state = state @ np.where(((since_test <= duration) & (duration > 0))[..., None, None], during, after)
    return np.where(time <= first, exponential(rate, time), state[..., 0, _FAILED] + state[..., 0, _IN_REPAIR])


def _transitions_between_tests(rate: Array, repair: Array, bad_restart: Array, span: Array) -> Array:
    """The matrix of the probabilities to go from each state to each other in this time, without a test."""
    is_instant = np.isinf(repair)
    repair = np.where(is_instant, 0, repair)
    repaired = np.where(is_instant, 1, exponential(repair, span))
    repaired_and_working = (
        repair * span * np.exp(-np.minimum(rate, repair) * span) * _mean_decay(abs(repair - rate) * span)
    )
    restarted = (1 - bad_restart) * np.where(is_instant, np.exp(-rate * span), repaired_and_working)
    transitions = np.zeros((*span.shape, 3, 3))
    transitions[..., _WORKING, _WORKING], transitions[..., _WORKING, _FAILED] = (
        np.exp(-rate * span),
        exponential(rate, span),
    )
    transitions[..., _FAILED, _FAILED] = 1
    transitions[..., _IN_REPAIR, _WORKING], transitions[..., _IN_REPAIR, _FAILED] = (
        restarted,
        np.maximum(repaired - restarted, 0),
    )
    transitions[..., _IN_REPAIR, _IN_REPAIR] = np.where(is_instant, 0, np.exp(-repair * span))
    return transitions
