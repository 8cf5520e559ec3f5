"""The leading cut sets of a plant as text, JSON and CSV."""

from dftcheck.cuts.leading.plant import CutSet, LeadingCutSets
from dftcheck.reports.analysis import csv_text, inert_cell, probability_text, time_text
from dftcheck.reports.plants.sums import different_figures_json, different_figures_note, share_text
from dftcheck.reports.text import Line, Span, Styled, counted, headings, table


def _share(found: LeadingCutSets, cut_set: CutSet) -> float | None:
    return cut_set.frequency / found.total if found.total else None


def leading_lines(found: LeadingCutSets) -> list[Line]:
    """The text report: the table of cut sets, the labels of their events, and what the list leaves out."""
    when = "" if found.time is None else f" at {time_text(found.time)}"
    kind = "leading cut set" if found.floor else "minimal cut set"
    total = f"{probability_text(found.total)} per {found.per}{when}"
    lines: list[Line] = [
        [Styled(counted(len(found.cut_sets), kind), "bold"), f", of sequences with {total} in all"],
        [],
    ]
    differing = found.different_figures
    marked = {entry.event for entry in differing}
    rows: list[list[Span]] = []
    for cut_set in found.cut_sets:
        names = ", ".join(f"{name} *" if name in marked else name for name in (cut_set.initiator, *cut_set.events))
        rows.append([probability_text(cut_set.frequency), share_text(_share(found, cut_set)), cut_set.sequence, names])
    if rows:
        titles = headings(f"per {found.per}", "share", "sequence", "initiator and events")
        lines += [*table([titles, *rows], right_aligned=[1]), []]
    if labels := _labels(found):
        lines += [*table([headings("event", "label"), *map(list, labels.items())]), []]
    return lines + caveats(found) + ([[f"{different_figures_note(differing)}."]] if differing else [])


def caveats(found: LeadingCutSets) -> list[Line]:
    """Sentences on what the frequencies mean, and on whether the list is complete."""
    ending = "The list is complete."
    if found.floor:
        ending = f"No other cut set is above {found.floor * 1.005:.3g} per {found.per}. Use --limit for more."
    return [
        ["Success branches are dropped and cut sets overlap, so the shares may add up to more than 100%."],
        [ending],
    ]


def _labels(found: LeadingCutSets) -> dict[str, str]:
    listed = {name for cut_set in found.cut_sets for name in (cut_set.initiator, *cut_set.events)}
    return {name: found.labels[name] for name in sorted(listed & found.labels.keys())}


def leading_json(found: LeadingCutSets) -> dict[str, object]:
    """The JSON document. The `events` of a row begin with its initiator."""
    rows = [
        {
            "events": [cut_set.initiator, *cut_set.events],
            "initiator": cut_set.initiator,
            "frequency": cut_set.frequency,
            "share": _share(found, cut_set),
            "sequence": cut_set.sequence,
            "path": cut_set.path,
        }
        for cut_set in found.cut_sets
    ]
    extras = {"labels": _labels(found), "different_figures": different_figures_json(found.different_figures)}
    return {
        "rows": rows,
        "complete": not found.floor,
        "others_at_most": found.floor,
        "total": found.total,
        "per": found.per,
        "time": found.time,
        "negations_dropped": True,
        **{key: value for key, value in extras.items() if value},
    }


def leading_csv(found: LeadingCutSets) -> str:
    rows = (
        [
            number,
            own.frequency,
            _share(found, own),
            *map(inert_cell, (own.initiator, ", ".join(own.events), own.sequence, own.path)),
        ]
        for number, own in enumerate(found.cut_sets, 1)
    )
    return csv_text(["row", "frequency", "share", "initiator", "events", "sequence", "path"], rows)
