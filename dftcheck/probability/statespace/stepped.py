"""A CTMC straight from the reference stepper, with no reduction. It is the cross-check for everything faster."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from enum import IntEnum
from typing import NamedTuple

from dftcheck.model.distributions import Exponential
from dftcheck.model.tree import Tree
from dftcheck.probability.markov.builder import Allowance, ChainBuilder
from dftcheck.semantics.stepper import State, Stepper

_BYTES_PER_STATE, _BYTES_PER_ELEMENT = 1000, 50


class End(IntEnum):
    """An absorbing state, and its outcome."""

    SPOILT = 0
    FAILED = 1


class Position(NamedTuple):
    state: State
    # For each moving event, the phases that it has passed, or None once it has no more to do.
    phases: tuple[int | None, ...]


# What becomes of a position when the moving event with this index has its own failure, which leads to this state.
Judge = Callable[[Position, int, State], Position | End]


def stepped_chain(
    stepper: Stepper,
    moving: Mapping[str, Exponential],
    starts: Iterable[tuple[float, Position | End]],
    judge: Judge,
    allows: Allowance,
) -> ChainBuilder:
    """Only the `moving` events fail. It is incomplete if it grows beyond what is allowed."""
    chain = ChainBuilder()
    numbers: dict[Position | End, int] = {}
    found: list[Position | End] = []

    def number(position: Position | End) -> int:
        if numbers.setdefault(position, len(found)) == len(found):
            found.append(position)
            chain.outcome_of.append(int(position is End.FAILED))
        return numbers[position]

    def moves(position: Position) -> Iterator[tuple[float, Position | End]]:
        state, phases = position
        for index, ((name, law), passed) in enumerate(zip(moving.items(), phases, strict=True)):
            if passed is not None and (rate := law.rate * stepper.pace(state, name)):
                if passed + 1 < law.phases:
                    yield rate, Position(state, (*phases[:index], passed + 1, *phases[index + 1 :]))
                elif after := stepper.step(state, name):
                    yield rate, judge(position, index, after)

    for probability, start in starts:
        if not has_room(stepper.tree, len(found), allows):
            return ChainBuilder()
        chain.initial[number(start)] = chain.initial.get(number(start), 0.0) + probability
    while has_room(stepper.tree, len(found), allows) and chain.explored < len(found):
        position = found[chain.explored]
        for rate, target in moves(position) if isinstance(position, Position) else ():
            chain.sources.append(chain.explored)
            chain.targets.append(number(target))
            chain.rates.append(rate)
        chain.mark_explored(chain.explored + 1)
    return chain


def has_room(tree: Tree, states: int, allows: Allowance) -> bool:
    return allows(states, states * (_BYTES_PER_STATE + _BYTES_PER_ELEMENT * len(tree.elements)))


def _chances(tree: Tree) -> dict[str, float]:
    chances = {name: chance for name, event in tree.events.items() if (chance := event.chance)}
    return chances | {name: pdep.probability for name, pdep in tree.draws.items()}


def start_states(stepper: Stepper) -> Iterator[tuple[float, State]]:
    """Each way to start, with its probability."""
    chances = _chances(stepper.tree)
    for constants, draws in stepper.starts():
        probability = math.prod(p if name in constants or name in draws else 1 - p for name, p in chances.items())
        yield probability, stepper.start(constants, draws)


def plain_chain(tree: Tree, allows: Allowance) -> ChainBuilder:
    """For the whole tree, which must not recover, up to the top's failure. Its events must be Markovian."""
    stepper = Stepper(tree)
    moving = {name: law for name, event in tree.events.items() if (law := event.erlang)}

    def settled(state: State, phases: Iterable[int | None]) -> Position | End:
        left = (None if name in state.failed else passed for name, passed in zip(moving, phases, strict=True))
        return End.FAILED if tree.top in state.failed else Position(state, tuple(left))

    if not has_room(tree, 2 ** len(_chances(tree)), allows):
        return ChainBuilder()
    starts = ((probability, settled(state, [0] * len(moving))) for probability, state in start_states(stepper))
    return stepped_chain(stepper, moving, starts, lambda before, _, state: settled(state, before.phases), allows)
