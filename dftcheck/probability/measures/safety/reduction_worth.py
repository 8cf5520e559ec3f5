"""Importance that is found by solving the tree again without some events: of whole components, and on a frequency.

A component that is split into parts goes when all its own parts do. With Q the measure and Q₀ the measure without
them, its criticality is (Q − Q₀) / Q, and its risk reduction worth Q / Q₀, just as for an event.
"""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

from dftcheck.model.distributions import Exponential, Onset
from dftcheck.model.parts import parts_of_wholes
from dftcheck.model.tree import Tree
from dftcheck.probability.results import Importance
from dftcheck.runtime.budget import check_time
from dftcheck.structure.influence import Scope, bearing_on_top

# Gives one measure of a tree at one time.
Meter = Callable[[Tree], float]
# Q and Q₀ are each good to about 1e-9, so their relative difference has no more decimals than this.
_DECIMALS_OF_CRITICALITY = 9


def with_components(tree: Tree, rows: Sequence[Importance], meter: Meter) -> list[Importance]:
    """The rows of one time with a row for each split component and common cause, which its parts follow.

    A whole that has a single part only gives that part's row its name.
    """
    wholes = parts_of_wholes(tree)
    if not wholes:
        return list(rows)
    by_event, bearing = {row.event: row for row in rows}, bearing_on_top(tree, Scope.BEHAVIOUR)
    part_names = {part.name for parts in wholes.values() for part in parts}
    found = [row for row in rows if row.event not in part_names]
    top = meter(tree)
    for whole, parts in wholes.items():
        own = [by_event[part.name] for part in parts if part.name in by_event]
        if len(own) == 1 or (own and not any(row.event in bearing for row in own)):
            found.append(replace(own[0], event=whole))
        elif own:
            without = meter(_without(tree, [part.name for part in parts]))
            found += [_of_whole(tree, whole, own[0], top, without), *(replace(row, part_of=whole) for row in own)]
    return _most_critical_first(found)


def _of_whole(tree: Tree, whole: str, part: Importance, top: float, without: float) -> Importance:
    """The row of a whole, from the top's probability with and `without` it, and from the row of any of its parts."""
    # Where all are independent, the top is as likely to be failed whichever part has failed.
    is_independent = tree.is_boolean and all(inspection.period for inspection in tree.inspections)
    worth = part.achievement_worth if is_independent else None
    birnbaum = None if worth is None else worth * top - without
    return _reduced(Importance(whole, part.time, birnbaum, None, worth, None), top, without)


def on_frequency(tree: Tree, rows: Sequence[Importance], meter: Meter) -> list[Importance]:
    """Turn rows that are measured on the mean unavailability into rows for the mean frequency, which `meter` gives.

    Birnbaum's measure stays, as it is the chance that a failure of the event fails the top. A top that is failed for
    good fails no more, so an achievement worth would mislead, and there is none.
    """
    members = {whole: [part.name for part in parts] for whole, parts in parts_of_wholes(tree).items()}
    top, bearing, found = meter(tree), bearing_on_top(tree, Scope.BEHAVIOUR), []
    for row in rows:
        names = members.get(row.event) or [row.event]
        matters = any(name in bearing and tree.events[name].onset is not Onset.NEVER for name in names)
        without = meter(_without(tree, names)) if matters else top
        found.append(_reduced(replace(row, achievement_worth=None, fussell_vesely=None), top, without))
    return _most_critical_first(found)


def _without(tree: Tree, names: Collection[str]) -> Tree:
    """The tree in which these events never fail by themselves."""
    check_time()
    never = {name: replace(tree.events[name], distribution=Exponential(0.0), uncertainty=None) for name in names}
    return replace(tree, events={**tree.events, **never})


def _reduced(row: Importance, top: float, without: float) -> Importance:
    """The row with the criticality and the reduction worth that follow from the measure with and without its event."""
    if not top:
        return replace(row, criticality=None, reduction_worth=None)
    criticality = round(1 - without / top, _DECIMALS_OF_CRITICALITY) + 0.0
    return replace(row, criticality=criticality, reduction_worth=top / without if without else math.inf)


def _most_critical_first(rows: Sequence[Importance]) -> list[Importance]:
    """The rows in order of criticality, with each part kept below its whole."""
    # Rounding keeps rows that differ only by noise in the order of their names.
    rank = {row.event: (-float(f"{row.criticality or 0:.7e}"), row.event) for row in rows}
    return sorted(rows, key=lambda row: (rank[row.part_of or row.event], bool(row.part_of), rank[row.event]))
