"""Monotone Boolean functions built from a module's minimal cut sets (Rauzy and Dutuit 1997).

Cut sets drop negated events. So (A and not B) or (B and C) has the cut sets of A or (B and C): that function is failed
wherever some subset of the failed events would fail the original.
"""

from __future__ import annotations

from collections.abc import Container, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, NamedTuple

from dftcheck.model.graphs import postorder
from dftcheck.runtime.budget import Budget
from dftcheck.runtime.errors import OutOfEffort
from dftcheck.structure.diagrams import Diagram, DiagramNode, read_out, read_out_sets

if TYPE_CHECKING:
    from oxidd.bcdd import BCDDFunction

_MOST_NODES = 1 << 24
_CACHE_SIZE = 1 << 20
# OxiDD makes this many nodes in the time that Python needs for one, so they are charged less to the budget.
_NATIVE_SPEED = 8


class CutSets(NamedTuple):
    """The minimal cut sets of a module, as a zero-suppressed decision diagram (ZDD)."""

    variables: Sequence[str]
    # The nodes of the ZDD. The root is the last.
    nodes: Sequence[DiagramNode]
    # For each node, the function "all events of one of its sets have failed".
    unions: Sequence[BCDDFunction]


class _Task(NamedTuple):
    """A subproblem of `shortened`: the cut sets under a node that have at most `most` counted variables."""

    node: int
    most: int


class CoherentFunctions:
    """Derives monotone functions and minimal cut sets from BDDs.

    The budget counts diagram nodes, and the methods raise `OutOfEffort` when it runs out. Variables that are
    `always_failed` appear in no cut set.
    """

    def __init__(self, budget: Budget) -> None:
        from dftcheck.structure.library import BCDDManager, ZBDDManager

        self._budget, self._made = budget, 0
        self._functions, self._sets = (
            BCDDManager(_MOST_NODES, _CACHE_SIZE, 1),
            ZBDDManager(_MOST_NODES, _CACHE_SIZE >> 2, 1),
        )
        self._variables: list[BCDDFunction] = []

    def closure(self, diagram: Diagram, always_failed: Container[str]) -> Diagram:
        """Return the monotone function that has the same minimal cut sets as the diagram."""
        self._afford(len(diagram.nodes))
        self._declare(len(diagram.variables))
        closures = [self._functions.false(), self._functions.true()]
        with _within_capacity():
            for level, low, high in diagram.nodes[2:]:
                is_settled = diagram.variables[level] in always_failed
                closures.append(closures[high] if is_settled else self._either(level, closures[low], closures[high]))
        return self._read_out(diagram.variables, closures[diagram.root])

    def shortened(self, diagram: Diagram, always_failed: Container[str], most: int, free: Container[str]) -> Diagram:
        """Return the monotone function of the diagram's cut sets that have at most `most` variables.

        Variables in `free` do not count towards that limit.
        """
        self._declare(len(diagram.variables))
        is_settled = [name in always_failed for name in diagram.variables]
        costs = [name not in always_failed and name not in free for name in diagram.variables]
        # For each node, the length of its shortest cut set.
        fewest = [most + 1, 0]
        for level, low, high in diagram.nodes[2:]:
            fewest.append(fewest[high] if is_settled[level] else min(fewest[low], fewest[high] + costs[level]))

        def parts(task: _Task) -> list[_Task]:
            if task.node < 2 or fewest[task.node] > task.most:
                return []
            level, low, high = diagram.nodes[task.node]
            return [_Task(high if is_settled[level] else low, task.most), _Task(high, task.most - costs[level])]

        closures: dict[_Task, BCDDFunction] = {}
        with _within_capacity():
            for task in postorder([_Task(diagram.root, most)], parts):
                if own := parts(task):
                    closures[task] = self._either(diagram.nodes[task.node][0], closures[own[0]], closures[own[1]])
                else:
                    closures[task] = (
                        self._functions.true() if fewest[task.node] <= task.most else self._functions.false()
                    )
        return self._read_out(diagram.variables, closures[_Task(diagram.root, most)])

    def _declare(self, count: int) -> None:
        """Make sure that both diagram managers have at least `count` variables."""
        missing = max(count - len(self._variables), 0)
        self._variables += map(self._functions.var, self._functions.add_vars(missing))
        self._sets.add_vars(missing)

    def cut_sets(self, diagram: Diagram, always_failed: Container[str]) -> CutSets:
        """Compute the minimal cut sets of the diagram's function."""
        monotone = self.closure(diagram, always_failed)
        minimal, unions = [self._sets.empty(), self._sets.base()], [self._functions.false(), self._functions.true()]
        with _within_capacity():
            for level, low, high in monotone.nodes[2:]:
                self._budget.spend(1)
                minimal.append(self._sets.singleton(level).make_node(minimal[high] - minimal[low], minimal[low]))
            self._afford(minimal[monotone.root].node_count())
            nodes = read_out_sets(minimal[monotone.root]).nodes
            for level, low, high in nodes[2:]:
                unions.append(self._either(level, unions[low], unions[high]))
        return CutSets(diagram.variables, nodes, unions)

    def beside(self, cut_sets: CutSets, variable: str) -> Diagram:
        """Return the function "all other events of some minimal cut set that contains `variable` have failed"."""
        own, false = cut_sets.variables.index(variable), self._functions.false()
        self._afford(len(cut_sets.nodes) // _NATIVE_SPEED)
        rests = [false, false]
        with _within_capacity():
            for level, low, high in cut_sets.nodes[2:]:
                if level >= own:
                    rests.append(cut_sets.unions[high] if level == own else false)
                else:
                    rests.append(rests[low] if rests[high] is false else self._either(level, rests[low], rests[high]))
        return self._read_out(cut_sets.variables, rests[-1])

    def _either(self, level: int, without: BCDDFunction, together: BCDDFunction) -> BCDDFunction:
        """Return `without or (x and together)`, where x is the variable of this level."""
        before, self._made = self._made, self._functions.approx_num_inner_nodes()
        self._budget.spend(1 + max(self._made - before, 0) / _NATIVE_SPEED)
        return self._variables[level].ite(without | together, without)

    def _afford(self, nodes: int) -> None:
        """Charge so many nodes to the budget.

        Refuses a step that needs over half of it, to leave room for smaller ones.
        """
        if 2 * nodes > self._budget.left:
            raise OutOfEffort("the cut sets are too many")
        self._budget.spend(nodes)

    def _read_out(self, variables: Sequence[str], function: BCDDFunction) -> Diagram:
        self._afford(function.node_count() // 2)
        return read_out(variables, function)


@contextmanager
def _within_capacity() -> Iterator[None]:
    """Turn a full OxiDD node table into `OutOfEffort`."""
    from dftcheck.structure.library import DDMemoryError

    try:
        yield
    except DDMemoryError:
        raise OutOfEffort("the cut sets are too many for a decision diagram") from None
