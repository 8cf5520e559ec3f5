"""What a writer returns: the text, and what the format or its tool treats differently."""

from collections.abc import Iterator, Sized
from typing import NamedTuple, assert_never

from dftcheck.model.distributions import (
    Constant,
    Curve,
    Exponential,
    Frequency,
    Glm,
    LogNormal,
    PeriodicTest,
    Unspecified,
    Weibull,
    markovian,
)
from dftcheck.model.elements import Event
from dftcheck.model.tree import Tree
from dftcheck.runtime.errors import Diagnostic, Place


class Written(NamedTuple):
    """The text of a model, with warnings about what was left out or what another tool will read differently."""

    text: str
    warnings: tuple[Diagnostic, ...] = ()


def likewise(things: Sized) -> str:
    """The words " (and likewise 3 more)" for a message about the first of several things, or nothing for one."""
    return f" (and likewise {len(things) - 1:,} more)" if len(things) > 1 else ""


def figures_refused(tree: Tree, format_name: str) -> Iterator[Diagnostic]:
    """Errors for the events that Storm's two formats cannot state, one for each reason."""
    by_reason: dict[str, list[Event]] = {}
    for event in tree.events.values():
        if reason := _beyond_storm(event):
            by_reason.setdefault(reason, []).append(event)
    for reason, events in by_reason.items():
        message = f'{format_name} cannot hold "{events[0].name}", which {reason}{likewise(events)}'
        yield Diagnostic(message, events[0].place)


def _beyond_storm(event: Event) -> str:
    """Why Storm's formats cannot state an event, as in "has a deviate", or an empty string if they can."""
    if event.uncertainty:
        return "has a deviate"
    match event.distribution:
        case Exponential() | Constant() | LogNormal():
            return ""
        case Weibull(shift=shift):
            return "is a Weibull with a shift" if shift else ""
        case Glm():
            return "is a GLM with a failure on demand"
        case PeriodicTest() | Curve() | Unspecified() | Frequency():
            return f"is {event.distribution.title}"
        case _:
            assert_never(event.distribution)


def idle_maintenance_left_out(tree: Tree) -> Iterator[Diagnostic]:
    """A warning if the tree has inspections or intervals without effect, for a format that leaves them out."""
    acting = {inspection.name for inspections in tree.inspections_of.values() for inspection in inspections}
    idle = [f'the inspection "{inspection.name}"' for inspection in tree.inspections if inspection.name not in acting]
    idle += (
        f'the interval of "{n}"' for n, event in tree.events.items() if event.interval and n not in tree.inspections_of
    )
    if idle:
        yield Diagnostic(f"{idle[0]} is left out{likewise(idle)}", Place(tree.source), "it has no effect", "left-out")


def storm_caveats(tree: Tree, *, drops_repair: bool = False) -> Iterator[Diagnostic]:
    """Warnings about what Storm's two formats can state, but Storm itself refuses or reads otherwise.

    `drops_repair` is true for JSON, where Storm passes over a repair rate. In Galileo it refuses one.
    """
    if tree.recovers and not drops_repair:
        message = f"Storm cannot analyse the file, as it has {'negation' if tree.negates else 'maintenance'}"
        yield Diagnostic(message, Place(tree.source), "dftcheck reads it", "storm-refuses")
        return
    if repaired := [event for event in tree.events.values() if event.repair]:
        message = f'Storm silently ignores the repair of "{repaired[0].name}"{likewise(repaired)}'
        yield Diagnostic(message, repaired[0].place, "its results will be those without repair", "storm-ignores")
    for name, event in tree.events.items():
        if not markovian(event.distribution):
            if event.dorm != 1 and name in tree.dormant_at_start:
                message = f'Storm ignores the dorm of "{name}", as it is not exponential'
                yield Diagnostic(message, event.place, "its results will differ", "storm-ignores")
        elif event.dorm > 1:
            message = f'Storm will refuse the file, as "{name}" has a dorm above 1'
            yield Diagnostic(message, event.place, "dftcheck reads it", "storm-refuses")
    yield from _common_causes_across_spares(tree)
    for dependency in tree.dependencies:
        if gate := next((name for name in dependency.dependents if name in tree.gates), None):
            message = f'Storm will refuse the file, as "{dependency.name}" fails the gate "{gate}"'
            yield Diagnostic(message, dependency.place, "in Storm only events can be dependents", "storm-refuses")


def _common_causes_across_spares(tree: Tree) -> Iterator[Diagnostic]:
    """A warning for each common cause that lies in two inputs of spare gates. Storm needs those to be separate."""
    common = [event for event in tree.events.values() if event.part and event.part.is_common]
    units = {name: tree.unit([name]) for gate in tree.spare_gates for name in gate.inputs} if common else {}
    for event in common:
        first, *others = [name for name, unit in units.items() if event.name in unit] or [""]
        if others:
            message = f'Storm will refuse the file, as "{first}" and "{others[0]}" share "{event.name}"'
            yield Diagnostic(message, event.place, "in Storm the inputs of spare gates share no event", "storm-refuses")
