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
    return int.from_bytes(np.packbits(flags.astype(bool, copy=False), bitorder="little").tobytes(), "little")


def flags_of(plane: int, lanes: int) -> Flags:
    packed = np.frombuffer(plane.to_bytes(-(-lanes // 8), "little"), np.uint8)
    return np.unpackbits(packed, count=lanes, bitorder="little").view(bool)


class StaticTop:
    def __init__(self, top: str, gates: Mapping[str, Gate]) -> None:
        def inputs_of(name: str) -> tuple[str, ...]:
            return gates[name].inputs if name in gates else ()

        self._top = top
        self.strata = [
            ([gates[name] for name in stratum], is_cyclic(stratum, inputs_of))
            for stratum in strong_components([top], inputs_of)
            if stratum[0] in gates
        ]

    def failed(self, inputs: Mapping[str, int], lanes: int) -> Flags:
        """Where the top is failed, given where its inputs are. A loop means its least fixed point."""
        planes, every = dict(inputs), (1 << lanes) - 1
        for gates, is_loop in self.strata:
            while True:
                before = [planes.setdefault(gate.name, 0) for gate in gates]
                for gate in gates:
                    planes[gate.name] = present_output(gate, [planes[name] for name in gate.inputs], every)
                if not is_loop or before == [planes[gate.name] for gate in gates]:
                    break
        return flags_of(planes[self._top], lanes)
