"""What an edit does to each top, measured at a time and under a setting where it can show."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from dftcheck.ci.policy import Settings
from dftcheck.ci.reviewing.other_settings import OtherSettings, Switched
from dftcheck.ci.reviewing.scope import Scope
from dftcheck.diff.effects import ProbabilityChange, frequency_unit, usual_measure, value_of
from dftcheck.diff.scope.house_events import with_house_events_set
from dftcheck.diff.scope.reach import changed_elements
from dftcheck.diff.warnings import test_cycles
from dftcheck.model.distributions import Constant, Distribution, Exponential, Frequency, LogNormal, Onset, Weibull
from dftcheck.model.elements import Event
from dftcheck.model.tree import FaultModel, Tree
from dftcheck.probability.results import Measure
from dftcheck.proof.events.merging import failure_rate
from dftcheck.runtime.budget import check_time
from dftcheck.runtime.errors import NoAnswer

# A relative change that is smaller than this may be rounding in the solver.
ROUNDING = 1e-9
# Over so many test intervals, the last one, which is cut short, hardly counts.
_TEST_INTERVALS = 20
# For an edit that does not show at the mission time, the multiples of that time at which it is looked for.
_LONGER_TIMES = (10, 100)
# A probability above the first of these has no room to rise. It is then also taken early enough to be below the second.
_NEARLY_CERTAIN, _HAS_ROOM = 0.9, 0.5
_MOST_SHORTER_TIMES = 12


class Condition(NamedTuple):
    """Where a figure is taken: of which top, at what time, and with which house events set the other way."""

    top: str
    time: float
    switched: Switched = ()
    # The speed at which the events that are never repaired age. It is below 1 where the time is beyond the mission,
    # as they would otherwise outweigh all that is tested.
    ageing: float = 1.0


@dataclass(frozen=True)
class Effects:
    """What one edit does, under each condition in which it was measured."""

    changes: Mapping[Condition, ProbabilityChange]
    # Whether the edit is of a kind that a measure may miss altogether, as it misses a test after the mission.
    may_be_hidden: bool = False

    @property
    def are_visible(self) -> bool:
        return any(map(is_visible, self.changes.values()))


def is_visible(change: ProbabilityChange) -> bool:
    """Whether a figure has moved by more than rounding."""
    return abs(change.rise) > ROUNDING


class Meter:
    """Measures the tops of a scope as a policy asks. Its models come from `Scope.of_old` and `Scope.of_new`.

    Its methods raise `NoAnswer` where there is no exact value, and `InputError` where an event has no figures.
    """

    def __init__(self, scope: Scope, settings: Settings) -> None:
        self._scope, self._settings = scope, settings
        self._values: dict[tuple[FaultModel, Condition, Measure, str], float] = {}
        self._is_constant: dict[FaultModel, bool] = {}

    def limited_tops(self, before: FaultModel, after: FaultModel) -> list[str]:
        """The tops that may differ between two models, apart from success paths, which have no limits."""
        return [top for top in self._scope.tops_between(before, after) if top not in self._scope.success_paths]

    def at_present(self, before: FaultModel, after: FaultModel) -> list[Condition]:
        """The mission time and the file's own setting, for each top with limits that may differ."""
        return [Condition(top, self._mission_time(before, after)) for top in self.limited_tops(before, after)]

    def changes_at_present(self, before: FaultModel, after: FaultModel) -> dict[Condition, ProbabilityChange]:
        """The figures under the conditions of `at_present`. Tops that share logic are solved together."""
        conditions = self.at_present(before, after)
        groups: dict[Measure, dict[Condition, str]] = defaultdict(dict)
        for condition in conditions:
            measure, unit = self._measure_and_unit(before, after, condition.top)
            groups[measure][condition] = unit
        for measure, units in groups.items():
            for model in before, after:
                self._solve_together(model, units, measure)
        return {condition: self.change(before, after, condition) for condition in conditions}

    def _solve_together(self, model: FaultModel, units: Mapping[Condition, str], measure: Measure) -> None:
        """Store the values of several tops at one time. `units` has the unit of each frequency, and "" for the others.

        A top that is left out is solved alone when it is asked for.
        """
        from dftcheck.probability.analysis import measure_tops

        wanted = {
            where.top: where
            for where, unit in units.items()
            if (model, where, measure, unit) not in self._values
            and not (unit and any(law.unit != unit for law in model.initiators.values()))
        }
        if len(wanted) < 2 or not model.is_boolean:
            return
        time = next(iter(units)).time
        for top, values in measure_tops(with_house_events_set(model), measure, [time], wanted).items():
            if isinstance(values, list):
                self._values[model, wanted[top], measure, units[wanted[top]]] = values[0]

    def _measure_and_unit(self, before: FaultModel, after: FaultModel, top: str) -> tuple[Measure, str]:
        """The measure of a top, and the unit of its frequency, which is empty for a probability."""
        if self._are_constant(before, after):  # all tops have one measure, so a plant's trees need not be built
            measure = self.measure_for((before, after))
            units = [frequency_unit(model, self._scope.element_of(model, top)) for model in (before, after)]
        else:
            trees = self._trees(before, after, top)
            measure, units = self.measure_for(trees), list(map(frequency_unit, trees))
        if bool(units[0]) != bool(units[1]):
            raise NoAnswer(f"{top} has a frequency in one version, and a probability in the other")
        return measure, units[0]

    def _are_constant(self, *models: FaultModel) -> bool:
        """Whether these models have only static gates over constant probabilities."""
        for model in (model for model in models if model not in self._is_constant):
            self._is_constant[model] = model.is_boolean and not model.maintained and not model.with_onset(Onset.TIMED)
        return all(self._is_constant[model] for model in models)

    def measure_for(self, trees: Sequence[FaultModel]) -> Measure:
        """The measure of a top, given its two trees."""
        measure = usual_measure(*trees)
        if measure is Measure.UNRELIABILITY and self._scope.has_negation:
            measure = Measure.UNAVAILABILITY  # the two are equal for this top, and the model's other tops have this one
        return self._settings.measure or measure

    def effects(self, before: FaultModel, after: FaultModel) -> Effects:
        """What the edit between two models does to each top that it can reach.

        A top that does not move under the present setting is measured under the nearest settings where it does.
        """
        changed = changed_elements(before, after)
        may_be_hidden = _may_be_hidden(before, after)
        changes: dict[Condition, ProbabilityChange] = {}
        unmoved = []
        for condition in self.changes_at_present(before, after):
            found = self._over_time(before, after, condition, may_be_hidden)
            changes |= found
            if not any(map(is_visible, found.values())):
                unmoved.append(condition)
        if all(_differ_only_in_uncertainty(before.events.get(name), after.events.get(name)) for name in changed):
            return Effects(changes)  # every measure takes a deviate at its mean
        has_shown = any(map(is_visible, changes.values()))
        for condition in unmoved:
            others = OtherSettings(*self._trees(before, after, condition.top), changed)
            # The flags of a plant cut most edits off from most sequences, and one that shows the edit is enough.
            for level in others.nearest_first() if others.are_few or not has_shown else ():
                found = {}
                for switched in level:
                    found |= self._over_time(before, after, condition._replace(switched=switched), may_be_hidden)
                changes |= found
                if any(map(is_visible, found.values())):
                    has_shown = True
                    break
        return Effects(changes, may_be_hidden)

    def over_time(
        self, before: FaultModel, after: FaultModel, condition: Condition
    ) -> dict[Condition, ProbabilityChange]:
        """One top's figures under one setting: at the mission time, and at others where that cannot show the edit."""
        return self._over_time(before, after, condition, _may_be_hidden(before, after))

    def change(
        self, before: FaultModel, after: FaultModel, condition: Condition, renames: Mapping[str, str] | None = None
    ) -> ProbabilityChange:
        """One top's figure in both models. `renames` has the names that house events have in the second."""
        measure, unit = self._measure_and_unit(before, after, condition.top)
        renamed = tuple((renames or {}).get(name, name) for name in condition.switched)
        values = []
        for model, own in (before, condition), (after, condition._replace(switched=renamed)):
            key = (model, own, measure, unit)
            if key not in self._values:
                check_time()
                tree = self._scope.tree_of(model, own.top)
                measured = _with_ageing(with_house_events_set(tree, own.switched), own.ageing)
                self._values[key] = value_of(measured, measure, own.time, unit)
            values.append(self._values[key])
        present = OtherSettings(*self._trees(before, after, condition.top), ()).present if condition.switched else {}
        setting = tuple((name, not present[name]) for name in condition.switched if name in present)
        title = self._scope.title(condition.top)
        return ProbabilityChange(condition.time, values[0], values[1], measure, title, setting, unit)

    def _trees(self, before: FaultModel, after: FaultModel, top: str) -> tuple[Tree, Tree]:
        return self._scope.tree_of(before, top), self._scope.tree_of(after, top)

    def _mission_time(self, before: FaultModel, after: FaultModel) -> float:
        """The policy's mission time. A model of constant probabilities needs none."""
        if self._settings.mission_time:
            return self._settings.mission_time
        if before.with_onset(Onset.TIMED) or after.with_onset(Onset.TIMED):
            raise NoAnswer("the policy sets no mission-time")
        return 0.0

    def _over_time(
        self, before: FaultModel, after: FaultModel, condition: Condition, may_be_hidden: bool
    ) -> dict[Condition, ProbabilityChange]:
        """One top's figures at the mission time, and at other times where that one cannot show the edit."""
        found = {condition: self.change(before, after, condition)}
        trees = () if self._are_constant(before, after) else self._trees(before, after, condition.top)
        if not trees or not any(tree.with_onset(Onset.TIMED) for tree in trees):
            return found

        def measure_at(time: float, ageing: float = 1.0) -> ProbabilityChange:
            other = condition._replace(time=time, ageing=ageing)
            found[other] = self.change(before, after, other)
            return found[other]

        if _is_nearly_certain(found[condition]):
            for power in range(1, _MOST_SHORTER_TIMES + 1):
                if measure_at(condition.time / 10**power).before < _HAS_ROOM:
                    break
        if later := long_run(*trees, condition.time):
            measure_at(*later)
        for time in _longer_times(condition.time, trees) if may_be_hidden else ():
            if not any(map(is_visible, found.values())):
                measure_at(time)
        return found


