"""The lines and words of a text, each with its place, for the formats that are read line by line."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from dftcheck.runtime.budget import check_time
from dftcheck.runtime.errors import InputError, Place, Source

# Files that were joined on Windows have a byte-order mark at the start of each part.
_PADDING = " \t\ufeff\xa0"


class Word(NamedTuple):
    """A piece of a text, such as a line, a name or a field."""

    text: str
    source: Source
    offset: int

    @property
    def place(self) -> Place:
        return Place(self.source, self.offset)

    def error(self, message: str, hint: str = "") -> InputError:
        return InputError.at(self.place, message, hint)

    def words(self) -> list["Word"]:
        """The parts of this text that spaces separate."""
        return [Word(m[0], self.source, self.offset + m.start()) for m in re.finditer(r"[^\s\ufeff]+", self.text)]

    def fields(self) -> list["Word"]:
        """The parts of this text that commas separate, without their padding. Some may be empty."""
        found, offset = [], self.offset
        for field in self.text.split(","):
            text = field.strip(_PADDING)
            found.append(Word(text, self.source, offset + field.find(text)))
            offset += len(field) + 1
        return found

    def after(self, count: int) -> "Word":
        """This text without its first characters."""
        return Word(self.text[count:], self.source, self.offset + count)


def lines_of(source: Source) -> Iterator[Word]:
    """The lines of a text that are not blank, without their padding."""
    offset = 0
    for line in source.text.split("\n"):
        check_time()
        if (text := line.strip(_PADDING)) and not text.isspace():
            yield Word(text, source, offset + line.find(text))
        offset += len(line) + 1
