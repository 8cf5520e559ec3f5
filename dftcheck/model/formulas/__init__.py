"""A probability as an expression over the mission time and uncertain parameters, as Open-PSA writes it."""

from dataclasses import dataclass
from typing import NamedTuple


class Step(NamedTuple):
    """One operation, on the results of earlier steps."""

    # "number", "time", or the name of an Open-PSA operator, built-in or deviate.
    operator: str
    operands: tuple[int, ...] = ()
    value: float = 0.0  # of a number
    # Of a deviate. Those of one name are one draw, in whichever events they stand.
    name: str = ""


@dataclass(frozen=True, slots=True)
class Formula:
    """Its value is that of the last step."""

    steps: tuple[Step, ...]

    @property
    def deviates(self) -> list[str]:
        return [step.name for step in self.steps if step.name]


# The deviates, with the numbers of operands that each can have. A histogram has x0, then a bound and a value a bin.
DEVIATES = {
    "uniform-deviate": (2,),
    "normal-deviate": (2,),
    "lognormal-deviate": (2, 3),
    "gamma-deviate": (2,),
    "beta-deviate": (2,),
    "histogram": (),
}
