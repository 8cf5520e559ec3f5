"""The gate's result as findings, which every report of it shows, and as text."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

from dftcheck.ci.checks import REQUIREMENT_CHANGE
from dftcheck.ci.results import Check, GateResult, ModelResult, Outcome, Status
from dftcheck.diff.effects import SequenceChanges
from dftcheck.diff.results import Edit, EditKind
from dftcheck.model.algebra import AnyModel
from dftcheck.proof.results import Comparison, Reason, Verdict
from dftcheck.reports.ci.record import drift_lines, record_lines
from dftcheck.reports.ci.repeats import file_lines, sum_lines, summary_of, with_same_edits
from dftcheck.reports.ci.review import review_lines
from dftcheck.reports.counterexample import set_options
from dftcheck.reports.edits import edit_lines, probability_line
from dftcheck.reports.proof import comparison_lines, law_lines
from dftcheck.reports.text import (
    USUAL_WIDTH,
    Line,
    Span,
    Styled,
    counted,
    diagnostic_lines,
    listed,
    plain,
    table,
    terminal_width,
    titled_rows,
    wrapped,
)
from dftcheck.runtime.errors import Diagnostic, Source
from dftcheck.runtime.git import as_typed
from dftcheck.runtime.shell import command_text

_MOST_PROBLEMS = 10
_MOST_SEQUENCES = 10
_MOST_SINGLE_POINTS = 20
_MOST_FIGURES = 10
_KINDS_OF_FIGURES = (EditKind.RATE, EditKind.DORMANCY, EditKind.MAINTENANCE)
_STYLES = {Outcome.PASSED: "bold green", Outcome.FAILED: "bold red", Outcome.UNKNOWN: "bold yellow"}
_VERDICTS = {Outcome.PASSED: "GATE PASSED", Outcome.FAILED: "GATE FAILED", Outcome.UNKNOWN: "GATE UNDECIDED"}
_MARKS = {Outcome.PASSED: "pass", Outcome.FAILED: "FAIL", Outcome.UNKNOWN: "????"}


@dataclass(frozen=True)
class Finding:
    """The gate's result for one changed model or one standing requirement, ready to be shown in any format."""

    rule: str  # the status of a model, or the kind of a check
    outcome: Outcome
    path: str
    name: str  # the same from run to run
    subject: str
    message: str
    paragraphs: Sequence[Sequence[Line]]
    spans: tuple[tuple[int, int], ...]  # the lines to point at
    edits: Sequence[Edit] = ()  # those that are not proved harmless, the worst first
    mission_time: float | None = None  # an effect at another time is shown with that time
    warnings: Sequence[Diagnostic] = ()
    has_news: bool = False  # whether there is something to read, even if it passes as equivalent

    @property
    def is_model(self) -> bool:
        return isinstance(self.rule, Status)

    @property
    def needs_review(self) -> bool:
        passes_with_news = Status.SAFER, Status.DIFFERENT, Status.ACCEPTED, REQUIREMENT_CHANGE.name
        return self.outcome is not Outcome.PASSED or self.rule in passes_with_news

    def details(self) -> list[Line]:
        return [line for paragraph in self.paragraphs if paragraph for line in ([], *paragraph)]

    def text(self) -> str:
        return "\n".join([plain([self.subject, ": ", self.message]), *map(plain, self.details())])


def findings(result: GateResult, most: int = USUAL_WIDTH) -> list[Finding]:
    """Turn the gate's result into findings, the models first. `most` is the width of their lines."""
    models = (_of_model(model, result, most) for model in result.models)
    return [*models, *(_of_check(check, result, most) for check in result.checks)]


def grouped_findings(result: GateResult, most: int = USUAL_WIDTH) -> list[Finding]:
    """The findings for a report that people read: models that have had the same edits share one finding."""
    groups = with_same_edits(result.models)
    grouped = {model.path for group in groups for model in group}
    return [
        *(_of_group(group, result, most) for group in groups),
        *(_of_model(model, result, most) for model in result.models if model.path not in grouped),
        *(_of_check(check, result, most) for check in result.checks),
    ]


def verdict(result: GateResult) -> str:
    return _VERDICTS[result.outcome]


