"""A model with several tops, such as the fault trees and event-tree sequences of a plant."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from dftcheck.model.elements import Inspection
from dftcheck.model.tree import Tree
from dftcheck.runtime.errors import Diagnostic, Source
from dftcheck.runtime.views import Drawn


@dataclass(frozen=True, eq=False, repr=False)
class Forest(Drawn):
    """Its trees share their elements: one name is one element in all of them."""

    # By the name of the top, each as `forest_of` cuts it out. A tree may be built when it is first asked for.
    trees: Mapping[str, Tree]
    source: Source
    warnings: tuple[Diagnostic, ...] = ()

    def __repr__(self) -> str:
        return f"<Forest {self.source.path!r} of {len(self.trees)} tops>"

    @cached_property
    def whole(self) -> Tree:
        """Every element, even one below no top, in one tree that has the first of the tops."""
        if isinstance(self.trees, _Cones):
            return self.trees.whole
        trees = list(self.trees.values())
        return Tree(
            trees[0].top,
            {name: event for tree in trees for name, event in tree.events.items()},
            {name: gate for tree in trees for name, gate in tree.gates.items()},
            tuple({rule.name: rule for tree in trees for rule in tree.dependencies}.values()),
            tuple({rule.name: rule for tree in trees for rule in tree.restrictions}.values()),
            self.source,
            inspections=_joined(inspection for tree in trees for inspection in tree.inspections),
        )


def _joined(parts: Iterable[Inspection]) -> tuple[Inspection, ...]:
    """Each cone has only its own share of an inspection's list."""
    joined: dict[str, Inspection] = {}
    for part in parts:
        if (known := joined.setdefault(part.name, part)).inputs != part.inputs:
            inputs = tuple(dict.fromkeys((*known.inputs, *part.inputs)))
            joined[part.name] = replace(known, inputs=inputs, input_places=())
    return tuple(joined.values())


def forest_of(whole: Tree, tops: Iterable[str]) -> Forest:
    """Each top gets what is below it, or all of a tree in which more than that can bear on it."""
    return Forest(_Cones(whole, tops), whole.source, whole.warnings)


class _Cones(Mapping[str, Tree]):
    def __init__(self, whole: Tree, tops: Iterable[str]) -> None:
        self.whole = whole
        self._trees: dict[str, Tree | None] = dict.fromkeys(tops)
        self._position = {element.name: index for index, element in enumerate(whole.elements)}

    def __getitem__(self, top: str) -> Tree:
        if (tree := self._trees[top]) is None:
            tree = self._trees[top] = self._cone(top) if self.whole.is_boolean else replace(self.whole, top=top)
        return tree

    def _cone(self, top: str) -> Tree:
        names = sorted(self.whole.below([top]), key=self._position.__getitem__)
        events = {name: self.whole.events[name] for name in names if name in self.whole.events}
        gates = {name: self.whole.gates[name] for name in names if name in self.whole.gates}
        visits = (replace(i, inputs=tuple(filter(events.__contains__, i.inputs))) for i in self.whole.inspections)
        inspections = tuple(inspection for inspection in visits if inspection.inputs)
        return Tree(top, events, gates, source=self.whole.source, inspections=inspections)

    def __contains__(self, top: object) -> bool:
        return top in self._trees

    def __iter__(self) -> Iterator[str]:
        return iter(self._trees)

    def __len__(self) -> int:
        return len(self._trees)
