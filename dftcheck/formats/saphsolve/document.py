"""The JSON of a SAPHSOLVE file, and where its records stand in the text.

A plant is tens of megabytes, so the text goes through Python's own JSON parser, which tells no positions. Each kind of
record has a key of its own, and the records stand in the text in the order of their list. One search for that key
therefore finds them all.
"""

import json
import re
from collections import Counter
from collections.abc import Iterator
from itertools import repeat
from typing import Any, NamedTuple

from dftcheck.formats.aliases import checked_name
from dftcheck.runtime.errors import InputError, Place, Source

_LARGEST_NUMBER = 2**32


class Record(NamedTuple):
    """A JSON object of the file, with its place and what messages call it."""

    fields: dict[str, Any]
    place: Place
    kind: str

    def error(self, message: str, hint: str = "export the file from SAPHIRE again") -> InputError:
        return InputError.at(self.place, message, hint)

    def value(self, key: str) -> Any:
        """The value of a key that must be there."""
        if key not in self.fields:
            raise self.error(f'this {self.kind} has no "{key}"')
        return self.fields[key]

    def number(self, key: str) -> int:
        """A whole number. SAPHIRE writes some of them between quotes."""
        value = self.value(key)
        if isinstance(value, str) and re.fullmatch(r" *[0-9]{1,10} *", value):
            return int(value)
        if type(value) is not int or not 0 <= value < _LARGEST_NUMBER:
            raise self.error(f'the "{key}" of this {self.kind} is not a whole number from 0')
        return value

    def numbers(self, key: str) -> list[int]:
        """A list of whole numbers, which is empty if the key is missing."""
        values = self.fields.get(key)
        if values is None:
            return []
        if type(values) is not list or not set(map(type, values)) <= {int}:
            raise self.error(f'the "{key}" of this {self.kind} is not a list of whole numbers')
        return values

    def word(self, key: str) -> str:
        """A text without its padding, which is empty if the key is missing."""
        value = self.fields.get(key, "")
        if not isinstance(value, str):
            raise self.error(f'the "{key}" of this {self.kind} is not text')
        return value.strip()

    def name(self) -> str:
        self.value("name")
        return checked_name(self.word("name"), lambda: self.place)

    def part(self, key: str, kind: str) -> "Record":
        """The object under a key, at the place of this record."""
        if not isinstance(value := self.value(key), dict):
            raise self.error(f'the "{key}" of this {self.kind} is not an object')
        return Record(value, self.place, kind)

    def objects(self, key: str) -> list[dict[str, Any]]:
        """The objects in the list under a key. SAPHIRE writes an empty list as no key, as null or as `[{}]`."""
        values = self.fields.get(key)
        if values is None:
            return []
        if type(values) is not list or not set(map(type, values)) <= {dict}:
            raise self.error(f'the "{key}" of this {self.kind} is not a list of objects')
        return list(filter(None, values))


class _RepeatedKey(ValueError):
    """An object has one key twice, and Python's parser would silently keep the last."""


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        raise _RepeatedKey(Counter(key for key, _ in pairs).most_common(1)[0][0])
    return fields


def parse_document(source: Source) -> Record:
    """The object "saphiresolveinput". Fractions stay text, so that they keep their digits and are checked when used."""
    start = Place(source, 0)
    try:
        document = json.loads(source.text, object_pairs_hook=_object, parse_float=str, parse_constant=str)
    except json.JSONDecodeError as error:
        message = f"not valid JSON: {error.msg[0].lower()}{error.msg[1:]}"
        raise InputError.at(Place(source, error.pos), message, "is the file complete?") from None
    except _RepeatedKey as repeated:
        key = re.escape(json.dumps(str(repeated)))
        twice = re.search(rf"{key}\s*:[^{{}}]*?({key})\s*:", source.text)
        place = Place(source, twice.start(1)) if twice else start
        raise InputError.at(place, f'an object has the key "{repeated}" twice', "keep one") from None
    except (ValueError, RecursionError):
        raise InputError.at(start, "the JSON has a number that is too long, or is nested too deeply") from None
    if not isinstance(document, dict) or "saphiresolveinput" not in document:
        raise InputError.at(start, "this is JSON of another kind", 'SAPHSOLVE input has the key "saphiresolveinput"')
    return Record(document, start, "file").part("saphiresolveinput", "file")


def offsets_of(source: Source, section: str, key: str) -> Iterator[int]:
    """The offset of each `key` from the start of a section on. After the last, that of the section, without end."""
    start = max(source.text.find(f'"{section}"'), 0)
    yield from map(re.Match.start, re.compile(f'"{key}"').finditer(source.text, start))
    yield from repeat(start)
