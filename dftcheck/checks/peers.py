"""A warning for a redundant component that is tested unlike its peers, or not at all."""

from collections import Counter
from collections.abc import Hashable, Iterator, Sequence, Set

from dftcheck.formats.numbers.figures import number_text
from dftcheck.model.distributions import Onset, PeriodicTest
from dftcheck.model.elements import Detection, Event, Gate, GateKind
from dftcheck.model.parts import split_components
from dftcheck.model.tree import FaultModel
from dftcheck.runtime.errors import Diagnostic


def peer_warnings(model: FaultModel, connected: Set[str]) -> Iterator[Diagnostic]:
    """Warn once of each member of a vote, or of like inputs of an AND or like spares, whose tests stand out.

    The members of a common-cause group must be tested alike, and the reader sees to that.
    """
    if not model.maintained:
        return
    parts_of = {name: [event] for name, event in model.events.items() if not event.part}
    for name in split_components(model):
        parts_of[name] = [model.events[part] for part in model.gates[name].inputs if part in model.events]
    reported: set[str] = set()
    for gate in (gate for gate in model.gates.values() if gate.name in connected):
        members = [name for name in _redundant_inputs(gate) if any(_can_wear(e) for e in parts_of.get(name, ()))]
        groups: dict[Hashable, list[str]] = {}
        for name in members:
            # The members of a vote do one job. Under another gate, only the same figures show that they are peers.
            likeness = None if gate.kind is GateKind.VOTE else _failure_figures(parts_of[name])
            groups.setdefault(likeness, []).append(name)
        for peers in groups.values():
            intervals = {name: _test_intervals(model, parts_of[name]) for name in peers}
            counts = Counter(intervals.values())
            # Of two that are as usual, the shorter interval is the likelier to be meant.
            usual = min(counts, key=lambda own: (-counts[own], not own, own))
            peer = next(name for name in peers if intervals[name] == usual)
            for name in (name for name in peers if intervals[name] != usual and name not in reported):
                reported.add(name)
                message = f'"{name}" is {_tests_text(intervals[name])}, but its peer "{peer}" under "{gate.name}"'
                place = (model.gates.get(name) or model.events[name]).place
                hint = "if both are tested alike, give them the same test; a parameter keeps them in step"
                yield Diagnostic(f"{message} is {_tests_text(usual)}", place, hint, "tested-unlike-peers")


def _redundant_inputs(gate: Gate) -> Sequence[str]:
    """The inputs that back each other up. A primary runs and shows its failures, so it is no peer of its spares."""
    if gate.kind.is_spare:
        return gate.inputs[1:]
    return list(dict.fromkeys(gate.inputs)) if gate.kind in (GateKind.VOTE, GateKind.AND) else ()


def _can_wear(event: Event) -> bool:
    return event.onset is Onset.TIMED


def _failure_figures(parts: Sequence[Event]) -> Hashable:
    """A key that is equal for components that fail alike, however they are split and maintained."""
    rates = [part.distribution.rate if isinstance(part.distribution, PeriodicTest) else None for part in parts]
    rates = [law.rate / law.phases if (law := part.erlang) else rate for part, rate in zip(parts, rates, strict=True)]
    return parts[0].distribution if None in rates else f"{sum(filter(None, rates)):.9g}"


def _test_intervals(model: FaultModel, parts: Sequence[Event]) -> tuple[float, ...]:
    """The intervals of the tests of a component, without its overhauls. For random visits it is their mean."""
    found = set()
    for event in parts:
        if isinstance(event.distribution, PeriodicTest):
            found.add(event.distribution.period)
        if not event.part or not (event.part.is_common or event.part.detection is Detection.UNTESTED):
            found.update(each.period or each.phases / each.rate for each in model.inspections_of.get(event.name, ()))
    return tuple(sorted(found))


def _tests_text(intervals: Sequence[float]) -> str:
    return f"tested every {' and every '.join(map(number_text, intervals))}" if intervals else "not tested"
