"""The edits between two versions as changed lines, for when the old version cannot be read as a model."""

import re
from collections.abc import Iterator
from difflib import SequenceMatcher
from itertools import zip_longest

from dftcheck.ci.fingerprint import words
from dftcheck.ci.repository.snapshots import Version
from dftcheck.diff.results import Edit, EditKind

_LONGEST_TEXT = 80
# What a line defines: the value of its first `name`, as in XML and JSON, or else its first word.
_NAMED = re.compile(r'\bname"?\s*[=:]\s*"([^"]*)"')
_FIRST_WORD = re.compile(r'"([^"]*)"|([^\s;]+)')

# A line that has words outside comments: its number, and its text.
_Line = tuple[int, str]


def text_edits(old: Version, new: Version) -> Iterator[Edit]:
    """An edit for each line that was changed, added or removed, in the model's own file and in its further ones."""
    if not old.text():
        return
    yield from _edits_in(old.text(), new.text(), "")
    before, after = ({part.path: part.text() for part in version.parts} for version in (old, new))
    for path in sorted(before.keys() & after.keys()):
        yield from _edits_in(before[path], after[path], path)


def _edits_in(old_text: str, new_text: str, file: str) -> Iterator[Edit]:
    old, new = _lines(old_text), _lines(new_text)
    old_words, new_words = ([" ".join(words(text)) for _, text in lines] for lines in (old, new))
    matcher = SequenceMatcher(None, old_words, new_words)
    for step, old_start, old_end, new_start, new_end in matcher.get_opcodes():
        if step != "equal":
            for before, after in zip_longest(old[old_start:old_end], new[new_start:new_end]):
                yield _edit(before, after, file)


def _lines(text: str) -> list[_Line]:
    return [(number, line.strip()) for number, line in enumerate(text.split("\n"), 1) if words(line)]


def _edit(before: _Line | None, after: _Line | None, file: str) -> Edit:
    (old_line, old_text), (line, new_text) = (own or (None, None) for own in (before, after))
    if old_text and new_text:
        summary = f"{shortened(old_text)} → {shortened(new_text)}"
    else:
        summary = f"added: {shortened(new_text)}" if new_text else f"removed: {shortened(old_text or '')}"
    text = new_text or old_text or ""
    name = _NAMED.search(text) or _FIRST_WORD.search(text)
    element = name[name.lastindex or 0] if name else ""
    objection = "the base is not valid"
    return Edit(element, EditKind.TEXT, old_text, new_text, summary, line, old_line, file=file, objection=objection)


def shortened(text: str) -> str:
    """A line of a file, cut to the length that suits the summary of an edit."""
    return text if len(text) <= _LONGEST_TEXT else f"{text[: _LONGEST_TEXT - 1]}…"
