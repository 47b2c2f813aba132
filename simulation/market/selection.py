"""Who is in the market: the rows of one day, or as many blank ones as are to be drawn."""

from collections.abc import Mapping
from datetime import date, datetime
from zoneinfo import ZoneInfo

import numpy as np

from crowdship.errors import InputError, counted
from crowdship.formats.places.coordinates import FAR_KM, apart_km, centre, look_swapped
from crowdship.formats.times.rows import FIELDS
from crowdship.formats.times.time_zones import midnight
from crowdship.formats.trips.days import count_from, day_start, describe_dates, on_date, only_date
from crowdship.formats.trips.reader import TripFile, blank_trips, check_size
from simulation.chance import Chance
from simulation.market.flows import draw_from_flows
from simulation.market.notes import describe_day_edges
from simulation.market.participants import Participants
from simulation.scenario.market import EACH, SIDES, MarketSettings
from simulation.scenario.sources import shared_dates


def choose_day(market: MarketSettings, files: Mapping[str, TripFile], replication: int) -> datetime | None:
    """The moment of second 0, or None for a day with no date."""
    dated = [file for file in files.values() if file.dated]
    if market.date == EACH:
        dates = shared_dates(files)
        day = dates[(replication - 1) % len(dates)]
    elif market.date:
        if files and not (dated or market.time_zone):
            return None
        day = date.fromisoformat(market.date)
        if lacking := [describe_dates(file) for file in dated if not len(on_date(file.trips, day))]:
            raise InputError(
                *(f"{text}, and no row on market.date, {day}" for text in dict.fromkeys(lacking))
            )
    elif dated:
        day = only_date(dated)
    else:
        return None
    return day_start(dated[0], day) if dated else midnight(day, ZoneInfo(market.time_zone or "UTC"))


def select(
    name: str,
    market: MarketSettings,
    file: TripFile | None,
    start: datetime | None,
    chance: Chance,
    notes: list[str],
) -> Participants:
    """One of SIDES with its times in seconds. What was left out goes into `notes`."""
    is_request = name == SIDES[0]
    if file is None:
        trips = blank_trips(getattr(market, f"{name}s"), is_request)
        trips["row"] = np.arange(len(trips))
        trips["id"] = list(map(str, range(len(trips))))
    else:
        trips = on_date(file.trips, start.date()) if start and market.date and file.dated else file.trips
        trips = trips[trips["is_request"] == is_request]
        whole = int(np.count_nonzero(file.trips["is_request"] == is_request))
        if start and len(trips) < whole:
            noun = "flow" if file.of_flows else name
            notes.append(f"{len(trips):,} of the {counted(whole, noun)} in the file are on {start.date()}.")
    side = Participants(name, trips, file, chance, start)
    if file and file.of_flows:
        side.trips = draw_from_flows(trips, name, market, chance, notes)
    elif (share := getattr(market, f"{name}_sample")) < 1:
        side.trips = trips[side.uniform("sample") < share]
        notes.append(f"A sample of {len(side.trips):,} of {counted(len(trips), name)} was taken.")
    if file:
        check_size(file.table.source, side.trips)
    if file and start and file.dated:
        notes += describe_day_edges(side, file.trips, start)
        side.trips = count_from(side.trips, start)
    elif file and file.by_clock:
        for field in FIELDS:
            side.trips[field] = side.elapsed(side.trips[field])
        for end in ("start", "end"):  # a window may have opened in the hour that the clocks skipped
            late = side.trips[f"{end}_opens"] > side.trips[f"{end}_closes"]
            side.trips[f"{end}_opens"][late] = side.trips[f"{end}_closes"][late]
    return side


def check_one_city(requests: Participants, crowdshippers: Participants) -> list[str]:
    """Refuse sides that would meet if one had latitude and longitude exchanged; note any that lie apart."""
    if not (len(requests.trips) and len(crowdshippers.trips)):
        return []
    here, there = (centre(side.trips["start"]) for side in (requests, crowdshippers))
    km = apart_km(here, there)[0]
    first, second = (
        f"the {side.name}s {f'in {side.file.path}' if side.file else 'drawn'} lie around {x:.2f}, {y:.2f}"
        for side, (x, y) in ((requests, here), (crowdshippers, there))
    )
    if look_swapped(here, there)[0]:
        raise InputError(f"{first}, but {second}: latitude and longitude look swapped in one of the two")
    return [f"Mind that {first}, but {second}, {km:,.0f} km away."] if km > FAR_KM else []
