"""The probability that a row's events fail by a given time, in one of its orders, when no other event can fail."""

from dftcheck.cuts.results import Row
from dftcheck.model.distributions import Exponential
from dftcheck.model.tree import Tree
from dftcheck.probability.ctmc.chain import Ctmc
from dftcheck.probability.ctmc.transient import Transient
from dftcheck.probability.statespace.stepped import End, Position, stepped_chain
from dftcheck.probability.static.leaves import works_and_failed
from dftcheck.runtime.budget import check_time
from dftcheck.runtime.errors import NoAnswer
from dftcheck.semantics.stepper import State, Stepper

_MOST_STATES = 100_000
_WITHOUT_RANKING = "leave out -t, or bound the rows with --max-length"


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
    return probability * Transient(chain).at([time])[0][chain.outcomes.index(End.FAILED)]


def _chain(stepper: Stepper, row: Row, start: State) -> Ctmc:
    moving = {name: _exponential(stepper.tree, name) for name in row.timed}

    def judge(before: Position, index: int, state: State) -> Position | End:
        done = sum(1 << place for place, passed in enumerate(before.phases) if passed is None)
        if index not in row.allowed_next(done):
            return End.SPOILT
        phases = (*before.phases[:index], None, *before.phases[index + 1 :])
        return End.FAILED if done.bit_count() + 1 == len(moving) else Position(state, phases)

    def allows(states: int, _memory: int) -> bool:
        check_time()
        if states > _MOST_STATES:
            raise NoAnswer(f"a row of {len(moving)} events has too many orders for its probability; {_WITHOUT_RANKING}")
        return True

    return stepped_chain(stepper, moving, [(1.0, Position(start, (0,) * len(moving)))], judge, allows)


def _exponential(tree: Tree, name: str) -> Exponential:
    if (law := tree.events[name].erlang) is None:
        raise NoAnswer(f'"{name}" has no constant rate, and its order matters in a row; {_WITHOUT_RANKING}')
    return law
