"""Proving that a changed tree is safer than the one that it replaces, and whether redundancy alone makes it so."""

from collections.abc import Mapping
from dataclasses import replace
from enum import StrEnum
from itertools import islice
from typing import NamedTuple

from dftcheck.model.distributions import Constant
from dftcheck.model.terms import ALWAYS, NEVER
from dftcheck.model.tree import Tree
from dftcheck.proof.queries import Query
from dftcheck.proof.repair.difference import any_tree_difference, has_repaired_part
from dftcheck.proof.repair.safety import obstacle_under_repair
from dftcheck.proof.trees import sums
from dftcheck.proof.trees.coupling import Coupling
from dftcheck.proof.trees.difference import MOST_MATCHINGS
from dftcheck.proof.trees.matching import Side, event_labels, lone_side, matchings
from dftcheck.proof.trees.pair import Pair
from dftcheck.proof.trees.relevance import idle_events
from dftcheck.proof.trees.tolerance import Tolerance
from dftcheck.proof.trees.witnesses import event_times, failures_in
from dftcheck.runtime.words import listed

_MOST_NAMES = 6
_EARLIER = "it fails earlier than before"


class SaferBy(StrEnum):
    """The way in which a new tree is safer than the old one."""

    REDUNDANCY = "redundancy"  # with its new events failed from the start, it has the old tree's timing
    LOGIC = "logic"  # the same events now have to do more


class Safety(NamedTuple):
    """The way in which a new tree is safer, or None and the reason why it is not."""

    by: SaferBy | None
    # Why it is not safer, as a clause.
    obstacle: str = ""


def safety(old: Tree, new: Tree, renames: Mapping[str, str] | None = None) -> Safety:
    """Whether the new tree is safer than the old one, and in which way. The two must be known to differ.

    Raises `NoAnswer` at the time limit.
    """
    ours, theirs = event_labels(old, new, renames or {})
    if obstacle := _why_a_sum_may_be_larger(lone_side(old, ours, "old"), lone_side(new, theirs, "new")):
        return Safety(None, obstacle)
    # A PDEP that was removed and an unrelated one that was added must not be taken for one whose figure changed.
    pairings = matchings(lone_side(old, ours, "old"), lone_side(new, theirs, "new"), Tolerance(), strangers=False)
    obstacles = []
    for sides in islice(pairings, MOST_MATCHINGS):
        obstacles.append(_obstacle(*sides))
        if not obstacles[-1]:
            break
    # If no pairing works, report the obstacle under the likeliest one.
    obstacle = obstacles[0] if obstacles[-1] else ""
    if obstacle.startswith(_EARLIER):
        return Safety(None, obstacle)
    old_name = {label: name for name, label in ours.items()}
    shared = {name: old_name[label] for name, label in theirs.items() if label in old_name}
    lost = (old.events.keys() - shared.values()) | {shared[name] for name in idle_events(new, shared)}
    if lost and (mattered := sorted(lost - idle_events(old, lost))):
        obstacle = f"{listed(mattered, _MOST_NAMES)} mattered before, and no longer {'do' if mattered[1:] else 'does'}"
    if obstacle:
        return Safety(None, obstacle)
    return Safety(SaferBy.REDUNDANCY if _is_redundancy(*sides) else SaferBy.LOGIC)


def _why_a_sum_may_be_larger(old: Side, new: Side) -> str:
    """Why the new top may have a larger frequency or sum even if it never fails earlier, or an empty text."""
    if unlike := sums.unlike_initiators(old, new):
        return f"it does not count the same frequency for {listed(unlike, _MOST_NAMES)}"
    if sums.moved_sequences(old, new):
        return "it adds up other sequences"
    for name in sums.summed_sequences(old) or ():
        ours, theirs = sums.sides_of_sequence(name, old, new)
        if obstacle := _why_a_sum_may_be_larger(ours, theirs) or _why_it_may_be_worse(Pair(ours, theirs, Tolerance())):
            return f"in its sequence {name}, {obstacle}"
    return ""


def _obstacle(old: Side, new: Side) -> str:
    """Why the new tree may be worse than the old one under one pairing of their draws, or an empty text."""

    def without_repaired_parts(ours: Side, theirs: Side) -> str:
        return _why_it_may_be_worse(Pair(ours, theirs, Tolerance()))

    if not has_repaired_part(old, new):
        return without_repaired_parts(old, new)
    obstacle = obstacle_under_repair(old, new, without_repaired_parts)
    # The failures that it lists would leave out those in the repaired parts.
    return f"{_EARLIER}, or stays failed for longer" if obstacle.startswith(_EARLIER) else obstacle


def _why_it_may_be_worse(pair: Pair) -> str:
    """Why the right tree is not safer than the left one, as a clause for a message.

    It is empty if the right top never fails before the left one, and the shared events that matter have the same
    exposure.
    """
    coupling = Coupling(pair)
    coupled = coupling.coupled(coupling.suspects, coupling.unlike)
    # The events that may fail at different times in the two trees, each with its variable in the old and the new one.
    copies, new_name = {}, {}
    for label in (*coupling.unlike, *coupling.suspects):
        old, new = coupling.events[label]
        copies[label] = coupled.left.own[old.name], coupled.right.own[new.name]
        new_name[label] = new.name
        if ALWAYS in copies[label] or NEVER in copies[label]:
            return f"{new.name} has become, or has ceased to be, impossible or certain"

    new_fails_first = Query(coupled.right.top, coupled.left.top, coupled.forbidden, left_first=True)
    queries = [new_fails_first]
    # An event that fails apart must not matter: each top must fail at the same time with the other run's failures.
    old_to_new = dict(copies.values())
    new_to_old = {theirs: ours for ours, theirs in copies.values()}
    for times, swaps in (coupled.left, old_to_new), (coupled.right, new_to_old):
        queries.append(Query(times.top, coupling.terms.substituted([times.top], swaps)[0], coupled.forbidden))

    for query in queries:
        if (timing := pair.search.answer(query)) is None:
            continue
        for label, (ours, theirs) in copies.items():
            if timing.get(ours) != timing.get(theirs):
                what = "has other figures" if label in coupling.unlike else "is dormant or blocked at other times"
                return f"{new_name[label]} {what}, and a safer tree leaves every old event as likely to fail"
        old_run = failures_in(pair.sides[0], coupled.left, timing)
        new_run = failures_in(pair.sides[1], coupled.right, timing)
        order = list(event_times(old_run, new_run))
        return f"{_EARLIER} after {listed(order, _MOST_NAMES)}" if order else f"{_EARLIER} at time 0"
    return ""


def _is_redundancy(old: Side, new: Side) -> bool:
    """Whether the new tree, with its added events failed from the start, has the old tree's timing.

    That is judged over all timings that the old tree allows. The new one might allow none, with those events failed.
    """
    added = (event for label, event in new.events.items() if label not in old.events and event.name in new.tree.events)
    failed = {
        event.name: replace(event, distribution=Constant(1), repair=0.0, interval=0, uncertainty=None)
        for event in added
    }
    if not failed:
        return False
    degraded = Side(replace(new.tree, events={**new.tree.events, **failed}), new.labels)
    if has_repaired_part(old, degraded):
        return any_tree_difference(old, degraded, Tolerance(), any_reason=True) is None
    pair = Pair(old, degraded, Tolerance())
    left, _ = pair.both_allowed
    return pair.search.answer(replace(pair.timing_query(), forbidden=left.forbidden)) is None
