"""The part of the report that draws the event trees."""

from collections.abc import Iterator, Mapping, Sequence
from xml.etree.ElementTree import Element

from dftcheck.assessment.results import Assessment, PlantSums, Survey
from dftcheck.model.event_trees import EventTree, SequenceOrigin
from dftcheck.reports.html.assessment.blocks import Part, lead, sheet_figures
from dftcheck.reports.markup import Content, tag
from dftcheck.reports.pictures.drawing import short_value
from dftcheck.reports.pictures.event_trees import EVENT_TREE_KEY, event_tree_sheets
from dftcheck.reports.pictures.layout import PRINTED
from dftcheck.reports.text import counted

# The paths in all event trees together. The trees with the least frequency lose their pictures first.
_MOST_PATHS_DRAWN = 6000


def event_tree_anchors(plant: PlantSums, plant_anchor: str) -> dict[str, str]:
    """The anchor of each event tree of a plant by its name, the one with the highest frequency first."""
    return {total.name: f"{plant_anchor}-tree{count}" for count, total in enumerate(plant.sums.event_trees, 1)}


def event_trees_part(assessment: Assessment, plant_anchors: Sequence[str]) -> Part | None:
    """The picture of each event tree, with the value of each sequence. The files of a plant share their trees.

    A tree for which the page has no room left gets a table of its sequences instead.
    """
    in_plants = {survey.path for plant in assessment.plants for survey in plant.surveys}
    # Each group of models comes with the anchors of its trees, in the order in which those are drawn.
    groups = [
        (plant.surveys, event_tree_anchors(plant, anchor))
        for plant, anchor in zip(assessment.plants, plant_anchors, strict=True)
    ]
    groups += [([survey], {}) for survey in assessment.surveys if survey.path not in in_plants]
    contents: list[Content] = []
    paths_left = _MOST_PATHS_DRAWN
    for surveys, anchors in groups:
        for tree, values, remarks in _merged_event_trees(surveys, list(anchors)):
            paths, files = sum(len(origin.paths) for origin in tree.sequences.values()), _files_of(tree.name, surveys)
            if paths > paths_left:
                shown = _listed_sequences(tree, values, files)
            else:
                paths_left -= paths
                shown = sheet_figures(event_tree_sheets(tree, values, remarks, "Value", PRINTED), f"From {files}")
            contents.append(tag("div", *shown, id=anchors.get(tree.name)))
    return Part("event-trees", "Event trees", [lead(EVENT_TREE_KEY), *contents]) if contents else None


def _listed_sequences(tree: EventTree, values: Mapping[str, str], files: str) -> list[Element]:
    """The values of an event tree's sequences, in place of its picture."""
    items = [tag("li", f"{name}: {values[name]}" if name in values else name) for name in tree.sequences]
    return [
        tag("h3", f"Event tree {tree.name}"),
        lead(f"From {files}. This report has no room for its picture; dftcheck draw draws it. Its sequences are:"),
        tag("ul", *items, class_="columns"),
    ]


def _files_of(event_tree: str, surveys: Sequence[Survey]) -> str:
    """The first file that has sequences of an event tree, and how many others do."""
    first, *others = (own.path for own in surveys if any(tree.name == event_tree for tree in own.event_trees))
    return first + (f" and {counted(len(others), 'other file')}" if others else "")


def _merged_event_trees(
    surveys: Sequence[Survey], order: Sequence[str]
) -> Iterator[tuple[EventTree, dict[str, str], dict[str, str]]]:
    """Merge the event trees that these models share, and yield each with its sequences' values and remarks.

    The trees that `order` names come first.
    """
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
