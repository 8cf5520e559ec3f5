"""The static top in many states at once. A plane is an integer with a bit for each state."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dftcheck.model.elements import Gate
from dftcheck.model.graphs import is_cyclic, strong_components
from dftcheck.model.logic import present_output

Flags = NDArray[np.bool_]


def plane_of(flags: NDArray[Any]) -> int:
    """Pack an array of truth values into an integer, whose bit i is entry i."""
    return int.from_bytes(np.packbits(flags.astype(bool, copy=False), bitorder="little").tobytes(), "little")


def flags_of(plane: int, lanes: int) -> Flags:
    """Unpack the lowest `lanes` bits of an integer into an array of truth values. This undoes `plane_of`."""
    packed = np.frombuffer(plane.to_bytes((lanes + 7) // 8, "little"), np.uint8)
    return np.unpackbits(packed, count=lanes, bitorder="little").view(bool)


class StaticTop:
    """Evaluates the static gates under the top event, in many states at once."""

    def __init__(self, top: str, gates: Mapping[str, Gate]) -> None:
        def inputs_of(name: str) -> tuple[str, ...]:
            return gates[name].inputs if name in gates else ()

        self._top = top
        # The gates with their inputs first, in groups: one gate, or a loop of them. The flag says that it is a loop.
        self.strata = [
            ([gates[name] for name in stratum], is_cyclic(stratum, inputs_of))
            for stratum in strong_components([top], inputs_of)
            if stratum[0] in gates
        ]

    def failed(self, inputs: Mapping[str, int], lanes: int) -> Flags:
        """Whether the top is failed in each of `lanes` states. `inputs` has a plane for each name that the gates read.

        In a loop of gates, nothing fails merely because it has failed itself: the least fixed point is taken.
        """
        planes, every = dict(inputs), (1 << lanes) - 1
        for gates, is_loop in self.strata:
            while True:
                before = [planes.setdefault(gate.name, 0) for gate in gates]
                for gate in gates:
                    planes[gate.name] = present_output(gate, [planes[name] for name in gate.inputs], every)
                if not is_loop or before == [planes[gate.name] for gate in gates]:
                    break
        return flags_of(planes[self._top], lanes)
