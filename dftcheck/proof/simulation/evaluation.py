"""Evaluating terms on many timings at once.

A term's times are an array. Each timing has one place in it, which is called a lane.
"""

import math
import random
from collections.abc import Hashable, Mapping, Sequence
from functools import reduce
from typing import assert_never

import numpy as np
from numpy.typing import NDArray

from dftcheck.model.terms import ALWAYS, NEVER, Op, Term, Terms
from dftcheck.proof.queries import Space, Timing
from dftcheck.runtime.budget import check_time

Lanes = NDArray[np.int32]
INFINITY = np.int32(2**31 - 1)


def random_table(rows: int, lanes: int) -> Lanes:
    """A table of random integers of this size. It is the same on every call, so results can be repeated."""
    return np.frombuffer(random.Random(0).randbytes(4 * lanes * rows), np.int32).reshape(-1, lanes)


class RandomTimes:
    """Random timings for the variables among some terms: `lanes` has an array of times for each variable.

    The times are above 1. The copies of one event share theirs, and no other variables tie. A `prob` event whose time
    is compared with another fails at 0 or never. Any other gets a random time too, as that tells terms apart better.
    """

    def __init__(self, space: Space, cone: Sequence[Term], lanes: int) -> None:
        numbers: dict[Hashable, int] = {}
        variables = (term for term in cone if space.terms[term].op is Op.VARIABLE)
        self.rows = {term: numbers.setdefault(space.owners.get(term, term), len(numbers)) for term in variables}
        noise = random_table(len(numbers), lanes)
        table = noise.argsort(axis=0, kind="stable").astype(np.int32) + 2
        order_matters = space.in_order(cone) if any(map(space.is_at_start, self.rows)) else set()
        self.lanes: dict[Term, Lanes] = {
            term: (noise[row] & 1) * INFINITY if term in order_matters and space.is_at_start(term) else table[row]
            for term, row in self.rows.items()
        }


def simulate(
    terms: Terms, cone: Sequence[Term], variables: Mapping[Term, Lanes], lanes: int, mirror: Term | None = None
) -> dict[Term, Lanes]:
    """Evaluate the terms of `cone` in `lanes` timings at once, and return an array of times for each term.

    Variables that are left out never fail. With the present instant as `mirror`, negation reverses the order of times,
    as in Kleene's logic. That is no real timing, but it tells terms apart far better than one bit for each timing does.
    """
    check_time()
    never = np.full(lanes, INFINITY, np.int32)
    times = {ALWAYS: np.zeros(lanes, np.int32), NEVER: never}
    for term in cone:
        node = terms[term]
        operands = [times[operand] for operand in node.operands]
        possible = [operand for operand in operands if operand is not never]
        match node.op:
            case Op.VARIABLE:
                times[term] = variables.get(term, never)
            case Op.MIN:
                times[term] = reduce(np.minimum, possible) if possible else never
            case Op.MAX:
                times[term] = reduce(np.maximum, operands) if len(possible) == len(operands) else never
            case Op.VOTE:
                rank = node.votes - 1
                times[term] = np.partition(possible, rank, axis=0)[rank].copy() if rank < len(possible) else never
            case Op.BEFORE if node.operands[0] == mirror:
                # Never becomes 0, 0 becomes never, and the times between run backwards.
                negated = operands[1]
                backwards = np.where(negated == 0, never, len(variables) + 3 - negated)
                times[term] = np.where(negated == INFINITY, 0, backwards)
            case Op.BEFORE | Op.NOT_AFTER:
                first, second = operands
                if len(possible) == 2:
                    first = np.where(first < second if node.op is Op.BEFORE else first <= second, first, never)
                times[term] = first
            case Op.CONSTANT:
                pass
            case _:
                assert_never(node.op)
    return times


def times_in(terms: Terms, timing: Timing, roots: Sequence[Term]) -> list[float]:
    """The time of each root term in one timing, with infinity for a term that never fails."""
    variables = {term: np.array([time], np.int32) for term, time in timing.items()}
    times = simulate(terms, terms.cone(roots), variables, 1)
    return [math.inf if times[root][0] == INFINITY else int(times[root][0]) for root in roots]
