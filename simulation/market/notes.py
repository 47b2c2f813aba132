"""What the report says about how a market came about."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from crowdship.formats.header import listing, simplify
from crowdship.formats.thesis import THESIS
from crowdship.formats.times import FIELDS
from crowdship.formats.trips import TripFile
from simulation.market.side import LeftOut, Side, counted
from simulation.scenario.market import MarketSettings

_ALWAYS_USED = {"file", "request_file", "crowdshipper_file", "request_sample", "crowdshipper_sample"}
_ALWAYS_USED |= {"request_notice", "crowdshipper_notice"}
_FOR_READING = {"date", "day_starts", "time_zone", "date_order", "encoding", "skip_bad_rows"}
_FOR_TABLES = {
    "request": {"price", "load", "deliver_within", "pickup_window", "request_profile"},
    "crowdshipper": {"rate", "capacity", "departure_window", "spare_time", "crowdshipper_profile"},
}
_FOR_DRAWING = {"latitude", "longitude", "hot_spots"}
_MINUTES_IN_A_DAY = 1440


def describe_side(side: Side) -> Iterator[str]:
    """How a user's own table was read, and what it lacked."""
    if not side.file:
        return
    table, name = side.file.table, side.file.path.name
    if side.file.layout is THESIS:
        if filled := [text for text in side.filled if not text.startswith("release")]:
            yield f"Filled in for {name}: {', '.join(filled)}."
        return
    renamed = [column for column in table.cells if simplify(table.heading(column)) != simplify(column)]
    if renamed:
        yield f"Read from {name}: {', '.join(f'{table.heading(column)} as {column}' for column in renamed)}."
    if unused := table.header.unused:
        yield f"Not used from {name}: {listing(unused, 8)}."
    if filled := ["id (the line number)"] * ("id" not in table.cells) + side.filled:
        yield f"Filled in for {name}: {', '.join(filled)}."
    times = np.array([side.file.trips[field] for field in FIELDS])
    if not side.file.by_clock and 0 < np.nanmax(times, initial=0) <= _MINUTES_IN_A_DAY:
        yield f"The times in {name} are read as seconds, and all lie in the first 24 minutes of the day."


def describe_file(file: TripFile, stated_zone: bool) -> Iterator[str]:
    yield from file.table.notes
    if file.zone and not stated_zone:
        yield f"The clock is that of {file.path.name}, {file.zone}; market.time_zone sets the local one."


def describe_left_out(rows: Sequence[LeftOut], what: str, table: str) -> Iterator[str]:
    for file in dict.fromkeys(row.file for row in rows):
        own = [row for row in rows if row.file == file]
        yield (
            f"Left out of {file}: {counted(len(own), 'row')} {what}, listed in {table}.csv. "
            f"The first is line {own[0].line}: {own[0].cause}."
        )


def describe_idle_keys(market: MarketSettings, files: Mapping[str, TripFile]) -> Iterator[str]:
    """Settings that were changed, but that this market's files leave nothing to act on."""
    used = set(_ALWAYS_USED)
    if files or not market.file:
        used |= {"kinds", "date", "time_zone"}
        used |= _FOR_READING if files else set()
    if not market.file:
        used |= {"period", *_FOR_TABLES["request"], *_FOR_TABLES["crowdshipper"]}
        for side in _FOR_TABLES:
            if side in files:
                used |= {f"{side}_columns", f"{side}_sheet"}
            else:
                used |= {f"{side}s", f"max_{side}_km", *_FOR_DRAWING}
    fields = MarketSettings.model_fields
    if idle := [
        f"market.{key}" for key in fields if key not in used and getattr(market, key) != fields[key].default
    ]:
        yield f"No effect on this market: {', '.join(idle)}."
