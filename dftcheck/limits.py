"""The time limit of the running job. Engines poll it, so it need not be passed through every call."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from dftcheck.errors import OutOfTime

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
    if seconds_left() <= 0:
        raise OutOfTime(OUT_OF_TIME)
