"""The chapter of one top: its figures and curve, single points of failure, cut sequences, importance and tree."""

import math
from collections.abc import Iterator, Mapping
from xml.etree.ElementTree import Element

from dftcheck.assessment.chapter import CURVE, CUTS, IMPORTANCE, SINGLE_POINTS, TREE, VALUE, VALUES
from dftcheck.assessment.results import Chapter
from dftcheck.cuts.results import Row
from dftcheck.diff.review.sketch import Symbol
from dftcheck.probability.results import OVER_TIME, Analysis, Point, Quantity
from dftcheck.reports.cut_sequences import row_notes, row_pattern
from dftcheck.reports.html.assessment.blocks import (
    Column,
    bullets,
    data_table,
    events_cell,
    facts_table,
    importance_table,
    labelled,
    lead,
    lines,
    measure_words,
    missing,
    point_text,
    quantity_words,
    sentence,
    settings_text,
    share_bar,
    sheet_figures,
    value_text,
)
from dftcheck.reports.html.parts import aside
from dftcheck.reports.markup import Content, tag
from dftcheck.reports.pictures.drawing import NO_VALUE, short_number, values_key, with_values
from dftcheck.reports.pictures.plot import plot_of
from dftcheck.reports.pictures.svg import svg_sheets
from dftcheck.reports.text import counted

_MOST_EVENTS_IN_A_ROW = 40


def chapter_section(chapter: Chapter, number: str, anchor: str) -> Element:
    """The chapter, under this number. The ids of its picture begin with `anchor`."""
    requirements = ", ".join(chapter.requirements)
    curve = plot_of(chapter.analysis).svg_element() if chapter.analysis and chapter.analysis.curve else None
    return tag(
        "section",
        tag("h3", tag("span", number, class_="number"), labelled(chapter_title(chapter), chapter.top.label), id=anchor),
        lead(f"In {chapter.case.path}." + (f" It is the subject of {requirements}." if requirements else "")),
        tag("div", tag("div", facts_table(_figures(chapter))), curve, class_="overview"),
        _why_missing(chapter, CURVE),
        *(aside(sentence(note)) for note in (chapter.analysis.notes if chapter.analysis else ())),
        *_single_points(chapter),
        *_cuts(chapter),
        *_importance(chapter),
        *_tree(chapter, anchor),
        class_="chapter",
    )


def chapter_title(chapter: Chapter) -> str:
    """The name of a chapter's top, with the values that a requirement sets for it."""
    values = settings_text(dict(chapter.case.values))
    return f"{chapter.top.name}, with {values}" if values else chapter.top.name


def _why_missing(chapter: Chapter, part: str) -> Element | None:
    if part not in chapter.missing:
        return None
    return tag("p", missing(f"Missing from this report: the {part}, as {chapter.missing[part]}."))


def _capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def _figures(chapter: Chapter) -> Iterator[tuple[str, Content]]:
    """The top's value, and then its other measures."""
    top, case, analysis = chapter.top, chapter.case, chapter.analysis
    main = Quantity.FREQUENCY if top.value and top.value.per else Quantity[case.measure.name]
    if top.value:
        time = None if chapter.is_constant else case.time
        title = measure_words(case.measure, time, is_frequency=main is Quantity.FREQUENCY)
        band = _band(analysis, main, top.value.point) if analysis else None
        yield _capitalised(title), lines([tag("strong", value_text(top.value)), band])
    else:
        why = top.why_missing or chapter.missing.get(VALUE) or "there is no mission time"
        yield "Value", missing(f"missing: {why}")
    if analysis is None:
        return
    for quantity in (quantity for quantity in OVER_TIME if quantity is not main):
        for point in analysis.points(quantity):
            yield _capitalised(quantity_words(quantity, point.time)), point_text(point)
    if analysis.steady_state is not None:
        yield "Unavailability in the long run", short_number(analysis.steady_state)
    if analysis.mttf is not None:
        is_finite = math.isfinite(analysis.mttf)
        yield "Mean time to failure", short_number(analysis.mttf) if is_finite else "infinite: it may never fail"


def _band(analysis: Analysis, quantity: Quantity, point: Point) -> Element | None:
    """The band of IEC 61508 that a PFDavg or a PFH falls in. Other measures have none."""
    if quantity is Quantity.MEAN_UNAVAILABILITY:
        level, demand = analysis.integrity_level(point), "low"
    elif quantity is Quantity.MEAN_FREQUENCY:
        level, demand = analysis.high_demand_level(point), "high"
    else:
        return None
    return tag("span", f"SIL {level} band ({demand} demand)" if level else "in no SIL band", class_="label")


