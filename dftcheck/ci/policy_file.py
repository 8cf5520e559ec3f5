"""The reader of `dftcheck.toml` and of `[tool.dftcheck]`."""

import posixpath
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any

from dftcheck.ci.checks import LAWS, LIMITS, PAIR
from dftcheck.ci.keys import (
    PATTERNS_KEY,
    TIME_KEY,
    Key,
    choice_key,
    is_list,
    is_number,
    is_texts,
    limit_key,
    parameter_value,
)
from dftcheck.ci.policy import DEFAULTS, Pair, Pattern, Policy, PolicyFile, Require, Requirement, Rule
from dftcheck.ci.repository.snapshots import Version
from dftcheck.ci.requirements.definition import REQUIREMENT_KEYS, conflicts
from dftcheck.probability.results import Measure
from dftcheck.runtime.errors import Diagnostic, InputError, Place, Source, nearest_name_hint

VERSION = max(DEFAULTS)
_KEYS_OF_VERSION_2 = ("max-factor", "max-drift", "requirements")
OWN_FILE, _PYPROJECT = "dftcheck.toml", "pyproject.toml"


def _is_parameters(value: object) -> bool:
    return isinstance(value, dict) and all(parameter_value(item) is not None for item in value.values())


POLICY_FILES = (OWN_FILE, _PYPROJECT)
_LIMIT_KEYS = {limit.key: limit.values for limit in LIMITS}
# The keys that may stand both at the top of a policy and in a [[models]] rule.
_SETTINGS = {
    "require": choice_key(Require),
    "match-events": Key(lambda value: isinstance(value, bool), "true or false"),
    "mission-time": TIME_KEY,
    "measure": choice_key(Measure),
    "flight-time": TIME_KEY,
    "max-rise": limit_key(is_number, "a fraction of at least 0, such as 0.05 for 5%", needs_mission_time=True),
    "max-fall": limit_key(
        lambda value: is_number(value, 0, 1), "a fraction between 0 and 1, such as 0.5 for 50%", needs_mission_time=True
    ),
    "max-factor": limit_key(lambda value: is_number(value, 1), "a factor of at least 1, such as 2"),
    "max-drift": limit_key(is_number, "a fraction of at least 0, such as 0.2 for 20%", needs_mission_time=True),
    **_LIMIT_KEYS,
    "parameters": Key(
        _is_parameters,
        'a table of numbers, or of texts with a unit such as "2d"',
        lambda table: {name: parameter_value(value) for name, value in table.items()},
    ),
}
_RULE_KEYS = _SETTINGS | {
    "paths": Key(lambda value: is_texts(value) and bool(value), "a list of patterns"),
    "with": PATTERNS_KEY,
}
_FILE_KEYS = _SETTINGS | {
    "version": Key(lambda value: type(value) is int and value in DEFAULTS, " or ".join(map(str, DEFAULTS))),
    "exclude": PATTERNS_KEY,
    LAWS.key: LAWS.values,
    PAIR.key: PAIR.values,
    **{
        name: Key(lambda value: is_list(value, lambda table: isinstance(table, dict)), f"written as [[{name}]] tables")
        for name in ("models", "requirements")
    },
}
_HINTS_FOR_BAD_TOML = (
    (r"[0-9]\s*%", "write a fraction, such as 0.05 for 5%"),
    (r"=\s*(True|False|TRUE|FALSE|yes|no)\s*$", "write true or false"),
    (r"=\s*-?\.[0-9]", "a number needs a digit before its point"),
    (r"=\s*[0-9.]+\s*[a-df-z]", "write a plain number; a time is in the unit of the rates"),
    (r"=\s*\[?\s*[A-Za-z*/]", 'a text needs quotes, as in require = "redundancy"'),
    (r"^\s*[\w-]+\s*:", "write = between a key and its value"),
)


def is_misnamed_policy(path: str) -> bool:
    """Whether a file's name is almost that of a policy, such as `.dftcheck.toml`, so that it would be overlooked."""
    name = posixpath.basename(path)
    return name != OWN_FILE and re.fullmatch(r"(?i)\.?dftcheck\.toml(\.txt)?", name) is not None


def may_hold_policy(path: str) -> bool:
    return posixpath.basename(path) in POLICY_FILES


def read_policy(versions: Iterable[Version]) -> Policy:
    """The policy that these files make up. Raises `InputError` if one is not valid, or if a folder has two."""
    policy = Policy()
    for version in sorted(versions, key=lambda version: (version.path.count("/"), version.path)):
        file = None if policy.excludes(version.path) else _read_file(version, policy.version_for(version.path))
        if file is None:
            continue
        if other_file := next((other for other in policy.files if other.folder == file.folder), None):
            raise InputError.at(
                Place(Source(version.label)), f"{other_file.path} holds a policy too", "keep one of the two"
            )
        policy = Policy((*policy.files, file))
    return policy


