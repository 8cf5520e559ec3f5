"""The building blocks of the report: numbered headings, tables with aligned figures, and figures in words."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Element

from dftcheck.assessment.results import Survey
from dftcheck.formats.numbers.figures import number_text
from dftcheck.probability.element_values import Value
from dftcheck.probability.results import Certainty, Importance, Measure, Point, Quantity
from dftcheck.reports.analysis import range_text, time_text
from dftcheck.reports.html.parts import table
from dftcheck.reports.markup import Content, tag
from dftcheck.reports.pictures.drawing import short_number
from dftcheck.reports.plants.sums import share_text

_SAFETY_TERMS = {Quantity.MEAN_UNAVAILABILITY: "PFDavg", Quantity.MEAN_FREQUENCY: "PFH, PMHF"}


class Part(NamedTuple):
    """One numbered part of the report. The page gives it its number."""

    anchor: str
    title: str
    contents: Sequence[Content]


class Column(NamedTuple):
    """A column of a table. `style` is "figure" for numbers, "name" for long names, "label", or empty."""

    title: str
    style: str = ""


def data_table(columns: Sequence[Column], rows: Iterable[Sequence[Content]], class_: str = "") -> Element:
    """A table with a style for each column. A column in which every cell is empty is left out."""
    cells = list(rows)
    kept = [index for index in range(len(columns)) if any(row[index] is not None and row[index] != "" for row in cells)]
    element = table([columns[i].title for i in kept], ([row[i] for i in kept] for row in cells), class_=class_)
    for row in element.iter("tr"):
        for index, cell in zip(kept, row, strict=True):
            if columns[index].style:
                cell.set("class", columns[index].style)
    return element


def facts_table(rows: Iterable[tuple[str, Content]]) -> Element:
    """A table of titles, each with its content. A row without content is left out."""
    return table([], (row for row in rows if row[1] is not None and row[1] != ""), class_="facts")


def lead(text: str) -> Element:
    """A remark that introduces a table or a picture, and stays on its page."""
    return tag("p", text, class_="aside lead")


def bullets(texts: Iterable[Content]) -> Element | None:
    items = [tag("li", text) for text in texts]
    return tag("ul", *items) if items else None


def lines(contents: Iterable[Content]) -> Element | None:
    """Some contents below each other in one cell, or None if all are empty."""
    shown = [tag("div", content) for content in contents if content is not None and content != ""]
    return tag("div", *shown) if shown else None


def labelled(name: Content, label: str) -> Element:
    """A name, followed by its label in grey."""
    return tag("span", name, " " if label else None, tag("span", label, class_="label") if label else None)


def events_cell(events: Sequence[tuple[str, str]], ending: str = "") -> Content:
    """The names and labels of a cut set's events: on one line if none has a label, and otherwise on a line each."""
    if any(label for _, label in events):
        return lines([*(labelled(name, label) for name, label in events), ending])
    return unbroken(list(filter(None, [*(name for name, _ in events), ending])), " ·")


def unbroken(names: Sequence[str], separator: str = "") -> Element:
    """Names in a row, with a separator and a space between them. A line breaks between two, and not at a hyphen."""
    contents: list[Content] = []
    for count, name in enumerate(names, 1):
        is_last = count == len(names)
        contents += [tag("i", name if is_last else name + separator), None if is_last else " "]
    return tag("span", *contents, class_="unbroken")


def settings_text(values: Mapping[str, float]) -> str:
    """The values of some parameters and house events, such as "Overhaul = 1, rate = 1e-05"."""
    return ", ".join(f"{name} = {number_text(value)}" for name, value in sorted(values.items()))


def missing(text: str) -> Element:
    """Words that stand where a figure or a part of the report would."""
    return tag("span", text, class_="missing")


def sentence(text: str) -> str:
    """A message as a sentence, with a capital and a full stop."""
    return text[:1].upper() + text[1:] + ("" if text.endswith(".") else ".")


def point_text(point: Point) -> str:
    """An exact value to four digits. Bounds and an estimate say what they are."""
    if point.certainty is Certainty.ESTIMATED:
        assert point.low is not None and point.high is not None
        interval = range_text(Point.bounded(point.time, point.low, point.high))
        return f"estimate: {point.value:.3g} (95% interval {interval})"
    if point.certainty is Certainty.EXACT or point.low == point.high:
        return short_number(point.value)
    return f"bounds only: {range_text(point)}"


def value_text(value: Value) -> str:
    return point_text(value.point) + (f" per {value.per}" if value.per else "")


def quantity_words(quantity: Quantity, time: float | None, flight_time: float | None = None) -> str:
    """What a figure is, such as "mean unavailability (PFDavg) up to time 8760"."""
    words = quantity.words + (f" ({_SAFETY_TERMS[quantity]})" if quantity in _SAFETY_TERMS else "")
    words += "" if flight_time is None else f", for flights of {time_text(flight_time)},"
    is_mean = quantity in (Quantity.MEAN_UNAVAILABILITY, Quantity.MEAN_FREQUENCY, Quantity.PER_FLIGHT_HOUR)
    return words if time is None else f"{words} {'up to' if is_mean else 'at'} time {time_text(time)}"


def measure_words(measure: Measure, time: float | None, *, is_frequency: bool = False) -> str:
    """What the value of a top is. Without a time, the model has only constant probabilities."""
    if is_frequency:
        return quantity_words(Quantity.FREQUENCY, time)
    return "probability" if time is None else quantity_words(Quantity[measure.name], time, measure.flight_time)


def time_of(survey: Survey) -> float | None:
    """The time that a model's figures are given at. It is None where they do not depend on it."""
    return None if survey.is_constant else survey.time


def share_bar(share: float | None) -> Element | None:
    """A share as a percentage, with a bar of that length."""
    if share is None:
        return None
    bar = tag("span", tag("span", style=f"width:{100 * min(max(share, 0.0), 1.0):.0f}%"), class_="share")
    return tag("span", share_text(share), bar)


def importance_table(rows: Sequence[Importance], names: Sequence[Content]) -> Element:
    """The table of some events' importance, with these cells for the events."""

    def cell(value: float | None) -> str:
        if value is None:
            return "–"
        return "∞" if math.isinf(value) else f"{value:.4g}" if 0.5 < value < 2 else short_number(value)

    has_fussell_vesely = any(row.fussell_vesely is not None for row in rows)
    titles = ("Criticality", "Fussell-Vesely", "Birnbaum", "RAW", "RRW")
    cells = (
        [
            tag("div", name, class_="part") if row.part_of else name,
            share_bar(row.criticality),
            cell(row.fussell_vesely) if has_fussell_vesely else "",
            *map(cell, (row.birnbaum, row.achievement_worth, row.reduction_worth)),
        ]
        for name, row in zip(names, rows, strict=True)
    )
    return data_table([Column("Event", "name"), *(Column(title, "figure") for title in titles)], cells)


def sheet_figures(sheets: Sequence[Element], caption: str) -> list[Element]:
    """A figure for each sheet of a picture. Their captions number them if there are several."""
    return [
        tag("figure", tag("figcaption", caption + (f", sheet {count} of {len(sheets)}" if sheets[1:] else "")), sheet)
        for count, sheet in enumerate(sheets, 1)
    ]
