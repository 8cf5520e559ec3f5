"""The verdict on two models, or on the laws of a file, as text and as JSON."""

import shlex
from collections import Counter
from collections.abc import Sequence

from dftcheck.model.algebra import Algebra, AnyModel
from dftcheck.probability.compared import Probabilities
from dftcheck.proof.comparing import witnessed
from dftcheck.proof.results import Comparison, LawResult, LawVerdict, Match, Verdict
from dftcheck.reports.counterexample import (
    counterexample_json,
    fitted_timeline,
    reason_in_words,
    replay_commands,
    short_names,
    why_it_matters,
)
from dftcheck.reports.replay import fate
from dftcheck.reports.text import (
    USUAL_WIDTH,
    Line,
    Span,
    Styled,
    counted,
    headings,
    listed,
    table,
    titled_rows,
    width,
    wrapped,
)
from dftcheck.runtime.shell import is_posix_shell

_STYLES = {"equivalent": "bold green", "proved": "green", "unknown": "bold yellow"}
_WIDTH = 96
_MOST_ASSUMED_LINES = 4
_MOST_MATCHES = 10
_MOST_TOPS = 12


def _styled(verdict: str, text: str) -> Styled:
    return Styled(text, _STYLES.get(verdict, "bold red"))


def verdict_label(verdict: Verdict) -> Styled:
    return _styled(verdict, verdict.upper())


def comparison_lines(
    comparison: Comparison,
    left: AnyModel,
    right: AnyModel,
    options: Sequence[str] = (),
    *,
    most: int = USUAL_WIDTH,
    verbose: bool = False,
) -> list[Line]:
    """The text report of a comparison, `most` columns wide: the verdict, then the counterexample or what was proved.

    `options` are what a replay command needs besides the model and the events.
    """
    names = short_names(left, right)
    found, reason = comparison.counterexample, comparison.reason
    title = reason_in_words(reason, found, names) if reason and found else f"{names[0]} and {names[1]}"
    first, *rest = wrapped(title, most - len(comparison.verdict) - 2)
    paragraphs: list[list[Line]] = [[[verdict_label(comparison.verdict), "  ", first]]]
    paragraphs[0] += ([line] for line in rest)
    paragraphs.append(_top_lines(comparison, most))
    if reason and found:
        paragraphs += _counterexample_paragraphs(comparison, left, right, options, most)
    if comparison.verdict is Verdict.EQUIVALENT:
        paragraphs.append(table(_proof_rows(comparison, left, right, verbose)))
    paragraphs.append([[line] for note in comparison.notes for line in wrapped(note, most, "  ")])
    return [line for paragraph in paragraphs if paragraph for line in ([], *paragraph)][1:]


def _top_lines(comparison: Comparison, most: int) -> list[Line]:
    """The lines that list the tops with each verdict, for models with several tops."""
    lines: list[Line] = []
    for verdict in Verdict.DIFFERENT, Verdict.UNKNOWN, Verdict.EQUIVALENT:
        if tops := [top for top, own in comparison.tops.items() if own.verdict is verdict]:
            text = f"{counted(len(tops), 'top')} {verdict}: {listed(tops, _MOST_TOPS)}"
            lines += ([line] for line in wrapped(text, most, "  "))
    return lines


def _counterexample_paragraphs(
    comparison: Comparison, left: AnyModel, right: AnyModel, options: Sequence[str], most: int
) -> list[list[Line]]:
    """The timeline of a counterexample, the runs that show why it matters, and the commands that replay it."""
    found, reason, names = comparison.counterexample, comparison.reason, short_names(left, right)
    assert found and reason
    models = witnessed(comparison, left, right)
    titles, *steps, last = fitted_timeline(reason, found, *models, names, most)
    rows: list[Sequence[Span]] = [headings(*titles), *steps, headings(*last)]
    paragraphs = [table(rows if steps else [row[1:] for row in rows], right_aligned=[0] if steps else [])]
    if sequels := why_it_matters(found, names):
        paragraphs.append([[f"  {found.event} matters, as these two runs show:"]])
        paragraphs[-1] += [[line] for sequel in sequels for line in wrapped(sequel, most, "    ")]
    commands = replay_commands(found, *models, options, names_tops=bool(comparison.tops))
    return [
        *paragraphs,
        [["  ", Styled(line, "cyan")] for command in commands for line in _continued(command, most - 2)],
    ]


def _continued(command: str, most: int) -> list[str]:
    """Break a shell command into lines of at most `most` columns, joined by backslashes.

    The shells of Windows have no common way to continue a line, so there it stays whole.
    """
    if not is_posix_shell():
        return [command]
    lines = [""]
    for word in map(shlex.quote, shlex.split(command)):
        if lines[-1] and width(f"{lines[-1]} {word} \\") > most and width(command) > most:
            lines[-1:] = f"{lines[-1]} \\", " "
        lines[-1] += f" {word}" if lines[-1] else word
    return lines


