"""The reduced ordered binary decision diagram, or BDD, of a module (Bryant 1986; Rauzy 1993).

It is built with complement edges, which make a negation free, and read out without them.
"""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from functools import cached_property
from itertools import chain
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from dftcheck.model.graphs import is_cyclic, strong_components
from dftcheck.model.logic import Value, present_output, truth_columns
from dftcheck.runtime.budget import check_time
from dftcheck.runtime.errors import InternalFault
from dftcheck.structure.diagrams import Diagram, TooLarge, numbered, read_out
from dftcheck.structure.modules import Module
from dftcheck.structure.ordering.variable_order import Order, Wiring
from dftcheck.structure.sharing import built_once

if TYPE_CHECKING:
    from oxidd.bcdd import BCDDFunction

__all__ = ["Diagram", "DiagramSearch", "TooLarge", "diagram_of", "likely_order", "on_deep_stack"]

# For a module with at most this many variables, a truth table is the quickest way to the diagram.
_MOST_TABLE_VARIABLES = 16
# Capacities, in diagram nodes: the least for each gate input, the most of all, and that of a costly attempt.
_LEAST_ROOM_PER_INPUT = 16
_MOST_NODES = 1 << 24
_COSTLY = 1 << 20
# The capacity for the orders that a joint module is tried in before any search.
_JOINT_CAPACITY = 1_000_000
# The share of the gates that some attempt must have built, for a last attempt at full capacity to be worth while.
_NEARLY_ALL = 0.75
# An order whose `Wiring.estimate` is at most this is tried as it is, before searching for a better one.
_PROMISING = 14
# About the most by which a search lowers an estimate.
_WITHIN_REACH = 8
_MOST_INPUTS_SEARCHED = 20_000
# The effort allowed for one search, in rounds × gate inputs.
_MOST_SEARCH = 400_000
_MOST_LEVELS_ON_ORDINARY_STACK = 1000
_STACK_BYTES_PER_LEVEL = 2048
_MOST_STACK_ON_WINDOWS = 255 << 20

_Result = TypeVar("_Result")


class _Attempt(NamedTuple):
    """One try at building a diagram: the variable order, and the number of nodes at which to give up."""

    order: Order
    capacity: int


def diagram_of(module: Module) -> Diagram:
    """Build the BDD of a module, or raise `TooLarge`.

    The variables of each block are on adjacent levels, in the block's order, unless the block is in `module.loose`.
    """
    return built_once(module, _new_diagram)


def _new_diagram(module: Module) -> Diagram:
    search = DiagramSearch(module)
    if diagram := search.first_attempt() or search.until(math.inf):
        return diagram
    raise TooLarge(module.name)


class DiagramSearch:
    """Tries variable orders and capacities, from the cheapest on, until a module's BDD fits. It can be resumed."""

    def __init__(self, module: Module) -> None:
        self._module = module
        self._variables = list(chain.from_iterable(module.blocks))
        # For each order, the most room that it was given, and how many variables and gates were built in that.
        self._capacity_tried: dict[tuple[int, ...], int] = {}
        self._progress: dict[tuple[int, ...], int] = {}
        self._nodes_spent = 0

    @cached_property
    def _wiring(self) -> Wiring:
        return Wiring(self._module)

    @cached_property
    def _further_attempts(self) -> Iterator[_Attempt]:
        if self._module.is_joint:
            yield _Attempt(self._wiring.fewest_new_first(), _JOINT_CAPACITY)
            yield _Attempt(self._wiring.as_written(), _JOINT_CAPACITY)
        yield from _attempts(self._wiring, self._progress)

    def first_attempt(self) -> Diagram | None:
        """The BDD if it is quickly had: from a truth table, or in an order that takes no search."""
        if len(self._variables) <= _MOST_TABLE_VARIABLES:
            return _from_truth_table(self._module, self._variables)
        if self._module.is_joint:
            # Sequences are written with their fault trees in the order of the event tree, so neighbours share the most.
            return self._tried(_Attempt(self._wiring.as_written(), 1 << 18))
        return self._tried(_Attempt(self._wiring.light_first(), 1 << 16))

    def until(self, nodes: float) -> Diagram | None:
        """Go on trying until the BDD fits, or the attempts have had room for so many nodes in all."""
        while self._nodes_spent < nodes and (attempt := next(self._further_attempts, None)):
            if diagram := self._tried(attempt):
                return diagram
        return None

    def _tried(self, attempt: _Attempt) -> Diagram | None:
        """The BDD in this order if it fits. An order that has had as much room before is not tried again."""
        least_capacity = min(1 << (_LEAST_ROOM_PER_INPUT * self._wiring.size).bit_length(), _MOST_NODES)
        key, capacity = tuple(attempt.order), max(attempt.capacity, least_capacity)
        if capacity <= self._capacity_tried.get(key, 0):
            return None
        self._capacity_tried[key] = capacity
        self._nodes_spent += capacity

        def build() -> Diagram | None:
            functions, self._progress[key] = _build(self._module, names := self._wiring.names(attempt.order), capacity)
            return read_out(names, *functions) if functions else None

        levels = len(self._variables)
        return build() if levels <= _MOST_LEVELS_ON_ORDINARY_STACK else on_deep_stack(build, levels)