def tally(result: GateResult) -> str:
    """Count the models and checks by outcome, in words. It holds no text of the user's, so it needs no escaping."""
    statuses = Counter(model.status for model in result.models)
    outcomes = Counter(check.outcome for check in result.checks)
    text = "no model has changed"
    if result.models:
        text = f"{counted(len(result.models), 'changed model')} ({_counts(statuses, Status)})"
    return text + (f"; {counted(len(result.checks), 'check')} ({_counts(outcomes, Outcome)})" if outcomes else "")


def _counts(counts: Mapping[Any, int], order: Iterable[str]) -> str:
    return ", ".join(f"{counts[name]:,} {name}" for name in order if counts[name])


def gate_lines(result: GateResult, most: int | None = None) -> list[Line]:
    """The text report of the gate. What fails comes last, next to the verdict."""
    lines: list[Line] = []
    found = sorted(
        grouped_findings(result, (most or terminal_width()) - 4),
        key=lambda finding: finding.outcome is not Outcome.PASSED,
    )
    width = max((len(finding.rule) for finding in found), default=0)
    for finding in found:
        label = Styled(f"{_MARKS[finding.outcome]}  {finding.rule:<{width}}", _STYLES[finding.outcome])
        lines.append([label, "  ", Styled(finding.subject, "bold"), ": ", finding.message])
        if details := finding.details():
            lines += [*(line and ["    ", *line] for line in details), []]
    if lines and lines[-1]:
        lines.append([])
    return [*lines, [Styled(verdict(result), _STYLES[result.outcome]), f"  against {result.base}: {tally(result)}"]]


def text_report(result: GateResult) -> str:
    return "".join(plain(line) + "\n" for line in gate_lines(result, USUAL_WIDTH))


def _of_group(group: Sequence[ModelResult], result: GateResult, most: int) -> Finding:
    """The finding for models that have had the same edits: the files, their sums, and the details of the first."""
    first, *others = group
    finding = _of_model(first, result, most, with_advice=False)
    # A warning that many files have is shown for one of them.
    warnings = {warning.message: warning for model in reversed(group) for warning in model.warnings}
    shown = {warning.message for warning in first.warnings}
    notes = (note for model in others for note in (*model.notes, *(model.diff.notes if model.diff else ())))
    reasons = dict.fromkeys(reason for model in others for reason in model.reasons if reason not in first.reasons)
    paragraphs: list[Sequence[Line]] = [
        file_lines(group),
        sum_lines(group),
        [[Styled(first.path, "bold"), ": ", first.message]],
        *finding.paragraphs,
        [[line] for note in dict.fromkeys(notes) for line in wrapped(f"in other files, {note}", most)],
        [[Styled("reason in other files: ", "bold"), reason] for reason in reasons],
        _problem_lines([warning for message, warning in warnings.items() if message not in shown]),
    ]
    if failing := sorted(model.path for model in group if not model.passed):
        paragraphs.append([["If this is intended: ", Styled(_accept_command_for(failing, result), "cyan")]])
    return replace(
        finding,
        subject=counted(len(group), "file"),
        message=summary_of(group),
        paragraphs=paragraphs,
        warnings=list(warnings.values()),
        has_news=any(model.warnings or model.matches for model in group),
    )


