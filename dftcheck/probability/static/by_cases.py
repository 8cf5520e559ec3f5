"""The probabilities of a module as sums over its cases, along a plan from `structure.elimination.cases`."""

import math
from collections.abc import Iterator, Sequence

from dftcheck.probability.static.eliminated import EliminatedModule, influence_from
from dftcheck.probability.static.leaves import Masses
from dftcheck.probability.static.module_probability import Influence
from dftcheck.runtime.budget import seconds_left
from dftcheck.structure.diagrams import TooLarge
from dftcheck.structure.elimination.cases import Cases

# The most products for all the times of one request, which is some minutes' worth.
_MOST_WORK = 1 << 36
# A cautious guess, so that time is left for bounds where the exact value would come too late.
_PRODUCTS_A_SECOND = 1e8
# The masses of the selector that ask for the module's working, and for its failure.
_WORKS, _FAILED = (1.0, 0.0), (0.0, 1.0)


class ModuleByCases:
    """A module that is solved by one variable elimination for each case. Its inputs are independent."""

    def __init__(self, name: str, cases: Cases) -> None:
        self._name, self._work = name, cases.work
        self.inputs = list(cases.variables)
        self._cases = [EliminatedModule(plan) for plan in cases.plans]
        self.size = max(case.size for case in self._cases)

    def check_affordable(self, evaluations: int) -> None:
        """Raise `TooLarge` if so many evaluations would take too long, or would not end within the time limit."""
        if evaluations * self._work > min(_MOST_WORK, seconds_left() * _PRODUCTS_A_SECOND):
            raise TooLarge(self._name)

    def _sums(self, inputs: Sequence[Masses], most: float = math.inf) -> Masses:
        by_case = [case.failed_given_last_input([*inputs, _FAILED], most) for case in self._cases]
        return [sum(masses) for masses in zip(*by_case, strict=True)]

    def masses(self, inputs: Sequence[Masses]) -> Masses:
        """The probabilities that the module works and has failed, from the same pair for each input."""
        return self._sums(inputs)

    def possible(self, inputs: Sequence[Sequence[bool]]) -> tuple[bool, bool]:
        """Whether the module can work and whether it can be failed, from the same pair for each input."""
        works, failed = self._sums(inputs, most=1.0)
        return works > 0, failed > 0

    def influences(self, inputs: Sequence[Masses], *, on_working: bool = False) -> Iterator[Influence]:
        """The influence of each input on the module's failure or, with `on_working`, on its working."""
        with_selector = [*inputs, _WORKS if on_working else _FAILED]
        by_case = [list(case.influences(with_selector))[:-1] for case in self._cases]
        for of_input in zip(*by_case, strict=True):
            yield influence_from(sum(own.given[0] for own in of_input), sum(own.given[1] for own in of_input))
