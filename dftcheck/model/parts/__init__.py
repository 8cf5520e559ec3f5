"""Components that a reader has split into parts, and the failures that stay hidden until a test.

    PT1 lambda=2.5e-6 dc=0.9 test=1y mttr=8h;   Sensors ccf beta=0.02 PT1 PT2;

makes PT1 an OR gate over the events "PT1 (undetected)", "PT1 (detected)", "Sensors (common cause, undetected)" and
"Sensors (common cause, detected)". Engines see only those events. Reports use this module to speak of PT1 again.
"""

from dataclasses import replace
from typing import NamedTuple, TypeVar

from dftcheck.model.build import fresh_name
from dftcheck.model.distributions import Exponential, Onset, PeriodicTest
from dftcheck.model.elements import Dependency, Detection, Event, Gate, Restriction
from dftcheck.model.tree import FaultModel, Tree

_Linking = TypeVar("_Linking", Gate, Dependency, Restriction)


class LatentFailure(NamedTuple):
    """An event whose failure nobody notices when it happens."""

    event: str
    # The components whose failure it is: several for a common cause, and the event itself if it is no part.
    components: tuple[str, ...]
    # The time between two visits, for each plan that finds it; the mean for random visits. Empty if none finds it.
    test_intervals: tuple[float, ...]


def parts_of_wholes(model: FaultModel) -> dict[str, list[Event]]:
    """The parts of each split component and of each common cause, by the name that reports give to the whole."""
    found: dict[str, list[Event]] = {}
    for event in model.events.values():
        if event.part:
            found.setdefault(event.part.whole, []).append(event)
    return found


def split_components(model: FaultModel) -> set[str]:
    """The names of the gates that the user wrote as events, and that a reader has split into parts."""
    return {
        name for event in model.events.values() if event.part for name in event.part.components
    } & model.gates.keys()


def latent_failures(model: FaultModel) -> list[LatentFailure]:
    """The events that stay failed until a test or an inspection, and the undetected parts that nothing ever finds."""
    found = []
    for name, event in model.events.items():
        intervals = [visits.period or visits.phases / visits.rate for visits in model.inspections_of.get(name, ())]
        if isinstance(event.distribution, PeriodicTest):
            intervals.append(event.distribution.period)
        is_hidden_part = event.part is not None and event.part.detection in (Detection.UNDETECTED, Detection.UNTESTED)
        if (intervals or is_hidden_part) and event.onset is Onset.TIMED:
            found.append(LatentFailure(name, event.part.components if event.part else (name,), tuple(intervals)))
    return found


def with_whole_components(tree: Tree) -> Tree:
    """The tree with one event for each split component, under the component's name, and one for each common cause.

    It has the same cut sequences, by components in place of parts. It is not for probabilities: parts that are
    maintained differently have no single event that is failed as often as their OR.
    """
    wholes, components = parts_of_wholes(tree), split_components(tree)
    if not wholes:
        return tree
    whole_of = {part.name: whole for whole, parts in wholes.items() for part in parts}
    # The gate of a component gives its name to the event of its own parts.
    taken = {element.name for element in tree.elements}
    gate_names = {name: fresh_name(f"{name} (any cause)", taken) for name in components}

    def relinked(element: _Linking) -> _Linking:
        if element.name in components:
            inputs = tuple(dict.fromkeys(whole_of.get(name, name) for name in element.inputs))
            return replace(element, name=gate_names[element.name], inputs=inputs, input_places=())
        return replace(element, inputs=tuple(gate_names.get(name, name) for name in element.inputs))

    events = {name: event for name, event in tree.events.items() if name not in whole_of}
    events |= {whole: _as_one_event(whole, parts) for whole, parts in wholes.items()}
    inspections = (
        replace(visits, inputs=tuple(dict.fromkeys(whole_of.get(name, name) for name in visits.inputs)))
        for visits in tree.inspections
    )
    return replace(
        tree,
        top=gate_names.get(tree.top, tree.top),
        events=events,
        gates={gate.name: gate for gate in map(relinked, tree.gates.values())},
        dependencies=tuple(map(relinked, tree.dependencies)),
        restrictions=tuple(map(relinked, tree.restrictions)),
        inspections=tuple(inspections),
    )


def _as_one_event(name: str, parts: list[Event]) -> Event:
    """An event that first fails when the first of these parts does. Only rates are split into several parts."""
    event = replace(parts[0], name=name, part=None)
    if len(parts) == 1:
        return event
    return replace(event, distribution=Exponential(sum(law.rate for part in parts if (law := part.erlang))))
