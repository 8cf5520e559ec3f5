"""Minimal cut sequences as text, JSON and CSV."""

import math
import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from dftcheck.cuts.results import CutSequences, Mode, Row
from dftcheck.reports.analysis import csv_text, inert_cell, probability_text, time_text
from dftcheck.reports.text import (
    Line,
    Span,
    Styled,
    count_text,
    counted,
    headings,
    json_time,
    listed,
    printable,
    table,
    width,
)

_NEEDS_QUOTES = re.compile(r'[\s,()\[\]{}→"]')
_MOST_ALIGNED_WIDTH = 60
_MOST_ROW_WIDTH = 1000
_MOST_NAMES_IN_A_NOTE = 20
_MOST_LENGTHS_SHOWN = 40
# Spreadsheets and most JSON readers hold a number as a double.
_MOST_STORED_BITS = 1023


def row_pattern(row: Row) -> str:
    """Write a row as text, such as `{Valve} → (A, B) → [C, D]`.

    Braces hold the failures at time 0, and parentheses those in any order. Of those in square brackets, only the last
    must come after what is before the arrow.
    """
    timed = _timed_pattern(row) if row.orders else ", ".join(map(_name, row.timed))
    if not row.initial:
        return timed or "(no failure)"
    initial = "{" + ", ".join(map(_name, row.initial)) + "}"
    if not timed:
        return initial
    return f"{initial} → ({timed})" if _has_free_parts(row) else f"{initial} → {timed}"


@lru_cache(maxsize=1 << 16)
def _name(name: str) -> str:
    """Quote an event's name if it could be mistaken for part of a pattern."""
    return f'"{name}"' if _NEEDS_QUOTES.search(name) else name


def _has_free_parts(row: Row) -> bool:
    """Whether the row's timed events fall into several parts with no order between them."""
    return len(row.timed) > 1 and all(end - start < len(row.timed) for start, _, end, _ in row.orders)


def _timed_pattern(row: Row) -> str:
    """Write the timed events of a row that has orders, with its arrows and brackets."""
    chains = {(start, end) for start, _, end, _ in row.orders}
    has_overlap = any(order.overlap for order in row.orders)
    brackets = dict.fromkeys(chains - {(0, len(row.timed))}, "()")
    for start, middle, end, overlap in row.orders:
        brackets[start, middle] = "" if (start, middle) in chains else "()"
        if overlap:
            brackets[middle, end] = "[]"
        else:
            brackets[middle, end] = "" if (middle, end) in chains and not has_overlap else "()"
    words = list(map(_name, row.timed))
    for (start, end), pair in sorted(brackets.items(), key=lambda item: item[0][1] - item[0][0]):
        if pair and end - start > 1:
            words[start] = pair[0] + words[start]
            words[end - 1] += pair[1]
    arrows = {order.middle for order in row.orders}
    return words[0] + "".join((" → " if i in arrows else ", ") + word for i, word in enumerate(words[1:], 1))


def _sequence_pattern(row: Row, sequence: Sequence[str]) -> str:
    """Write one sequence of the row as text, with an arrow between each two failures."""
    start = [row_pattern(Row((), initial=row.initial))] if row.initial or not row.timed else []
    return " → ".join([*start, *map(_name, sequence[len(row.initial) :])])


def row_notes(row: Row, *, merged: bool = True) -> list[str]:
    """The notes that stand after a row: its number of orders, the states of its spares, and its draws.

    Without `merged`, the notes are for a single sequence of the row.
    """
    notes = []
    if len(row.events) < 2:
        notes.append("single point of failure" if row.events else "the top has failed from the start")
    elif merged and not row.orders and len(row.timed) > 1:
        notes.append("in any order")
    elif merged and (count := row.sequence_count) > 1:
        notes.append(f"{count_text(count)} orders")
    if row.initial:
        notes.append(f"{_names(row.initial)} at time 0" if row.timed else "at time 0")
    for mode in Mode if row.modes else ():
        if names := _in_mode(row, mode):
            notes.append(f"{_names(names)} {mode}")
    return notes + [f"if {_name(name)} {'fires' if fires else 'does not fire'}" for name, fires in row.draws]


def _names(names: Sequence[str]) -> str:
    return listed(list(map(_name, names)), _MOST_NAMES_IN_A_NOTE)


def _in_mode(row: Row, mode: Mode) -> list[str]:
    return [name for name, its_mode in row.modes if its_mode is mode]


class _Entry(NamedTuple):
    """A row, or one of its sequences. Only the first of those has the row's probability."""

    row_number: int
    row: Row
    pattern: str
    notes: str
    probability: float | None


