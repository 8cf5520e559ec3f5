"""The edits between two models, for `diff` and for every report of the gate."""

import math
import textwrap
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import PurePath

from dftcheck.diff.effects import ProbabilityChange, SequenceChanges
from dftcheck.diff.results import Diff, Edit, EditKind, Finding
from dftcheck.diff.scope.house_events import setting_text
from dftcheck.model.algebra import AnyModel
from dftcheck.proof.comparing import without_notes_on_lone_tops
from dftcheck.proof.results import Verdict
from dftcheck.reports.analysis import probability_text, time_text
from dftcheck.reports.counterexample import short_names
from dftcheck.reports.markdown import code, fenced
from dftcheck.reports.proof import comparison_json, comparison_lines, verdict_label
from dftcheck.reports.text import (
    USUAL_WIDTH,
    Line,
    Span,
    Styled,
    counted,
    diagnostic_json,
    diagnostic_lines,
    headings,
    json_time,
    listed,
    plain,
    table,
    wrapped,
)

_MOST_SUSPECTS, _MOST_HARMLESS, _MOST_TOPS = 20, 5, 8
# A finding lists all its places if they are few, and else only some.
_MOST_PLACES, _SOME_PLACES = 12, 5
_LONGEST_LABEL = 60


def edits_headline(found: Diff) -> str:
    """Sum up the edits, as in "1 edit changes it, 2 do not"."""
    harmless = sum(edit.harmless for edit in found.edits)
    suspects = len(found.edits) - harmless
    if found.is_audit:
        return _findings_headline(found)
    if not found.edits:
        return "no edits are listed"
    if not suspects and any(edit.only_at_present for edit in found.edits):
        return f"{counted(harmless, 'edit')}, with no effect under the present house events"
    if not suspects:
        return "1 edit, harmless" if harmless == 1 else f"{counted(harmless, 'edit')}, all harmless"
    if found.verdict is Verdict.DIFFERENT and suspects == 1:
        verb = "changes"
    elif found.verdict is Verdict.DIFFERENT and found.is_sifted:
        verb = "change"
    else:
        verb = "may change"
    text = f"{counted(suspects, 'edit')} {verb} it"
    if harmless:
        text += f", {harmless:,} {'does' if harmless == 1 else 'do'} not"
    return text


def _findings_headline(found: Diff) -> str:
    """Sum up an audit, as in "3 findings in 14 places, 1 of them harmless"."""
    if not found.findings:
        return "no fault is found" if found.verdict is Verdict.EQUIVALENT else "no findings are listed"
    harmless = sum(finding.harmless for finding in found.findings)
    text = counted(len(found.findings), "finding")
    text += f" in {len(found.edits):,} places" if len(found.edits) > len(found.findings) else ""
    return text + (f", {harmless:,} of them harmless" if harmless else "")


def rise_text(rise: float, digits: int = 1) -> str:
    """Write a relative change as a percentage, such as "+12.5%", or as a factor if it is a hundredfold or more."""
    rise = 0.0 if abs(rise) < 1e-14 else rise  # that little is rounding in the last digits
    if rise <= -1 or math.isinf(rise):
        return "to about 0" if rise < 0 else "from zero"
    if not -0.99 < rise < 99:
        return f"× {1 + rise:.3g}"
    return f"{100 * rise:+,.{digits}f}%" if abs(rise) >= 10 ** -(digits + 2) or not rise else f"{100 * rise:+.1g}%"


def effect_text(edit: Edit) -> str:
    """Describe an edit's effect: "harmless", its rise in probability, or the shortest cut sequences gained and lost."""
    if edit.harmless:
        return "none at present" if edit.only_at_present else "harmless"
    if edit.rise is not None:
        return rise_text(edit.rise)
    if edit.sequences is None:
        return "?"
    gained, lost = edit.sequences.gained, edit.sequences.lost
    if not (gained or lost):
        return "none" if edit.sequences.compared_to_length is None else "none seen"
    shortest = min(map(len, (*gained, *lost)))
    counts = (sum(len(sequence) == shortest for sequence in side) for side in (gained, lost))
    return (
        " ".join(f"{sign}{count:,}" for sign, count in zip("+-", counts, strict=True) if count)
        + f" of length {shortest}"
    )


