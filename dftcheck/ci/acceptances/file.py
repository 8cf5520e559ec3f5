"""An acceptance, and the file that stores it. Each has a file of its own, so two branches never conflict over them.

Version 1 of the file says which change was accepted, and why. Version 2 adds who accepted it and when, the edits and
figures that they saw, and the digests of `written.py`.
"""

import hashlib
import json
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from datetime import datetime
from pathlib import PurePosixPath
from typing import Any

from dftcheck.ci.keys import is_words
from dftcheck.ci.repository.snapshots import Version
from dftcheck.runtime.errors import InputError, Place

FOLDER = ".dftcheck/accepted"
VERSION = 2


@dataclass(frozen=True)
class RecordedEdit:
    """One edit of a model, as an acceptance stores it and the log shows it."""

    element: str
    kind: str
    summary: str
    line: int | None
    harmless: bool


@dataclass(frozen=True)
class RecordedFigure:
    """The measure of one top before and after a change, as an acceptance stores it and the log shows it."""

    top: str  # by its name after the change
    measure: str
    time: float | None  # None where the measure does not depend on time
    before: float | None  # None for a model that is new
    after: float
    setting: str = ""  # the house events that are set otherwise for this figure, such as "Fire=true"
    unit: str = ""  # for a frequency, the unit of time that it is given per

    @property
    def rise(self) -> float | None:
        """The change relative to the value before: 0.1 is ten percent more. From zero it is infinite."""
        if self.before is None:
            return None
        if self.before == 0:
            return math.inf if self.after else 0.0
        return self.after / self.before - 1


@dataclass(frozen=True)
class Acceptance:
    """The record that one change of one model is intended. Its fields are the keys of the stored file."""

    path: str
    reason: str
    base: str  # the commit that it was accepted against
    before: str
    after: str | None  # None for a removal
    # What the two fingerprints cannot tell of an Open-PSA model, before and after. The first release did not store it.
    units: tuple[str, str] | None = None
    # What they cannot tell of probabilities near 1, before and after. It is stored only where there is something.
    complements: tuple[str, str] | None = None
    # The rest came with version 2. First the digests of the model as it is written, before and after.
    written: tuple[str, str] | None = None
    by: str | None = None  # as "Name <address>"; None where git knows no author
    date: datetime | None = None
    edits: tuple[RecordedEdit, ...] = ()  # the worst first
    figures: tuple[RecordedFigure, ...] = ()
    # From the version that `max-drift` was counted from, where that is not the base.
    drift: tuple[RecordedFigure, ...] = ()
    notes: tuple[str, ...] = ()  # what is missing from the edits and the figures, and why

    @property
    def file(self) -> str:
        """The path at which a new acceptance is stored. It depends on the change, and not on the reason."""
        further = [*filter(None, self.units or ()), *(self.complements or ()), *(self.written or ())]
        identity = json.dumps([self.path, self.base, self.before, self.after, *further])
        stem = re.sub("[^A-Za-z0-9_]+", "-", PurePosixPath(self.path).stem).strip("-")[:40] or "model"
        return f"{FOLDER}/{stem}-{hashlib.sha256(identity.encode()).hexdigest()[:12]}.json"


def is_acceptance_path(path: str) -> bool:
    return path.startswith(f"{FOLDER}/") and path.endswith(".json")


def _is_text(value: object) -> bool:
    return isinstance(value, str)


def _is_fingerprint(value: object) -> bool:
    return isinstance(value, str) and re.fullmatch("sha256:[0-9a-f]{64}", value) is not None


def _is_two_texts(value: object) -> bool:
    return isinstance(value, list) and len(value) == 2 and all(map(_is_text, value))


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and 0 <= value < 1e300


def _is_date(value: Any) -> bool:
    try:
        return datetime.fromisoformat(value).tzinfo is not None
    except (TypeError, ValueError):
        return False


_Test = Callable[[Any], bool]


def _or_null(test: _Test) -> _Test:
    return lambda value: value is None or test(value)


def _list_of(test: _Test) -> _Test:
    return lambda value: isinstance(value, list) and all(map(test, value))


def _object_of(**tests: _Test) -> _Test:
    """A test for a JSON object that has exactly these keys, each with a value that passes its test."""
    return lambda value: (
        isinstance(value, dict) and value.keys() == tests.keys() and all(tests[key](value[key]) for key in tests)
    )


