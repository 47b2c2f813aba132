"""Distances and times among a table of places, each as a square table or with a row for each pair."""

import re
from collections import Counter
from dataclasses import replace
from itertools import islice
from math import inf, nan
from pathlib import Path
from typing import NamedTuple

import numpy as np

from crowdship.errors import InputError, listing
from crowdship.formats.places.ids import loose
from crowdship.formats.places.reader import LATITUDE, LONGITUDE
from crowdship.formats.tables.grid import Remarks, Rows
from crowdship.formats.tables.header import Column, HeaderError
from crowdship.formats.tables.json_lists import is_json, read_json, records_grid
from crowdship.formats.tables.options import PLAIN, ReadOptions
from crowdship.formats.tables.reader import open_grids, read_table, table_in
from crowdship.formats.tables.table import Floats, Table
from crowdship.formats.tables.text import check_file
from crowdship.formats.trips.pivot import PivotSearch, find_pivot
from crowdship.travel.matrix import PlacedMatrix
from crowdship.travel.straight import on_globe

MOST_PLACES = 3000

_PLACES = (
    Column("id", ("placeid", "zoneid", "stationid"), fallbacks=("place", "zone", "station", "name")),
    Column("latitude", ("lat",), degrees=True, fallbacks=LATITUDE.aliases + LATITUDE.fallbacks),
    Column(
        "longitude", ("lon", "lng", "long"), degrees=True, fallbacks=LONGITUDE.aliases + LONGITUDE.fallbacks
    ),
)
_FROM = Column("from", ("fromid", "origin", "originid", "source"))
_TO = Column("to", ("toid", "destination", "destinationid", "target"))
_SIDE = "the first column"
_DISTANCE = Column("distance", ("km", "metres", "meters", "length", "distancekm", "distancem"))
_TIME = Column("time", ("seconds", "minutes", "duration", "traveltime"))


class Entries(NamedTuple):
    file: Path
    unit: float
    """Km or seconds in one of the file's units."""


class _Ids:
    """An id matches as it is written, or else as a spreadsheet rewrites it: 101.0 is 101."""

    def __init__(self, names: list[str]) -> None:
        self.names = names
        counts = Counter(map(self._key, names))
        self._alike = {self._key(name): row for row, name in enumerate(names) if counts[self._key(name)] == 1}
        self._known: dict[str, int | None] = {name: row for row, name in enumerate(names)}

    def row_of(self, name: str) -> int | None:
        if name not in self._known:
            self._known[name] = self._alike.get(self._key(name))
        return self._known[name]

    @staticmethod
    def _key(name: str) -> tuple[str, bool]:
        return loose(name), bool(re.match(r"0\d", name))


def read_matrix(
    places: Path, distances: Entries, times: Entries | None, speed_kmh: float, max_snap_m: float
) -> PlacedMatrix:
    """A blank entry or a missing pair means no way. Without `times`, all travel is at `speed_kmh`."""
    ids, degrees = _read_places(places)
    km = _read_entries(distances, _DISTANCE, ids, places)
    points = on_globe(degrees)
    straight = np.linalg.norm(points[:50, None] - points, axis=2)
    if not 0.5 <= (stretch := _typical_ratio(km[:50], straight)) <= 20:
        raise InputError(
            f"{distances.file}: the distances are typically {stretch:,.3g} times the straight line between "
            "their places; check travel.distance_unit"
        )
    seconds = _read_entries(times, _TIME, ids, places) if times else km / speed_kmh * 3600
    if times and not 1 <= (kmh := _typical_ratio(km, seconds / 3600)) <= 150:
        raise InputError(f"{times.file}: the typical speed comes to {kmh:,.4g} km/h; check travel.time_unit")
    return PlacedMatrix(km, seconds, degrees, max_snap_m, places.name)


def _typical_ratio(above: Floats, below: Floats) -> float:
    usable = np.isfinite(above) & np.isfinite(below) & (below > 0)
    return float(np.median(above[usable] / below[usable])) if usable.any() else 1.0


def _read_places(path: Path) -> tuple[_Ids, Floats]:
    check_file(path)
    if is_json(path):
        table = table_in(path, [records_grid(path, read_json(path))], _PLACES, PLAIN)
    else:
        table = read_table(path, _PLACES)
    if not 1 <= len(table) <= MOST_PLACES:
        raise InputError(f"{path}: a matrix has 1 to {MOST_PLACES:,} places, and this has {len(table):,}")
    ids = table.ids("id")
    degrees = np.column_stack([table.numbers("latitude", -90, 90), table.numbers("longitude", -180, 180)])
    table.complain(_repeats(degrees) & ~table.bad, None, "an earlier place has the same coordinates")
    table.raise_faults()
    return _Ids(ids), degrees


