"""The whole tree as modules over independent leaves."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from dftcheck.model.distributions import constant_rate
from dftcheck.probability.static.by_cases import ModuleByCases
from dftcheck.probability.static.eliminated import EliminatedModule
from dftcheck.probability.static.leaves import EventLeaf, Leaf, Masses, Value
from dftcheck.probability.static.module_probability import DiagramModule, GateModule, Influence
from dftcheck.probability.static.multivalued import Block
from dftcheck.runtime.budget import check_time
from dftcheck.structure.bdd import Diagram
from dftcheck.structure.elimination.cases import Cases
from dftcheck.structure.modules import Module
from dftcheck.structure.solving import Solution

# The solvers that can have several outputs, and all solvers.
_JointSolver = DiagramModule | EliminatedModule
_Solver = GateModule | ModuleByCases | _JointSolver

# Up to this many nodes × times, plain Python is done before numpy has been imported.
_MOST_PLAIN_WORK = 40_000
_FEWEST_TIMES_FOR_ARRAYS = 6
_MOST_ARRAY_ENTRIES = 32_000_000


class Odds(NamedTuple):
    """The probabilities that the top works and that it is failed. Both are kept, so that a small one has its digits."""

    works: float
    failed: float


class System:
    """Computes the top's probability from its independent leaves, module by module."""

    def __init__(
        self, top: str, leaves: Mapping[tuple[str, ...], Leaf], modules: Sequence[tuple[Module, Solution | None]]
    ) -> None:
        """`leaves` has each leaf under the names of its outputs; from then on it is known by the first of them.

        Equal leaves are one object. `modules` come inputs first, each with its solution, or None if it is a single
        gate. If the last is joint, the outputs of that stand in place of one top.
        """
        self.top = top
        # Whether one more failed output of a leaf may make the top work again.
        self.negates = any(module.negates for module, _ in modules)
        self.leaves = {outputs[0]: leaf for outputs, leaf in leaves.items()}
        self._distinct = list(dict.fromkeys(leaves.values()))
        # For each output of a leaf that has several, the block of them all.
        self._joint = {
            name: Block(outputs, leaf.outcomes, leaf.runs)
            for outputs, leaf in leaves.items()
            if len(outputs) > 1
            for name in outputs
        }
        self._modules = {module.name: self._solver(module, solution) for module, solution in modules}
        self._joint_outputs = modules[-1][0].outputs if modules and modules[-1][0].is_joint else ()
        self._size = len(leaves) + sum(module.size for module in self._modules.values())
        # How many values are alive at once, for each time.
        widest = max(
            (len(m.inputs) if isinstance(m, GateModule) else m.size for m in self._modules.values()), default=0
        )
        self.breadth = 2 * (len(self._distinct) + len(modules) + widest)

    def _solver(self, module: Module, solution: Solution | None) -> _Solver:
        if solution is None:
            gate = module.gates[module.name]
            return GateModule(gate.threshold, gate.inputs)
        if isinstance(solution, Diagram):
            return DiagramModule(solution, self.blocks_of(module), negates=module.negates)
        return ModuleByCases(module.name, solution) if isinstance(solution, Cases) else EliminatedModule(solution)

    def blocks_of(self, module: Module) -> list[Block]:
        """The inputs of a module, with the outputs of one leaf together in one block."""
        return [self._joint.get(names[0]) or Block(names) for names in module.blocks]

    def masses_at(self, time: float) -> dict[str, Masses]:
        """The probabilities of the outcomes of each leaf and module at this time, by name."""
        return self.masses(lambda leaf: leaf.at([time])[0])

    def masses(self, of_leaf: Callable[[Leaf], Masses]) -> dict[str, Masses]:
        """The probabilities of the outcomes of each leaf and module, by name, where `of_leaf` gives those of a leaf."""
        known = {}
        for leaf in self._distinct:
            check_time()
            known[leaf] = of_leaf(leaf)
        masses = {name: known[leaf] for name, leaf in self.leaves.items()}
        for name, module in self._modules.items():
            check_time()
            inputs = [masses[child] for child in module.inputs]
            if name == self.top and self._joint_outputs and isinstance(module, _JointSolver):
                masses |= zip(self._joint_outputs, module.masses_of_outputs(inputs), strict=True)
            else:
                masses[name] = module.masses(inputs)
        return masses

    def at(self, times: Sequence[float]) -> list[Odds]:
        """The probabilities that the top works and is failed, at each of the times.

        Raises `TooLarge` if a module that is solved case by case would take too long for so many times.
        """
        for module in self._modules.values():
            if isinstance(module, ModuleByCases):
                module.check_affordable(len(times))
        if len(times) < _FEWEST_TIMES_FOR_ARRAYS or len(times) * self._size <= _MOST_PLAIN_WORK:
            columns = {leaf: iter(leaf.at(times)) for leaf in self._distinct}
            return [odds_of(*self.masses(lambda leaf: next(columns[leaf]))[self.top]) for _ in times]
        chunk = max(_MOST_ARRAY_ENTRIES // self.breadth, 1)
        return [odds for start in range(0, len(times), chunk) for odds in self._at_once(times[start : start + chunk])]

    def _at_once(self, times: Sequence[float]) -> list[Odds]:
        """As `at`, but in one pass over the modules, with numpy arrays over the times."""
        import numpy as np

        moments = np.array(times, dtype=float)

        def of_leaf(leaf: Leaf) -> Masses:
            """The probability of each outcome of a leaf, as an array over the times."""
            if isinstance(leaf, EventLeaf) and (rate := constant_rate(leaf.distribution)) is not None:
                exponents = -rate * moments
                return np.exp(exponents), -np.expm1(exponents)
            return list(np.array(leaf.at(times)).T.copy())

        with np.errstate(over="ignore"):
            works, failed = self.masses(of_leaf)[self.top]
        return list(map(odds_of, works.tolist(), failed.tolist()))

    def in_the_end(self) -> Odds:
        """The probabilities that the top works and is failed, in the limit of infinite time."""
        return odds_of(*self.masses(lambda leaf: leaf.in_the_end())[self.top])

    def may_never_fail(self) -> bool:
        """Whether the top has any chance to work in the end. If it `negates`, it may have been failed on the way."""
        possible: dict[str, Sequence[bool]] = {name: leaf.can_last() for name, leaf in self.leaves.items()}
        for name, module in self._modules.items():
            possible[name] = module.possible([possible[child] for child in module.inputs])
        return possible[self.top][0]

    def influences(
        self, masses: Mapping[str, Masses], weights: Mapping[str, float] | None = None
    ) -> dict[str, Influence]:
        """The influence of each leaf and module on the top, which negation can make negative.

        `masses` are those of each leaf and module, at one time or at several. If the last module is joint, the
        influence is on the sum of its outputs with these `weights`.
        """
        found = {self.top: Influence((0.0, 1.0), 1.0)}
        for name, module in reversed(self._modules.items()):
            check_time()
            inputs = [masses[child] for child in module.inputs]
            if name == self.top and weights is not None and isinstance(module, _JointSolver):
                in_order = [weights.get(output, 0.0) for output in self._joint_outputs]
                found |= zip(module.inputs, module.influences(inputs, weights=in_order), strict=True)
            else:
                found |= zip(module.inputs, _through(module, inputs, found[name]), strict=True)
        top = sum(weight * masses[name][-1] for name, weight in (weights or {self.top: 1.0}).items())
        return {name: found.get(name) or Influence([top] * len(own), 0.0) for name, own in masses.items()}


def _through(module: _Solver, inputs: Sequence[Masses], on_top: Influence) -> list[Influence]:
    """The influence on the top of each input of a module, from that of the module itself.

    The top's probability is built up from its lower conditional value, so that nothing is subtracted: 1 − p would leave
    rounding noise where the true value is 0. At some times the module's failure may raise it, and at others lower it.
    """
    (if_working, if_failed), weight = on_top
    raises, lowers = weight > 0, weight < 0
    least = if_failed * lowers + if_working * (weight >= 0)
    found = [Influence([least] * len(masses), 0.0) for masses in inputs]
    for on_working, applies in (False, raises), (True, lowers):
        if anywhere(applies):
            scale = abs(weight) * applies
            found = [
                Influence([a + scale * b for a, b in zip(before, given, strict=True)], so_far + scale * difference)
                for (before, so_far), (given, difference) in zip(
                    found, module.influences(inputs, on_working=on_working), strict=True
                )
            ]
    return found


def anywhere(condition: Value) -> bool:
    """Whether a condition holds at its one time, or at any of several."""
    return condition if isinstance(condition, bool) else bool(condition.any())


def odds_of(works: float, failed: float) -> Odds:
    """Make two computed probabilities add up to 1: keep the smaller, which has the digits, and derive the larger."""
    # Adding 0.0 turns −0.0 into 0.0.
    return Odds(1 - failed, failed + 0.0) if failed < works else Odds(works + 0.0, 1 - works)
