"""Whether a change keeps each top within its limits under every setting of the house events.

An edit that moves a top by 1% today can move it by half once a flag takes the other train out of service. For each top,
the first of these that applies decides:

1. The edited figures themselves have moved so little that no setting can matter. See `bounds.py`.
2. The top has few house events, and is measured under all their settings.
3. The edited events move by little even beside the lowest value that any setting gives the top.

A top to which none applies is not shown to be within the limits, and that is an objection.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass, field
from itertools import chain, islice

from dftcheck.ci.reviewing.bounds import Growth
from dftcheck.ci.reviewing.limits import Allowed
from dftcheck.ci.reviewing.measuring import Condition, Meter, long_run
from dftcheck.ci.reviewing.other_settings import OtherSettings
from dftcheck.ci.reviewing.scope import Scope
from dftcheck.ci.reviewing.steps import RemainingEdits
from dftcheck.diff.effects import ProbabilityChange
from dftcheck.diff.scope.house_events import open_house_events
from dftcheck.diff.scope.reach import changed_elements
from dftcheck.model.tree import FaultModel, Tree
from dftcheck.probability.results import Measure

# Of a top with too many settings, so many are measured all the same, in the hope of an example for the reviewer.
_SETTINGS_FOR_EXAMPLE = 24


@dataclass(frozen=True)
class Excess:
    """Why a change is not within the limits under some other setting. It is empty, and false, if it is within them."""

    # The figures of a top under a setting in which it moves too far.
    example: dict[Condition, ProbabilityChange] = field(default_factory=dict)
    # Where there is no example, a clause that says which top may move too far.
    doubt: str = ""

    def __bool__(self) -> bool:
        return bool(self.example or self.doubt)


def excess_under_other_settings(
    scope: Scope,
    meter: Meter,
    before: FaultModel,
    after: FaultModel,
    allowed: Allowed,
    tops: Collection[str] | None = None,
) -> Excess:
    """Hold the change between two models of a scope against the limits, under all settings but the present one.

    `tops` are those to hold against them, by default all. It raises what `Meter` raises.
    """
    if not (open_house_events(before) or open_house_events(after)) or allowed == Allowed(None, None):
        return Excess()
    if not changed_elements(before, after) <= before.events.keys() & after.events.keys():
        before, after = RemainingEdits(before, after).without_harmless_edits()
    conditions = [where for where in meter.at_present(before, after) if tops is None or where.top in tops]
    if not conditions:
        return Excess()
    later = long_run(before, after, conditions[0].time)
    change = _Change(scope, meter, before, after, later.time if later else conditions[0].time, allowed)
    return next(filter(None, map(change.excess_of, conditions)), Excess())


class _Change:
    """The change between two models, whose tops are held against the limits one by one."""

    def __init__(
        self, scope: Scope, meter: Meter, before: FaultModel, after: FaultModel, time: float, allowed: Allowed
    ) -> None:
        self._scope, self._meter, self._allowed = scope, meter, allowed
        self._models = before, after
        self._changed = changed_elements(before, after)
        self._upwards, self._downwards = Growth(before, after, time), Growth(after, before, time)

    def excess_of(self, present: Condition) -> Excess:
        """The excess of one top, which is given with the mission time and the file's own setting."""
        old_tree, new_tree = (self._scope.tree_of(model, present.top) for model in self._models)
        rises = self._extreme_rises(old_tree, new_tree)
        if all(map(self._allowed.admits, rises)):
            return Excess()
        others = OtherSettings(old_tree, new_tree, self._changed)
        if not others.are_few and self._is_small_beside_lowest_value(old_tree, others, present):
            return Excess()
        settings = chain.from_iterable(others.nearest_first())
        for switched in settings if others.are_few else islice(settings, _SETTINGS_FOR_EXAMPLE):
            found = self._meter.over_time(*self._models, present._replace(switched=switched))
            if example := {where: own for where, own in found.items() if not self._allowed.admits(own.rise)}:
                return Excess(example)
        if others.are_few:
            return Excess()
        worst = next(rise for rise in rises if not self._allowed.admits(rise))
        move = f"{'rise' if worst > 0 else 'fall'} by up to {100 * abs(worst):.3g}%"
        subject = f"{self._scope.title(present.top) or 'the top'} may {move if -1 < worst < math.inf else 'move more'}"
        count = len(others.present)
        return Excess(doubt=f"{subject} under other settings of its {count:,} house events, which are too many to try")

    def _extreme_rises(self, old_tree: Tree, new_tree: Tree) -> tuple[float, float]:
        """Bounds on the fraction by which a top changes under any setting: the highest, and the lowest."""
        if old_tree.top != new_tree.top:
            return math.inf, -1.0
        counts_earlier_failures = self._meter.measure_for([old_tree, new_tree]) is Measure.UNRELIABILITY and (
            old_tree.recovers or new_tree.recovers
        )
        up, down = (
            growth.most_factor(old_tree.top, counts_earlier_failures=counts_earlier_failures)
            for growth in (self._upwards, self._downwards)
        )
        return up - 1, 1 / down - 1

    def _is_small_beside_lowest_value(self, tree: Tree, others: OtherSettings, present: Condition) -> bool:
        """Whether the edited events move too little to matter even while the top is at its lowest.

        Without negation and dynamic gates, it is at its lowest while every house event is false.
        """
        if not tree.is_static or tree.initiators or tree.end_states:
            return False
        shift = self._upwards.most_shift(tree.top)
        if math.isinf(shift):
            return False
        all_false = tuple(name for name, is_true in others.present.items() if is_true)
        lowest = self._meter.change(*self._models, present._replace(switched=all_false)).before
        return lowest > 0 and self._allowed.admits(shift / lowest) and self._allowed.admits(-shift / lowest)
