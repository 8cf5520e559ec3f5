"""A line on standard error that says what a long run is doing."""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from dftcheck.reports.text import printable

_DELAY_SECONDS = 0.5


@contextmanager
def progress_display() -> Iterator[Callable[[str], None] | None]:
    """Show a progress line on a terminal, once the enclosed work has taken half a second.

    It gives a function that sets the line's text, or None if standard error is no terminal.
    """
    if not sys.stderr.isatty() or os.environ.get("TERM") == "dumb":
        yield None
        return

    latest, started, done = "working", time.monotonic(), threading.Event()

    def report(news: str) -> None:
        nonlocal latest
        latest = news

    def display() -> None:
        if done.wait(_DELAY_SECONDS):
            return
        from rich.console import Console
        from rich.live import Live
        from rich.text import Text

        def line() -> Text:
            return Text(f"{time.monotonic() - started:.0f} s  {printable(latest)}", no_wrap=True, overflow="ellipsis")

        console = Console(stderr=True)
        with Live(get_renderable=line, console=console, transient=True, redirect_stdout=False, redirect_stderr=False):
            done.wait()

    thread = threading.Thread(target=display, daemon=True)
    thread.start()
    try:
        yield report
    finally:
        done.set()
        thread.join()
