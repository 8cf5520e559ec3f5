"""Proving two trees equivalent where either has dynamic gates that are repaired event by event.

The outputs of each block are replaced by events, with one event for outputs that are always in the same state, and the
usual prover compares what is left. That allows more than the blocks can do, so a proof holds. A counterexample counts
only if the blocks can give the outputs that it needs, and `replay` confirms it. If a block cannot, each reading of its
outputs is tried in turn as constants. This is abstraction refinement (Clarke and others 2000).
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

from dftcheck.model.maintenance import repaired_parts
from dftcheck.proof.repair.blocks import Division, StandIns, bearing_on_either_top
from dftcheck.proof.repair.joint_runs import JointRuns, Reading
from dftcheck.proof.repair.witnesses import confirmed
from dftcheck.proof.results import Reason
from dftcheck.proof.trees.difference import Difference, tree_difference
from dftcheck.proof.trees.matching import Side
from dftcheck.proof.trees.tolerance import Tolerance
from dftcheck.runtime.errors import OutOfEffort

# For the search of one block, in moves times elements. Each is tried in turn, and the last takes some seconds.
EFFORTS = 30_000, 400_000, 4_000_000
MOST_CASES = 200


def has_repaired_part(*sides: Side) -> bool:
    """Whether any of these trees has a dynamic gate whose events are maintained one by one."""
    return any(repaired_parts(side.tree) for side in sides)


def any_tree_difference(
    left: Side, right: Side, tolerance: Tolerance, *, any_reason: bool = False
) -> Difference | None:
    """As `tree_difference`, for trees with or without repaired parts. Raises `NoAnswer` if a search is cut short.

    With `any_reason`, it does not go on to look for a difference in timing once it has found another.
    """
    if not has_repaired_part(left, right):
        return tree_difference(left, right, tolerance)
    left, right = bearing_on_either_top(left, right)
    searches = [BlockSearch(Division(left, right, tolerance, absorb=True))]
    if not all(block.same_outputs for block in searches[0].division.blocks):
        # If only the static gates above a large block have changed, it needs no search once it is without them.
        bare = BlockSearch(Division(left, right, tolerance, absorb=False))
        searches += [bare] if bare.same_count > searches[0].same_count else []
    obstacles = []
    for effort in EFFORTS:
        for search in searches:
            try:
                found = search.difference(effort)
            except OutOfEffort as obstacle:
                obstacles.append(obstacle)
                continue
            if found and found[0] is not Reason.TIMING and not any_reason:
                with suppress(OutOfEffort):
                    tied = search.difference(effort, only_tied=True)
                    return tied if tied and tied[0] is Reason.TIMING else found
            return found
    raise obstacles[-len(searches)]


class BlockSearch:
    """The searches through the blocks of two trees, and what they show of the outputs."""

    def __init__(self, division: Division) -> None:
        self.division = division
        self.runs = [JointRuns(division, block) for block in division.blocks]
        self.same_count = sum(block.same_outputs is not None for block in division.blocks)

    def search_changed_blocks(self, effort: int) -> None:
        """Search each block whose halves are not the same but for names."""
        for runs in self.runs:
            if runs.block.same_outputs is None:
                runs.search(effort)

    def difference(self, effort: int, *, only_tied: bool = False) -> Difference | None:
        """A confirmed difference, or None if the trees are equivalent. Raises `OutOfEffort` if neither is shown.

        With `only_tied`, no event of a block fails in one tree alone, and None proves nothing.
        """
        self.search_changed_blocks(effort)
        free = [stand_ins_for(runs, only_tied=only_tied) for runs in self.runs]
        # Each case fixes the readings of some blocks, by their numbers.
        cases: list[Mapping[int, Reading]] = [{}]
        obstacle = ""
        for _ in range(MOST_CASES):
            if not cases:
                break
            case = cases.pop()
            stand_ins = [as_constants(self.runs[n], case[n]) if n in case else own for n, own in enumerate(free)]
            if (rest := tree_difference(*self.division.without_blocks(stand_ins), self.division.tolerance)) is None:
                continue
            needed = list(self._readings_in(rest))
            for runs, reading in zip(self.runs, needed, strict=True):
                runs.search(effort, reading)
            possible = [_readings(runs, only_tied=only_tied) for runs in self.runs]
            to_split = [n for n, reading in enumerate(needed) if reading not in possible[n]]
            if not to_split:
                paths = [(runs, runs.shortest(reading)) for runs, reading in zip(self.runs, needed, strict=True)]
                if found := confirmed(self.division, paths, rest):
                    return found
                to_split = [n for n, reading in enumerate(needed) if n not in case and any(reading)]
            if not to_split:
                obstacle = "the trees may differ where visits coincide or act on several parts, but no run shows it"
                continue
            runs = self.runs[to_split[0]]
            runs.search(effort)
            obstacle = obstacle if runs.is_complete else cut_short(runs)
            cases += [{**case, to_split[0]: reading} for reading in reversed(_readings(runs, only_tied=only_tied))]
        if obstacle or cases:
            raise OutOfEffort(obstacle or "the parts that are repaired event by event differ in too many ways to try")
        return None

    def _readings_in(self, rest: Difference) -> Iterator[Reading]:
        """For each block, the outputs that are failed at the end of a counterexample for the rest."""
        ours, theirs = (outcome.sequel or outcome.run for outcome in (rest[1].left, rest[1].right))
        assert ours and theirs, "a counterexample for two trees has a run of each"
        for block in self.division.blocks:
            left, right = block.halves
            yield ours.final.failed.intersection(left.outputs), theirs.final.failed.intersection(right.outputs)


def cut_short(runs: JointRuns) -> str:
    """Why there is no verdict, if the search of this block is not complete."""
    gates = (gate for half in runs.block.halves for gate in half.tree.gates.values() if not gate.kind.is_boolean)
    return (
        f'the repairs under "{next(gates).name}" were searched to {runs.state_count:,} states without a difference,'
        " but there are more"
    )


def _readings(runs: JointRuns, *, only_tied: bool) -> list[Reading]:
    """The readings that the search of a block has found, the simplest first."""
    return [reading for reading, path in runs.paths.items() if path.is_tied or not only_tied]


def as_constants(runs: JointRuns, reading: Reading) -> StandIns:
    """The stand-ins that fix a block's outputs at one reading."""
    left, right = runs.block.halves
    return {name: name in reading[0] for name in left.outputs}, {name: name in reading[1] for name in right.outputs}


def stand_ins_for(runs: JointRuns, *, only_tied: bool = False) -> StandIns:
    """Stand-ins that allow every reading of a block. Outputs share one only if they are known to be always alike."""
    if runs.block.same_outputs:
        return runs.block.same_outputs
    readings = _readings(runs, only_tied=only_tied)
    numbers: dict[Sequence[object], int] = {}

    def stand_in(index: int, output: str) -> bool | int:
        if not (runs.is_complete or only_tied):
            return numbers.setdefault((index, output), len(numbers))
        states = tuple(output in reading[index] for reading in readings)
        return states[0] if len(set(states)) == 1 else numbers.setdefault(states, len(numbers))

    left, right = runs.block.halves
    return {name: stand_in(0, name) for name in left.outputs}, {name: stand_in(1, name) for name in right.outputs}
