"""Graph traversals that do not recurse, so the depth of a model has no limit."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from itertools import combinations
from typing import TypeVar

Node = TypeVar("Node", bound=Hashable)


def reachable(roots: Iterable[Node], successors: Callable[[Node], Iterable[Node]]) -> set[Node]:
    """The roots and everything that they lead to."""
    seen = set(roots)
    pending = list(seen)
    while pending:
        for successor in successors(pending.pop()):
            if successor not in seen:
                seen.add(successor)
                pending.append(successor)
    return seen


def postorder(roots: Iterable[Node], successors: Callable[[Node], Iterable[Node]]) -> list[Node]:
    """The nodes that the roots lead to, each once and after its successors, except for those that close a cycle."""
    order: list[Node] = []
    seen: set[Node] = set()
    path: list[Node] = []
    unvisited: list[Iterator[Node]] = [iter(roots)]
    while unvisited:
        for node in unvisited[-1]:
            if node not in seen:
                seen.add(node)
                path.append(node)
                unvisited.append(iter(successors(node)))
                break
        else:
            unvisited.pop()
            if path:
                order.append(path.pop())
    return order


def strong_components(roots: Iterable[Node], successors: Callable[[Node], Iterable[Node]]) -> list[list[Node]]:
    """The strongly connected components that the roots lead to, each after those that it leads to (Kosaraju)."""
    finished = postorder(roots, successors)
    predecessors: dict[Node, list[Node]] = {node: [] for node in finished}
    for node in finished:
        for successor in successors(node):
            predecessors[successor].append(node)
    components = []
    placed: set[Node] = set()
    for root in reversed(finished):
        if root not in placed:
            placed.add(root)
            component = [root]
            for node in component:
                for predecessor in predecessors[node]:
                    if predecessor not in placed:
                        placed.add(predecessor)
                        component.append(predecessor)
            components.append(component)
    return components[::-1]


def is_cyclic(component: list[Node], successors: Callable[[Node], Iterable[Node]]) -> bool:
    """Whether a strongly connected component holds a cycle: it has several nodes, or one that leads to itself."""
    return len(component) > 1 or component[0] in successors(component[0])


def cycle_through(start: Node, successors: Callable[[Node], Iterable[Node]]) -> list[Node]:
    """A shortest path from `start` back to itself, with `start` at both ends. There must be one."""
    came_from: dict[Node, Node] = {}
    queue = [start]
    for node in queue:
        for successor in successors(node):
            if successor not in came_from:
                came_from[successor] = node
                queue.append(successor)
        if start in came_from:
            break
    path = [start, came_from[start]]
    while path[-1] != start:
        path.append(came_from[path[-1]])
    return path[::-1]


def joined_groups(links: Iterable[Iterable[Node]]) -> list[list[Node]]:
    """The connected groups of nodes, in order of first mention.

    Each link is a collection of nodes that belong together.
    """
    neighbours: dict[Node, list[Node]] = {}
    for link in links:
        members = list(link)
        for member in members:
            neighbours.setdefault(member, []).append(members[0])
            neighbours[members[0]].append(member)
    groups: dict[Node, list[Node]] = {}
    leader: dict[Node, Node] = {}
    for node in neighbours:
        if node not in leader:
            leader.update(dict.fromkeys(reachable([node], neighbours.__getitem__), node))
        groups.setdefault(leader[node], []).append(node)
    return list(groups.values())


def subsets(nodes: Sequence[Node]) -> Iterator[tuple[Node, ...]]:
    """Every subset of the nodes, from the empty one up to the whole."""
    return (subset for size in range(len(nodes) + 1) for subset in combinations(nodes, size))
