"""Telling a fault of dftcheck from a limit, after a worker has reported either as a text.

A limit leaves a gap that the report names. A fault puts every figure in doubt, so no report is written.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from dftcheck.runtime.errors import InternalFault

# `run_jobs` begins the reason with this too, for an exception that is not dftcheck's own.
_MARK = "internal fault: "


@contextmanager
def marking_faults() -> Iterator[None]:
    """In a worker, mark the message of an `InternalFault`, so that `raise_marked_fault` finds it."""
    try:
        yield
    except InternalFault as fault:
        raise InternalFault(f"{_MARK}{fault}") from fault


def raise_marked_fault(reasons: Iterable[str]) -> None:
    """Raise `InternalFault` if any of these reasons for a gap is one."""
    for reason in reasons:
        if reason.startswith(_MARK):
            raise InternalFault(reason)


def reason_for_gap(message: str) -> str:
    """An error's message as the report gives it. After `--timeout` there is no report, so a time limit is a model's."""
    return message.partition("\n")[0].replace("--timeout", "--model-timeout")
