"""What the report says about how a market came about."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta

import numpy as np

from crowdship.errors import counted, listing
from crowdship.formats.tables.header import simplify
from crowdship.formats.thesis import THESIS
from crowdship.formats.trips.days import on_date
from crowdship.formats.trips.reader import TripFile, Trips
from simulation.market.participants import LeftOut, Participants
from simulation.scenario.market import SIDES, MarketSettings

_ALWAYS_USED = {
    *("file", "required", "missed_penalty"),
    *(f"{side}_{key}" for side in SIDES for key in ("file", "flows", "sample")),
}
_FOR_PLACES = {"places", "place_columns", "places_crs"}
_FOR_READING = {"day_starts", "date_order", "time_unit", "encoding", "skip_bad_rows"}
_FOR_DRAWING = {"latitude", "longitude", "hot_spots"}


def describe_side(side: Participants) -> Iterator[str]:
    """How a user's own table was read, and what it lacked."""
    if not side.file:
        return
    table, name = side.file.table, side.file.path.name
    if side.file.layout is THESIS:
        if filled := [text for field, text in side.filled.items() if field != "release"]:
            yield f"Filled in for {name}: {', '.join(filled)}."
        return
    renamed = [column for column in table.cells if simplify(table.heading(column)) != simplify(column)]
    if renamed:
        yield f"Read from {name}: {', '.join(f'{table.heading(column)} as {column}' for column in renamed)}."
    if unused := [heading for heading in table.header.unused if heading not in table.unused_times]:
        yield f"Not used from {name}: {listing(unused, 8)}."
    numbered = "id" not in table.cells and not side.file.of_flows
    if filled := ["id (the row's number)"] * numbered + list(side.filled.values()):
        yield f"Filled in for {name}: {', '.join(filled)}."


def describe_file(file: TripFile, market: MarketSettings) -> Iterator[str]:
    yield from file.table.notes
    if market.date and not file.dated:
        yield f"Mind that {file.path.name} has no dates, so all its rows are taken, whatever market.date is."
    if file.zone and not market.time_zone:
        yield f"The clock is that of {file.path.name}, {file.zone}; market.time_zone sets the local one."


def describe_day_edges(side: Participants, whole: Trips, start: datetime) -> Iterator[str]:
    """Who is of this day although some of their times are not. `whole` is the table that the side is from."""
    verb = "placed" if side.is_requests else "announced"
    if early := int(np.count_nonzero(side.trips["release"] < start.timestamp())):
        yield (
            f"Known at the start of {start.date()}, having been {verb} earlier: {counted(early, side.name)}."
        )
    overnight = whole[whole["overnight"] & (whole["is_request"] == side.is_requests)]
    for day in (start.date() - timedelta(days=1), start.date()):
        if ids := on_date(overnight, day)["id"].tolist():
            yield (
                f"Counted for {day}, although ready or due early on the next day: "
                f"{counted(len(ids), side.name)} ({listing(ids, 5)})."
            )


def describe_idle_kinds(file: TripFile | None, market: MarketSettings) -> Iterator[str]:
    """Where every row names its kind, none is drawn, so a kind that no row names is set in vain."""
    if file and (file.trips["kind"][~file.trips["is_request"]] != "").all():
        named = {kind.casefold() for kind in file.kinds}
        if idle := [name for name in market.kinds if name.casefold() not in named]:
            yield f"Mind that no row of {file.path.name} is of these market.kinds: {listing(idle)}."


def describe_left_out(rows: Sequence[LeftOut], what: str, table: str) -> Iterator[str]:
    for file in dict.fromkeys(row.file for row in rows):
        own = [row for row in rows if row.file == file]
        yield (
            f"Left out of {file}: {counted(len(own), 'row')} {what}, listed in {table}.csv. "
            f"The first is line {own[0].line}: {own[0].cause}."
        )


def describe_map_edge(sides: Sequence[Participants], wanted: Sequence[int]) -> Iterator[str]:
    """`wanted` is the size of each side before those outside the map were left out."""
    for side, whole in zip(sides, wanted, strict=True):
        if lost := whole - len(side.trips):
            yield (
                f"The map's edge excluded {lost / whole:.0%} of the day's {side.name}s ({lost:,} of "
                f"{whole:,}), so the results understate {'demand' if side.is_requests else 'the crowd'}."
            )


def keys_used(sides: Sequence[Participants], zoned: bool) -> set[str]:
    used = {"kinds", "date", "time_zone", *(_FOR_PLACES if zoned else ())}
    for side in sides:
        used |= side.used
        if side.file:
            own = () if side.file.layout is THESIS else (f"{side.name}_columns", f"{side.name}_sheet")
            used |= {*_FOR_READING, *own, *(_FOR_PLACES if side.file.places else ())}
            used |= {f"{side.name}s"} if side.file.of_flows else set()
        else:
            used |= {*_FOR_DRAWING, f"{side.name}s", f"max_{side.name}_km"}
    return used


def describe_idle_keys(market: MarketSettings, used: set[str]) -> Iterator[str]:
    """Settings that were changed, but that this market's files leave nothing to act on."""
    fields = MarketSettings.model_fields
    changed = (key for key in fields if getattr(market, key) != fields[key].default)
    if idle := [f"market.{key}" for key in changed if key not in used | _ALWAYS_USED]:
        yield f"No effect on this market: {', '.join(idle)}."
