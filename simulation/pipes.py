"""Standard output and error whose reader may leave, as `head` does, without stopping the work."""

import errno
import os
import sys
from collections.abc import Callable
from typing import Any, TextIO


def survive_closed_pipes() -> None:
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name) or open(os.devnull, "w")  # noqa: PTH123, SIM115
        if not isinstance(stream, _Surviving):
            setattr(sys, name, _Surviving(stream))


class _Surviving:
    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        self._attempt(lambda: self._stream.write(text))
        return len(text)

    def flush(self) -> None:
        self._attempt(self._stream.flush)

    def _attempt(self, action: Callable[[], object]) -> None:
        try:
            action()
        except OSError as error:
            # Windows reports a closed pipe as EINVAL, and a terminal that was hung up is EIO.
            if error.errno not in (errno.EPIPE, errno.EINVAL, errno.EIO):
                raise
            with open(os.devnull, "w") as nowhere:  # noqa: PTH123
                os.dup2(nowhere.fileno(), self._stream.fileno())
