"""A run of a tree, instant by instant."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import count, takewhile

from dftcheck.model.distributions import AT_TIME_ZERO, Onset, may_recover
from dftcheck.model.elements import Event, GateFamily, Inspection
from dftcheck.model.meaning import END_STATES, INITIATORS, STAGGERED_TESTS
from dftcheck.model.parts import parts_of_wholes
from dftcheck.model.refusals import refuse_unknown_extensions
from dftcheck.model.tree import Tree
from dftcheck.runtime.budget import check_time
from dftcheck.runtime.errors import InputError, Place, nearest_name_hint
from dftcheck.semantics.stepper import State, Stepper

REPAIR = "repair:"


@dataclass(frozen=True)
class Instant:
    """One step of a run: an own failure, a repair or a visit, with all that follows from it at once."""

    time: int
    own_failures: tuple[str, ...]
    # What else failed, with each wave brought about by those before it.
    waves: tuple[tuple[str, ...], ...]
    # Spare gates, with the input that each now holds.
    claims: tuple[tuple[str, str], ...]
    woken: tuple[str, ...]
    disarmed: tuple[str, ...]
    # The event had already failed through a dependency, so nothing changed.
    idle: bool
    # The own failures that happened while dormant.
    while_dormant: tuple[str, ...]
    # What works again.
    recovered: tuple[str, ...] = ()
    # In place of an own failure: the event whose repair ends, or the inspection that visits.
    repaired: str | None = None
    visit: str | None = None
    # The events for which the visit has started a repair.
    sent_to_repair: tuple[str, ...] = ()
    # The spare gates that have let a working input go, with that input, and the events that are dormant again.
    releases: tuple[tuple[str, str], ...] = ()
    dormant_again: tuple[str, ...] = ()


@dataclass(frozen=True)
class Run:
    """What happened to a tree, instant by instant. `names` is what `dftcheck replay` takes to show it again."""

    names: tuple[str, ...]
    instants: tuple[Instant, ...]
    # The times at which the top fails, works again, fails again, and so on.
    top_changes: tuple[int, ...]
    final: State = field(repr=False)

    @property
    def top_time(self) -> float:
        """When the top first fails."""
        return self.top_changes[0] if self.top_changes else math.inf

    @property
    def failed_since(self) -> float:
        """When the top last failed, or infinity if it works at the end. It is `top_time` unless the top recovers."""
        return self.top_changes[-1] if len(self.top_changes) % 2 else math.inf


def replay(tree: Tree, names: Sequence[str], times: Sequence[int] | None = None) -> Run:
    """Run the tree through the named steps, one in each unit of time. Raises `InputError` at an impossible one.

    The name of an event is its own failure, and `prob` events must come first. The name of a PDEP makes each of its
    draws succeed. The name of an inspection is a visit, and `repair:X` is the end of a repair of X.
    `times`, if given, has the rising time of each step after time 0.
    """
    refuse_unknown_extensions(tree, "a replay", (*INITIATORS, *END_STATES, *STAGGERED_TESTS))
    # A component that is split into parts fails by its first part, which is the undetected one if it has that.
    first_parts = {whole: parts[0].name for whole, parts in parts_of_wholes(tree).items()}
    first_parts |= {REPAIR + whole: REPAIR + part for whole, part in first_parts.items()}
    names = [first_parts.get(name, name) for name in names]
    inspections = {inspection.name: inspection for inspection in tree.inspections}
    steps = [name for name in names if name not in tree.draws]
    constants = list(takewhile(lambda name: name in tree.events and tree.events[name].onset in AT_TIME_ZERO, steps))
    for name in (name for name, mentions in Counter(constants).items() if mentions > 1):
        raise _listed_twice(tree, name)
    runner = _Runner(tree, constants, [name for name in names if name in tree.draws])
    for time, name in zip(count(1) if times is None else times, steps[len(constants) :], strict=False):
        if name in inspections:
            runner.visit(time, inspections[name])
        elif name in tree.events or not name.startswith(REPAIR):
            if name in runner.failed_by_themselves:
                raise _listed_twice(tree, name)
            if _event(tree, name).onset in AT_TIME_ZERO:
                raise _refusal(tree, f'"{name}" can fail only at time 0', "list the events with prob first")
            runner.fail(time, name)
        else:
            runner.repair(time, _event(tree, name.removeprefix(REPAIR)))
    return runner.finished(steps)


def run(tree: Tree, times: Mapping[str, int], draws: Iterable[str] = ()) -> Run:
    """The run with own failures at these times. Raises `InputError` at one that cannot happen."""
    order = sorted(times, key=times.__getitem__)
    runner = _Runner(tree, [name for name in order if not times[name]], draws)
    for name in (name for name in order if times[name]):
        runner.fail(times[name], name)
    return runner.finished(order)


class _Runner:
    """Drives the stepper through one run and records its instants. `constants` are the events that fail at time 0."""

    def __init__(self, tree: Tree, constants: Sequence[str], draws: Iterable[str]) -> None:
        self.tree, self.stepper = tree, Stepper(tree)
        self.state = self.stepper.pristine()
        self.instants: list[Instant] = []
        self.top_changes: list[int] = []
        self.failed_by_themselves = set(constants)
        # The events that a visit may have sent to repair. It can notice wear, which a run does not show.
        self.in_repair: set[str] = set()
        start = self.stepper.start(constants, draws)
        if start.failed:
            self._move(0, start, sorted({*constants, *tree.with_onset(Onset.ALWAYS)}))
        self.state = start

    def _move(self, time: int, after: State, own_failures: Sequence[str] = ()) -> None:
        """Record the instant that leads to the state `after`, and make that the current state."""
        check_time()
        self.instants.append(_instant(self.stepper, time, own_failures, self.state, after))
        if (self.tree.top in after.failed) != (self.tree.top in self.state.failed):
            self.top_changes.append(time)
        self.state = after

    def fail(self, time: int, name: str) -> None:
        """Let an event have its own failure, or raise `InputError` with the reason why it cannot."""
        if (after := self.stepper.step(self.state, name)) is None:
            reason = _obstacle(self.stepper, self.state, name)
            raise _refusal(self.tree, f'"{name}" cannot fail at time {time}: {reason}')
        self.failed_by_themselves.add(name)
        self._move(time, after, [name])

    def _renew(self, time: int, names: Collection[str]) -> None:
        """Make these events as new, and record the instant."""
        self.failed_by_themselves.difference_update(names)
        self.in_repair.difference_update(names)
        self._move(time, self.stepper.renew(self.state, names) if names else self.state)

    def repair(self, time: int, event: Event) -> None:
        """End the repair of an event, or raise `InputError` if none can be under way."""
        name, inspections = event.name, self.tree.inspections_of.get(event.name)
        visit = f'visit it with "{inspections[0].name}" first' if inspections else ""
        if not event.repair and not may_recover(event.distribution):
            raise _refusal(self.tree, f'"{name}" has no repair', visit.removesuffix(" first"))
        if name not in self.failed_by_themselves:
            raise _refusal(self.tree, f'"{name}" cannot be repaired at time {time}: it has no failure of its own')
        if inspections and name not in self.in_repair:
            raise _refusal(
                self.tree, f'"{name}" cannot be repaired at time {time}: only a visit starts its repair', visit
            )
        self._renew(time, [name])
        self.instants[-1] = replace(self.instants[-1], repaired=name)

    def visit(self, time: int, inspection: Inspection) -> None:
        """Let an inspection visit: it starts the repair of events that have a repair rate, and renews the others."""
        events = [self.tree.events[name] for name in inspection.inputs if name in self.tree.inspections_of]
        for_repair = [event for event in events if event.repair]
        found = {event.name for event in for_repair} & self.failed_by_themselves - self.in_repair
        self.in_repair.update(found, (event.name for event in for_repair if can_show_wear(event)))
        self._renew(time, [event.name for event in events if not event.repair])
        self.instants[-1] = replace(self.instants[-1], visit=inspection.name, sent_to_repair=tuple(sorted(found)))

    def finished(self, steps: Sequence[str]) -> Run:
        return Run((*sorted(self.state.draws), *steps), tuple(self.instants), tuple(self.top_changes), self.state)


def can_show_wear(event: Event) -> bool:
    """Whether an inspection can notice the event's wear before it has failed."""
    return event.erlang is not None and 0 < event.interval < event.erlang.phases


