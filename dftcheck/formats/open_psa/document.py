"""XML elements that know where they stand. Nothing outside the text is ever read, and nothing is expanded."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from xml.parsers.expat import ErrorString

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser, ParseError

from dftcheck.formats.aliases import plain_label
from dftcheck.runtime.budget import check_time
from dftcheck.runtime.errors import InputError, Place, Source

# The text is decoded already, so its declaration says nothing more. Nor does a DOCTYPE that only names the root.
_EMPTY_PROLOGUE = re.compile(r"\A\s*<\?xml\s[^<>]*\?>|<!DOCTYPE\s+[\w.:-]+\s*>")
_LONGEST_LABEL = 100_000


@dataclass(slots=True, eq=False, repr=False)
class XmlElement:
    """An XML element, with its place in the file. The tag is without its namespace."""

    tag: str
    attributes: dict[str, str]
    place: Place
    children: list[XmlElement] = field(default_factory=list)
    text: str = ""  # of a label; of any other element, only enough to tell that it has some

    def error(self, message: str, hint: str = "") -> InputError:
        return InputError.at(self.place, message, hint)

    def attribute(self, key: str) -> str:
        """The value of an attribute. Raises `InputError` if it is missing or empty."""
        if not (value := self.attributes.get(key)):
            raise self.error(f"<{self.tag}> has no {key}", f'add {key}="…"')
        return value

    @property
    def label(self) -> str:
        return plain_label(" ".join(child.text for child in self.children if child.tag == "label"))


def parse_xml(source: Source) -> XmlElement:
    """The root element of an XML text. Raises `InputError` if it is not valid, or has entities or a DTD."""
    builder = _Builder(source)
    try:
        builder.parser.feed(_EMPTY_PROLOGUE.sub(lambda match: re.sub(".", " ", match[0]), source.text, count=2))
        builder.parser.close()
    except DefusedXmlException:
        place = Place(source, max(source.text.find("<!DOCTYPE"), 0))
        raise InputError.at(place, "a DOCTYPE with entities or a DTD is not read", "remove it") from None
    except ParseError as error:
        place = builder.place_at(*error.position)
        is_curly = source.text.startswith(("“", "”", "„", "‘", "’"), place.offset)
        cause = "curly quotes" if is_curly else ErrorString(error.code)
        hint = "check that tags are closed, that values have straight quotes, and that & is written &amp;"
        raise InputError.at(place, f"not valid XML: {cause}", hint) from None
    return builder.open[0].children[0]


class _Builder:
    """Builds the nodes as the XML parser calls `start`, `end` and `data`."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.parser = DefusedXMLParser(target=self, forbid_dtd=True)
        self.open = [XmlElement("", {}, Place(source))]

    def place_at(self, line: int, column: int) -> Place:
        return Place(self.source, min(self.source.line_starts[line - 1] + column, len(self.source.text)))

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        check_time()
        expat = self.parser.parser
        place = self.place_at(expat.CurrentLineNumber, expat.CurrentColumnNumber)
        node = XmlElement(tag.rpartition("}")[2], {key: value.strip() for key, value in attributes.items()}, place)
        self.open[-1].children.append(node)
        self.open.append(node)

    def end(self, tag: str) -> None:
        self.open.pop()

    def data(self, text: str) -> None:
        node = self.open[-1]
        if (node.tag == "label" and len(node.text) < _LONGEST_LABEL) or (not node.text and text.strip()):
            node.text += text
