"""Models and results as text, as pictures in Jupyter, and as the rows of a DataFrame."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from xml.etree.ElementTree import tostring

from dftcheck.cuts.results import CutSequences
from dftcheck.diff.results import Diff
from dftcheck.diff.review.components import with_components_whole
from dftcheck.diff.review.folding import folded
from dftcheck.diff.review.sketch import sketch_of
from dftcheck.model.algebra import Algebra, AnyModel
from dftcheck.model.tree import FaultModel
from dftcheck.probability.results import OVER_TIME, Analysis, Point
from dftcheck.proof.results import Comparison, LawResults
from dftcheck.reduction.results import Reduction
from dftcheck.reports.analysis import table_records
from dftcheck.reports.cut_sequences import row_pattern
from dftcheck.reports.html.parts import preformatted
from dftcheck.reports.markup import tag
from dftcheck.reports.pictures.plot import Plot
from dftcheck.reports.pictures.svg import svg_document
from dftcheck.reports.text import Line, plain

_MOST_LINES = 40
_MOST_NODES = 150
_FEWEST_POINTS_PLOTTED = 5


class Views:
    """The `Viewer` that public models and results use to show themselves."""

    def text(self, subject: object) -> str:
        return "\n".join(map(plain, _lines(subject)))

    def html(self, subject: object) -> str:
        """A result for Jupyter: the beginning of its text report, under a plot if it has a curve."""

        lines = list(map(plain, islice(_lines(subject), _MOST_LINES + 1)))
        if len(lines) > _MOST_LINES:
            lines[_MOST_LINES:] = ["… print() and to_dataframe() give the rest"]
        curves = _curves(subject) if isinstance(subject, Analysis) else []
        plots = (Plot([(name, points)], (), measure).svg_element() for name, points, measure in curves)
        return tostring(tag("div", *plots, preformatted(lines)), encoding="unicode", method="html")

    def svg(self, subject: object) -> str | None:
        """A picture of a model, with parts folded away if it is large. A file of laws alone has none."""

        assert isinstance(subject, AnyModel)
        if isinstance(subject, Algebra) and subject.top is None:
            return None
        sketch = sketch_of(subject)
        if isinstance(subject, FaultModel):
            sketch = with_components_whole(sketch, subject)
        return svg_document(folded(sketch, _MOST_NODES))

    def records(self, subject: object) -> Sequence[Mapping[str, object]]:
        """A result as the rows of a table, for `to_dataframe`."""

        match subject:
            case Analysis():
                return table_records(subject)
            case CutSequences(rows):
                return [
                    {"sequence": row_pattern(row), **_cells(row, "events", "sequence_count", "probability")}
                    for row in rows
                ]
            case Diff(edits=edits):
                columns = "element", "kind", "before", "after", "harmless", "rise", "line", "summary"
                return [_cells(edit, *columns) for edit in edits]
            case Comparison(tops=tops):
                rows_of_tops = [{"top": top, **_cells(own, "verdict", "reason")} for top, own in tops.items()]
                return rows_of_tops or [_cells(subject, "verdict", "reason")]
            case LawResults():
                return [_cells(law, "name", "verdict") for law in subject]
            case Reduction(rules=rules):
                return [{"rule": rule, "uses": uses} for rule, uses in rules.items()]
        return _study_records(subject)


def _study_records(subject: object) -> Sequence[Mapping[str, object]]:
    """The rows of a sweep, a plant, its cut sets or a log. Their classes come with the engines, so are imported now."""
    from dftcheck.ci.history.log import Log
    from dftcheck.cuts.leading.plant import LeadingCutSets
    from dftcheck.probability.plants.totals import Plant
    from dftcheck.probability.sweep import Sweep
    from dftcheck.reports.ci.log import log_records

    if isinstance(subject, Log):
        return log_records(subject)
    if isinstance(subject, LeadingCutSets):
        return [
            {**cut_set._asdict(), "share": cut_set.frequency / subject.total if subject.total else None}
            for cut_set in subject.cut_sets
        ]
    if isinstance(subject, Sweep):
        return [{"value": step.value, subject.quantity.value: step.measure} for step in subject.steps]
    if not isinstance(subject, Plant):
        raise TypeError(subject)
    kinds = {
        "total": [subject.in_all] if subject.in_all else [],
        "end state": subject.end_states,
        "event tree": subject.event_trees,
        "sequence": [total for _, total in subject.sequences],
    }
    return [
        {
            "kind": kind,
            "name": total.name,
            "time": None if subject.timeless else point.time,
            "frequency": point.value,
            "share": subject.share(total, index),
        }
        for kind, totals in kinds.items()
        for total in totals
        for index, point in enumerate(total.frequency)
    ]


def _cells(row: object, *names: str) -> dict[str, object]:
    """The named attributes of an object, with members of enumerations as plain text."""
    return {name: str(cell) if isinstance(cell := getattr(row, name), str) else cell for name in names}


def _curves(analysis: Analysis) -> list[tuple[str, list[Point], str]]:
    """The top's name, the points and the title of each measure that has enough points for a plot."""
    measured = (quantity for quantity in OVER_TIME if len(analysis.points(quantity)) >= _FEWEST_POINTS_PLOTTED)
    return [(analysis.top, sorted(analysis.points(q), key=lambda point: point.time), q.words) for q in measured]


def _lines(subject: object) -> Iterable[Line]:
    """The text report of a result, as its command prints it."""
    from dftcheck.reports import analysis, cut_sequences, edits, proof, reduction

    match subject:
        case Analysis():
            return analysis.analysis_lines(subject)
        case CutSequences():
            return cut_sequences.list_lines(subject)
        case Diff(Comparison(models=(old, new))):
            return edits.diff_lines(subject, old, new)
        case Comparison(models=(left, right)):
            return proof.comparison_lines(subject, left, right)
        case LawResults():
            return proof.law_lines(subject)
        case Reduction():
            return reduction.reduction_lines(subject, "the result", (), ())
    return _study_lines(subject)


def _study_lines(subject: object) -> Iterable[Line]:
    """The text report of a sweep, a plant, its leading cut sets or a log."""
    from dftcheck.ci.history.log import Log
    from dftcheck.cuts.leading.plant import LeadingCutSets
    from dftcheck.probability.plants.totals import Plant
    from dftcheck.probability.sweep import Sweep
    from dftcheck.reports.ci.log import log_lines
    from dftcheck.reports.plants.leading_cut_sets import leading_lines
    from dftcheck.reports.plants.sums import plant_lines
    from dftcheck.reports.sweeps.tables import sweep_lines

    if isinstance(subject, Log):
        return log_lines(subject)
    if isinstance(subject, LeadingCutSets):
        return leading_lines(subject)
    if isinstance(subject, Plant):
        return plant_lines(subject)
    return sweep_lines(subject) if isinstance(subject, Sweep) else [[repr(subject)]]
