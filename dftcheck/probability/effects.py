"""What each event does to a top, in a form that can be averaged over time and added up over sequences and files."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from dftcheck.probability.results import Importance


class Effect(NamedTuple):
    """What one event does to the value Q of a top. A field is NaN where it is undefined."""

    # Q given that the event has not had its own failure (Q₀), and given that it has (Q₁).
    top_if_working: float
    top_if_failed: float
    # Q₁ − Q₀, computed without that subtraction where possible.
    birnbaum: float
    # Q − Q₀: Birnbaum's measure times the probability of the event.
    added_risk: float

    def scaled(self, factor: float) -> "Effect":
        return Effect(*(factor * field for field in self))

    def importance(self, event: str, time: float, top: float, fussell_vesely: float | None = None) -> Importance:
        """The measures that follow from this effect, where the top has the value `top`."""
        if math.isnan(self.birnbaum) or not top:
            return Importance(event, time, None if math.isnan(self.birnbaum) else self.birnbaum, None, None, None)
        return Importance(
            event,
            time,
            birnbaum=self.birnbaum,
            criticality=self.added_risk / top,
            achievement_worth=None if math.isnan(self.top_if_failed) else self.top_if_failed / top,
            reduction_worth=top / self.top_if_working if self.top_if_working else math.inf,
            fussell_vesely=fussell_vesely,
        )


class Effects(NamedTuple):
    """The value of a top or of a sum at one time, with the effect of each event on it."""

    value: float
    by_event: Mapping[str, Effect]

    def scaled(self, factor: float) -> "Effects":
        return Effects(factor * self.value, {name: effect.scaled(factor) for name, effect in self.by_event.items()})

    def most_critical_first(self) -> list[str]:
        """The events by their criticality. Rounding keeps those that differ only by noise in order of name."""

        def key(name: str) -> tuple[float, str]:
            risk = self.by_event[name].added_risk
            return -float(f"{risk / self.value:.8e}") if self.value and not math.isnan(risk) else 0.0, name

        return sorted(self.by_event, key=key)

    def importances(self, time: float) -> list[Importance]:
        """The importance of each event, the most critical first."""
        return [self.by_event[name].importance(name, time, self.value) for name in self.most_critical_first()]


def added_up(parts: Sequence[Effects]) -> Effects:
    """The effects on the sum of several values. Events are matched by name; a part that lacks one keeps its value."""
    if len(parts) == 1:
        return parts[0]
    values = [part.value for part in parts]
    readers: dict[str, list[Effects]] = {}
    for part in parts:
        for name in part.by_event:
            readers.setdefault(name, []).append(part)
    by_event = {}
    for name, own in readers.items():
        # `fsum` is exact, so the subtraction loses nothing.
        unaffected = math.fsum([*values, *(-part.value for part in own)])
        if_working, if_failed, birnbaum, risk = map(sum, zip(*(part.by_event[name] for part in own), strict=True))
        by_event[name] = Effect(if_working + unaffected, if_failed + unaffected, birnbaum, risk)
    return Effects(math.fsum(values), by_event)
