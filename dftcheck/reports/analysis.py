"""An analysis as text, JSON and CSV."""

import csv
import io
import math
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from itertools import groupby

from dftcheck.probability.results import Analysis, Importance, LimitReached, Point
from dftcheck.reports.text import Line, Span, Styled, counted, headings, json_time, printable, table

_MEASURES = ("birnbaum", "criticality", "raw", "rrw")
_MOST_CHAINS_SHOWN = 5


def probability_text(value: float) -> str:
    return f"{value:.6g}"


def time_text(time: float) -> str:
    return f"{time:.12g}"


def analysis_lines(analysis: Analysis) -> list[Line]:
    sections = [
        _point_lines(analysis.unreliability),
        _mttf_lines(analysis),
        *(_importance_lines(list(rows)) for _, rows in groupby(analysis.importance, lambda row: row.time)),
        _method_lines(analysis),
    ]
    lines: list[Line] = [[Styled(analysis.top, "bold")]]
    for section in filter(None, sections):
        lines += [[], *section]
    return lines


def _point_lines(points: Sequence[Point]) -> list[Line]:
    rows: list[list[Span]] = [[time_text(point.time), probability_text(point.value)] for point in points]
    return table([headings("time", "unreliability"), *rows], right_aligned=[0]) if rows else []


def _mttf_lines(analysis: Analysis) -> list[Line]:
    if analysis.mttf is None or analysis.eventual_failure is None:
        return []
    line: Line = ["  ", Styled("MTTF", "bold"), f"  {analysis.mttf:.6g}"]
    if math.isinf(analysis.mttf):
        eventual = probability_text(analysis.eventual_failure)
        line.append(f": the top may never fail; it ever does with probability {eventual}")
    return [line]


def _measures(row: Importance) -> tuple[float | None, ...]:
    return row.birnbaum, row.criticality, row.achievement_worth, row.reduction_worth


def _importance_lines(rows: Sequence[Importance]) -> list[Line]:
    cells: list[list[Span]] = [
        [row.event, *("-" if value is None else f"{value:.6g}" for value in _measures(row))] for row in rows
    ]
    titles = headings(f"importance at {time_text(rows[0].time)}", "Birnbaum", "criticality", "RAW", "RRW")
    return table([titles, *cells])


def _method_lines(analysis: Analysis) -> list[Line]:
    if analysis.method == "plain":
        parts = ["one plain chain"]
    else:
        clusters = sum(chain.copies for chain in analysis.chains)
        parts = [counted(clusters, "dynamic cluster"), counted(analysis.diagram_nodes, "diagram node")]
    parts.insert(1, counted(analysis.states, "state"))
    texts = [f"  {', '.join(parts)}; relative error below {_rounded_up(analysis.relative_error):g}"]
    for chain in analysis.chains[:_MOST_CHAINS_SHOWN]:
        copies = f" (and {chain.copies - 1:,} alike)" if chain.copies > 1 else ""
        facts = [counted(chain.states, "state"), counted(chain.transitions, "transition"), *chain.methods]
        texts.append(f"    {chain.name}{copies}: {', '.join(facts)}")
    if len(analysis.chains) > _MOST_CHAINS_SHOWN:
        texts.append(f"    … and {counted(len(analysis.chains) - _MOST_CHAINS_SHOWN, 'smaller chain')}")
    return [[Styled(text, "dim")] for text in texts]


def _rounded_up(error: float) -> float:
    return float(f"1e{math.ceil(math.log10(max(error, 1e-12)))}")


def points_json(points: Iterable[Point]) -> list[dict[str, float]]:
    return [{"time": point.time, "value": point.value} for point in points]


def analysis_json(analysis: Analysis) -> dict[str, object]:
    document: dict[str, object] = {"unreliability": points_json(analysis.unreliability)}
    if analysis.mttf is not None:
        document |= {"mttf": json_time(analysis.mttf), "eventual_failure": analysis.eventual_failure}
    if analysis.importance:
        document["importance"] = [
            {"event": row.event, "time": row.time}
            | {key: value and json_time(value) for key, value in zip(_MEASURES, _measures(row), strict=True)}
            for row in analysis.importance
        ]
    return document | {
        "states": analysis.states,
        "method": analysis.method,
        "relative_error": _rounded_up(analysis.relative_error),
        "diagram_nodes": analysis.diagram_nodes,
        "chains": list(map(asdict, analysis.chains)),
    }


def analysis_csv(analysis: Analysis) -> str:
    """One table: the importance measures if there are any, or else the unreliability."""
    if analysis.importance:
        rows = ([row.time, inert_cell(row.event), *_measures(row)] for row in analysis.importance)
        return csv_text(["time", "event", *_MEASURES], rows)
    return csv_text(["time", "unreliability"], ([point.time, point.value] for point in analysis.unreliability))


def inert_cell(name: str) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    name = printable(name)
    return f"'{name}" if name.lstrip().startswith(("=", "+", "-", "@")) else name


def csv_text(titles: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([titles, *rows])
    return text.getvalue()


def bounds_lines(limit: LimitReached) -> list[Line]:
    rows: list[list[Span]] = [
        [time_text(bounds.time), _outward(bounds.lower, -1), _outward(bounds.upper, 1)] for bounds in limit.bounds
    ]
    return table([headings("time", "at least", "at most"), *rows], right_aligned=[0]) if rows else []


def _outward(bound: float, direction: int) -> str:
    """Six digits, rounded in the direction that keeps a bound true."""
    from decimal import ROUND_CEILING, ROUND_FLOOR, Context

    rounded = Context(prec=6, rounding=ROUND_CEILING if direction > 0 else ROUND_FLOOR).create_decimal(bound)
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
