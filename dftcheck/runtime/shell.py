"""Commands that a report suggests, written so that the user's shell takes each word as it is."""

import os
import re
import shlex
import sys
from collections.abc import Sequence

# A word that neither cmd nor PowerShell would split or change. PowerShell splits "-a.b" at the point.
_PLAIN_ON_WINDOWS = re.compile(r"(?:--|(?!-))[\w./:=+-][\w./:=+~-]*|--|-\w*")
# What cmd or PowerShell acts on even between double quotes. PowerShell takes typographic quotes for plain ones.
_ACTIVE_IN_DOUBLE_QUOTES = re.compile('[$`%!"\u201c-\u201e]')
_SINGLE_QUOTE = re.compile("['\u2018-\u201b]")


def is_posix_shell() -> bool:
    """Whether the user's shell is a POSIX one. On Windows, Git Bash is, and shows itself by MSYSTEM."""
    return sys.platform != "win32" or "MSYSTEM" in os.environ


def command_text(words: Sequence[str]) -> str:
    """A command as the user can paste it.

    On Windows it suits both cmd and PowerShell. If no quoting does, it is for PowerShell, and begins with that
    shell's call operator, which makes cmd refuse the line rather than run a part of a user's text.
    """
    if is_posix_shell():
        return shlex.join(words)
    if any(map(_ACTIVE_IN_DOUBLE_QUOTES.search, words)):
        return " ".join(["&", *map(_for_powershell, words)])
    return " ".join(map(_for_both_shells, words))


def portable_command_text(words: Sequence[str]) -> str:
    """A command for a document, which is the same on every system.

    It suits POSIX shells, cmd and PowerShell alike. If no quoting does, it is for a POSIX shell.
    """
    if any(_ACTIVE_IN_DOUBLE_QUOTES.search(word) or "\\" in word for word in words):
        return shlex.join(words)
    return " ".join(map(_for_both_shells, words))


def _for_powershell(word: str) -> str:
    return word if _PLAIN_ON_WINDOWS.fullmatch(word) else "'" + _SINGLE_QUOTE.sub(r"\g<0>\g<0>", word) + "'"


def _for_both_shells(word: str) -> str:
    """A word in double quotes, unless it is plain. Final backslashes are doubled, or they would escape the quote."""
    return word if _PLAIN_ON_WINDOWS.fullmatch(word) else '"' + re.sub(r"\\+$", r"\g<0>\g<0>", word) + '"'
