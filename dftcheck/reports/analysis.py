"""An analysis as text, JSON and CSV."""

import csv
import io
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from functools import partial
from itertools import groupby

from dftcheck.probability.results import (
    AVERAGES,
    OVER_TIME,
    Analysis,
    Certainty,
    Importance,
    LimitReached,
    Point,
    Quantity,
    Spread,
)
from dftcheck.reports.text import Line, Span, Styled, counted, headings, json_time, printable, table

_MEASURES = ("birnbaum", "criticality", "raw", "rrw", "fussell_vesely")
_NOT_IN_CSV = ("mttf", "steady_state")
_LONGEST_BAR = 40
_MOST_CHAINS_SHOWN = 5


def probability_text(value: float) -> str:
    return f"{value:.6g}"


def time_text(time: float) -> str:
    return f"{time:.12g}"


def analysis_lines(analysis: Analysis, labels: Mapping[str, str] | None = None, *, verbose: bool = False) -> list[Line]:
    """The text report of an analysis. `labels` has the labels of the top and the events, by name.

    With `verbose` it ends with the solver's statistics. That the figures are simulated is always said.
    """
    labels = labels or {}
    sections = [
        _point_lines(analysis),
        _steady_lines(analysis) + _mttf_lines(analysis),
        *detail_sections(analysis, labels),
        note_lines(analysis.notes),
        _method_lines(analysis) if verbose or analysis.method == "simulation" else [],
    ]
    lines: list[Line] = [[Styled(analysis.top, "bold"), f"  {label}" if (label := labels.get(analysis.top)) else ""]]
    for section in filter(None, sections):
        lines += [[], *section]
    return lines


def detail_sections(analysis: Analysis, labels: Mapping[str, str]) -> list[list[Line]]:
    """The sections of the report for each uncertainty spread, and for the importance at each time."""
    by_time = groupby(analysis.importance, lambda row: row.time)
    rankings = (_importance_lines(list(rows), analysis, labels) for _, rows in by_time)
    spreads = {**analysis.measure_uncertainty, Quantity.UNAVAILABILITY: analysis.uncertainty}
    return [*(_spread_lines(each, q, analysis.runs) for q, own in spreads.items() for each in own), *rankings]


def note_lines(notes: Iterable[str]) -> list[Line]:
    return [["  ", Styled("note:", "yellow"), f" {note}"] for note in notes]


def measured_in(analysis: Analysis) -> list[Quantity]:
    """The measures over time for which the analysis has values."""
    return [quantity for quantity in OVER_TIME if analysis.points(quantity)]


def _interval_text(low: float, high: float) -> str:
    return f"{_outward(low, -1, 3)} to {_outward(high, 1, 3)}"


def range_text(point: Point, *, lower_end_only: bool = False) -> str:
    """An exact value, or bounds that are rounded outwards. With `lower_end_only`, a figure that the value is above."""
    low, high = point.proved_range()
    if lower_end_only:
        return _outward(low, -1)
    return probability_text(high) if low == high else f"{_outward(low, -1)} to {_outward(high, 1)}"


def value_text(analysis: Analysis, quantity: Quantity, point: Point) -> str:
    """A point as a value, as bounds, or as an estimate with its interval. A PFDavg also gets its SIL band."""
    if point.low is None or point.high is None or point.low == point.high:
        text = probability_text(point.value)
    elif point.certainty is Certainty.BOUNDED:
        text = range_text(point)
    elif point.low:
        text = f"{point.value:.4g} ({_interval_text(point.low, point.high)})"
    else:
        text = f"at most {_outward(point.high, 1, 3)}"
    if quantity is Quantity.MEAN_UNAVAILABILITY and point.time:
        level = analysis.integrity_level(point)
        text += f"  SIL {level} band" if level else "  in no SIL band"
    if quantity is Quantity.MEAN_FREQUENCY and point.time:
        level = analysis.high_demand_level(point)
        text += f"  SIL {level} band (high demand)" if level else "  in no SIL band"
    if quantity is Quantity.FREQUENCY and analysis.per:
        text += f" per {analysis.per}"
    return text


