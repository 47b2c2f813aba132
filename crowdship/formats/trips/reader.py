"""Tables in which each row is a request or a crowdshipper: two ends, some times and some amounts."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date, tzinfo
from functools import cached_property
from math import inf, isnan, nan
from pathlib import Path
from typing import Any, NamedTuple
from unicodedata import normalize

import numpy as np
from numpy.typing import NDArray

from crowdship.errors import SCREENFUL, InputError, counted
from crowdship.formats.places.coordinates import read_points
from crowdship.formats.places.ids import AMBIGUOUS, NOWHERE, UNKNOWN, PlaceFile, Places
from crowdship.formats.places.outliers import REMOTE_KM, find_outliers, remote_ends
from crowdship.formats.tables.escaping import from_text
from crowdship.formats.tables.header import HeaderError
from crowdship.formats.tables.reader import Reshape, read_table
from crowdship.formats.tables.table import LARGEST_AMOUNT, MISSING, Floats, Mask, Table
from crowdship.formats.times.cells import day_number
from crowdship.formats.times.columns import read_durations, read_handling_times
from crowdship.formats.times.roles import settle_time_columns
from crowdship.formats.times.rows import DATES, FIELDS, Times, read_times
from crowdship.formats.trips.columns import ENDS, TripOptions, read_weights
from crowdship.formats.trips.columns import Layout as Layout
from crowdship.formats.trips.mapping import check_not_flows, check_passed_over, explain_trips
from crowdship.model.problem import Crowdshipper, Handling, Request, Visit
from crowdship.travel import Place

MOST_IN_A_DAY = 250_000
"""Requests, or crowdshippers."""

TRAITS = {"max_detour": inf, "pace": 1.0, "hourly_rate": 0.0, "max_extra_time": inf, "max_parcels": inf}
"""A crowdshipper's optional numbers, named alike in TRIP and in `Crowdshipper`, with their defaults."""
_NUMBERS = (*FIELDS, "day", "count", "size", "money", *TRAITS, "slowed_by_traffic", *Handling._fields)
TRIP = np.dtype(
    [
        *((name, object) for name in ("id", "kind")),
        *((name, np.float64, 2) for name in ("start", "end")),
        *((name, np.float64) for name in _NUMBERS),
        *((name, np.bool_) for name in ("is_request", "required", "overnight")),
        ("row", np.int64),
        ("places", np.int64, 2),
    ]
)
"""`size` is a load or a capacity, `money` a price or a rate, and `row` the row of the table that was read.
`count` is the number of trips in a row of flows, and `places` are the numbers of the places at its ends.
`overnight` marks a row that is ready or due after midnight, but counts for the day of its order."""

Trips = NDArray[Any]
"""An array of TRIP, with NaN for what is not known."""

_MOST_NAMED = 8


@dataclass(frozen=True)
class TripFile:
    path: Path
    table: Table
    layout: Layout
    trips: Trips
    """The good rows."""
    zone: tzinfo | None
    by_clock: bool
    possible_days: Floats
    """Shape (2, rows): the first and the last date that each row may be on, bad rows included."""
    places: Places | None = None
    """What the ids at its ends stand for."""

    @property
    def dated(self) -> bool:
        return not np.isnan(self.trips["day"]).all()

    @property
    def of_flows(self) -> bool:
        return "count" in self.layout

    @cached_property
    def kinds(self) -> frozenset[str]:
        """Every kind that some row names, on whatever date, and even if the row is bad."""
        cells = np.unique(self.table.cells["kind"]).tolist() if "kind" in self.table.cells else ()
        return frozenset(from_text(normalize("NFC", cell)) for cell in cells if cell)

    def bad_on(self, day: date | None) -> Mask:
        """The bad rows, less those that are surely on another date."""
        if day is None:
            return self.table.bad
        first, last = self.possible_days
        return self.table.bad & (first <= day_number(day)) & (day_number(day) <= last)

    def skipped(self, day: date | None) -> Iterator[tuple[int, str, str]]:
        """The line, id and causes of each bad row that a day lacks."""
        table = self.table
        for row in np.flatnonzero(self.bad_on(day)).tolist():
            name = table.cells["id"][row][:200] if "id" in table.cells else ""
            yield table.lines.item(row), name, "; ".join(table.causes(row))


