"""The settings of the house events under which an edit may matter, when it does not under the present ones."""

from collections.abc import Collection, Iterator, Mapping
from itertools import combinations
from math import comb

from dftcheck.diff.scope.house_events import open_house_events
from dftcheck.model.graphs import reachable
from dftcheck.model.negation import constant_output
from dftcheck.model.tree import Tree
from dftcheck.runtime.budget import check_time

_MOST_SETTINGS = 255

# The house events that are set the other way than in the file.
Switched = tuple[str, ...]


class OtherSettings:
    """The other settings of the house events of one top, for an edit that changes the given elements.

    `before` and `after` are the top's tree without and with the edit, both with their house events open.
    """

    def __init__(self, before: Tree, after: Tree, changed: Collection[str]) -> None:
        self._trees, self._changed = (before, after), changed
        ours, theirs = open_house_events(before), open_house_events(after)
        self.present = theirs | ours
        # A house event that the edit itself switches has no other setting.
        self._names = sorted(name for name, state in self.present.items() if theirs.get(name, state) == state)

    @property
    def are_few(self) -> bool:
        """Whether `nearest_first` goes through every setting."""
        return (1 << len(self._names)) - 1 <= _MOST_SETTINGS

    def nearest_first(self) -> Iterator[list[Switched]]:
        """Yield the settings with one house event switched, then those with two, and so on.

        Settings that plainly cut the edit off from the top are left out. Where there are too many to go through, the
        last one is found by a search.
        """
        count = 0
        for size in range(1, len(self._names) + 1):
            count += comb(len(self._names), size)
            if count > _MOST_SETTINGS:
                yield [switched] if (switched := self._searched()) else []
                return
            yield [switched for switched in combinations(self._names, size) if self._lets_through(switched)]

    def _searched(self) -> Switched:
        """A setting that lets the edit through: each house event keeps its value unless that would cut the edit off."""
        fixed: dict[str, bool] = {}
        pending = [self._names]
        while pending:
            names = pending.pop()
            kept = {name: self.present[name] for name in names}
            if self._may_reach_top(fixed | kept):
                fixed |= kept
            elif len(names) == 1:
                fixed[names[0]] = not self.present[names[0]]
            else:
                pending += names[len(names) // 2 :], names[: len(names) // 2]
        switched = tuple(name for name in self._names if fixed[name] != self.present[name])
        return switched if self._may_reach_top(fixed) else ()

    def _lets_through(self, switched: Switched) -> bool:
        return self._may_reach_top({name: self.present[name] != (name in switched) for name in self._names})

    def _may_reach_top(self, settings: Mapping[str, bool]) -> bool:
        """Whether a changed element may matter to the top, in either tree, while these house events are so set."""
        check_time()
        return any(not tree.is_boolean or _is_connected(tree, self._changed, settings) for tree in self._trees)


def _is_connected(tree: Tree, changed: Collection[str], settings: Mapping[str, bool]) -> bool:
    """Whether a path leads from a changed element to the top, through no gate that the house events make constant."""
    states = dict(settings)
    for name in tree.bottom_up:
        if name in tree.gates and (state := constant_output(tree.gates[name], states)) is not None:
            states[name] = state
    live = reachable([tree.top], lambda name: () if name in states else tree.inputs_of(name))
    return not live.isdisjoint(changed)
