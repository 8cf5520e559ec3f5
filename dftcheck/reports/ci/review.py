"""The table in which the gate says, for each edit, what it does and why it needs a review."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest

from dftcheck.diff.results import Edit
from dftcheck.diff.scope.house_events import setting_text
from dftcheck.reports.analysis import time_text
from dftcheck.reports.edits import edit_text, effect_text, line_text, tally
from dftcheck.reports.text import Line, Span, Styled, headings, table, width, wrapped

# Edits that need a review are all listed, up to this many. The JSON report has no limit.
_MOST_TO_REVIEW = 150
_MOST_SMALL, _MOST_HARMLESS = 20, 5
_NARROWEST_COLUMN = 16


def review_rows(edits: Sequence[Edit], mission_time: float | None, *, verbose: bool = False) -> list[list[str]]:
    """The table's headings, and then the line, the words, the effect and the objection of each edit.

    Unless `verbose`, one row counts the edits that are left out. No edit is listed after one that matters more is not.
    """
    to_review = [edit for edit in edits if edit.objection]
    small = [edit for edit in edits if not edit.objection and not edit.harmless]
    # Matched events come first among the harmless edits, as the verdict rests on them.
    harmless = sorted((edit for edit in edits if edit.harmless), key=lambda edit: not edit.is_match)
    tops = {edit.effect.top for edit in edits if edit.effect}
    only_top = tops.pop() if len(tops) == 1 else ""
    rows = [["line", "edit", f"effect on {only_top}" if only_top else "effect", "why it needs a review"]]
    is_shortened = False
    for group, most, title in (
        (to_review, _MOST_TO_REVIEW, ""),
        (small, _MOST_SMALL, "small"),
        (harmless, _MOST_HARMLESS, "harmless"),
    ):
        shown = group if verbose else group[: 0 if is_shortened else most]
        for edit in shown:
            effect = placed_effect(edit, mission_time, names_top=not only_top)
            rows.append([line_text(edit), edit_text(edit), effect, edit.objection])
        if left_out := group[len(shown) :]:
            is_shortened = True
            rows.append(["", f"… and {tally(left_out)}", title, "" if title else "the JSON report lists them"])
    return rows if to_review else [row[:-1] for row in rows]


def placed_effect(edit: Edit, mission_time: float | None, *, names_top: bool = True) -> str:
    """An edit's effect with the top, the setting and the time that it was measured at, unless those are the usual."""
    if edit.effect is None:
        return "harmless" if edit.harmless else ""
    parts = [effect_text(edit)]
    if names_top and edit.effect.top:
        parts.append(f"on {edit.effect.top}")
    if edit.effect.setting:
        parts.append(f"with {setting_text(edit.effect.setting)}")
    if edit.effect.time not in (mission_time, 0):
        parts.append(f"at time {time_text(edit.effect.time)}")
    return " ".join(parts)


def annotation_text(edit: Edit, mission_time: float | None) -> str:
    """One edit in one sentence, for a report that points at its line."""
    effect = placed_effect(edit, mission_time) if edit.effect or edit.objection else effect_text(edit)
    # A report that points at the line names the file itself.
    text = edit_text(replace(edit, file="")) + (f" ({effect})" if effect else "")
    return f"{text}: {edit.objection}" if edit.objection else text


def review_lines(edits: Sequence[Edit], mission_time: float | None, most: int) -> list[Line]:
    """The table as text, with its cells wrapped so that it fits into `most` columns."""
    rows = review_rows(edits, mission_time)
    widths = [max(map(width, column)) for column in zip(*rows, strict=True)]
    while sum(widths) + 2 * (len(widths) - 1) > most and max(widths) > _NARROWEST_COLUMN:
        widths[widths.index(max(widths))] -= 1
    cells: list[Sequence[Span]] = []
    for index, row in enumerate(rows):
        columns = [wrapped(text, room) for text, room in zip(row, widths, strict=True)]
        for line, words, effect, *objection in zip_longest(*columns, fillvalue=""):
            if index == 0:
                cells.append(headings(line, words, effect, *objection))
            else:
                style = "dim" if effect == "harmless" else "bold"
                cells.append([line, words, Styled(effect, style) if effect else "", *objection])
    return table(cells, right_aligned=[0], indent=0)
