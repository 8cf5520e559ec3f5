"""Jobs in worker processes, so that one that crashes or never returns costs only its own answer."""

from __future__ import annotations

import gc
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Collection, Generator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection, wait
from typing import Any, Generic, Protocol, TypeVar

from dftcheck.runtime.budget import OUT_OF_TIME, seconds_left, time_limit
from dftcheck.runtime.errors import DftcheckError, OutOfTime

# A fork inherits the imports. It is unsafe on other systems, where each worker imports once.
if sys.platform == "linux":
    _CONTEXT = multiprocessing.get_context("fork")
else:
    _CONTEXT = multiprocessing.get_context("spawn")

# How long a worker may overrun its limit, which it polls itself, before it is killed.
_GRACE_SECONDS = 2.0
# Windows can wait for at most 63 handles at once.
_MOST_WORKERS_ON_WINDOWS = 60
_LONGEST_WAIT = 3600.0
_MODEL_OUT_OF_TIME = "the time limit for one model was reached; allow more with --model-timeout"
EXTRA_OUT_OF_TIME = "it would take too long"


_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Draft(Generic[_Result]):
    """An interim result of a job, which is used if the job gets no further."""

    result: _Result
    lack: str  # what the result then lacks
    seconds: float | None = None  # a new limit for the rest; otherwise the running one goes on


@dataclass(frozen=True)
class Unfinished(Generic[_Result]):
    """Why a job ended early, with the last interim result that it had sent."""

    why: str
    draft: Draft[_Result] | None = None


class Job(Protocol[_Result]):
    """A piece of work for `run_jobs`. It is pickled to reach its worker."""

    def work(self) -> Generator[Draft[_Result], None, _Result]:
        """Do the work, in a worker process: yield interim results, and return the final one, which must not be None."""

    def cut_short(self, end: Unfinished[_Result]) -> _Result:
        """The result when the work did not finish."""


def run_jobs(
    jobs: Sequence[Job[Any]],
    workers: int | None,
    seconds_each: float,
    on_progress: Callable[[int], None] | None = None,
    *,
    keeps_neighbours: bool = False,
) -> list[Any]:
    """Run the jobs in worker processes, each within `seconds_each`, and return their results in the same order.

    By default there is a worker for each core. A job that crashes or runs out of time gives its `cut_short` result.
    `on_progress` is told from time to time how many jobs are done. With `keeps_neighbours`, a worker gets jobs that
    are next to each other in the list, as far as it can, because it remembers what they have in common.
    """
    results: dict[int, Any] = {}
    waiting = dict(enumerate(jobs))
    pool: list[_Worker] = []
    limit = most_workers(workers)
    try:
        while len(results) < len(jobs) and seconds_left() > 0:
            pool = [worker for worker in pool if not worker.connection.closed]
            idle = [worker for worker in pool if not worker.is_busy]
            while waiting and (idle or len(pool) < limit):
                if idle:
                    worker = idle.pop()
                else:
                    worker = _Worker()
                    pool.append(worker)
                index = _neighbour(worker.index, waiting) if keeps_neighbours else next(iter(waiting))
                worker.start(index, waiting.pop(index), seconds_each)
            results |= _collect([worker for worker in pool if worker.is_busy])
            if on_progress:
                on_progress(len(results))
        results |= {worker.index: worker.give_up(OUT_OF_TIME) for worker in pool if worker.is_busy}
        results |= {index: job.cut_short(Unfinished(OUT_OF_TIME)) for index, job in waiting.items()}
    finally:
        for worker in pool:
            worker.stop()
    return [results[index] for index in range(len(jobs))]