def _event(tree: Tree, name: str) -> Event:
    """Look up an event by the name that the user typed, or raise `InputError` with a hint."""
    if name not in tree.events:
        hint = "only events have failures of their own" if name in tree.gates else ""
        if "," in name and tree.events.keys() >= set(filter(None, name.split(","))):
            hint = "separate the events with spaces, not commas"
        if parts := [own for own, event in tree.events.items() if event.part and event.part.owner == name]:
            hint = f'name one of its parts, such as "{parts[0]}"'
        known = [*tree.events, *(inspection.name for inspection in tree.inspections)]
        raise _refusal(tree, f'there is no event "{name}"', hint or nearest_name_hint(name, known))
    return tree.events[name]


def _listed_twice(tree: Tree, name: str) -> InputError:
    """The error for an event that fails a second time without a repair in between."""
    hint = "nothing is repaired, so an event fails once"
    if name in tree.maintained:
        cures = [inspection.name for inspection in tree.inspections_of.get(name, ())][:1]
        if tree.events[name].repair or not cures:
            cures.append(REPAIR + name)
        hint = f"it is still failed; put {' '.join(cures)} in between"
    elif tree.maintained:
        hint = "it has no maintenance, so it fails once"
    return _refusal(tree, f'"{name}" is listed twice', hint)


