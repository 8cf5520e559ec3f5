"""One chain for the whole tree, straight from the reference stepper. It is the cross-check for everything faster."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator

from dftcheck.model.elements import Constant, Exponential, Onset
from dftcheck.model.tree import Tree
from dftcheck.probability.chain import Allowance, Chain
from dftcheck.semantics.stepper import State, Stepper

_BYTES_PER_STATE, _BYTES_PER_ELEMENT = 1000, 50

# A state of the stepper with the phases that each Erlang event has passed, or None once the top has failed.
_Key = tuple[State, tuple[int, ...]] | None


def plain_chain(tree: Tree, allows: Allowance) -> Chain:
    """The chain has one output, the top. Every event must be exponential, Erlang or constant."""
    stepper = Stepper(tree)
    timed = {
        name: event.distribution
        for name, event in tree.events.items()
        if isinstance(event.distribution, Exponential) and event.onset is Onset.TIMED
    }
    chain = Chain()
    numbers: dict[_Key, int] = {}
    keys: list[_Key] = []

    def number(state: State, phases: tuple[int, ...]) -> int:
        phases = tuple(0 if name in state.failed else phase for name, phase in zip(timed, phases, strict=True))
        key = None if tree.top in state.failed else (state, phases)
        if key not in numbers:
            numbers[key] = len(keys)
            keys.append(key)
            chain.outcome_of.append(int(key is None))
        return numbers[key]

    def may_hold(states: int) -> bool:
        return allows(states, states * (_BYTES_PER_STATE + _BYTES_PER_ELEMENT * len(tree.elements)))

    chances = _chances(tree)
    if not may_hold(2 ** len(chances)):
        return chain
    initial: dict[int, float] = defaultdict(float)
    for constants, draws in stepper.starts():
        if not may_hold(len(keys)):
            return Chain()
        chosen = {*constants, *draws}
        start = number(stepper.start(constants, draws), (0,) * len(timed))
        initial[start] += math.prod(p if name in chosen else 1 - p for name, p in chances.items())
    chain.initial = dict(initial)
    while may_hold(len(keys)) and chain.explored < len(keys):
        key = keys[chain.explored]
        for rate, state, phases in _moves(stepper, timed, *key) if key else ():
            chain.sources.append(chain.explored)
            chain.targets.append(number(state, phases))
            chain.rates.append(rate)
        chain.mark_explored(chain.explored + 1)
    return chain


def _chances(tree: Tree) -> dict[str, float]:
    """The probability of each choice that is made at time 0."""
    return {
        name: event.distribution.probability
        for name, event in tree.events.items()
        if isinstance(event.distribution, Constant) and event.onset is Onset.AT_START
    } | {dependency.name: dependency.probability for dependency in tree.dependencies if dependency.has_draw}


def _moves(
    stepper: Stepper, timed: dict[str, Exponential], state: State, phases: tuple[int, ...]
) -> Iterator[tuple[float, State, tuple[int, ...]]]:
    for index, (name, distribution) in enumerate(timed.items()):
        rate = distribution.rate * stepper.pace(state, name)
        if name in state.failed or not rate:
            continue
        if phases[index] + 1 < distribution.phases:
            yield rate, state, (*phases[:index], phases[index] + 1, *phases[index + 1 :])
        elif after := stepper.step(state, name):
            yield rate, after, phases