def _read_file(version: Version, outer_version: int) -> PolicyFile | None:
    """The policy in one file, or None for a `pyproject.toml` that holds none.

    A file that names no version has `outer_version`, so that a policy for a subfolder loosens nothing by omission.
    """
    is_pyproject = version.path.endswith(_PYPROJECT)
    if is_pyproject and "dftcheck" not in version.text():
        return None
    source = version.source() if version.data.strip() or version.unreadable else Source(version.label)
    try:
        table: Any = tomllib.loads(source.text)
    except (ValueError, RecursionError) as error:
        raise _syntax_error(source, str(error)) from None
    if is_pyproject:
        table = table["tool"].get("dftcheck") if isinstance(table.get("tool"), dict) else None
    if table is not None and not isinstance(table, dict):
        raise InputError.at(Place(source), "tool.dftcheck must be a table")
    return None if table is None else _Reader(version.path, source, outer_version).read(table)


def _syntax_error(source: Source, complaint: str) -> InputError:
    """The error for a complaint of the TOML parser, with its place, and a hint if it is a common slip."""
    offset = len(source.text.rstrip())
    if position := re.search(r"\(at line (\d+), column (\d+)\)$", complaint):
        offset = source.line_starts[int(position[1]) - 1] + int(position[2]) - 1
    place = Place(source, offset)
    hint = next((hint for slip, hint in _HINTS_FOR_BAD_TOML if re.search(slip, place.line_text.partition("#")[0])), "")
    return InputError.at(place, f"this is not valid TOML: {complaint.split(' (at ')[0]}", hint)


class _Reader:
    """Checks the table of one policy file, and turns it into a `PolicyFile`.

    It collects every error, with its place.
    """

    def __init__(self, path: str, source: Source, version: int) -> None:
        self.path = path
        self.version = version
        self.folder = path.removesuffix(posixpath.basename(path))
        self.source = source
        self.errors: list[Diagnostic] = []

    def read(self, table: Mapping[str, Any]) -> PolicyFile:
        """The policy in the table. Raises `InputError` with all that is wrong."""
        start = max(self.source.text.find("[tool.dftcheck"), 0)
        if is_number(table.get("version"), VERSION + 1):
            message = f"the policy has version {table['version']}, and this dftcheck reads up to version {VERSION}"
            raise InputError.at(self.place("version", start), message, "upgrade dftcheck")
        if _FILE_KEYS["version"].is_valid(table.get("version")):
            self.version = table["version"]
        elif "version" in table:
            self.version = VERSION  # that error is enough, without one for each key that needs a later version
        top = self.checked(table, _FILE_KEYS, start, has_time=False)
        self.check_flight_time(table, table, start)
        rules = [Rule(self.folder, (), _as_settings(top))]
        for written, at in self.tables("models", top, start):
            values = self.checked(written, _RULE_KEYS, at, has_time="mission-time" in table)
            self.check_flight_time(written, table, at)
            if "paths" not in written:
                self.errors.append(Diagnostic("paths is missing", self.place("models", at), 'add paths = ["*.dft"]'))
            further = {"further": self.patterns(values, "with", at)} if "with" in values else {}
            rules.append(Rule(self.folder, self.patterns(values, "paths", at), _as_settings(values) | further))
        pairs = tuple(self.pair(left, right, self.place(PAIR.key, start)) for left, right in top.get(PAIR.key, ()))
        excluded, laws = self.patterns(top, "exclude", start), self.patterns(top, LAWS.key, start)
        requirements = self.requirements(top, start)
        if self.errors:
            raise InputError(*self.errors)
        return PolicyFile(self.path, self.folder, tuple(rules), excluded, pairs, laws, self.version, requirements)

    def tables(self, name: str, top: Mapping[str, Any], start: int) -> Iterator[tuple[Mapping[str, Any], int]]:
        """Yield each `[[name]]` table, with the offset at which it begins in the text."""
        headers = re.finditer(rf"^[ \t]*\[\[ *(?:tool\.dftcheck\.)?{name}", self.source.text, re.MULTILINE)
        for written in top.get(name, ()):
            yield written, header.start() if (header := next(headers, None)) else start

    def requirements(self, top: Mapping[str, Any], start: int) -> tuple[Requirement, ...]:
        """The requirements of the policy. One that is not valid adds errors, and is left out."""
        found: dict[str, Requirement] = {}
        for written, at in self.tables("requirements", top, start):
            errors_before = len(self.errors)
            values = self.checked(written, REQUIREMENT_KEYS, at, has_time=True)
            for key, message, hint in conflicts(written, values):
                self.errors.append(Diagnostic(message, self.place(key, at), hint))
            if values.get("name") in found:
                message = f'there is another requirement named "{values["name"]}"'
                self.errors.append(Diagnostic(message, self.place("name", at), "give each a name of its own"))
            if len(self.errors) == errors_before:
                found[values["name"]] = self.requirement(values, at)
        return tuple(found.values())

    def requirement(self, values: Mapping[str, Any], start: int) -> Requirement:
        """The requirement that has these valid values, and whose table begins at `start`."""
        # Unlike other patterns, "a.dft" is only the file beside the policy, and no namesake in a folder below.
        from_root = {text: posixpath.normpath(f"{self.folder}./{text}") for text in values["path"]}
        return Requirement(
            name=values["name"],
            text=values.get("text", ""),
            file=self.path,
            place=self.place("requirements", start),
            paths={text: Pattern("", f"/{path}", self.place("path", start)) for text, path in from_root.items()},
            top=values.get("top"),
            measure=values.get("measure"),
            time=values.get("time"),
            flight_time=values.get("flight-time"),
            per=values.get("per"),
            values=values.get("set", {}),
            most=values.get("max"),
            least=values.get("min"),
            min_cut_length=values.get("min-cut-length"),
        )

    def place(self, word: str, start: int) -> Place:
        """Where a word is first written outside a comment. The TOML parser keeps no positions."""
        pattern = re.compile(rf"^[^#\n]*?(?<![\w-])({re.escape(word)})(?![\w-])", re.MULTILINE)
        match = pattern.search(self.source.text, start)
        return Place(self.source, match.start(1) if match else None)

    def checked(self, table: Mapping[str, Any], keys: Mapping[str, Key], start: int, has_time: bool) -> dict[str, Any]:
        """The valid values of one table, as the gate uses them. Each unknown key and bad value adds an error.

        `start` is where the table begins in the text. `has_time` says whether the top of the policy sets a mission
        time.
        """
        values = {}
        for name, value in table.items():
            place = self.place(name, start)
            if name not in keys:
                self.errors.append(Diagnostic(f'unknown key "{name}"', place, _hint_for_unknown(name, keys)))
            elif name in _KEYS_OF_VERSION_2 and self.version < 2:
                self.errors.append(Diagnostic(f"{name} needs version 2", place, "write version = 2 at the top"))
            elif not keys[name].is_valid(value):
                self.errors.append(_bad_value(name, value, keys[name], place))
            else:
                values[name] = keys[name].meaning(value)
        for name in (name for name, key in keys.items() if key.needs_mission_time):
            if values.get(name) is not None and not has_time and "mission-time" not in table:
                hint = "set it beside the limit, or at the top of this policy"
                self.errors.append(Diagnostic(f"{name} needs a mission-time", self.place(name, start), hint))
        return values

    def check_flight_time(self, rule: Mapping[str, Any], whole: Mapping[str, Any], start: int) -> None:
        """Report a rule that measures per flight hour, where neither it nor the whole policy has a flight time."""
        if rule.get("measure") == Measure.PER_FLIGHT_HOUR and "flight-time" not in {*rule, *whole}:
            hint = "give the length of one flight beside it, as in flight-time = 5"
            self.errors.append(Diagnostic("per-flight-hour needs a flight-time", self.place("measure", start), hint))

    def patterns(self, values: Mapping[str, Any], key: str, start: int) -> tuple[Pattern, ...]:
        """The patterns that a key lists, each with its place in the text."""
        start = self.source.text.rfind("\n", 0, self.place(key, start).offset or 0) + 1
        return tuple(Pattern(self.folder, text, self.place(text, start)) for text in values.get(key, ()))

    def pair(self, left: str, right: str, place: Place) -> Pair:
        return Pair(posixpath.normpath(self.folder + left), posixpath.normpath(self.folder + right), place)


