"""The figures of a model as the user wrote them, and the log in which a reader notes them.

    "Pump" lambda=2*x dorm=0.5;   param x;   with --set x=1e-4

has three figures: 2 and 0.5, which belong to the event Pump, and 1e-4, which belongs to the parameter x.
"""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from dftcheck.formats.numbers.arithmetic import exact
from dftcheck.runtime.errors import Place

_LONGEST_ROLE = 200


class FigureKey(NamedTuple):
    """The identity of a figure. It holds no line and no value, so it is the same in two versions of a model."""

    kind: str  # of the owner: "event", "parameter", "house event", "common-cause group", "inspection", …
    owner: str  # the name of the definition in which the figure is written
    role: str  # which figure of that definition it is: "lambda", "factor 2", "exponential rate > mul operand 1"

    def inside(self, step: str) -> "FigureKey":
        """The key of a part of this figure, such as an operand. A very long path is cut down to a digest."""
        path = self.role
        if len(path) > _LONGEST_ROLE:
            path = f"…{hashlib.sha256(path.encode()).hexdigest()[:16]}"
        return FigureKey(self.kind, self.owner, f"{path} > {step}" if path else step)


@dataclass(frozen=True, slots=True)
class Figure:
    """One number that the user wrote, or gave to a parameter. True is 1, and false is 0."""

    key: FigureKey
    value: Decimal  # in the unit in which it is written; but in hours, or per hour, if it has `written`
    place: Place  # of the number; for a value that was given from outside, of the declaration
    label: str  # of its owner
    # The elements that are worked out from it, through any chain of parameters. Some may not change when it does.
    elements: tuple[str, ...]
    # Where the user has it from, as the column `source` of a table says.
    source: str = ""
    # Where the number ends in a unit, the two as they are written: "500FIT". Another unit is then just another value.
    written: str = ""


class Unapplied(NamedTuple):
    """Content of a file that the model does not show, although the tool that wrote the file acts on it."""

    owner: str  # the event, top or event tree that it is about; empty if it is about the whole file
    subject: str  # what it is, such as "recovery rules"
    text: str
    place: Place
    # Whether that tool works out from it something that the model does show, as it does a probability from a rate.
    is_input: bool = False


class FigureLog:
    """Notes each figure that a reader meets, and tells the reader which value to use for it.

    It also notes what the reader passes over, so that the gate can see an edit of that.

    `changes` has the values that replace written ones. One that is no finite number raises `BadFigure`.
    """

    def __init__(self, changes: Mapping[FigureKey, Decimal | float]) -> None:
        self._changes = {key: exact(str(value)) for key, value in changes.items()}
        self._figures: dict[FigureKey, tuple[Decimal, Place, str, str, str]] = {}
        self._elements: dict[FigureKey, dict[str, None]] = {}
        self.unapplied: list[Unapplied] = []
        # Where a file holds a database of events, all their names. The model has only those that something reads.
        self.listed_events: set[str] = set()
        # The written value and the place of each parameter and house event that is given another value from outside.
        self.overridden: dict[str, tuple[str, Place]] = {}

    @property
    def changes_figures(self) -> bool:
        """Whether any figure is to have another value than the text gives it."""
        return bool(self._changes)

    def note(
        self, key: FigureKey, text: str, place: Place, label: str = "", source: str = "", written: str = ""
    ) -> str:
        """Note a number as it is written. Returns the text to read in its place: the same, unless it is changed."""
        if key in self._changes:
            text, written = str(self._changes[key]), ""
        self._figures.setdefault(key, (exact(text), place, label, source, written))
        return text

    def derive(self, element: str, keys: Iterable[FigureKey]) -> None:
        """Note that an element is worked out from these figures."""
        for key in keys:
            self._elements.setdefault(key, {})[element] = None

    def figures(self) -> dict[FigureKey, Figure]:
        """All the figures that were noted, by their keys."""
        return {
            key: Figure(key, value, place, label, tuple(self._elements.get(key, ())), source, written)
            for key, (value, place, label, source, written) in self._figures.items()
        }


def parameter_key(name: str) -> FigureKey:
    """The key of the value of a parameter."""
    return FigureKey("parameter", name, "value")
