"""Proving that a changed tree is safer than the one that it replaces."""

from itertools import islice

from dftcheck.model.terms import NEVER
from dftcheck.model.tree import Tree
from dftcheck.proof.queries import Query
from dftcheck.proof.trees.coupling import Coupling
from dftcheck.proof.trees.difference import MOST_MATCHINGS
from dftcheck.proof.trees.matching import event_labels, lone_side, matchings
from dftcheck.proof.trees.pair import Pair
from dftcheck.proof.trees.relevance import idle_events
from dftcheck.proof.trees.tolerance import Tolerance


def is_safer(old: Tree, new: Tree) -> bool:
    """For two trees that are known to differ. Raises `NoAnswer` at the time limit."""
    old_labels, new_labels = event_labels(old, new, {})
    tolerance = Tolerance()
    # A PDEP that went and another that came are no changed figure.
    pairings = matchings(
        lone_side(old, old_labels, "old"), lone_side(new, new_labels, "new"), tolerance, strangers=False
    )
    if not any(_never_worse(Pair(*sides, tolerance)) for sides in islice(pairings, MOST_MATCHINGS)):
        return False
    lost = (old.events.keys() - new.events.keys()) | idle_events(new, old.events.keys() & new.events.keys())
    return not lost or idle_events(old, lost) == lost


def _never_worse(pair: Pair) -> bool:
    """Whether the right top never fails before the left one, and shared events that matter have the same exposure."""
    coupling = Coupling(pair)
    coupled = coupling.coupled(coupling.suspects, coupling.unlike)
    queries = [Query(coupled.right.top, coupled.left.top, coupled.forbidden, left_first=True)]
    freed = (coupling.events[label] for label in (*coupling.unlike, *coupling.suspects))
    copies = [(coupled.left.own[old.name], coupled.right.own[new.name]) for old, new in freed]
    if any(term <= NEVER for terms in copies for term in terms):
        return False  # an event has become, or has ceased to be, impossible or certain
    # Each tree, on its own failures and on those of the other run, must end alike.
    for times, swaps in (coupled.left, dict(copies)), (coupled.right, {b: a for a, b in copies}):
        queries.append(Query(times.top, coupling.terms.substituted([times.top], swaps)[0], coupled.forbidden))
    return all(pair.search.answer(query) is None for query in queries)
