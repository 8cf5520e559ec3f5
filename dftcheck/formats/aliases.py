"""Labels and true names, which are written where other tools do not look.

An alias is a plain spelling of a name that another tool cannot read. The file holds the true name beside it.
"""

import json
import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from typing import TypeVar

from dftcheck.formats.caveats import likewise
from dftcheck.formats.text.decoding import composed
from dftcheck.model.elements import Element, Inspection
from dftcheck.runtime.errors import Diagnostic, InputError, Place

# The key in Storm's JSON, and the attribute in Open-PSA, that holds the true name.
TRUE_NAME = "dftcheck-name"
# The attributes in Open-PSA that make a gate a top, and a periodic test an inspection.
TOP_MARK = "dftcheck-top"
INSPECTION_NAME = "dftcheck-inspection"
# The attribute in Open-PSA that says that other sequences continue this one, and its value if only some paths go on.
TRANSFER_MARK = "dftcheck-transfer"
ON_SOME_PATHS = "on-some-paths"
_GALILEO_MARK = "//dftcheck:name"
GALILEO_LABEL = "//dftcheck:label"
# Some scripts, and emoji, are spelt with these.
_JOINERS = "\u200c\u200d"

_Named = TypeVar("_Named", bound=Element | Inspection)


def aliases_for(elements: Iterable[_Named], spelling: Callable[[_Named], str]) -> dict[str, str]:
    """An unused alias for each element whose name differs from its `spelling`, by the element's name."""
    spellings = {element.name: spelling(element) for element in elements}
    taken = set(spellings)
    last_number: dict[str, int] = {}
    aliases = {}
    for name, stem in spellings.items():
        if stem != name:
            alias = stem
            while alias in taken:
                last_number[stem] = last_number.get(stem, 1) + 1
                alias = f"{stem}_{last_number[stem]}"
            taken.add(alias)
            aliases[name] = alias
    return aliases


def alias_warnings(aliases: Mapping[str, str], tool: str, place: Place) -> list[Diagnostic]:
    """One warning that `tool` gets these aliases in place of the true names, or none if there is no alias."""
    if not aliases:
        return []
    name, alias = next(iter(aliases.items()))
    message = f'{tool} cannot read the name "{name}", so it is written as "{alias}"{likewise(aliases)}'
    return [Diagnostic(message, place, "the file also holds the true name, which dftcheck reads", "name-respelt")]


def checked_name(text: str, place: Callable[[], Place]) -> str:
    """Check and normalise a name that was written with escapes, which decoding the file could not see into."""
    if not text or (not text.isprintable() and re.search("[\0\ud800-\udfff]", text)):
        raise InputError.at(place(), "the name is not valid text" if text else "the name is empty", "rename it")
    return composed(text)


def needs_escapes(name: str) -> bool:
    """Whether a name must be written with escapes.

    If so, all of it is written in ASCII, as an accent after an escape would join that escape's last letter.
    """
    return "*" in name or not name.isprintable()


def quoted_name(name: str) -> str:
    """A name as a JSON string that is safe on one line of any file, and opens or closes no comment."""
    return json.dumps(name, ensure_ascii=needs_escapes(name)).replace("*", "\\u002a")


def unquoted_name(text: str, place: Place) -> str:
    """The name that `quoted_name` has written. Raises `InputError` at `place` for any other text."""
    try:
        name: str = json.loads(text.strip() if text.lstrip().startswith('"') else "")
    except ValueError:
        raise InputError.at(place, "the true name is not one quoted string", "mend or remove it") from None
    return checked_name(name, lambda: place)


def plain_label(text: str) -> str:
    """A label on one line, without any character that a terminal or XML would not take as text."""
    if not text.isprintable():
        text = "".join(c if c.isprintable() or c in _JOINERS else " " for c in text)
    return composed(" ".join(text.split()))


def galileo_label(written: str, label: str) -> str:
    """The annotation that gives a label to the element that the statements call `written`."""
    return f'{GALILEO_LABEL} "{written}" {quoted_name(label)}'


def read_galileo_label(line: str, place: Place) -> tuple[str, str]:
    """The name as the statements spell it, and the label, that a label annotation gives."""
    match = re.fullmatch(rf'{GALILEO_LABEL}\s+(?:"([^"]+)"|([^\s"]+))\s+(".*")\s*', line)
    with suppress(ValueError):
        if match:
            return match[1] or match[2], plain_label(json.loads(match[3], strict=False))
    raise InputError.at(place, "this line does not give a name and a label", f'write {GALILEO_LABEL} "P1" "Main pump"')


def galileo_alias(alias: str, name: str) -> str:
    """The annotation that gives the true name of the element that the statements call `alias`."""
    return f'{_GALILEO_MARK} "{alias}" {quoted_name(name)}'


def read_galileo_alias(line: str, place: Place) -> tuple[str, str]:
    """The name as the statements spell it, and the true name, that a name annotation gives."""
    match = re.fullmatch(rf'{_GALILEO_MARK}\s+"([^"]+)"(.*)', line)
    if not match:
        raise InputError.at(place, "this line does not give two names", f'write {_GALILEO_MARK} "A_1" "A 1"')
    return match[1], unquoted_name(match[2], place)
