"""The values of formulas, for many times or many draws at once."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import reduce
from itertools import pairwise
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from dftcheck.model.formulas import DEVIATES, Formula, Step, built_ins
from dftcheck.model.formulas.built_ins import Array
from dftcheck.runtime.errors import InternalFault


def _from_the_left(operation: Callable[[Array, Array], ArrayLike]) -> Callable[..., ArrayLike]:
    """An operation on any number of operands, made from one on two: `sub(a, b, c)` is `(a - b) - c`."""
    return lambda *operands: reduce(operation, operands)


OPERATORS: dict[str, Callable[..., ArrayLike]] = {
    **{name: getattr(np, name) for name in ("abs", "cos", "cosh", "exp", "log", "log10", "sin", "sinh", "tan", "tanh")},
    **{name: getattr(np, f"arc{name[1:]}") for name in ("acos", "asin", "atan")},
    "neg": np.negative,
    "sqrt": np.sqrt,
    "ceil": np.ceil,
    "floor": np.floor,
    "mod": np.fmod,
    "pow": np.power,
    "add": _from_the_left(np.add),
    "sub": _from_the_left(np.subtract),
    "mul": _from_the_left(np.multiply),
    "div": _from_the_left(np.divide),
    "min": _from_the_left(np.minimum),
    "max": _from_the_left(np.maximum),
    "mean": lambda *operands: sum(operands) / len(operands),
    "not": np.logical_not,
    "and": lambda *operands: reduce(np.logical_and, operands, True),
    "or": lambda *operands: reduce(np.logical_or, operands, False),
    "eq": np.equal,
    "df": np.not_equal,
    "lt": np.less,
    "gt": np.greater,
    "leq": np.less_equal,
    "geq": np.greater_equal,
    "ite": np.where,
    "exponential": built_ins.exponential,
    "Weibull": built_ins.weibull,
    "GLM": built_ins.glm,
    "periodic-test": built_ins.periodic_test,
}


def evaluate(formula: Formula, time: ArrayLike, draws: Mapping[str, Array] | None = None) -> Array:
    """The value of a formula at each time, and for each draw of its deviates.

    A deviate without a draw counts as its mean. Nothing is clipped, so the caller must refuse a value that is outside
    [0, 1], or is NaN.
    """

    def deviate(step: Step, operands: Sequence[Array]) -> ArrayLike:
        return draws[step.name] if draws and step.name in draws else _mean(step.operator, operands)

    return _values(formula.steps, time, deviate)[-1] + np.zeros(np.shape(time))


def sample_deviates(formulas: Iterable[Formula], rng: np.random.Generator, runs: int) -> dict[str, Array]:
    """Draw each deviate of these formulas once for each run. The draws are returned by the deviate's name.

    A deviate that formulas share is drawn once.
    """
    draws: dict[str, Array] = {}

    def deviate(step: Step, operands: Sequence[Array]) -> Array:
        if step.name not in draws:
            draws[step.name] = _draw(step.operator, operands, rng, runs)
        return draws[step.name]

    for formula in formulas:
        last = max((index for index, step in enumerate(formula.steps) if step.name), default=-1)
        _values(formula.steps[: last + 1], 0.0, deviate)  # no deviate depends on the time
    return draws


def apply(operator: str, operands: Sequence[ArrayLike]) -> Array:
    """The result of one operator.

    Where there is no real value it is NaN or infinity, which an `ite` may yet discard.
    """
    with np.errstate(all="ignore"):
        return np.asarray(OPERATORS[operator](*operands), dtype=float)


def _values(
    steps: Sequence[Step], time: ArrayLike, deviate: Callable[[Step, Sequence[Array]], ArrayLike]
) -> list[Array]:
    """The value of each step in turn. `deviate` gives the value of a step that is a deviate."""
    values: list[Array] = []
    for step in steps:
        operands = [values[index] for index in step.operands]
        if step.operator in ("number", "time"):
            values.append(np.asarray(time if step.operator == "time" else step.value, dtype=float))
        elif step.operator in DEVIATES:
            values.append(np.asarray(deviate(step, operands), dtype=float))
        else:
            values.append(apply(step.operator, operands))
    return values


def _mean(kind: str, operands: Sequence[Array]) -> ArrayLike:
    """The mean of a deviate of this kind, with these parameters."""
    match kind, operands:
        case "uniform-deviate", (low, high):
            return (low + high) / 2
        case ("normal-deviate", (mean, _)) | ("lognormal-deviate", (mean, _, _)):
            return mean
        case "lognormal-deviate", (mu, sigma):
            return np.exp(mu + sigma**2 / 2)
        case "gamma-deviate", (shape, scale):
            return shape * scale
        case "beta-deviate", (alpha, beta):
            return alpha / (alpha + beta)
        case "histogram", (first, *bins):
            widths = (high - low for low, high in pairwise([first, *bins[::2]]))
            return sum(map(np.multiply, widths, bins[1::2])) / (bins[-2] - first)
    raise InternalFault(f"<{kind}> has {len(operands)} operands")


def _draw(kind: str, operands: Sequence[Array], rng: np.random.Generator, runs: int) -> Array:
    """One draw of a deviate for each run. It is NaN where an uncertain parameter has been drawn outside its range."""
    match kind, operands:
        case "uniform-deviate", (low, high):
            return low + (high - low) * rng.random(runs)
        case "normal-deviate", (mean, deviation):
            return mean + _positive(deviation, or_zero=True) * rng.standard_normal(runs)
        case "lognormal-deviate", (mean, error_factor, level):
            quantile = np.vectorize(lambda p: NormalDist().inv_cdf(p) if 0.5 < p < 1 else np.nan)(level)
            sigma = np.log(_positive(error_factor)) / quantile
            return np.asarray(mean * np.exp(sigma * rng.standard_normal(runs) - sigma**2 / 2))
        case "lognormal-deviate", (mu, sigma):
            return np.exp(mu + _positive(sigma, or_zero=True) * rng.standard_normal(runs))
        case "gamma-deviate", (shape, scale):
            return rng.gamma(_positive(shape), _positive(scale), runs)
        case "beta-deviate", (alpha, beta):
            return rng.beta(_positive(alpha), _positive(beta), runs)
        case "histogram", (first, *bins):
            point = first + (bins[-2] - first) * rng.random(runs)
            return np.select([point <= bound for bound in bins[::2]], bins[1::2], bins[-1])
    raise InternalFault(f"<{kind}> has {len(operands)} operands")


def _positive(figure: Array, *, or_zero: bool = False) -> Array:
    """The figure, with NaN wherever it is not positive. With `or_zero`, zero is allowed too."""
    return np.where(figure >= 0 if or_zero else figure > 0, figure, np.nan)
