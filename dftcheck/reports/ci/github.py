"""The gate's result for the log of a GitHub Actions job, with workflow commands that annotate the changed lines."""

import hashlib
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from dftcheck.ci.results import GateResult, Outcome
from dftcheck.reports.ci.findings import Finding, grouped_findings, text_report
from dftcheck.reports.ci.review import annotation_text
from dftcheck.reports.text import printable
from dftcheck.runtime.errors import Diagnostic

_DATA_ESCAPES = {"%": "%25", "\r": "%0D", "\n": "%0A"}
_IN_DATA = str.maketrans(_DATA_ESCAPES)
_IN_PROPERTY = str.maketrans(_DATA_ESCAPES | {":": "%3A", ",": "%2C"})
# GitHub shows ten annotations of each level for a step.
_MOST_FURTHER_EDITS = 4


def github_report(result: GateResult) -> str:
    """The text report, followed by the workflow commands that annotate each finding and warning."""
    listed = [finding for finding in grouped_findings(result) if finding.needs_review]
    # Every finding has its first annotation before any has a second.
    commands = [_annotation(finding, finding.spans[:1], finding.text()) for finding in listed]
    commands += (command for finding in listed for command in islice(_further(finding), _MOST_FURTHER_EDITS))
    warnings = [*result.warnings, *(warning for finding in grouped_findings(result) for warning in finding.warnings)]
    commands += [_warning(warning) for warning in warnings]
    return _uninterpreted(text_report(result)) + "".join(commands)


def _warning(warning: Diagnostic) -> str:
    """The workflow command that shows a warning, at its line if it has one."""
    place = warning.place
    at = {"file": printable(place.source.path), "line": str(place.line)} if place and place.offset is not None else {}
    return _command("warning", {**at, "title": "dftcheck"}, printable(str(warning)))


def _further(finding: Finding) -> Iterator[str]:
    """Yield the annotations for a finding's edits after the first, and for those in the model's other files."""
    words = {(edit.line, edit.file): annotation_text(edit, finding.mission_time) for edit in reversed(finding.edits)}
    for span in finding.spans[1:]:
        message = printable(words.get((span[0], ""), finding.message))
        yield _annotation(finding, (span,), f"{message}; the details are at line {finding.spans[0][0]}")
    for edit in finding.edits:
        if edit.file and edit.line:
            yield _annotation(
                replace(finding, path=edit.file), ((edit.line, edit.line),), printable(words[edit.line, edit.file])
            )


def _uninterpreted(text: str) -> str:
    """Wrap the text so that the runner obeys no workflow command in it, such as one in a user's name for an event.

    The token that ends the pause is the text's hash, which the text cannot contain.
    """
    token = hashlib.sha256(text.encode()).hexdigest()
    return f"::stop-commands::{token}\n{text}::{token}::\n"


def _annotation(finding: Finding, spans: tuple[tuple[int, int], ...], message: str) -> str:
    """The workflow command that shows a message at a finding's file, and at a span of lines if one is given."""
    properties = {"file": printable(finding.path)}
    for first, last in spans:
        properties |= {"line": str(first), "endLine": str(last)}
    level = "notice" if finding.outcome is Outcome.PASSED else "error"
    return _command(level, properties | {"title": f"dftcheck {finding.rule}"}, message)


def _command(level: str, properties: dict[str, str], message: str) -> str:
    listed = ",".join(f"{name}={value.translate(_IN_PROPERTY)}" for name, value in properties.items())
    return f"::{level} {listed}::{message.translate(_IN_DATA)}\n"
