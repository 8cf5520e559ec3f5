"""A sweep over a parameter as text, JSON and CSV."""

from dftcheck.formats.numbers.units import TIME, InHours, Unit, split_unit
from dftcheck.probability.sweep import Sweep
from dftcheck.reports.analysis import csv_text, inert_cell, probability_text, time_text
from dftcheck.reports.text import Line, Span, Styled, headings, json_time, table


def shown_unit(sweep: Sweep) -> Unit | None:
    """The unit in which the user gave the range, if any."""
    written = (split_unit(end.text) for end in (sweep.range.high, sweep.range.low) if isinstance(end, InHours))
    return next((split[1] for split in written if split), None)


def in_shown_unit(sweep: Sweep, value: float) -> float:
    """A value of the parameter, in the unit in which the user gave the range."""
    if (unit := shown_unit(sweep)) is None:
        return value
    return value / unit.hours if unit.dimension == TIME else value * unit.hours


def measure_title(sweep: Sweep) -> str:
    """The measure with its time, such as "mean unavailability at 87600"."""
    unit = f" per {sweep.per}" if sweep.per else ""
    return sweep.quantity.words + unit + (f" at {time_text(sweep.time)}" if sweep.time else "")


def _value_text(sweep: Sweep, value: float) -> str:
    unit = shown_unit(sweep)
    return f"{in_shown_unit(sweep, value):.6g}{unit.symbol if unit else ''}"


def sweep_lines(sweep: Sweep) -> list[Line]:
    """The text report: a row for each value, and then where the measure crosses the limit."""
    rows: list[list[Span]] = []
    for step in sweep.steps:
        mark = "above the limit" if sweep.limit is not None and step.measure > sweep.limit else ""
        rows.append([_value_text(sweep, step.value), probability_text(step.measure), Styled(mark, "yellow")])
    lines = table([[*headings(sweep.range.parameter, measure_title(sweep)), ""], *rows], right_aligned=[0])
    answers: list[Line] = [["  ", Styled(text, "bold")] for text in _answers(sweep)]
    return [[Styled(sweep.top, "bold")], [], *lines, *([[], *answers] if answers else [])]


def _answers(sweep: Sweep) -> list[str]:
    """A sentence for each crossing of the limit, or one that says on which side of it all steps lie."""
    if sweep.limit is None:
        return []
    subject, limit = f"The {sweep.quantity.words}", probability_text(sweep.limit)
    if not sweep.crossings:
        side = "above" if sweep.steps[0].measure > sweep.limit else "at most"
        return [f"{subject} is {side} {limit} at every step; to find where it crosses, sweep a wider range."]
    answers = []
    for crossing in sweep.crossings:
        where = f"{sweep.range.parameter} = {_value_text(sweep, crossing.value)}"
        answers.append(f"{subject} is at most {limit} {f'up to {where}' if crossing.rises else f'from {where} on'}.")
    return answers


def sweep_json(sweep: Sweep) -> dict[str, object]:
    """The JSON document. A value with a unit is in hours, or per hour."""
    steps = [{"at": step.value, "value": json_time(step.measure)} for step in sweep.steps]
    crossings = [{"at": each.value, "value": json_time(each.measure), "rises": each.rises} for each in sweep.crossings]
    document = {"parameter": sweep.range.parameter, "measure": sweep.quantity.value, "time": sweep.time, "steps": steps}
    document |= {"per": sweep.per} if sweep.per else {}
    return {"top": sweep.top, "sweep": document | {"limit": sweep.limit, "crossings": crossings}}


def sweep_csv(sweep: Sweep) -> str:
    """The steps as CSV, with the crossings among them."""
    rows = {(step.value, step.measure) for step in sweep.steps} | {(c.value, c.measure) for c in sweep.crossings}
    return csv_text([inert_cell(sweep.range.parameter), sweep.quantity.value], sorted(rows))
