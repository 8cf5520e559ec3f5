"""Answering a query by trying every timing. Unrolled loops give many terms over few events, which suits no solver.

Every operator depends only on the past, so the orders in which all events fail stand for all their beginnings too.
"""

from collections.abc import Iterator, Sequence
from itertools import permutations
from math import factorial

import numpy as np

from dftcheck.model.terms import Op, Term
from dftcheck.proof.queries import Query, Space, Timing
from dftcheck.proof.simulation.evaluation import INFINITY, Lanes
from dftcheck.proof.simulation.guessing import answer_among

_FEWEST_TERMS = 150
_MOST_WORK = 400_000_000  # timings times terms
_MOST_TIMED = 8
_LANES = 8192


def suits(space: Space, cone: Sequence[Term]) -> bool:
    """Whether a query over these terms is best answered by trying every timing: it has many terms and few events.

    Each timed variable must belong to a different event of a tree, as only those never tie.
    """
    if len(cone) < _FEWEST_TERMS:
        return False
    variables = [term for term in cone if space.terms[term].op is Op.VARIABLE]
    timed = [term for term in variables if not space.is_at_start(term)]
    if len(timed) > _MOST_TIMED or len({space.owners[term] for term in timed if term in space.owners}) < len(timed):
        return False
    timings = factorial(len(timed)) << (len(variables) - len(timed))
    return timings * len(cone) <= _MOST_WORK


def enumerated_answer(space: Space, query: Query) -> Timing | None:
    """A timing that answers the query, found by trying all of them. None proves that there is none."""
    cone = space.terms.cone(query.roots)
    variables = [term for term in cone if space.terms[term].op is Op.VARIABLE]
    answers = (answer_among(space, query, cone, *batch) for batch in _batches(space, variables))
    return next((timing for timing in answers if timing is not None), None)


def _batches(space: Space, variables: Sequence[Term]) -> Iterator[tuple[dict[Term, Lanes], int]]:
    """Every order of the timed variables with every outcome of the `prob` ones, in batches.

    A batch is each variable's times, one for each timing, and the number of timings.
    """
    at_start = [term for term in variables if space.is_at_start(term)]
    timed = [term for term in variables if not space.is_at_start(term)]
    orders = np.array(list(permutations(range(1, len(timed) + 1))), np.int32)
    count = len(orders) << len(at_start)
    batches = (count + _LANES - 1) // _LANES
    for batch in range(batches):
        # Each batch is spread over all the timings, so the first usually has an answer if any has.
        outcome, order = np.divmod(np.arange(batch, count, batches), len(orders))
        lanes = {term: orders[order, column] for column, term in enumerate(timed)}
        lanes |= {term: (outcome >> bit & 1).astype(np.int32) * INFINITY for bit, term in enumerate(at_start)}
        yield lanes, len(order)