def _neighbour(previous: int, waiting: Collection[int]) -> int:
    """The next job for a worker: the one after its previous job, or else one that leaves room for the other workers."""
    if previous + 1 in waiting:
        return previous + 1
    return list(waiting)[len(waiting) // 2]


def most_workers(asked: int | None) -> int:
    """How many workers to start at most: as many as were asked for, or else one for each core."""
    wanted = asked or _cores()
    return min(wanted, _MOST_WORKERS_ON_WINDOWS) if sys.platform == "win32" else wanted


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _collect(busy: Sequence[_Worker]) -> dict[int, Any]:
    """Wait until a worker reports or is overdue, and return the results that this completes."""
    patience = min(seconds_left(), _LONGEST_WAIT, *(worker.deadline - time.monotonic() for worker in busy))
    ready = wait([worker.connection for worker in busy], max(patience, 0))
    outcomes = {worker.index: worker.advance(worker.connection in ready) for worker in busy}
    return {index: result for index, result in outcomes.items() if result is not None}


class _Worker:
    """The parent's handle on one worker process, which runs one job at a time."""

    def __init__(self) -> None:
        self.connection, far_end = _CONTEXT.Pipe()
        self._process = _CONTEXT.Process(target=_serve, args=(far_end, gc.get_threshold()), daemon=True)
        self._process.start()
        far_end.close()
        self.index = -1  # of its latest job
        self.is_busy = False

    def start(self, index: int, job: Job[Any], seconds: float) -> None:
        """Send a job to the worker. `index` is its position among the results."""
        self.index, self._job, self.is_busy = index, job, True
        self._draft: Draft[Any] | None = None
        self._allow(seconds, _MODEL_OUT_OF_TIME)
        with suppress(OSError):  # a dead worker shows when its answer is read
            self.connection.send((job, seconds))

    def _allow(self, seconds: float, why_late: str) -> None:
        """Set the worker's deadline, and the reason to give if it is missed."""
        self.deadline = time.monotonic() + seconds + _GRACE_SECONDS
        self._why_late = why_late

    def advance(self, has_news: bool) -> Any:
        """Read the worker's message if it has sent one, or kill it if it is overdue.

        Returns the job's result once there is one, and None until then.
        """
        if not has_news:
            if time.monotonic() < self.deadline:
                return None
            self.stop()
            return self.give_up(self._why_late)
        match message := self._receive():
            case Draft():
                self._draft = message
                if message.seconds is not None:
                    self._allow(message.seconds, EXTRA_OUT_OF_TIME)
                return None
            case Unfinished():
                is_late = message.why == OUT_OF_TIME and seconds_left() > 0
                return self.give_up(self._why_late if is_late else message.why)
        self.is_busy = False
        return message

    def _receive(self) -> Any:
        try:
            return self.connection.recv()
        except (EOFError, OSError):
            self.stop()
            return Unfinished(f"the worker process died with code {self._process.exitcode}; was it out of memory?")

    def give_up(self, why: str) -> Any:
        """End the current job early, and return the result that it makes of its last draft."""
        self.is_busy = False
        return self._job.cut_short(Unfinished(why, self._draft))

    def stop(self) -> None:
        self._process.kill()
        self._process.join()
        self.connection.close()


def _serve(connection: Connection, collector_thresholds: tuple[int, ...]) -> None:
    """The main loop of a worker process: receive a job, run it, and send back the outcome."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    gc.set_threshold(*collector_thresholds)  # a worker that is not forked starts with those of Python
    gc.freeze()  # a collection would touch, and so copy, all the memory that came with the fork
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    with suppress(EOFError, OSError):
        while True:
            job, seconds = connection.recv()
            connection.send(_attempt(job, seconds, connection))


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _attempt(job: Job[Any], seconds: float, connection: Connection) -> Any:
    """Run one job, sending each draft to the parent. Returns its result, or `Unfinished` after any error."""
    steps, deadline = job.work(), time.monotonic() + seconds
    try:
        while True:
            with time_limit(deadline - time.monotonic()):
                draft = next(steps)
            connection.send(draft)
            if draft.seconds is not None:
                deadline = time.monotonic() + draft.seconds
    except StopIteration as end:
        return end.value
    except OutOfTime:
        return Unfinished(OUT_OF_TIME)
    except DftcheckError as error:
        return Unfinished(str(error))
    except MemoryError:
        return Unfinished("there is not enough memory")
    except Exception as error:
        return Unfinished(f"internal fault: {error!r}")
