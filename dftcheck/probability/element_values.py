"""One measure at every gate and event of a model, for its picture.

A gate's value is exact, like that of a top: it is not combined from the values of its inputs, which may share events.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from dftcheck.model.build import fresh_name
from dftcheck.model.distributions import Constant, Frequency
from dftcheck.model.elements import Dependency, Event, Gate, GateKind
from dftcheck.model.tree import FaultModel, Tree
from dftcheck.probability.analysis import TopAnalyser
from dftcheck.probability.request import Request
from dftcheck.probability.results import LimitReached, Measure, Point, Quantity
from dftcheck.runtime.errors import InputError, InternalFault, NoAnswer
from dftcheck.structure.sharing import shared_diagrams

# The limit for the chain of one gate. It is below that for a top, as a picture has many gates.
_MOST_STATES = 100_000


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
    wanted = [name for name in names if name in model.gates or (name in model.events and not _is_given(model, name))]
    request = replace(request_for(measure, time), max_states=_MOST_STATES)
    values: dict[str, Value | None] = {}
    reasons: dict[str, None] = {}
    with shared_diagrams():
        together = TopAnalyser(model.with_tops(wanted), request) if model.is_boolean and wanted else None
        for name in wanted:
            tree = model if together else _observed(model, name)
            try:
                values[name] = value_of(
                    together or TopAnalyser(tree, request), model, name if together else tree.view().top
                )
            except InternalFault:
                raise
            except (NoAnswer, InputError) as problem:
                values[name], reasons[reason_of(problem)] = None, None
    return ElementValues(measure, time, values, tuple(reasons))


def request_for(measure: Measure, time: float | None) -> Request:
    """The request for one measure, which bounds may stand in for. Constant probabilities need no time."""
    return Request((time or 0.0,), (Quantity[measure.name],), bounds=True, flight_time=measure.flight_time)


def _is_given(model: FaultModel, event: str) -> bool:
    """Whether an event's value is simply its probability or its frequency."""
    is_left_alone = event not in model.dependencies_on and event not in model.maintained
    return is_left_alone and isinstance(model.events[event].distribution, Constant | Frequency)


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
