"""Whether an edit of a figure is small. Each check returns why it is not, as a clause, or else an empty text."""

import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from dftcheck.ci.policy import Settings
from dftcheck.ci.reviewing.measuring import ROUNDING
from dftcheck.diff.effects import ProbabilityChange, value_of
from dftcheck.diff.figures import factor_between
from dftcheck.diff.scope.house_events import open_house_events, with_house_events_set
from dftcheck.diff.scope.reach import changed_elements
from dftcheck.model.distributions import Constant, Frequency, constant_rate, may_recover
from dftcheck.model.elements import Event
from dftcheck.model.meaning import Topic, meaningful_fields
from dftcheck.model.tree import FaultModel, Tree
from dftcheck.probability.results import Measure
from dftcheck.proof.events.merging import failure_rate

CHANGES_LOGIC = "it changes the logic"
MATCHED_AND_CHANGED = "events are renamed, split or merged, and its logic has changed too; make these separate changes"


class Allowed(NamedTuple):
    """The fractions by which a top may rise and fall. None is no limit."""

    rise: float | None
    fall: float | None

    def admits(self, rise: float) -> bool:
        """Whether a top may change by this fraction, which is negative for a fall."""
        most_rise, most_fall = (math.inf if limit is None else limit + ROUNDING for limit in self)
        return -most_fall <= rise <= most_rise


def why_no_figure_edit(before: FaultModel, after: FaultModel) -> str:
    """Why the edit of a number between two models is more than that. Their house events are open."""
    changed = changed_elements(before, after)
    if changed & open_house_events(before).keys() & open_house_events(after).keys():
        return "it switches a house event"
    if changed & (before.gates.keys() | after.gates.keys()):
        return CHANGES_LOGIC
    return ""


def why_factor_too_large(factor: float, settings: Settings, subject: str = "the figure") -> str:
    """Why a figure that has moved by this factor is not within `max-factor`."""
    if settings.max_factor is None or factor <= settings.max_factor * (1 + ROUNDING):
        return ""
    moved = "from or to 0" if math.isinf(factor) else f"by a factor of {_rounded_above(factor, settings.max_factor)}"
    return f"{subject} moved {moved}; max-factor is {settings.max_factor:g}"


def _rounded_above(number: float, limit: float) -> str:
    """A number that exceeds a limit, with few digits, but with enough to show that it does."""
    texts = (f"{float(f'{number:.{digits}g}'):.12g}" for digits in range(3, 13))
    return next((text for text in texts if float(text) > limit), f"{number:.12g}")


def why_derived_figure_too_large(before: FaultModel, after: FaultModel, settings: Settings) -> str:
    """Why some figure of the model has moved by more than `max-factor`, although the number that was edited has not.

    That happens to `10^-5` made `10^-9`, to `1 - 0.999` made `1 - 0.9`, and to the shape of a Weibull distribution.
    """
    if settings.max_factor is None:
        return ""
    factors = _derived_factors(with_house_events_set(before), with_house_events_set(after), settings.mission_time)
    objections = (why_factor_too_large(factor, settings, subject) for subject, factor in factors)
    return next(filter(None, objections), "")


def _derived_factors(before: FaultModel, after: FaultModel, time: float | None) -> Iterator[tuple[str, float]]:
    """Yield the words for each figure of the changed events and PDEPs, with the factor by which it has moved."""
    for name in sorted(changed_elements(before, after) & before.events.keys() & after.events.keys()):
        ours, theirs = before.events[name], after.events[name]
        if ours.distribution != theirs.distribution:
            noun, factor = _likelihood_factor(ours, theirs, time)
            yield f"the {noun} of {name}", factor
        yield f"the dorm of {name}", factor_between(ours.dorm, theirs.dorm)
        yield f"the repair rate of {name}", factor_between(ours.repair, theirs.repair)
        intervals = _test_intervals(before, name), _test_intervals(after, name)
        if len(intervals[0]) == len(intervals[1]):
            yield from ((f"the test interval of {name}", factor) for factor in map(factor_between, *intervals))
    old_probabilities = {dependency.name: dependency.probability for dependency in before.dependencies}
    for dependency in after.dependencies:
        if (old := old_probabilities.get(dependency.name)) is not None:
            yield f"the probability of {dependency.name}", factor_between(old, dependency.probability)


