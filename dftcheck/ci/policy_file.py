"""The reader of `dftcheck.toml` and of `[tool.dftcheck]`."""

import posixpath
import re
import sys
import tomllib
from collections.abc import Callable, Iterable, Mapping
from enum import StrEnum
from typing import Any, NamedTuple

from dftcheck.ci.policy import Pair, Pattern, Policy, PolicyFile, Require, Rule
from dftcheck.ci.repository.snapshots import Version
from dftcheck.probability.results import Measure
from dftcheck.runtime.errors import Diagnostic, InputError, Place, Source, nearest_name_hint

VERSION = 1
OWN_FILE, _PYPROJECT = "dftcheck.toml", "pyproject.toml"


def _is_number(value: object, low: float = 0, high: float = sys.float_info.max) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and low <= value <= high


def _is_list(value: object, is_item: Callable[[Any], bool]) -> bool:
    return isinstance(value, list) and all(map(is_item, value))


def _is_texts(value: object) -> bool:
    return _is_list(value, lambda item: isinstance(item, str) and bool(item))


def _is_parameters(value: object) -> bool:
    return isinstance(value, dict) and all(_is_number(item, -sys.float_info.max) for item in value.values())


class _Key(NamedTuple):
    is_valid: Callable[[Any], bool]
    expected: str
    meaning: Callable[[Any], object] = lambda value: value


def _limit(is_valid: Callable[[Any], bool], expected: str) -> _Key:
    """`false` lifts a limit that a wider rule has set."""
    return _Key(lambda v: v is False or is_valid(v), f"{expected}, or false", lambda v: None if v is False else v)


def _one_of(choices: type[StrEnum]) -> _Key:
    *others, last = (f'"{choice}"' for choice in choices)
    return _Key(lambda value: value in tuple(choices), f"{', '.join(others)} or {last}", choices)


_SETTINGS = {
    "require": _one_of(Require),
    "match-events": _Key(lambda value: isinstance(value, bool), "true or false"),
    "mission-time": _Key(lambda value: _is_number(value) and value > 0, "a number above 0", float),
    "measure": _one_of(Measure),
    "max-rise": _limit(_is_number, "a fraction of at least 0, such as 0.05 for 5%"),
    "max-fall": _limit(lambda value: _is_number(value, 0, 1), "a fraction between 0 and 1, such as 0.5 for 50%"),
    "max-unreliability": _limit(lambda value: _is_number(value, 0, 1), "a probability between 0 and 1"),
    "min-cut-length": _limit(lambda value: type(value) is int and value >= 1, "a whole number of at least 1"),
    "parameters": _Key(_is_parameters, "a table of numbers", lambda table: {k: float(v) for k, v in table.items()}),
}
_RULE_KEYS = _SETTINGS | {
    "paths": _Key(lambda value: _is_texts(value) and bool(value), "a list of patterns"),
    "with": _Key(_is_texts, "a list of patterns"),
}
_FILE_KEYS = _SETTINGS | {
    "version": _Key(lambda value: type(value) is int and value == VERSION, str(VERSION)),
    "exclude": _Key(_is_texts, "a list of patterns"),
    "laws": _Key(_is_texts, "a list of patterns"),
    "pairs": _Key(
        lambda value: _is_list(value, lambda pair: _is_texts(pair) and len(pair) == len(set(pair)) == 2),
        'a list of two different paths each, such as [["full.dft", "reduced.dft"]]',
    ),
    "models": _Key(lambda value: _is_list(value, lambda rule: isinstance(rule, dict)), "written as [[models]] tables"),
}
_SLIPS = (
    (r"[0-9]\s*%", "write a fraction, such as 0.05 for 5%"),
    (r"=\s*(True|False|TRUE|FALSE|yes|no)\s*$", "write true or false"),
    (r"=\s*-?\.[0-9]", "a number needs a digit before its point"),
    (r"=\s*[0-9.]+\s*[a-df-z]", "write a plain number; a time is in the unit of the rates"),
    (r"=\s*\[?\s*[A-Za-z*/]", 'a text needs quotes, as in require = "redundancy"'),
    (r"^\s*[\w-]+\s*:", "write = between a key and its value"),
)


def is_misnamed_policy(path: str) -> bool:
    name = posixpath.basename(path)
    return name != OWN_FILE and re.fullmatch(r"(?i)\.?dftcheck\.toml(\.txt)?", name) is not None


def may_hold_policy(path: str) -> bool:
    return posixpath.basename(path) in (OWN_FILE, _PYPROJECT)


def read_policy(versions: Iterable[Version]) -> Policy:
    policy = Policy()
    for version in sorted(versions, key=lambda version: (version.path.count("/"), version.path)):
        file = None if policy.excludes(version.path) else _read_file(version)
        if file is None:
            continue
        if rival := next((other for other in policy.files if other.folder == file.folder), None):
            raise InputError.at(Place(Source(version.label)), f"{rival.path} holds a policy too", "keep one of the two")
        policy = Policy((*policy.files, file))
    return policy


