"""The analysis of a plant, or of any several files, as text, JSON and CSV."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from pathlib import PurePath

from dftcheck.model.distributions import Constant, Distribution, Frequency
from dftcheck.probability.plants.totals import DifferentFigures, ModelAnalysis, Plant, Total
from dftcheck.probability.results import Analysis, Importance, Point, Quantity, Unanswered
from dftcheck.reports.analysis import (
    importance_json,
    importance_records,
    inert_cell,
    note_lines,
    points_json,
    probability_text,
    range_text,
    records_csv,
    table_records,
    time_text,
)
from dftcheck.reports.text import Line, Span, Styled, clipped, counted, headings, listed, table
from dftcheck.reports.tops import top_json, tops_lines

# Unless all are asked for, a table of sums or of events has at most so many rows, and that of other tops so many.
_MOST_ROWS, _MOST_OTHER_TOPS = 20, 60
_MOST_NAMES = 3
_MOST_RANKED_END_STATES = 3
_WIDEST_REMARK = 70


def plant_lines(plant: Plant, *, list_all: bool = False) -> list[Line]:
    """The text report: the sum in all, then those of end states, event trees and sequences, then importance."""
    most = None if list_all else _MOST_ROWS
    sections = [_headline(plant)]
    if plant.end_states:
        sections.append(
            _sum_lines(
                plant, "end state", [(t, [f"{t.sequence_count:,}"]) for t in plant.end_states], ["sequences"], most
            )
        )
    if len(plant.event_trees) > 1:
        sections.append(
            _sum_lines(
                plant, "event tree", [(t, [f"{t.sequence_count:,}"]) for t in plant.event_trees], ["sequences"], most
            )
        )
    if plant.sequences:
        sections.append(_sequence_lines(plant, most))
    ranked = [total for total in plant.end_states if total.importance]
    shown = ranked if list_all else ranked[:_MOST_RANKED_END_STATES]
    for total in filter(None, (plant.in_all, *shown)):
        for _, rows in groupby(total.importance, lambda row: row.time):
            sections.append(_importance_lines(plant, total, list(rows), most))
    if hidden := len(ranked) - len(shown):
        hint = (
            f"  … and the importance for {counted(hidden, 'more end state')}; --top chooses one, and --all lists them"
        )
        sections.append([[Styled(hint, "dim")]])
    sections += _other_top_sections(plant, list_all)
    sections.append(note_lines(_notes(plant)))
    return [line for section in sections if section for line in [[], *section]][1:]


def _frequency_text(total: Total, point: Point) -> str:
    return range_text(point) if total.is_complete else f"at least {range_text(point, lower_end_only=True)}"


def _headline(plant: Plant) -> list[Line]:
    """The plant's frequency at each time, and what it is the sum of."""
    if not (total := plant.in_all):
        return []
    sizes = [counted(total.sequence_count, "sequence"), counted(len(plant.event_trees), "event tree")]
    solved = sum(not model.error for model in plant.models)
    part = f"{solved:,} of " if solved < len(plant.models) else ""
    files = f", in {part}{counted(len(plant.models), 'file')}" if len(plant.models) > 1 else ""
    lines: list[Line] = []
    for point in total.frequency:
        when = "" if plant.timeless else f" at {time_text(point.time)}"
        figure = Styled(f"{_frequency_text(total, point)} per {plant.per}", "bold")
        lines.append([figure, f" in all{when}, from {' of '.join(sizes)}{files}"])
    return lines


def share_text(share: float | None) -> str:
    if share is None:
        return "-"
    return "<0.01%" if 0 < share < 1e-4 else f"{share:.2%}"


def _sum_lines(
    plant: Plant, kind: str, entries: Sequence[tuple[Total, Sequence[str]]], further: Sequence[str], most: int | None
) -> list[Line]:
    """A table of sums, each with its share at the last time and some cells under `further` titles."""
    times = max((total.frequency for total, _ in entries), key=len)
    titles = [f"per {plant.per}" + ("" if plant.timeless else f" at {time_text(point.time)}") for point in times]
    rows: list[list[Span]] = []
    for total, cells in entries[:most]:
        values = [_frequency_text(total, point) for point in total.frequency] or ["-"] * len(times)
        rows.append([total.name, *values, share_text(plant.share(total, -1)), *cells])
    lines = table([headings(kind, *titles, "share", *further), *rows], right_aligned=[len(times) + 1])
    if rest := [plant.share(total, -1) for total, _ in entries[len(rows) :]]:
        # End states may overlap, so their shares do not add up.
        is_known = None not in rest and kind != "end state"
        together = f", with {share_text(sum(filter(None, rest)))} together" if is_known else ""
        lines.append([Styled(f"  … and {len(rest):,} more{together}; --all lists them", "dim")])
    return lines


