"""Stations and zones, which other tables name by id."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from crowdship.errors import InputError, listing
from crowdship.formats.tables.header import simplify
from crowdship.formats.tables.table import MISSING, Floats

UNKNOWN, AMBIGUOUS, NOWHERE = -1, -2, -3
"""In place of a number: no place has the id, several have, or the one that has it lies nowhere."""
FEATURE_ID = "the feature's id"

_NUMBER = re.compile(r"(\d+)(?:\.(\d*)|,0+)?")
_SCIENTIFIC = re.compile(r"\d\.(\d+)[eE]\+?(\d\d?)")
_ROW_NUMBER = re.compile(r"(objectid|ogcfid|fid|gid|cartodbid|index|unnamed|thefeaturesid)\d*")
_LIKE_AN_ID = re.compile(r"id|code|cd$|no$|nr$|number|name|nm$|zone|station|taz|index")
_LIKE_A_NAME = re.compile(r"name\d*$|nm$|^zone$|^nom|^navn|^ad[i]?$")


def loose(name: str) -> str:
    """An id without what a spreadsheet or a typist changes: 7, 7.0 and 007 are one, and so are A1 and a1."""
    name = unicodedata.normalize("NFKC", name)
    # NumPy writes 7 as 7.0e+00. Where digits are missing, a spreadsheet has rounded them away.
    if (scientific := _SCIENTIFIC.fullmatch(name)) and len(scientific[1]) >= int(scientific[2]):
        name = f"{Decimal(name):f}"
    if number := _NUMBER.fullmatch(name):
        return f"{number[1].lstrip('0')}.{(number[2] or '').rstrip('0')}"
    return " ".join(name.casefold().split())


@dataclass(frozen=True, eq=False)
class PlaceFile:
    """Points or zones, with each of the file's columns that may hold their ids."""

    path: Path
    columns: Mapping[str, Sequence[str]]
    points: Floats
    """Latitude and longitude, NaN for a place that lies nowhere. A zone's point is inside it."""
    shapes: NDArray[Any] | None = None
    """For zones, their polygons in longitude and latitude."""
    id_column: str | None = None
    """The column of ids, if the user has named it."""
    notes: Sequence[str] = ()
    _keyed: dict[str, "Places"] = field(default_factory=dict)

    def keyed(self, column: str) -> "Places":
        return self._keyed.setdefault(column, Places(self, column))

    @cached_property
    def id_columns(self) -> list[str]:
        """Those that tell most places apart, the likeliest first."""
        if self.id_column:
            return [self.id_column]
        apart = [name for name, cells in self.columns.items() if 2 * len({*cells} - {""}) >= len(cells)]
        return sorted(apart, key=lambda name: (_numbers_rows(name), not _LIKE_AN_ID.search(simplify(name))))

    @property
    def name_column(self) -> str | None:
        return next((name for name in self.columns if _LIKE_A_NAME.search(simplify(name))), None)

    def share_known(self, names: Sequence[str]) -> float:
        """The share of these names that the most fitting column holds."""
        found = (self.keyed(column).find(names) != UNKNOWN for column in self.id_columns if names)
        return max((float(each.mean()) for each in found), default=0.0)

    def number_of(self, name: str) -> int | None:
        """The place that has this id or name in the likeliest column, or None."""
        found = (self.keyed(column).find([name]).item() for column in self.id_columns)
        return next((number for number in found if number != UNKNOWN), None)

    def keyed_for(self, names: Sequence[str], heading: str) -> "Places":
        """By the column that holds these ids. Where several do and disagree, their headings must decide."""
        found = {column: self.keyed(column).find(names) for column in self.id_columns}
        hits = {column: np.count_nonzero(numbers != UNKNOWN) for column, numbers in found.items()}
        rivals = [column for column in found if 2 * hits[column] >= max(hits.values()) > 0]
        if not rivals:
            examples = (
                f"{name} (such as {cells[0][:40]!r})" for name, cells in self.columns.items() if cells
            )
            raise InputError(
                f"{self.path}: no column holds the ids under {heading!r}, such as {listing(names, 3)}; "
                f"it has {', '.join(list(examples)[:12]) or 'no columns or properties'}"
            )
        for preferred in (
            lambda column: not _numbers_rows(column),
            lambda column: _LIKE_AN_ID.search(simplify(column)),
            lambda column: hits[column] >= 0.9 * max(hits.values()),
            lambda column: simplify(column) in simplify(heading),
        ):
            rivals = list(filter(preferred, rivals)) or rivals
        if any((found[column] != found[rivals[0]]).any() for column in rivals):
            raise InputError(
                f"{self.path}: the ids under {heading!r} could be those of {listing(rivals)}, which are "
                f'different places; name one, as in market.place_columns.id = "{rivals[0]}"'
            )
        return self.keyed(rivals[0])


def _numbers_rows(column: str) -> bool:
    return bool(_ROW_NUMBER.fullmatch(simplify(column)))


@dataclass(frozen=True, eq=False)
class Places:
    """A file's places by one column of ids. A place's number is the first row that has its id."""

    file: PlaceFile
    column: str

    @cached_property
    def ids(self) -> list[str]:
        return [unicodedata.normalize("NFC", name) for name in self.file.columns[self.column]]

    @cached_property
    def rows(self) -> dict[str, list[int]]:
        """For each id, its rows that lie somewhere. Those of a zone are its parts."""
        rows: dict[str, list[int]] = {}
        for row, (name, lost) in enumerate(zip(self.ids, np.isnan(self.file.points[:, 0]), strict=True)):
            if name not in MISSING:
                rows.setdefault(name, []).extend([] if lost else [row])
        return rows

    @cached_property
    def _loosely(self) -> dict[str, list[str]]:
        alike: dict[str, list[str]] = {}
        for name in self.rows:
            alike.setdefault(loose(name), []).append(name)
        return alike

    def find(self, names: Sequence[str]) -> NDArray[np.int64]:
        """The number of each name's place. An exact match comes before a loose one."""
        return np.array([self._find(unicodedata.normalize("NFC", name)) for name in names], np.int64)

    def _find(self, name: str) -> int:
        alike = [name] if name in self.rows else self._loosely.get(loose(name), [])
        rows = [row for each in alike for row in self.rows[each]]
        if not rows:
            return NOWHERE if alike else UNKNOWN
        if len(rows) == 1 or (len(alike) == 1 and self.file.shapes is not None):
            return rows[0]
        # A station that is listed again a few metres away is still one station.
        return rows[0] if np.ptp(self.file.points[rows], axis=0).max() < 1e-4 else AMBIGUOUS
