"""The part of the report on a sum of frequencies: that of a whole plant, or one that a requirement is about."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from xml.etree.ElementTree import Element

from dftcheck.assessment.results import PlantSums
from dftcheck.probability.plants.totals import Plant, Total
from dftcheck.probability.results import NO_FUSSELL_VESELY
from dftcheck.reports.analysis import range_text, time_text
from dftcheck.reports.html.assessment.blocks import (
    Column,
    Part,
    data_table,
    events_cell,
    importance_table,
    labelled,
    lead,
    missing,
    point_text,
    sentence,
    settings_text,
    share_bar,
    unbroken,
)
from dftcheck.reports.html.assessment.event_trees import event_tree_anchors
from dftcheck.reports.html.assessment.results import Anchors, top_link
from dftcheck.reports.html.parts import aside
from dftcheck.reports.markup import Content, tag
from dftcheck.reports.pictures.drawing import short_number
from dftcheck.reports.text import counted

_MOST_SEQUENCES, _MOST_EVENTS = 25, 25
_MOST_SINGLE_POINTS_OF_AN_INITIATOR = 40


def total_text(total: Total) -> str:
    """A sum's frequency. Where parts of it are missing, it says that the sum is a lower bound."""
    if not total.frequency:
        return "missing"
    point = total.frequency[0]
    return point_text(point) if total.is_complete else f"at least {range_text(point, lower_end_only=True)}"


def plant_headline(plant: PlantSums) -> str:
    """The frequency of the sum, as a sentence. It is empty if no sequence has a failure."""
    sums, total = plant.sums, plant.total
    if total is None:
        return ""
    time = plant.surveys[0].time
    subject = "total frequency" if total is sums.in_all else f"frequency of {total.name}"
    when = "" if sums.timeless or time is None else f" at time {time_text(time)}"
    sizes = f"{counted(total.sequence_count, 'sequence')} of {counted(len(sums.event_trees), 'event tree')}"
    figure = total_text(total) + (f" per {sums.per}" if total.frequency else "")
    return f"The {subject}{when}, over {sizes}, is {figure}."


def plant_part(plant: PlantSums, anchor: str, anchors: Anchors) -> Part:
    """The sums of a plant, and its leading sequences, single points of failure, cut sets and events."""
    sums, title = plant.sums, _title(plant)
    subject_of = f"This sum is the subject of {', '.join(plant.requirements)}." if plant.requirements else ""
    if not plant.surveys:
        why = missing(f"Missing from this report: the details of this sum, as {sums.models[0].error}.")
        return Part(anchor, title, [aside(subject_of), tag("p", why)])
    if plant.required and plant.required.values:  # the chapters show the sequences under other settings
        anchors = {}
    explanation = f" Each sequence counts exactly, with its success branches. {subject_of}".rstrip()
    contents: list[Content] = [
        tag("p", tag("strong", plant_headline(plant)), explanation),
        *(aside(sentence(note)) for note in sums.notes if note != NO_FUSSELL_VESELY),
    ]
    if sums.end_states and plant.total is sums.in_all:
        names = [total.name for total in sums.end_states]
        contents += [tag("h3", "End states"), _sums_table(plant, "End state", sums.end_states, names)]
    if sums.event_trees[1:]:
        pictures = event_tree_anchors(plant, anchor).items()
        links = [name if plant.required else tag("a", name, href=f"#{picture}") for name, picture in pictures]
        contents += [tag("h3", "Event trees"), _sums_table(plant, "Event tree", sums.event_trees, links)]
    contents += [*_leading_sequences(plant, anchors), *_single_points(plant), *_leading_cut_sets(plant)]
    return Part(anchor, title, [*contents, *_importance(plant)])


def _title(plant: PlantSums) -> str:
    if (required := plant.required) is None:
        return "Frequencies of the plant"
    title = f"{required.end_state or 'All sequences'} in {counted(len(required.paths), 'file')}"
    return f"{title}, with {settings_text(dict(required.values))}" if required.values else title


def _share(plant: PlantSums, part: Total) -> Element | None:
    """A part's share of the sum that the report is about here. There is none unless both are known exactly."""
    return share_bar(replace(plant.sums, in_all=plant.total).share(part))