def _evaluate(
    module: Module, values: dict[str, Value], true: Value, level: Callable[[Value], int], has_room: Callable[[], bool]
) -> list[Value] | None:
    """Compute the function of each output of a module, gate by gate, as a BDD or as a truth table.

    `values` starts with the function of each variable, and gains that of each gate. `level` sorts a gate's inputs.
    Loops are repeated until nothing changes. Returns None as soon as `has_room` says no.
    """

    def inputs_of(name: str) -> Sequence[str]:
        return module.gates[name].inputs if name in module.gates else ()

    for component in strong_components(module.outputs, inputs_of):
        needs_pass = component[0] in module.gates
        is_loop = is_cyclic(component, inputs_of)
        if is_loop and any(module.gates[name].kind.is_negating for name in component):
            raise InternalFault(f'the loop through "{component[0]}" negates, so it has no least fixed point')
        while needs_pass:
            before = [values.setdefault(name, true ^ true) for name in component]
            for name in component:
                check_time()
                if not has_room():
                    return None
                gate = module.gates[name]
                inputs = [values[child] for child in gate.inputs]
                values[name] = present_output(gate, sorted(inputs, key=level) if gate.kind.is_static else inputs, true)
            needs_pass = is_loop and before != [values[name] for name in component]
    return [values[name] for name in module.outputs]


def _from_truth_table(module: Module, variables: Sequence[str]) -> Diagram:
    """Build the BDD of a small module from its truth table.

    A table is an integer with a bit for each row. Its low half is for "the first variable works", and its high half for
    "it has failed". A node of the diagram is a level, with the table over the variables from that level on.
    """
    count = len(variables)

    def halves(level: int, table: int) -> tuple[int, int]:
        rows_in_half = 1 << (count - level - 1)
        return table & ((1 << rows_in_half) - 1), table >> rows_in_half

    def skip_unused_variables(level: int, table: int) -> tuple[int, int]:
        while level < count:
            low, high = halves(level, table)
            if low != high:
                break
            level, table = level + 1, low
        return level, table

    def split(node: tuple[int, int]) -> tuple[int, tuple[int, int], tuple[int, int]]:
        level, table = node
        low, high = halves(level, table)
        return level, skip_unused_variables(level + 1, low), skip_unused_variables(level + 1, high)

    all_rows = (1 << (1 << count)) - 1
    tables = _evaluate(module, truth_columns(variables[::-1]), all_rows, bool, lambda: True) or []
    return numbered(variables, [skip_unused_variables(0, table) for table in tables], ((count, 0), (count, 1)), split)


