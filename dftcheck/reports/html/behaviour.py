"""The sections of a page that show how the models behave: counterexample, unreliability and cut sequences."""

from collections.abc import Iterable, Sequence
from xml.etree.ElementTree import Element

from dftcheck.cuts.results import CutSequences
from dftcheck.diff.effects import ProbabilityChange, SequenceChanges
from dftcheck.diff.review.gathering import Review
from dftcheck.model.tree import Tree
from dftcheck.probability.results import Point
from dftcheck.reports.analysis import probability_text, time_text
from dftcheck.reports.ci.findings import sequence_texts
from dftcheck.reports.counterexample import fitted_timeline, why_it_matters
from dftcheck.reports.cut_sequences import row_notes, row_pattern
from dftcheck.reports.html.parts import aside, preformatted, section, table
from dftcheck.reports.markup import Content, tag
from dftcheck.reports.pictures.plot import Plot
from dftcheck.reports.text import counted, listed

_MOST_CHANGES = 24
_MOST_SINGLE_POINTS = 50
_ROWS_IN_VIEW = 8
_TIMELINE_WIDTH = 240


def counterexample_section(review: Review, names: Sequence[str], commands: Sequence[str]) -> Element | None:
    """The section with the counterexample's timeline and replay commands, or None if there is no counterexample."""
    comparison = review.comparison
    if comparison is None or not (comparison.reason and (found := comparison.counterexample)):
        return None
    left, right = (version.model for version in review.versions)
    _, *steps, last = fitted_timeline(comparison.reason, found, left, right, names, _TIMELINE_WIDTH)
    sequels = why_it_matters(found, names)
    return section(
        "Counterexample",
        table(["time", "event", *names], steps, last),
        tag("p", f"{found.event} matters, as these two runs show:") if sequels else None,
        tag("ul", *(tag("li", sequel) for sequel in sequels)) if sequels else None,
        preformatted(commands),
    )


def _tree_names(review: Review, names: Sequence[str]) -> list[str]:
    """The names of those models that are trees, and so have curves and cut sequences."""
    return [name for name, version in zip(names, review.versions, strict=True) if isinstance(version.model, Tree)]


def unreliability_section(review: Review, names: Sequence[str]) -> Element | None:
    """The section with each tree's curve, and a table of values at the mission times or at some round ones."""
    analyses = review.curves.analyses
    if not analyses:
        return section("Unreliability", aside(review.curves.note))
    names = _tree_names(review, names)[: len(analyses)]
    curves = [analysis.curve for analysis in analyses]
    measure, horizon = analyses[0].curve_of, curves[0][-1].time
    # A maintained tree's curve has extra points at its inspections, so the points are picked by time, not by index.
    nearest = ([min(curve, key=lambda p: abs(p.time - horizon * n / 10)) for n in (1, 2, 5, 10)] for curve in curves)
    samples = [analysis.points(measure) for analysis in analyses] if review.times else list(map(tuple, nearest))
    titles = ["time", *names, "change"] if len(names) > 1 else ["time", *names]
    values = table(titles, map(_values_row, zip(*samples, strict=True)))
    picture = Plot(
        list(zip(names, curves, strict=True)), samples[0] if review.times else (), measure.words
    ).svg_element()
    return section(measure.words.capitalize(), tag("div", picture, values, class_="abreast"), aside(review.curves.note))


def _values_row(points: Sequence[Point]) -> list[str]:
    """One row of the table of values: the time, each model's value, and the change if there are two models."""
    cells = [time_text(points[0].time), *(probability_text(point.exact_value()) for point in points)]
    if len(points) == 1:
        return cells
    change = ProbabilityChange(points[0].time, points[0].exact_value(), points[1].exact_value())
    if cells[1] == cells[2]:
        return [*cells, "none"]
    return [*cells, f"{100 * change.rise:+,.2f}%" if change.before else "from zero"]


def sequences_section(review: Review, names: Sequence[str]) -> Element | None:
    """The section with the cut sequences gained and lost, and the shortest ones of each tree."""
    found = review.sequences
    lists = [_sequence_list(name, rows) for name, rows in zip(_tree_names(review, names), found.lists, strict=False)]
    return section(
        "Minimal cut sequences",
        *(_changes(found.changes, names[-1]) if found.changes else ()),
        tag("div", *lists, class_="abreast even") if lists else None,
        aside(found.note),
    )


def _changes(changes: SequenceChanges, new_name: str) -> list[Content]:
    """The table of new single points of failure, and of the sequences gained and lost."""
    rows: list[list[Content]] = []
    if points := changes.new_single_points:
        texts = "New single points of failure", listed(points, _MOST_SINGLE_POINTS)
        rows.append([tag("strong", text, class_="alarm") for text in texts])
    gained = [sequence for sequence in changes.gained if len(sequence) != 1]
    for title, sequences in (f"Gained in {new_name}", gained), (f"Lost in {new_name}", changes.lost):
        if lines := list(sequence_texts(sequences)):
            if len(lines) > _MOST_CHANGES:
                lines[_MOST_CHANGES:] = [f"… and {len(lines) - _MOST_CHANGES:,} more"]
            rows.append([tag("strong", title), tag("div", *(tag("span", line) for line in lines))])
    reach = changes.compared_to_length
    scope = "" if reach is None else f" of up to {counted(reach, 'event')}"
    return [
        table([], rows, class_="changes") if rows else tag("p", f"No sequence{scope} is gained or lost."),
        aside(scope and f"Only sequences{scope} were compared."),
    ]


def _sequence_list(name: str, found: CutSequences) -> Element:
    """One tree's shortest cut sequences. All but the first few are collapsed."""
    rows = [_row(row_pattern(row), row_notes(row)) for row in found.rows]
    summary = counted(found.cut_sets, "cut set")
    summary += "" if found.complete_up_to is None else f" of up to {counted(found.complete_up_to, 'event')}"
    summary += f"; the {len(rows)} shortest rows of {found.row_count:,} are listed" if found.shortened else ""
    rest = rows[_ROWS_IN_VIEW:] if len(rows) > _ROWS_IN_VIEW + 2 else []
    more = tag("details", tag("summary", f"{len(rest)} more", class_="aside"), *rest) if rest else None
    return tag("div", tag("h4", name), *rows[: len(rows) - len(rest)], more, aside(summary))


def _row(pattern: str, notes: Iterable[str]) -> Element:
    return tag("div", pattern, " ", tag("span", ", ".join(notes), class_="aside"), class_="sequence")