def _sums_table(plant: PlantSums, kind: str, totals: Sequence[Total], names: Sequence[Content]) -> Element:
    figures = (Column(title, "figure") for title in ("Sequences", f"Per {plant.sums.per}", "Share"))
    rows = (
        [name, f"{own.sequence_count:,}", total_text(own), _share(plant, own)]
        for name, own in zip(names, totals, strict=True)
    )
    return data_table([Column(kind, "name"), *figures], rows)


def _leading_sequences(plant: PlantSums, anchors: Anchors) -> Iterator[Content]:
    sums = plant.sums
    if not sums.sequences:
        return
    rows: list[list[Content]] = []
    for model, total in sums.sequences[:_MOST_SEQUENCES]:
        facts = model.sequences[total.name]
        name = labelled(top_link(anchors, model.path, total.name), model.labels.get(total.name, ""))
        failures, end_states = unbroken(facts.failures or (), ","), ", ".join(facts.end_states)
        rows.append([name, failures, end_states, total_text(total), _share(plant, total)])
    figures = Column(f"Per {sums.per}", "figure"), Column("Share", "figure")
    yield tag("h3", "Leading sequences")
    yield data_table([Column("Sequence", "name"), Column("Failed functions"), Column("End state"), *figures], rows)
    if rest := len(sums.sequences) - len(rows):
        where = "" if plant.required else " The event trees give their frequencies."
        yield aside(f"The sum has {counted(rest, 'further sequence')}.{where}")


def _single_points(plant: PlantSums) -> Iterator[Content]:
    """For each initiator, the failures of which one is enough to complete a sequence."""
    yield tag("h3", "Single points of failure")
    if plant.single_points is None:
        yield tag("p", missing("They are missing, as they are sought only in a static plant that is solved whole."))
        return
    if not plant.single_points:
        yield tag("p", "There is none: after any initiator, it takes two failures or more to complete a sequence.")
        return
    rows: list[list[Content]] = []
    for initiator, events in plant.single_points.items():
        shown = list(events[:_MOST_SINGLE_POINTS_OF_AN_INITIATOR])
        shown += [f"… and {len(events) - len(shown):,} more"] if len(events) > len(shown) else []
        failures = unbroken(shown, ",") if events else tag("strong", "needs no failure", class_="alarm")
        rows.append([initiator, failures])
    yield lead("After its initiator, each of these failures alone completes a sequence.")
    yield data_table([Column("Initiator", "unwrapped"), Column("Failures")], rows, "long")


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
            unbroken([own.sequence]),
            short_number(own.frequency),
            share_bar(own.frequency / found.total if found.total else None),
        ]
        for own in found.cut_sets
    )
    figures = Column(f"Per {found.per}", "figure"), Column("Share", "figure")
    yield data_table([Column("Initiator and events", "name"), Column("Sequence"), *figures], rows)
    rest = (
        f"No other cut set is above {found.floor * 1.005:.3g} per {found.per}." if found.floor else "There is no other."
    )
    yield aside(f"Success branches are dropped and cut sets overlap, so shares may add up to more than 100%. {rest}")


def _importance(plant: PlantSums) -> Iterator[Content]:
    sums = plant.sums
    labels = {name: label for model in reversed(sums.models) for name, label in model.labels.items()}
    totals = list(filter(None, [plant.total] if plant.required else [sums.in_all, *sums.end_states]))
    for total in totals:
        yield tag("h3", "Importance for the total" if total is sums.in_all else f"Importance for {total.name}")
        if rows := total.importance[:_MOST_EVENTS]:
            yield importance_table(rows, [labelled(_starred(r.event, sums), labels.get(r.event, "")) for r in rows])
        else:
            yield tag("p", missing("It is missing, as the sum is not known exactly or no event has an effect on it."))
        if len(rows) < len(total.importance):
            yield aside(f"These are the first {len(rows)} of {len(total.importance):,} events, by criticality.")
    listed = {row.event for own in totals for row in own.importance[:_MOST_EVENTS]}
    listed |= {
        name for own in (plant.leading.cut_sets if plant.leading else ()) for name in (own.initiator, *own.events)
    }
    if any(entry.event in listed for entry in sums.different_figures):
        yield aside(
            "* The figures of this event differ between the files. Each file keeps its own; see the list of events."
        )
