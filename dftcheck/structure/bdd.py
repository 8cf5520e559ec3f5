"""The reduced ordered binary decision diagram, or BDD, of a module (Bryant 1986; Rauzy 1993)."""

from __future__ import annotations

import os
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain
from typing import TYPE_CHECKING, TypeVar

from dftcheck.model.graphs import is_cyclic, strong_components
from dftcheck.model.logic import Value, present_output, truth_columns
from dftcheck.runtime.budget import check_time
from dftcheck.runtime.errors import InternalFault, NoAnswer
from dftcheck.structure.modules import Module
from dftcheck.structure.variable_order import variable_orders

if TYPE_CHECKING:
    from oxidd.bdd import BDDFunction, BDDManager

# By default each manager reserves a gigabyte for an idle worker's stack, and aborts where `ulimit -v` forbids that.
os.environ.setdefault("OXIDD_STACK_SIZE", str(16 << 20))

# Up to here a truth table is done before oxidd has been imported.
_MOST_TABLE_VARIABLES = 16
# Every order is tried with room for few nodes before any is tried with more.
_CAPACITIES = (1 << 18, 1 << 21, 1 << 24)
_LEAST_ROOM_PER_INPUT = 16
_MOST_NODES = 5_000_000
_MOST_LEVELS_ON_ORDINARY_STACK = 1000
_STACK_BYTES_PER_LEVEL = 2048

_Result = TypeVar("_Result")
_Function = TypeVar("_Function", bound=Hashable)


@dataclass(frozen=True, eq=False, slots=True)
class Diagram:
    """Nodes 0 and 1 are the terminals "works" and "has failed". Every node comes after its children."""

    variables: Sequence[str]
    # The level of each node, which is its variable's place in `variables`; then its children for "works" and "failed".
    nodes: Sequence[tuple[int, int, int]]
    root: int


def diagram_of(module: Module) -> Diagram:
    """The variables of each block that is not loose are on adjacent levels, in the block's order."""
    variables = list(chain.from_iterable(module.blocks))
    if len(variables) <= _MOST_TABLE_VARIABLES:
        return _from_truth_table(module, variables)
    if len(variables) <= _MOST_LEVELS_ON_ORDINARY_STACK:
        return _with_best_order(module)
    return on_deep_stack(lambda: _with_best_order(module), len(variables))


def _evaluate(
    module: Module, values: dict[str, Value], true: Value, level: Callable[[Value], int], has_room: Callable[[], bool]
) -> Value | None:
    """`values` holds those of the variables, and gains each gate's in turn for as long as there is room."""

    def inputs_of(name: str) -> Sequence[str]:
        return module.gates[name].inputs if name in module.gates else ()

    for stratum in strong_components([module.name], inputs_of):
        unsettled = stratum[0] in module.gates
        is_loop = is_cyclic(stratum, inputs_of)
        if is_loop and any(module.gates[name].kind.is_negating for name in stratum):
            raise InternalFault(f'the loop through "{stratum[0]}" negates, so it has no least fixed point')
        while unsettled:
            before = [values.setdefault(name, true ^ true) for name in stratum]
            for name in stratum:
                check_time()
                gate = module.gates[name]
                inputs = [values[child] for child in gate.inputs]
                values[name] = present_output(gate, sorted(inputs, key=level) if gate.kind.is_static else inputs, true)
                if not has_room():
                    return None
            unsettled = is_loop and before != [values[name] for name in stratum]
    return values[module.name]


def numbered(
    variables: Sequence[str],
    root: _Function,
    terminals: tuple[_Function, _Function],
    split: Callable[[_Function], tuple[int, _Function, _Function]],
) -> Diagram:
    """A diagram as plain data, given how to split a node into its level and its two children."""
    numbers = {terminals[0]: 0, terminals[1]: 1}
    nodes = [(len(variables), 0, 0), (len(variables), 1, 1)]
    path = [] if root in numbers else [(root, *split(root))]
    while path:
        function, level, low, high = path[-1]
        if (low_number := numbers.get(low)) is None:
            path.append((low, *split(low)))
        elif (high_number := numbers.get(high)) is None:
            path.append((high, *split(high)))
        else:
            numbers[function] = len(nodes)
            nodes.append((level, low_number, high_number))
            path.pop()
            if not len(nodes) % 4096:
                check_time()
    return Diagram(variables, nodes, numbers[root])