def _of_model(model: ModelResult, result: GateResult, most: int, *, with_advice: bool = True) -> Finding:
    """The finding for a changed model: its edits, counterexample, cut sequences, probabilities and what to do next."""
    paragraphs: list[list[Line]] = [
        _edit_table(model, most),
        record_lines(model.record, most) or [[Styled("reason: ", "bold"), reason] for reason in model.reasons],
        _problem_lines(model.problems),
    ]
    edits = [edit for edit in model.diff.edits if not edit.harmless] if model.diff else []
    is_plain = changes_only_figures(model) or (model.passed and model.status in (Status.SAFER, Status.DIFFERENT))
    if model.comparison is not None and model.old and model.new and not is_plain:
        new = _as_seen_from(result.folder, model.new)
        further = (word for path in model.further for word in ("--with", as_typed(path, result.folder)))
        options = [*set_options(model.parameters), *further]
        paragraphs.append(_counterexample_lines(model.comparison, model.old, new, options, most))
    if model.sequences and (not changes_only_figures(model) or model.sequences.gained or model.sequences.lost):
        paragraphs.append(_sequence_lines(model.sequences))
    notes = (*model.notes, *(model.diff.notes if model.diff else ()))
    paragraphs += [
        figure_lines(model),
        drift_lines(model.drift, most),
        [[line] for n in notes for line in wrapped(n, most)],
    ]
    paragraphs.append(_problem_lines(model.warnings))
    if with_advice and not model.passed and model.status is not Status.INVALID:
        condition = "If you have reviewed it: " if model.status is Status.UNKNOWN else "If this is intended: "
        paragraphs.append([[condition, Styled(accept_command(model, result), "cyan")]])
    subject = f"{model.old_path} → {model.path}" if model.old_path else model.path
    edited = tuple(dict.fromkeys((edit.line, edit.line) for edit in edits if edit.line and not edit.file))
    # What an edit brings with it, such as a new event, has lines too. Those of harmless edits would only distract.
    is_mixed = edited and model.diff and len(edits) < len(model.diff.edits)
    others = (
        span
        for span in model.changed_lines
        if not is_mixed and not any(span[0] <= line <= span[1] for line, _ in edited)
    )
    spans = _spans(model.problems, model.path) or (*edited, *others)
    finding = Finding(model.status, model.outcome, model.path, model.path, subject, model.message, paragraphs, spans)
    return replace(
        finding,
        edits=edits,
        mission_time=model.mission_time,
        warnings=model.warnings,
        has_news=bool(model.warnings or model.matches),
    )


def changes_only_figures(model: ModelResult) -> bool:
    """Whether every edit that is not harmless changes a figure. Two runs side by side show nothing more of those."""
    edits = [edit for edit in model.diff.edits if not edit.harmless] if model.diff else []
    if edits and model.comparison is not None and model.comparison.reason is Reason.PARAMETER:
        return all(edit.is_figure or edit.kind in (*_KINDS_OF_FIGURES, EditKind.DEPENDENCY) for edit in edits)
    return bool(edits) and all(edit.is_figure or edit.kind in _KINDS_OF_FIGURES for edit in edits)


def is_reviewed(model: ModelResult) -> bool:
    """Whether the model's edits have each been judged, and there is more to say than that all are harmless."""
    return model.diff is not None and model.diff.is_review and not all(edit.harmless for edit in model.diff.edits)


def _edit_table(model: ModelResult, most: int) -> list[Line]:
    if model.diff is None:
        return []
    if is_reviewed(model):
        return review_lines(model.diff.edits, model.mission_time, most)
    return edit_lines(model.diff, most, indent=0)


def figure_lines(model: ModelResult) -> list[Line]:
    """The figures before and after. Of many tops, those that have moved the most are shown."""
    changes = model.probabilities
    if len(changes) > 1 and is_reviewed(model):
        moved = [change for change in changes if change.rise] or changes[:1]
        changes = tuple(sorted(moved, key=lambda change: -round(change.magnitude, 9)))
    lines = list(map(probability_line, changes[:_MOST_FIGURES]))
    if others := changes[_MOST_FIGURES:]:
        lines.append([f"… and {len(others):,} more; the JSON report lists them"])
    return lines


def _of_check(check: Check, result: GateResult, most: int) -> Finding:
    """The finding for a standing check or a named requirement."""
    if check.name:
        return _of_requirement(check, result)
    paragraphs = [law_lines(check.laws)[:-2] if check.laws else _problem_lines(check.problems)]
    if check.comparison is not None:
        left, right = (_as_seen_from(result.folder, model) for model in check.models)
        paragraphs.append(_counterexample_lines(check.comparison, left, right, set_options(result.parameters), most))
    edits = {model.path: model.changed_lines for model in result.models if model.changed_lines}
    # A pair is pointed at where it was edited.
    path = check.partner if check.partner in edits and check.path not in edits else check.path
    name = f"{check.path} and {check.partner}" if check.partner else check.path
    spans = _spans(check.problems, path) or edits.get(path, ())
    return Finding(check.kind, check.outcome, path, name, name, check.message, paragraphs, spans)