def _never_repaired(tree: FaultModel) -> list[Event]:
    """The events of a tree that become ever more likely to be failed as time goes on."""
    return [tree.events[name] for name in tree.with_onset(Onset.TIMED) if name not in tree.maintained]


def _with_ageing(tree: Tree, speed: float) -> Tree:
    """The tree in which the events that are never repaired age at this speed."""
    if speed == 1:
        return tree
    slowed = {own.name: replace(own, distribution=_at_speed(own.distribution, speed)) for own in _never_repaired(tree)}
    return replace(tree, events={**tree.events, **slowed})


def _at_speed(law: Distribution, speed: float) -> Distribution:
    match law:
        case Exponential():
            return replace(law, rate=law.rate * speed)
        case Weibull():
            return replace(law, scale=law.scale / speed, shift=law.shift / speed)
        case LogNormal():
            return replace(law, mean=law.mean - math.log(speed))
    return law


def _may_be_hidden(before: FaultModel, after: FaultModel) -> bool:
    return not all(_shows_at_any_time(name, before, after) for name in changed_elements(before, after))


def _is_nearly_certain(change: ProbabilityChange) -> bool:
    return not change.frequency_unit and change.before > _NEARLY_CERTAIN


class LongRun(NamedTuple):
    """A time beyond the mission at which an edit is measured too, with the `ageing` of its `Condition`."""

    time: float
    ageing: float