def _read_entries(entries: Entries, value: Column, ids: _Ids, places: Path) -> Floats:
    size = len(ids.names)
    matrix = np.full((size, size), nan)
    table, transposed = _pairs_or_square(entries.file, value, ids, places)
    ends = [_rows_of(table, end, ids, places) for end in ("from", "to") if end in table.cells]
    table.complain(_repeats(np.column_stack(ends)) & ~table.bad, None, "an earlier row has the same places")
    if len(ends) == 2:
        matrix[ends[0], ends[1]] = table.numbers(value.name, 0, inf)
    else:
        for row in range(size):
            matrix[ends[0], row] = table.numbers(f"to {row}", 0, inf)
    table.raise_faults()
    _check_complete(table, ends, matrix, ids.names, places)
    np.fill_diagonal(matrix, 0)
    return np.ascontiguousarray(matrix.T if transposed else matrix) * entries.unit


def _check_complete(
    table: Table, ends: list[np.ndarray], matrix: Floats, ids: list[str], places: Path
) -> None:
    """Refuse what looks cut short. That there is no way takes a row to say so, with a blank entry."""
    given = np.isfinite(matrix) & ~np.eye(len(ids), dtype=bool)
    if len(ids) > 2 and given.sum() == len(ids) * (len(ids) - 1) // 2 and not (given & given.T).any():
        raise InputError(f"{table.source}: each pair of places is given in one direction only; give both")
    for found, word in zip(ends, ("from", "to"), strict=False):
        if len(ids) > 1 and (lacking := [ids[k] for k in np.setdiff1d(np.arange(len(ids)), found)]):
            raise InputError(
                f"{table.source}: there is no row {word} {listing(lacking)}, of the places in {places.name}; "
                "if there is no way, give a row with blank entries"
            )


def _pairs_or_square(path: Path, value: Column, ids: _Ids, places: Path) -> tuple[Table, bool]:
    """The table, and whether it is a square with destinations down its side."""
    try:
        table, transposed = read_table(path, (_FROM, _TO, value)), False
    except HeaderError:
        table, transposed = _read_square(path, value, ids, places)
    # The columns must be there, but their cells may be blank.
    table.columns = {name: column._replace(needed=False) for name, column in table.columns.items()}
    return table, transposed


def _read_square(path: Path, value: Column, ids: _Ids, places: Path) -> tuple[Table, bool]:
    """With the columns `from` and `to 0`, `to 1` and so on, which go by the rows of the places."""
    with open_grids(path, (_FROM, _TO, value), PLAIN) as grids:
        pivots = filter(None, (find_pivot(path, grid, PivotSearch(ids.row_of)) for grid in grids))
        found = list(pivots if grids and grids[0].sheet else islice(pivots, 1))
        if len(found) > 1:
            sheets = listing([pivot.grid.sheet for pivot in found])
            raise InputError(f"{path}: the sheets {sheets} each hold such a table; keep or show only one")
        across = [ids.row_of(name) for name in found[0].across.values()] if found else []
        if lacking := [ids.names[row] for row in sorted(set(range(len(ids.names))) - set(across))]:
            some = f" (it lacks {', '.join(lacking[:5])})" if found else ""
            raise InputError(
                f"{path}: needs either the columns from, to and {value.name}, or the id of every place in "
                f"{places.name} across the top{some} and down the first column"
            )
        pivot = found[0]
        headings = {
            f"to {ids.row_of(name)}": name for name in pivot.across.values() if ids.row_of(name) is not None
        }
        if len(across) - across.count(None) > len(headings):
            raise InputError(f"{path}: a place stands twice across the top; give one value for each pair")

        remarks = Remarks(hidden_rows=pivot.grid.remarks.hidden_rows)

        def rows() -> Rows:
            yield pivot.line, [_SIDE, *pivot.across.values()]
            for row in pivot.rows():
                beyond = row.cells[pivot.width :]
                yield row.line, [row.at(pivot.side), *map(row.at, pivot.across), *beyond]
            for number, position in enumerate(pivot.across, 1):
                remarks.text_numbers[number] = pivot.grid.remarks.text_numbers.get(position, set())

        square = replace(pivot.grid, rows=rows, remarks=remarks)
        columns = [Column("from"), *map(Column, headings)]
        table = table_in(path, [square], columns, ReadOptions({"from": _SIDE, **headings}))
    return table, pivot.side_end == "end"


def _rows_of(table: Table, column: str, ids: _Ids, places: Path) -> np.ndarray:
    rows = map(ids.row_of, table.labels(column))
    found = np.array([-1 if row is None else row for row in rows], dtype=np.int64)
    table.complain(found < 0, column, f"there is no such place in {places.name}")
    return found


def _repeats(rows: np.ndarray) -> np.ndarray:
    """Which rows are equal to an earlier one."""
    repeated = np.ones(len(rows), dtype=np.bool_)
    repeated[np.unique(rows, axis=0, return_index=True)[1]] = False
    return repeated