def blank_trips(count: int, is_request: bool = False) -> Trips:
    trips = np.zeros(count, TRIP)
    for name in ("start", "end", *_NUMBERS):
        trips[name] = nan
    trips["kind"], trips["is_request"], trips["places"] = "", is_request, -1
    return trips


def read_trips(path: Path, layout: Layout, options: TripOptions, is_request: bool = False) -> TripFile:
    """`is_request` applies where the layout has no `type` to say so for each row."""
    return trips_in(path, read_trip_table(path, layout, options), layout, options, is_request)


def read_trip_table(
    path: Path, layout: Layout, options: TripOptions, reshape: Reshape | None = None
) -> Table:
    columns = [column for column in layout.values() if options.places or not column.instead_of]
    known = {column.name for column in columns}
    for name in (name for name, heading in options.headings.items() if heading and name not in known):
        cause = (
            "it needs market.places" if name.endswith("_place") else "this kind of table has no such column"
        )
        raise InputError(f"{path}: {options.headings_key}.{name} is set, but {cause}")
    try:
        return read_table(path, columns, options, reshape)
    except HeaderError as error:
        raise explain_trips(error, layout, options) from None


def trips_in(path: Path, table: Table, layout: Layout, options: TripOptions, is_request: bool) -> TripFile:
    settle_time_columns(table, layout, options)
    present = {field: column.name for field, column in layout.items() if column.name in table.cells}
    trips = blank_trips(len(table), is_request)
    trips["row"] = np.arange(len(table))
    check_not_flows(table, layout, options)
    (trips["start"], trips["end"]), numbers, places = _read_ends(table, present, options.places)
    trips["places"] = numbers.T
    times = _read_times(table, present, options, trips, is_request)
    check_passed_over(table, layout, options, is_request, dated=not np.isnan(times.days).all())
    if "type" in present:
        trips["is_request"] = _read_type(table, present["type"])
    _read_details(table, present, trips)
    if "id" in present:
        ids = table.ids("id", within=2 * np.nan_to_num(times.days) + trips["is_request"])
        trips["id"] = list(map(from_text, ids)) if "type" in present else ids
    else:
        # Draws go by id, so these are the lines that the rows would have with no titles or blank lines.
        trips["id"] = list(map(str, range(2, len(table) + 2)))
    bad, doubtful = table.bad, table.bad_in(*(present[f] for f in (*FIELDS, *DATES) if f in present))
    good = trips[~bad] if bad.any() else trips
    days = times.possible_days(doubtful)
    file = TripFile(path, table, layout, good, times.zone, times.by_clock, days, places)
    _stop_at_bad_rows(file, options)
    return file


def _read_times(
    table: Table, present: Mapping[str, str], options: TripOptions, trips: Trips, of_requests: bool
) -> Times:
    longitudes = trips["start"][:, 1][~np.isnan(trips["start"][:, 1])]
    columns = {field: present[field] for field in (*FIELDS, *DATES) if field in present}
    longitude = float(np.median(longitudes)) if len(longitudes) else nan
    times = read_times(table, columns, options, longitude, of_requests)
    for field, seconds in zip(FIELDS, times.seconds, strict=True):
        trips[field] = seconds
    trips["day"] = times.days
    trips["overnight"] = times.overnight
    if columns:
        timed = any(field in columns for field in FIELDS)
        lacking = np.isnan(times.seconds).all(axis=0) if timed else np.isnan(times.days)
        cause = "the row needs a time" if timed else "a date is needed"
        table.complain(lacking & ~table.bad_in(*columns.values()), next(iter(columns.values())), cause)
    return times


def _stop_at_bad_rows(file: TripFile, options: TripOptions) -> None:
    table = file.table
    summary = [table.unknown_places] * bool(table.unknown_places)
    if table.unsettled or (len(table) and table.bad.all()):
        raise InputError(*summary, *table.faults(most=SCREENFUL - len(summary)))
    if not options.skip_bad_rows and (bad := file.bad_on(options.day)).any():
        advice = "; market.skip_bad_rows = true leaves them out" if options.headings_key else ""
        raise InputError(*summary, *table.faults(advice, bad, SCREENFUL - len(summary)))


def _read_type(table: Table, name: str) -> NDArray[np.bool_]:
    words = np.strings.lower(table.cells[name])
    is_request = (words == "r") | (words == "request")
    known = is_request | (words == "c") | (words == "crowdshipper")
    table.complain(~known, name, "must be R for a request or C for a crowdshipper")
    return is_request


