"""Removing the elements that are not connected to the top in any way."""

from collections.abc import Iterator
from dataclasses import replace

from dftcheck.model.graphs import reachable
from dftcheck.model.tree import Tree


def pruned(tree: Tree) -> Tree:
    in_unit = tree.unit(name for gate in tree.spare_gates for name in gate.inputs) - tree.unit([tree.top])
    # A restriction holds back every event that can bring about one of its inputs.
    held_back: dict[str, list[str]] = {}
    for restriction in tree.restrictions:
        for name in reachable(restriction.inputs, tree.causes.__getitem__) & tree.events.keys():
            held_back.setdefault(name, []).extend(restriction.inputs)

    def bears_on(name: str) -> Iterator[str]:
        yield from tree.causes[name]
        yield from held_back.get(name, ())
        if name in in_unit:
            yield from (parent for parent in tree.parents[name] if parent in in_unit or parent in tree.rivals)

    kept = reachable([tree.top], bears_on)
    dependencies = (
        replace(dependency, inputs=(dependency.trigger, *dependents), input_places=())
        for dependency in tree.dependencies
        if dependency.probability and (dependents := [name for name in dependency.dependents if name in kept])
    )
    return replace(
        tree,
        events={name: event for name, event in tree.events.items() if name in kept},
        gates={name: gate for name, gate in tree.gates.items() if name in kept},
        dependencies=tuple(dependencies),
        restrictions=tuple(restriction for restriction in tree.restrictions if kept.issuperset(restriction.inputs)),
    )
