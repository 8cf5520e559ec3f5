"""What to say about a character that cannot stand where it does, in Galileo or `.dfx`."""

import re
import unicodedata

from dftcheck.runtime.errors import Diagnostic, Place

_STRAIGHT_QUOTES = 'put each name between one pair of straight quotes: "Main pump"'


def stray_character(place: Place, hint: str = "") -> Diagnostic:
    """The error for the character at `place`. `hint` is used unless the character is a well-known slip."""
    offset = place.offset or 0
    rest = place.source.text[offset : offset + 200].partition("\n")[0] or "\n"
    if rest[0] == '"' and (doubled := re.match(r'(?:"[^"]+)?""', rest)):
        return Diagnostic("a doubled quote", Place(place.source, offset + doubled.end() - 1), _STRAIGHT_QUOTES)
    if rest[0] in "“”„‘’«»" or (rest[0] == '"' and re.search("[“”]", rest)):
        return Diagnostic("curly quotes", place, _STRAIGHT_QUOTES)
    if rest[0] in "\"'":
        return Diagnostic("a stray or missing quote" if rest[0] == '"' else "single quotes", place, _STRAIGHT_QUOTES)
    if rest.startswith("/*"):
        return Diagnostic("this comment is never closed", place, "end it with */")
    if rest.startswith("*/"):
        return Diagnostic("this closes a comment that is not open", place, "comments do not nest")
    if rest[0] in "#%":
        hint = "a comment starts with //"
    name = "" if rest[0].isascii() else f" ({unicodedata.name(rest[0], 'no name').lower()})"
    return Diagnostic(f'unexpected "{rest[0]}"{name}', place, hint or "put an unusual name between quotes")
