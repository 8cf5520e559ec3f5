"""Guessing which events of one tree are which of the other, from their figures and their places."""

import math
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from itertools import islice, permutations, product

from dftcheck.model.elements import Event
from dftcheck.model.graphs import subsets
from dftcheck.model.meaning import extensions_of
from dftcheck.model.tree import FaultModel
from dftcheck.proof.events.contexts import colours_by_depth
from dftcheck.proof.events.merging import loses_complement, or_classes, summed, tidily_merged
from dftcheck.proof.results import Match
from dftcheck.proof.trees.tolerance import Tolerance
from dftcheck.runtime.budget import check_time

_MOST_SUBSETS = 5000
_MOST_PROPOSALS = 24
# From this depth on, an event's colour takes in the other inputs of its gate.
_SIBLINGS = 2


def figures(tree: FaultModel, event: Event, tolerance: Tolerance) -> Hashable:
    """A key that is equal for two events if their distribution, dormancy and maintenance count as the same."""
    rate_factor = tolerance.of_rate_factor(
        event.dorm if event.name in tree.dormant_at_start and not event.chance else None
    )
    return (
        tolerance.of_distribution(event.distribution),
        rate_factor,
        event.repair,
        event.interval,
        extensions_of(event),
    )


class _Side:
    """The state of the matching for one of the two trees: which events have a partner, and which form groups."""

    def __init__(self, tree: FaultModel, partners: Mapping[str, str], tolerance: Tolerance) -> None:
        self.tree, self.tolerance = tree, tolerance
        # For each event that is matched, by name or otherwise, its partner. A group is known by its first event.
        self.partners = dict(partners)
        self.groups: dict[str, tuple[str, ...]] = {}

    def unmatched(self) -> list[str]:
        """The events that are still to be matched, depth first, which keeps those of one subsystem together."""
        hidden = {name for group in self.groups.values() for name in group[1:]}
        events = (name for name in self.tree.bottom_up if name in self.tree.events)
        return [name for name in events if name not in self.partners and name not in hidden]

    def group(self, first: str) -> tuple[str, ...]:
        """The events of the group that is known by this event, or the event alone."""
        return self.groups.get(first, (first,))

    def figures(self, *names: str) -> Hashable:
        """The key of the figures that the named events, with the rest of their groups, have as one merged event."""
        events = [self.tree.events[name] for first in names for name in self.group(first)]
        if len(events) == 1:
            return figures(self.tree, events[0], self.tolerance)
        if not self.can_merge([event.name for event in events]):
            return object()  # equal to no other key
        return figures(self.tree, summed(events), self.tolerance)

    def can_merge(self, names: Sequence[str]) -> bool:
        """Whether one event can stand for these: it can unless 1 − p counts, and would be rounded away."""
        events = [self.tree.events[name] for name in names]
        return not (self.tolerance.compares_complements and loses_complement(events))


