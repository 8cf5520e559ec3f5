"""When two failure distributions, dormancy factors or exposures count as the same: to 12 significant digits."""

from collections.abc import Hashable
from dataclasses import dataclass, fields

from dftcheck.model.distributions import Distribution, Exponential, Onset, Weibull, constant_rate, onset_of
from dftcheck.proof.results import Exposure


def _rounded(figure: float) -> float:
    return float(f"{figure:.12g}")


def _plainest(distribution: Distribution) -> Distribution:
    if isinstance(distribution, Weibull) and distribution.shape == 1 and not distribution.shift:
        return Exponential(1 / distribution.scale)
    return distribution


@dataclass(frozen=True)
class Tolerance:
    """Keys that are equal exactly where the figures count as equal."""

    logic_only: bool = False

    def of_distribution(self, distribution: Distribution) -> Hashable:
        distribution = _plainest(distribution)
        onset = onset_of(distribution)
        if self.logic_only or onset in (Onset.NEVER, Onset.ALWAYS):
            return onset
        figures = (getattr(distribution, figure.name) for figure in fields(distribution))
        return (type(distribution).__name__, *map(_rounded, figures))

    def of_pace(self, dorm: float | None) -> Hashable:
        pace = 1.0 if dorm is None else _rounded(dorm)
        return "warm" if self.logic_only and 0 < pace < 1 else pace

    def of_exposure(self, exposure: Exposure) -> Hashable:
        distribution, blocked = _plainest(exposure.distribution), exposure.blocked_by is not None
        if onset_of(distribution) is not Onset.TIMED:
            return self.of_distribution(distribution)
        # A blocked event goes on ageing, which makes a difference later unless it has no memory.
        memoryless = self.logic_only or constant_rate(distribution) is not None
        if exposure.dorm == 0 or (blocked and memoryless):
            return Onset.NEVER
        return (self.of_distribution(distribution), self.of_pace(exposure.dorm), blocked)
