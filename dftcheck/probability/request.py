"""What an analysis is asked for."""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from dftcheck.model.distributions import Onset, Unspecified
from dftcheck.model.graphs import reachable
from dftcheck.model.maintenance import quoted_names
from dftcheck.model.tree import FaultModel, Tree
from dftcheck.probability.results import OVER_TIME, Quantity
from dftcheck.runtime.errors import InputError
from dftcheck.structure.influence import Scope, bearing_on_top


@dataclass(frozen=True, slots=True)
class Request:
    """The measures that are wanted, and how to find them. `build_request` makes one from a user's choices."""

    times: tuple[float, ...] = ()
    quantities: tuple[Quantity, ...] = (Quantity.UNRELIABILITY,)
    # Measures that the user did not ask for. One that cannot be had is skipped with a note, and is no error.
    optional: tuple[Quantity, ...] = ()
    # Whether an optional measure is also skipped if it needs a large joint chain.
    optional_only_if_cheap: bool = False
    # Whether a point may have bounds in place of an exact value.
    bounds: bool = False
    importance: bool = False
    # Whether importance includes the Fussell-Vesely value, which needs all cut sets and so can be costly.
    fussell_vesely: bool = True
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
    # Whether no time was given, as the model has only constant probabilities. `times` then holds just 0.
    timeless: bool = False
    # The length of one flight, for the probability per flight hour.
    flight_time: float | None = None

    @property
    def over_time(self) -> list[Quantity]:
        """The wanted measures that have a value at each time."""
        return [quantity for quantity in self.quantities if quantity in OVER_TIME]

    @property
    def drawn(self) -> Quantity:
        """The measure that the curve shows: the first wanted or, for a mean, the unavailability that it averages."""
        first = (self.over_time or [Quantity.UNRELIABILITY])[0]
        return Quantity.UNAVAILABILITY if first is Quantity.MEAN_UNAVAILABILITY else first

    def listed_times(self, end: float) -> Sequence[float]:
        """The times to report: those given, and the evenly spaced `points` from 0 to `end`."""
        return sorted({*self.times, *evenly_spaced(end, self.points)}) if self.points else self.times

    def check(self) -> None:
        """Raise `InputError` if the choices contradict each other, or one is out of range."""
        needing_time = [q for q in self.over_time if q is not Quantity.UNRELIABILITY and q not in self.optional]
        has_times = bool(self.times or self.points or self.curve)
        steady = Quantity.STEADY_STATE in self.quantities and Quantity.STEADY_STATE not in self.optional
        has_flights, flight = Quantity.PER_FLIGHT_HOUR in self.quantities, self.flight_time or 0.0
        for wrong, message in (
            (has_flights and not 0 < flight < math.inf, "per-flight-hour needs the length of a flight, above 0"),
            (
                has_flights and not self.times,
                "the probability per flight hour is a mean up to a time; give one with -t",
            ),
            (
                has_flights and any(time < flight for time in self.times),
                f"a time is shorter than one flight of {flight:g}; give the life or the longest test interval with -t",
            ),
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


def build_request(
    tree: FaultModel, times: Iterable[float], asked: Collection[Quantity], *, for_report: bool = False, **options: Any
) -> Request:
    """The checked request for these measures. `options` are further fields of `Request`.

    A program gets just what it asks for, and exact values. With `for_report`, the measures that suit this tree are
    added, and bounds may stand in for a value, since a report says which it shows.
    """
    # Adding 0.0 turns a time of -0.0 into 0.0.
    request = Request(tuple(float(time) + 0.0 for time in times), _in_order(asked), **options)
    if (for_report or tree.initiators) and _needs_no_time(tree, request):
        # Scripts read the MTTF of such a model, which is 0 or infinite, from the JSON.
        quantities = Quantity.UNAVAILABILITY, Quantity.MTTF
        request = replace(request, times=(0.0,), quantities=quantities, optional=quantities[1:], timeless=True)
        request = replace(request, bounds=for_report)
    elif for_report:
        request = _with_suitable_measures(tree, request)
    request.check()
    return request


def _needs_no_time(model: FaultModel, request: Request) -> bool:
    """Whether no time is given, and the request only asks for the value of a model of constant probabilities."""
    plain_values = {Quantity.UNAVAILABILITY}
    if model.initiators:
        plain_values |= {Quantity.FREQUENCY, Quantity.UNRELIABILITY}
    if request.times or request.points or request.curve or request.simulate or request.uncertainty:
        return False
    if not plain_values.issuperset(request.quantities):
        return False
    timed = {
        name for name in model.with_onset(Onset.TIMED) if not isinstance(model.events[name].distribution, Unspecified)
    }
    timed |= model.maintained
    return not timed or (model.is_boolean and timed.isdisjoint(model.below(model.tops.values())))


def _in_order(quantities: Collection[Quantity]) -> tuple[Quantity, ...]:
    return tuple(quantity for quantity in Quantity if quantity in quantities)


def _with_suitable_measures(tree: FaultModel, request: Request) -> Request:
    """Add to a request the measures that a report on this tree shows without being asked."""
    has_times, has_chosen = bool(request.times or request.points), bool(request.over_time)
    needed, optional = set(request.quantities), set[Quantity]()
    if has_times or request.curve:
        if not has_chosen:
            needed.add(Quantity.UNAVAILABILITY if tree.recovers else Quantity.UNRELIABILITY)
        # A simulation of one more measure is never free.
        if not (has_chosen and request.simulate):
            optional.add(Quantity.UNRELIABILITY)
    if not has_times and not request.quantities:
        needed.add(Quantity.STEADY_STATE if tree.maintained and not request.simulate else Quantity.MTTF)
        optional.add(Quantity.MTTF)
    return replace(
        request,
        quantities=_in_order(needed | optional),
        optional=_in_order(optional - needed),
        optional_only_if_cheap=has_chosen or request.uncertainty,
        bounds=True,
    )


def may_work_again(tree: Tree) -> bool:
    """Whether the top may work again once failed: by maintenance, or by negating a failure that comes after time 0."""
    if tree.maintained or not tree.negates:
        return bool(tree.maintained)
    negated = reachable((name for name, gate in tree.gates.items() if gate.kind.is_negating), tree.causes.__getitem__)
    return not negated.isdisjoint(tree.with_onset(Onset.TIMED))


def require_figures(tree: Tree) -> None:
    """Raise `InputError` if an event that bears on the top has no distribution."""
    lacking = [name for name, event in tree.events.items() if isinstance(event.distribution, Unspecified)]
    if lacking and (lacking := sorted(bearing_on_top(tree, Scope.BEHAVIOUR).intersection(lacking))):
        raise InputError.at(
            tree.events[lacking[0]].place,
            f"there is no probability without figures for {quoted_names(lacking)}",
            "give each a probability, or add the file that does with --with; prove, cutseq and draw need none",
        )


def evenly_spaced(end: float, count: int) -> list[float]:
    """A list of `count` times from 0 to `end`, rounded so that they print well."""
    return [float(f"{end * (index / (count - 1)):.15g}") for index in range(count - 1)] + [end] if count else []