def _sequence_lines(plant: Plant, most: int | None) -> list[Line]:
    """The table of the leading sequences, with the systems that fail in each. Columns without text are left out."""
    columns: dict[str, list[str]] = {"end state": [], "failures": [], "label": [], "file": []}
    for model, total in plant.sequences:
        facts = model.sequences[total.name]
        columns["end state"].append(", ".join(facts.end_states))
        columns["failures"].append(clipped(", ".join(facts.failures or ()), _WIDEST_REMARK))
        columns["label"].append(clipped(model.labels.get(total.name, ""), _WIDEST_REMARK))
        columns["file"].append(PurePath(model.path).name if len(plant.models) > 1 else "")
    shown = {title: cells for title, cells in columns.items() if any(cells)}
    entries = [(total, [cells[row] for cells in shown.values()]) for row, (_, total) in enumerate(plant.sequences)]
    return _sum_lines(plant, "sequence", entries, list(shown), most)


def _importance_lines(plant: Plant, total: Total, rows: Sequence[Importance], most: int | None) -> list[Line]:
    """The table of the events that matter most to one sum at one time."""
    labels = {name: label for model in reversed(plant.models) for name, label in model.labels.items()}
    differing = {entry.event for entry in plant.different_figures}
    cells: list[list[Span]] = []
    for row in rows[:most]:
        measures = row.birnbaum, row.criticality, row.achievement_worth, row.reduction_worth
        name = f"{row.event} *" if row.event in differing else row.event
        cells.append(
            [name, *("-" if value is None else f"{value:.6g}" for value in measures), labels.get(row.event, "")]
        )
    subject = total.name if total is plant.in_all else f"for {total.name}"
    title = f"importance {subject}" + ("" if plant.timeless else f" at {time_text(rows[0].time)}")
    lines = table([[*headings(title, "Birnbaum", "criticality", "RAW", "RRW"), ""], *cells])
    if len(rows) > len(cells):
        lines.append([Styled(f"  … and {len(rows) - len(cells):,} more; --all lists them", "dim")])
    return lines


def _other_tops(model: ModelAnalysis) -> list[Analysis | Unanswered]:
    """The tops of a model that no table of sums shows: fault trees, and success paths."""
    summed = {name for name, facts in model.sequences.items() if facts.failures is not None}.union(model.end_states)
    return [top for top in model.tops if top.top not in summed]


def _other_top_sections(plant: Plant, list_all: bool) -> list[list[Line]]:
    """The tops that are in no sum, file by file. Beside the sums of a plant they are only counted, if they are many."""
    count = sum(len(_other_tops(model)) for model in plant.models)
    has_sums = bool(plant.in_all or plant.end_states)
    if has_sums and not list_all and count > _MOST_OTHER_TOPS:
        return [
            [[Styled(f"  {counted(count, 'other top')}, such as fault trees, are in no sum; --all lists them", "dim")]]
        ]
    sections = []
    for model in plant.models:
        if tops := _other_tops(model):
            heading: list[Line] = [[Styled(model.path, "bold")]] if len(plant.models) > 1 else []
            sections.append(heading + tops_lines(tops, model.labels, with_details=list_all or not has_sums))
    return sections


def figures_text(distribution: Distribution) -> str:
    """An event's probability or frequency, or else the kind of its distribution."""
    if isinstance(distribution, Constant):
        return probability_text(distribution.probability)
    if isinstance(distribution, Frequency):
        return f"{probability_text(distribution.frequency)} per {distribution.unit}"
    return f"{distribution.title} ({', '.join(f'{value}' for value in _fields(distribution))})"


def _fields(distribution: Distribution) -> list[float]:
    values = (getattr(distribution, name) for name in distribution.__dataclass_fields__)
    return [value for value in values if isinstance(value, float)]


def different_figures_note(differing: Sequence[DifferentFigures]) -> str:
    """A note that some names have different figures in different files, with the first as an example."""
    event, paths = differing[0]
    first, second = (f"{figures_text(law)} in {PurePath(own[0]).name}" for law, own in list(paths.items())[:2])
    subject = "1 event has" if len(differing) == 1 else f"{len(differing):,} events have"
    return (
        f"{subject} different figures in different files (marked *), and each file keeps its own: {event} is {first},"
        f" and {second}; --format json lists them all"
    )


def different_figures_json(differing: Sequence[DifferentFigures]) -> list[dict[str, object]]:
    return [
        {"event": event, "figures": [{"value": figures_text(law), "paths": own} for law, own in paths.items()]}
        for event, paths in differing
    ]


def _notes(plant: Plant) -> list[str]:
    """The notes on the sums, then those on their parts, each once, with the names of the tops or files that have it."""
    names_by_note: dict[str, list[str]] = {}
    for model in plant.models:
        if model.error:
            names_by_note.setdefault(f"no answer: {model.error}", []).append(model.path)
        listed_elsewhere = {top.top for top in _other_tops(model)}
        for top in model.tops:
            for note in top.notes if isinstance(top, Analysis) else [f"no answer: {top.reason}"]:
                if top.top not in listed_elsewhere and note not in plant.notes:
                    names_by_note.setdefault(note, []).append(top.top)
    differing = [different_figures_note(plant.different_figures)] if plant.different_figures else []
    return [
        *plant.notes,
        *differing,
        *(f"{listed(names, _MOST_NAMES)}: {note}" for note, names in names_by_note.items()),
    ]


