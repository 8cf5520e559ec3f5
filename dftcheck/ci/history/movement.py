"""How far each top of a model has moved since its baseline, measured as the review of a change measures it."""

from collections.abc import Collection, Iterable, Iterator

from dftcheck.ci.policy import Settings
from dftcheck.ci.repository.snapshots import Version
from dftcheck.ci.reviewing.every_setting import excess_under_other_settings
from dftcheck.ci.reviewing.limits import Allowed
from dftcheck.ci.reviewing.measuring import Meter
from dftcheck.ci.reviewing.scope import Scope
from dftcheck.diff.effects import ProbabilityChange
from dftcheck.model.tree import FaultModel
from dftcheck.runtime.errors import InputError, NoAnswer


def movements(
    baseline: FaultModel, later_versions: Iterable[Version], new: FaultModel, settings: Settings
) -> Iterator[ProbabilityChange]:
    """The figures of each top that may have moved since the baseline. Success paths are left out.

    A top that the baseline lacks is compared with the first of the later versions that has it. These are read only if
    there is such a top. Raises `NoAnswer` where a figure is out of reach, or where a top is not shown to be within
    `max-drift` under every setting of the house events.
    """
    scope = Scope(baseline, new)
    yield from _changes(scope, baseline, new, scope.tops.keys(), settings)
    younger = _only_in_new(scope, baseline, new)
    for version in later_versions if younger else ():
        try:
            earlier = version.load()
        except InputError:
            continue
        if isinstance(earlier, FaultModel):
            scope = Scope(earlier, new)
            yield from _changes(scope, earlier, new, younger & scope.tops.keys(), settings)
            younger &= _only_in_new(scope, earlier, new)
            if not younger:
                return


def _only_in_new(scope: Scope, old: FaultModel, new: FaultModel) -> set[str]:
    """The tops of the new version that the old lacks. A gate that no top reaches counts as a top, as in a review."""
    unreached = (name for name in new.gates if not new.parents[name] and name not in new.tops.values())
    return {*scope.pairs.added, *(name for name in unreached if name not in old.gates and name not in scope.unreached)}


def _changes(
    scope: Scope, old: FaultModel, new: FaultModel, tops: Collection[str], settings: Settings
) -> list[ProbabilityChange]:
    """The figures of these tops in two versions: where the change shows, and under a setting where it is too large."""
    if not tops:
        return []
    meter, before, after = Meter(scope, settings), scope.of_old(old), scope.of_new(new)
    changes = [change for where, change in meter.effects(before, after).changes.items() if where.top in tops]
    allowed = Allowed(settings.max_drift, settings.max_drift)
    if not all(allowed.admits(change.rise) for change in changes):
        return changes
    excess = excess_under_other_settings(scope, meter, before, after, allowed, tops)
    if excess.doubt:
        raise NoAnswer(excess.doubt)
    return [*changes, *excess.example.values()]
