"""One `[[requirements]]` table of a policy: its keys, and which of them go together."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from dftcheck.ci.keys import TIME_KEY, Key, is_number, is_texts, is_words, parameter_value
from dftcheck.formats.text.decoding import composed
from dftcheck.model.distributions import HOURS_IN
from dftcheck.probability.results import OVER_TIME, Quantity

# The measures of `analyze`, by the names that a policy uses.
MEASURES = {quantity.value.replace("_", "-"): quantity for quantity in Quantity}


def _setting(value: object) -> float | None:
    """The number that `set` gives to a parameter or a house event, or None if the value is not valid."""
    return float(value) if isinstance(value, bool) else parameter_value(value)


def _one_of(choices: Mapping[str, object]) -> Key:
    """A key whose value is one of the keys of a mapping."""
    *others, last = (f'"{choice}"' for choice in choices)
    return Key(lambda value: isinstance(value, str) and value in choices, f"{', '.join(others)} or {last}")


_LIMIT_KEY = Key(is_number, "a number of at least 0", float)
REQUIREMENT_KEYS = {
    "name": Key(is_words, "a text"),
    "text": Key(lambda value: isinstance(value, str), "a text"),
    "path": Key(
        lambda value: is_words(value) or (is_texts(value) and bool(value)),
        "the path of a model, a pattern, or a list of those",
        lambda value: [value] if isinstance(value, str) else value,
    ),
    "top": Key(is_words, "the name of a top or an end state", composed),
    "measure": replace(_one_of(MEASURES), meaning=MEASURES.__getitem__),
    "time": TIME_KEY,
    "flight-time": TIME_KEY,
    "per": _one_of(HOURS_IN),
    "set": Key(
        lambda value: isinstance(value, dict) and all(_setting(item) is not None for item in value.values()),
        'a table of numbers, true or false, or texts with a unit such as "2d"',
        lambda table: {composed(name): _setting(value) for name, value in table.items()},
    ),
    "max": _LIMIT_KEY,
    "min": _LIMIT_KEY,
    "min-cut-length": Key(lambda value: type(value) is int and value >= 1, "a whole number of at least 1"),
}


class Conflict(NamedTuple):
    """Something that is wrong with a requirement as a whole, and the key to point at."""

    key: str
    message: str
    hint: str


def conflicts(written: Mapping[str, Any], values: Mapping[str, Any]) -> Iterator[Conflict]:
    """Yield each key that a requirement lacks, or that does not suit its measure.

    `written` is its table as TOML gives it, and `values` has those of its values that are valid.
    """
    for key, example in ("name", "FC-1"), ("path", "model.dft"):
        if key not in written:
            yield Conflict("requirements", f"this requirement has no {key}", f'add {key} = "{example}"')
    if written.keys().isdisjoint(("max", "min", "min-cut-length")):
        yield Conflict("requirements", "this requirement has no limit", "add max, or min-cut-length")
    for key in ("max", "min", "time", "flight-time", "per"):
        if key in written and "measure" not in written:
            yield Conflict(key, f"{key} needs a measure", 'add one, such as measure = "unreliability"')
            return
    if (measure := values.get("measure")) is None:
        return
    if measure is Quantity.MTTF and "max" in written:
        yield Conflict("max", "a longer MTTF is the better one, so it has no max", "write min")
    if measure is not Quantity.MTTF and "min" in written:
        yield Conflict("min", f"a lower {measure.words} is the better one, so it has no min", "write max")
    if measure not in OVER_TIME and "time" in written:
        yield Conflict("time", f"the {measure.words} is not measured at a time", "remove time")
    for key, name in ("flight-time", "per-flight-hour"), ("per", "frequency"):
        if key in written and measure is not MEASURES[name]:
            yield Conflict(key, f'{key} goes only with measure = "{name}"', f"remove {key}")
