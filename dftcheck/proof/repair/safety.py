"""The cases in which a new tree must be no worse than the old one, where either is repaired event by event."""

import math
from collections.abc import Callable
from itertools import islice, product

from dftcheck.proof.repair.blocks import Division, StandIns
from dftcheck.proof.repair.difference import EFFORTS, MOST_CASES, BlockSearch, as_constants, cut_short, stand_ins_for
from dftcheck.proof.repair.joint_runs import JointRuns
from dftcheck.proof.trees.matching import Side
from dftcheck.proof.trees.tolerance import Tolerance
from dftcheck.runtime.errors import OutOfEffort


def obstacle_under_repair(old: Side, new: Side, obstacle_in_rest: Callable[[Side, Side], str]) -> str:
    """Why the new tree may be worse than the old one, as a clause; empty if it is proved not to be.

    `obstacle_in_rest` says that of two trees without repaired parts. Every event of a block must keep its exposure,
    even one that does not matter. Raises `NoAnswer` if a search is cut short.
    """
    search = BlockSearch(Division(old, new, Tolerance(), absorb=True))
    changed = [runs for runs in search.runs if runs.block.same_outputs is None]
    for effort in EFFORTS:
        search.search_changed_blocks(effort)
        for label in (runs.first_apart for runs in changed if runs.first_apart is not None):
            what = "has other figures" if label in search.division.likeness.unlike else "is dormant at other times"
            return f"{new.events[label].name} {what}, and a safer tree leaves every old event as likely to fail"
        choices = list(map(_choices, search.runs))
        for stand_ins in islice(product(*choices), MOST_CASES):
            if obstacle := obstacle_in_rest(*search.division.without_blocks(stand_ins)):
                return obstacle
        if math.prod(map(len, choices)) > MOST_CASES:
            raise OutOfEffort("the parts that are repaired event by event differ in too many ways to try")
        if all(runs.is_complete for runs in changed):
            return ""
    raise OutOfEffort(next(cut_short(runs) for runs in changed if not runs.is_complete))


def _choices(runs: JointRuns) -> list[StandIns]:
    """Stand-ins that together allow all readings found: events if the halves act alike, and otherwise constants."""
    ours, theirs = stand_ins = stand_ins_for(runs)
    if runs.block.same_outputs or (runs.is_complete and set(map(str, ours.values())) == set(map(str, theirs.values()))):
        return [stand_ins]
    return [as_constants(runs, reading) for reading in runs.paths]