def edit_rows(found: Diff, *, verbose: bool = False) -> list[list[str]]:
    """The table of edits: its headings, then the effect, line and summary of each edit.

    Unless `verbose`, long lists are cut short, and one row counts the edits that are left out.
    """
    if found.is_audit:
        return _finding_rows(found, verbose=verbose)
    # An edit that may matter under other house events is never folded away among the harmless ones.
    suspects = [edit for edit in found.edits if not edit.harmless or edit.only_at_present]
    harmless = [edit for edit in found.edits if edit.harmless and not edit.only_at_present]
    by_sequences = any(edit.sequences for edit in suspects)
    if found.time and suspects:
        title = f"effect at {time_text(found.time)}"
    else:
        title = "cut sequences" if by_sequences else "effect"
    rows = [[title, "line", "edit"]]
    # Edits with a known effect come first, and none of them is left out.
    count = len(suspects) if verbose else max(_MOST_SUSPECTS, sum(map(_has_known_effect, suspects)))
    rows += (row for edit in suspects[:count] for row in _rows(edit))
    if suspects[count:]:
        rows.append(["", "", f"… and {tally(suspects[count:])}"])
    if verbose or (len(harmless) <= _MOST_HARMLESS and not suspects[count:]):
        shown = harmless
    else:
        # Of the harmless edits, matched events are the ones to show, as the verdict may rest on them.
        shown = [] if suspects[count:] else [edit for edit in harmless if edit.is_match][:_MOST_SUSPECTS]
    rows += (row for edit in shown for row in _rows(edit))
    shown_ids = set(map(id, shown))
    folded = [edit for edit in harmless if id(edit) not in shown_ids]
    return [*rows, ["harmless", "", tally(folded)]] if folded else rows


def _finding_rows(found: Diff, *, verbose: bool) -> list[list[str]]:
    """The table of an audit. A fault that repeats has a row with its count, and one below for each place."""
    by_sequences = any(finding.sequences for finding in found.findings)
    title = f"effect at {time_text(found.time)}" if found.time else "cut sequences" if by_sequences else "effect"
    rows = [[title, "line", "finding"]]
    shown = found.findings if verbose else found.findings[:_MOST_SUSPECTS]
    for finding in shown:
        first = finding.edits[0]
        effect = effect_text(replace(first, rise=finding.rise, sequences=finding.sequences))
        if finding.title:
            rows.append([effect, "", finding.title])
            places = finding.edits if verbose or len(finding.edits) <= _MOST_PLACES else finding.edits[:_SOME_PLACES]
            rows += (["", line_text(edit), f"  {_place_text(edit)}"] for edit in places)
            if rest := len(finding.edits) - len(places):
                rows.append(["", "", f"  … and {rest:,} more"])
        else:
            rows.append([effect, line_text(first), _place_text(first)])
        rows += (["", "", f"  {text}"] for text in _changed_tops(finding, found, None if verbose else _MOST_TOPS))
    if rest := len(found.findings) - len(shown):
        rows.append(["", "", f"… and {counted(rest, 'more finding')}; --verbose lists them"])
    return rows


def _place_text(edit: Edit) -> str:
    """An edit of a finding in words. Of a further file it has only the name, which many rows may repeat."""
    return edit_text(replace(edit, file=PurePath(edit.file).name))


def _changed_tops(finding: Finding, found: Diff, most: int | None) -> Iterator[str]:
    """The lines that say which sequences, and which other tops, a finding changes."""
    sequences = [top for top in finding.tops if top in found.sequence_tops]
    others = [top for top in finding.tops if top not in found.sequence_tops]
    if sequences:
        share = f"{len(sequences):,} of {counted(len(found.sequence_tops), 'sequence')}"
        yield f"changes {share}: {listed(sequences, most)}"
    if others and found.comparison.tops:
        yield f"changes {listed(others, most)}"


