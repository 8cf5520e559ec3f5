"""How far each top of a model has moved since its baseline, measured as the review of a change measures it."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace

from dftcheck.ci.policy import Settings
from dftcheck.ci.repository.snapshots import Version
from dftcheck.ci.reviewing.measuring import Condition, Meter
from dftcheck.ci.reviewing.scope import Scope
from dftcheck.diff.effects import ProbabilityChange
from dftcheck.diff.scope.house_events import open_house_events
from dftcheck.diff.scope.reach import changed_elements
from dftcheck.model.tree import FaultModel
from dftcheck.runtime.errors import InputError

# With more house events than this, as in a plant, a top that has moved is not measured under other settings too.
_MOST_HOUSE_EVENTS = 8


def movements(
    baseline: FaultModel, later_versions: Iterable[Version], new: FaultModel, settings: Settings
) -> Iterator[ProbabilityChange]:
    """The figures of each top that may have moved since the baseline. Success paths are left out.

    A top that the baseline lacks is compared with the first of the later versions that has it. These are read only if
    there is such a top. Raises `NoAnswer` where a figure is out of reach.
    """
    scope = Scope(baseline, new)
    yield from _changes(scope, baseline, new, scope.tops, settings)
    younger = set(scope.pairs.added)
    for version in later_versions if younger else ():
        try:
            earlier = version.load()
        except InputError:
            continue
        if isinstance(earlier, FaultModel):
            scope = Scope(earlier, new)
            yield from _changes(scope, earlier, new, younger & scope.tops.keys(), settings)
            younger &= set(scope.pairs.added)
            if not younger:
                return


def _changes(
    scope: Scope, old: FaultModel, new: FaultModel, tops: Collection[str], settings: Settings
) -> list[ProbabilityChange]:
    """The figures of these tops in two versions, under each condition in which an edit between them shows."""
    if not tops:
        return []
    meter, before, after = Meter(scope, settings), scope.of_old(old), scope.of_new(new)
    changes = dict(meter.effects(before, after).changes)
    for condition in _other_settings(meter, before, after):
        if condition not in changes:
            changes[condition] = meter.change(before, after, condition)
    return [change for condition, change in changes.items() if condition.top in tops]


def _other_settings(meter: Meter, before: FaultModel, after: FaultModel) -> Iterator[Condition]:
    """The conditions under which the edit of some one event shows, where that takes other house events.

    Without these, one edit that moves a top at present would hide the drift of all that is switched off.
    """
    if not 0 < len(open_house_events(before)) <= _MOST_HOUSE_EVENTS:
        return
    for name in sorted(changed_elements(before, after) & before.events.keys() & after.events.keys()):
        with_one_edit = replace(before, events={**before.events, name: after.events[name]})
        for condition in meter.effects(before, with_one_edit).changes:
            if condition.switched and open_house_events(after).keys() >= set(condition.switched):
                yield condition
