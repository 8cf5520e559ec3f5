"""The gate's result as SARIF 2.1.0: what fails is an error, and what passes though it differs is a note."""

import json
import os
from typing import Any
from urllib.parse import quote

from dftcheck.ci.checks import CHECK_KINDS
from dftcheck.ci.results import GateResult, Outcome, Status
from dftcheck.reports.ci.findings import Finding, grouped_findings
from dftcheck.reports.ci.requirements import requirement_json
from dftcheck.reports.ci.review import annotation_text
from dftcheck.reports.text import printable
from dftcheck.runtime.errors import Diagnostic
from dftcheck.version import __version__

_SCHEMA = "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json"
_RULES: dict[str, tuple[str, str]] = {
    Status.SAFER: ("The model is safer than its base", "Where the policy asks for more, run dftcheck accept."),
    Status.DIFFERENT: ("The model behaves differently", "Mend the model, or record the change with dftcheck accept."),
    Status.ACCEPTED: ("The change was accepted on the record", "Review the change together with its reason."),
    Status.REMOVED: ("The model was removed", "Restore the model, or record its removal with dftcheck accept."),
    Status.INVALID: ("The model is not valid", "Mend the errors; dftcheck check lists them all."),
    Status.UNKNOWN: ("The change could not be judged", "Allow more time, or review it and run dftcheck accept."),
    **{kind.name: (kind.title, kind.advice) for kind in CHECK_KINDS},
}


def sarif_report(result: GateResult) -> str:
    found = grouped_findings(result)
    listed = [_result(finding) for finding in found if finding.needs_review]
    listed += (_warning(warning, finding.path) for finding in found for warning in finding.warnings)
    rules = sorted({entry["ruleId"] for entry in listed})
    results = [entry | {"ruleIndex": rules.index(entry["ruleId"])} for entry in listed]
    driver = {"name": "dftcheck", "semanticVersion": __version__, "rules": list(map(_rule, rules))}
    invocation = {
        "executionSuccessful": True,  # that the tool ran to its end, whatever it found
        "toolConfigurationNotifications": list(map(_notification, result.warnings)),
    }
    run: dict[str, object] = {"tool": {"driver": driver}, "invocations": [invocation], "results": results}
    if result.requirements:  # one that is met is no result, as code scanning would raise an alert for it
        run["properties"] = {"requirements": list(map(requirement_json, result.requirements))}
    return json.dumps({"$schema": _SCHEMA, "version": "2.1.0", "runs": [run]}, indent=2) + "\n"


def _rule(name: str) -> dict[str, object]:
    """The SARIF description of a status, a kind of check or a warning."""
    title, advice = _RULES.get(
        name, (f"Warning: {name}", "It changes no verdict; see that the change is what was meant.")
    )
    return {
        "id": name,
        "shortDescription": {"text": title},
        "fullDescription": {"text": f"{title}. {advice}"},
        "help": {"text": advice},
    }


def _result(finding: Finding) -> dict[str, Any]:
    """The SARIF result for a finding.

    Its main location is the worst edit, which may be in another file of the model.
    """
    words: dict[tuple[str, tuple[int, int]], str] = {}
    for edit in finding.edits:
        if edit.line:
            words.setdefault(
                (edit.file or finding.path, (edit.line, edit.line)), annotation_text(edit, finding.mission_time)
            )
    places = dict.fromkeys([*words, *((finding.path, span) for span in finding.spans)])
    first, *others = (
        _location(*place) | ({"message": _message(printable(words[place]))} if place in words else {})
        for place in places or [(finding.path, (1, 1))]
    )
    return {
        "ruleId": finding.rule,
        "level": "note" if finding.outcome is Outcome.PASSED else "error",
        "message": _message(finding.text()),
        "locations": [first],
        "relatedLocations": [{"id": number, **location} for number, location in enumerate(others, 1)],
    }


def _warning(warning: Diagnostic, path: str) -> dict[str, Any]:
    """The SARIF result for a warning. `path` is used if the warning has no place."""
    path, line = (warning.place.source.path, warning.place.line) if warning.place else (path, 1)
    return {
        "ruleId": warning.rule,
        "level": "warning",
        "message": _message(printable("; ".join(filter(None, (warning.message, warning.hint))))),
        "locations": [_location(path, (line, line))],
        "relatedLocations": [],
    }


def _notification(warning: Diagnostic) -> dict[str, object]:
    return {"level": "warning", "message": _message(printable(str(warning)))}


def _location(path: str, span: tuple[int, int]) -> dict[str, object]:
    artifact = {"uri": quote(os.fsencode(path)), "uriBaseId": "%SRCROOT%"}
    return {"physicalLocation": {"artifactLocation": artifact, "region": {"startLine": span[0], "endLine": span[1]}}}


def _message(text: str) -> dict[str, str]:
    """A SARIF message. Even in plain text, `{0}` is a placeholder and `[words](target)` a link, so they are escaped."""
    special = r"\[]" if "](" in text else ""
    escapes = {"{": "{{", "}": "}}"} | {character: f"\\{character}" for character in special}
    return {"text": text.translate(str.maketrans(escapes))}