def long_run(before: FaultModel, after: FaultModel, mission_time: float) -> LongRun | None:
    """When to measure an edit that shows fully only after many tests, or None if the mission time is enough.

    That is an edit of a test interval, or of what a test does. So is one that moves a rate from an event to one that
    is tested differently, as a test's coverage does: until the first test, the two events are alike.
    """
    ours, theirs = set(test_cycles(before)), set(test_cycles(after))
    if not (ours or theirs):
        return None
    changed = changed_elements(before, after)
    maintained_differently = {
        name
        for name in changed
        if not _shows_at_any_time(name, before, after)
        or before.inspections_of.get(name) != after.inspections_of.get(name)
    }
    shifted = _with_shifted_rates(changed, before, after, ours)
    cycles = [cycle for _, cycle in ours ^ theirs]
    cycles += (cycle for name, cycle in ours if name in maintained_differently)
    cycles += (cycle for name, cycle in ours if name in shifted and mission_time < 2 * cycle)
    time = _TEST_INTERVALS * max(cycles, default=0.0)
    if time <= mission_time:
        return None
    never_repaired = {event.name for model in (before, after) for event in _never_repaired(model)}
    # Where the rate has moved to or from an event that is never repaired, the ageing of that event is the very effect.
    return LongRun(time, mission_time / time if never_repaired and never_repaired.isdisjoint(shifted) else 1.0)


