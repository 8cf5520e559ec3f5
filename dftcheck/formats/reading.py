"""How a model is to be read, apart from the values of its parameters."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

from dftcheck.runtime.errors import InputError, Place, Source, nearest_name_hint

# From a file and a relative path that it includes, to that other file. One file always has the same `Source.path`.
Resolver = Callable[[Source, str], Source]


@dataclass(frozen=True)
class Reading:
    # The gate, event, sequence or `let` to take as the top.
    top: str | None = None
    # The other files of an Open-PSA model.
    further: tuple[Source, ...] = ()
    # Without it, no file can be included.
    include: Resolver | None = None
    converts_units: bool = True


def check_top(top: str, names: Collection[str], source: Source) -> None:
    if top not in names:
        hint = nearest_name_hint(top, names) or "give the name of a gate or a sequence"
        raise InputError.at(Place(source), f'there is no "{top}" to take as the top', hint)
