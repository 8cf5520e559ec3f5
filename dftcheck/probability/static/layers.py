"""A wide decision diagram, evaluated a whole step at a time."""

from collections.abc import Sequence
from itertools import pairwise, starmap
from typing import Any

import numpy as np

from dftcheck.probability.markov.arrays import Vector
from dftcheck.probability.static.leaves import Masses, Value
from dftcheck.runtime.budget import check_time
from dftcheck.structure.diagrams import NodeArray


class Layers:
    """A decision diagram with its nodes grouped by step, so that numpy evaluates all nodes of a step together.

    Masses are floats for one time, or arrays with a lane for each of several.
    """

    def __init__(self, nodes: Sequence[tuple[int, ...]], roots: Sequence[int]) -> None:
        """Each node is its step, then a child for each outcome. Nodes 0 and 1 are "works" and "has failed"."""
        self._count, self._roots = len(nodes), np.array(roots)
        # For each step, from the last to the first: the step, its nodes, and their children for each outcome.
        self._layers: list[tuple[int, Any, Any]]
        if isinstance(nodes, NodeArray):
            self._steps = nodes.rows[:, 0]
            # The nodes of one step are adjacent, and the two terminal nodes come before the first boundary.
            boundaries = [*(np.flatnonzero(np.diff(self._steps)) + 1), len(self._steps)]
            layers = starmap(slice, pairwise(boundaries))
            self._layers = [(self._steps[layer.start], layer, nodes.rows[layer, 1:].T) for layer in layers]
            return
        self._steps = np.array([node[0] for node in nodes])
        numbers: dict[int, list[int]] = {}
        for number in range(2, len(nodes)):
            numbers.setdefault(nodes[number][0], []).append(number)
        self._layers = [
            (step, np.array(own), np.array([nodes[number] for number in own]).T[1:])
            for step, own in sorted(numbers.items(), reverse=True)
        ]

    def _values(self, inputs: Sequence[Masses]) -> Vector:
        """For each node, the probabilities that it leads to "works" and to "has failed", in each lane."""
        values = np.empty((self._count, 2, np.size(inputs[0][0])))
        values[:2] = np.eye(2)[:, :, None]
        for step, numbers, children in self._layers:
            check_time()
            pairs = zip(children, inputs[step], strict=True)
            values[numbers] = sum(values.take(child, axis=0) * mass for child, mass in pairs)
        return values

    def masses(self, inputs: Sequence[Masses]) -> list[Masses]:
        """The probabilities that each root works and has failed. `inputs` has those of the outcomes of each step."""
        of_roots = self._values(inputs)[self._roots]
        return list(map(list, of_roots)) if np.ndim(inputs[0][0]) else of_roots[:, :, 0].tolist()

    def influences(
        self, inputs: Sequence[Masses], weights: Sequence[float], *, on_working: bool, least_gap: float
    ) -> list[tuple[Sequence[Value], Value]]:
        """For each step, the weighted sum of the roots' probabilities given each outcome, and the last less the first.

        One pass from the roots down serves all steps. The probabilities are of being failed or, with `on_working`, of
        working. A node's difference counts as at least `least_gap`.
        """
        works, failed = np.ascontiguousarray(self._values(inputs).swapaxes(0, 1)[:: -1 if on_working else 1])
        lanes = np.arange(failed.shape[1])

        def add(sums: Vector, rows: Any, amounts: Vector) -> None:
            np.add.at(sums.reshape(-1), (rows[:, None] * len(lanes) + lanes).ravel(), amounts.ravel())

        # The probability of reaching each node. And for each step, that of failing along the edges that lead to it
        # from the steps so far: those that lead further down pass over a step, and fail whatever its outcome.
        reach, arriving = np.zeros_like(failed), np.zeros((max(len(inputs), self._steps[0]) + 1, len(lanes)))
        starts = np.outer(weights, np.ones(len(lanes)))
        add(reach, self._roots, starts)
        add(arriving, self._steps[self._roots], starts * failed[self._roots])
        layers = {step: (numbers, children) for step, numbers, children in self._layers}
        found: list[tuple[Sequence[Value], Value]] = []
        for step, masses in enumerate(inputs):
            check_time()
            given = np.tile(arriving[step + 1 :].sum(axis=0), (len(masses), 1))
            difference = np.zeros(len(lanes))
            if step in layers:
                numbers, children = layers[step]
                reached, failing = reach[numbers], failed.take(children, axis=0)
                for outcome, child in enumerate(children.astype(np.intp)):
                    through = reached * failing[outcome]
                    given[outcome] += through.sum(axis=0)
                    add(reach, child, reached * masses[outcome])
                    add(arriving, self._steps[child], through * masses[outcome])
                # Subtracting the smaller pair keeps more digits.
                low_works, high_works = works.take(children[0], axis=0), works.take(children[-1], axis=0)
                gaps = np.where(failing[-1] < low_works, failing[-1] - failing[0], low_works - high_works)
                difference = (reached * np.maximum(gaps, least_gap)).sum(axis=0)
            found.append(
                (list(given), difference) if np.ndim(inputs[0][0]) else (given[:, 0].tolist(), difference.item())
            )
        return found
