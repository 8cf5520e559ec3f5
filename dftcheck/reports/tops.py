"""The analyses of a model's several tops as text, JSON and CSV."""

from collections.abc import Mapping, Sequence

from dftcheck.probability.results import NO_FUSSELL_VESELY, OVER_TIME, Analysis, Unanswered
from dftcheck.reports.analysis import (
    analysis_json,
    csv_records,
    detail_sections,
    inert_cell,
    measured_in,
    note_lines,
    probability_text,
    records_csv,
    time_text,
    value_text,
)
from dftcheck.reports.text import Line, Span, Styled, headings, listed, table

Tops = Sequence[Analysis | Unanswered]

_MOST_TOPS_IN_A_NOTE = 4
# More rows for tops without an answer would push the results off the screen.
_MOST_EMPTY_ROWS = 20


def _cells(top: Analysis) -> list[dict[str, str]]:
    """One top's table cells by column title, with a row for each time. Measures without a time stand in the first."""
    measured = measured_in(top)
    rows = [
        ({} if top.timeless else {"time": time_text(points[0].time)})
        | {q.words: value_text(top, q, p) for q, p in zip(measured, points, strict=True)}
        for points in zip(*map(top.points, measured), strict=True)
    ] or [{}]
    if top.timeless:
        return rows
    timeless = {"steady state": top.steady_state, "MTTF": top.mttf}
    if top.eventual_failure != 1:
        timeless["ever fails"] = top.eventual_failure
    rows[0] |= {title: probability_text(value) for title, value in timeless.items() if value is not None}
    return rows


def tops_lines(tops: Tops, labels: Mapping[str, str], *, with_details: bool = True) -> list[Line]:
    """The text report on several tops: one table, then the details of each top, then the notes."""
    answered = [top for top in tops if isinstance(top, Analysis)]
    shown = tops if len(tops) - len(answered) <= _MOST_EMPTY_ROWS else answered
    cells = [(top.top, row) for top in shown for row in (_cells(top) if isinstance(top, Analysis) else [{}])]
    every = ["time", *(quantity.words for quantity in OVER_TIME), "steady state", "MTTF", "ever fails"]
    titles = [title for title in every if any(title in row for _, row in cells)]
    rows: list[list[Span]] = [[name, *(row.get(t, "-") for t in titles), labels.get(name, "")] for name, row in cells]
    lines = table([[*headings("top", *titles), ""], *rows], right_aligned=[1] if "time" in titles else [])
    if len(shown) < len(tops):
        lines.append([Styled(f"  … and {len(tops) - len(shown):,} tops without an answer", "dim")])
    notes: dict[str, list[str]] = {}
    for top in tops:
        if with_details and isinstance(top, Analysis) and (sections := detail_sections(top, labels)):
            lines += [[], [Styled(top.top, "bold")], *(line for section in sections for line in [[], *section])]
        for note in top.notes if isinstance(top, Analysis) else [f"no answer: {top.reason}"]:
            if with_details or note != NO_FUSSELL_VESELY:
                notes.setdefault(note, []).append(top.top)
    texts = [f"{listed(names, _MOST_TOPS_IN_A_NOTE)}: {note}" for note, names in notes.items()]
    return lines + ([[], *note_lines(texts)] if texts else [])


def top_json(top: Analysis | Unanswered) -> dict[str, object]:
    return {"top": top.top, **(analysis_json(top) if isinstance(top, Analysis) else {"error": top.reason})}


def tops_json(tops: Tops) -> dict[str, object]:
    return {"tops": list(map(top_json, tops))}


def tops_csv(tops: Tops) -> str:
    records = ((top, record) for top in tops for record in (csv_records(top) if isinstance(top, Analysis) else [{}]))
    return records_csv([{"top": inert_cell(top.top), **record} for top, record in records])
