"""What can go wrong, and where in the input."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cached_property


@dataclass(frozen=True)
class Source:
    """The decoded text of one input, with every line end as a line feed."""

    path: str
    text: str = field(default="", repr=False)

    @cached_property
    def line_starts(self) -> list[int]:
        return [0, *(match.end() for match in re.finditer("\n", self.text))]


@dataclass(frozen=True, slots=True)
class Place:
    """A character of a source, or the source as a whole when there is no offset."""

    source: Source
    offset: int | None = None

    def __reduce__(self) -> tuple[type[Place], tuple[Source, int | None]]:
        """Pickle a place by its two values. A model has thousands, and the general way is several times as slow."""
        return Place, (self.source, self.offset)

    @property
    def line(self) -> int:
        return bisect_right(self.source.line_starts, self.offset or 0)

    @property
    def column(self) -> int:
        return (self.offset or 0) - self.source.line_starts[self.line - 1] + 1

    @property
    def line_text(self) -> str:
        start = self.source.line_starts[self.line - 1]
        end = self.source.text.find("\n", start)
        return self.source.text[start : end if end >= 0 else None]

    def __str__(self) -> str:
        return self.source.path if self.offset is None else f"{self.source.path}:{self.line}:{self.column}"


@dataclass(frozen=True, slots=True)
class Diagnostic:
    """An error, or a warning when it has a stable `rule` id."""

    message: str
    place: Place | None = None
    hint: str = ""
    rule: str = ""

    def __str__(self) -> str:
        text = f"warning: {self.message} [{self.rule}]" if self.rule else self.message
        return f"{self.place}: {text}" if self.place else text


def in_file_order(diagnostics: Iterable[Diagnostic]) -> tuple[Diagnostic, ...]:
    return tuple(sorted(diagnostics, key=lambda diagnostic: (diagnostic.place and diagnostic.place.offset) or 0))


class DftcheckError(Exception):
    """The base of every error that dftcheck raises on purpose."""


class InputError(DftcheckError):
    """Bad input or usage. It holds every problem that was found."""

    def __init__(self, *problems: Diagnostic) -> None:
        super().__init__(*problems)
        self.problems = problems

    @classmethod
    def at(cls, place: Place | None, message: str, hint: str = "") -> InputError:
        return cls(Diagnostic(message, place, hint))

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class NoAnswer(DftcheckError):
    """A limit was reached before there was an answer. The message says what to do."""


class OutOfTime(NoAnswer):
    """The time limit has passed."""


class OutOfEffort(NoAnswer):
    """A search has used up its budget."""


class InternalFault(NoAnswer):
    """Two engines disagree, so neither answer can be trusted."""


def nearest_name_hint(name: str, known: Iterable[str]) -> str:
    """Suggest the known name that `name` is most likely a slip for, or return an empty string."""

    by_folded = {candidate.casefold(): candidate for candidate in known}
    matches = get_close_matches(name.casefold()[:200], by_folded, n=1)
    return f'did you mean "{by_folded[matches[0]]}"?' if matches else ""