def _has_known_effect(edit: Edit) -> bool:
    is_lost_top = edit.kind is EditKind.TOP and edit.after is None
    return bool(is_lost_top or edit.rise or (edit.sequences and (edit.sequences.gained or edit.sequences.lost)))


def line_text(edit: Edit) -> str:
    """The line of an edit or, if it has none in the new version, "was" and its old line."""
    if edit.line:
        return str(edit.line)
    return f"was {edit.old_line}" if edit.old_line else ""


def edit_text(edit: Edit) -> str:
    """An edit's summary, with the label of its element beside the name, and its file if that is not the first."""
    text = edit.summary
    if edit.label and text.startswith(edit.element):
        label = textwrap.shorten(edit.label, _LONGEST_LABEL, placeholder="…")
        text = f'{edit.element} "{label}"{text.removeprefix(edit.element)}'
    return f"{text} (in {edit.file})" if edit.file else text


def _rows(edit: Edit) -> list[list[str]]:
    """The table row of one edit, and a second with the tops that it reaches if the model has several."""
    rows = [[effect_text(edit), line_text(edit), edit_text(edit)]]
    if edit.tops and edit.tops != (edit.element,) and not edit.harmless:
        rows.append(["", "", f"  reaches {listed(edit.tops, _MOST_TOPS)}"])
    return rows


def tally(edits: Iterable[Edit]) -> str:
    """Count edits by their kind, as in "3 × rate, 1 × rename"."""
    kinds = Counter(edit.kind for edit in edits)
    return ", ".join(f"{count:,} × {kind.replace('-', ' ')}" for kind, count in kinds.most_common())


def edit_lines(found: Diff, most: int, *, verbose: bool = False, indent: int = 2) -> list[Line]:
    """The table of edits as text, wrapped to `most` columns."""
    if not found.edits:
        return []
    titles, *rows = edit_rows(found, verbose=verbose)
    room = max(most - indent - 4 - sum(max(len(row[column]) for row in (titles, *rows)) for column in (0, 1)), 20)
    cells: list[Sequence[Span]] = [headings(*titles)]
    for effect, line, text in rows:
        style = "dim" if effect == "harmless" else "bold"
        first, *rest = wrapped(text, room)
        cells += [[Styled(effect, style), line, first], *(["", "", more] for more in rest)]
    return table(cells, right_aligned=[0, 1], indent=indent)


def probability_line(change: ProbabilityChange) -> Line:
    """One line with a measure before and after the change."""
    of_top = f" of {change.top}" if change.top else ""
    title = f"frequency{of_top}" if change.frequency_unit else f"{change.measure}{of_top} at {time_text(change.time)}"
    title += f" with {setting_text(change.setting)}" if change.setting else ""
    unit = f" per {change.frequency_unit}" if change.frequency_unit else ""
    rise = f"  ({rise_text(change.rise, 2)})" if math.isfinite(change.rise) else ""
    return [
        Styled(title, "bold"),
        f"  {probability_text(change.before)} → {probability_text(change.after)}{unit}",
        rise,
    ]


def diff_lines(
    found: Diff,
    old: AnyModel,
    new: AnyModel,
    options: Sequence[str] = (),
    *,
    most: int = USUAL_WIDTH,
    verbose: bool = False,
) -> list[Line]:
    """The text report of `diff`, `most` columns wide. `options` are what its replay commands need."""
    names = short_names(old, new)
    paragraphs = [
        edit_lines(found, most, verbose=verbose),
        [["  ", *probability_line(found.total)]] if found.total else [],
    ]
    is_isolated = any(not edit.harmless for edit in found.edits) and EditKind.LOGIC not in {e.kind for e in found.edits}
    is_isolated |= bool(found.findings)
    if found.verdict is Verdict.UNKNOWN or (found.verdict is Verdict.DIFFERENT and (verbose or not is_isolated)):
        comparison = found.comparison
        if verbose and any(edit.kind is EditKind.TOP for edit in found.edits):
            comparison = without_notes_on_lone_tops(comparison, old, new)
        paragraphs.append(comparison_lines(comparison, old, new, options, most=most)[2:])
    if found.is_audit and found.verdict is Verdict.EQUIVALENT:
        paragraphs.append(comparison_lines(found.comparison, old, new, options, most=most, verbose=verbose)[2:])
    notes = [*found.notes]
    if (
        not found.time
        and not found.is_audit
        and any(not e.harmless and e.rise is None and not e.sequences for e in found.edits)
    ):
        notes.append("with -t, the edits are ranked by their effect on the probability")
    paragraphs.append([[line] for note in notes for line in wrapped(note, most, "  ")])
    title: Line = [verdict_label(found.verdict), f"  {names[0]} → {names[1]}: {edits_headline(found)}"]
    return [title, *(line for paragraph in paragraphs if paragraph for line in ([], *paragraph))]