def _refusal(tree: Tree, message: str, hint: str = "") -> InputError:
    return InputError.at(Place(tree.source), message, hint)


def _obstacle(stepper: Stepper, state: State, event: str) -> str:
    """Say why the event cannot have its own failure in this state."""
    if stepper.tree.events[event].onset is not Onset.TIMED:
        return "it never fails by itself"
    if stepper.rate_factor(state, event) == 0:
        return "it is a cold spare and still dormant"
    restriction = stepper.blockers(state, event)[0]
    return f'it would break the {restriction.kind.value} "{restriction.name}"'


def _instant(stepper: Stepper, time: int, own_failures: Sequence[str], before: State, after: State) -> Instant:
    """Describe the change from one state to the next, with the failures grouped into waves of cause and effect."""
    tree = stepper.tree
    depths = dict.fromkeys(own_failures, 0)
    waves: dict[int, list[str]] = {}
    for name in sorted(after.failed - before.failed - depths.keys(), key=lambda name: (stepper.stratum[name], name)):
        depths[name] = 1 + max((depths[cause] for cause in depths.keys() & tree.causes[name]), default=0)
        waves.setdefault(depths[name], []).append(name)
    holdings = [
        (gate.name, old, new)
        for gate, old, new in zip(tree.spare_gates, before.held, after.held, strict=True)
        if old != new
    ]
    let_go = ((gate, old) for gate, old, _ in holdings if old and old not in after.failed)
    newly_disarmed = after.disarmed - before.disarmed
    return Instant(
        time=time,
        own_failures=tuple(own_failures),
        waves=tuple(tuple(sorted(waves[depth])) for depth in sorted(waves)),
        claims=tuple(sorted((gate, new) for gate, _, new in holdings if new)),
        woken=tuple(sorted((before.dormant - after.dormant) & tree.events.keys())),
        disarmed=tuple(sorted(name for name in newly_disarmed if tree.gates[name].kind.family is GateFamily.PAND)),
        idle=bool(own_failures) and before.failed.issuperset(own_failures),
        while_dormant=tuple(name for name in own_failures if name in before.dormant),
        recovered=tuple(sorted(before.failed - after.failed, key=lambda name: (stepper.stratum[name], name))),
        releases=tuple(sorted(let_go)),
        dormant_again=tuple(sorted((after.dormant - before.dormant) & tree.events.keys())),
    )
