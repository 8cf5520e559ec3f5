"""Clusters whose events must fail one after another: the CTMC is a line of phases, which needs no search.

A search would be quadratic on these. It assumes, and checks, that all events are exponential or Erlang, that nothing is
shared, and that the only gates are cold spares, PANDs, or an AND under a seq.
"""

from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple

from dftcheck.model.elements import GateFamily, GateKind
from dftcheck.probability.markov.builder import ChainBuilder
from dftcheck.structure.influence import InfluenceGraph, Waker


class Stage(NamedTuple):
    """The wait for one event of the sequence to fail: so many phases, each at this rate."""

    rate: float
    phases: int
    # The rate at which a later event fails out of turn, after which the output never fails.
    out_of_order_rate: float = 0.0


def stages_of(graph: InfluenceGraph, outputs: Sequence[str]) -> tuple[Stage, ...] | None:
    """The stages, in order, after which the cluster's only output fails; None if the cluster is no such sequence."""
    stages = {name: Stage(law.rate, law.phases) for name, event in graph.events.items() if (law := event.erlang)}
    if len(outputs) > 1 or len(stages) < len(graph.events):
        return None
    readers = graph.reader_counts()
    readers.update(outputs)
    if graph.restrictions:
        order = _order_of_seq(graph, outputs[0])
    elif max(readers.values()) > 1:
        return None  # something is shared, or in a loop
    elif graph.rivals:
        order = _order_of_cold_spares(graph, outputs[0])
    else:
        order = _order_of_pands(graph, outputs[0])
    if order is None or len(order) != len(stages):
        return None
    line = [stages[name] for name in order]
    if graph.rivals:
        return tuple(line)
    # An Erlang event that is not cold passes phases before its turn.
    if any(stage.phases > 1 for stage in line[1:]):
        return None
    if graph.restrictions:
        return tuple(line)
    # Under PANDs, any later event may fail too soon. `later` has, for each stage, the sum of the rates after it.
    later = list(accumulate((stage.rate for stage in reversed(line[1:])), initial=0.0))
    later.reverse()
    return tuple(stage._replace(out_of_order_rate=rate) for stage, rate in zip(line, later, strict=True))


def state_count(stages: Sequence[Stage]) -> int:
    """The number of states of `line_chain` for these stages, without building it."""
    end_states = 2 if any(stage.out_of_order_rate for stage in stages) else 1
    return sum(stage.phases for stage in stages) + end_states


def line_chain(stages: Sequence[Stage]) -> ChainBuilder:
    """The Markov chain of these stages: a state for each phase, "failed", and "out of order" if that can happen."""
    steps = [stage for stage in stages for _ in range(stage.phases)]
    failed, out_of_order = len(steps), len(steps) + 1
    chain = ChainBuilder([int(state == failed) for state in range(state_count(stages))], {0: 1.0})
    for state, step in enumerate(steps):
        for target, rate in (state + 1, step.rate), (out_of_order, step.out_of_order_rate):
            if rate:
                chain.sources.append(state)
                chain.targets.append(target)
                chain.rates.append(rate)
        chain.mark_explored(state + 1)
    chain.mark_explored(len(chain))
    return chain


def _skip_single_input_gates(graph: InfluenceGraph, name: str) -> str:
    """The first element at or below `name` that is not a static gate with one input, as merging events leaves them."""
    while (gate := graph.gates.get(name)) and gate.kind.is_static and len(gate.inputs) == 1:
        name = gate.inputs[0]
    return name


def _order_of_pands(graph: InfluenceGraph, output: str) -> list[str] | None:
    """The order in which the events must fail for `output` to, if it is a PAND of events; otherwise None.

    The first input of a PAND may be another such PAND.
    """
    last_first: list[str] = []
    name = _skip_single_input_gates(graph, output)
    while (gate := graph.gates.get(name)) and gate.kind.family is GateFamily.PAND:
        name, *later = (_skip_single_input_gates(graph, child) for child in gate.inputs)
        last_first += reversed(later)
    order = [name, *reversed(last_first)]
    return order if all(name in graph.events for name in order) else None


def _order_of_cold_spares(graph: InfluenceGraph, output: str) -> list[str] | None:
    """The order in which the events fail, if `output` is made of spare gates and events alone; otherwise None.

    The gates may nest in any way, so long as no event ages before its gate holds it.
    """
    order: list[str] = []
    for name, holder in _held_in_turn(graph, output):
        wakers = list(graph.wakers.get(name, ()))
        event = graph.events.get(name)
        is_awake_at_start = not order and wakers in ([], holder)
        waits_for_its_turn = wakers == holder and not (event and event.dorm)
        if not (is_awake_at_start or waits_for_its_turn) or not (event or name in graph.rivals):
            return None
        if event:
            order.append(name)
    return order


def _held_in_turn(graph: InfluenceGraph, output: str) -> Iterator[tuple[str, list[Waker]]]:
    """Walk depth first from `output`, and yield each element with the gate and input position that lead to it.

    That pair is in a list, as in `InfluenceGraph.wakers`. The list is empty for the output itself.
    """
    pending: list[tuple[str, list[Waker]]] = [(output, [])]
    while pending:
        name, holder = pending.pop()
        name = _skip_single_input_gates(graph, name)
        yield name, holder
        pending += reversed([(child, [Waker(name, index)]) for index, child in enumerate(graph.inputs_of(name))])


def _order_of_seq(graph: InfluenceGraph, output: str) -> list[str] | None:
    """The order in which the events must fail, if the restrictions are one unbroken seq; otherwise None.

    `output` must be the last event of the seq, or an AND of its events that includes the last.
    """
    following = {r.inputs[0]: r.inputs[1] for r in graph.restrictions.values() if r.kind.is_ordered}
    followers = set(following.values())
    if len(followers) < len(graph.restrictions):
        return None
    # Start from an event that follows none, and go along the seq.
    order = [name for name in following if name not in followers][:1]
    while order and order[-1] in following:
        order.append(following[order[-1]])
    needed: Sequence[str] = [output]
    if (gate := graph.gates.get(output)) and gate.connective is GateKind.AND:
        needed = gate.inputs
    is_whole = len(order) == len(following) + 1 and graph.events.keys() >= {*order, *needed}
    return order if is_whole and order[-1] in needed and not graph.rivals else None