def _total_json(plant: Plant, total: Total) -> dict[str, object]:
    """One sum. If parts of it are missing, its points stand under `at_least`, and there is no `frequency`."""
    points = points_json(total.frequency, timeless=plant.timeless)
    document: dict[str, object] = {"sequences": total.sequence_count}
    if total.is_complete:
        document["frequency"] = [point | {"share": plant.share(total, index)} for index, point in enumerate(points)]
    else:
        lowest = (Point(point.time, point.proved_range()[0]) for point in total.frequency)
        document["at_least"] = points_json(lowest, timeless=plant.timeless)
    if total.importance:
        document["importance"] = importance_json(total.importance, timeless=plant.timeless)
    return document


def _shares(plant: Plant) -> Mapping[tuple[str, str], Sequence[float | None]]:
    """The share of each sequence at each time, by its file and its name."""
    return {
        (model.path, total.name): [plant.share(total, index) for index in range(len(total.frequency))]
        for model, total in plant.sequences
    }


def plant_json(plant: Plant) -> dict[str, object]:
    """The JSON document: every top of every file, and the sums if there are any."""
    shares, tops = _shares(plant), []
    for model in plant.models:
        for top in model.tops:
            entry = top_json(top) | {"path": model.path}
            if facts := model.sequences.get(top.top):
                entry |= {"event_tree": facts.event_tree, "end_states": facts.end_states}
            if isinstance(top, Analysis) and (own := shares.get((model.path, top.top))):
                points = points_json(top.frequency, timeless=top.timeless)
                entry["frequency"] = [point | {"share": share} for point, share in zip(points, own, strict=True)]
            tops.append(entry)
    document: dict[str, object] = {"tops": tops}
    if plant.in_all or plant.end_states:
        document |= {
            "per": plant.per or None,
            "total": plant.in_all and _total_json(plant, plant.in_all),
            "event_trees": [{"name": total.name, **_total_json(plant, total)} for total in plant.event_trees],
            "end_states": [{"name": total.name, **_total_json(plant, total)} for total in plant.end_states],
        }
    extras = {
        "different_figures": different_figures_json(plant.different_figures),
        "errors": [{"path": model.path, "error": model.error} for model in plant.models if model.error],
        "notes": plant.notes,
    }
    return document | {key: value for key, value in extras.items() if value}


def plant_csv(plant: Plant) -> str:
    """One table: the importance for the sums if that was asked for, or else a row for each sum and each top."""
    kinds = {
        "total": [plant.in_all] if plant.in_all else [],
        "end state": plant.end_states,
        "event tree": plant.event_trees,
    }
    sums = [(kind, total) for kind, totals in kinds.items() for total in totals]
    records: list[dict[str, object]] = []
    for kind, total in sums:
        rows = importance_records(total.importance, timeless=plant.timeless)
        records += [{"kind": kind, "name": total.name, **row} for row in rows]
    if not records:
        for kind, total in sums:
            records += [{"kind": kind, "name": total.name, "path": None, **row} for row in _sum_records(plant, total)]
        records += _top_records(plant)
    return records_csv([{k: inert_cell(v) if isinstance(v, str) else v for k, v in row.items()} for row in records])


def _sum_records(plant: Plant, total: Total) -> list[dict[str, object]]:
    """A CSV row for each time of a sum. Only an exact sum has a value in the column `frequency`."""
    records = []
    for index, point in enumerate(total.frequency):
        low, high = point.proved_range()
        is_exact = total.is_complete and point.low is None
        record: dict[str, object] = {"time": None if plant.timeless else point.time}
        record |= {Quantity.FREQUENCY.value: point.value if is_exact else None, "per": plant.per}
        record["share"] = plant.share(total, index)
        if not is_exact:
            record |= {"frequency_low": low, "frequency_high": high if total.is_complete else None}
        records.append(record)
    return records


def _top_records(plant: Plant) -> list[dict[str, object]]:
    """The CSV rows of the sequences, the largest first, and then those of the tops that are in no sum."""
    records: list[dict[str, object]] = []
    for model, total in plant.sequences:
        facts = model.sequences[total.name]
        where = {"event_tree": facts.event_tree, "end_states": " ".join(facts.end_states)}
        for row in _sum_records(plant, total) or [{}]:
            records.append({"kind": "sequence", "name": total.name, "path": model.path, **row, **where})
    for model in plant.models:
        for top in _other_tops(model):
            rows = table_records(top) if isinstance(top, Analysis) else []
            records += [{"kind": "top", "name": top.top, "path": model.path, **row} for row in rows or [{}]]
    return records
