"""The parts of the report that list what the models hold: events, parameters and latent failures."""

from collections import Counter
from collections.abc import Iterator, Sequence

from dftcheck.assessment.results import Assessment, EventEntry, Survey
from dftcheck.reports.analysis import time_text
from dftcheck.reports.html.assessment.blocks import Column, Part, data_table, labelled, lead, lines, missing
from dftcheck.reports.markup import Content, tag
from dftcheck.reports.text import counted

# The rows of all tables of one kind together. It keeps the page small enough to open.
_MOST_ROWS = 12_000


def _groups(assessment: Assessment) -> Iterator[tuple[str, Sequence[Survey]]]:
    """The models that share a table, with its heading. The files of a plant do, as they repeat most of their events."""
    merged = [plant.surveys for plant in assessment.plants if plant.surveys[1:]]
    in_plants = {survey.path for surveys in merged for survey in surveys}
    yield from ((survey.path, [survey]) for survey in assessment.surveys if survey.path not in in_plants)
    yield from ((f"The {len(surveys):,} files of the plant", surveys) for surveys in merged)


def events_part(assessment: Assessment) -> Part | None:
    """The events of each model with their figures and sources, and the parameters that these are worked out from."""
    groups = [(title, surveys) for title, surveys in _groups(assessment) if any(own.events for own in surveys)]
    contents: list[Content] = []
    rows_left = _MOST_ROWS
    for title, surveys in groups:
        contents.append(tag("h3", title) if groups[1:] or surveys[1:] else None)
        contents += _parameters(surveys)
        rows = list(_event_rows(surveys))
        columns = [Column("Event", "name"), Column("Figures"), Column("Source"), Column("Written at", "name label")]
        contents.append(data_table(columns, rows[:rows_left], "long") if rows_left else None)
        if len(rows) > rows_left:
            contents.append(
                tag("p", missing(f"{len(rows) - rows_left:,} events are not listed, to keep the page small."))
            )
        rows_left = max(rows_left - len(rows), 0)
    key = "λ is a failure rate, and p a constant probability. Rates and times are in the model's own unit of time."
    if any(event.is_part for survey in assessment.surveys for event in survey.events):
        key += (
            " A component is followed by the parts into which its rate is split. dc is its diagnostic coverage, ptc the"
            " coverage of its proof test, mttr its mean time to repair, and ccf its common-cause group."
        )
    return Part("events", "Events", [lead(key), *contents]) if groups else None


def _parameters(surveys: Sequence[Survey]) -> Iterator[Content]:
    entries = dict.fromkeys(entry for survey in surveys for entry in survey.parameters)
    given = {name for survey in surveys for name in survey.given_values}
    if entries:
        rows: Iterator[list[Content]] = (
            [
                labelled(f"{entry.name}, {entry.role}" if entry.role else entry.name, entry.label),
                entry.value,
                "set by the policy or the command" if entry.name in given else entry.source,
                entry.written_at,
            ]
            for entry in entries
        )
        columns = [Column("Parameter", "name"), Column("Value"), Column("Source"), Column("Written at", "name label")]
        yield data_table(columns, rows, "long")


def _event_rows(surveys: Sequence[Survey]) -> Iterator[list[Content]]:
    """A row for each event. One that several files have with the same figures gets one row for all of them."""
    alike: dict[tuple[str, str, tuple[str, ...]], list[EventEntry]] = {}
    for survey in surveys:
        for event in survey.events:
            alike.setdefault((event.name, event.label, event.figures), []).append(event)
    for key in sorted(alike) if surveys[1:] else alike:
        event, *others = alike[key]
        figures = ", ".join(event.figures)
        yield [
            tag("div", event.name, class_="part") if event.is_part else labelled(event.name, event.label),
            f"house event, {figures}" if event.is_house else figures or missing("none given"),
            lines(event.sources),
            event.written_at + (f" and {counted(len(others), 'other file')}" if others else ""),
        ]


def _intervals_text(intervals: Sequence[float]) -> str:
    """The times between the tests that find one failure, such as "8760", or "720 and 8760 (2 tests)"."""
    counts = Counter(map(time_text, intervals))
    return " and ".join(text if count == 1 else f"{text} ({count} tests)" for text, count in counts.items())


def latent_part(assessment: Assessment) -> Part | None:
    """The failures that stay hidden until a test, with the time between tests. Constant probabilities have none."""
    timed = [survey for survey in assessment.surveys if survey.events and not survey.is_constant]
    rows: list[list[Content]] = []
    for survey in timed:
        events = {event.name: event for event in survey.events}
        for failure in (failure for failure in survey.latent if failure.event in events):
            event, intervals = events[failure.event], _intervals_text(failure.test_intervals)
            rows.append(
                [
                    labelled(event.name, event.label),
                    survey.path if assessment.surveys[1:] else "",
                    ", ".join(failure.components) if failure.components != (failure.event,) else "",
                    ", ".join(event.figures),
                    intervals or tag("strong", "never tested", class_="alarm"),
                ]
            )
    if rows:
        columns = Column("Event", "name"), Column("Model", "name"), Column("Failure of"), Column("Figures")
        contents = [
            lead("These failures stay hidden until a test. Where tests come at random, the interval is the mean."),
            data_table([*columns, Column("Test interval", "figure")], rows[:_MOST_ROWS], "long"),
        ]
    else:
        contents = [tag("p", "No event has a test interval, and none is marked as undetected.")]
    return Part("latent", "Latent failures", contents)
