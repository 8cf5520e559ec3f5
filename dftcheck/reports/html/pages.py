"""The HTML pages of `prove` and of `gate`, put together from their sections."""

from collections.abc import Sequence
from xml.etree.ElementTree import Element

from dftcheck.ci.results import Check, GateResult, ModelResult, Status
from dftcheck.diff.results import Diff
from dftcheck.diff.review.gathering import Review
from dftcheck.model.algebra import Model
from dftcheck.probability.results import Measure
from dftcheck.proof.results import Comparison, Verdict
from dftcheck.reports.ci.findings import (
    Finding,
    accept_command,
    changes_only_figures,
    figure_lines,
    findings,
    is_reviewed,
    tally,
    verdict,
)
from dftcheck.reports.ci.record import history_lines
from dftcheck.reports.ci.review import review_rows
from dftcheck.reports.counterexample import reason_in_words, replay_commands, short_names
from dftcheck.reports.edits import edit_rows, edits_headline
from dftcheck.reports.html.behaviour import counterexample_section, sequences_section, unreliability_section
from dftcheck.reports.html.parts import OUTCOME_TONES, aside, document, preformatted, section, table, verdict_label
from dftcheck.reports.html.structure import differences_section, trees_section
from dftcheck.reports.markup import Content, tag
from dftcheck.reports.proof import comparison_lines
from dftcheck.reports.text import diagnostic_lines, plain
from dftcheck.runtime.errors import Diagnostic

_VERDICT_TONES = {Verdict.EQUIVALENT: "good", Verdict.DIFFERENT: "bad", Verdict.UNKNOWN: "open"}


def proof_page(review: Review, options: Sequence[str] = (), edits: Diff | None = None) -> str:
    """The HTML page for a comparison of two models. `options` are those that a `dftcheck replay` of them needs."""
    comparison = review.comparison
    assert comparison is not None
    left, right = (version.model for version in review.versions)
    names = short_names(left, right)
    if comparison.reason and (found := comparison.counterexample):
        headline = reason_in_words(comparison.reason, found, names)
        opening = [counterexample_section(review, names, replay_commands(found, left, right, options))]
        opening += map(aside, comparison.notes)
    else:
        headline, opening = f"{names[0]} and {names[1]}", [_proof_section(comparison, left, right)]
    contents = [
        _edits_section(edits),
        _warnings(edits.warnings if edits is not None else ()),
        *opening,
        *_review_sections(review, names, ""),
    ]
    return document(comparison.verdict.upper(), _VERDICT_TONES[comparison.verdict], headline, contents)


def _edits_section(found: Diff | None) -> Element | None:
    """The section with the table of edits, or None if there is nothing to say."""
    if found is None or not (found.edits or found.notes):
        return None
    titles, *rows = edit_rows(found)
    _, *every = edit_rows(found, verbose=True)
    more = tag("details", tag("summary", "Every edit", class_="aside"), table(titles, every)) if every != rows else None
    listing = table(titles, rows, class_="edits") if rows else None
    return section("Edits", tag("p", f"{edits_headline(found).capitalize()}."), listing, more, *map(aside, found.notes))


def _reviewed_edits_section(model: ModelResult) -> Element | None:
    """The section that says of each edit what it does, and why it needs a review."""
    assert model.diff
    titles, *rows = review_rows(model.diff.edits, model.mission_time)
    _, *every = review_rows(model.diff.edits, model.mission_time, verbose=True)
    more = tag("details", tag("summary", "Every edit", class_="aside"), table(titles, every)) if every != rows else None
    return section("Edits", table(titles, rows), more, *map(aside, model.diff.notes))


def _warnings(warnings: Sequence[Diagnostic]) -> Element | None:
    return preformatted([plain(line) for warning in warnings for line in diagnostic_lines(warning)])


def _proof_section(comparison: Comparison, left: Model, right: Model) -> Element | None:
    lines = comparison_lines(comparison, left, right)[2:]
    return section("Proof", preformatted([plain(line).removeprefix("  ") for line in lines]))


