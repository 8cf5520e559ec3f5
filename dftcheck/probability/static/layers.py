"""A wide decision diagram, evaluated a whole step at a time."""

from collections.abc import Sequence

import numpy as np

from dftcheck.probability.static.leaves import Masses
from dftcheck.runtime.budget import check_time


class Layers:
    def __init__(self, nodes: Sequence[tuple[int, ...]], root: int) -> None:
        """Each node is its step, then a child for each outcome. Nodes 0 and 1 are "works" and "has failed"."""
        numbers: dict[int, list[int]] = {}
        for number in range(2, len(nodes)):
            numbers.setdefault(nodes[number][0], []).append(number)
        self._layers = [
            (step, np.array(own), np.array([nodes[number] for number in own]).T[1:])
            for step, own in sorted(numbers.items(), reverse=True)
        ]
        self._count, self._root = len(nodes), root

    def masses(self, inputs: Sequence[Masses]) -> Masses:
        values = np.empty((self._count, 2, len(inputs[0][0])))
        values[:2] = np.eye(2)[:, :, None]
        for step, numbers, children in self._layers:
            check_time()
            values[numbers] = sum(values[child] * mass for child, mass in zip(children, inputs[step], strict=True))
        return list(values[self._root].copy())
