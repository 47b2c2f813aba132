"""A whole problem from a file or folder, whose format is recognised by its content."""

import re
from pathlib import Path

from crowdship.formats.grubhub import read_grubhub
from crowdship.formats.li_lim import read_li_lim
from crowdship.formats.sartori import read_sartori
from crowdship.formats.text import read_text
from crowdship.formats.thesis import read_thesis
from crowdship.problem import Problem


def read_instance(path: str | Path, speed_kmh: float = 30.0, service: float = 0.0) -> Problem:
    """Read a thesis table, a Grubhub folder, or a Li & Lim or Sartori & Buriol file.

    The speed, and the seconds of `service` at each pickup and delivery, apply to the thesis format
    alone. The others state their own.
    """
    path = Path(path)
    if path.is_dir():
        return read_grubhub(path)
    start = read_text(path)[:4000]
    if re.search(r"^\s*NODES\s*$", start, re.MULTILINE):
        return read_sartori(path)
    if re.match(r"\s*\d+\s+\d+\s+\d+\s*\n", start):
        return read_li_lim(path)
    return read_thesis(path, speed_kmh, service)
