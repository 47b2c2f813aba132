"""A whole problem from a file or folder, whose format is recognised by its content."""

import re
from collections.abc import Callable
from pathlib import Path

from crowdship.formats.benchmarks import rnd8, vrpod
from crowdship.formats.benchmarks.grubhub import read_grubhub
from crowdship.formats.benchmarks.pdptw import read_li_lim, read_sartori
from crowdship.formats.tables.text import check_file, chunks, detect_encoding, is_text
from crowdship.formats.thesis import read_thesis
from crowdship.model.problem import Problem


def read_instance(path: str | Path, speed_kmh: float = 30.0, service: float = 0.0) -> Problem:
    """Read a thesis table, a Grubhub folder, or a Li & Lim, Sartori & Buriol, Rnd8 or VRPOD file.

    Args:
        path: The file or folder. Its format is recognised by its content.
        speed_kmh: The speed in km/h, for a thesis table. The other formats state their own.
        service: The seconds spent at each pickup and delivery, likewise for a thesis table alone.
    """
    read = benchmark_reader(Path(path))
    return read(Path(path)) if read else read_thesis(Path(path), speed_kmh, service)


def benchmark_reader(path: Path) -> Callable[[Path], Problem] | None:
    """The reader for one of the published sets, or None for what can only be a thesis table."""
    if path.is_dir():
        return read_grubhub
    check_file(path)
    if not is_text(path):
        return None
    start = next(chunks(path, detect_encoding(path).name), "")[:4000].lstrip("\ufeff")
    if re.search(r"^[ \t]*(NODES[ \t]*$|TYPE *: *PDPTW)", start, re.MULTILINE | re.IGNORECASE):
        return read_sartori
    if rnd8.HEADING.search(start):
        return rnd8.read_rnd8
    if vrpod.HEADING.search(start):
        return vrpod.read_vrpod
    lines = [words for line in start.split("\n") if (words := line.split()) and words[0][0] != "#"]
    numeric = [all(re.fullmatch(r"-?\d+(\.\d*)?", word) for word in words) for words in lines[:2]]
    return read_li_lim if numeric and all(numeric) and len(lines[0]) == 3 else None
