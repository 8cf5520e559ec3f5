"""What values a key of the policy file accepts, and what they mean."""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

from dftcheck.formats.numbers.figures import BadFigure
from dftcheck.formats.numbers.units import read_given, split_unit


@dataclass(frozen=True)
class Key:
    """How the value of one key is checked and read."""

    is_valid: Callable[[Any], bool]
    # What a valid value is, in words that follow "KEY must be".
    expected: str
    # From a valid value, as TOML gives it, to the value that the gate uses.
    meaning: Callable[[Any], object] = lambda value: value
    needs_mission_time: bool = False


def is_number(value: object, low: float = 0, high: float = sys.float_info.max) -> bool:
    """Whether a value is a number in this range, ends included. `true` and `false` are no numbers."""
    return isinstance(value, int | float) and not isinstance(value, bool) and low <= value <= high


def is_list(value: object, is_item: Callable[[Any], bool]) -> bool:
    return isinstance(value, list) and all(map(is_item, value))


def is_words(value: object) -> bool:
    """Whether a value is a text with more in it than spaces."""
    return isinstance(value, str) and bool(value.strip())


def is_texts(value: object) -> bool:
    """Whether a value is a list of texts, none of them empty."""
    return is_list(value, lambda item: isinstance(item, str) and bool(item))


def parameter_value(value: Any) -> float | None:
    """The value of a number, or of a text such as "2d" that is a number with a unit. It is None for anything else."""
    try:
        if isinstance(value, str):
            return read_given(value) if split_unit(value) else None
    except BadFigure:
        return None
    return float(value) if is_number(value, -sys.float_info.max) else None


def limit_key(is_valid: Callable[[Any], bool], expected: str, *, needs_mission_time: bool = False) -> Key:
    """A key that also accepts `false`, which lifts a limit that a wider rule has set, and is read as None."""
    return Key(
        lambda value: value is False or is_valid(value),
        f"{expected}, or false",
        lambda value: None if value is False else value,
        needs_mission_time,
    )


def choice_key(choices: type[StrEnum]) -> Key:
    """A key whose value is one of the members of an enumeration."""
    *others, last = (f'"{choice}"' for choice in choices)
    return Key(lambda value: value in tuple(choices), f"{', '.join(others)} or {last}", choices)


PATTERNS_KEY = Key(is_texts, "a list of patterns")
TIME_KEY = Key(lambda value: is_number(value) and value > 0, "a number above 0", float)
