"""The parts of the report that give the value of every top."""

from collections.abc import Mapping, Sequence

from dftcheck.assessment.results import Assessment, Chapter, SinglePoints, Survey, TopFigure
from dftcheck.probability.results import Certainty
from dftcheck.reports.html.assessment.blocks import (
    Column,
    Part,
    data_table,
    labelled,
    lead,
    lines,
    measure_words,
    missing,
    time_of,
    value_text,
)
from dftcheck.reports.html.assessment.record import file_numbers
from dftcheck.reports.markup import Content, tag
from dftcheck.reports.text import listed

_MOST_EVENT_TREES_NAMED = 3
# The anchor of each chapter, by the path of its model and the name of its top.
Anchors = Mapping[tuple[str, str], str]


def top_link(anchors: Anchors, path: str, name: str) -> Content:
    """The name of a top, as a link if it has a chapter."""
    anchor = anchors.get((path, name))
    return tag("a", name, href=f"#{anchor}") if anchor else name


def top_value(survey: Survey, top: TopFigure) -> Content:
    if top.value:
        is_exact = top.value.point.certainty is Certainty.EXACT
        return value_text(top.value) if is_exact else tag("div", value_text(top.value), class_="wrapped")
    return missing("missing" if survey.has_time else "needs a mission time")


def results_part(assessment: Assessment, anchors: Anchors) -> Part | None:
    """The table of all tops. It leaves out a plant in several files, whose tops have parts of their own."""
    summed = {survey.path for plant in assessment.plants if plant.surveys[1:] for survey in plant.surveys}
    chapters = {(own.case.path, own.case.top): own for own in assessment.chapters if not own.case.values}
    has_several = len(assessment.surveys) > 1
    rows: list[list[Content]] = []
    for survey in assessment.surveys:
        path = survey.path if has_several else ""
        if not survey.tops:
            why = "an expression has no figures" if survey.is_expression else f"missing: {survey.why_missing}"
            rows.append([missing(why), path, "", "", ""])
        for top in survey.tops if survey.path not in summed else ():
            is_frequency = bool(top.value and top.value.per)
            measure = (
                measure_words(survey.measure, time_of(survey), is_frequency=is_frequency) if survey.has_time else ""
            )
            name = labelled(top_link(anchors, survey.path, top.name), top.label)
            points = _single_point_count(top, chapters.get((survey.path, top.name)))
            rows.append(
                [
                    name,
                    path,
                    lines([measure, top.why_missing and missing(top.why_missing)]),
                    top_value(survey, top),
                    points,
                ]
            )
    if not rows:
        return None
    columns = [Column("Top", "name"), Column("Model", "name"), Column("Measure"), Column("Value", "figure")]
    return Part("results", "Results", [data_table([*columns, Column("Single points of failure", "figure")], rows)])


def _single_point_count(top: TopFigure, chapter: Chapter | None) -> Content:
    """The number of a top's single points of failure. It is empty for a success path, and where none were sought."""
    found = top.single_points if chapter is None else chapter.single_points
    if top.is_success_path or (found is None and chapter is None):
        return ""
    return missing("not known") if found is None else _count_text(found)


def _count_text(found: SinglePoints) -> str:
    is_certain = any(set(row.events) <= set(found.initiators) for row in found.rows)
    return "needs no failure" if is_certain else f"{found.total:,}"


def fault_trees_part(assessment: Assessment, anchors: Anchors) -> Part | None:
    """The tops of a plant in several files, other than its sequences. Files that agree on a top share a row."""
    numbers = file_numbers(assessment)
    # The files in which a top has each value and number of single points of failure, by its name and those two.
    alike: dict[tuple[str, str, str], list[Survey]] = {}
    labels: dict[str, str] = {}
    for survey in (survey for plant in assessment.plants if plant.surveys[1:] for survey in plant.surveys):
        for top in (top for top in survey.tops if not top.is_sequence):
            value = value_text(top.value) if top.value else "missing"
            points = _count_text(top.single_points) if top.single_points else ""
            alike.setdefault((top.name, value, points), []).append(survey)
            labels[top.name] = labels.get(top.name) or top.label
    rows: list[list[Content]] = []
    for (name, value, points), surveys in sorted(alike.items(), key=lambda entry: entry[0][0]):
        path = next((survey.path for survey in surveys if (survey.path, name) in anchors), "")
        event_trees = dict.fromkeys(tree.name for survey in surveys for tree in survey.event_trees)
        rows.append(
            [
                labelled(top_link(anchors, path, name), labels.pop(name, "")),
                value,
                points,
                listed(list(event_trees), _MOST_EVENT_TREES_NAMED),
                _ranges(sorted(numbers[survey.path] for survey in surveys)),
            ]
        )
    if not rows:
        return None
    columns = [Column("Top", "name"), Column("Value", "figure"), Column("Single points of failure", "figure")]
    columns += [Column("Event trees", "apart"), Column("Files", "label")]
    key = (
        "The files may set the house events of a fault tree differently, so it has a row for each of its values."
        " A value without a unit is a probability. The files have their numbers in the table of fingerprints."
    )
    return Part("fault-trees", "Fault trees of the plant", [lead(key), data_table(columns, rows, "long")])


def _ranges(numbers: Sequence[int]) -> str:
    """Rising numbers with their runs shortened, such as "1–4, 7"."""
    runs: list[list[int]] = []
    for number in numbers:
        if runs and runs[-1][-1] == number - 1:
            runs[-1].append(number)
        else:
            runs.append([number])
    return ", ".join(f"{run[0]}–{run[-1]}" if run[1:] else str(run[0]) for run in runs)
