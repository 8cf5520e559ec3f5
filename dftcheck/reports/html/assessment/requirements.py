"""The requirements of the policy, each with its figure, its limit, its margin and its verdict."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from xml.etree.ElementTree import Element

from dftcheck.assessment.results import Assessment
from dftcheck.ci.checks import CHECK_KINDS
from dftcheck.ci.requirements.checking import rounded_down
from dftcheck.ci.results import Check, Outcome, RequirementResult
from dftcheck.probability.results import Certainty, Point, Quantity
from dftcheck.reports.html.assessment.blocks import (
    Column,
    Part,
    data_table,
    lines,
    missing,
    point_text,
    quantity_words,
    sentence,
    settings_text,
)
from dftcheck.reports.html.parts import OUTCOME_TONES, aside, verdict_label
from dftcheck.reports.markup import Content, tag
from dftcheck.reports.pictures.drawing import short_number
from dftcheck.reports.text import counted, listed
from dftcheck.runtime.errors import Diagnostic

_VERDICTS = {Outcome.PASSED: "met", Outcome.FAILED: "NOT MET", Outcome.UNKNOWN: "UNDECIDED"}
_MOST_DETAILS = 10
_MARGIN_KEY = (
    "The margin is the factor by which the figure may worsen before it reaches its limit. Below 1, it is beyond."
)


def requirements_headline(assessment: Assessment) -> str:
    """The verdict on all requirements together, and then what has changed since `--since` without an acceptance."""
    sentences, since = [_verdict_on_all(assessment)], assessment.provenance.since
    if names := assessment.unaccepted_loosenings:
        subject = f"{listed(names, _MOST_DETAILS)} {'has' if len(names) == 1 else 'have'}"
        sentences.append(f"Since {since}, {subject} been loosened or dropped without an acceptance.")
    if count := assessment.unaccepted_changes:
        subject = "1 change of a model has" if count == 1 else f"{count:,} changes of models have"
        sentences.append(f"Since {since}, {subject} neither passed the gate nor been accepted.")
    return " ".join(sentences)


def _verdict_on_all(assessment: Assessment) -> str:
    """The verdict on all requirements together, as a sentence."""
    counts, total = Counter(assessment.verdicts), len(assessment.verdicts)
    if not total:
        return "No requirement is checked."
    named, others = len(assessment.requirements), len(assessment.checks)
    subject = counted(total, "requirement")
    if named and others:
        subject = f"{counted(named, 'requirement')} and {counted(others, 'other check')}"
    if counts[Outcome.PASSED] == total:
        return "The requirement is met." if total == 1 else f"{'The' if named and others else 'All'} {subject} are met."
    words = {Outcome.FAILED: "not met", Outcome.UNKNOWN: "undecided", Outcome.PASSED: "met"}
    parts = [f"{counts[o]:,} {'is' if counts[o] == 1 else 'are'} {text}" for o, text in words.items() if counts[o]]
    return f"Of {subject}, {', '.join(parts)}."


def requirements_part(assessment: Assessment, anchors: Mapping[str, str]) -> Part:
    """The requirements in the order of the policy, and then its other checks. `anchors` link names to chapters."""
    contents: list[Content] = []
    if assessment.requirements:
        contents += [_requirements_table(assessment.requirements, anchors)]
    if assessment.checks:
        columns = [Column("Check"), Column("Model", "name"), Column("Finding")]
        columns += [*(Column(title, "figure") for title in ("Figure", "Limit", "Margin")), Column("Verdict")]
        limits = {survey.path: survey.limits for survey in assessment.surveys}
        rows = (_check_row(check, limits.get(check.path, {}).get(check.kind)) for check in assessment.checks)
        contents.append(tag("h3", "Other checks of the policy") if contents else None)
        contents.append(data_table(columns, rows))
    if assessment.requirements or any(check.highest for check in assessment.checks):
        contents.append(aside(_MARGIN_KEY))
    if not contents:
        why = "The policy states none for these models" if assessment.provenance.policy_files else "No policy applies"
        contents.append(tag("p", f"{why}, so this report gives figures and no verdict."))
    return Part("requirements", "Requirements", contents)


def _verdict(outcome: Outcome) -> Element:
    return tag("span", verdict_label(_VERDICTS[outcome]), class_=OUTCOME_TONES[outcome])


def _requirements_table(results: Sequence[RequirementResult], anchors: Mapping[str, str]) -> Element:
    """A row for each limit of each requirement. The first row of a requirement has its name and its verdict."""
    titles = [tag("th", title) for title in ("Requirement", "Measure")]
    titles += [tag("th", title, class_="figure") for title in ("Figure", "Limit", "Margin")]
    table = tag("table", tag("thead", tag("tr", *titles, tag("th", "Verdict"))), class_="requirements")
    for result in results:
        name = tag("a", result.name, href=f"#{anchors[result.name]}") if result.name in anchors else result.name
        subject = lines([tag("strong", name), result.text, tag("span", _subject(result), class_="label")])
        rows = [
            tag("tr", tag("td", measure), *(tag("td", cell, class_="figure") for cell in figures))
            for measure, *figures in _limit_cells(result)
        ]
        rows[0].insert(0, tag("td", subject, rowspan=len(rows)))
        rows[0].append(tag("td", _verdict(result.verdict), rowspan=len(rows)))
        table.append(tag("tbody", *rows))
    return table


def _subject(result: RequirementResult) -> str:
    """The top that a requirement is about, with its files and the values that it sets."""
    files = result.paths[0] if len(result.paths) == 1 else counted(len(result.paths), "file")
    top = result.top or ("" if result.problems else "All sequences")
    values = settings_text(result.requirement.values)
    return " in ".join(filter(None, [top, files if result.paths else ""])) + (f", with {values}" if values else "")


def _limit_cells(result: RequirementResult) -> Iterator[list[Content]]:
    """Yield the table cells for each limit of a requirement: the measure, the figure, the limit and the margin."""
    requirement = result.requirement
    # The figure and the limit explain a verdict by themselves. Anything else needs the words of the check.
    is_plain = result.verdict is Outcome.PASSED or (
        result.verdict is Outcome.FAILED
        and result.figure is not None
        and result.cut_length_verdict is not Outcome.FAILED
    )
    why = None if is_plain else lines([missing(sentence(result.message)), *_details(result.problems[1:])])
    if requirement.measure and result.limit is not None:
        words = quantity_words(requirement.measure, result.time, result.flight_time)
        if requirement.measure is Quantity.STEADY_STATE:
            words = "unavailability in the long run"
        measure = lines(
            [f"{words}, per {result.unit}" if result.unit else words, None if requirement.min_cut_length else why]
        )
        limit = f"{'≥' if requirement.most is None else '≤'} {result.limit:.12g}"
        margin = _margin(result.margin, result.figure, result.verdict)
        yield [measure, _figure(result.figure, result.limit), limit, margin]
    if length := requirement.min_cut_length:
        found = {Outcome.PASSED: f"{length} or more", Outcome.FAILED: f"less than {length}"}
        figure = found.get(result.cut_length_verdict or Outcome.UNKNOWN) or missing("not known")
        yield [lines(["failures in the shortest cut sequence", why]), figure, f"≥ {length}", "–"]


def _figure(figure: Point | None, limit: float) -> Content:
    """A figure, with more digits than usual if it would otherwise read as its limit."""
    if figure is None:
        return missing("not known")
    if figure.certainty is not Certainty.EXACT:
        return tag("div", point_text(figure), class_="wrapped")
    if math.isinf(figure.value):
        return "∞"
    digits = next((n for n in range(4, 13) if f"{figure.value:.{n}g}" != f"{limit:.{n}g}"), 4)
    return short_number(figure.value) if digits == 4 else f"{figure.value:.{digits}g}"


def _margin(margin: float | None, figure: Point | None, verdict: Outcome) -> str:
    """The margin of a figure as a factor. It is rounded down, so that it is never overstated."""
    if margin is None or figure is None:
        return "–"
    if math.isinf(margin):
        return "∞"
    if verdict is Outcome.PASSED:
        margin = max(margin, 1.0)  # a figure that equals its limit but for rounding meets it
    return f"{'' if figure.certainty is Certainty.EXACT else 'at least '}{rounded_down(margin, 3):g} ×"


def _details(problems: Sequence[Diagnostic]) -> list[Element]:
    texts = [str(problem) for problem in problems[:_MOST_DETAILS]]
    if len(problems) > _MOST_DETAILS:
        texts.append(f"… and {len(problems) - _MOST_DETAILS:,} more")
    return [tag("span", text, class_="label") for text in texts]


def _check_row(check: Check, limit: object) -> list[Content]:
    """The cells of one of the policy's other checks. A ceiling has the figure and the margin of its highest top."""
    title = next(kind.title for kind in CHECK_KINDS if kind.name == check.kind)
    finding: list[Content] = [sentence(check.message), *_details(check.problems)]
    figures: list[Content] = ["", "" if limit is None else f"≥ {limit}", ""]
    if isinstance(limit, int | float) and check.kind == "max-unreliability":
        figures[1] = f"≤ {limit:.12g}"
        if check.highest:
            top, figure = check.highest
            high = figure.proved_range()[1]
            figures[0] = lines([_figure(figure, limit), tag("span", top, class_="label")])
            figures[2] = _margin(limit / high if high else math.inf, figure, check.outcome)
    return [title, lines([check.path, check.partner]), lines(finding), *figures, _verdict(check.outcome)]