_IS_EDIT = _object_of(
    element=_is_text,
    kind=_is_text,
    summary=_is_text,
    line=_or_null(lambda value: type(value) is int),
    harmless=lambda value: isinstance(value, bool),
)
_IS_FIGURE = _object_of(
    top=_is_text,
    measure=is_words,
    time=_or_null(_is_number),
    before=_or_null(_is_number),
    after=_is_number,
    setting=_is_text,
    unit=_is_text,
)
# For each key, the test of its value and the complaint if that fails.
_FIRST_KEYS: Mapping[str, tuple[_Test, str]] = {
    "path": (is_words, "holds no text"),
    "reason": (is_words, "holds no text"),
    "base": (is_words, "holds no text"),
    "before": (_is_fingerprint, "is not a fingerprint"),
    "after": (_or_null(_is_fingerprint), "is not a fingerprint"),
    "units": (_is_two_texts, "is not a list of two texts"),
    "complements": (_is_two_texts, "is not a list of two texts"),
}
_KEYS_BY_VERSION: Mapping[int, Mapping[str, tuple[_Test, str]]] = {
    1: _FIRST_KEYS,
    2: {
        **_FIRST_KEYS,
        "written": (_is_two_texts, "is not a list of two texts"),
        "by": (_or_null(is_words), "holds no text"),
        "date": (_is_date, "is not a date and time with a time zone"),
        "edits": (_list_of(_IS_EDIT), "is not a list of edits"),
        "figures": (_list_of(_IS_FIGURE), "is not a list of figures"),
        "drift": (_list_of(_IS_FIGURE), "is not a list of figures"),
        "notes": (_list_of(_is_text), "is not a list of texts"),
    },
}
# The keys that are stored only where they have something to say.
_OPTIONAL_KEYS = {"units", "complements", "drift", "notes"}
# The keys that people read come first in the file.
_ORDER = ("path", "reason", "by", "date", "edits", "figures", "drift", "notes", "base", "before", "after")


def read_acceptance(version: Version) -> Acceptance:
    """The acceptance in a file. Raises `InputError` if it is malformed, or is of a later version."""
    source = version.source()
    again = "restore the file, or delete it and run dftcheck accept again"
    try:
        document = json.loads(source.text)
    except (ValueError, RecursionError) as error:
        place = Place(source, getattr(error, "pos", None))
        raise InputError.at(place, "this acceptance is not valid JSON", again) from None
    stored = document.pop("version", None) if isinstance(document, dict) else None
    if type(stored) is int and stored > VERSION:
        message = f"this acceptance has version {stored}, and this dftcheck reads up to version {VERSION}"
        raise InputError.at(Place(source), message, "upgrade dftcheck")
    keys = _KEYS_BY_VERSION.get(stored) if type(stored) is int else None
    if fault := _malformation(document, keys) if keys else "it has no valid version":
        raise InputError.at(Place(source), f"this acceptance is malformed: {fault}", again)
    values: dict[str, Any] = {key: tuple(item) if isinstance(item, list) else item for key, item in document.items()}
    values["date"] = datetime.fromisoformat(document["date"]) if "date" in document else None
    values["edits"] = tuple(RecordedEdit(**edit) for edit in document.get("edits", ()))
    for key in ("figures", "drift"):
        values[key] = tuple(RecordedFigure(**figure) for figure in document.get(key, ()))
    return Acceptance(**values)


def _malformation(document: Mapping[str, Any], keys: Mapping[str, tuple[_Test, str]]) -> str:
    """What is wrong with the keys or values of a stored acceptance, in words. It is empty if nothing is."""
    if unknown := sorted(document.keys() - keys.keys()):
        return f'the key "{unknown[0]}" is unknown'
    if missing := sorted(keys.keys() - _OPTIONAL_KEYS - document.keys()):
        return f'the key "{missing[0]}" is missing'
    for key, value in document.items():
        is_valid, complaint = keys[key]
        if not is_valid(value):
            return f'"{key}" {complaint}'
    return ""


def stored_bytes(acceptance: Acceptance) -> bytes:
    """The content of the file that stores a new acceptance, in the latest version."""
    assert acceptance.date and acceptance.written
    values = asdict(acceptance) | {"date": acceptance.date.isoformat()}
    document = {key: values[key] for key in (*_ORDER, *values) if values[key] or key not in _OPTIONAL_KEYS}
    text = json.dumps({"version": VERSION, **document}, indent=2, ensure_ascii=False, allow_nan=False) + "\n"
    return text.encode(errors="backslashreplace")  # a file name that is not UTF-8 becomes JSON's own escapes
