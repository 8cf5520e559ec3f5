"""Edits of what a reader passes over, which no comparison of the two models can show.

The exports of SAPHIRE and CAFTA hold more than their models do: rules and flag sets that are not applied here, and a
database of events of which only some are read. The tool that wrote the files acts on all of it.
"""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import zip_longest

from dftcheck.ci.repository.text_edits import shortened
from dftcheck.diff.results import Edit, EditKind
from dftcheck.formats.numbers.figure_log import Unapplied
from dftcheck.formats.numbers.figures import is_number
from dftcheck.formats.origins import log_of
from dftcheck.model.tree import FaultModel
from dftcheck.proof.results import Match
from dftcheck.runtime.errors import Place

_NOT_APPLIED = "dftcheck does not apply this, so its effect is not known"
_UNUSED_FIGURE = "the event does not take its value from this; undo the edit, or export the model again"
_DIAGRAM = "only the sequences are read; check that they were linked again before the export"
_NO_RENAME = "it is another event of the file, and not a new name"
_NAME_OR_SIGN = re.compile(r"\w(?:[\w.-]|(?<=[0-9][eE])\+)*|\S")

_OwnerAndSubject = tuple[str, str]


def unapplied_lines(model: FaultModel) -> dict[_OwnerAndSubject, list[Unapplied]]:
    """The content of a model's files that is not applied, by its owner and subject, in the order of the files."""
    found: dict[_OwnerAndSubject, list[Unapplied]] = {}
    for line in log_of(model).unapplied:
        found.setdefault((line.owner, line.subject), []).append(line)
    return found


def canonical_words(lines: Iterable[Unapplied], renames: Mapping[str, str]) -> list[str]:
    """The words of some lines without their spacing, with numbers in one spelling and these names replaced."""
    words = (word for line in lines for word in _NAME_OR_SIGN.findall(line.text))
    return [repr(float(word)) if is_number(word) else renames.get(word, word) for word in words]


def edits_of_unapplied(old: FaultModel, new: FaultModel, renames: Mapping[str, str]) -> Iterator[Edit]:
    """An edit, with its objection, for each piece of content that is not applied and differs between two versions.

    `renames` has the new names of events and tops. What comes or goes with its owner is left out, as that is judged.
    """
    old_names = {theirs: ours for ours, theirs in renames.items()}
    before = {(renames.get(owner, owner), subject): lines for (owner, subject), lines in unapplied_lines(old).items()}
    after = unapplied_lines(new)
    for owner, subject in dict.fromkeys([*after, *before]):
        ours, theirs = before.get((owner, subject), []), after.get((owner, subject), [])
        old_owner = old_names.get(owner, owner)
        comes_or_goes = (old_owner in old.parents) != (owner in new.parents)
        if comes_or_goes or canonical_words(ours, renames) == canonical_words(theirs, {}):
            continue
        if not (ours or theirs)[0].is_input:
            yield _edit(ours, theirs, renames, new, _NOT_APPLIED)
        elif ours and theirs and _figures_of(old, old_owner) == _figures_of(new, owner):
            is_unused_column = owner in new.events
            yield _edit(ours, theirs, renames, new, _UNUSED_FIGURE if is_unused_column else _DIAGRAM)


def _figures_of(model: FaultModel, name: str) -> object:
    """The distribution of an event, or None if the name is no event's."""
    return model.events[name].distribution if name in model.events else None


def _edit(
    ours: Sequence[Unapplied], theirs: Sequence[Unapplied], renames: Mapping[str, str], new: FaultModel, objection: str
) -> Edit:
    """The edit between the old and the new lines of one subject. It shows the first line that differs."""
    before, after = next(
        (before, after)
        for before, after in zip_longest(ours, theirs)
        if not (before and after) or canonical_words([before], renames) != canonical_words([after], {})
    )
    owner, subject, _, place, _ = (theirs or ours)[0]
    place = after.place if after else place
    old_text, new_text = (shortened(" ".join(line.text.split())) if line else None for line in (before, after))
    title = f"{owner}: {subject}" if owner else subject
    summary = f"{title} {old_text or '(none)'} → {new_text or '(none)'}"
    if before and after and before.text == after.text:
        stale = (word for word in _NAME_OR_SIGN.findall(after.text) if word in renames)
        summary = f"{title} with the old name {next(stale)}"
    edit = Edit(owner or subject, EditKind.TEXT, old_text, new_text, summary, objection=objection)
    return _at(edit, place if theirs else None, new)


def without_false_matches(
    edits: Sequence[Edit], matches: Sequence[Match], old: FaultModel, new: FaultModel
) -> list[Edit]:
    """The edits, with an objection to each match of events that is really the choice of another listed event.

    A gate that reads the wrong row of a database drops one event from the model and adds another, as a rename does.
    """
    listed_before, listed_after = log_of(old).listed_events, log_of(new).listed_events
    result = list(edits)
    for match in matches:
        gone, come = set(match.left) - new.events.keys(), set(match.right) - old.events.keys()
        if gone.isdisjoint(listed_after) and come.isdisjoint(listed_before):
            continue
        before, after = ", ".join(match.left), ", ".join(match.right)
        result = [edit for edit in result if not (edit.is_match and edit.element in (*match.left, *match.right))]
        readers = [gate for name in match.right for gate in new.parents.get(name, ())]
        edit = Edit(match.right[0], EditKind.INPUT_REPLACED, before, after, f"{before} replaced by {after}")
        place = new.gates[readers[0]].place if readers else None
        result.insert(0, _at(replace(edit, objection=_NO_RENAME), place, new))
    return result


def _at(edit: Edit, place: Place | None, new: FaultModel) -> Edit:
    """The edit with the line and the file of a place in the new version."""
    if place is None:
        return edit
    return replace(edit, line=place.line, file="" if place.source.path == new.source.path else place.source.path)