def _read_file(version: Version) -> PolicyFile | None:
    is_shared = version.path.endswith(_PYPROJECT)
    if is_shared and "dftcheck" not in version.text():
        return None
    source = version.source() if version.data.strip() or version.unreadable else Source(version.label)
    try:
        table: Any = tomllib.loads(source.text)
    except (ValueError, RecursionError) as error:
        raise _syntax_error(source, str(error)) from None
    if is_shared:
        table = table["tool"].get("dftcheck") if isinstance(table.get("tool"), dict) else None
    if table is not None and not isinstance(table, dict):
        raise InputError.at(Place(source), "tool.dftcheck must be a table")
    return None if table is None else _Reader(version.path, source).read(table)


def _syntax_error(source: Source, complaint: str) -> InputError:
    offset = len(source.text.rstrip())
    if position := re.search(r"\(at line (\d+), column (\d+)\)$", complaint):
        offset = source.line_starts[int(position[1]) - 1] + int(position[2]) - 1
    place = Place(source, offset)
    hint = next((hint for slip, hint in _SLIPS if re.search(slip, place.line_text.partition("#")[0])), "")
    return InputError.at(place, f"this is not valid TOML: {complaint.split(' (at ')[0]}", hint)


class _Reader:
    def __init__(self, path: str, source: Source) -> None:
        self.path = path
        self.folder = path.removesuffix(posixpath.basename(path))
        self.source = source
        self.errors: list[Diagnostic] = []

    def read(self, table: Mapping[str, Any]) -> PolicyFile:
        start = max(self.source.text.find("[tool.dftcheck"), 0)
        if _is_number(table.get("version"), VERSION + 1):
            message = f"the policy has version {table['version']}, and this dftcheck reads version {VERSION}"
            raise InputError.at(self.place("version", start), message, "upgrade dftcheck")
        top = self.checked(table, _FILE_KEYS, start, has_time=False)
        rules = [Rule(self.folder, (), _fields(top))]
        headers = re.finditer(r"^[ \t]*\[\[ *(?:tool\.dftcheck\.)?models", self.source.text, re.MULTILINE)
        for written in top.get("models", ()):
            at = header.start() if (header := next(headers, None)) else start
            values = self.checked(written, _RULE_KEYS, at, has_time="mission-time" in table)
            if "paths" not in written:
                self.errors.append(Diagnostic("paths is missing", self.place("models", at), 'add paths = ["*.dft"]'))
            further = {"further": self.patterns(values, "with", at)} if "with" in values else {}
            rules.append(Rule(self.folder, self.patterns(values, "paths", at), _fields(values) | further))
        pairs = tuple(self.pair(left, right, self.place("pairs", start)) for left, right in top.get("pairs", ()))
        excluded, laws = self.patterns(top, "exclude", start), self.patterns(top, "laws", start)
        if self.errors:
            raise InputError(*self.errors)
        return PolicyFile(self.path, self.folder, tuple(rules), excluded, pairs, laws)

    def place(self, word: str, start: int) -> Place:
        """Where a word is first written outside a comment. The TOML parser keeps no positions."""
        pattern = re.compile(rf"^[^#\n]*?(?<![\w-])({re.escape(word)})(?![\w-])", re.MULTILINE)
        match = pattern.search(self.source.text, start)
        return Place(self.source, match.start(1) if match else None)

    def checked(self, table: Mapping[str, Any], keys: Mapping[str, _Key], start: int, has_time: bool) -> dict[str, Any]:
        values = {}
        for name, value in table.items():
            place = self.place(name, start)
            if name not in keys:
                self.errors.append(Diagnostic(f'unknown key "{name}"', place, _hint_for_unknown(name, keys)))
            elif not keys[name].is_valid(value):
                self.errors.append(Diagnostic(f"{name} must be {keys[name].expected}", place))
            else:
                values[name] = keys[name].meaning(value)
        for name in ("max-rise", "max-fall", "max-unreliability"):
            if values.get(name) is not None and not has_time and "mission-time" not in table:
                hint = "set it beside the limit, or at the top of this policy"
                self.errors.append(Diagnostic(f"{name} needs a mission-time", self.place(name, start), hint))
        return values

    def patterns(self, values: Mapping[str, Any], key: str, start: int) -> tuple[Pattern, ...]:
        start = self.source.text.rfind("\n", 0, self.place(key, start).offset or 0) + 1
        return tuple(Pattern(self.folder, text, self.place(text, start)) for text in values.get(key, ()))

    def pair(self, left: str, right: str, place: Place) -> Pair:
        return Pair(posixpath.normpath(self.folder + left), posixpath.normpath(self.folder + right), place)


def _fields(values: Mapping[str, Any]) -> dict[str, Any]:
    return {name.replace("-", "_"): value for name, value in values.items() if name in _SETTINGS}


def _hint_for_unknown(name: str, keys: Mapping[str, _Key]) -> str:
    if name in _FILE_KEYS:
        return "it belongs above the first [[models]]"
    if name in _RULE_KEYS:
        return "it belongs in a [[models]] rule"
    if name == "tool":
        return f"{OWN_FILE} has its keys at the top, without [tool.dftcheck]"
    return nearest_name_hint(name, keys) or f"the keys are {', '.join(keys)}"