def _test_intervals(model: FaultModel, event: str) -> list[float]:
    """The periods of the inspections that visit an event, the shortest first."""
    return sorted(visits.period for visits in model.inspections_of.get(event, ()) if visits.period)


def _likelihood_factor(before: Event, after: Event, time: float | None) -> tuple[str, float]:
    """The name of the figure that says how likely an event is to fail, and the factor by which it has moved."""
    ours, theirs = before.distribution, after.distribution
    if isinstance(ours, Constant) and isinstance(theirs, Constant):
        return "probability", factor_between(ours.probability, theirs.probability)
    if isinstance(ours, Frequency) and isinstance(theirs, Frequency):
        return "frequency", factor_between(ours.frequency, theirs.per(ours.unit))
    old_rate, new_rate = constant_rate(ours), constant_rate(theirs)
    if old_rate is not None and new_rate is not None:
        return "rate", factor_between(old_rate, new_rate)
    measure = Measure.MEAN_UNAVAILABILITY if may_recover(ours) or may_recover(theirs) else Measure.UNRELIABILITY
    alone = (Tree("event", {"event": Event("event", law)}, {}) for law in (ours, theirs))
    return "probability", factor_between(*(value_of(tree, measure, time or 0.0) for tree in alone))


def event_factor(before: Event, after: Event) -> float | None:
    """The largest factor by which a figure of an event has moved, or None if it differs in more than numbers."""
    if type(before.distribution) is not type(after.distribution):
        return None
    factors = [1.0]
    if isinstance(old_law := before.distribution, Frequency) and isinstance(new_law := after.distribution, Frequency):
        after = replace(after, distribution=Frequency(new_law.per(old_law.unit), old_law.unit))
    same_law = replace(after, distribution=before.distribution)
    for ours, theirs in (before, same_law), (before.distribution, after.distribution):
        for field in meaningful_fields(ours):
            old, new = getattr(ours, field.name), getattr(theirs, field.name)
            if old == new or field.metadata["topic"] is Topic.NAME:
                continue
            if not all(type(value) in (int, float) for value in (old, new)):
                return None
            factors.append(factor_between(old, new))
    return max(factors)


def smallest_part_factor(before: Sequence[Event], after: Sequence[Event]) -> float:
    """The factor by which the smallest part of a split or merged event has moved, if it took all the change.

    A sum that moves by little can still hide a minor failure mode that was added or dropped.
    """
    old, new = ([event.chance or failure_rate(event) or 0.0 for event in own] for own in (before, after))
    rise = math.fsum(new) - math.fsum(old)
    smallest, other_version = (min(old), min(old) + rise) if len(old) > len(new) else (min(new), min(new) - rise)
    return factor_between(smallest, other_version if other_version > ROUNDING * math.fsum(old) else 0.0)


def beyond_limits(changes: Iterable[ProbabilityChange], settings: Settings) -> list[ProbabilityChange]:
    """The changes that rise by more than `max-rise`, or fall by more than `max-fall`."""
    allowed = Allowed(settings.max_rise, settings.max_fall)
    return [change for change in changes if not allowed.admits(change.rise)]


def largest(changes: Collection[ProbabilityChange], settings: Settings) -> ProbabilityChange | None:
    """The change to report: the largest of those beyond the limits or, if none is, of all. A tie goes to the first."""
    candidates = beyond_limits(changes, settings) or changes
    return max(candidates, key=lambda change: round(change.magnitude / ROUNDING, 0), default=None)


def why_effect_too_large(change: ProbabilityChange | None, settings: Settings) -> str:
    """Why a top that has moved so is not within `max-rise` and `max-fall`."""
    if change is None or not beyond_limits([change], settings):
        return ""
    top = change.top or "the top"
    if change.rise > 0:
        return f"{top} rises by more than max-rise, {100 * (settings.max_rise or 0):g}%"
    return f"{top} falls by more than max-fall, {100 * (settings.max_fall or 0):g}%"
