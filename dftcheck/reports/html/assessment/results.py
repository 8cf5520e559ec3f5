"""The part of the report that gives the value of every top, and that on a plant as a whole."""

from collections.abc import Iterator, Mapping, Sequence
from xml.etree.ElementTree import Element

from dftcheck.assessment.results import Assessment, Chapter, PlantSums, Survey, TopFigure
from dftcheck.model.event_trees import EventTree, SequenceOrigin
from dftcheck.probability.plants.totals import Plant, Total
from dftcheck.probability.results import NO_FUSSELL_VESELY, Certainty
from dftcheck.reports.analysis import range_text, time_text
from dftcheck.reports.html.assessment.blocks import (
    Column,
    Part,
    data_table,
    events_cell,
    importance_table,
    labelled,
    lead,
    lines,
    measure_words,
    missing,
    point_text,
    sentence,
    share_bar,
    sheet_figures,
    time_of,
    value_text,
)
from dftcheck.reports.html.parts import aside
from dftcheck.reports.markup import Content, tag
from dftcheck.reports.pictures.drawing import short_number, short_value
from dftcheck.reports.pictures.event_trees import EVENT_TREE_KEY, event_tree_sheets
from dftcheck.reports.pictures.layout import PRINTED
from dftcheck.reports.text import counted

_MOST_SEQUENCES, _MOST_EVENTS = 25, 25
# The paths in all event trees together. The trees with the least frequency are left out first.
_MOST_PATHS_DRAWN = 6000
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
    """The table of all tops. It leaves out a plant in several files, whose thousands of tops its sums stand for."""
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
            points = "" if top.is_success_path else _single_point_count(chapters.get((survey.path, top.name)))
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


def _single_point_count(chapter: Chapter | None) -> Content:
    if chapter is None:
        return ""
    if (found := chapter.single_points) is None:
        return missing("not known")
    is_certain = any(set(row.events) <= set(found.initiators) for row in found.rows)
    return "needs no failure" if is_certain else f"{found.total:,}"


def total_text(total: Total) -> str:
    """A sum's frequency. Where parts of it are missing, it says that the sum is a lower bound."""
    if not total.frequency:
        return "missing"
    point = total.frequency[0]
    return point_text(point) if total.is_complete else f"at least {range_text(point, lower_end_only=True)}"


def plant_headline(plant: PlantSums) -> str:
    """The frequency of all sequences together, as a sentence. It is empty if no sequence has a failure."""
    sums, time = plant.sums, plant.surveys[0].time
    if sums.in_all is None:
        return ""
    when = "" if sums.timeless or time is None else f" at time {time_text(time)}"
    sizes = f"{counted(sums.in_all.sequence_count, 'sequence')} of {counted(len(sums.event_trees), 'event tree')}"
    figure = total_text(sums.in_all) + (f" per {sums.per}" if sums.in_all.frequency else "")
    return f"The total frequency{when}, over {sizes}, is {figure}."


def plant_part(plant: PlantSums, anchor: str, anchors: Anchors) -> Part:
    """The sums of a plant, and its leading sequences, cut sets and events."""
    sums = plant.sums
    contents: list[Content] = [
        tag("p", tag("strong", plant_headline(plant)), " Each sequence counts exactly, with its success branches."),
        *(aside(sentence(note)) for note in sums.notes if note != NO_FUSSELL_VESELY),
    ]
    if sums.end_states:
        contents += [tag("h3", "End states"), _sums_table(sums, "End state", sums.end_states)]
    if sums.event_trees[1:]:
        contents += [tag("h3", "Event trees"), _sums_table(sums, "Event tree", sums.event_trees)]
    contents += [*_leading_sequences(plant, anchors), *_leading_cut_sets(plant), *_importance(plant)]
    return Part(anchor, "Frequencies of the plant", contents)


def _sums_table(sums: Plant, kind: str, totals: Sequence[Total]) -> Element:
    figures = (Column(title, "figure") for title in ("Sequences", f"Per {sums.per}", "Share"))
    rows = ([own.name, f"{own.sequence_count:,}", total_text(own), share_bar(sums.share(own))] for own in totals)
    return data_table([Column(kind, "name"), *figures], rows)


def _leading_sequences(plant: PlantSums, anchors: Anchors) -> Iterator[Content]:
    sums = plant.sums
    if not sums.sequences:
        return
    rows: list[list[Content]] = []
    for model, total in sums.sequences[:_MOST_SEQUENCES]:
        facts = model.sequences[total.name]
        name = labelled(top_link(anchors, model.path, total.name), model.labels.get(total.name, ""))
        failures, end_states = ", ".join(facts.failures or ()), ", ".join(facts.end_states)
        rows.append([name, failures, end_states, total_text(total), share_bar(sums.share(total))])
    figures = Column(f"Per {sums.per}", "figure"), Column("Share", "figure")
    yield tag("h3", "Leading sequences")
    yield data_table([Column("Sequence", "name"), Column("Failed functions"), Column("End state"), *figures], rows)
    if rest := len(sums.sequences) - len(rows):
        yield aside(f"The event trees give the frequencies of the other {rest:,}.")


