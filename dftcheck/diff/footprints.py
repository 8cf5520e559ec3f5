"""The elements that a change touches in each version, which are those that a picture marks."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from dftcheck.diff.alignment import Alignment
from dftcheck.diff.changes import Change, Statement, Top
from dftcheck.model.graphs import reachable
from dftcheck.model.tree import FaultModel


@dataclass(frozen=True)
class Touched:
    """What a change touches in one of the two versions, by the names of that version."""

    # The elements that differ from their counterparts.
    changed: frozenset[str] = frozenset()
    # The elements that the other version does not have.
    only_here: frozenset[str] = frozenset()
    # The inputs of the changed element that its counterpart lacks.
    own_inputs: frozenset[str] = frozenset()


class Footprint(NamedTuple):
    """What a change touches in the old version, and in the new."""

    old: Touched = Touched()
    new: Touched = Touched()


def footprint_of(change: Change, alignment: Alignment) -> Footprint:
    """The changed statement in each version, with the gates and events that it alone brings or takes away."""
    return Footprint(
        _touched(change.old, change.new, alignment.old, alignment.new_name),
        _touched(change.new, change.old, alignment.new, alignment.old_name),
    )


def _touched(
    statement: Statement | Top | None, other: Statement | Top | None, model: FaultModel, counterparts: Mapping[str, str]
) -> Touched:
    """`statement` is in `model`, and `other` is its other version. `counterparts` gives names in the other version."""
    if statement is None:
        return Touched()
    only_here = _below_without_counterpart(statement.inputs, model.inputs_of, counterparts)
    if other is None:
        return Touched(only_here=only_here | {statement.name})
    if isinstance(statement, Top):
        return Touched(frozenset(statement.inputs) - only_here, only_here)
    other_inputs = set(other.inputs)
    own_inputs = frozenset(name for name in statement.inputs if counterparts.get(name) not in other_inputs)
    return Touched(frozenset([statement.name]), only_here, own_inputs)


def _below_without_counterpart(
    inputs: Collection[str], inputs_of: Callable[[str], Collection[str]], counterparts: Mapping[str, str]
) -> frozenset[str]:
    """These inputs and what is below them, down to the first elements that both versions have."""

    def unpaired(names: Collection[str]) -> list[str]:
        return [name for name in names if name not in counterparts]

    return frozenset(reachable(unpaired(inputs), lambda name: unpaired(inputs_of(name))))
