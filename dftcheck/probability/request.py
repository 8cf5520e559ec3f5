"""What an analysis is asked for."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from dftcheck.model.distributions import Unspecified
from dftcheck.model.maintenance import quoted_names
from dftcheck.model.tree import Tree
from dftcheck.probability.results import OVER_TIME, Quantity
from dftcheck.runtime.errors import InputError
from dftcheck.structure.influence import Scope, bearing_on_top


@dataclass(frozen=True, slots=True)
class Request:
    times: tuple[float, ...] = ()
    quantities: tuple[Quantity, ...] = (Quantity.UNRELIABILITY,)
    # Those of them that are left out, with a note, if they cannot be had; and whether they are worth only a moment.
    optional: tuple[Quantity, ...] = ()
    hasty: bool = False
    # Whether a point may have bounds in place of an exact value.
    bounds: bool = False
    importance: bool = False
    # So many evenly spaced times are added to those of each measure, and so many make the curve of the first.
    points: int = 0
    curve: int = 0
    plain: bool = False
    max_states: int | None = None
    # Estimate by simulation; or sample the uncertain parameters. Without `runs`, each decides how many it needs.
    simulate: bool = False
    uncertainty: bool = False
    seed: int = 0
    runs: int | None = None

    @property
    def over_time(self) -> list[Quantity]:
        return [quantity for quantity in self.quantities if quantity in OVER_TIME]

    @property
    def drawn(self) -> Quantity:
        """A mean is best seen beside what it averages."""
        first = (self.over_time or [Quantity.UNRELIABILITY])[0]
        return Quantity.UNAVAILABILITY if first is Quantity.MEAN_UNAVAILABILITY else first

    def listed_times(self, end: float) -> Sequence[float]:
        return sorted({*self.times, *evenly_spaced(end, self.points)}) if self.points else self.times

    def check(self) -> None:
        needing_time = [q for q in self.over_time if q is not Quantity.UNRELIABILITY and q not in self.optional]
        has_times = bool(self.times or self.points or self.curve)
        steady = Quantity.STEADY_STATE in self.quantities and Quantity.STEADY_STATE not in self.optional
        for wrong, message in (
            (not all(0 <= time < math.inf for time in self.times), "a time must be finite, and not negative"),
            *((not has_times, f"the {q.words} is measured at a time; give one with -t") for q in needing_time),
            (self.importance and not (self.times or steady), "importance is measured at a time; give one with -t"),
            (self.importance and self.plain, "the plain chain gives no importance; leave out --plain or --importance"),
            (self.uncertainty and not self.times, "uncertainty is measured at a time; give one with -t"),
            (self.simulate + self.plain + self.uncertainty > 1, "choose one of --simulate, --plain and --uncertainty"),
            (any(count < 0 or count == 1 for count in (self.curve, self.points)), "a curve needs at least 2 points"),
            (self.max_states is not None and self.max_states < 1, "the state limit must be at least 1"),
            (self.runs is not None and self.runs < 2, "there must be at least 2 runs"),
            (self.seed < 0, "the seed must not be negative"),
        ):
            if wrong:
                raise InputError.at(None, message)


def require_figures(tree: Tree) -> None:
    lacking = [name for name, event in tree.events.items() if isinstance(event.distribution, Unspecified)]
    if lacking and (lacking := sorted(bearing_on_top(tree, Scope.BEHAVIOUR).intersection(lacking))):
        raise InputError.at(
            tree.events[lacking[0]].place,
            f"there is no probability without figures for {quoted_names(lacking)}",
            "give each a probability, or add the file that does with --with; prove, cutseq and draw need none",
        )


def evenly_spaced(end: float, count: int) -> list[float]:
    return [float(f"{end * (index / (count - 1)):.15g}") for index in range(count - 1)] + [end] if count else []