def _starred(event: str, sums: Plant) -> str:
    """The name of an event, with a star if its figures differ between the files."""
    return f"{event} *" if any(entry.event == event for entry in sums.different_figures) else event


def _leading_cut_sets(plant: PlantSums) -> Iterator[Content]:
    yield tag("h3", "Leading cut sets")
    if (found := plant.leading) is None:
        yield tag("p", missing(f"They are missing, as {plant.why_no_cut_sets}."))
        return
    rows = (
        [
            events_cell([(_starred(n, plant.sums), found.labels.get(n, "")) for n in (own.initiator, *own.events)]),
            own.sequence,
            short_number(own.frequency),
            share_bar(own.frequency / found.total if found.total else None),
        ]
        for own in found.cut_sets
    )
    figures = Column(f"Per {found.per}", "figure"), Column("Share", "figure")
    yield data_table([Column("Initiator and events", "name"), Column("Sequence", "name"), *figures], rows)
    rest = (
        f"No other cut set is above {found.floor * 1.005:.3g} per {found.per}." if found.floor else "There is no other."
    )
    yield aside(f"Success branches are dropped and cut sets overlap, so shares may add up to more than 100%. {rest}")


def _importance(plant: PlantSums) -> Iterator[Content]:
    sums = plant.sums
    labels = {name: label for model in reversed(sums.models) for name, label in model.labels.items()}
    for total in filter(None, (sums.in_all, *sums.end_states)):
        yield tag("h3", "Importance for the total" if total is sums.in_all else f"Importance for {total.name}")
        if rows := total.importance[:_MOST_EVENTS]:
            yield importance_table(rows, [labelled(_starred(r.event, sums), labels.get(r.event, "")) for r in rows])
        else:
            yield tag("p", missing("It is missing, as the sum is not known exactly or no event has an effect on it."))
        if len(rows) < len(total.importance):
            yield aside(f"These are the first {len(rows)} of {len(total.importance):,} events, by criticality.")
    listed = {row.event for own in (sums.in_all, *sums.end_states) if own for row in own.importance[:_MOST_EVENTS]}
    listed |= {
        name for own in (plant.leading.cut_sets if plant.leading else ()) for name in (own.initiator, *own.events)
    }
    if any(entry.event in listed for entry in sums.different_figures):
        yield aside(
            "* The figures of this event differ between the files. Each file keeps its own; see the list of events."
        )


def event_trees_part(assessment: Assessment) -> Part | None:
    """The picture of each event tree, with the value of each sequence. The files of a plant share their trees."""
    in_plants = {survey.path for plant in assessment.plants for survey in plant.surveys}
    groups = [(plant.surveys, [total.name for total in plant.sums.event_trees]) for plant in assessment.plants]
    groups += [([survey], []) for survey in assessment.surveys if survey.path not in in_plants]
    figures: list[Content] = []
    paths_left, undrawn = _MOST_PATHS_DRAWN, []
    for surveys, order in groups:
        for tree, values, remarks in _merged_event_trees(surveys, order):
            paths = sum(len(origin.paths) for origin in tree.sequences.values())
            if paths > paths_left:
                undrawn.append(tree.name)
                continue
            paths_left -= paths
            caption = f"From {_files_of(tree.name, surveys)}"
            figures += sheet_figures(event_tree_sheets(tree, values, remarks, "Value", PRINTED), caption)
    if undrawn:
        figures.append(tag("p", missing(f"Too large to draw here: {', '.join(undrawn)}. dftcheck draw draws them.")))
    return Part("event-trees", "Event trees", [lead(EVENT_TREE_KEY), *figures]) if figures else None


def _files_of(event_tree: str, surveys: Sequence[Survey]) -> str:
    """The first file that has sequences of an event tree, and how many others do."""
    first, *others = (own.path for own in surveys if any(tree.name == event_tree for tree in own.event_trees))
    return first + (f" and {counted(len(others), 'other file')}" if others else "")


def _merged_event_trees(
    surveys: Sequence[Survey], order: Sequence[str]
) -> Iterator[tuple[EventTree, dict[str, str], dict[str, str]]]:
    """Each event tree of these models, those in `order` first, with the value and the remark of each sequence."""
    trees: dict[str, tuple[dict[str, SequenceOrigin], dict[str, str], dict[str, str]]] = {
        name: ({}, {}, {}) for name in order
    }
    for survey in surveys:
        tops = {top.name: top for top in survey.tops}
        for tree in survey.event_trees:
            origins, values, remarks = trees.setdefault(tree.name, ({}, {}, {}))
            for name, origin in tree.sequences.items():
                shown = f"{name} in {survey.path}" if name in origins else name
                origins[shown] = origin
                if name in tops and survey.has_time:
                    values[shown] = short_value(tops[name].value)
                if name in survey.sequence_remarks:
                    remarks[shown] = survey.sequence_remarks[name]
    return ((EventTree(name, origins), values, remarks) for name, (origins, values, remarks) in trees.items())
