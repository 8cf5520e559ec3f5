"""The side conditions that follow from a tree, spelt as in a `.dfx` file."""

from collections.abc import Iterator
from itertools import pairwise

from dftcheck.formats.dfx.writer import spelt
from dftcheck.model.distributions import Onset
from dftcheck.proof.trees.matching import Side
from dftcheck.semantics.failure_times import cold_events


def side_conditions(*sides: Side) -> tuple[str, ...]:
    """The assumptions of a proof about these trees, as text: that failures are distinct, then each tree's own."""
    timed = {label for side in sides for label, event in side.events.items() if event.onset is Onset.TIMED}
    distinct = [f"ALL_DISTINCT({', '.join(map(spelt, sorted(map(str, timed))))})"] if len(timed) > 1 else []
    return (*distinct, *sorted({condition for side in sides for condition in _conditions(side)}, key=_by_kind))


def _by_kind(condition: str) -> tuple[bool, str]:
    """A sort key that puts the conditions on cold spares first."""
    return not condition.startswith("COLD_SPARE("), condition


def _conditions(side: Side) -> Iterator[str]:
    """The conditions that follow from one tree's cold spares, constant events and restrictions."""

    def label(name: str) -> str:
        return str(side.labels.get(name, name))

    for name in cold_events(side.tree):
        yield f"COLD_SPARE({spelt(label(name) + '_d')})"
    for name, event in side.tree.events.items():
        if event.onset in (Onset.ALWAYS, Onset.NEVER):
            yield f"{spelt(label(name))} = {event.onset.name}"
        elif event.onset is Onset.AT_START:
            yield f"(ALWAYS < {spelt(label(name))}) . {spelt(label(name))} = NEVER"
    for restriction in side.tree.restrictions:
        names = [spelt(label(name)) for name in restriction.inputs]
        if restriction.kind.is_ordered:
            yield from (f"({later} < {earlier}) = NEVER" for earlier, later in pairwise(names))
        elif len(names) > 1:
            listed = ", ".join(sorted(names))
            yield f"NEVER_EVENTS({listed})" if len(names) == 2 else f"VOT(2, {listed}) = NEVER"
