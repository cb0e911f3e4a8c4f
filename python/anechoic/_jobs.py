"""Waits for the solver's thread, and turns what it reports into Python's own terms."""

import logging
import sys
import time
import warnings
from typing import Any

from . import _core

# Python handles signals between two waits of this many seconds.
WAIT = 0.05

LOG = logging.getLogger("anechoic")


class Error(Exception):
    """A run has failed. The message is the one that the command would print."""


class CaseError(Error, ValueError):
    """The case, or another input, is refused."""


class CaseWarning(UserWarning):
    """The case runs, but perhaps not as it was meant."""


class ProgressLine:
    """One line that is rewritten in place, in a terminal or in a notebook."""

    WIDTH = 30
    # The seconds before it first appears, and between two updates.
    PERIOD = 0.25

    def __init__(self, wanted: bool | None) -> None:
        in_notebook = "ipykernel" in sys.modules
        self.stream = sys.stdout if in_notebook else sys.stderr
        is_watched = in_notebook or (self.stream is not None and self.stream.isatty())
        self.is_on = is_watched if wanted is None else wanted
        self.started = self.drawn = time.monotonic()
        self.length = 0

    def show(self, done: float) -> None:
        now = time.monotonic()
        if done == 0:
            self.started = now
        elif self.is_on and now - self.drawn >= self.PERIOD:
            bar = ("#" * round(self.WIDTH * done)).ljust(self.WIDTH, "-")
            left = (now - self.started) * (1 - done) / done
            self.draw(f"[{bar}] {100 * done:3.0f} %, {left:.0f} s left")
            self.drawn = now

    def clear(self) -> None:
        if self.length:
            self.draw("")
            self.draw("")

    def draw(self, text: str) -> None:
        print("\r" + text.ljust(self.length), end="", file=self.stream, flush=True)
        self.length = len(text)


def wait(job: _core.Job, progress: bool | None = False, stacklevel: int = 3) -> list[Any]:
    """Returns a job's results. Any exception, such as that of Ctrl-C, also ends the job."""
    results: list[Any] = []
    line = ProgressLine(progress)
    try:
        while True:
            event: tuple[str, Any] = job.next(WAIT) or ("", None)
            kind, value = event
            if kind == "done":
                return results
            if kind == "error":
                code, message = value
                raise (CaseError if code == 2 else Error)(message)
            if kind == "progress":
                line.show(value)
            elif kind == "warning":
                line.clear()
                warnings.warn(value, CaseWarning, stacklevel=stacklevel)
            elif kind in ("info", "debug"):
                LOG.log(logging.INFO if kind == "info" else logging.DEBUG, value)
            elif kind:
                results.append(value)
    finally:
        job.cancel()
        line.clear()
