"""The `.dfx` writer."""

import re

_BARE_NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")
_RESERVED = frozenset(("let", "assume", "toplevel", "law", "given", "always", "never"))


def spelt(name: str) -> str:
    """A name, quoted if it has to be."""
    return name if _BARE_NAME.fullmatch(name) and name.lower() not in _RESERVED else f'"{name}"'