def _read_details(table: Table, present: Mapping[str, str], trips: Trips) -> None:
    ranges = {"money": (0, LARGEST_AMOUNT), "pace": (1e-3, 1e3), "max_detour": (0, inf)}
    ranges |= {"hourly_rate": (0, LARGEST_AMOUNT), "max_parcels": (0, inf), "count": (0, LARGEST_AMOUNT)}
    for field in ranges:
        if field in present:
            trips[field] = table.numbers(present[field], *ranges[field])
    if "size" in present:
        trips["size"] = read_weights(table, present["size"])
        too_large = trips["is_request"] & (trips["size"] > LARGEST_AMOUNT)
        table.complain(too_large, present["size"], f"a load must be at most {LARGEST_AMOUNT:g}")
    if "max_parcels" in present:
        table.complain(
            np.floor(trips["max_parcels"]) < trips["max_parcels"], "max_parcels", "not a whole number"
        )
    if "max_extra_time" in present:
        trips["max_extra_time"] = read_durations(table, "max_extra_time")
    for field in Handling._fields:
        if field in present:
            trips[field] = read_handling_times(table, field)
    if "slowed_by_traffic" in present:
        stated = ~table.blank("slowed_by_traffic")
        trips["slowed_by_traffic"] = np.where(stated, table.flags("slowed_by_traffic"), nan)
    if "required" in present:
        trips["required"] = table.flags(present["required"])
    if "kind" in present:
        trips["kind"] = list(map(from_text, table.labels(present["kind"])))


def check_size(source: str, trips: Trips) -> None:
    if len(trips) > MOST_IN_A_DAY:
        side = "request" if trips["is_request"][0] else "crowdshipper"
        raise InputError(
            f"{source}: {len(trips):,} {side}s in one day, and the limit is {MOST_IN_A_DAY:,}; "
            f"market.{side}_sample takes a share of them"
        )


def _visits(trips: Trips, end: str, nodes: NDArray[np.int64] | None, services: list[float]) -> list[Visit]:
    at = [-1] * len(trips) if nodes is None else nodes[:, int(end == "end")].tolist()
    places = [Place(x, y, node) for (x, y), node in zip(trips[end].tolist(), at, strict=True)]
    return list(map(Visit, places, trips[f"{end}_opens"].tolist(), trips[f"{end}_closes"].tolist(), services))


def _known(trips: Trips, field: str, otherwise: float | None) -> list[Any]:
    return [otherwise if isnan(value) else value for value in trips[field].tolist()]


def as_requests(
    trips: Trips,
    services: tuple[float, float],
    nodes: NDArray[np.int64] | None = None,
    carriers_differ: bool = False,
) -> list[Request]:
    """`services` are the usual ones at a pickup and a delivery.

    `nodes` has a row for each trip: where its two ends lie on the roads or in the matrix. A row's own service
    needs a `Handling` only if `carriers_differ` in theirs.
    """
    columns = {
        "id": trips["id"],
        "pickup": _visits(trips, "start", nodes, _known(trips, "pickup_service", services[0])),
        "delivery": _visits(trips, "end", nodes, _known(trips, "delivery_service", services[1])),
        "load": trips["size"].tolist(),
        "price": trips["money"].tolist(),
        "release": _known(trips, "release", None),
        "required": trips["required"].tolist(),
    }
    own = [name for name in Handling._fields if carriers_differ or not name.endswith("_service")]
    if not all(np.isnan(trips[name]).all() for name in own):
        rows = zip(*(_known(trips, name, None) for name in own), strict=True)
        handlings = [Handling(**dict(zip(own, row, strict=True))) for row in rows]
        columns["handling"] = [None if handling == Handling() else handling for handling in handlings]
    return [Request(**dict(zip(columns, row, strict=True))) for row in zip(*columns.values(), strict=True)]


