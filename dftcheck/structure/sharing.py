"""Diagrams that are built once for all modules of one shape, such as a fault tree in many sequences of a plant."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeVar

from dftcheck.structure.diagrams import Diagram, TooLarge
from dftcheck.structure.modules import Module

if TYPE_CHECKING:
    from dftcheck.structure.elimination.cases import Cases
    from dftcheck.structure.elimination.joins import Elimination

_Solution = TypeVar("_Solution", bound="Diagram | Elimination | Cases")

# A plan of elimination takes about as much memory for each gate as so many nodes of a diagram do.
_NODES_PER_PLANNED_GATE = 200
# No more diagrams are kept once they have so many nodes together.
_MOST_NODES = 5_000_000


class _Store:
    """The diagrams built so far, by the shape of their module, and their total number of nodes."""

    def __init__(self) -> None:
        # Each diagram comes with the variables of the module that it was built for. None means "too large".
        self.diagrams: dict[Hashable, tuple[Any, list[str]] | None] = {}
        self.nodes = 0


_store: ContextVar[_Store | None] = ContextVar("diagrams", default=None)


@contextmanager
def shared_diagrams() -> Iterator[None]:
    """Within this context, modules of the same shape share one diagram."""
    token = _store.set(_store.get() or _Store())
    try:
        yield
    finally:
        _store.reset(token)


def built_once(module: Module, build: Callable[[Module], _Solution]) -> _Solution:
    """Return the module's diagram: a stored one of the same shape with its variables renamed, or else `build(module)`.

    A plan of elimination is shared in the same way. Outside `shared_diagrams`, nothing is stored.
    """
    if (store := _store.get()) is None:
        return build(module)
    variables = [name for block in module.blocks for name in block]
    if (shape := (build, _shape(module, variables))) not in store.diagrams:
        try:
            diagram = build(module)
        except TooLarge:
            store.diagrams[shape] = None
            raise
        if store.nodes < _MOST_NODES:
            store.diagrams[shape] = diagram, variables
            store.nodes += (
                len(diagram.nodes) if isinstance(diagram, Diagram) else _NODES_PER_PLANNED_GATE * len(module.gates)
            )
        return diagram
    if (known := store.diagrams[shape]) is None:
        raise TooLarge(module.name)
    renamed = dict(zip(known[1], variables, strict=True))
    found: _Solution = replace(known[0], variables=[renamed[name] for name in known[0].variables])
    return found


def _shape(module: Module, variables: list[str]) -> Hashable:
    """A key that is equal for modules that differ only in their names."""
    numbers = {name: number for number, name in enumerate([*variables, *module.gates])}
    gates = ((g.kind, g.votes, g.most, *map(numbers.__getitem__, g.inputs)) for g in module.gates.values())
    blocks = ((len(block), block[0] in module.loose) for block in module.blocks)
    return numbers[module.name], module.is_joint, tuple(gates), tuple(blocks)