def _bad_value(name: str, value: object, key: Key, place: Place) -> Diagnostic:
    """The error for a value that a key does not accept. If it would without its quotes, the error says so."""
    with suppress(ValueError, RecursionError):
        if isinstance(value, str) and key.is_valid(tomllib.loads(f"value = {value}")["value"]):
            return Diagnostic(f"{name} must be {key.expected}, without quotes", place, f"write {name} = {value}")
    return Diagnostic(f"{name} must be {key.expected}", place)


def _as_settings(values: Mapping[str, Any]) -> dict[str, Any]:
    """The values of a table, by the field of `Settings` that each is for."""
    limits = {name: value for name, value in values.items() if name in _LIMIT_KEYS}
    others = {
        name.replace("-", "_"): value for name, value in values.items() if name in _SETTINGS and name not in limits
    }
    return {**others, "limits": limits}


def _hint_for_unknown(name: str, keys: Mapping[str, Key]) -> str:
    """Advice for a key that this table cannot have: where it belongs, or what may have been meant."""
    if name in _FILE_KEYS:
        return f"it belongs above the first [[{'requirements' if keys is REQUIREMENT_KEYS else 'models'}]]"
    if keys is REQUIREMENT_KEYS:
        return nearest_name_hint(name, keys) or f"the keys of a requirement are {', '.join(keys)}"
    if name in _RULE_KEYS:
        return "it belongs in a [[models]] rule"
    if name == "tool":
        return f"{OWN_FILE} has its keys at the top, without [tool.dftcheck]"
    return nearest_name_hint(name, keys) or f"the keys are {', '.join(keys)}"
