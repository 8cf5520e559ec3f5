"""A wide decision diagram, evaluated a whole step at a time."""

from collections.abc import Sequence
from itertools import pairwise, starmap
from typing import Any

import numpy as np

from dftcheck.probability.static.leaves import Masses
from dftcheck.runtime.budget import check_time
from dftcheck.structure.diagrams import NodeArray


class Layers:
    """A decision diagram with its nodes grouped by step, so that numpy evaluates all nodes of a step together."""

    def __init__(self, nodes: Sequence[tuple[int, ...]], root: int) -> None:
        """Each node is its step, then a child for each outcome. Nodes 0 and 1 are "works" and "has failed"."""
        self._count, self._root = len(nodes), root
        # For each step, from the last to the first: the step, its nodes, and their children for each outcome.
        self._layers: list[tuple[int, Any, Any]]
        if isinstance(nodes, NodeArray):
            steps = nodes.rows[:, 0]
            # The nodes of one step are adjacent, and the two terminal nodes come before the first boundary.
            boundaries = [*(np.flatnonzero(np.diff(steps)) + 1), len(steps)]
            layers = starmap(slice, pairwise(boundaries))
            self._layers = [(steps[layer.start], layer, nodes.rows[layer, 1:].T) for layer in layers]
            return
        numbers: dict[int, list[int]] = {}
        for number in range(2, len(nodes)):
            numbers.setdefault(nodes[number][0], []).append(number)
        self._layers = [
            (step, np.array(own), np.array([nodes[number] for number in own]).T[1:])
            for step, own in sorted(numbers.items(), reverse=True)
        ]

    def masses(self, inputs: Sequence[Masses]) -> Masses:
        """The probabilities that the root works and has failed. `inputs` has those of the outcomes of each step."""
        values = np.empty((self._count, 2, np.size(inputs[0][0])))
        values[:2] = np.eye(2)[:, :, None]
        for step, numbers, children in self._layers:
            check_time()
            pairs = zip(children, inputs[step], strict=True)
            values[numbers] = sum(values.take(child, axis=0) * mass for child, mass in pairs)
        has_several_times = np.ndim(inputs[0][0]) > 0
        return list(values[self._root].copy()) if has_several_times else values[self._root, :, 0].tolist()
