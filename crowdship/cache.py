"""What is kept between runs: work that is slow to repeat, and where files were last seen."""

import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from crowdship.errors import InputError
from crowdship.files import write_file
from crowdship.hashing import hash_of


def cache_folder(name: str) -> Path | None:
    """A writable folder of this name in the user's cache, else in a temporary one, else None."""
    for root in _roots():
        with suppress(OSError):
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            # Anybody can make a folder among the temporary files, and what is cached there gets loaded.
            if hasattr(os, "getuid") and root.stat().st_uid not in (os.getuid(), 0):
                continue
            (root / name).mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryFile(dir=root / name):
                return root / name
    return None


def _roots() -> Iterator[Path]:
    if chosen := os.environ.get("CROWDSHIP_CACHE"):
        yield Path(chosen)
    if usual := os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME"):
        yield Path(usual, "crowdship-sim")
    else:
        with suppress(RuntimeError):
            yield Path.home() / ("Library/Caches" if sys.platform == "darwin" else ".cache") / "crowdship-sim"
    with suppress(OSError):
        user = os.getuid() if hasattr(os, "getuid") else "user"
        yield Path(tempfile.gettempdir(), f"crowdship-sim-{user}")


def remember(key: str, path: str) -> None:
    """Note a path in the user's cache, where it is not shared along with the results."""
    if (entry := _entry(key)) and recall(key) != path:
        with suppress(InputError):
            write_file(entry, os.fsencode(path))


def recall(key: str) -> str | None:
    entry = _entry(key)
    return os.fsdecode(entry.read_bytes()) if entry and entry.is_file() else None


def _entry(key: str) -> Path | None:
    folder = cache_folder("paths")
    return folder and folder / hash_of(key)[:32]