def _entries(result: CutSequences) -> Iterator[_Entry]:
    """Yield the lines of the list: one for each row or, in an expanded list, for each sequence."""
    for number, row in enumerate(result.rows, 1):
        notes = "; ".join(row_notes(row, merged=not result.expanded))
        if result.expanded:
            for index, sequence in enumerate(row.sequences):
                yield _Entry(number, row, _sequence_pattern(row, sequence), notes, None if index else row.probability)
        else:
            yield _Entry(number, row, row_pattern(row), notes, row.probability)


def _summary(result: CutSequences) -> Line:
    """The first line of the report: the numbers of cut sets and sequences, with the bounds that they are counted to."""
    counts = counted(result.cut_sets, "minimal cut set")
    if result.sequence_count is not None:
        counts += f", {counted(result.sequence_count, 'sequence')}"
    scope = "" if result.complete_up_to is None else f" up to length {result.complete_up_to}"
    if result.cut_off is not None:
        scope += f" at or above {probability_text(result.cut_off)}"
    return [Styled(counts + scope, "bold")]


def caveats(result: CutSequences) -> list[Line]:
    """Sentences on what the rows and counts leave out: negations, maintenance, and cut sets below the cut-off."""
    notes = []
    if result.drops_negations:
        notes.append("Negated events are dropped: a row fails the top while all other events work.")
    if result.is_maintained:
        notes.append("A row lists failures only: none of its events is repaired or renewed before the row ends.")
        if result.time is not None:
            notes.append(
                "The probabilities include repairs and inspections: each event counts with its unavailability."
            )
    if result.repairs_may_add:
        notes.append("Under dynamic gates, a repair on the way can open further ways to fail. Those are not listed.")
    if result.cut_off is not None and result.lost < (math.inf if result.per else 1):
        # Rounding to the digits shown must not lower a bound.
        most = f"{result.lost * 1.005:.3g}"
        target = f"per {result.per} to the frequency" if result.per else "to the probability that the top is failed"
        notes.append(f"The cut sets below the cut-off add at most {most} {target}.")
    elif result.cut_off is not None:
        notes.append(f"It is not known how much the cut sets below the cut-off add to the {_figure(result)}.")
    return [[note] for note in notes]


def _figure(result: CutSequences) -> str:
    """The word for the figure beside each row."""
    return "frequency" if result.per else "probability"


def coverage(result: CutSequences, subject: str) -> str:
    """Say how far the search went. `subject` is "list" or "count"."""
    if result.complete_up_to is not None:
        return f"The {subject} is complete up to length {result.complete_up_to}. Longer sequences may exist."
    if result.cut_off is not None:
        return f"The {subject} is complete down to the cut-off."
    if result.repairs_may_add:
        return f"The {subject} is complete for runs without a repair."
    return f"The {subject} is complete." + ("" if result.cut_sets else " The top can never fail.")


def completeness(result: CutSequences) -> str:
    """Whether the list is complete, in a sentence or two."""
    if not result.shortened:
        return coverage(result, "list")
    shown = sum(len(row.sequences) for row in result.rows) if result.expanded else len(result.rows)
    total = result.sequence_count if result.expanded else result.row_count
    share = f"{shown:,}" + ("" if total is None else f" of {count_text(total)}")
    text = f"The list is shortened to {share} {'sequences' if result.expanded else 'rows'}"
    if result.listed_up_to and result.listed_up_to >= (result.shortest or 0):
        text += f", and complete up to length {result.listed_up_to}"
    return f"{text}. Use --limit or --all for more."


def count_lines(result: CutSequences) -> list[Line]:
    """The text report of `cutseq --count`."""
    counts = result.by_length or ()
    cells: list[list[Span]] = [list(map(count_text, count)) for count in counts[:_MOST_LENGTHS_SHOWN]]
    lines = table([headings("length", "cut sets", "sequences"), *cells], right_aligned=range(3)) if cells else []
    if len(counts) > len(cells):
        lines.append([f"  … and {counted(len(counts) - len(cells), 'more length')}; --format csv has them all"])
    return [_summary(result), [], *lines, *([[]] if lines else []), *caveats(result), [coverage(result, "count")]]


def list_lines(result: CutSequences) -> Iterator[Line]:
    """The text report of `cutseq`."""
    yield from (_summary(result), [])
    if result.rows:
        yield from _table_lines(result)
        yield []
        if result.labels:
            yield from (*table([headings("event", "label"), *map(list, result.labels.items())]), [])
        yield from _legend(result)
    yield from caveats(result)
    yield [completeness(result)]


def _table_lines(result: CutSequences) -> Iterator[Line]:
    """Yield the table of rows: length, probability if ranked, pattern and notes. Single points of failure are red."""
    entries = [entry._replace(pattern=_clipped(entry.pattern)) for entry in _entries(result)]
    column = min(max(width(entry.pattern) for entry in entries), _MOST_ALIGNED_WIDTH)
    title = "" if result.time is None else f"{_figure(result):>14}"
    yield [Styled(f"  length{title}  sequence", "bold")]
    for _, row, pattern, notes, probability in entries:
        figure = "" if probability is None else probability_text(probability)
        line: Line = [f"  {len(row.events):6}{figure.rjust(len(title))}  "]
        line.append(Styled(pattern, "bold red") if len(row.events) < 2 else pattern)
        yield [*line, " " * (column - width(pattern)) + "  ", Styled(notes, "dim")] if notes else line


