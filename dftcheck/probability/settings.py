"""How an analysis is to be done, and how far it may go."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass

from dftcheck.runtime.budget import OUT_OF_TIME, seconds_left
from dftcheck.runtime.errors import NoAnswer, OutOfTime

MOST_STATES = 1_000_000
MOST_PLAIN_STATES = 100_000
_MOST_JOINT_STATES = 50_000
# The transitions that solving one large joint chain may take, which is some seconds' worth.
SOLVING_EFFORT = 1.5e9
_MOST_BYTES = 2 << 30
# The share of the time limit that exploring leaves for solving what it has found.
_TIME_FOR_SOLVING = 0.2

# Told from time to time what the analysis is doing.
Progress = Callable[[str], None]


@dataclass(frozen=True, slots=True)
class Optimisations:
    """The reductions of the exact engine. None changes a result, and each can be turned off to check that."""

    simplify: bool = True  # flatten gates, and lift dependencies off whole spare gates
    absorb: bool = True  # move static logic that reads only one cluster into it
    modules: bool = True  # solve independent parts of the static top on their own
    merge: bool = True  # make one event of those that a cluster cannot tell apart
    lines: bool = True  # write down the chain of events that fail one after another, without a search
    reuse: bool = True  # solve identical clusters once
    dont_cares: bool = True  # merge states that differ only in what can no longer matter
    symmetry: bool = True  # merge states that are mirror images
    counting: bool = True  # keep only how many of a cluster's interchangeable outputs have failed


class StateLimit:
    """How large one CTMC may grow. Exploring stops a little before the time limit, to leave time for bounds."""

    def __init__(self, max_states: int | None, default: int, progress: Progress | None) -> None:
        self.max_states = max_states or default
        self.max_joint_states = max_states or _MOST_JOINT_STATES
        self.solving_effort = SOLVING_EFFORT * max(self.max_joint_states / _MOST_JOINT_STATES, 1)
        # Whoever sets the limit knows their machine.
        self._most_bytes = float("inf") if max_states else _MOST_BYTES
        self._reserve = min(_TIME_FOR_SOLVING * seconds_left(), 60)
        self.report: Progress = progress or (lambda _: None)

    @property
    def is_out_of_time(self) -> bool:
        """Whether only the time that is reserved for solving is left."""
        return seconds_left() <= self._reserve

    def at_most(self, states: int) -> "StateLimit":
        """This limit, lowered to so many states."""
        lower = copy(self)
        lower.max_states = min(self.max_states, states)
        return lower

    def exceeded(self, subject: str, states: int, most: int | None = None) -> NoAnswer:
        """The error for a chain that reached this limit with so many states, and gives no bounds."""
        if self.is_out_of_time:
            return OutOfTime(OUT_OF_TIME)
        most = most or self.max_states
        need = f"more than {most:,} states" if not 0 < states <= most else "too much memory"
        return NoAnswer(f"{subject} needs {need}; allow more with --max-states, or estimate with --simulate")

    def allows(self, cluster: str, states: int, memory: int) -> bool:
        """Whether a cluster's exploration may go on at this size. It also reports the progress."""
        self.report(f"exploring {cluster}: {states:,} states")
        return states <= self.max_states and memory <= self._most_bytes and not self.is_out_of_time