def _point_lines(analysis: Analysis) -> list[Line]:
    """The table of the measures over time, with a row for each time."""
    measured = measured_in(analysis)
    if analysis.timeless:
        return [
            ["  ", Styled(q.words, "bold"), f"  {value_text(analysis, q, analysis.points(q)[0])}"] for q in measured
        ]
    rows: list[list[Span]] = [
        [time_text(points[0].time), *map(partial(value_text, analysis), measured, points)]
        for points in zip(*map(analysis.points, measured), strict=True)
    ]
    return table([headings("time", *(q.words for q in measured)), *rows], right_aligned=[0]) if rows else []


def _steady_lines(analysis: Analysis) -> list[Line]:
    if analysis.steady_state is None:
        return []
    return [["  ", Styled("steady state", "bold"), f"  {probability_text(analysis.steady_state)}"]]


def _mttf_lines(analysis: Analysis) -> list[Line]:
    """The line with the mean time to failure, and its interval or the reason why it is infinite."""
    if analysis.mttf is None or analysis.eventual_failure is None or analysis.timeless:
        return []
    line: Line = ["  ", Styled("MTTF", "bold"), f"  {analysis.mttf:.6g}"]
    if analysis.mttf_interval:
        line[-1] = f"  {analysis.mttf:.4g} ({_interval_text(*analysis.mttf_interval)})"
    elif math.isinf(analysis.mttf):
        eventual = probability_text(analysis.eventual_failure)
        line.append(f": the top may never fail; the probability that it does is {eventual}")
    return [line]


def _measures(row: Importance) -> tuple[float | None, ...]:
    """An event's importance measures, in the order of `_MEASURES`."""
    return row.birnbaum, row.criticality, row.achievement_worth, row.reduction_worth, row.fussell_vesely


def _importance_lines(rows: Sequence[Importance], analysis: Analysis, labels: Mapping[str, str]) -> list[Line]:
    """The table of an analysis's importance measures at one time."""
    basis = analysis.importance_of
    cells: list[list[Span]] = [
        [
            f"  {row.event}" if row.part_of else row.event,
            *("-" if value is None else f"{value:.6g}" for value in _measures(row)),
            "" if row.part_of else labels.get(row.event, ""),
        ]
        for row in rows
    ]
    when = {Quantity.STEADY_STATE: "in the steady state"} | dict.fromkeys(AVERAGES, "on average up to {}")
    title = f"importance {when.get(basis, 'at {}')}".format(time_text(rows[0].time))
    if analysis.timeless:
        title = "importance"
    lines = table([[*headings(title, "Birnbaum", "criticality", "RAW", "RRW", "Fussell-Vesely"), ""], *cells])
    is_one_of_several = basis is Quantity.MEAN_UNAVAILABILITY and (analysis.mean_frequency or analysis.per_flight_hour)
    if (basis in (Quantity.UNAVAILABILITY, *AVERAGES[1:]) or is_one_of_several) and not analysis.timeless:
        lines.append([Styled(f"  measured on the {basis.words}", "dim")])
    return lines


def _spread_lines(spread: Spread, quantity: Quantity, samples: int) -> list[Line]:
    """The mean, deviation and percentiles of an uncertainty analysis, with its histogram."""
    figures = {"mean": spread.mean, "deviation": spread.deviation} | {f"{n}%": v for n, v in spread.percentiles.items()}
    title = f"{quantity.words} at {time_text(spread.time)}"
    lines = table(
        [
            headings(title, *figures),
            [counted(samples, "sample") if samples else "", *(f"{value:.4g}" for value in figures.values())],
        ]
    )
    tallest = max((bar.share for bar in spread.histogram), default=1)
    bars: list[list[Span]] = [
        [
            f"{bar.low:.3g}",
            "to",
            f"{bar.high:.3g}",
            f"{bar.share:.1%}",
            "#" * math.ceil(_LONGEST_BAR * bar.share / tallest),
        ]
        for bar in spread.histogram
    ]
    return lines + ([[], *table(bars, right_aligned=[0, 3])] if bars else [])


def _is_inexact(analysis: Analysis) -> bool:
    """Whether any figure of the analysis is an estimate or a bound."""
    points = (point for quantity in OVER_TIME for point in analysis.points(quantity))
    return analysis.method == "simulation" or any(point.certainty is not Certainty.EXACT for point in points)


