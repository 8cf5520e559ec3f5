"""Checks of what is about to be shown, against the tree as it was written. A mismatch is an internal fault."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import chain, combinations, groupby, islice

from dftcheck.cuts.results import Mode, Row
from dftcheck.diagrams.logic import at_least
from dftcheck.errors import InternalFault
from dftcheck.limits import check_time
from dftcheck.model.elements import Onset
from dftcheck.model.graphs import reachable
from dftcheck.model.tree import Tree
from dftcheck.semantics.stepper import State, Stepper

# The states that are kept for later sequences may hold this many names in all.
_MOST_NAMES_KEPT = 3_000_000
_BULK_BYTES = 8192


def is_static(tree: Tree) -> bool:
    return not (tree.dependencies or tree.restrictions) and all(gate.kind.is_static for gate in tree.gates.values())


def _mismatch(events: Sequence[str]) -> InternalFault:
    return InternalFault(f"the cut sequence {' → '.join(events)} does not replay; please report this, with the model")


class _Visit:
    __slots__ = ("has_failed", "next", "state")

    def __init__(self, state: State, has_failed: bool) -> None:
        self.state = state
        self.has_failed = has_failed
        self.next: dict[str, _Visit | None] = {}


class Replayer:
    """Runs sequences on the stepper. A step that it has made before is looked up."""

    def __init__(self, tree: Tree) -> None:
        self._tree = tree
        self._stepper = Stepper(tree)
        self._pdeps = [dependency for dependency in tree.dependencies if dependency.has_draw]
        self._starts: dict[tuple[tuple[str, ...], frozenset[str]], _Visit] = {}
        self._visits: dict[State, _Visit] = {}
        self._names_kept = 0

    def confirmed(self, row: Row) -> Row:
        """Replay the row's first sequence, and fill in the draws that it needs."""
        if self._pdeps:
            row = row._replace(draws=self._draws(row))
        self.confirm(row, [row.events])
        return row

    def confirm(self, row: Row, sequences: Iterable[tuple[str, ...]]) -> None:
        firing = frozenset(name for name, fires in row.draws if fires)
        for sequence in sequences:
            if not self._fails(row, sequence[len(row.initial) :], firing):
                raise _mismatch(sequence)

    def confirm_static(self, row: Row) -> None:
        """Order means nothing in a static tree, so all failures but the last can share one instant."""
        check_time()
        stepper, events = self._stepper, row.events
        before = stepper.start(events[:-1]) if events else stepper.pristine()
        if self._tree.top in before.failed or self._tree.top not in stepper.start(events).failed:
            raise _mismatch(events)

    def _draws(self, row: Row) -> tuple[tuple[str, bool], ...]:
        """PDEPs that are enough and of which none can be spared, and those that would spoil it if they fired too."""
        tree = self._tree
        always = (name for name, event in tree.events.items() if event.onset is Onset.ALWAYS)
        affected = reachable([*row.events, *always], tree.effects.__getitem__)
        names = [dependency.name for dependency in self._pdeps if dependency.trigger in affected]
        left_out = chain.from_iterable(combinations(names, size) for size in range(len(names) + 1))
        firing = next((f for out in left_out if self._fails(row, row.timed, f := frozenset(names) - set(out))), None)
        if firing is None:
            raise _mismatch(row.events)
        while spared := [name for name in names if name in firing and self._fails(row, row.timed, firing - {name})]:
            firing -= {spared[-1]}
        decisive = (name for name in names if name in firing or not self._fails(row, row.timed, firing | {name}))
        return tuple((name, name in firing) for name in decisive)

    def _fails(self, row: Row, timed: Sequence[str], firing: frozenset[str]) -> bool:
        """Whether each failure is possible in its turn and in its mode, and the top fails at the last, not before."""
        check_time()
        if (row.initial, firing) not in self._starts:
            start = self._visit(self._stepper.start(row.initial, firing))
            self._starts[row.initial, firing] = start
        visit: _Visit | None = self._starts[row.initial, firing]
        modes = dict(row.modes)
        for event in timed:
            if visit is None or visit.has_failed:
                return False
            if event in modes and (event in visit.state.dormant) != (modes[event] is Mode.DORMANT):
                return False
            if event not in visit.next:
                after = self._stepper.step(visit.state, event)
                visit.next[event] = after and self._visit(after)
            visit = visit.next[event]
        return visit is not None and visit.has_failed

    def _visit(self, state: State) -> _Visit:
        check_time()
        if state not in self._visits:
            self._names_kept += len(state.failed) + len(state.dormant) + len(state.held) + 10
            if self._names_kept > _MOST_NAMES_KEPT:
                self._starts, self._visits, self._names_kept = {}, {}, 0
            self._visits[state] = _Visit(state, self._tree.top in state.failed)
        return self._visits[state]


def confirm_cut_sets(tree: Tree, rows: Iterable[Row]) -> None:
    """Check that each row fails the top of a static tree, and does not when any one of its events is left out.

    The gates are evaluated on long integers. Each row has a bit for itself, and one for each event that is left out.
    """
    for length, same_length in groupby((row.events for row in rows), len):
        width = length // 8 + 1
        cases = (2 << length) - 1
        patterns = [(cases ^ 2 << place).to_bytes(width, "little") for place in range(length)]
        while batch := list(islice(same_length, _BULK_BYTES // width + 1)):
            check_time()
            size = width * len(batch)
            columns = {name: bytearray(size) for name in set(chain.from_iterable(batch))}
            for start, events in zip(range(0, size, width), batch, strict=True):
                for event, pattern in zip(events, patterns, strict=True):
                    columns[event][start : start + width] = pattern
            every_case, whole_rows = (_repeated(bits, width, len(batch)) for bits in (cases, 1))
            if wrong := _top(tree, columns, every_case) ^ whole_rows:
                raise _mismatch(batch[(wrong.bit_length() - 1) // (8 * width)])


def _repeated(bits: int, width: int, count: int) -> int:
    return int.from_bytes(bits.to_bytes(width, "little") * count, "little")


def _top(tree: Tree, columns: dict[str, bytearray], every_case: int) -> int:
    values = {
        name: every_case if event.onset is Onset.ALWAYS else int.from_bytes(columns.get(name, b""), "little")
        for name, event in tree.events.items()
    }
    for name in tree.bottom_up:
        if gate := tree.gates.get(name):
            values[name] = at_least(gate.threshold, [values[child] for child in gate.inputs])
    return values[tree.top]
