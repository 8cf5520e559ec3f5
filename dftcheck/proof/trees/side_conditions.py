"""The side conditions that follow from a tree, spelt as in a `.dfx` file."""

from collections.abc import Iterator
from functools import lru_cache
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


@lru_cache(maxsize=1 << 14)  # every top of a plant has nearly the same events
def _condition_of_constant_event(label: str, onset: Onset) -> str:
    """The condition of an event that does not fail over time: it is certain, impossible, or decided at time 0."""
    name = spelt(label)
    return f"(ALWAYS < {name}) . {name} = NEVER" if onset is Onset.AT_START else f"{name} = {onset.name}"


def _conditions(side: Side) -> Iterator[str]:
    """The conditions that follow from one tree's cold spares, constant events and restrictions."""

    def label(name: str) -> str:
        return str(side.labels.get(name, name))

    for name in cold_events(side.tree):
        yield f"COLD_SPARE({spelt(label(name) + '_d')})"
    for name, event in side.tree.events.items():
        if (onset := event.onset) is not Onset.TIMED:
            yield _condition_of_constant_event(label(name), onset)
    for restriction in side.tree.restrictions:
        names = [spelt(label(name)) for name in restriction.inputs]
        if restriction.kind.is_ordered:
            yield from (f"({later} < {earlier}) = NEVER" for earlier, later in pairwise(names))
        elif len(names) > 1:
            listed = ", ".join(sorted(names))
            yield f"NEVER_EVENTS({listed})" if len(names) == 2 else f"VOT(2, {listed}) = NEVER"
