"""A probability as an expression over the mission time and uncertain parameters, as Open-PSA writes it."""

from dataclasses import dataclass
from typing import NamedTuple

_SIGNS = {"add": " + ", "sub": " - ", "mul": " * ", "div": " / ", "pow": " ^ "}
_LONGEST_TEXT = 300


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
    """An expression as a list of steps, each of which uses earlier ones. Its value is that of the last step."""

    steps: tuple[Step, ...]

    @property
    def deviates(self) -> list[str]:
        """The names of the uncertain parameters that the formula uses."""
        return [step.name for step in self.steps if step.name]

    @property
    def text(self) -> str:
        """The formula as people write it, such as `0.1 * exponential(0.001, t)`. A long one is cut short."""
        texts: list[str] = []
        for step in self.steps:
            if step.operator in ("number", "time"):
                text = "t" if step.operator == "time" else f"{step.value:.12g}"
            elif sign := _SIGNS.get(step.operator):
                text = sign.join(
                    f"({texts[i]})" if self.steps[i].operator in _SIGNS else texts[i] for i in step.operands
                )
            else:
                text = f"{step.operator}({', '.join(texts[index] for index in step.operands)})"
            texts.append(text if len(text) <= _LONGEST_TEXT else f"{text[:_LONGEST_TEXT]}…")
        return texts[-1]


# The deviates, with the numbers of operands that each can have. A histogram has x0, then a bound and a value a bin.
DEVIATES = {
    "uniform-deviate": (2,),
    "normal-deviate": (2,),
    "lognormal-deviate": (2, 3),
    "gamma-deviate": (2,),
    "beta-deviate": (2,),
    "histogram": (),
}
