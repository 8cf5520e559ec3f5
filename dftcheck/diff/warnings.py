"""Warnings about a change as a whole, and the modelling warnings that it brings in."""

import math
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence

from dftcheck.diff.effects import ProbabilityChange
from dftcheck.model.algebra import AnyModel
from dftcheck.model.distributions import PeriodicTest
from dftcheck.model.tree import FaultModel, Tree
from dftcheck.probability.results import AVERAGES, Quantity
from dftcheck.runtime.errors import Diagnostic, NoAnswer, Place, Source
from dftcheck.structure.influence import Scope, bearing_on_top

_NEAR_CERTAIN = 0.95
_NO_RISE = 1e-7
# People round what they convert, so factors that are this close count as one.
_ROUNDING = 0.02


def blind_spots(old: FaultModel, new: FaultModel, changes: Sequence[ProbabilityChange]) -> Iterator[Diagnostic]:
    """A warning wherever these probabilities cannot show what an edit does."""
    # A success path is meant to be nearly certain, and a frequency may be above 1.
    of_failures = [change for change in changes if change.top not in new.success_paths and not change.frequency_unit]
    yield from _near_certainty(of_failures, new.source)
    if changes and (old.maintained or new.maintained):
        yield from _unseen_maintenance(old, new, changes)


def _near_certainty(changes: Iterable[ProbabilityChange], source: Source) -> Iterator[Diagnostic]:
    """A warning for each time at which both versions have almost surely failed."""
    for time in dict.fromkeys(change.time for change in changes if min(change.before, change.after) > _NEAR_CERTAIN):
        message = f"at time {time:g} both versions are near 1, so an edit hardly shows and the limits see nothing"
        yield Diagnostic(
            message, Place(source), "choose an earlier time; is it in the unit of the rates?", "near-certain"
        )


def _unseen_maintenance(old: FaultModel, new: FaultModel, changes: Sequence[ProbabilityChange]) -> Iterator[Diagnostic]:
    """A warning if the time is too early, or the measure is the wrong one, to show an edit of a maintained model."""
    before, after = (Counter(cycle for _, cycle in test_cycles(model)) for model in (old, new))
    cycle, time = max((before - after) + (after - before), default=0.0), max(change.time for change in changes)
    if time < cycle:
        message = f"a test interval has changed, but time {time:g} is too early for all of its effect to show"
        hint = f"choose a time of {cycle:g} or more, such as the life of the system"
    elif all(Quantity[c.measure.name] not in AVERAGES and abs(c.rise) < _NO_RISE for c in changes):
        message = f"the {changes[0].measure} at time {time:g} does not show this edit of a maintained tree"
        hint = "repair and tests are best judged by the measure mean-unavailability"
    else:
        return
    yield Diagnostic(message, Place(new.source), hint, "maintenance-unseen")


def test_cycles(tree: FaultModel) -> Iterator[tuple[str, float]]:
    """Each tested event, with the time by which a whole interval has passed. For Erlang visits it is the mean."""
    for inspection in tree.inspections:
        cycle = (inspection.offset or 0) + (inspection.period or inspection.phases / inspection.rate)
        yield from ((name, cycle) for name in inspection.inputs)
    for name, event in tree.events.items():
        if isinstance(test := event.distribution, PeriodicTest):
            yield name, test.period if test.first_test == test.period else test.first_test + test.period


def changed_units(old: FaultModel, new: FaultModel, old_name: Mapping[str, str]) -> Iterator[Diagnostic]:
    """A warning if every rate has moved by the same factor, as when the unit of time has changed.

    `old_name` has the name that each element of the new model had before.
    """
    laws = ((old.events[old_name[name]].erlang, event.erlang) for name, event in new.events.items() if name in old_name)
    factors = sorted(after.rate / before.rate for before, after in laws if before and after)
    if len(factors) > 1 and math.log(factors[-1] / factors[0]) <= _ROUNDING < abs(math.log(factors[0])):
        middle = factors[len(factors) // 2]
        moved = f"multiplied by {middle:.4g}" if middle > 1 else f"divided by {1 / middle:.4g}"
        message = f"all {len(factors):,} rates are {moved}, as in a change of the unit of time"
        hint = "if that is meant, the mission time must change with them"
        yield Diagnostic(message, Place(new.source), hint, "rates-scaled")


def introduced_warnings(old: AnyModel, new: AnyModel, *, is_equivalent: bool) -> Iterator[list[Diagnostic]]:
    """Yield the warnings of `check` that only the new model has: first those that need no proof, then all of them.

    Raises `NoAnswer` if a check is cut short.
    """
    from dftcheck.checks.files import PROVED_WARNINGS

    yield _new_warnings(old, new, PROVED_WARNINGS)
    # In equivalent trees the same events have an effect, so only one that is newly connected could be newly idle.
    if is_equivalent and len(old.trees) == len(new.trees) == 1:
        [old_tree], [new_tree] = old.trees.values(), new.trees.values()
        if _connected_events(new_tree) <= _connected_events(old_tree):
            return
    yield _new_warnings(old, new, ())


def _new_warnings(old: AnyModel, new: AnyModel, ignored: Collection[str]) -> list[Diagnostic]:
    """The warnings that the new model has more of than the old. One that only names other elements is not new."""
    if not (after := _all_warnings(new, ignored)):
        return []
    before = _all_warnings(old, ignored)
    known, counts = {(warning.rule, warning.message) for warning in before}, Counter(map(_without_names, before))
    fresh = []
    for warning in sorted(after, key=lambda warning: (warning.rule, warning.message) not in known):
        counts[_without_names(warning)] -= 1
        if counts[_without_names(warning)] < 0:
            fresh.append(warning)
    return fresh


def _all_warnings(model: AnyModel, ignored: Collection[str]) -> Sequence[Diagnostic]:
    """The warnings of `check`.

    Raises `NoAnswer` if they are incomplete, since one that is missed in the old version would look new.
    """
    from dftcheck.checks.files import check_model

    found = check_model(model, ignored)
    if found.unfinished or any(warning.rule == "effects-undecided" for warning in found.warnings):
        raise NoAnswer(found.unfinished or "it was not decided whether every event has an effect")
    return found.warnings


def _without_names(warning: Diagnostic) -> str:
    """The rule and the message of a warning, without the names in quotes."""
    return warning.rule + re.sub('"[^"]*"', "", warning.message)


def _connected_events(tree: Tree) -> set[str]:
    """The events that bear on the top."""
    return tree.events.keys() & bearing_on_top(tree, Scope.STATEMENTS)
