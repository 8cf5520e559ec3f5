"""How a model is to be read, apart from the values of its parameters."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass

from dftcheck.formats.numbers.figure_log import FigureLog
from dftcheck.runtime.errors import InputError, Place, Source, nearest_name_hint

# From a file and a relative path that it includes, to that other file. One file always has the same `Source.path`.
Resolver = Callable[[Source, str], Source]
MOST_INCLUDES = 10_000


@dataclass(frozen=True)
class Reading:
    """The choices and the further input that a reader gets beside the main file."""

    # The gate, event, sequence or `let` to take as the top.
    top: str | None = None
    # The files that the user has added to the model.
    further: tuple[Source, ...] = ()
    # Gives the files that the model itself names. Without it, no file can be included.
    include: Resolver | None = None
    converts_units: bool = True
    # Where there is a log, the reader notes each figure in it, and uses the value that the log returns.
    figures: FigureLog | None = None
    # Whether a parameter in a unit of rate that stands for a probability is an initiator. Only fingerprints say no.
    takes_rates_for_frequencies: bool = True


def check_relative(href: str, place: Place) -> None:
    """Raise `InputError` unless the path that is included at this place is a relative one."""
    if re.match(r"[/\\]|[A-Za-z][\w+.-]*:", href) or re.search(r"[\0\n\r]", href):
        hint = "only local files beside the model are included"
        raise InputError.at(place, f'"{href[:80]}" is not a relative path', hint)


def read_included(href: str, place: Place, resolve: Resolver | None) -> Source:
    """The file that is included at this place. If it cannot be had, the error is reported at that place."""
    if resolve is None:
        raise InputError.at(place, f'"{href}" cannot be included here', "load the model from its file")
    try:
        return resolve(place.source, href)
    except InputError as error:
        problem = error.problems[0]
        if problem.place and problem.place.offset is not None:
            raise
        raise InputError.at(place, f'"{href}" cannot be included: {problem.message}', problem.hint) from None


def check_top(top: str, names: Collection[str], source: Source) -> None:
    """Raise `InputError` unless the top that the user chose is among the `names` of the model."""
    if top not in names:
        hint = nearest_name_hint(top, names) or "give the name of a gate or a sequence"
        raise InputError.at(Place(source), f'there is no "{top}" to take as the top', hint)
