"""Showing that two trees differ by their probabilities, under figures that are chosen at random.

Equivalent trees have equal probabilities whatever the figures, so also when only a few events can fail, at arbitrary
constant rates. The Laplace transform of the unavailability is then compared at one point, exactly, modulo a prime
(Schwartz 1980). Unequal values prove a difference, and equal ones prove nothing.
"""

import random
from collections.abc import Collection, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from dftcheck.model.distributions import Onset
from dftcheck.model.graphs import postorder
from dftcheck.proof.draws.chances import chances_of
from dftcheck.proof.trees.matching import Label, Side
from dftcheck.proof.trees.pair import Pair
from dftcheck.proof.trees.tolerance import Tolerance
from dftcheck.runtime.budget import Budget
from dftcheck.semantics.stepper import State, Stepper

_PRIME = 2**61 - 1
_POINT = 0x1D2C3B4A59687
_EFFORT = 30_000  # in steps


def probabilities_differ(pair: Pair, labels: Collection[Label]) -> bool:
    """Whether the two trees have different probabilities when the labelled events get random figures.

    No other event can fail, apart from those that always have. Raises `OutOfEffort`.
    """
    chooser = random.Random(0)
    figures: list[dict[str, int]] = [{}, {}]
    for label in sorted(labels, key=str):
        figure = chooser.randrange(_PRIME)
        for side, figures_of_side in zip(pair.sides, figures, strict=True):
            if label in side.events:
                figures_of_side[side.events[label].name] = figure
            if label in pair.likeness.unlike:  # its real figures differ between the trees, so its random ones do too
                figure = chooser.randrange(_PRIME)
    left, right = (_Chain(side, own, pair.tolerance) for side, own in zip(pair.sides, figures, strict=True))
    return left.transform() != right.transform()


def _residue(number: Fraction) -> int:
    """The fraction as an integer modulo the prime."""
    return number.numerator * pow(number.denominator, -1, _PRIME) % _PRIME


class _ChainState(NamedTuple):
    """A state of the Markov chain: a state of the tree, and the random choices that are still to be made."""

    # Just before time 0, `failed` holds the `prob` events that are going to have failed.
    state: State
    has_started: bool
    # The `prob` events and the draws whose outcome is still open. A draw is made only once it may be needed.
    open: frozenset[str]


class _Equation(NamedTuple):
    """The equation of a node: its value is `constant` plus the sum of `weights` times the values of the `targets`."""

    targets: Sequence[_ChainState] = ()
    weights: Sequence[int] = ()
    constant: int = 0


class _Chain:
    """The Markov chain of one tree, with its rates and probabilities as integers modulo the prime."""

    def __init__(self, side: Side, figures: dict[str, int], tolerance: Tolerance) -> None:
        self.tree, self.stepper, self.tolerance = side.tree, Stepper(side.tree), tolerance
        self.rates = {name: rate for name, rate in figures.items() if side.tree.events[name].onset is Onset.TIMED}
        self.chances = {name: p for name, p in figures.items() if side.tree.events[name].onset is Onset.AT_START}
        self.chances |= {name: _residue(p) for name, p in chances_of(side, uniform=tolerance.logic_only).items()}
        self.budget = Budget(_EFFORT)
        self.equations: dict[_ChainState, _Equation] = {}

    def transform(self) -> int:
        """The Laplace transform of the top's unavailability at the fixed point, modulo the prime."""

        def targets(node: _ChainState) -> Sequence[_ChainState]:
            self.budget.spend(1 + len(self.rates))
            self.equations[node] = self.from_state(node) if node.has_started else self.from_start(node)
            return self.equations[node].targets

        root = _ChainState(self.stepper.pristine(), False, frozenset(self.chances))
        values: dict[_ChainState, int] = {}
        for node in postorder([root], targets):
            successors, weights, constant = self.equations[node]
            onward = sum(weight * values[target] for weight, target in zip(weights, successors, strict=True))
            values[node] = (constant + onward) % _PRIME
        return values[root]

    def branch_on(self, node: _ChainState, name: str) -> _Equation:
        """The equation of a node that branches on whether the named `prob` event fails, or the named draw succeeds."""
        if name in self.tree.draws:
            state = replace(node.state, draws=node.state.draws | {name})
        else:
            state = replace(node.state, failed=node.state.failed | {name})
        if_not = node._replace(open=node.open - {name})
        if_so = if_not._replace(state=state)
        return _Equation([if_so, if_not], [self.chances[name], 1 - self.chances[name]])

    def triggered(self, node: _ChainState, states: Collection[State]) -> str | None:
        """The first undecided draw whose trigger is failed in one of the states, or None."""
        due = (name for name in node.open if any(self.tree.draws[name].trigger in state.failed for state in states))
        return min(due, default=None)

    def from_start(self, node: _ChainState) -> _Equation:
        """The equation of a node before time 0: decide the next `prob` event or triggered draw, or else start."""
        if constants := node.open - self.tree.draws.keys():
            return self.branch_on(node, min(constants))
        start = self.stepper.start(node.state.failed, node.state.draws)
        if (draw := self.triggered(node, [start])) is not None:
            return self.branch_on(node, draw)
        return _Equation([_ChainState(start, True, node.open)], [1])

    def from_state(self, node: _ChainState) -> _Equation:
        """The equation of a node after time 0: decide a triggered draw, or else let each event fail at its rate."""
        state, stepper = node.state, self.stepper
        is_failed = self.tree.top in state.failed
        if is_failed and not self.tree.negates:
            return _Equation(constant=pow(_POINT, -1, _PRIME))
        can_fail = (name for name in self.rates if name not in state.failed and stepper.rate_factor(state, name))
        after = {name: stepper.instant(state, [name]) for name in can_fail}
        if (draw := self.triggered(node, after.values())) is not None:
            return self.branch_on(node, draw)
        after = {name: later for name, later in after.items() if not stepper.broken(state, later)}
        rates = [self.rates[name] * self.rate_factor(state, name) for name in after]
        # With s as the point, a state's transform is (is_failed + Σ rate × the target's transform) / (s + Σ rate).
        inverse = pow(_POINT + sum(rates), -1, _PRIME)
        targets = [node._replace(state=later) for later in after.values()]
        return _Equation(targets, [rate * inverse % _PRIME for rate in rates], is_failed * inverse)

    def rate_factor(self, state: State, name: str) -> int:
        """The factor on an event's rate in this state.

        Any number will do, if factors that count as equal get the same.
        """
        key = self.tolerance.of_rate_factor(self.stepper.rate_factor(state, name))
        return _residue(Fraction(key)) if isinstance(key, float) else 2**40
