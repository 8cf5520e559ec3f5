"""Jobs that go wrong in every way that an engine can."""

import os
import signal
import time
from dataclasses import dataclass

from dftcheck.runtime.budget import check_time
from dftcheck.runtime.errors import NoAnswer
from dftcheck.runtime.workers import Draft


@dataclass(frozen=True)
class Trial:
    behaviour: str
    draft: Draft | None = None

    def work(self):
        if self.draft:
            yield self.draft
        match self.behaviour:
            case "crash":
                os.kill(os.getpid(), signal.SIGKILL)
            case "hang":
                time.sleep(600)
            case "announce and hang":
                print(os.getpid(), flush=True)
                time.sleep(600)
            case "poll":
                while True:
                    time.sleep(0.01)
                    check_time()
            case "limit":
                raise NoAnswer("too many states")
            case "bug":
                raise KeyError("oops")
        return os.getpid()

    def cut_short(self, end):
        return end
