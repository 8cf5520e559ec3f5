"""Reduction that also merges the events that act only through their OR."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from dftcheck.model.build import fresh_name
from dftcheck.model.tree import Tree
from dftcheck.proof.comparing import compare, matched
from dftcheck.proof.events.merging import or_classes, renamed, tidily_merged
from dftcheck.proof.results import Match, Verdict
from dftcheck.proof.trees.tolerance import complement, depends_on_complements
from dftcheck.reduction.reducer import reduce
from dftcheck.reduction.results import Reduction
from dftcheck.runtime.budget import check_time
from dftcheck.runtime.errors import NoAnswer

# Floats near 1 are 1.1e-16 apart, so from here up they hold 1 − p to 12 digits.
_SMALLEST_COMPLEMENT = Fraction(1, 10_000)


class Merging(NamedTuple):
    """A reduction with merged events, and the matches between the old events and the new."""

    reduction: Reduction
    # The original with its events merged, and no other change. It is proved equivalent to that under the matches.
    merged: Tree
    matches: tuple[Match, ...]


def reduce_and_merge(tree: Tree) -> Merging:
    """Merge the events that act only through their OR, and then reduce the tree.

    Merging goes first, so that `prove --match-events` can confirm the result.
    """
    merged, matches = _proved_merge(tree)
    reduction = reduce(merged)
    rules = {"events merged": sum(len(match.left) for match in matches)} if matches else {}
    kept = tuple(match for match in matches if match.right[0] in reduction.tree.events)
    return Merging(replace(reduction, original=tree, rules={**rules, **reduction.rules}), merged, kept)


def _proved_merge(tree: Tree) -> tuple[Tree, tuple[Match, ...]]:
    """The tree with its events merged, and the matches under which it is proved equivalent. Raises `NoAnswer`."""
    groups = or_classes(tree)
    if depends_on_complements(tree):
        groups = [part for group in groups for part in _split_before_certainty(tree, group) if len(part) > 1]
    # The names of events decide which of several spare gates claims first, so those below them may have to stay.
    contested = tree.below(gate.name for group in tree.rival_groups if group[1:] for gate in group)
    for chosen in groups, [group for group in groups if contested.isdisjoint(group)]:
        merged, matches = _merged(tree, chosen)
        left, right, renames = matched(tree, merged, matches)
        if compare(left, right, renames=renames).verdict is Verdict.EQUIVALENT:
            return merged, matches
        check_time()
    raise NoAnswer("the merged events could not be proved to change nothing; leave out --merge-events")


def _split_before_certainty(tree: Tree, group: Sequence[str]) -> Iterator[list[str]]:
    """Split a group of events into parts whose merged probability is not so near to 1 that 1 − p loses digits."""
    part: list[str] = []
    all_work = Fraction(1)
    for name in group:
        works = complement(tree.events[name].chance or 0.0)
        if part and all_work * works < _SMALLEST_COMPLEMENT:
            yield part
            part, all_work = [], Fraction(1)
        part.append(name)
        all_work *= works
    yield part


def _merged(tree: Tree, groups: Sequence[Sequence[str]]) -> tuple[Tree, tuple[Match, ...]]:
    """The tree with each group of events as one event, and the matches that say so.

    A merged event takes the name of the OR gate that had just its parts as inputs, if there is one.
    """
    merged, titles = tidily_merged(tree, groups)
    taken, names, events = {element.name for element in tree.elements}, {}, dict(merged.events)
    for first, *others in groups:
        rest = others[0] if len(others) == 1 else f"{len(others)}_more"
        names[first] = titles.get(first) or fresh_name(f"{first}_or_{rest}", taken)
        taken.add(names[first])
        events[first] = replace(events[first], label=tree.gates[titles[first]].label if first in titles else "")
    return renamed(replace(merged, events=events), names), tuple(Match(tuple(g), (names[g[0]],)) for g in groups)