def _method_lines(analysis: Analysis) -> list[Line]:
    """The footer of the report: how the figures were computed, and the sizes of the largest Markov chains."""
    if analysis.method == "simulation":
        return [
            [Styled(f"  estimated from {counted(analysis.runs, 'simulated run')}; the ranges are 95% intervals", "dim")]
        ]
    if _is_inexact(analysis) and not analysis.chains and not analysis.diagram_nodes:
        return []
    if analysis.method == "plain":
        parts = ["one plain chain", counted(analysis.states, "state")]
    else:
        clusters = sum(chain.copies for chain in analysis.chains if not chain.is_joint)
        joint = sum(chain.copies for chain in analysis.chains if chain.is_joint)
        parts = []
        if clusters or not joint:
            parts.append(counted(clusters, "dynamic cluster"))
        if joint:
            parts.append(counted(joint, "joint chain"))
        parts += [counted(analysis.states, "state"), counted(analysis.diagram_nodes, "diagram node")]
    error = "" if _is_inexact(analysis) else f"; relative error below {_rounded_up(analysis.relative_error):g}"
    texts = [f"  {', '.join(parts)}{error}"]
    for chain in analysis.chains[:_MOST_CHAINS_SHOWN]:
        copies = f" (and {chain.copies - 1:,} alike)" if chain.copies > 1 else ""
        facts = [counted(chain.states, "state"), counted(chain.transitions, "transition"), *chain.methods]
        texts.append(f"    {chain.name}{copies}: {', '.join(facts)}")
    if len(analysis.chains) > _MOST_CHAINS_SHOWN:
        texts.append(f"    … and {counted(len(analysis.chains) - _MOST_CHAINS_SHOWN, 'smaller chain')}")
    return [[Styled(text, "dim")] for text in texts]


def _rounded_up(error: float) -> float:
    """Round an error up to a power of ten, of at least 1e-12."""
    return float(f"1e{math.ceil(math.log10(max(error, 1e-12)))}")


def _point_json(point: Point) -> dict[str, object]:
    ends = {} if point.low is None else {"low": point.low, "high": point.high}
    return {"time": point.time, "value": json_time(point.value), **ends}


def points_json(points: Iterable[Point], *, timeless: bool = False) -> list[dict[str, object]]:
    """Points as JSON. The time is null if they are `timeless`, which means that they hold at any time."""
    return [_point_json(point) | ({"time": None} if timeless else {}) for point in points]


def importance_json(rows: Iterable[Importance], *, timeless: bool) -> list[dict[str, object]]:
    return [
        {"event": row.event, "time": None if timeless else json_time(row.time)}
        | {key: value and json_time(value) for key, value in zip(_MEASURES, _measures(row), strict=True)}
        | ({"part_of": row.part_of} if row.part_of else {})
        for row in rows
    ]


def importance_records(rows: Iterable[Importance], *, timeless: bool) -> list[dict[str, object]]:
    """Importance measures as the rows of a table."""
    return [
        {"time": None if timeless else row.time, "event": row.event} | dict(zip(_MEASURES, _measures(row), strict=True))
        for row in rows
    ]


def analysis_json(analysis: Analysis) -> dict[str, object]:
    """The JSON document of `analyze`. Measures that were not computed are left out, except `unreliability`."""
    document: dict[str, object] = {"top": analysis.top} if analysis.timeless or analysis.per else {}
    document["unreliability"] = []
    for quantity in measured_in(analysis):
        document[quantity.value] = points_json(analysis.points(quantity), timeless=analysis.timeless)
    if analysis.per:
        document["per"] = analysis.per
    if means := analysis.mean_unavailability:
        document["mean_unavailability"] = [_point_json(p) | {"sil": analysis.integrity_level(p)} for p in means]
    if means := analysis.mean_frequency:
        document["mean_frequency"] = [_point_json(p) | {"sil": analysis.high_demand_level(p)} for p in means]
    if analysis.measure_uncertainty:
        document["measure_uncertainty"] = {
            quantity.value: list(map(asdict, spreads)) for quantity, spreads in analysis.measure_uncertainty.items()
        }
    if analysis.steady_state is not None:
        document["steady_state"] = analysis.steady_state
    if analysis.mttf is not None:
        document |= {"mttf": json_time(analysis.mttf), "eventual_failure": analysis.eventual_failure}
    if analysis.mttf_interval:
        document |= dict(zip(("mttf_low", "mttf_high"), analysis.mttf_interval, strict=True))
    if analysis.importance:
        document["importance"] = importance_json(analysis.importance, timeless=analysis.timeless)
        document["importance_of"] = analysis.importance_of.value
    extras = {"uncertainty": list(map(asdict, analysis.uncertainty)), "runs": analysis.runs, "notes": analysis.notes}
    return (document | {key: value for key, value in extras.items() if value}) | {
        "states": analysis.states,
        "method": analysis.method,
        "relative_error": None if _is_inexact(analysis) else _rounded_up(analysis.relative_error),
        "diagram_nodes": analysis.diagram_nodes,
        "chains": [{k: v for k, v in asdict(chain).items() if k != "is_joint"} for chain in analysis.chains],
    }


