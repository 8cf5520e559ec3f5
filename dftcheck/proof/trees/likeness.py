"""Which events have the same figures in two trees: distribution, maintenance, deviates, and whom they share these with.

Under `I 2insp4 A B`, A and B are renewed together. Under `I 2insp4 A; J 2insp4 B` they are not, so both are unlike.
"""

from collections import Counter
from collections.abc import Collection, Hashable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from dftcheck.model.distributions import Onset
from dftcheck.proof.results import Aspect, Exposure
from dftcheck.proof.trees.matching import Label, Side
from dftcheck.proof.trees.tolerance import Tolerance


class _Link(NamedTuple):
    """An event's use of something random that others may use too: an inspection, or a deviate."""

    source: Hashable  # in one tree only, as names mean nothing
    role: Hashable


class Likeness:
    """Compares the figures of the events that two trees share. `unlike` has those that differ, with the aspect.

    Two events with equal figures still differ if they share a random inspection or a deviate with different events.
    """

    def __init__(self, left: Side, right: Side, tolerance: Tolerance) -> None:
        self.sides, self.tolerance = (left, right), tolerance
        shared = [label for label in left.events if label in right.events]
        found = {label: tolerance.difference(left.figures(label), right.figures(label)) for label in shared}
        idle = {label for label in shared if all(side.events[label].name in side.idle for side in self.sides)}
        compared = [label for label in shared if not found[label] and label not in idle]
        self._links = [{label: list(self._links_of(side, label)) for label in compared} for side in self.sides]
        groups: dict[Hashable, int] = {}
        ours, theirs = (_sharing_patterns(links, groups) for links in self._links)
        found |= {label: Aspect.SHARING for label in (*ours, *theirs) if ours.get(label) != theirs.get(label)}
        found |= {label: found[label] or Aspect.SHARING for label in idle if self._has_links(label)}
        # The events that need not fail, or work again, at the same moments in both trees.
        self.unlike: Mapping[Label, Aspect] = {label: aspect for label, aspect in found.items() if aspect}

    def _has_links(self, label: Label) -> bool:
        """Whether the event uses a random inspection or a deviate in either tree."""
        return any(list(self._links_of(side, label)) for side in self.sides)

    def _links_of(self, side: Side, label: Label) -> Iterator[_Link]:
        """The random inspections and the deviates that the event uses in one tree. With `logic_only` none counts."""
        event = side.events[label]
        if self.tolerance.logic_only:
            return
        for inspection in side.maintenance(event.name).inspections if event.onset is not Onset.NEVER else ():
            if inspection.period is None:
                yield _Link(("visit", inspection.name), self.tolerance.of_inspection(inspection))
        for position, name in enumerate(self.tolerance.deviates(event.uncertainty)):
            yield _Link(("deviate", name), position)

    def figures(self, index: int, label: Label) -> Exposure:
        """The event's figures in tree `index`. If it differs in sharing, they list the events that it shares with."""
        side, links = self.sides[index], self._links[index]
        if self.unlike.get(label) is not Aspect.SHARING:
            return side.figures(label)
        sources = {link.source for link in links.get(label, ())}
        others = (other for other, own in links.items() if any(link.source in sources for link in own))
        return replace(side.figures(label), shared_with=tuple(side.events[o].name for o in others if o != label))


def _sharing_patterns(
    links: Mapping[Label, Collection[_Link]], numbers: dict[Hashable, int]
) -> dict[Label, Counter[int]]:
    """For each event with links, a count of the patterns of sharing that it takes part in.

    A pattern is the set of events that use one inspection or deviate, each with its role. `numbers` numbers the
    patterns, and is used for both trees so that their results can be compared.
    """
    users: dict[Hashable, set[tuple[Label, Hashable]]] = {}
    for label, own in links.items():
        for link in own:
            users.setdefault(link.source, set()).add((label, link.role))
    number = {source: numbers.setdefault(frozenset(group), len(numbers)) for source, group in users.items()}
    return {label: Counter(number[link.source] for link in own) for label, own in links.items() if own}
