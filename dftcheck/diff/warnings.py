"""Warnings about a change as a whole, and the modelling warnings that it brings in."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator

from dftcheck.diff.alignment import Alignment
from dftcheck.diff.effects import ProbabilityChange
from dftcheck.model.algebra import AnyModel
from dftcheck.model.tree import Tree
from dftcheck.runtime.errors import Diagnostic, Place, Source
from dftcheck.structure.influence import Scope, bearing_on_top

_NEAR_CERTAIN = 0.95
# People round what they convert, so factors that are this close count as one.
_ROUNDING = 0.02


def near_certainty(changes: Iterable[ProbabilityChange], source: Source) -> Iterator[Diagnostic]:
    for time in dict.fromkeys(change.time for change in changes if min(change.before, change.after) > _NEAR_CERTAIN):
        message = f"at time {time:g} both versions are near 1, so an edit hardly shows and the limits see nothing"
        yield Diagnostic(
            message, Place(source), "choose an earlier time; is it in the unit of the rates?", "near-certain"
        )


def changed_units(alignment: Alignment) -> Iterator[Diagnostic]:
    """Where every rate has moved by one factor."""
    old, new = alignment.old.events, alignment.new.events
    laws = ((old[ours].erlang, new[theirs].erlang) for theirs, ours in alignment.old_name.items() if theirs in new)
    factors = sorted(after.rate / before.rate for before, after in laws if before and after)
    if len(factors) > 1 and math.log(factors[-1] / factors[0]) <= _ROUNDING < abs(math.log(factors[0])):
        middle = factors[len(factors) // 2]
        moved = f"multiplied by {middle:.4g}" if middle > 1 else f"divided by {1 / middle:.4g}"
        message = f"all {len(factors):,} rates are {moved}, as in a change of the unit of time"
        hint = "if that is meant, the mission time must change with them"
        yield Diagnostic(message, Place(alignment.new.source), hint, "rates-scaled")


def introduced_warnings(old: AnyModel, new: AnyModel, *, is_equivalent: bool) -> list[Diagnostic]:
    """Those of `check`. A rule that warns no more often than before has only found other names."""
    from dftcheck.checks.files import PROVED_WARNINGS, check_model

    # In equivalent trees the same events have an effect, so only one that is newly connected could be newly idle.
    is_settled = (
        is_equivalent and isinstance(old, Tree) and isinstance(new, Tree) and _connected(new) <= _connected(old)
    )
    ignored = PROVED_WARNINGS if is_settled else ()

    if not (after := check_model(new, ignored).warnings):
        return []
    before = check_model(old, ignored).warnings
    known, counts = {(warning.rule, warning.message) for warning in before}, Counter(map(_gist, before))
    fresh = []
    for warning in sorted(after, key=lambda warning: (warning.rule, warning.message) not in known):
        counts[_gist(warning)] -= 1
        fresh += [warning] if counts[_gist(warning)] < 0 else []
    return fresh


def _gist(warning: Diagnostic) -> str:
    return warning.rule + re.sub('"[^"]*"', "", warning.message)


def _connected(tree: Tree) -> set[str]:
    return tree.events.keys() & bearing_on_top(tree, Scope.STATEMENTS)
