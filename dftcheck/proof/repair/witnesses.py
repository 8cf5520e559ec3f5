"""From moves in the blocks and a counterexample for the rest, to runs of the whole trees that `replay` confirms."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import zip_longest

from dftcheck.proof.repair.blocks import Division
from dftcheck.proof.repair.joint_runs import JointRuns, Kind, Move
from dftcheck.proof.results import Aspect, Counterexample, Outcome, Reason
from dftcheck.proof.trees.difference import Difference
from dftcheck.proof.trees.matching import Label
from dftcheck.runtime.errors import InputError
from dftcheck.semantics.replay import REPAIR, Run, replay

# What `replay` is told at one time, for the left tree and for the right. One of them may do nothing.
_Step = tuple[str | None, str | None]


class _Script:
    """The runs of both trees, as what has happened at time 0 in each and a step for each later time."""

    def __init__(self, division: Division) -> None:
        self._trees = [side.tree for side in division.sides]
        self.at_start: tuple[list[str], list[str]] = [], []
        self.steps: list[_Step] = []

    def add_moves(self, moves: Sequence[Move]) -> None:
        """Append the moves of one block. Visits that coincide become steps in a row."""
        for move in moves:
            if move.kind is Kind.START:
                self.at_start[0].extend(move.left)
                self.at_start[1].extend(move.right)
            else:
                prefix = REPAIR if move.kind is Kind.REPAIR else ""
                ours, theirs = ([prefix + name for name in names] for names in (move.left, move.right))
                self.steps += zip_longest(ours, theirs)

    def add_runs(self, runs: Sequence[Run]) -> None:
        """Append a run of each tree without its blocks. The failures of stand-ins are left out."""
        later: dict[int, list[str | None]] = {}
        for index, (run, tree) in enumerate(zip(runs, self._trees, strict=True)):
            self.at_start[index].extend(sorted(run.final.draws))
            for instant in run.instants:
                for name in (name for name in instant.own_failures if name in run.names and name in tree.events):
                    if instant.time:
                        later.setdefault(instant.time, [None, None])[index] = name
                    else:
                        self.at_start[index].append(name)
        self.steps += [(ours, theirs) for _, (ours, theirs) in sorted(later.items())]

    def runs(self) -> list[Run]:
        """The run of each tree. Raises `InputError` if one does not allow its steps."""
        found = []
        for index, tree in enumerate(self._trees):
            timed = {time: name for time, step in enumerate(self.steps, 1) if (name := step[index])}
            found.append(replay(tree, [*self.at_start[index], *timed.values()], list(timed)))
        return found

    def timeline(self) -> Iterator[tuple[int, str]]:
        """Each step with its time, under its name in the left tree if that takes part in it."""
        events = {*self._trees[0].events, *self._trees[1].events}
        yield from ((0, name) for name in sorted({*self.at_start[0], *self.at_start[1]} & events))
        yield from ((time, ours or theirs or "") for time, (ours, theirs) in enumerate(self.steps, 1))

    def counterexample(self, outcomes: Sequence[Outcome], event: str | None, aspect: Aspect | None) -> Counterexample:
        steps = tuple(self.timeline())
        return Counterexample({name: time for time, name in steps}, outcomes[0], outcomes[1], event, aspect, steps)


def confirmed(
    division: Division, paths: Sequence[tuple[JointRuns, Sequence[Move]]], rest: Difference
) -> Difference | None:
    """The difference between the whole trees after these moves and then those of `rest`; None if none shows."""
    # A visit may act on other blocks too, so blocks that need one go first.
    paths = sorted(paths, key=lambda path: all(move.kind is not Kind.VISIT for move in path[1]))
    reason, found = rest

    def script(moves: Sequence[Sequence[Move]], runs: Sequence[Run | None] = ()) -> _Script:
        written = _Script(division)
        for own in moves:
            written.add_moves(own)
        if runs:
            written.add_runs([run for run in runs if run])
        return written

    all_moves, outcomes = [moves for _, moves in paths], (found.left, found.right)
    whole = script(all_moves, [outcome.sequel or outcome.run for outcome in outcomes])
    try:
        runs = whole.runs()
        earlier, later = sorted(run.failed_since for run in runs)
        if earlier == later or (math.isfinite(later) and later <= len(script(all_moves).steps)):
            return None
        for place, (search, moves) in enumerate(paths):
            if blame := search.blame(moves):
                label, count = blame
                is_unlike = label in division.likeness.unlike or count is None
                lead_up = script([] if is_unlike else [*all_moves[:place], moves[:count]])
                return _about_event(division, label, lead_up, runs, is_unlike=is_unlike)
        if reason is Reason.TIMING:
            return reason, whole.counterexample([Outcome(run.failed_since, run) for run in runs], None, None)
        lead_up = script(all_moves, [outcome.run for outcome in outcomes])
        entries = zip(lead_up.runs(), outcomes, runs, strict=True)
        shown = [Outcome(short.failed_since, short, outcome.exposure, long) for short, outcome, long in entries]
        return reason, lead_up.counterexample(shown, found.event, found.aspect)
    except InputError:
        return None


def _about_event(
    division: Division, label: Label, lead_up: _Script, sequels: Sequence[Run], *, is_unlike: bool
) -> Difference:
    """The difference that blames an event of a block: its figures if it `is_unlike`, and otherwise its dormancy."""
    outcomes, dorms = [], []
    for index, (side, run) in enumerate(zip(division.sides, lead_up.runs(), strict=True)):
        event = side.events[label]
        dorms.append(event.dorm if event.name in run.final.dormant else None)
        exposure = replace(division.likeness.figures(index, label), dorm=dorms[-1])
        outcomes.append(Outcome(run.failed_since, run, exposure, sequels[index]))
    aspect: Aspect | None = division.likeness.unlike.get(label, Aspect.MAINTENANCE)
    if not is_unlike:
        aspect = None if None in dorms else Aspect.DORM
    return Reason.PARAMETER if aspect else Reason.ACTIVATION, lead_up.counterexample(outcomes, str(label), aspect)