def _review_sections(review: Review, names: Sequence[str], prefix: str, *, has_curves: bool = True) -> list[Content]:
    """The sections on structure, curves, cut sequences and trees. `prefix` keeps their ids unique in the page."""
    return [
        differences_section(review, names, prefix),
        unreliability_section(review, names) if has_curves else None,
        sequences_section(review, names),
        trees_section(review, names, prefix),
    ]


def gate_page(result: GateResult, reviews: Sequence[Review]) -> str:
    """The HTML page of the gate: an overview, then each finding, failures first.

    `reviews` has one review for each model and then for each check, as `review_gate` gives them.
    """
    subjects: list[ModelResult | Check] = [*result.models, *result.checks]
    entries = sorted(
        zip(findings(result), subjects, reviews, strict=True),
        key=lambda entry: (list(OUTCOME_TONES).index(entry[0].outcome), not entry[0].needs_review),
    )
    rows: list[list[Content]] = []
    bodies = []
    for index, (finding, subject, review) in enumerate(entries, 1):
        anchor = f"finding{index}"
        label = tag("span", verdict_label(finding.outcome), class_=OUTCOME_TONES[finding.outcome])
        contents = [c for c in _finding_contents(finding, subject, review, result, anchor) if c is not None]
        link = tag("a", finding.subject, href=f"#{anchor}") if contents else finding.subject
        rows.append([label, finding.rule, link, finding.message])
        bodies.append(_finding(finding, anchor, contents) if contents else None)
    overview = table(["result", "status", "model", "why"], rows, class_="overview") if rows else None
    warnings = _warnings(result.warnings)
    headline = f"against {result.base}: {tally(result)}"
    return document(verdict(result), OUTCOME_TONES[result.outcome], headline, [overview, warnings, *bodies])


def _finding(finding: Finding, anchor: str, contents: Sequence[Content]) -> Element:
    """A collapsible block for one finding, which starts open if it needs a review."""
    return tag(
        "details",
        tag("summary", tag("h2", verdict_label(finding.rule), " ", finding.subject)),
        # A browser opens closed details for a link that leads inside them.
        tag("p", finding.message, id=anchor),
        *contents,
        class_=f"finding {OUTCOME_TONES[finding.outcome]}",
        open="open" if finding.needs_review else None,
    )


def _finding_contents(
    finding: Finding, subject: ModelResult | Check, review: Review, result: GateResult, prefix: str
) -> list[Content]:
    """The sections inside a finding's block. Without a review of its models, they are its text report."""
    if not review.versions:
        return [preformatted([plain(line) for line in finding.details()[1:]])]
    if isinstance(subject, Check):
        names = short_names(*subject.models)
        return [counterexample_section(review, names, ()), *_review_sections(review, names, prefix)]
    labels = ["old model", "new model"] if review.versions[1:] else ["new model" if subject.new else "old model"]
    needs_acceptance = not subject.passed and subject.status is not Status.INVALID
    # The curves are of the unreliability, which would only confuse beside the figures of another measure.
    is_unreliability = all(c.measure is Measure.UNRELIABILITY and not c.frequency_unit for c in subject.probabilities)
    return [
        _reviewed_edits_section(subject) if is_reviewed(subject) else _edits_section(subject.diff),
        preformatted([plain(line) for line in figure_lines(subject)]),
        *(tag("p", tag("strong", "Reason: "), reason) for reason in subject.reasons),
        preformatted([plain(line) for line in history_lines(subject.record, subject.drift)]),
        _warnings((*subject.problems, *subject.warnings)),
        *map(aside, subject.notes),
        tag("p", "If this is intended: ", tag("code", accept_command(subject, result))) if needs_acceptance else None,
        None if changes_only_figures(subject) else counterexample_section(review, labels, ()),
        *_review_sections(review, labels, prefix, has_curves=is_unreliability),
    ]