def _attempts(wiring: Wiring, progress: Mapping[tuple[int, ...], int]) -> Iterator[_Attempt]:
    """Yield the orders and capacities to try after the first attempt, from the cheapest to the most costly.

    The caller records in `progress` how many variables and gates each order had built when it ran out of room. The
    orders that got furthest are tried again with more room.
    """
    families = [wiring.depth_first_orders(), wiring.interleaving_orders()]
    ranked = sorted(
        (wiring.estimate(order), family, order) for family, orders in enumerate(families) for order in orders
    )
    best_estimate, best_family, best = ranked[0]

    def furthest() -> list[Order]:
        return [list(order) for order in sorted(progress, key=lambda order: -progress[order])]

    if wiring.size > _MOST_INPUTS_SEARCHED:
        yield from (_Attempt(order, capacity) for capacity in (1 << 18, 1 << 21) for _, _, order in ranked)
        yield from (_Attempt(order, _MOST_NODES) for order in furthest()[:3])
        return
    if best_estimate <= _PROMISING:
        yield _Attempt(best, 1 << 18)

    from dftcheck.structure.ordering.order_search import OrderSearch  # imports NumPy

    # The estimate is rough, so the best order as it is, and that of the other family, stay in the running.
    search, rounds = OrderSearch(wiring), _rounds(wiring)
    yield _Attempt(improved := search.improved(best, rounds), _COSTLY)
    yield from (_Attempt(order, 1 << 17) for _, _, order in ranked)
    estimate, _, other = next(entry for entry in ranked if entry[1] != best_family)
    if estimate <= best_estimate + _WITHIN_REACH:
        yield _Attempt(search.improved(other, rounds), _COSTLY)
    yield _Attempt(best, _COSTLY)
    yield from (_Attempt(order, 1 << 23) for order in furthest()[:2])
    yield _Attempt(search.improved(improved, 4 * rounds), 1 << 22)
    # Twice the room buys only a few more gates.
    if max(progress.values()) - wiring.count >= _NEARLY_ALL * len(wiring.gates):
        yield _Attempt(furthest()[0], _MOST_NODES)


def likely_order(module: Module) -> list[str]:
    """Return the module's variables in an order that is likely to give a small BDD, without building one."""
    wiring = Wiring(module)
    order = min(wiring.depth_first_orders(), key=wiring.estimate)
    if wiring.size <= _MOST_INPUTS_SEARCHED:
        from dftcheck.structure.ordering.order_search import OrderSearch  # imports NumPy

        order = OrderSearch(wiring).improved(order, 4 * _rounds(wiring))
    return wiring.names(order)


def _rounds(wiring: Wiring) -> int:
    """The number of rounds of order search that a module of this size can afford."""
    return min(wiring.count, _MOST_SEARCH // wiring.size)


def _build(module: Module, order: Sequence[str], capacity: int) -> tuple[list[BCDDFunction] | None, int]:
    """Try to build the module's BDD in one variable order, within `capacity` nodes.

    Returns the BDD of each output, or None if they do not fit; and the number of variables and gates that were built.
    """
    from dftcheck.structure.library import BCDDManager, DDMemoryError

    # Where an attempt is costly, a gate that has been begun may run over, as it is often the last.
    most = min(4 * capacity, _MOST_NODES) if capacity == _COSTLY else capacity
    # With a much smaller cache, an operation that will not fit takes a hundred times as long to say so.
    manager = BCDDManager(most, min(max(capacity // 2, most // 4), 1 << 22), 1)
    values = dict(zip(order, map(manager.var, manager.add_vars(len(order))), strict=True))

    def has_room(nodes: int = capacity) -> bool:
        # Near its capacity the manager collects garbage in the background, and the result would depend on timing.
        return manager.approx_num_inner_nodes() < 0.9 * nodes and not manager.gc_count()

    try:
        functions = _evaluate(module, values, manager.true(), lambda f: f.node_level() or 0, has_room)
    except DDMemoryError:
        return None, len(values)
    return functions if has_room(most) else None, len(values)


def on_deep_stack(build: Callable[[], _Result], levels: int) -> _Result:
    """Call `build` on a thread whose stack suffices for a diagram of so many levels, and return its result.

    OxiDD recurses once a level, on the stack of the thread that calls it.
    """

    try:
        usual = threading.stack_size((8 + (levels * _STACK_BYTES_PER_LEVEL >> 20)) << 20)
    except ValueError:  # `levels` is an upper bound, and few diagrams come near it
        usual = threading.stack_size(_MOST_STACK_ON_WINDOWS)
    try:
        with ThreadPoolExecutor(1) as pool:
            return pool.submit(copy_context().run, build).result()
    finally:
        threading.stack_size(usual)
