"""The sections of an FTAP file.

TOP + G1 -C          gates: a name, then +, * or a threshold, then the inputs
G1 2 IE A
     B               an indented line continues
ENDTREE
PROCESS TOP          the tops
IMPORT
  2.5E+00 IE I       figures: a value, a name, and I for an initiator
*XEQ
"""

import re
from dataclasses import dataclass, field

from dftcheck.formats.aliases import plain_label, unquoted_name
from dftcheck.formats.plant import PlantBuilder
from dftcheck.formats.text.words import Word, lines_of
from dftcheck.runtime.errors import InputError, Place, Source

# Comments that give the true name or the label of an element. Other programs pass over them.
NAME_MARK, LABEL_MARK = "**dftcheck:name", "**dftcheck:label"
_LISTS = ("PROCESS", "TRUE", "FALSE")
# These only tell a solver where to truncate, and nothing is truncated here.
_TRUNCATION = ("LIMIT", "MAXSIZE")
KEYWORDS = ("ENDTREE", "IMPORT", *_LISTS, *_TRUNCATION)


@dataclass
class Sections:
    """The words of a file, sorted by what they state."""

    gates: list[list[Word]] = field(default_factory=list)
    lists: dict[str, list[Word]] = field(default_factory=lambda: {keyword: [] for keyword in _LISTS})
    figures: list[list[Word]] = field(default_factory=list)
    true_names: dict[str, str] = field(default_factory=dict)
    labels: dict[str, str] = field(default_factory=dict)


def parse_sections(source: Source, builder: PlantBuilder) -> Sections:
    """Split a file into its sections. Mistakes and warnings go to the builder."""
    sections, section = Sections(), "gates"
    for line in lines_of(source):
        with builder.assembly:
            section = _take_line(line, section, sections, builder)
    if section == "gates":
        end = Place(source, len(source.text.rstrip()))
        raise InputError.at(end, "the file ends before ENDTREE", "is it complete? ENDTREE follows the last gate")
    return sections


def _take_line(line: Word, section: str, sections: Sections, builder: PlantBuilder) -> str:
    """Add a line to the section in which it stands, and return the section of the next line."""
    words = line.words()
    if not words or line.text[0] in "*;":
        _take_comment(line, sections)
        return "*XEQ" if line.text.upper() == "*XEQ" and section != "gates" else section
    keyword = words[0].text.upper()
    is_indented = line.source.text[max(line.offset - 1, 0) : line.offset] in (" ", "\t", "\xa0")
    has_operator = len(words) > 1 and words[1].text in ("+", "*")
    if section == "gates":
        if keyword == "ENDTREE" and len(words) == 1:
            return "ENDTREE"
        if is_indented and sections.gates and not has_operator:
            sections.gates[-1] += words
        else:
            sections.gates.append(words)
        return section
    if has_operator:
        raise line.error("this gate stands after ENDTREE", "move it above")
    if section == "*XEQ":
        raise line.error("a second run follows *XEQ", "give each run a file of its own")
    if keyword in _LISTS:
        sections.lists[keyword] += words[1:]
        return keyword
    if keyword in _TRUNCATION or (keyword == "IMPORT" and len(words) == 1):
        return "IMPORT" if "IMPORT" in (keyword, section) else keyword
    if section in _LISTS and (is_indented or all(word.text in _gate_names(sections) for word in words)):
        sections.lists[section] += words
    elif section == "IMPORT" and (is_indented or not keyword.isalpha()):
        sections.figures.append(words)
    else:
        hint = "only PROCESS, TRUE, FALSE and IMPORT change the model"
        builder.warn(f'the instruction "{words[0].text[:40]}" is not applied', line.place, hint, "not-applied")
        builder.pass_over("", "instructions", line.text, line.place)
    return section


def _gate_names(sections: Sections) -> set[str]:
    return {words[0].text for words in sections.gates}


def _take_comment(line: Word, sections: Sections) -> None:
    """Note the true name or the label that a comment gives, if it is one of those."""
    if line.text.startswith((NAME_MARK, LABEL_MARK)):
        if not (match := re.fullmatch(r"(\S+)\s+(\S+)\s+(.+)", line.text)):
            raise line.error("this line does not give a name and a quoted text", f'write {LABEL_MARK} P1 "Main pump"')
        text = unquoted_name(match[3], line.place)
        if match[1] == NAME_MARK:
            sections.true_names[match[2]] = text
        else:
            sections.labels[match[2]] = plain_label(text)