def _of_requirement(check: Check, result: GateResult) -> Finding:
    """The finding for a named requirement, or for a change that loosens one."""
    paragraphs: list[list[Line]] = [
        [[edit] for edit in check.edits],
        [[Styled("reason: ", "bold"), reason] for reason in check.reasons],
        _problem_lines(check.problems),
    ]
    if check.edits and check.outcome is not Outcome.PASSED:
        paragraphs.append([["If this is intended: ", Styled(accept_command(check, result), "cyan")]])
    # Policies in different folders may use the same name.
    namesakes = [other for other in result.checks if (other.kind, other.name) == (check.kind, check.name)]
    policy = check.requirement.requirement.file if check.requirement else check.path
    name = f"{check.name} in {policy}" if len(namesakes) > 1 else check.name
    subject = f'{name} "{check.requirement.text}"' if check.requirement and check.requirement.text else name
    edited = next((model.changed_lines for model in result.models if model.path == check.path), ())
    spans = _spans(check.problems, check.path) or (((check.line, check.line),) if check.line else edited)
    return Finding(check.kind, check.outcome, check.path, name, subject, check.message, paragraphs, spans)


def _as_seen_from(folder: str, model: AnyModel) -> AnyModel:
    """Return the model with its path as the user would type it in this folder."""
    return replace(model, source=Source(as_typed(model.source.path, folder)))


def _spans(problems: Iterable[Diagnostic], path: str) -> tuple[tuple[int, int], ...]:
    """The first and last line of each of these problems that is in the file `path`."""
    places = (problem.place for problem in problems if problem.place and problem.place.source.path == path)
    return tuple(dict.fromkeys((place.line, place.line) for place in places))


def accept_command(subject: ModelResult | Check, result: GateResult) -> str:
    """The command with which the user can accept the change of a model, or of a requirement."""
    return _accept_command_for([subject.path], result)


def _accept_command_for(paths: Sequence[str], result: GateResult) -> str:
    typed = (as_typed(path, result.folder) for path in paths)
    options = ["--base", result.base, *set_options(result.parameters)]
    return command_text(["dftcheck", "accept", *typed, *options]) + ' --reason "…"'


def _problem_lines(problems: Sequence[Diagnostic]) -> list[Line]:
    lines = [line for problem in problems[:_MOST_PROBLEMS] for line in diagnostic_lines(problem)]
    if len(problems) > _MOST_PROBLEMS:
        lines.append([f"… and {len(problems) - _MOST_PROBLEMS:,} more"])
    return lines


def _counterexample_lines(
    comparison: Comparison, left: AnyModel, right: AnyModel, options: Sequence[str], most: int
) -> list[Line]:
    if not comparison.counterexample:
        return [[note] for note in comparison.notes if comparison.verdict is Verdict.DIFFERENT]
    title, *rest = comparison_lines(comparison, left, right, options, most=most)
    return [title[-1:], *rest]  # the finding has a verdict of its own


def _sequence_lines(changes: SequenceChanges) -> list[Line]:
    """The new single points of failure, and the cut sequences gained and lost."""
    rows: list[list[Span]] = []
    if points := changes.new_single_points:
        rows.append([Styled("new single points of failure", "bold red"), listed(points, _MOST_SINGLE_POINTS)])
    gained = [sequence for sequence in changes.gained if len(sequence) != 1]
    for title, sequences in ("cut sequences gained", gained), ("cut sequences lost", changes.lost):
        texts = list(sequence_texts(sequences))
        if len(texts) > _MOST_SEQUENCES:
            texts[_MOST_SEQUENCES:] = [f"… and {len(texts) - _MOST_SEQUENCES:,} more; the JSON report lists them"]
        rows += titled_rows(title, texts)
    lines = table(rows, indent=0)
    if not rows:
        scope = "" if changes.compared_to_length is None else f" up to length {changes.compared_to_length}"
        lines.append([f"no minimal cut sequence{scope} is gained or lost"])
    if changes.compared_to_length is not None:
        lines.append([f"shortened: sequences longer than {changes.compared_to_length} were not compared"])
    return lines


def sequence_texts(sequences: Iterable[tuple[str, ...]]) -> Iterator[str]:
    """Write each sequence as a line. Where all orders of some events occur, they share one line.

    Sequences of the same events must be neighbours.
    """
    for events, group in groupby(sequences, sorted):
        orders = list(group)
        if len(orders) > 1 and len(orders) == math.factorial(len(events)):
            yield f"{', '.join(events)} in any order"
        else:
            yield from (" → ".join(order) or "no failure at all" for order in orders)