def _legend(result: CutSequences) -> Iterator[Line]:
    """Explain the probabilities and the square brackets, if the list has any."""
    if result.time is not None and result.per:
        yield [f"A frequency is that of the row per {result.per}, if no other event could fail."]
    elif result.time is not None:
        when = f"{'at' if result.is_maintained else 'by'} time {time_text(result.time)}"
        yield [f"A probability is that of the row {when}, if no other event could fail."]
        if result.expanded:
            yield ["It is for all sequences of a row, and stands beside the first."]
    if not result.expanded and any(order.overlap for row in result.rows for order in row.orders):
        yield ["Of the failures in [ ], only the last must come after those before the arrow."]


def _clipped(pattern: str) -> str:
    pattern = printable(pattern)
    return pattern if len(pattern) <= _MOST_ROW_WIDTH else f"{pattern[:_MOST_ROW_WIDTH]}… (whole in JSON and CSV)"


def _storable(count: int | None) -> int | None:
    """The count, or None if it is too large for a spreadsheet or a JSON reader to hold."""
    return None if count is None or count.bit_length() > _MOST_STORED_BITS else count


def count_json(result: CutSequences) -> dict[str, object]:
    """The JSON document of `cutseq --count`."""
    flags = {"negations_dropped": result.drops_negations, "maintenance_left_out": result.is_maintained}
    document: dict[str, object] = {
        "cut_sets": result.cut_sets,
        "sequence_count": _storable(result.sequence_count),
        "row_count": result.row_count,
        "by_length": result.by_length
        and [
            {"length": n, "cut_sets": sets, "sequence_count": _storable(count)} for n, sets, count in result.by_length
        ],
        "complete": result.is_counted_whole,
        "complete_up_to": result.complete_up_to,
    }
    if result.cut_off is not None:
        document |= {"cut_off": result.cut_off, "lost_at_most": json_time(result.lost)}
    return document | {key: True for key, holds in flags.items() if holds}


def list_json(result: CutSequences) -> dict[str, object]:
    """The JSON document of `cutseq`: the counts, and the listed rows."""
    document = count_json(result) | {
        "complete": result.complete,
        "shortened": result.shortened,
        "listed_up_to": result.listed_up_to,
        "time": result.time,
        "rows": list(map(row_json, result.rows)),
    }
    if result.per:
        document |= {"per": result.per, "rows": [row_json(row, "frequency") for row in result.rows]}
    if result.labels:
        document["labels"] = dict(result.labels)
    if result.expanded:
        document["sequences"] = [sequence for row in result.rows for sequence in row.sequences]
    return document


def row_json(row: Row, figure: str = "probability") -> dict[str, object]:
    """One row as JSON. Keys that would be empty are left out, as a list can have a million rows."""
    document: dict[str, object] = {"events": row.events}
    if row.initial:
        document["initial"] = row.initial
    if row.orders:
        shift = len(row.initial)
        document["sequence_count"] = _storable(row.sequence_count)
        document["pattern"] = row_pattern(row)
        document["orders"] = [
            {"start": start + shift, "middle": middle + shift, "end": end + shift, "overlap": overlap}
            for start, middle, end, overlap in row.orders
        ]
    if row.modes:
        document["modes"] = dict(row.modes)
    if row.draws:
        document["draws"] = dict(row.draws)
    if row.probability is not None:
        document[figure] = row.probability
    return document


def count_csv(result: CutSequences) -> str:
    counts = [(n, sets, _storable(count)) for n, sets, count in result.by_length or ()]
    total = "all", result.cut_sets, _storable(result.sequence_count)
    return csv_text(["length", "cut_sets", "sequences"], [*counts, total])


def list_csv(result: CutSequences) -> str:
    """The CSV document of `cutseq`, with a line for each row, or for each sequence if the list is expanded."""

    def cells(entry: _Entry) -> Sequence[object]:
        number, row, pattern, notes, probability = entry
        orders = 1 if result.expanded else _storable(row.sequence_count)
        usual = number, len(row.events), inert_cell(pattern), orders, probability, inert_cell(notes)
        if not result.labels:
            return usual
        labelled = (f"{name}: {result.labels[name]}" for name in row.events if name in result.labels)
        return *usual, inert_cell("; ".join(labelled))

    titles = ["row", "length", "sequence", "orders", _figure(result), "notes"]
    if result.labels:
        titles.append("labels")
    return csv_text(titles, map(cells, _entries(result)))
