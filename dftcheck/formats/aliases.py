"""Names that another tool cannot read. They are written in a plainer spelling, with the true name beside it."""

import json
import re
from collections.abc import Callable, Iterable, Mapping

from dftcheck.formats.text.decoding import composed
from dftcheck.model.elements import Element
from dftcheck.runtime.errors import Diagnostic, InputError, Place

# The key in Storm's JSON, and the attribute in Open-PSA, that holds the true name.
TRUE_NAME = "dftcheck-name"
_GALILEO_MARK = "//dftcheck:name"


def aliases_for(elements: Iterable[Element], spelling: Callable[[Element], str]) -> dict[str, str]:
    """A name that nothing else has, for each element whose name differs from its `spelling`."""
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
    if not aliases:
        return []
    name, alias = next(iter(aliases.items()))
    others = f" (and likewise {len(aliases) - 1:,} more)" if len(aliases) > 1 else ""
    message = f'{tool} cannot read the name "{name}", so it is written as "{alias}"{others}'
    return [Diagnostic(message, place, "the file also holds the true name, which dftcheck reads", "name-respelt")]


def checked_name(text: str, place: Callable[[], Place]) -> str:
    """A name that was written with escapes, so that decoding the file has not seen its characters."""
    if not text or (not text.isprintable() and re.search("[\0\ud800-\udfff]", text)):
        raise InputError.at(place(), "the name is not valid text" if text else "the name is empty", "rename it")
    return composed(text)


def needs_escapes(name: str) -> bool:
    """If so, all of it is written in ASCII: an accent after an escape would join that escape's last letter."""
    return "*" in name or not name.isprintable()


def quoted_name(name: str) -> str:
    """As a JSON string that is safe on one line of any file, and opens or closes no comment."""
    return json.dumps(name, ensure_ascii=needs_escapes(name)).replace("*", "\\u002a")


def unquoted_name(text: str, place: Place) -> str:
    try:
        name: str = json.loads(text.strip() if text.lstrip().startswith('"') else "")
    except ValueError:
        raise InputError.at(place, "the true name is not one quoted string", "mend or remove it") from None
    return checked_name(name, lambda: place)


def galileo_alias(alias: str, name: str) -> str:
    return f'{_GALILEO_MARK} "{alias}" {quoted_name(name)}'


def read_galileo_alias(line: str, place: Place) -> tuple[str, str]:
    """The name as the statements spell it, and the true name."""
    match = re.fullmatch(rf'{_GALILEO_MARK}\s+"([^"]+)"(.*)', line)
    if not match:
        raise InputError.at(place, "this line does not give two names", f'write {_GALILEO_MARK} "A_1" "A 1"')
    return match[1], unquoted_name(match[2], place)