class Proposals:
    """Guesses which events of two trees stand for each other. A guess counts only once it is proved.

    `partners` has the pairs that are already known, by equal names or the user's renames, from left to right.
    """

    def __init__(self, left: FaultModel, right: FaultModel, partners: Mapping[str, str]) -> None:
        self._given = partners
        tolerance = Tolerance().for_trees(left, right)
        reversed_partners = {new: old for old, new in partners.items()}
        self._sides = _Side(left, partners, tolerance), _Side(right, reversed_partners, tolerance)
        if self._sides[0].unmatched() or self._sides[1].unmatched():
            _group_by_sums(*self._sides)
            _group_by_sums(*self._sides[::-1])
            self._pair(_SIBLINGS, by_figures=True)

    def exact(self) -> Iterator[tuple[Match, ...]]:
        """The ways to match events, or groups of them, that have equal figures. The likeliest comes first."""
        self._pair(0, by_figures=True)
        if not (first := self._matches()):
            return
        yield first
        # New matches with the same figures may have been paired the wrong way round. If they are few, try every way.
        alike: dict[Hashable, list[Match]] = {}
        for match in (match for match in first if match.left[0] not in self._given):
            alike.setdefault(self._sides[0].figures(match.left[0]), []).append(match)
        if math.prod(math.factorial(len(group)) for group in alike.values()) <= _MOST_PROPOSALS:
            fixed = [match for match in first if match.left[0] in self._given]
            lefts = [match.left for group in alike.values() for match in group]
            for orders in islice(product(*map(permutations, alike.values())), 1, None):
                others = list(map(Match, lefts, (match.right for order in orders for match in order)))
                if all(len(match.left) == 1 or len(match.right) == 1 for match in others):
                    yield (*fixed, *others)

    def likely(self) -> tuple[Match, ...]:
        """The matches for what an author most likely renamed, split or merged, even if the figures have changed too."""
        self._pair(_SIBLINGS, by_figures=False)
        for side in self._sides:
            free = set(side.unmatched()) - side.groups.keys()
            classes = ([name for name in names if name in free] for names in or_classes(side.tree, with_tested=True))
            side.groups |= {names[0]: tuple(names) for names in classes if len(names) > 1 and side.can_merge(names)}
        self._pair(_SIBLINGS, by_figures=False)
        return self._matches()

    def _matches(self) -> tuple[Match, ...]:
        """The matches found so far, without the plain pairs that were known at the start."""
        ours, theirs = self._sides
        matches = (Match(ours.group(old), theirs.group(new)) for old, new in ours.partners.items())
        return tuple(m for m in matches if m.left[0] not in self._given or len(m.left) + len(m.right) > 2)

    def _pair(self, least_depth: int, *, by_figures: bool) -> None:
        """Give partners to unmatched events that stand in like places in the two trees, the most alike first.

        Their surroundings must agree up to `least_depth` links away, unless their figures are unique. With
        `by_figures`, only events with equal figures are paired.
        """
        ours, theirs = sides = self._sides
        if not (ours.unmatched() and theirs.unmatched()):
            return
        trees = [tidily_merged(side.tree, side.groups.values())[0] for side in sides]
        labels: list[dict[str, Hashable]] = [
            {name: side.figures(name) if by_figures else None for name in side.unmatched()} for side in sides
        ]
        labels[0] |= {name: name for name in ours.partners}
        labels[1] |= theirs.partners
        # A figure that only one event of each tree has is evidence enough.
        counts = [Counter(figures(tree, event, ours.tolerance) for event in tree.events.values()) for tree in trees]
        for depth, colours in reversed(list(enumerate(colours_by_depth(trees, labels)))):
            gone, came = (_by_colour(side.unmatched(), own) for side, own in zip(sides, colours, strict=True))
            for colour in filter(came.__contains__, gone):
                is_unique = by_figures and all(own[labels[0][gone[colour][0]]] == 1 for own in counts)
                counts_agree = len(gone[colour]) == len(came[colour])
                if is_unique or (depth >= least_depth and (counts_agree or depth == 0)):
                    for old, new in zip(gone[colour], came[colour], strict=False):
                        if old not in ours.groups or new not in theirs.groups:
                            ours.partners[old], theirs.partners[new] = new, old


def _by_colour(names: Iterable[str], colours: Mapping[str, int]) -> dict[int, list[str]]:
    """The names, grouped by their colour."""
    found: dict[int, list[str]] = {}
    for name in names:
        found.setdefault(colours[name], []).append(name)
    return found


def _group_by_sums(whole: _Side, parts: _Side) -> None:
    """Group events of `parts` whose figures add up to those of an event of `whole` that is unmatched or has changed."""
    free = set(parts.unmatched())
    if not free:
        return
    # The figures of the unmatched events of `whole` that no single event of `parts` has.
    wanted = Counter(map(whole.figures, whole.unmatched())) - Counter(map(parts.figures, free))

    def free_groups(names: Sequence[str]) -> Iterator[tuple[str, ...]]:
        return _choices([name for name in names if name in free])

    for mergeable in or_classes(parts.tree, with_tested=True):
        # A part may have kept the name of the whole. Look for the other parts that make up its old figures.
        for name in mergeable:
            if name not in parts.partners or parts.partners[name] in whole.groups:
                continue
            goal = whole.figures(parts.partners[name])
            if goal == parts.figures(name):
                continue
            if others := next((group for group in free_groups(mergeable) if parts.figures(name, *group) == goal), ()):
                parts.groups[name] = (name, *others)
                free.difference_update(others)
        # Or all the parts have new names.
        while wanted.total():
            several = (group for group in free_groups(mergeable) if len(group) > 1)
            if (found := next((group for group in several if wanted[parts.figures(*group)]), None)) is None:
                break
            wanted[parts.figures(*found)] -= 1
            parts.groups[found[0]] = found
            free.difference_update(found)


def _choices(names: Sequence[str]) -> Iterator[tuple[str, ...]]:
    """The groups of these events to try: all of them, then runs of neighbours, then any small subsets."""
    check_time()
    runs = (
        tuple(names[start : start + size]) for size in range(2, len(names)) for start in range(len(names) - size + 1)
    )
    yield from [tuple(names)] if names else ()
    yield from islice(runs, _MOST_SUBSETS)
    yield from islice(subsets(names), 1, _MOST_SUBSETS)