def diff_markdown(found: Diff, old: AnyModel, new: AnyModel, options: Sequence[str], *, verbose: bool) -> str:
    """The report of `diff` as Markdown: a heading, and the text report in a code block."""
    names = short_names(old, new)
    lines = [*diff_lines(found, old, new, options, verbose=verbose)[2:], []]
    lines += (line for warning in found.warnings for line in diagnostic_lines(warning))
    body = textwrap.dedent("\n".join(map(plain, lines))).strip("\n")
    title = f"## dftcheck: {found.verdict}\n\n{code(names[0])} → {code(names[1])}: {edits_headline(found)}.\n"
    return f"{title}\n{fenced(body)}\n" if body else title


def edits_json(edits: Iterable[Edit]) -> list[dict[str, object]]:
    return [
        {
            **{
                key: getattr(edit, key) for key in ("element", "kind", "before", "after", "harmless", "only_at_present")
            },
            "rise": 0.0 if edit.harmless else edit.rise and json_time(edit.rise),
            **{key: getattr(edit, key) for key in ("summary", "line", "old_line", "tops")},
            "file": edit.file or None,
            "cut_sequences": edit.sequences and sequences_json(edit.sequences),
            "label": edit.label or None,
            "needs_review": edit.objection or None,
            "effect": edit.effect and _effect_json(edit.effect),
        }
        for edit in edits
    ]


def _effect_json(change: ProbabilityChange) -> dict[str, object]:
    """The figures behind an edit's effect, with where they were taken."""
    measure = "frequency" if change.frequency_unit else change.measure
    return {**probability_json(change), "top": change.top or None, "measure": measure, "set": dict(change.setting)}


def probability_json(change: ProbabilityChange) -> dict[str, object]:
    figures = {"time": change.time, "before": change.before, "after": change.after, "rise": json_time(change.rise)}
    optional = {"top": change.top, "per": change.frequency_unit, "set": dict(change.setting)}
    return {**figures, **{key: value for key, value in optional.items() if value}}


def _findings_json(found: Diff) -> list[dict[str, object]]:
    """The findings of an audit. Each has the positions of its edits in the list of all edits."""
    positions = iter(range(len(found.edits)))
    return [
        {
            "summary": finding.title or finding.edits[0].summary,
            "kind": finding.edits[0].kind,
            "count": len(finding.edits),
            "edits": [next(positions) for _ in finding.edits],
            "harmless": finding.harmless,
            "rise": 0.0 if finding.harmless else finding.rise and json_time(finding.rise),
            "tops": finding.tops,
        }
        for finding in found.findings
    ]


def diff_json(found: Diff) -> dict[str, object]:
    return comparison_json(found.comparison) | {
        "edits": edits_json(found.edits),
        "findings": _findings_json(found),
        "measure": found.measure,
        "total": found.total and probability_json(found.total),
        "warnings": list(map(diagnostic_json, found.warnings)),
        "notes": (*found.comparison.notes, *found.notes),
    }


def sequences_json(changes: SequenceChanges) -> dict[str, object]:
    return {
        "new_single_points": changes.new_single_points,
        "gained": changes.gained,
        "lost": changes.lost,
        "complete": changes.compared_to_length is None,
        "compared_to_length": changes.compared_to_length,
    }
