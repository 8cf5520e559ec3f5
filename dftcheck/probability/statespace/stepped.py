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

    SPOILT = 0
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
    """The chain in which only the `moving` events fail, from these starts. `judge` says where each failure leads.

    Raises `NoAnswer` if the chain grows beyond what is allowed.
    """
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
            if passed is not None and (rate := law.rate * stepper.rate_factor(state, name)):
                if passed + 1 < law.phases:
                    yield rate, Position(state, (*phases[:index], passed + 1, *phases[index + 1 :]))
                elif after := stepper.step(state, name):
                    yield rate, judge(position, index, after)

    for probability, start in starts:
        chain.initial[number(start)] = chain.initial.get(number(start), 0.0) + probability
    while chain.explored < len(found):
        if not has_room(stepper.tree, len(found), allows):
            raise NoAnswer(f"a chain of {len(found):,} states is too large")
        position = found[chain.explored]
        for rate, target in moves(position) if isinstance(position, Position) else ():
            chain.sources.append(chain.explored)
            chain.targets.append(number(target))
            chain.rates.append(rate)
        chain.mark_explored(chain.explored + 1)
    return chain.build()


def has_room(tree: Tree, states: int, allows: Allowance) -> bool:
    """Whether so many of the stepper's states of this tree are allowed, with the memory that they take."""
    return allows(states, states * (_BYTES_PER_STATE + _BYTES_PER_ELEMENT * len(tree.elements)))
