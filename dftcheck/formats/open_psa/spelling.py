"""How the writer spells identifiers and definitions."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from html import escape

from dftcheck.formats.aliases import TRUE_NAME, quoted_name
from dftcheck.model.build import fresh_name

# The letters of Latin-1, Greek and Cyrillic that every edition of XML allows in a name.
_LETTERS = "A-Za-z_À-ÖØ-öø-ÿΑ-ΡΣ-Ωα-ωА-я"


def identifier(name: str) -> str:
    """A name, spelt as an identifier that Open-PSA allows."""
    if not re.fullmatch(f"[{_LETTERS}0-9-]+", name):
        name = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    name = re.sub(f"[^{_LETTERS}0-9-]|^-|-(?=-|$)", "_", name)
    return name if re.match(f"[{_LETTERS}]", name) else f"_{name}"


class Identifiers:
    """Gives distinct identifiers to the definitions of one kind."""

    def __init__(self) -> None:
        self._taken: set[str] = set()  # identifiers and true names

    def add(self, name: str) -> tuple[str, dict[str, str]]:
        """A new identifier for a name, and the attribute that holds the name if it differs and is not taken."""
        key = fresh_name(identifier(name), self._taken)
        notes = {TRUE_NAME: quoted_name(name)} if key != name and name not in self._taken else {}
        self._taken |= {key, name}
        return key, notes


def block(tag: str, attributes: str, lines: Sequence[str]) -> list[str]:
    """The lines of an XML element that has these lines as its content."""
    return [f"<{tag}{attributes}>", *(f"  {line}" for line in lines), f"</{tag}>"]


def definition_lines(
    kind: str, key: str, label: str, notes: Mapping[str, str], content: Sequence[str] = (), attributes: str = ""
) -> list[str]:
    """The lines of a <define-…> with the identifier `key`. Each of the `notes` becomes an <attribute>."""
    lines = [f"<label>{escape(label, quote=False)}</label>"] if label else []
    if notes:
        listed = "".join(f'<attribute name="{name}" value="{escape(value)}"/>' for name, value in notes.items())
        lines.append(f"<attributes>{listed}</attributes>")
    return block(f"define-{kind}", f' name="{key}"{attributes}', [*lines, *content])
