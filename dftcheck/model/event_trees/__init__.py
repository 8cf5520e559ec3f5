"""Where a sequence stands in its event tree.

The logic of a sequence is an ordinary gate. These records say which branches lead to it, so that sequences can be added
up by event tree, written back as an event tree, and drawn as one. They take no part in equality or in fingerprints.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import Enum
from itertools import pairwise
from typing import NamedTuple

from dftcheck.model.graphs import postorder

SUCCESS, FAILURE = "success", "failure"
# The state of a path that passes a functional event by. It is no branch.
BYPASS = "bypass"
# The start of the states that the writer makes up, to hold what belongs to no branch. Such a path is no branch either.
MADE_UP_STATE = "dftcheck_case"


class Branch(NamedTuple):
    """One outcome of one functional event, on the way to a sequence."""

    functional_event: str
    state: str  # `SUCCESS` or `FAILURE`, or the word that an Open-PSA file has for it
    is_failure: bool
    # The gates and events that hold on this branch. On a success branch, that is the NOT gate above the fault tree.
    collected: tuple[str, ...] = ()


class SequenceRole(Enum):
    """How a sequence enters the sum over its plant. The values are the words that reports use."""

    COUNTED = "a sequence with a failure"
    SUCCESS_PATH = "a success path"
    TRANSFER = "a link to an event tree"
    PARTIAL_TRANSFER = "a link to an event tree on some paths"


@dataclass(frozen=True, slots=True)
class SequenceOrigin:
    """The event tree of a sequence, and the paths through it that end in the sequence."""

    event_tree: str  # where event trees are linked, the one that the initiating event starts
    # Empty if there is none. It may have no frequency: `FaultModel.initiators_of` gives the events that have one.
    initiating_event: str
    paths: tuple[tuple[Branch, ...], ...]  # the branches of each path, from left to right
    # Whether it links to another event tree. The sequences there divide it up, so a sum must not count both.
    is_transfer: bool = False
    # Whether a transfer ends here on some of its paths, so that the sequences of the other tree hold only a part of it.
    also_ends_here: bool = False

    @property
    def role(self) -> SequenceRole:
        if self.is_success_path:
            return SequenceRole.SUCCESS_PATH
        if self.is_transfer:
            return SequenceRole.PARTIAL_TRANSFER if self.also_ends_here else SequenceRole.TRANSFER
        return SequenceRole.COUNTED

    @property
    def is_success_path(self) -> bool:
        """Whether the sequence is reached through branches, none of which is a failure."""
        return bool(self.paths) and all(path and not any(branch.is_failure for branch in path) for path in self.paths)


@dataclass(frozen=True)
class EventTree:
    """One event tree of a model: its sequences, by the names of their gates, in the order of the file."""

    name: str
    sequences: Mapping[str, SequenceOrigin]

    @property
    def functional_events(self) -> list[str]:
        """The functional events from left to right. Each follows those before it on any path, unless paths disagree."""
        return functional_events_in_order(path for origin in self.sequences.values() for path in origin.paths)


def functional_events_in_order(paths: Iterable[tuple[Branch, ...]]) -> list[str]:
    """The functional events of these paths, each after those that some path has before it, as far as paths agree."""
    earlier: dict[str, dict[str, None]] = {}
    for path in paths:
        for branch in path:
            earlier.setdefault(branch.functional_event, {})
        for first, second in pairwise(path):
            earlier[second.functional_event][first.functional_event] = None
    return postorder(earlier, earlier.__getitem__)