def _proof_rows(comparison: Comparison, left: AnyModel, right: AnyModel, verbose: bool) -> list[list[Span]]:
    """The rows that say what was proved, which events were matched, and what was assumed."""
    proved = ["timing: the two always fail at the same time"]
    if not isinstance(left, Algebra) and not isinstance(right, Algebra):
        likeness = "is equally likely to fail" if comparison.covers_probability else "is dormant or blocked alike"
        proved.append(f"exposure: every event that matters {likeness} in both")
    matches = list(map(match_text, comparison.matches))
    tops = [f"{old} = {new}" for old, new in comparison.renamed_tops.items()]
    for texts in matches, tops:
        if len(texts) > _MOST_MATCHES and not verbose:
            texts[_MOST_MATCHES - 1 :] = [f"… and {len(texts) - _MOST_MATCHES + 1:,} more; --verbose lists them"]
    assumed = _wrapped(comparison.assumed) or ["what each tree implies" if comparison.tops else "nothing"]
    if not verbose and (len(assumed) > _MOST_ASSUMED_LINES or max(map(len, assumed)) > _WIDTH):
        assumed = [f"{counted(len(comparison.assumed), 'condition')} from the models; --verbose lists them"]
    parts = ("proved", proved), ("matched", matches), ("tops", tops), ("assumed", assumed)
    return [row for title, texts in parts for row in titled_rows(title, texts)]


def match_text(match: Match) -> str:
    """Write matched events as, for example, "A or B = C"."""
    return " = ".join(" or ".join(names) for names in match)


def matches_json(matches: Sequence[Match]) -> list[dict[str, object]]:
    return [match._asdict() for match in matches]


def _wrapped(conditions: Sequence[str]) -> list[str]:
    """Pack side conditions into lines. The first has a line to itself."""
    lines: list[str] = []
    for index, text in enumerate(conditions):
        if index > 1 and len(lines[-1]) + len(text) + 2 <= _WIDTH:
            lines[-1] += f", {text}"
        else:
            lines.append(text)
    return lines


def probability_lines(
    comparison: Comparison, probabilities: Sequence[Probabilities], names: Sequence[str]
) -> list[Line]:
    """The table of `prove -t`. It has one column if the proof covers probabilities, or else one for each tree."""
    if not probabilities:
        return []
    unit = probabilities[0].per and f" per {probabilities[0].per}"
    columns = {"frequency" if unit else "unreliability": 1} if comparison.covers_probability else {}
    columns = columns or {name: side for side, name in enumerate(names, 1) if probabilities[0][side] is not None}
    rows = [[f"{row.time:g}", *(f"{row[side]:.6g}{unit}" for side in columns.values())] for row in probabilities]
    return [[], *table([headings("time", *columns), *rows], right_aligned=[0])]


def comparison_json(comparison: Comparison, probabilities: Sequence[Probabilities] = ()) -> dict[str, object]:
    document: dict[str, object] = {
        "verdict": comparison.verdict,
        "reason": comparison.reason,
        "counterexample": comparison.counterexample and counterexample_json(comparison.counterexample),
        "assumed": comparison.assumed,
        "covers_probability": comparison.covers_probability,
        "notes": comparison.notes,
        "matches": matches_json(comparison.matches),
    }
    if comparison.renamed_tops:
        document["renamed_tops"] = dict(comparison.renamed_tops)
    if comparison.tops:
        document["tops"] = [{"top": top, **comparison_json(own)} for top, own in comparison.tops.items()]
    if probabilities:
        unit = probabilities[0].per
        document["frequency" if unit else "unreliability"] = [
            {"time": row.time, "left": row.left, "right": row.right} | _common_value(comparison, row)
            for row in probabilities
        ]
        document |= {"per": unit} if unit else {}
    return document


def _common_value(comparison: Comparison, row: Probabilities) -> dict[str, float | None]:
    """The JSON key `value`, if one probability holds for both models, and otherwise nothing."""
    if comparison.verdict is Verdict.EQUIVALENT and (comparison.covers_probability or None in row):
        return {"value": row.right if row.left is None else row.left}
    return {}


def law_lines(results: Sequence[LawResult]) -> list[Line]:
    """The text report on the laws of a file: each verdict with its details, then a tally."""
    lines: list[Line] = []
    for result in results:
        lines.append([_styled(result.verdict, f"{result.verdict:<8}"), " ", result.name])
        lines += ([" " * 11, detail] for detail in _law_details(result))
    counts = Counter(result.verdict for result in results)
    tally = ", ".join(f"{counts[verdict]} {verdict}" for verdict in LawVerdict if counts[verdict])
    return [*lines, [], [Styled(f"{counted(len(results), 'law')}: {tally}", "bold")]]


def _law_details(result: LawResult) -> list[str]:
    """The lines under a law's verdict: its counterexample, its impossible conditions, or its notes."""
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
