"""Finished runs on disk: a file for each digest of inputs, and in it a line of JSON for each replication."""

import json
import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple


class Record(NamedTuple):
    replication: int
    seconds: float
    """How long the whole run took."""
    summary: Mapping[str, Any]


class Store:
    def __init__(self, folder: Path) -> None:
        self._folder = folder / "store"

    def add(self, digest: str, record: Record) -> None:
        self._folder.mkdir(exist_ok=True)
        with (self._folder / f"{digest}.jsonl").open("ab") as stream:
            # The line end comes first, to close a line that a crash or a full disk cut short.
            stream.write(b"\n" + json.dumps(record._asdict(), default=_plain).encode())
            stream.flush()
            os.fsync(stream.fileno())

    def read(self, digest: str) -> Iterator[Record]:
        """Every whole record. A line that was cut short is a run still to do."""
        with (
            suppress(FileNotFoundError, NotADirectoryError),
            (self._folder / f"{digest}.jsonl").open("rb") as stream,
        ):
            for line in stream:
                try:
                    record = Record(**json.loads(line))
                except (ValueError, TypeError):
                    continue
                yield record


def _plain(value: Any) -> Any:
    return value.item() if hasattr(value, "item") else str(value)
