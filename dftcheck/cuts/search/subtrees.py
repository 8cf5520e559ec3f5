"""Trees with the same minimal sequences as a given one or as one of its clusters, which the stepper can run."""

from dataclasses import replace

from dftcheck.model.elements import Dependency, Gate, GateKind, Restriction
from dftcheck.model.tree import Tree
from dftcheck.structure.clusters import Cluster
from dftcheck.structure.influence import Names, lifted_dependencies


def with_lifted_dependencies(tree: Tree) -> Tree:
    """Return the tree with its dependencies moved up to gates where `lifted_dependencies` allows it."""
    if not (tree.dependencies and tree.spare_gates):
        return tree
    dependents: dict[str, list[str]] = {}
    for name, dependencies in lifted_dependencies(tree).items():
        for dependency in dependencies:
            dependents.setdefault(dependency.name, []).append(name)
    kept = (dependency for dependency in tree.dependencies if dependency.name in dependents)
    return replace(tree, dependencies=tuple(replace(d, inputs=(d.trigger, *dependents[d.name])) for d in kept))


def cluster_tree(tree: Tree, cluster: Cluster) -> Tree:
    """Build a tree of the cluster's members alone, each as dormant as it is in the whole tree.

    Its top is a made-up gate, which serves only to keep the other members active.
    """
    graph = cluster.graph
    events = {name: tree.events[name] for name in graph.events if name in tree.events}
    gates = {name: tree.gates[name] for name in graph.gates if name in tree.gates}
    # A dependency is the static top's business unless the cluster reads the element that it fails.
    dependents = dict.fromkeys(graph.origins[name] for name in graph.gates if name in graph.origins)
    whole = [name for name in (*events, *gates) if name in dependents or name not in tree.dependencies_on]
    active = [name for name in (*events, *gates) if name in events or gates[name].kind.is_spare]
    top = Gate(Names(tree.events, tree.gates).after("active"), GateKind.AND, ())
    gates[top.name] = replace(top, inputs=tuple(name for name in active if name not in tree.dormant_at_start))
    return Tree(top.name, events, gates, _dependencies_on(tree, list(dependents)), _restrictions_within(tree, whole))


def _dependencies_on(tree: Tree, dependents: list[str]) -> tuple[Dependency, ...]:
    """The tree's dependencies, cut down to these dependents."""
    failed_by: dict[Dependency, list[str]] = {}
    for name in dependents:
        for dependency in tree.dependencies_on[name]:
            failed_by.setdefault(dependency, []).append(name)
    return tuple(Dependency(d.name, (d.trigger, *names), d.probability) for d, names in failed_by.items())


def _restrictions_within(tree: Tree, members: list[str]) -> tuple[Restriction, ...]:
    """The clauses of the tree's restrictions that involve only these members, each as a restriction of its own."""
    inside = set(members)
    touching = {rule.name: rule for name in members for rule in tree.restrictions_on.get(name, ())}
    parts = ((rule.kind, inputs) for rule in touching.values() for inputs in rule.clauses if inside.issuperset(inputs))
    return tuple(Restriction(str(index), kind, inputs) for index, (kind, inputs) in enumerate(parts))
