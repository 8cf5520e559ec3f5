"""The chain in which only some chosen events fail, from the reference stepper, for a cut sequence's probability."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from enum import IntEnum
from typing import NamedTuple

from dftcheck.model.distributions import Exponential
from dftcheck.model.tree import Tree
from dftcheck.probability.markov.builder import Allowance, ChainBuilder
from dftcheck.probability.markov.chain import Ctmc
from dftcheck.runtime.errors import NoAnswer
from dftcheck.semantics.stepper import State, Stepper

_BYTES_PER_STATE, _BYTES_PER_ELEMENT = 1000, 50


class End(IntEnum):
    """An absorbing state, and its outcome."""

    SPOILT = 0  # an event has failed out of turn, so the cut sequence can no longer happen
    FAILED = 1


class Position(NamedTuple):
    """A state of the chain that is not absorbing."""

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
) -> Ctmc:
    """The chain in which only the `moving` events fail. `judge` says where each failure leads.

    `starts` has each initial state, after its probability. Raises `NoAnswer` if the chain grows beyond what is allowed.
    """
    chain = ChainBuilder()
    numbers: dict[Position | End, int] = {}
    positions: list[Position | End] = []

    def number_of(position: Position | End) -> int:
        """The number of a state of the chain. A new state is added."""
        if (number := numbers.get(position)) is None:
            number = numbers[position] = len(positions)
            positions.append(position)
            chain.outcome_of.append(int(position is End.FAILED))
        return number

    def transitions_from(position: Position) -> Iterator[tuple[float, Position | End]]:
        """The rate and the target for each event that can pass a phase. Passing its last phase is its failure."""
        state, phases = position
        for index, (name, distribution) in enumerate(moving.items()):
            passed = phases[index]
            if passed is None:
                continue
            rate = distribution.rate * stepper.rate_factor(state, name)
            if not rate:
                continue
            if passed + 1 < distribution.phases:
                yield rate, Position(state, (*phases[:index], passed + 1, *phases[index + 1 :]))
            elif after_failure := stepper.step(state, name):  # None if a restriction blocks it
                yield rate, judge(position, index, after_failure)

    for probability, start in starts:
        initial = number_of(start)
        chain.initial[initial] = chain.initial.get(initial, 0.0) + probability
    while chain.explored < len(positions):
        if not has_room(stepper.tree, len(positions), allows):
            raise NoAnswer(f"a chain of {len(positions):,} states is too large")
        source = positions[chain.explored]
        if isinstance(source, Position):
            for rate, target in transitions_from(source):
                chain.sources.append(chain.explored)
                chain.targets.append(number_of(target))
                chain.rates.append(rate)
        chain.mark_explored(chain.explored + 1)
    return chain.build()


def has_room(tree: Tree, states: int, allows: Allowance) -> bool:
    """Whether so many of the stepper's states of this tree are allowed, with the memory that they take."""
    return allows(states, states * (_BYTES_PER_STATE + _BYTES_PER_ELEMENT * len(tree.elements)))
