"""The gate's result as Markdown for a pull request."""

from collections.abc import Iterator

from dftcheck.ci.checks import REQUIREMENT
from dftcheck.ci.results import GateResult, Outcome
from dftcheck.reports.ci.findings import Finding, grouped_findings, tally, verdict
from dftcheck.reports.markdown import code, code_in_table, fenced
from dftcheck.reports.text import counted, printable

# A comment on GitHub holds 65,536 characters.
_MOST_CHARACTERS = 60_000
_MOST_ROWS = 100
_MARKS = {Outcome.PASSED: "✅", Outcome.FAILED: "❌", Outcome.UNKNOWN: "❓"}


def markdown_report(result: GateResult) -> str:
    """The gate's result as Markdown. Blocks that would make it too long for a comment are left out, with a note."""
    blocks, size, left_out = [], 0, 0
    for block in _blocks(result):
        if size + len(block) > _MOST_CHARACTERS:
            left_out += 1
        else:
            blocks.append(block)
            size += len(block) + 2
    if left_out:
        blocks.append(f"This leaves out {counted(left_out, 'section')} for length. The other reports have everything.")
    return "\n\n".join(blocks) + "\n"


def _blocks(result: GateResult) -> Iterator[str]:
    """Yield the blocks of the report: the verdict, a table of all findings, then the details of those worth reading."""
    listed = sorted(
        grouped_findings(result), key=lambda finding: (finding.outcome is Outcome.PASSED, not finding.needs_review)
    )
    yield f"## {_MARKS[result.outcome]} dftcheck: {verdict(result).lower()}"
    yield f"Against {code(result.base)}: {tally(result)}."
    if result.warnings:
        yield fenced("\n".join(printable(str(warning)) for warning in result.warnings))
    if listed:
        yield "\n".join(["| | File | Result |", "|---|---|---|", *map(_row, listed[:_MOST_ROWS])])
    if len(listed) > _MOST_ROWS:
        yield f"The table leaves out {counted(len(listed) - _MOST_ROWS, 'row')}."
    for finding in listed:
        if finding.needs_review or finding.has_news:
            yield f"### {_MARKS[finding.outcome]} {code(finding.subject)}\n\n{fenced(finding.text())}"


def _row(finding: Finding) -> str:
    label = finding.rule if finding.is_model else f"{finding.rule}: {finding.outcome}"
    if finding.rule == REQUIREMENT.name:
        label += f"<br>{code_in_table(finding.message)}"
    return f"| {_MARKS[finding.outcome]} | {code_in_table(finding.subject)} | {label} |"
