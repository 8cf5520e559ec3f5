"""A reduction as text and as JSON."""

from collections.abc import Sequence

from dftcheck.model.tree import Tree
from dftcheck.probability.results import Analysis
from dftcheck.proof.results import Match
from dftcheck.reduction.results import Reduction
from dftcheck.reports.analysis import points_json, probability_text, time_text
from dftcheck.reports.proof import matches_json
from dftcheck.reports.text import Line, Span, Styled, headings, listed, table

_MOST_EVENTS, _MOST_PARTS = 20, 8


def _counts(tree: Tree) -> dict[str, int]:
    """Count a tree's elements, in all and by kind."""
    parts = {"events": tree.events, "gates": tree.gates, "dependencies": tree.dependencies}
    sizes = {name: len(part) for name, part in parts.items()}
    return {"elements": len(tree.elements), **sizes, "restrictions": len(tree.restrictions)}


def _removed(reduction: Reduction, matches: Sequence[Match]) -> list[str]:
    """The events that the reduction dropped, leaving out those that it merged into another."""
    merged = {name for match in matches for name in match.left}
    return [name for name in reduction.removed_events if name not in merged]


def reduction_lines(
    reduction: Reduction, output: str, analyses: Sequence[Analysis], matches: Sequence[Match] = ()
) -> list[Line]:
    """The text report of `reduce`. `analyses` are those of the tree before and after, or is empty."""
    before, after = _counts(reduction.original), _counts(reduction.tree)
    rows: list[list[Span]] = [[name, f"{before[name]:,}", f"{after[name]:,}"] for name in before if before[name]]
    if analyses:
        rows.append(["states", *(f"{analysis.states:,}" for analysis in analyses)])
        for points in zip(*(analysis.unreliability for analysis in analyses), strict=True):
            rows.append(
                [f"unreliability at {time_text(points[0].time)}", *(probability_text(p.exact_value()) for p in points)]
            )
    rules = [[f"{count:,}", name] for name, count in reduction.rules.items()]
    removed = listed(_removed(reduction, matches), _MOST_EVENTS)
    merged: list[list[Span]] = [[match.right[0], listed(match.left, _MOST_PARTS)] for match in matches[:_MOST_EVENTS]]
    if len(matches) > _MOST_EVENTS:
        merged.append(["", f"… and {len(matches) - _MOST_EVENTS:,} more"])
    return [
        [Styled("PROVED", "bold green"), f"  {output} is equivalent to {reduction.original.source.path}"],
        [],
        *table([headings("", "before", "after"), *rows], right_aligned=[1, 2]),
        [],
        *(table([headings("uses", "rule"), *rules], right_aligned=[0]) if rules else [["  No rule makes it smaller."]]),
        *([[], *table([headings("merged event", "was"), *merged])] if merged else []),
        *([[], ["  ", *headings("events removed"), "  ", removed]] if removed else []),
    ]


def reduction_json(
    reduction: Reduction, output: str, analyses: Sequence[Analysis], matches: Sequence[Match] = ()
) -> dict[str, object]:
    sides: list[dict[str, object]] = [{**_counts(tree)} for tree in (reduction.original, reduction.tree)]
    for side, analysis in zip(sides, analyses, strict=False):
        side |= {"states": analysis.states, "unreliability": points_json(analysis.unreliability)}
    return {
        "output": output,
        "verdict": "equivalent",
        "before": sides[0],
        "after": sides[1],
        "rules": dict(reduction.rules),
        "removed_events": _removed(reduction, matches),
        "matches": matches_json(matches),
    }
