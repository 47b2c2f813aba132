"""Telling the user that a wait is the compiler's, and how far it has come."""

import logging
import os
import sys
from collections.abc import Callable
from time import monotonic
from typing import Any

from numba.core import event

SECONDS_BETWEEN_LINES = 2.0
# An environment variable, so that the workers that a process starts do not repeat what it has said.
ANNOUNCED = "_CROWDSHIP_COMPILING_ANNOUNCED"
_LOG = logging.getLogger("crowdship")


class _Progress(event.Listener):
    """Counts the functions that the compiler has reached, among those of the kernels imported so far."""

    def __init__(self) -> None:
        self.expected: set[Callable[..., Any]] = set()
        self.reached: set[Callable[..., Any]] = set()
        self.last_line = 0.0

    def expect(self, function: Callable[..., Any]) -> None:
        self.expected.add(function)

    def reach(self, function: Callable[..., Any]) -> None:
        if not self.reached:
            _announce()
            self.last_line = monotonic()
        elif monotonic() - self.last_line >= SECONDS_BETWEEN_LINES and _is_watched():
            _LOG.warning("Compiling: %d of at most %d functions", len(self.reached), len(self.expected))
            self.last_line = monotonic()
        self.reached.add(function)

    def on_start(self, started: Any) -> None:
        function = started.data["dispatcher"].py_func
        if function in self.expected:
            self.reach(function)

    def on_end(self, ended: Any) -> None:
        pass


def _announce() -> None:
    if ANNOUNCED not in os.environ:
        _LOG.warning("Compiling the solver for this computer, which is needed only the first time.")
        os.environ[ANNOUNCED] = "1"


def _is_watched() -> bool:
    """A count helps somebody who waits at a terminal. In a log file or a notebook it is only clutter."""
    try:
        return sys.stderr.isatty()
    except (AttributeError, ValueError):  # There is no standard error, or it is closed.
        return False


progress = _Progress()
event.register("numba:compile", progress)
