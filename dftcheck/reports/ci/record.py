"""Acceptances, with their edits and figures, as `accept`, `log` and `gate` all show them."""

from collections.abc import Sequence
from dataclasses import asdict

from dftcheck.ci.acceptances.file import RecordedEdit, RecordedFigure
from dftcheck.ci.history.commits import Commit
from dftcheck.ci.history.results import Drift, FiledAcceptance, Record, Uncovered
from dftcheck.diff.effects import magnitude
from dftcheck.reports.analysis import probability_text, time_text
from dftcheck.reports.edits import rise_text
from dftcheck.reports.text import USUAL_WIDTH, Line, Styled, counted, json_time, listed, wrapped

_MOST_FIGURES = 3
_MOST_COMMITS_NAMED = 3


def figure_subject(figure: RecordedFigure) -> str:
    """What a figure measures, such as "unreliability of Trip at 8760"."""
    subject = f"{figure.measure} of {figure.top}" if figure.top else figure.measure
    subject += f" per {figure.unit}" if figure.unit else ""
    subject += "" if figure.time is None else f" at {time_text(figure.time)}"
    return f"{subject} with {figure.setting}" if figure.setting else subject


def figure_values(figure: RecordedFigure) -> str:
    """The value of a figure before and after with the rise, or its one value if it is new or has not moved."""
    after = probability_text(figure.after)
    if figure.before is None or figure.rise is None or abs(figure.rise) < 1e-9:
        return after
    return f"{probability_text(figure.before)} → {after} ({rise_text(figure.rise)})"


def figure_texts(figures: Sequence[RecordedFigure]) -> list[str]:
    """A text for each of the figures that moved most, and then one that counts the others."""
    ranked = sorted(figures, key=_size_of_move, reverse=True)
    texts = [f"{figure_subject(figure)}: {figure_values(figure)}" for figure in ranked[:_MOST_FIGURES]]
    left = len(ranked) - len(texts)
    return [*texts, f"and {counted(left, 'further figure')}, which the JSON has"] if left else texts


def _size_of_move(figure: RecordedFigure) -> float:
    """How far a figure has moved, such that a half counts as much as a double."""
    return magnitude(figure.rise or 0.0)


def worst_edit_text(edits: Sequence[RecordedEdit]) -> str:
    """The first of some edits, and how many follow it. It is empty if there are none."""
    if not edits:
        return ""
    text = edits[0].summary + (" (harmless)" if edits[0].harmless else "")
    return f"{text}; and {counted(len(edits) - 1, 'further edit')}" if len(edits) > 1 else text


def signature(filed: FiledAcceptance) -> str:
    """Who accepted a change and when, as far as that is known, such as "accepted by Name <address> on 2025-01-31"."""
    by = f" by {filed.by}" if filed.by else ""
    return f"accepted{by}" + (f" on {filed.date.date()}" if filed.date else "")


def acceptance_lines(filed: FiledAcceptance, most: int, remark: str = "") -> list[Line]:
    """Who accepted a change and when, and below that why. `most` is the width of the lines."""
    paragraphs = f"reason: {filed.acceptance.reason}".splitlines()
    reason: list[Line] = [[line] for text in paragraphs for line in wrapped(text, most, "  ")]
    return [[Styled(signature(filed), "bold"), remark], *reason]


def record_lines(record: Record, most: int) -> list[Line]:
    """The gate's lines on the acceptances since the base, and on the parts of the change that they leave."""
    lines: list[Line] = []
    is_one_step = len(record.covering) == 1 and not (record.idle or record.uncovered)
    for filed in record.covering:
        lines += acceptance_lines(filed, most, _where(filed))
        if not is_one_step:  # or else the report lists the same edits above
            lines += _summary_lines(filed.acceptance.edits, filed.acceptance.figures, most)
    for filed, why in record.idle:
        lines += acceptance_lines(filed, most, _where(filed))
        lines += [[line] for line in wrapped(f"it covers nothing here: {why}", most, "  ")]
    for part in record.uncovered:
        outcome = "it would pass by itself" if part.passed else "it would not pass by itself"
        if part.status == "unknown":
            outcome = "whether it would pass by itself is not known"
        lines.append([Styled("not covered: ", "bold"), f"{_extent(part)}; {outcome}"])
        edits = [edit for edit in part.edits if not edit.harmless] or part.edits[:1]
        lines += [[line] for edit in edits for line in wrapped(worst_edit_text([edit]), most, "  ")]
        lines += _summary_lines((), part.figures, most)
    return lines


