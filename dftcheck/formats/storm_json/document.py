"""JSON values that can tell where they stand. The standard parser does the work; places are found on demand."""

from __future__ import annotations

import json
import re
from collections import Counter
from collections.abc import Iterator
from itertools import count
from typing import Any

from dftcheck.runtime.errors import InputError, Place, Source

_BETWEEN_VALUES = re.compile(r"[\s,:]*")
# The text around a syntax error, with a bar at its place, and the cause.
_SLIPS = (
    (r".*\|\s*\Z", "the file ends too early", "was it cut off?"),
    (r".*\|[“”„‘’]", "curly quotes", 'JSON needs straight ones: "name"'),
    (r".*\|'", "single quotes", 'JSON needs double ones: "name"'),
    (r".*\|(?://|/\*|#)", "a comment", "JSON has none; remove it"),
    (r".*[0-9],\|[0-9]", "a decimal comma", "write numbers with a point, as in 0.5"),
    (r".*(?:,\s*\||\|,\s*)[]}]", "a comma before a closing bracket", "remove it"),
    (r'.*(?:"\|"|""\|)', "a doubled quote", "remove one"),
    (r".*(?:\|[+-]?\.[0-9]|[0-9]\|\.)", "a number with no digit on one side of its point", "JSON needs 0.5 and 1.0"),
    (r"(?i).*\|-?(?:nan|inf)", "this is not a finite number", "write a number such as 0.5"),
    (r".*\|(?:<{7}|={7}|>{7})", "a merge conflict marker", "resolve the conflict"),
)


class _WithRepeatedKey(dict[str, Any]):
    """A JSON object that has a key twice. It is reported once its place is known."""

    repeated: str


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """The members of a JSON object as a dictionary, marked if a key is repeated."""
    members = dict(pairs)
    if len(members) == len(pairs):
        return members
    marked = _WithRepeatedKey(members)
    marked.repeated = Counter(key for key, _ in pairs).most_common(1)[0][0]
    return marked


# Numbers stay text: Storm writes them both ways, and a float would hide an underflow.
_DECODER = json.JSONDecoder(object_pairs_hook=_object, parse_float=str, parse_int=str, parse_constant=str)


def parse_json(source: Source) -> Json:
    """The JSON value that a text holds. Raises `InputError`, with the likely cause, if it is not valid."""
    value, end = _decode(source, start := len(source.text) - len(source.text.lstrip()))
    if rest := source.text[end:].lstrip():
        raise InputError.at(Place(source, len(source.text) - len(rest)), "text after the end of the JSON", "remove it")
    return Json(source, value, None, start)


def _skip(source: Source, offset: int) -> int:
    """The offset of the next key or value, from `offset` on."""
    match = _BETWEEN_VALUES.match(source.text, offset)
    return match.end() if match else offset


def _decode(source: Source, offset: int) -> tuple[Any, int]:
    """The JSON value that starts at `offset`, and the offset of its end."""
    try:
        return _DECODER.raw_decode(source.text, offset)
    except RecursionError:
        hint = "a model lists its nodes side by side, and refers to them by id"
        raise InputError.at(Place(source, offset), "the JSON is nested too deeply to be a model", hint) from None
    except json.JSONDecodeError as error:
        raise _syntax_error(Place(source, error.pos), error) from None


def _syntax_error(place: Place, error: json.JSONDecodeError) -> InputError:
    """The parser's error, reworded where the text around it shows a well-known slip."""
    before, after = error.doc[max(error.pos - 200, 0) : error.pos], error.doc[error.pos : error.pos + 200]
    around = f"{before.replace('|', ' ')}|{after.replace('|', ' ')}"
    for pattern, cause, hint in _SLIPS:
        if re.match(pattern, around, re.DOTALL):
            return InputError.at(place, f"not valid JSON: {cause}", hint)
    cause = re.sub(r"( starting)? at$", "", error.msg[0].lower() + error.msg[1:])
    hint = "is a comma, a quote or a bracket missing?" if before.strip() else "nothing may stand before the first {"
    return InputError.at(place, f"not valid JSON: {cause}", hint)


class Json:
    """A JSON value that can tell its place in the text.

    It knows its parent and its key or index there. The root has no parent, and its offset as its key.
    """

    __slots__ = ("_key", "_offsets", "_parent", "source", "value")

    def __init__(self, source: Source, value: Any, parent: Json | None, key: str | int) -> None:
        self.source, self.value, self._parent, self._key = source, value, parent, key
        self._offsets: dict[str | int, int] | None = None

    def __getitem__(self, key: str) -> Json:
        if key not in self.value:
            raise self.error(f'"{key}" is missing', "add it")
        return Json(self.source, self.value[key], self, key)

    @property
    def offset(self) -> int:
        if self._parent is None:
            return int(self._key)
        return self._parent.offset_of(self._key)

    def offset_of(self, key: str | int) -> int:
        """Where one member or item of this value starts. The first call finds them all."""
        if self._offsets is None:
            self._offsets = dict(self._scan())
        return self._offsets[key]

    @property
    def place(self) -> Place:
        return Place(self.source, self.offset)

    def error(self, message: str, hint: str = "") -> InputError:
        return InputError.at(self.place, message, hint)

    def members(self) -> dict[str, Any]:
        """The value as an object. Raises `InputError` if it is none, or repeats a key."""
        if not isinstance(self.value, dict):
            raise self._not_a("an object: {…}")
        if isinstance(self.value, _WithRepeatedKey):
            raise self[self.value.repeated].error(f'"{self.value.repeated}" is given twice', "keep one")
        return self.value

    def items(self) -> list[Json]:
        """The items of the value. Raises `InputError` if it is no list."""
        if not isinstance(self.value, list):
            raise self._not_a("a list: […]")
        return [Json(self.source, item, self, index) for index, item in enumerate(self.value)]

    def text(self) -> str:
        """The value of a string, or the text of a number. Raises `InputError` for anything else."""
        if not isinstance(self.value, str):
            raise self._not_a("a string or a number")
        return self.value

    def flag(self) -> bool:
        if not isinstance(self.value, bool):
            raise self._not_a("true or false, without quotes")
        return self.value

    def _not_a(self, kind: str) -> InputError:
        return self.error(f'"{self._key}" must be {kind}' if isinstance(self._key, str) else f"this must be {kind}")

    def _scan(self) -> Iterator[tuple[str | int, int]]:
        """The key or index of each member or item, with the offset at which its value starts."""
        offset = _skip(self.source, self.offset + 1)
        for index in count():
            if self.source.text[offset] in "]}":
                return
            key: str | int = index
            if isinstance(self.value, dict):
                key, end = _decode(self.source, offset)
                offset = _skip(self.source, end)
            yield key, offset
            offset = _skip(self.source, _decode(self.source, offset)[1])