def as_crowdshippers(
    trips: Trips, nodes: NDArray[np.int64] | None = None, speed_by_hour: tuple[float, ...] | None = None
) -> list[Crowdshipper]:
    """`speed_by_hour` goes to those whom traffic slows."""
    columns = {
        "id": trips["id"],
        "origin": _visits(trips, "start", nodes, [0.0] * len(trips)),
        "destination": _visits(trips, "end", nodes, [0.0] * len(trips)),
        "capacity": trips["size"].tolist(),
        "rate": trips["money"].tolist(),
        "release": _known(trips, "release", None),
        "speed_by_hour": [
            speed_by_hour if slowed == 1 else None for slowed in trips["slowed_by_traffic"].tolist()
        ],
        **{trait: _known(trips, trait, usual) for trait, usual in TRAITS.items()},
    }
    return [
        Crowdshipper(**dict(zip(columns, row, strict=True))) for row in zip(*columns.values(), strict=True)
    ]


class Ends(NamedTuple):
    """Where the rows start and end: by coordinates, or by the ids of places."""

    points: Floats
    """Shape (2, rows, 2): the starts, then the ends."""
    numbers: NDArray[np.int64]
    """Shape (2, rows): the number of each one's place, or less than 0."""
    places: Places | None


def _read_ends(table: Table, present: Mapping[str, str], file: PlaceFile | None) -> Ends:
    """`present` gives the table's column for each field."""
    named = {k: present[f"{end}_place"] for k, end in enumerate(ENDS) if f"{end}_place" in present}
    columns = [
        (named[k], named[k]) if k in named else (present[f"{end}_lat"], present[f"{end}_lon"])
        for k, end in enumerate(ENDS)
    ]
    points, numbers, places = np.empty((2, len(table), 2)), np.full((2, len(table)), UNKNOWN), None
    if named and file and len(table):
        places, numbers[list(named)] = _find_places(table, list(named.values()), file)
        points = np.where(numbers[:, :, None] < 0, np.nan, file.points[numbers.clip(0)])
    for k in {0, 1} - named.keys():
        points[k] = read_points(table, *columns[k])
    for outlier in find_outliers(points):
        for rows, pair in zip(outlier.ends, columns, strict=True):
            table.complain(rows, pair[outlier.in_longitude], outlier.cause)
        points[outlier.ends] = np.nan
    _note_remote(table, points)
    return Ends(points, numbers, places)


def _find_places(table: Table, columns: list[str], file: PlaceFile) -> tuple[Places, NDArray[np.int64]]:
    seen: dict[str, int] = {}
    codes = np.array(
        [[seen.setdefault(cell, len(seen)) for cell in table.cells[c].tolist()] for c in columns]
    )
    names, source = list(seen), file.path.name
    places = file.keyed_for([name for name in names if name not in MISSING], table.heading(columns[0]))
    found = places.find(names)
    causes = {
        UNKNOWN: f"there is no such {places.column} in {source}",
        AMBIGUOUS: f"it could be several places in {source}",
        NOWHERE: f"{source} gives no location for it",
    }
    for column, numbers in zip(columns, found[codes], strict=True):
        table.complain(table.blank(column), column, "a place is needed")
        for code, cause in causes.items():
            table.complain(numbers == code, column, cause)
    table.notes.append(f"The places of {table.name} are matched to {places.column!r} in {source}.")
    uses = np.bincount(codes.ravel())
    if lost := [k for k in np.argsort(-uses, kind="stable") if found[k] < 0 and names[k] not in MISSING]:
        listed = [f"{names[k][:40]!r} ({counted(uses[k], 'time')})" for k in lost[:_MOST_NAMED]]
        rounded = any(re.fullmatch(r"\d[.,]\d+E\+\d+", names[k], re.IGNORECASE) for k in lost)
        table.unknown_places = (
            f"{table.name} names {counted(len(lost), 'place')} that {source} does not locate: "
            f"{', '.join(listed)}{' and others' * (len(lost) > _MOST_NAMED)}."
            + " A spreadsheet seems to have rounded long ids; use the file as it was published."
            * rounded
        )
        table.notes.append(table.unknown_places)
    return places, found[codes]


def _note_remote(table: Table, points: Floats) -> None:
    remote, areas = remote_ends(points)
    if len(rows := np.flatnonzero(remote.any(axis=0))):
        table.notes.append(
            f"Mind that {table.name} has {counted(len(rows), 'row')} with an end over {REMOTE_KM:g} km from "
            f"the rest. The first is {table.line(rows[0])}."
        )
    if areas > 1:
        table.notes.append(f"Mind that the points of {table.name} lie in {areas} separate areas.")
