"""One measure at every gate and event of a model, for its picture.

A gate's value is exact, like that of a top: it is not combined from the values of its inputs, which may share events.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from dftcheck.model.build import fresh_name
from dftcheck.model.distributions import Constant, Frequency
from dftcheck.model.elements import Dependency, Event, Gate, GateKind
from dftcheck.model.tree import FaultModel, Tree
from dftcheck.probability.analysis import TopAnalyser
from dftcheck.probability.request import Request
from dftcheck.probability.results import Certainty, LimitReached, Measure, Point, Quantity
from dftcheck.runtime.budget import check_time
from dftcheck.runtime.errors import InputError, InternalFault, NoAnswer
from dftcheck.structure.diagrams import TooLarge
from dftcheck.structure.sharing import shared_diagrams

# The limit for the chain of one gate. It is below that for a top, as a picture has many gates.
_MOST_STATES = 100_000
# Reaching a limit takes long, and the gates above would reach it too. So the work goes from the bottom up, and stops.
_MOST_LIMITS_REACHED = 5
_BATCH = 50


class Value(NamedTuple):
    """The value of one element. `per` is the unit of time of a frequency, and empty for a probability."""

    point: Point
    per: str = ""


@dataclass(frozen=True)
class ElementValues:
    """The values of some elements of one model. An element for which there is none has None."""

    measure: Measure
    time: float | None  # None for a model of constant probabilities
    by_name: Mapping[str, Value | None]
    # Why values are missing. Each reason stands once.
    reasons: tuple[str, ...] = ()


def element_values(model: FaultModel, names: Iterable[str], measure: Measure, time: float | None) -> ElementValues:
    """The measure of these gates and events, as they behave in the model.

    An event whose value is the figure that it was given is left out, and so is a name that is no gate or event.
    """
    asked = set(names)
    wanted = [name for name in model.bottom_up if name in asked and not _is_given(model, name)]
    request = replace(request_for(measure, time), max_states=_MOST_STATES)
    values: dict[str, Value | None] = dict.fromkeys(wanted)
    reasons: dict[str, None] = {}
    limits_reached = 0
    with shared_diagrams():
        for name, analyser, top in _analysers(model, wanted, request):
            if limits_reached == _MOST_LIMITS_REACHED:
                reasons[f"the work was given up after {limits_reached} elements had reached a limit"] = None
                break
            try:
                values[name] = value = value_of(analyser, model, top)
                limits_reached += value.point.certainty is not Certainty.EXACT
            except InternalFault:
                raise
            except (NoAnswer, InputError) as problem:
                check_time()
                reasons[reason_of(problem)] = None
                limits_reached += isinstance(problem, LimitReached | TooLarge)
    return ElementValues(measure, time, values, tuple(reasons))


def _analysers(model: FaultModel, names: Sequence[str], request: Request) -> Iterator[tuple[str, TopAnalyser, str]]:
    """Yield each element with an analyser, and the top to ask that for. Static gates share one, a batch at a time."""
    if not model.is_boolean:
        for name in names:
            tree = _observed(model, name)
            yield name, TopAnalyser(tree, request), tree.top
        return
    for start in range(0, len(names), _BATCH):
        batch = names[start : start + _BATCH]
        together = TopAnalyser(model.with_tops(batch), request)
        yield from ((name, together, name) for name in batch)


def request_for(measure: Measure, time: float | None) -> Request:
    """The request for one measure, which bounds may stand in for. Constant probabilities need no time."""
    return Request((time or 0.0,), (Quantity[measure.name],), bounds=True, flight_time=measure.flight_time)


def _is_given(model: FaultModel, name: str) -> bool:
    """Whether an element is an event whose value is simply its probability or its frequency."""
    is_left_alone = name in model.events and name not in model.dependencies_on and name not in model.maintained
    return is_left_alone and isinstance(model.events[name].distribution, Constant | Frequency)


def value_of(analyser: TopAnalyser, model: FaultModel, top: str) -> Value:
    """The value of one top in the one measure that the analyser was asked for or, at a limit, its proved bounds."""
    try:
        (point,) = analyser.value(top)
    except LimitReached as limit:
        if not limit.bounds:
            raise
        return Value(Point.bounded(limit.bounds[0].time, limit.bounds[0].lower, limit.bounds[0].upper))
    return Value(point, analyser.sums.unit_of(model.tops.get(top, top)) if model.initiators else "")


def reason_of(problem: NoAnswer | InputError) -> str:
    """Why a figure is missing, without the place in a file."""
    return problem.problems[0].message if isinstance(problem, InputError) else str(problem)


def _observed(model: FaultModel, name: str) -> Tree:
    """A tree whose top fails with this element, and in which every spare is active just when it is in the model.

    The top of a tree activates what it reaches. So where the element itself would activate other spares than the
    model's tops do, those tops stay in the tree, behind an AND that never fails. The element is then read through a
    dependency, which activates nothing.
    """
    direct = model.seen_from(name)
    in_units = model.unit(unit for gate in model.spare_gates for unit in gate.inputs)
    if model.unit(model.tops.values()) & in_units == model.unit([name]) & in_units:
        return direct
    if not model.maintained and direct.dormant_at_start == model.dormant_at_start:
        return direct
    taken = {element.name for element in model.elements}
    never, copy, link, idle, top = (
        fresh_name(f"{name} ({role})", taken) for role in ("never", "copy", "link", "idle", "top")
    )
    events = {**model.events, never: Event(never, Constant(0.0))}
    gates = {**model.gates, idle: Gate(idle, GateKind.AND, (never, *model.tops.values()))}
    if name in model.unit(model.tops.values()):  # the tops reach it anyway, and a dependency cannot read a negation
        gates[top] = Gate(top, GateKind.OR, (name, idle))
        return replace(direct, top=top, events=events, gates=gates)
    events[copy] = Event(copy, Constant(0.0))
    gates[top] = Gate(top, GateKind.OR, (copy, idle))
    dependencies = (*model.dependencies, Dependency(link, (name, copy)))
    return replace(direct, top=top, events=events, gates=gates, dependencies=dependencies)
