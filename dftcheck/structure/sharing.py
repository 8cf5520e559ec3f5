"""Diagrams that are built once for all modules of one shape, such as a fault tree in many sequences of a plant."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from dftcheck.structure.diagrams import Diagram, TooLarge
from dftcheck.structure.modules import Module

# No more diagrams are kept once they have so many nodes together.
_MOST_NODES = 5_000_000


class _Store:
    """The diagrams built so far, by the shape of their module, and their total number of nodes."""

    def __init__(self) -> None:
        # Each diagram comes with the variables of the module that it was built for. None means "too large".
        self.diagrams: dict[Hashable, tuple[Diagram, list[str]] | None] = {}
        self.nodes = 0


_store: ContextVar[_Store | None] = ContextVar("diagrams", default=None)


@contextmanager
def shared_diagrams() -> Iterator[None]:
    """Within this context, modules of the same shape share one diagram."""
    token = _store.set(_Store())
    try:
        yield
    finally:
        _store.reset(token)


def built_once(module: Module, build: Callable[[Module], Diagram]) -> Diagram:
    """Return the module's diagram: a stored one of the same shape with its variables renamed, or else `build(module)`.

    Outside `shared_diagrams`, nothing is stored.
    """
    if (store := _store.get()) is None:
        return build(module)
    variables = [name for block in module.blocks for name in block]
    if (shape := _shape(module, variables)) not in store.diagrams:
        try:
            diagram = build(module)
        except TooLarge:
            store.diagrams[shape] = None
            raise
        if store.nodes < _MOST_NODES:
            store.diagrams[shape], store.nodes = (diagram, variables), store.nodes + len(diagram.nodes)
        return diagram
    if (known := store.diagrams[shape]) is None:
        raise TooLarge(module.name)
    diagram, renamed = known[0], dict(zip(known[1], variables, strict=True))
    return Diagram([renamed[name] for name in diagram.variables], diagram.nodes, diagram.root)


def _shape(module: Module, variables: list[str]) -> Hashable:
    """A key that is equal for modules that differ only in their names."""
    numbers = {name: number for number, name in enumerate([*variables, *module.gates])}
    gates = ((g.kind, g.votes, g.most, *map(numbers.__getitem__, g.inputs)) for g in module.gates.values())
    blocks = ((len(block), block[0] in module.loose) for block in module.blocks)
    return numbers[module.name], tuple(gates), tuple(blocks)
