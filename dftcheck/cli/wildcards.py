"""Expanding `*`, `?` and `~` in paths, which cmd and PowerShell leave to the program.

Click can do that, but it treats every word as a path, and also puts in environment variables. That would change an
event's name, or the reason for an acceptance.
"""

import glob
import os
from collections.abc import Iterator, Sequence

import click

# The argument that holds names from a model. It is the only one that is no path, and it comes last.
_NAMES = "events"


def with_paths_expanded(command: click.Command, words: Sequence[str]) -> Iterator[str]:
    """Yield the words that follow a command's name, with each pattern among its paths replaced by the files it matches.

    A pattern that matches nothing stays as it is. The value of an option is no pattern, but may begin with `~`.
    """
    options = [own for own in command.params if isinstance(own, click.Option)]
    takes_value = {name for option in options if not option.is_flag and not option.count for name in option.opts}
    arguments = [own.name for own in command.params if isinstance(own, click.Argument)]
    paths_left = arguments.index(_NAMES) if _NAMES in arguments else len(words)
    for previous, word in zip(["", *words], words, strict=False):
        if previous in takes_value:
            yield _from_home(word)
        elif word.startswith("-") or not paths_left:
            yield word
        else:
            paths_left -= 1
            yield from _matches(_from_home(word))


def _from_home(word: str) -> str:
    return os.path.expanduser(word) if word.startswith(("~/", "~\\")) else word  # noqa: PTH111


def _matches(path: str) -> list[str]:
    """The files that a pattern matches, in the same order on every disk. A bracket is a part of a name, as in cmd."""
    if "*" not in path and "?" not in path:
        return [path]
    return sorted(glob.glob(path.replace("[", "[[]"), recursive=True)) or [path]  # noqa: PTH207