def _with_shifted_rates(
    changed: Collection[str], before: FaultModel, after: FaultModel, cycles: Collection[tuple[str, float]]
) -> Collection[str]:
    """The changed events with a rate, if some of them rise while others fall and they are not all tested alike."""
    rises = {}
    for name in (name for name in changed if name in before.events and name in after.events):
        old, new = (failure_rate(model.events[name]) for model in (before, after))
        if old is not None and new is not None and old != new:
            rises[name] = new > old
    tests = {frozenset(cycle for tested, cycle in cycles if tested == name) for name in rises}
    return rises.keys() if len(set(rises.values())) > 1 and len(tests) > 1 else ()


def _longer_times(mission_time: float, trees: Sequence[Tree]) -> Iterator[float]:
    """The times at which to look for an edit that does not show at the mission time."""
    yield from (mission_time * multiple for multiple in _LONGER_TIMES)
    many_tests = _TEST_INTERVALS * max((cycle for tree in trees for _, cycle in test_cycles(tree)), default=0.0)
    if many_tests > mission_time * _LONGER_TIMES[-1]:
        yield many_tests


def _shows_at_any_time(name: str, before: FaultModel, after: FaultModel) -> bool:
    """Whether the edit of an element takes effect from time 0 on, and in every measure.

    If no top shows such an edit, it is negligible. That cannot be said of maintenance, or of wear that starts late.
    """
    ours, theirs = before.events.get(name), after.events.get(name)
    if ours is None or theirs is None:
        return not _is_inspection(name, (before, after))
    if replace(ours, distribution=theirs.distribution, dorm=theirs.dorm, uncertainty=theirs.uncertainty) != theirs:
        return False
    if ours.distribution == theirs.distribution:
        return True
    return all(
        isinstance(law, Constant | Exponential | LogNormal | Frequency) or (isinstance(law, Weibull) and not law.shift)
        for law in (ours.distribution, theirs.distribution)
    )


def _is_inspection(name: str, models: Collection[FaultModel]) -> bool:
    return any(inspection.name == name for model in models for inspection in model.inspections)


def _differ_only_in_uncertainty(before: Event | None, after: Event | None) -> bool:
    return before is not None and after is not None and replace(before, uncertainty=after.uncertainty) == after
