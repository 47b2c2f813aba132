"""The columns that were not recognised, and a mapping of their headings to paste into a scenario.

A heading is proposed only where it is the one that fits. Otherwise the line says `?`.
"""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from crowdship.errors import listing
from crowdship.formats.tables.header import UNDECIDED, Header, simplify
from crowdship.formats.tables.options import ReadOptions

Samples = Mapping[int, Sequence[str]]
"""Some cells of each column that are not blank, by position."""

AXES = {
    "lat": re.compile(r"lat(?!e|form|ion)|breite|enlem|szer|y\d?$"),
    "lon": re.compile(r"lon(?!don)|lng|lange|laenge|boylam|dlug|x\d?$"),
}
DEGREES = re.compile(r"-?\d{1,3}[.,]\d{2,}")


class UnusedColumn(NamedTuple):
    heading: str
    cells: Sequence[str]
    """A sample, with no blanks."""

    def mostly(self, pattern: re.Pattern[str]) -> bool:
        return 2 * sum(bool(pattern.fullmatch(cell[:200])) for cell in self.cells) > len(self.cells)


def unused_columns(header: Header, samples: Samples) -> list[UnusedColumn]:
    """Those that have a heading and some cells."""
    used = set(header.position.values())
    return [
        UnusedColumn(heading, samples[position])
        for position, heading in enumerate(header.cells[:500])
        if heading and position not in used and samples.get(position)
    ]


def mapping_text(
    options: ReadOptions, found: Mapping[str, Sequence[str]], comments: Iterable[str] = ()
) -> str:
    """One table of TOML, which holds what the scenario names already."""
    lines = [f"[{options.headings_key}]"]
    candidates = {**{name: [heading] for name, heading in options.headings.items()}, **found}
    for name, headings in candidates.items():
        heading = headings[0] if len(headings) == 1 else UNDECIDED
        choice = f"  # one of {listing(headings, 6)}" if len(headings) > 1 else ""
        lines.append(f"{name} = {json.dumps(heading, ensure_ascii=False)}{choice}")
    lines += comments
    undecided = any(len(headings) != 1 for headings in candidates.values())
    check = f"Put a heading for each {UNDECIDED} in this mapping" if undecided else "Check this mapping"
    where = "in place of the one that it has" if options.headings else "at its end"
    return "\n".join([f"{check}, and paste it into the scenario {where}:", "", *lines])


def on_axis(unused: Sequence[UnusedColumn], axis: str) -> list[str]:
    """The headings that may be over a latitude or a longitude. `axis` is one of AXES."""
    return [
        column.heading
        for column in unused
        if AXES[axis].search(simplify(column.heading)) and any(map(DEGREES.fullmatch, column.cells))
    ]
