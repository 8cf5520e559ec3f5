"""The history of models as text, Markdown and JSON."""

from collections.abc import Iterator, Sequence

from dftcheck.ci.history.log import Log, LogEntry
from dftcheck.ci.results import Status
from dftcheck.reports.ci.record import (
    acceptance_json,
    acceptance_lines,
    commit_json,
    figure_texts,
    figures_json,
    recorded_edits_json,
    signature,
    worst_edit_text,
)
from dftcheck.reports.markdown import code, code_in_table, fenced
from dftcheck.reports.text import Line, Styled, clipped, counted, diagnostic_json, printable, terminal_width, wrapped

_INDENT = " " * 6


def entries_by_model(log: Log) -> dict[str, list[LogEntry]]:
    """The entries of each model, with the models in the order of their paths."""
    grouped: dict[str, list[LogEntry]] = {model: [] for model in sorted({entry.model for entry in log.entries})}
    for entry in log.entries:
        grouped[entry.model].append(entry)
    return grouped


def _mark(entry: LogEntry) -> Styled:
    """Whether an entry's change passes, as the gate marks it."""
    if entry.passed:
        return Styled("pass", "bold green")
    return Styled("????", "bold yellow") if entry.status is Status.UNKNOWN else Styled("FAIL", "bold red")


def log_tally(entries: Sequence[LogEntry]) -> str:
    """The number of commits, of acceptances and of changes that do not pass. It holds no text of the user's."""
    text = counted(len({entry.commit.id for entry in entries}), "commit")
    text += f", {counted(sum(len(entry.acceptances) for entry in entries), 'acceptance')}"
    failing = sum(not entry.passed for entry in entries)
    return f"{text}; {counted(failing, 'change')} did not pass" if failing else text


def _what_happened(entry: LogEntry) -> list[str]:
    """The texts that say what a commit did to a model: its rename, its worst edit, and the reason for its verdict."""
    texts = [f"renamed from {entry.old_path} to {entry.path}"] if entry.old_path else []
    texts += filter(None, [worst_edit_text(entry.edits)])
    if not entry.passed or entry.covered_by or not texts:
        texts.append(entry.message)
    return texts


def log_lines(log: Log, most: int | None = None) -> list[Line]:
    """The text report of `log`: for each model, its commits with the newest first."""
    width = most or terminal_width()
    lines: list[Line] = []
    for model, entries in entries_by_model(log).items():
        lines += [[], [Styled(model, "bold"), f": {log_tally(entries)}"]]
        for entry in entries:
            lines += [[], *_entry_lines(entry, width)]
    return lines[1:] or [[f"no commit{f' since {log.since}' if log.since else ''} has changed a model"]]


def _entry_lines(entry: LogEntry, width: int) -> Iterator[Line]:
    commit, mark = entry.commit, _mark(entry)
    heading = f"{commit.short_id}  {commit.date.date()}  {commit.author.rpartition(' <')[0]}: {commit.subject}"
    yield [Styled(f"{mark.text}  {entry.status:<10}", mark.style), "  ", clipped(heading, width - 18)]
    for text in (*_what_happened(entry), *figure_texts(entry.figures), *entry.notes):
        for line in wrapped(text, width, _INDENT):
            yield [line]
    for filed in entry.acceptances:
        yield from ([_INDENT, *line] for line in acceptance_lines(filed, width - len(_INDENT)))
        for text in figure_texts(filed.acceptance.drift):
            for line in wrapped(f"drift: {text}", width, f"{_INDENT}  "):
                yield [line]


def log_markdown(log: Log) -> str:
    """The log as Markdown: for each model a table of its commits, and then its acceptances."""
    blocks = [f"## History of the models{f' since {code(log.since)}' if log.since else ''}"]
    if log.warnings:
        blocks.append(fenced("\n".join(printable(str(warning)) for warning in log.warnings)))
    for model, entries in entries_by_model(log).items():
        heading = ["| Commit | Date | Author | Verdict | Worst edit | Figures |", "|---|---|---|---|---|---|"]
        blocks += [f"### {code(model)}", f"{log_tally(entries)}.", "\n".join([*heading, *map(_row, entries)])]
        for entry in entries:
            for filed in entry.acceptances:
                reason = "\n".join(map(printable, filed.acceptance.reason.splitlines()))
                blocks += [f"In {code(entry.commit.short_id)}, {code(signature(filed))}:", fenced(reason)]
    if not log.entries:
        blocks.append("No commit has changed a model.")
    return "\n\n".join(blocks) + "\n"


def _row(entry: LogEntry) -> str:
    commit = entry.commit
    cells = [
        "<br>".join(map(code_in_table, filter(None, [commit.short_id, commit.subject]))),
        str(commit.date.date()),
        code_in_table(commit.author),
        entry.status if entry.passed else f"**{entry.status}, did not pass**",
        "<br>".join(map(code_in_table, filter(None, [*_what_happened(entry), *entry.notes]))),
        "<br>".join(map(code_in_table, figure_texts(entry.figures))),
    ]
    return f"| {' | '.join(cells)} |"


def log_json(log: Log) -> dict[str, object]:
    return {
        "since": log.since,
        "complete": log.is_complete,
        "entries": list(map(_entry_json, log.entries)),
        "warnings": list(map(diagnostic_json, log.warnings)),
    }


def _entry_json(entry: LogEntry) -> dict[str, object]:
    return {
        **commit_json(entry.commit),
        "model": entry.model,
        "path": entry.path,
        "old_path": entry.old_path,
        "status": entry.status,
        "passed": entry.passed,
        "message": entry.message,
        "edits": recorded_edits_json(entry.edits),
        "figures": figures_json(entry.figures),
        "acceptances": list(map(acceptance_json, entry.acceptances)),
        "covered_by": entry.covered_by and entry.covered_by.file,
        "notes": entry.notes,
    }


def log_records(log: Log) -> list[dict[str, object]]:
    """The log as the rows of a table: one for each figure of each entry, and one for an entry that has none."""
    return [
        {
            "commit": entry.commit.id,
            "date": entry.commit.date,
            "author": entry.commit.author,
            "model": entry.model,
            "status": str(entry.status),
            "passed": entry.passed,
            "worst_edit": entry.worst_edit and entry.worst_edit.summary,
            "reason": "; ".join(filed.reason for filed in entry.acceptances) or None,
            **{name: getattr(figure, name, None) for name in ("top", "measure", "time", "setting", "before", "after")},
        }
        for entry in log.entries
        for figure in entry.figures or [None]
    ]
