"""The verdict on two models, or on the laws of a file, as text and as JSON."""

import textwrap
from collections import Counter
from collections.abc import Sequence

from dftcheck.model.algebra import Model
from dftcheck.model.tree import Tree
from dftcheck.probability.compared import Probabilities
from dftcheck.proof.results import Comparison, LawResult, LawVerdict, Verdict
from dftcheck.reports.counterexample import (
    counterexample_json,
    reason_in_words,
    replay_commands,
    short_names,
    timeline_rows,
    why_it_matters,
)
from dftcheck.reports.replay import fate
from dftcheck.reports.text import Line, Span, Styled, counted, headings, listed, table

_STYLES = {"equivalent": "bold green", "proved": "green", "unknown": "bold yellow"}
_WIDTH = 96
_MOST_ASSUMED_LINES = 6


def _styled(verdict: str, text: str) -> Styled:
    return Styled(text, _STYLES.get(verdict, "bold red"))


def comparison_lines(comparison: Comparison, left: Model, right: Model, options: Sequence[str] = ()) -> list[Line]:
    """`options` are what a replay command needs besides the model and the events."""
    names = short_names(left, right)
    found, reason = comparison.counterexample, comparison.reason
    title = reason_in_words(reason, found, names) if reason and found else f"{names[0]} and {names[1]}"
    paragraphs: list[list[Line]] = [[[_styled(comparison.verdict, comparison.verdict.upper()), "  ", title]]]
    if reason and found:
        *steps, last = timeline_rows(reason, found, left, right)
        rows: list[Sequence[Span]] = [headings("time", "event", *names), *steps, headings(*last)]
        paragraphs.append(table(rows if steps else [row[1:] for row in rows], right_aligned=[0] if steps else []))
        if sequels := why_it_matters(found, names):
            paragraphs.append([[f"  {found.event} matters, as these two runs show:"]])
            paragraphs[-1] += [[f"    {sequel}"] for sequel in sequels]
        paragraphs.append([["  ", Styled(command, "cyan")] for command in replay_commands(found, left, right, options)])
    if comparison.verdict is Verdict.EQUIVALENT:
        paragraphs.append(table(_proof_rows(comparison, left, right)))
    paragraphs.append([["  ", note] for note in comparison.notes])
    return [line for paragraph in paragraphs if paragraph for line in ([], *paragraph)][1:]


def _proof_rows(comparison: Comparison, left: Model, right: Model) -> list[list[Span]]:
    both_trees = isinstance(left, Tree) and isinstance(right, Tree)
    rows: list[list[Span]] = [[*headings("proved"), "timing: the two always fail at the same time"]]
    if both_trees:
        tolerance = "is equally likely to fail" if comparison.covers_probability else "is dormant or blocked alike"
        rows.append(["", f"exposure: every event that matters {tolerance} in both"])
    for index, line in enumerate(_wrapped(comparison.assumed) or ["nothing"]):
        rows.append([*headings("" if index else "assumed"), line])
    return rows


def _wrapped(conditions: Sequence[str]) -> list[str]:
    lines: list[str] = []
    for index, condition in enumerate(conditions):
        text = textwrap.shorten(condition, _WIDTH, placeholder=" …)") if len(condition) > _WIDTH else condition
        if index > 1 and len(lines[-1]) + len(text) + 2 <= _WIDTH:
            lines[-1] += f", {text}"
        elif len(lines) < _MOST_ASSUMED_LINES:
            lines.append(text)
        else:
            return [*lines, f"… and {len(conditions) - index:,} more; --format json lists them all"]
    return lines


def probability_lines(
    comparison: Comparison, probabilities: Sequence[Probabilities], names: Sequence[str]
) -> list[Line]:
    if not probabilities:
        return []
    columns = {"unreliability": 1} if comparison.covers_probability else {}
    columns = columns or {name: side for side, name in enumerate(names, 1) if probabilities[0][side] is not None}
    rows = [[f"{row.time:g}", *(f"{row[side]:.6g}" for side in columns.values())] for row in probabilities]
    return [[], *table([headings("time", *columns), *rows], right_aligned=[0])]


def comparison_json(comparison: Comparison, probabilities: Sequence[Probabilities] = ()) -> dict[str, object]:
    document: dict[str, object] = {
        "verdict": comparison.verdict,
        "reason": comparison.reason,
        "counterexample": comparison.counterexample and counterexample_json(comparison.counterexample),
        "assumed": comparison.assumed,
        "covers_probability": comparison.covers_probability,
        "notes": comparison.notes,
    }
    if probabilities:
        document["unreliability"] = [row._asdict() | _common_value(comparison, row) for row in probabilities]
    return document


def _common_value(comparison: Comparison, row: Probabilities) -> dict[str, float | None]:
    if comparison.verdict is Verdict.EQUIVALENT and (comparison.covers_probability or None in row):
        return {"value": row.right if row.left is None else row.left}
    return {}


def law_lines(results: Sequence[LawResult]) -> list[Line]:
    lines: list[Line] = []
    for result in results:
        lines.append([_styled(result.verdict, f"{result.verdict:<8}"), " ", result.name])
        lines += ([" " * 11, detail] for detail in _law_details(result))
    counts = Counter(result.verdict for result in results)
    tally = ", ".join(f"{counts[verdict]} {verdict}" for verdict in LawVerdict if counts[verdict])
    return [*lines, [], [Styled(f"{counted(len(results), 'law')}: {tally}", "bold")]]


def _law_details(result: LawResult) -> list[str]:
    if found := result.counterexample:
        timing = listed([f"{name} = {time}" for name, time in found.times.items()], 40)
        return [
            f"when {timing} and nothing else fails," if timing else "when nothing fails,",
            f"the left side {fate(found.left.top_time)} and the right side {fate(found.right.top_time)}",
        ]
    if result.verdict is LawVerdict.VACUOUS:
        return ["no timing meets its conditions:", *_wrapped(result.assumed)]
    return list(result.notes)


def laws_json(results: Sequence[LawResult]) -> dict[str, object]:
    laws = [
        {
            "name": result.name,
            "verdict": result.verdict,
            "counterexample": result.counterexample and counterexample_json(result.counterexample),
            "assumed": result.assumed,
            "notes": result.notes,
        }
        for result in results
    ]
    return {"laws": laws}
