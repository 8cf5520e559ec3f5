"""A run of a tree, as text and as JSON."""

import math
from collections.abc import Sequence

from dftcheck.model.tree import Tree
from dftcheck.reports.text import Line, Styled, headings, json_time, listed, table
from dftcheck.semantics.replay import Instant, Run


def consequences(instant: Instant, most: int | None = None) -> list[str]:
    """Describe what follows in one instant, as a list of short remarks. `most` shortens long lists of names."""
    if instant.idle:
        return ["had already failed"]
    waves = [listed(wave, most) for wave in instant.waves]
    if most and len(waves) > most:
        waves[most - 2 : -1] = ["…"]
    remarks = []
    if instant.while_dormant and instant.time:
        remarks.append("fails while dormant")
    if waves:
        remarks.append(" → ".join(waves))
    remarks += [f"{gate} lets {unit} go" for gate, unit in instant.releases[:most]]
    remarks += [f"{gate} takes {unit}" for gate, unit in instant.claims[:most]]
    if instant.woken:
        remarks.append(f"wakes {listed(instant.woken, most)}")
    if instant.dormant_again:
        remarks.append(f"dormant again: {listed(instant.dormant_again, most)}")
    if instant.disarmed:
        remarks.append(f"disarms {listed(instant.disarmed, most)}")
    if instant.sent_to_repair:
        remarks.append(f"sends {listed(instant.sent_to_repair, most)} to repair")
    if instant.recovered:
        remarks.append(f"working again: {listed(instant.recovered, most)}")
    return remarks or ["nothing more"]


def fate(time: float) -> str:
    """Put a failure time into words: "fails at 2", or "never fails"."""
    return "never fails" if math.isinf(time) else f"fails at {time:g}"


def course(run: Run) -> str:
    """Say when the top fails and works again, as in "fails at 2, works again at 3"."""
    changes = [f"{'works again' if index % 2 else 'fails'} at {time}" for index, time in enumerate(run.top_changes)]
    return ", ".join(changes)


def _step(instant: Instant) -> str:
    """Name what sets off an instant: its own failures, a repair or a visit."""
    if instant.visit is not None:
        return f"visit by {instant.visit}"
    return listed(instant.own_failures) if instant.repaired is None else f"repair of {instant.repaired}"


def draws_remark(draws: Sequence[str]) -> str:
    return f"the draw of {listed(draws)} succeeds"


def replay_lines(tree: Tree, run: Run) -> list[Line]:
    """The text report of `replay`: a timeline, and what became of the top."""
    rows = [["", "", draws_remark(sorted(run.final.draws))]] if run.final.draws else []
    for instant in run.instants:
        first, *rest = consequences(instant)
        rows += [[str(instant.time), _step(instant), first], *(["", "", remark] for remark in rest)]
    timeline = [*table([headings("time", "event", "what follows"), *rows], right_aligned=[0]), []] if rows else []
    if math.isinf(run.top_time):
        return [*timeline, [Styled(tree.top, "bold green"), " has not failed"]]
    style = "bold green" if math.isinf(run.failed_since) else "bold red"
    return [*timeline, [Styled(tree.top, style), f" {course(run)}"]]


def replay_json(tree: Tree, run: Run) -> dict[str, object]:
    steps = [
        {
            "time": instant.time,
            "events": instant.own_failures,
            "failed": [name for wave in instant.waves for name in wave],
            "claims": dict(instant.claims),
            "activated": instant.woken,
            "disarmed": instant.disarmed,
        }
        | (_recovery_json(instant) if tree.recovers else {})
        for instant in run.instants
    ]
    document = {"top": tree.top, "time": json_time(run.top_time), "draws": sorted(run.final.draws), "steps": steps}
    return {
        **document,
        **({"changes": run.top_changes, "failed": tree.top in run.final.failed} if tree.recovers else {}),
    }


def _recovery_json(instant: Instant) -> dict[str, object]:
    return {
        "recovered": instant.recovered,
        "repaired": instant.repaired,
        "visit": instant.visit,
        "sent_to_repair": instant.sent_to_repair,
        "releases": dict(instant.releases),
        "dormant_again": instant.dormant_again,
    }
