"""The parts of the report on where it comes from: the changes to the models, and how to make it again."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

from dftcheck.assessment.results import Assessment, Provenance
from dftcheck.ci.history.log import Log, LogEntry
from dftcheck.ci.results import Status
from dftcheck.reports.ci.log import entries_by_model, log_tally
from dftcheck.reports.ci.record import figure_subject, figure_values, signature
from dftcheck.reports.html.assessment.blocks import (
    Column,
    Part,
    data_table,
    facts_table,
    lead,
    lines,
    missing,
    sentence,
    unbroken,
)
from dftcheck.reports.html.parts import aside, verdict_label
from dftcheck.reports.markup import Content, tag
from dftcheck.reports.text import listed
from dftcheck.runtime.shell import portable_command_text
from dftcheck.version import __version__

_MOST_EDITS, _MOST_FIGURES, _MOST_PATHS = 8, 4, 10


def changes_part(log: Log, since: str) -> Part:
    """The part of the report that lists the changes and acceptances after the commit `since`, the newest first."""
    contents: list[Content] = []
    if not log.is_complete:
        contents.append(tag("p", missing("This history is not complete: commits or verdicts are missing from it.")))
    for model, entries in entries_by_model(log).items():
        columns = Column("Commit"), Column("Change"), Column("Verdict")
        contents += [tag("h3", model), lead(f"{log_tally(entries)}."), data_table(columns, map(_entry_row, entries))]
    if not log.entries:
        contents.append(tag("p", "No commit has changed a model."))
    return Part("changes", f"Changes since {since}", contents)


def _entry_row(entry: LogEntry) -> list[Content]:
    commit = entry.commit
    tone = "good" if entry.passed else "open" if entry.status is Status.UNKNOWN else "bad"
    verdict: list[Content] = [
        tag("span", verdict_label(entry.status), class_=tone),
        "" if entry.passed else "did not pass",
    ]
    who: list[Content] = [tag("code", commit.short_id), str(commit.date.date()), commit.author.rpartition(" <")[0]]
    return [
        tag("div", lines(who), class_="name"),
        lines([tag("strong", commit.subject), *_change(entry)]),
        lines(verdict),
    ]


def _change(entry: LogEntry) -> Iterator[Content]:
    """What a commit did to a model: its edits, its figures, and who accepted it and why."""
    if entry.old_path:
        yield f"Renamed from {entry.old_path}."
    yield from (edit.summary + (" (harmless)" if edit.harmless else "") for edit in entry.edits[:_MOST_EDITS])
    if len(entry.edits) > _MOST_EDITS:
        yield f"… and {len(entry.edits) - _MOST_EDITS:,} further edits"
    remarks = [f"{figure_subject(figure)}: {figure_values(figure)}" for figure in entry.figures[:_MOST_FIGURES]]
    if len(entry.figures) > _MOST_FIGURES:
        remarks.append(f"… and {len(entry.figures) - _MOST_FIGURES:,} further figures")
    if not entry.passed or entry.covered_by or not entry.edits:
        remarks.append(entry.message)
    yield from (tag("span", text, class_="label") for text in (*remarks, *entry.notes))
    for filed in entry.acceptances:
        reason = lines(filed.acceptance.reason.splitlines())
        yield tag("div", tag("strong", sentence(signature(filed))), reason, class_="reason")


def commit_text(provenance: Provenance) -> str:
    """The commit that the models come from, in a few words."""
    if provenance.commit is None:
        return "not yet committed" if provenance.is_in_repository else "not from a git repository"
    text = f"commit {provenance.commit.short_id} of {provenance.commit.date.date()}"
    return f"{text}, with changes that are not committed" if provenance.uncommitted else text


def file_numbers(assessment: Assessment) -> dict[str, int]:
    """The number of each model in the table of fingerprints, by its path. A plant's tables name files by it."""
    return {survey.path: number for number, survey in enumerate(assessment.surveys, 1)}


def provenance_part(assessment: Assessment) -> Part:
    """The commit, the version, the command and the fingerprints."""
    provenance = assessment.provenance
    commit = provenance.commit
    facts: list[tuple[str, Content]] = [
        ("Version", f"dftcheck {__version__}"),
        ("Commit", lines([tag("code", commit.id), f"{commit.date.date()}, {commit.subject}"]) if commit else "none"),
        ("Not as committed", _alarm(listed(provenance.uncommitted, _MOST_PATHS))),
        ("Policy", ", ".join(provenance.policy_files) or "none"),
        ("Outside the commit", listed(provenance.outside, _MOST_PATHS) if provenance.is_in_repository else ""),
        ("Given in Python", listed(provenance.from_python, _MOST_PATHS)),
    ]
    is_numbered = any(plant.surveys[1:] for plant in assessment.plants)
    numbers = file_numbers(assessment)
    rows = (
        [
            str(numbers[survey.path]) if is_numbered else "",
            lines([survey.path, *(tag("span", f"with {path}", class_="label") for path in survey.other_files)]),
            tag("code", survey.fingerprint) if survey.fingerprint else missing("missing"),
        ]
        for survey in assessment.surveys
    )
    contents = [
        facts_table(facts),
        *_command(provenance),
        lead("A fingerprint stands for a model's logic and figures. Layout and comments do not change it."),
        data_table(
            [Column("No.", "figure"), Column("Model", "name"), Column("Fingerprint", "unwrapped")], rows, "long"
        ),
    ]
    return Part("provenance", "How to make this report again", contents)


def _alarm(text: str) -> Element | None:
    return tag("strong", text, class_="alarm") if text else None


def _command(provenance: Provenance) -> Iterator[Content]:
    if provenance.from_python:
        yield aside("No command can make this report, as models were given to it as Python objects.")
        return
    where = " at the root of the repository" if provenance.is_in_repository and not provenance.outside else ""
    yield tag("p", f"With the same files and the same version, this command{where} gives the same page:", class_="lead")
    command = portable_command_text(["dftcheck", "report", *provenance.arguments, "-o", "report.html"])
    yield tag("pre", unbroken(command.split(" ")))  # a break at a hyphen would split a name for whoever copies it
