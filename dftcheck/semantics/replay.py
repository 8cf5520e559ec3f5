"""A run of a tree, instant by instant."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from dftcheck.model.distributions import AT_TIME_ZERO, Onset
from dftcheck.model.elements import GateFamily
from dftcheck.model.tree import Tree
from dftcheck.runtime.budget import check_time
from dftcheck.runtime.errors import InputError, Place, nearest_name_hint
from dftcheck.semantics.stepper import State, Stepper


@dataclass(frozen=True)
class Instant:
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


@dataclass(frozen=True)
class Run:
    """`names` is what `dftcheck replay` takes to show this run again."""

    names: tuple[str, ...]
    instants: tuple[Instant, ...]
    top_time: float
    final: State = field(repr=False)


def replay(tree: Tree, names: Sequence[str]) -> Run:
    """Let the events fail in this order. `prob` events go first, and naming a PDEP makes its draw succeed."""
    times: dict[str, int] = {}
    now = 0
    for name in (name for name in names if name not in tree.draws):
        if name not in tree.events:
            hint = "only events have failures of their own" if name in tree.gates else ""
            raise _refusal(tree, f'there is no event "{name}"', hint or nearest_name_hint(name, tree.events))
        if name in times:
            raise _refusal(tree, f'"{name}" is listed twice', "nothing is repaired, so an event fails once")
        if tree.events[name].onset not in AT_TIME_ZERO:
            now += 1
        elif now:
            raise _refusal(tree, f'"{name}" can fail only at time 0', "list the events with prob first")
        times[name] = now
    return run(tree, times, [name for name in names if name in tree.draws])


def run(tree: Tree, times: Mapping[str, int], draws: Iterable[str] = ()) -> Run:
    """The run with own failures at these times. Raises `InputError` at one that cannot happen."""
    stepper = Stepper(tree)
    order = sorted(times, key=times.__getitem__)
    state = stepper.start([name for name in order if not times[name]], draws)
    constants = [name for name, event in tree.events.items() if event.onset is Onset.ALWAYS or times.get(name) == 0]
    instants = [_instant(stepper, 0, sorted(constants), stepper.pristine(), state)] if constants else []
    top_time = 0 if tree.top in state.failed else math.inf
    for name in (name for name in order if times[name]):
        check_time()
        after = stepper.step(state, name)
        if after is None:
            raise _refusal(tree, f'"{name}" cannot fail at time {times[name]}: {_obstacle(stepper, state, name)}')
        instants.append(_instant(stepper, times[name], [name], state, after))
        state = after
        if tree.top in state.failed:
            top_time = min(top_time, times[name])
    return Run((*sorted(state.draws), *order), tuple(instants), top_time, state)


def _refusal(tree: Tree, message: str, hint: str = "") -> InputError:
    return InputError.at(Place(tree.source), message, hint)


def _obstacle(stepper: Stepper, state: State, event: str) -> str:
    if stepper.tree.events[event].onset is not Onset.TIMED:
        return "it never fails by itself"
    if stepper.pace(state, event) == 0:
        return "it is a cold spare and still dormant"
    restriction = stepper.blockers(state, event)[0]
    return f'it would break the {restriction.kind.value} "{restriction.name}"'


def _instant(stepper: Stepper, time: int, own_failures: Sequence[str], before: State, after: State) -> Instant:
    tree = stepper.tree
    depths = dict.fromkeys(own_failures, 0)
    waves: dict[int, list[str]] = {}
    for name in sorted(after.failed - before.failed - depths.keys(), key=lambda name: (stepper.stratum[name], name)):
        depths[name] = 1 + max((depths[cause] for cause in depths.keys() & tree.causes[name]), default=0)
        waves.setdefault(depths[name], []).append(name)
    holdings = zip(tree.spare_gates, before.held, after.held, strict=True)
    return Instant(
        time,
        tuple(own_failures),
        tuple(tuple(sorted(waves[depth])) for depth in sorted(waves)),
        tuple(sorted((gate.name, new) for gate, old, new in holdings if new and new != old)),
        tuple(sorted((before.dormant - after.dormant) & tree.events.keys())),
        tuple(sorted(n for n in after.disarmed - before.disarmed if tree.gates[n].kind.family is GateFamily.PAND)),
        before.failed.issuperset(own_failures),
        tuple(name for name in own_failures if name in before.dormant),
    )