def table_records(analysis: Analysis) -> list[dict[str, object]]:
    """The analysis as the rows of one table: its importance or uncertainty if it has any, or else its measures."""
    if analysis.importance:
        return importance_records(analysis.importance, timeless=analysis.timeless)
    if analysis.uncertainty:
        return [
            {"time": s.time, "mean": s.mean, "deviation": s.deviation} | {f"p{n}": v for n, v in s.percentiles.items()}
            for s in analysis.uncertainty
        ]
    records: dict[int, dict[str, object]] = {}
    for quantity in measured_in(analysis):
        for index, point in enumerate(analysis.points(quantity)):
            ends = {} if point.low is None else {f"{quantity}_low": point.low, f"{quantity}_high": point.high}
            records.setdefault(index, {"time": None if analysis.timeless else point.time}).update(
                {quantity.value: point.value, **ends}
            )
    timeless = {q.value: value for q in Quantity if q not in OVER_TIME and (value := getattr(analysis, q)) is not None}
    if analysis.timeless:
        return list(records.values())
    return [record | timeless for record in records.values() or [{}]] if records or timeless else []


def csv_records(analysis: Analysis) -> list[dict[str, object]]:
    """The `table_records` for CSV, which holds one table, and so no measure that is not one over time."""
    return [
        {
            key: inert_cell(cell) if isinstance(cell, str) else cell
            for key, cell in record.items()
            if key not in _NOT_IN_CSV
        }
        for record in table_records(analysis)
    ]


def records_csv(records: Sequence[Mapping[str, object]]) -> str:
    """Write records as CSV, with a column for each key that any of them has."""
    titles = list(dict.fromkeys(title for record in records for title in record))
    titles.sort(key=lambda title: title == "fussell_vesely")  # last, as scripts rely on the places of the others
    return csv_text(titles, ([record.get(title) for title in titles] for record in records))


def analysis_csv(analysis: Analysis) -> str:
    return records_csv(csv_records(analysis))


def inert_cell(name: str) -> str:
    """Make a user's text safe for CSV: what a spreadsheet would run as a formula gets a leading apostrophe."""
    name = printable(name)
    return f"'{name}" if name.lstrip().startswith(("=", "+", "-", "@")) else name


def csv_text(titles: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([titles, *rows])
    return text.getvalue()


def bounds_lines(limit: LimitReached) -> list[Line]:
    """The table of the bounds that were found before a limit was reached."""
    rows: list[list[Span]] = [
        [time_text(bounds.time), _outward(bounds.lower, -1), _outward(bounds.upper, 1)] for bounds in limit.bounds
    ]
    return table([headings("time", "at least", "at most"), *rows], right_aligned=[0]) if rows else []


def _outward(bound: float, direction: int, digits: int = 6) -> str:
    """Format a bound so that it stays true: rounded up if `direction` is 1, and down if it is -1."""

    rounded = Context(prec=digits, rounding=ROUND_CEILING if direction > 0 else ROUND_FLOOR).create_decimal(bound)
    return probability_text(float(rounded))


def bounds_json(limit: LimitReached) -> dict[str, object]:
    return {
        "limit": limit.limit,
        "cluster": limit.cluster,
        "states": limit.states,
        "bounds": list(map(asdict, limit.bounds)),
    }


def bounds_csv(limit: LimitReached) -> str:
    return csv_text(["time", "lower", "upper"], ([bounds.time, bounds.lower, bounds.upper] for bounds in limit.bounds))