def _events_cell(row: Row, labels: Mapping[str, str], *, is_dynamic: bool) -> Content:
    """The events of a cut sequence: as a pattern where their order may matter, and otherwise as a list."""
    if not row.events:
        return "no failure at all: the top has failed from the start"
    events = row.events[:_MOST_EVENTS_IN_A_ROW]
    rest = f"… and {len(row.events) - len(events):,} more" if len(row.events) > len(events) else ""
    if is_dynamic and not rest:
        notes = [note for note in row_notes(row) if note != "single point of failure"]
        own_labels = (tag("span", f"{name}: {labels[name]}", class_="label") for name in events if name in labels)
        return lines([labelled(row_pattern(row), f"({'; '.join(notes)})" if notes else ""), *own_labels])
    return events_cell([(name, labels.get(name, "")) for name in events], rest)


def _single_points(chapter: Chapter) -> Iterator[Content]:
    yield tag("h4", "Single points of failure")
    yield _why_missing(chapter, SINGLE_POINTS)
    if (found := chapter.single_points) is None:
        return
    after = " after the initiator" if found.initiators else ""
    if not found.total:
        yield tag("p", f"There is none: no single failure{after} fails the top.")
        return
    if any(set(row.events) <= set(found.initiators) for row in found.rows):
        words = "An initiator alone fails the top." if found.initiators else "The top has failed from the start."
        yield tag("p", tag("strong", words, class_="alarm"))
        if found.total == 1:
            return
    each = "each " if found.total > 1 else ""
    yield tag("p", f"{counted(found.total, 'failure')} can {each}fail the top alone{after}:", class_="lead")
    rows = found.rows
    if len(found.initiators) == 1:  # it would stand in every row
        rows = [row._replace(initial=tuple(n for n in row.initial if n not in found.initiators)) for row in rows]
    items = [_events_cell(row, chapter.labels, is_dynamic=chapter.is_dynamic) for row in rows]
    rest = [f"… and {found.total - len(items):,} more"] if found.total > len(items) else []
    listing = bullets([*items, *rest])
    if listing is not None and len(items) > 6:
        listing.set("class", "columns")
    yield listing


def _cuts(chapter: Chapter) -> Iterator[Content]:
    cuts, noun = chapter.cuts, "cut sequences" if chapter.is_dynamic else "cut sets"
    yield tag("h4", f"{'Shortest' if cuts and not cuts.measure else 'Leading'} {noun}")
    yield _why_missing(chapter, CUTS)
    if cuts is None:
        return
    rows = (
        [
            _events_cell(row, chapter.labels, is_dynamic=chapter.is_dynamic),
            "" if row.probability is None else short_number(row.probability),
            share_bar(row.probability / cuts.whole) if row.probability is not None and cuts.whole else None,
        ]
        for row in cuts.rows
    )
    columns = Column("Failures", "name"), Column(_capitalised(cuts.measure), "figure"), Column("Share", "figure")
    yield data_table(columns, rows) if cuts.rows else None
    yield aside(" ".join([*([f"The top has {cuts.count}."] if cuts.count else []), *cuts.notes]))


def _importance(chapter: Chapter) -> Iterator[Content]:
    rows = chapter.importance
    if not rows and IMPORTANCE not in chapter.missing:
        return
    yield tag("h4", "Importance")
    yield _why_missing(chapter, IMPORTANCE)
    if rows:
        yield importance_table(rows, [labelled(row.event, chapter.labels.get(row.event, "")) for row in rows])
        is_probability = chapter.is_constant and chapter.importance_of is not Quantity.FREQUENCY
        basis = "probability" if is_probability else chapter.importance_of.words
        is_shortened = chapter.ranked_events > len(rows)
        extent = f" These are the first {len(rows)} of {chapter.ranked_events:,} events." if is_shortened else ""
        yield aside(f"It is measured on the {basis}.{extent}")


def _tree(chapter: Chapter, anchor: str) -> Iterator[Content]:
    yield tag("h4", "Tree")
    yield _why_missing(chapter, TREE)
    if (sketch := chapter.sketch) is None:
        return
    values = chapter.values
    notes = [values_key(values)] if values else []
    notes += [f'Some elements have "{NO_VALUE}", as {reason}.' for reason in (values.reasons[:3] if values else ())]
    if chapter.top.is_sequence and any(node.symbol is Symbol.FOLDED for node in sketch.nodes.values()):
        notes.append("A diamond stands for a fault tree.")
    if chapter.undrawn_elements:
        elements = counted(chapter.undrawn_elements, "element")
        notes.append(f"Diamonds stand for {elements} that are not drawn. They count in every figure.")
    if settled := chapter.settled_elements:
        which = "They" if settled == chapter.undrawn_elements else f"Of those, {settled:,}"
        notes.append(f"{which} cannot change the top, as house events or other constants settle a gate above them.")
    yield _why_missing(chapter, VALUES)
    yield lead(" ".join(notes)) if notes else None
    sheets = svg_sheets(with_values(sketch, values) if values else sketch, f"{anchor}-")
    yield from sheet_figures(sheets, f"Fault tree of {chapter.top.name}")
