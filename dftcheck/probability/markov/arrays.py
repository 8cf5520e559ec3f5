"""A CTMC as numpy arrays, for work that is too heavy for plain Python."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from dftcheck.probability.markov.builder import ChainBuilder
from dftcheck.probability.markov.poisson import TINY

Vector = NDArray[np.float64]


class CtmcArrays:
    def __init__(self, chain: ChainBuilder) -> None:
        self.sources = np.array(chain.sources, dtype=np.intp)
        self.targets = np.array(chain.targets, dtype=np.intp)
        self.rates = np.array(chain.rates)
        self.exit_rates = np.array(chain.exit_rates)
        self.initial = np.zeros(len(chain))
        self.initial[list(chain.initial)] = list(chain.initial.values())
        self._columns = np.array(chain.column_of)

    def by_outcome(self, vector: Vector) -> list[float]:
        masses: list[float] = np.bincount(self._columns, vector).tolist()
        return masses

    def walk(self, start: Sequence[float] | Vector, rate: float) -> Iterator[Vector]:
        """The distribution after 0, 1, 2, … steps of the chain uniformised at this rate."""
        vector = np.array(start)
        staying, moving = 1 - self.exit_rates / rate, self.rates / rate
        while True:
            yield vector
            vector = vector * staying + np.bincount(self.targets, vector.take(self.sources) * moving, len(vector))
            vector[vector < TINY] = 0  # subnormal numbers are very slow