def _from_truth_table(module: Module, variables: Sequence[str]) -> Diagram:
    """A function is an integer with a bit for each row of its table. The first variable splits the table in halves."""
    count = len(variables)
    columns = truth_columns(variables[::-1])

    def reduced(level: int, table: int) -> tuple[int, int]:
        while level < count and table >> (half := 1 << count - level - 1) == table & (1 << half) - 1:
            level, table = level + 1, table >> half
        return level, table

    def halves(function: tuple[int, int]) -> tuple[int, tuple[int, int], tuple[int, int]]:
        level, table = function
        half = 1 << count - level - 1
        return level, reduced(level + 1, table & (1 << half) - 1), reduced(level + 1, table >> half)

    whole = _evaluate(module, columns, (1 << (1 << count)) - 1, bool, lambda: True) or 0
    return numbered(variables, reduced(0, whole), ((count, 0), (count, 1)), halves)


def _with_best_order(module: Module) -> Diagram:
    inputs = sum(len(gate.inputs) for gate in module.gates.values())
    capacities = [size for size in _CAPACITIES if size >= _LEAST_ROOM_PER_INPUT * inputs] or _CAPACITIES[-1:]
    orders: Iterable[list[str]] = variable_orders(module)
    for capacity in capacities:
        tried: list[tuple[int, list[str]]] = []
        best, fewest = None, _MOST_NODES
        for order in orders:
            function, progress = _build(module, order, capacity)
            tried.append((progress, order))
            if function is not None and (count := function.node_count()) < fewest:
                best, fewest = (order, function), count
            # Reading a large diagram out costs more than trying another order.
            if fewest < capacity // 8:
                break
        if best:
            order, function = best
            return read_out(order, function)
        # The order that got furthest is the first to be given more room.
        orders = [order for _, order in sorted(tried, key=lambda attempt: -attempt[0])]
    raise NoAnswer(
        f'the static logic under "{module.name}" is too large for a decision diagram; '
        "analyse its parts on their own, or let fewer gates share events"
    )


def new_manager(count: int) -> tuple[BDDManager, list[BDDFunction]]:
    """With so many variables, in the order of their levels."""
    from oxidd.bdd import BDDManager

    manager = BDDManager(_CAPACITIES[-1], 1 << 18, 1)
    return manager, list(map(manager.var, manager.add_vars(count)))


@contextmanager
def with_room(otherwise: str) -> Iterator[None]:
    from oxidd.util import DDMemoryError

    try:
        yield
    except DDMemoryError:
        raise NoAnswer(otherwise) from None


def read_out(variables: Sequence[str], function: BDDFunction) -> Diagram:
    return numbered(variables, function, (function.manager.false(), function.manager.true()), split)


def split(function: BDDFunction) -> tuple[int, BDDFunction, BDDFunction]:
    high, low = function.cofactors()  # type: ignore[misc]
    return function.node_level(), low, high  # type: ignore[return-value]


def _build(module: Module, order: Sequence[str], capacity: int) -> tuple[BDDFunction | None, int]:
    """The diagram if there is room for it, and a measure of how far the attempt got."""
    from oxidd.bdd import BDDManager
    from oxidd.util import DDMemoryError

    manager = BDDManager(capacity, min(capacity // 4, 1 << 20), 1)
    values = dict(zip(order, map(manager.var, manager.add_vars(len(order))), strict=True))

    def has_room() -> bool:
        # Near its capacity the manager collects garbage in the background, and the result would depend on timing.
        return manager.approx_num_inner_nodes() < 0.9 * capacity and not manager.gc_count()

    try:
        return _evaluate(module, values, manager.true(), lambda f: f.node_level() or 0, has_room), len(values)
    except DDMemoryError:
        return None, len(values)


def on_deep_stack(build: Callable[[], _Result], levels: int) -> _Result:
    """oxidd recurses once a level, on the stack of the thread that calls it."""
    import threading
    from concurrent.futures import ThreadPoolExecutor
    from contextvars import copy_context

    usual = threading.stack_size((8 + (levels * _STACK_BYTES_PER_LEVEL >> 20)) << 20)
    try:
        with ThreadPoolExecutor(1) as pool:
            return pool.submit(copy_context().run, build).result()
    finally:
        threading.stack_size(usual)
