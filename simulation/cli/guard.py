"""How a command ends: bad input exits 2 with a message, and Ctrl-C stops at once."""

import logging
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from threading import Thread
from time import sleep
from typing import TypeVar

from crowdship.errors import InputError
from simulation.pipes import survive_closed_pipes

T = TypeVar("T")


def guarded(command: Callable[[], object]) -> None:
    for stream in (sys.stdout, sys.stderr):
        with suppress(AttributeError):
            stream.reconfigure(errors="replace")  # type: ignore[union-attr]
    survive_closed_pipes()
    logging.getLogger("crowdship").handlers = [_Announcer()]
    try:
        command()
    except InputError as error:
        print(f"error: {printable(str(error))}".replace("\n", "\n       "), file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        _stop()
    except SystemExit as done:
        if done.code == 130:
            _stop()
        raise


def printable(text: str) -> str:
    """Text from a file cannot send commands to the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def interruptibly(work: Callable[[], T], wind_up: Callable[[], bool] = lambda: False) -> T:
    """Do work in another thread, since the compiler does not notice Ctrl-C and may even swallow it.

    Ctrl-C first calls `wind_up`, which says whether the work will now end early and is worth waiting for.
    """
    results: list[T] = []
    errors: list[BaseException] = []

    def attempt() -> None:
        try:
            results.append(work())
        except BaseException as error:
            errors.append(error)

    Thread(target=attempt, daemon=True).start()
    while not (results or errors):
        try:
            sleep(0.02)
        except KeyboardInterrupt:
            if not wind_up():
                raise
    if errors:
        raise errors[0]
    return results[0]


def _stop() -> None:
    print("Stopped.", file=sys.stderr)
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError):
            stream.flush()
    os._exit(130)  # without waiting for a compiler or a solver that is still at work


class _Announcer(logging.Handler):
    """Looks standard error up each time, so that a progress bar can take it over."""

    def emit(self, record: logging.LogRecord) -> None:
        print(printable(record.getMessage()), file=sys.stderr, flush=True)
