"""The probability that a row's events fail by a given time, in one of its orders, when no other event can fail."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from dftcheck.cuts.results import Row
from dftcheck.errors import NoAnswer
from dftcheck.limits import check_time
from dftcheck.model.elements import Exponential
from dftcheck.model.tree import Tree
from dftcheck.probability.chain import Chain
from dftcheck.probability.leaves import works_and_failed
from dftcheck.probability.transient import Transient
from dftcheck.semantics.stepper import State, Stepper

_MOST_STATES = 100_000
_WITHOUT_RANKING = "leave out -t, or bound the rows with --max-length"
_SPOILT, _DONE = 0, 1


class _Progress(NamedTuple):
    done: int  # a bit for each timed event of the row
    phases: tuple[int, ...]
    state: State


def row_probability(stepper: Stepper, row: Row, time: float, firing: frozenset[str]) -> float:
    """Given that these PDEPs fire and no others."""
    events = stepper.tree.events
    probability = 1.0
    is_unordered = not row.orders and not row.modes and len(row.timed) < 2
    for name in row.events if is_unordered else row.initial:
        probability *= works_and_failed(events[name].distribution, time)[1]
    if is_unordered:
        return probability
    chain = _chain(stepper, row, stepper.start(row.initial, firing))
    return probability * Transient(chain).at([time])[0][chain.outcomes.index(1)]


def _chain(stepper: Stepper, row: Row, start: State) -> Chain:
    laws = [_exponential(stepper.tree, name) for name in row.timed]
    found = [_Progress(0, (0,) * len(laws), start)]
    numbers = {found[0]: _DONE + 1}
    chain = Chain(initial={_DONE + 1: 1.0})
    for progress in found:
        check_time()
        if len(found) > _MOST_STATES:
            raise NoAnswer(f"a row of {len(laws)} events has too many orders for its probability; {_WITHOUT_RANKING}")
        for rate, after in _moves(stepper, row, laws, progress):
            if isinstance(after, _Progress) and after not in numbers:
                numbers[after] = len(found) + _DONE + 1
                found.append(after)
            chain.sources.append(numbers[progress])
            chain.targets.append(numbers[after] if isinstance(after, _Progress) else after)
            chain.rates.append(rate)
    chain.outcome_of = [0, 1, *[0] * len(found)]
    chain.mark_explored(len(chain))
    return chain


def _moves(
    stepper: Stepper, row: Row, laws: list[Exponential], progress: _Progress
) -> Iterator[tuple[float, _Progress | int]]:
    done, phases, state = progress
    allowed = row.allowed_next(done)
    for index, (name, law) in enumerate(zip(row.timed, laws, strict=True)):
        rate = law.rate * stepper.pace(state, name)
        if done >> index & 1 or not rate:
            continue
        if phases[index] + 1 < law.phases:
            yield rate, _Progress(done, (*phases[:index], phases[index] + 1, *phases[index + 1 :]), state)
        elif after := stepper.step(state, name):
            if index not in allowed:
                yield rate, _SPOILT
            else:
                yield rate, _DONE if done.bit_count() + 1 == len(laws) else _Progress(done | 1 << index, phases, after)


def _exponential(tree: Tree, name: str) -> Exponential:
    law = tree.events[name].distribution
    if not isinstance(law, Exponential):
        raise NoAnswer(f'"{name}" has no constant rate, and its order matters in a row; {_WITHOUT_RANKING}')
    return law
