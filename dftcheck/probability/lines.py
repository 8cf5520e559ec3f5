"""Clusters whose events must fail one after another. Their chain is a line, which needs no search.

Searching costs the width of the cluster for each step of depth, so it would be quadratic on these.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple

from dftcheck.diagrams.circuit import Circuit, connective
from dftcheck.model.elements import Exponential, GateKind, Onset, RestrictionKind
from dftcheck.probability.chain import Chain


class Stage(NamedTuple):
    """One event's turn."""

    rate: float
    phases: int
    # The rate at which a later event fails out of turn, after which the output never fails.
    spoiling: float = 0.0


def stages_of(circuit: Circuit, outputs: Sequence[str]) -> tuple[Stage, ...] | None:
    """The turns after which the only output fails, or None if the cluster is no line."""
    stages = {
        name: Stage(event.distribution.rate, event.distribution.phases)
        for name, event in circuit.events.items()
        if isinstance(event.distribution, Exponential) and event.onset is Onset.TIMED
    }
    if len(outputs) > 1 or len(stages) < len(circuit.events):
        return None
    readers = circuit.reader_counts()
    readers.update(outputs)
    if circuit.restrictions:
        order = _order_of_seq(circuit, outputs[0])
    elif max(readers.values()) > 1:
        return None  # something is shared, or in a loop
    else:
        order = _order_of_cold_spares(circuit, outputs[0]) if circuit.rivals else _order_of_pands(circuit, outputs[0])
    if order is None or len(order) != len(stages):
        return None
    line = [stages[name] for name in order]
    if circuit.rivals:
        return tuple(line)
    # An Erlang event that is not cold passes phases before its turn.
    if any(stage.phases > 1 for stage in line[1:]):
        return None
    if circuit.restrictions:
        return tuple(line)
    later = list(accumulate((stage.rate for stage in line[:0:-1]), initial=0.0))[::-1]
    return tuple(stage._replace(spoiling=rate) for stage, rate in zip(line, later, strict=True))


def state_count(stages: Sequence[Stage]) -> int:
    return sum(stage.phases for stage in stages) + 1 + any(stage.spoiling for stage in stages)


def line_chain(stages: Sequence[Stage]) -> Chain:
    steps = [stage for stage in stages for _ in range(stage.phases)]
    failed, spoilt = len(steps), len(steps) + 1
    chain = Chain([int(state == failed) for state in range(state_count(stages))], {0: 1.0})
    for state, step in enumerate(steps):
        for target, rate in (state + 1, step.rate), (spoilt, step.spoiling):
            if rate:
                chain.sources.append(state)
                chain.targets.append(target)
                chain.rates.append(rate)
        chain.mark_explored(state + 1)
    chain.mark_explored(len(chain))
    return chain


def _seen_through(circuit: Circuit, name: str) -> str:
    """Merging events leaves static gates with one input."""
    while (gate := circuit.gates.get(name)) and gate.kind.is_static and len(gate.inputs) == 1:
        name = gate.inputs[0]
    return name


def _order_of_pands(circuit: Circuit, output: str) -> list[str] | None:
    """A PAND may be the first input of another."""
    last_first: list[str] = []
    name = _seen_through(circuit, output)
    while (gate := circuit.gates.get(name)) and gate.kind.is_pand:
        name, *later = (_seen_through(circuit, child) for child in gate.inputs)
        last_first += reversed(later)
    order = [name, *reversed(last_first)]
    return order if all(name in circuit.events for name in order) else None


def _order_of_cold_spares(circuit: Circuit, output: str) -> list[str] | None:
    """Spare gates may nest in any way, so long as nothing ages before its gate holds it."""
    order: list[str] = []
    for name, holder in _held_in_turn(circuit, output):
        wakers = list(circuit.wakers.get(name, ()))
        event = circuit.events.get(name)
        is_awake_at_start = not order and wakers in ([], holder)
        waits_for_its_turn = wakers == holder and not (event and event.dorm)
        if not (is_awake_at_start or waits_for_its_turn) or not (event or name in circuit.rivals):
            return None
        if event:
            order.append(name)
    return order


def _held_in_turn(circuit: Circuit, output: str) -> Iterator[tuple[str, list[tuple[str, int]]]]:
    """Depth first, each element with the gate and the input that it is, in the form of `Circuit.wakers`."""
    pending: list[tuple[str, list[tuple[str, int]]]] = [(output, [])]
    while pending:
        name, holder = pending.pop()
        name = _seen_through(circuit, name)
        yield name, holder
        pending += reversed([(child, [(name, index)]) for index, child in enumerate(circuit.inputs_of(name))])


def _order_of_seq(circuit: Circuit, output: str) -> list[str] | None:
    """The output is the last event, or an AND of events among which it is."""
    following = {r.inputs[0]: r.inputs[1] for r in circuit.restrictions.values() if r.kind is RestrictionKind.SEQ}
    followers = set(following.values())
    if len(followers) < len(circuit.restrictions):
        return None
    order = [name for name in following if name not in followers][:1]
    while order and order[-1] in following:
        order.append(following[order[-1]])
    needed: Sequence[str] = [output]
    if (gate := circuit.gates.get(output)) and connective(gate) is GateKind.AND:
        needed = gate.inputs
    is_whole = len(order) == len(following) + 1 and circuit.events.keys() >= {*order, *needed}
    return order if is_whole and order[-1] in needed and not circuit.rivals else None
