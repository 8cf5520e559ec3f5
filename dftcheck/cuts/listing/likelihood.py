"""The probability that a row's events fail by a given time, in one of its orders, when no other event can fail."""

from dataclasses import replace

from dftcheck.cuts.results import Row
from dftcheck.model.distributions import Exponential, Unspecified
from dftcheck.model.tree import Tree
from dftcheck.probability.analysis import measure_at
from dftcheck.probability.markov.chain import Ctmc
from dftcheck.probability.markov.transient import Transient
from dftcheck.probability.results import Measure
from dftcheck.probability.statespace.stepped import End, Position, stepped_chain
from dftcheck.probability.static.leaves import works_and_failed
from dftcheck.runtime.budget import check_time
from dftcheck.runtime.errors import InputError, NoAnswer
from dftcheck.semantics.stepper import State, Stepper

_MOST_STATES = 100_000
_WITHOUT_RANKING = "leave out -t, or keep to shorter sequences with --max-length"


def row_probability(stepper: Stepper, row: Row, time: float, firing: frozenset[str]) -> float:
    """The probability that the row's events have failed by `time`, in one of the orders that it allows.

    It assumes that no other event fails, and that exactly the PDEPs in `firing` fire.
    """
    probability = 1.0
    is_unordered = not row.orders and not row.modes and len(row.timed) < 2
    for name in row.events if is_unordered else row.initial:
        probability *= event_chance(stepper.tree, name, time)
    if is_unordered:
        return probability
    chain = _chain(stepper, row, stepper.start(row.initial, firing))
    return probability * Transient(chain).at([time])[0][chain.outcomes.index(End.FAILED)]


def event_chance(tree: Tree, name: str, time: float) -> float:
    """The probability that an active event is failed at this time by its own failure."""
    event = tree.events[name]
    if isinstance(event.distribution, Unspecified):
        raise InputError.at(event.place, f'"{name}" has no figures, so its cut sets have no probability')
    if name not in tree.maintained:
        return works_and_failed(event.distribution, time)[1]

    inspections = tree.inspections_of.get(name, ())
    for inspection in inspections:
        if inspection.period is None and len(tree.maintained.intersection(inspection.inputs)) > 1:
            raise NoAnswer(
                f'"{inspection.name}" visits several events at the same random times, so the probability of a cut set '
                "is not a simple product; leave out -t and --cut-off"
            )
    visits = tuple(replace(inspection, inputs=(name,), input_places=()) for inspection in inspections)
    alone = Tree(name, {name: event}, {}, source=tree.source, inspections=visits)
    return measure_at(alone, Measure.UNAVAILABILITY, [time])[0]


def highest_chance(tree: Tree, name: str, time: float) -> float:
    """An upper bound on the probability of the event's own failure by `time`, however it is blocked or dormant."""
    chance, event = event_chance(tree, name, time), tree.events[name]
    is_hastened = name in tree.slowed and event.dorm > 1
    return works_and_failed(event.distribution, time * event.dorm)[1] if is_hastened else chance


def _chain(stepper: Stepper, row: Row, start: State) -> Ctmc:
    """Build a Markov chain in which only the row's events can fail.

    It ends in FAILED once all have failed in an allowed order, and in SPOILT when one fails out of turn.
    """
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
    """Return the event's exponential or Erlang distribution. Raises `NoAnswer` if it has another, or is maintained."""
    if name in tree.maintained:
        raise NoAnswer(f'"{name}" is maintained, and its order matters in a row; {_WITHOUT_RANKING}')
    event_chance(tree, name, 0)  # it refuses an event without figures
    if (law := tree.events[name].erlang) is None:
        raise NoAnswer(f'"{name}" has no constant rate, and its order matters in a row; {_WITHOUT_RANKING}')
    return law
