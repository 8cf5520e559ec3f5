"""The reduced ordered binary decision diagram, or BDD, of a module (Bryant 1986; Rauzy 1993).

It is built with complement edges, which make a negation free, and read out without them.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import chain
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from dftcheck.model.graphs import is_cyclic, strong_components
from dftcheck.model.logic import Value, present_output, truth_columns
from dftcheck.runtime.budget import check_time
from dftcheck.runtime.errors import InternalFault
from dftcheck.structure.diagrams import Diagram, TooLarge, numbered, read_out
from dftcheck.structure.modules import Module
from dftcheck.structure.sharing import built_once
from dftcheck.structure.variable_order import Order, Wiring

if TYPE_CHECKING:
    from oxidd.bcdd import BCDDFunction

__all__ = ["Diagram", "TooLarge", "diagram_of", "likely_order", "on_deep_stack"]

# Up to here a truth table is done before oxidd has been imported.
_MOST_TABLE_VARIABLES = 16
_LEAST_ROOM_PER_INPUT = 16
_MOST_NODES = 1 << 24
_COSTLY = 1 << 20
_NEARLY_ALL = 0.75
# An order with a lower estimate is tried before numpy is imported to search for a better one.
_PROMISING = 14
# About the most by which a search lowers an estimate.
_WITHIN_REACH = 8
_MOST_INPUTS_SEARCHED = 20_000
# In rounds × inputs.
_MOST_SEARCH = 400_000
_MOST_LEVELS_ON_ORDINARY_STACK = 1000
_STACK_BYTES_PER_LEVEL = 2048

_Result = TypeVar("_Result")


class _Attempt(NamedTuple):
    order: Order
    capacity: int


def diagram_of(module: Module) -> Diagram:
    """The variables of each block that is not loose are on adjacent levels, in the block's order."""
    return built_once(module, _new_diagram)


def _new_diagram(module: Module) -> Diagram:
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
                if not has_room():
                    return None
                gate = module.gates[name]
                inputs = [values[child] for child in gate.inputs]
                values[name] = present_output(gate, sorted(inputs, key=level) if gate.kind.is_static else inputs, true)
            unsettled = is_loop and before != [values[name] for name in stratum]
    return values[module.name]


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
    wiring = Wiring(module)
    progress: dict[tuple[int, ...], int] = {}
    room: dict[tuple[int, ...], int] = {}
    least = min(1 << (_LEAST_ROOM_PER_INPUT * wiring.size).bit_length(), _MOST_NODES)
    for order, capacity in _attempts(wiring, progress):
        key, capacity = tuple(order), max(capacity, least)
        if capacity > room.get(key, 0):
            room[key] = capacity
            function, progress[key] = _build(module, names := wiring.names(order), capacity)
            if function is not None:
                return read_out(names, function)
    raise TooLarge(module.name)


def _attempts(wiring: Wiring, progress: Mapping[tuple[int, ...], int]) -> Iterator[_Attempt]:
    """Ever more effort goes into finding an order, and ever more room to it. `progress` tells how far each one got."""
    yield _Attempt(wiring.light_first(), 1 << 16)
    families = [wiring.depth_first_orders(), wiring.interleaving_orders()]
    ranked = sorted((wiring.estimate(o), number, o) for number, orders in enumerate(families) for o in orders)
    best = ranked[0][2]

    def furthest() -> list[Order]:
        return [list(order) for order in sorted(progress, key=lambda order: -progress[order])]

    if wiring.size > _MOST_INPUTS_SEARCHED:
        yield from (_Attempt(order, capacity) for capacity in (1 << 18, 1 << 21) for _, _, order in ranked)
        yield from (_Attempt(order, _MOST_NODES) for order in furthest()[:3])
        return
    if ranked[0][0] <= _PROMISING:
        yield _Attempt(best, 1 << 18)
    from dftcheck.structure.order_search import OrderSearch

    # The estimate is rough, so the best order as it is, and that of the other family, stay in the running.
    search, rounds = OrderSearch(wiring), _rounds(wiring)
    yield _Attempt(improved := search.improved(best, rounds), _COSTLY)
    yield from (_Attempt(order, 1 << 17) for _, _, order in ranked)
    estimate, _, other = next(entry for entry in ranked if entry[1] != ranked[0][1])
    if estimate <= ranked[0][0] + _WITHIN_REACH:
        yield _Attempt(search.improved(other, rounds), _COSTLY)
    yield _Attempt(best, _COSTLY)
    yield from (_Attempt(order, 1 << 23) for order in furthest()[:2])
    yield _Attempt(search.improved(improved, 4 * rounds), 1 << 22)
    # Twice the room buys only a few more gates.
    if max(progress.values()) - wiring.count >= _NEARLY_ALL * len(wiring.gates):
        yield _Attempt(furthest()[0], _MOST_NODES)


def likely_order(module: Module) -> list[str]:
    """The variables in a good order, found without building any diagram."""
    wiring = Wiring(module)
    order = min(wiring.depth_first_orders(), key=wiring.estimate)
    if wiring.size <= _MOST_INPUTS_SEARCHED:
        from dftcheck.structure.order_search import OrderSearch

        order = OrderSearch(wiring).improved(order, 4 * _rounds(wiring))
    return wiring.names(order)


def _rounds(wiring: Wiring) -> int:
    return min(wiring.count, _MOST_SEARCH // wiring.size)


def _build(module: Module, order: Sequence[str], capacity: int) -> tuple[BCDDFunction | None, int]:
    """The diagram if there is room for it, and a measure of how far the attempt got."""
    from dftcheck.structure.library import BCDDManager, DDMemoryError

    # Where an attempt is costly, a gate that has been begun may run over, as it is often the last.
    most = min(4 * capacity, _MOST_NODES) if capacity == _COSTLY else capacity
    manager = BCDDManager(most, min(most // 2, 1 << 22), 1)
    values = dict(zip(order, map(manager.var, manager.add_vars(len(order))), strict=True))

    def has_room(nodes: int = capacity) -> bool:
        # Near its capacity the manager collects garbage in the background, and the result would depend on timing.
        return manager.approx_num_inner_nodes() < 0.9 * nodes and not manager.gc_count()

    try:
        function = _evaluate(module, values, manager.true(), lambda f: f.node_level() or 0, has_room)
    except DDMemoryError:
        return None, len(values)
    return function if has_room(most) else None, len(values)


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