def _where(filed: FiledAcceptance) -> str:
    return f", in {filed.commit.short_id}" if filed.commit else ", not yet committed"


def _summary_lines(edits: Sequence[RecordedEdit], figures: Sequence[RecordedFigure], most: int) -> list[Line]:
    texts = filter(None, [worst_edit_text(edits), *figure_texts(figures)])
    return [[line] for text in texts for line in wrapped(text, most, "  ")]


def _extent(part: Uncovered) -> str:
    """The commits of a part of a change, in words."""
    names = [commit.short_id for commit in part.commits]
    if len(names) > _MOST_COMMITS_NAMED:
        text = f"{counted(len(names), 'commit')} from {names[0]} to {names[-1]}"
    else:
        text = f"{'commit' if len(names) == 1 else 'commits'} {listed(names, _MOST_COMMITS_NAMED)}" if names else ""
    return " and ".join(filter(None, [text, "what is not yet committed" if part.reaches_working_tree else ""]))


def history_lines(record: Record, drift: Drift | None) -> list[Line]:
    """The lines for the gate's page: the acceptances since the base, and then the drift."""
    return [*record_lines(record, USUAL_WIDTH), *drift_lines(drift, USUAL_WIDTH)]


def drift_lines(drift: Drift | None, most: int) -> list[Line]:
    """The gate's lines on how far the tops have moved since the baseline, if any has."""
    if drift is None or not any(figure.rise for figure in drift.figures):
        return []
    since = signature(drift.accepted) if drift.accepted else f"came under the policy on {drift.commit.date.date()}"
    title = f"since it {'was ' if drift.accepted else ''}{since}, in {drift.commit.short_id}"
    title += f" (max-drift is {100 * drift.limit:g}%)"
    return [[Styled("drift ", "bold"), title], *_summary_lines((), drift.figures, most)]


def commit_json(commit: Commit) -> dict[str, object]:
    return {"commit": commit.id, "author": commit.author, "date": commit.date.isoformat(), "subject": commit.subject}


def recorded_edits_json(edits: Sequence[RecordedEdit]) -> list[dict[str, object]]:
    return [asdict(edit) for edit in edits]


def figures_json(figures: Sequence[RecordedFigure]) -> list[dict[str, object]]:
    return [asdict(figure) | {"rise": None if figure.rise is None else json_time(figure.rise)} for figure in figures]


def acceptance_json(filed: FiledAcceptance) -> dict[str, object]:
    acceptance = filed.acceptance
    return {
        "path": acceptance.path,
        "file": filed.file,
        "commit": filed.commit and filed.commit.id,
        "by": filed.by,
        "date": filed.date and filed.date.isoformat(),
        "reason": acceptance.reason,
        "edits": recorded_edits_json(acceptance.edits),
        "figures": figures_json(acceptance.figures),
        "drift": figures_json(acceptance.drift),
        "notes": acceptance.notes,
    }


def record_json(record: Record, drift: Drift | None) -> dict[str, object]:
    """The keys `acceptances`, `uncovered` and `drift` of a model in the gate's JSON."""
    acceptances = [acceptance_json(filed) | {"covers": True} for filed in record.covering]
    acceptances += [acceptance_json(filed) | {"covers": False} for filed, _ in record.idle]
    uncovered = [
        {
            "commits": [commit.id for commit in part.commits],
            "working_tree": part.reaches_working_tree,
            "status": part.status,
            "passed": part.passed,
            "edits": recorded_edits_json(part.edits),
            "figures": figures_json(part.figures),
        }
        for part in record.uncovered
    ]
    return {"acceptances": acceptances, "uncovered": uncovered, "drift": drift and _drift_json(drift)}


def _drift_json(drift: Drift) -> dict[str, object]:
    return {
        "since": "acceptance" if drift.accepted else "policy",
        "commit": drift.commit.id,
        "limit": drift.limit,
        "exceeded": drift.is_exceeded,
        "figures": figures_json(drift.figures),
    }
