"""The gate's result as JUnit XML: one test for each changed model and each standing requirement."""

from xml.etree.ElementTree import Element, SubElement, indent, tostring

from dftcheck.ci.results import GateResult, Outcome
from dftcheck.reports.ci.findings import findings
from dftcheck.reports.text import printable

_TAGS = {Outcome.FAILED: "failure", Outcome.UNKNOWN: "error"}


def junit_report(result: GateResult) -> str:
    """The JUnit XML document. A failed finding is a failure, and an undecided one an error."""
    listed = findings(result)
    counts = {"tests": str(len(listed) or 1)} | {
        f"{tag}s": str(sum(finding.outcome is outcome for finding in listed)) for outcome, tag in _TAGS.items()
    }
    root = Element("testsuites", counts, name="dftcheck")
    suite = SubElement(root, "testsuite", counts, name="dftcheck gate", skipped="0")
    # Every character that XML forbids is unprintable, so `printable` spells it out.
    for finding in listed:
        # GitLab tracks a test by its class and name, and shows only the first of two that share them.
        group = "dftcheck.model" if finding.is_model else f"dftcheck.{finding.rule}"
        case = SubElement(
            suite, "testcase", classname=group, name=printable(finding.name), file=printable(finding.path)
        )
        if finding.outcome is Outcome.PASSED:
            body = SubElement(case, "system-out")
        else:
            body = SubElement(case, _TAGS[finding.outcome], type=finding.rule, message=printable(finding.message))
        body.text = finding.text()
    if not listed:  # Jenkins, for one, rejects a report without a test
        SubElement(suite, "testcase", classname="dftcheck.gate", name="no model has changed")
    if result.warnings:
        SubElement(suite, "system-err").text = "\n".join(printable(str(warning)) for warning in result.warnings)
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'
