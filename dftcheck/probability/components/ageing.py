"""Weibull and log-normal lifetimes over arrays, by their cumulative hazard H: the chance to survive is exp(−H)."""

import math
from collections.abc import Callable
from statistics import NormalDist
from typing import assert_never

import numpy as np

from dftcheck.model.distributions import LogNormal, Weibull
from dftcheck.probability.markov.arrays import Vector

Ageing = Weibull | LogNormal

_TINY = 1e-300


def _each(function: Callable[[float], float], values: Vector) -> Vector:
    """Apply a function of one float to every entry of an array."""
    return np.fromiter(map(function, values.ravel().tolist()), float, values.size).reshape(values.shape)


def _scores(law: LogNormal, ages: Vector) -> Vector:
    """How many standard deviations the logarithm of each age lies above the mean."""
    return (np.log(np.maximum(ages, _TINY)) - law.mean) / law.stddev


@np.errstate(over="ignore")
def hazard(law: Ageing, ages: Vector) -> Vector:
    """The cumulative hazard at each age."""
    match law:
        case Weibull(shape, scale, shift):
            return np.minimum((np.maximum(ages - shift, 0) / scale) ** shape, 1 / _TINY)
        case LogNormal():
            scores = _scores(law, ages)
            tails = _each(math.erfc, abs(scores) / math.sqrt(2)) / 2
            return np.where(scores < 0, -np.log1p(-tails), -np.log(np.maximum(tails, _TINY)))
        case _:
            assert_never(law)


@np.errstate(over="ignore")
def age_at(law: Ageing, hazards: Vector) -> Vector:
    """The age at which each cumulative hazard is reached: the inverse of `hazard`."""
    match law:
        case Weibull(shape, scale, shift):
            return shift + scale * hazards ** (1 / shape)
        case LogNormal(mean, stddev):
            failed, working = -np.expm1(-hazards), np.exp(-hazards)
            scores = _each(NormalDist().inv_cdf, np.maximum(np.minimum(failed, working), _TINY))
            return np.where(
                working > _TINY, np.exp(mean + stddev * np.where(failed < working, scores, -scores)), np.inf
            )
        case _:
            assert_never(law)


def density(law: Ageing, ages: Vector) -> Vector:
    """The probability density of a failure at each age."""
    match law:
        case Weibull(shape, scale, shift):
            spans = np.maximum(ages - shift, 0) / scale
            with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
                rates, survivals = shape / scale * spans ** (shape - 1), np.exp(-hazard(law, ages))
                return np.where((ages >= shift) & (survivals > 0), rates * survivals, 0)
        case LogNormal(_, stddev):
            return np.exp(-(_scores(law, ages) ** 2) / 2) / (np.maximum(ages, _TINY) * stddev * math.sqrt(2 * math.pi))
        case _:
            assert_never(law)
