"""How far a job may go: its time limit, which engines poll, and budgets of counted effort."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from dftcheck.runtime.errors import OutOfEffort, OutOfTime

OUT_OF_TIME = "the time limit was reached; allow more with --timeout"

_deadline: ContextVar[float] = ContextVar("deadline", default=math.inf)


@contextmanager
def time_limit(seconds: float | None) -> Iterator[None]:
    """Limit the enclosed work. An outer limit that ends sooner still holds."""
    own = math.inf if seconds is None else time.monotonic() + seconds
    token = _deadline.set(min(own, _deadline.get()))
    try:
        yield
    finally:
        _deadline.reset(token)


def seconds_left() -> float:
    return _deadline.get() - time.monotonic()


def check_time() -> None:
    """Raise `OutOfTime` if the time limit has passed. Every long loop calls this."""
    if seconds_left() <= 0:
        raise OutOfTime(OUT_OF_TIME)


class Budget:
    """An allowance of effort, in a unit that its user chooses.

    Effort is counted and not timed, so that the same input gives the same output.
    """

    def __init__(self, effort: float = math.inf) -> None:
        self.left = effort

    def charge(self, effort: float) -> None:
        """Deduct effort without stopping the work, even if the budget is overdrawn."""
        self.left -= effort

    def spend(self, effort: float) -> None:
        """Deduct effort. Raises `OutOfEffort` if the budget is overdrawn, and `OutOfTime` after the time limit."""
        check_time()
        self.left -= effort
        if self.left < 0:
            raise OutOfEffort("the search is too large")
