"""Who is in the market: the rows of one day, people drawn from flows, or blank rows to be drawn."""

from collections.abc import Mapping
from datetime import date, datetime
from math import ceil
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from crowdship.errors import InputError, counted
from crowdship.formats.places.coordinates import FAR_KM, apart_km, centre, look_swapped
from crowdship.formats.times.rows import FIELDS
from crowdship.formats.times.time_zones import midnight
from crowdship.formats.trips.days import count_from, day_start, describe_dates, on_date, only_date
from crowdship.formats.trips.reader import MOST_IN_A_DAY, TripFile, Trips, blank_trips, check_size
from crowdship.model.traffic import HOUR
from simulation.market.notes import describe_day_edges
from simulation.market.participants import Participants
from simulation.market.random_streams import RandomStreams
from simulation.scenario.market import EACH, SIDES, MarketSettings
from simulation.scenario.sources import shared_dates

_DRAWS_AT_ONCE = 50_000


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
    streams: RandomStreams,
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
    side = Participants(name, trips, file, streams, start)
    if file and file.of_flows:
        side.trips = _draw_from_flows(trips, name, market, streams, notes)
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


def _draw_from_flows(
    flows: Trips, side: str, market: MarketSettings, streams: RandomStreams, notes: list[str]
) -> Trips:
    """Draw one of SIDES, without listing everybody whom the table counts.

    They stand in one random order, whatever the order of the table's rows, and a day takes the first so many.
    A larger share therefore keeps them all.
    """
    keys = (flows["kind"].astype(str), flows["start_opens"], *flows["end"].T, *flows["start"].T)
    order = np.lexsort((flows["count"], *keys))
    reached = np.cumsum(flows["count"][order])
    total, file = reached[-1], getattr(market, f"{side}_flows")
    wanted = market.number_from_flows(side)
    wanted = round(total * getattr(market, f"{side}_sample")) if wanted is None else wanted
    if wanted > MOST_IN_A_DAY:
        raise InputError(
            f"{file}: {wanted:,} {side}s in one day, and the limit is {MOST_IN_A_DAY:,}; "
            f"market.{side}_sample takes a share of them, and market.{side}s a number"
        )
    # People stand one apart along the running total, so a count of 2.5 is two or three of them.
    offset = streams.uniform(side, "flows", "offset")
    people = ceil(total - offset)
    places = _shuffled(people, min(wanted, people), streams.stream(side, "flows", "order")) + offset
    more = streams.stream(side, "flows", "beyond").random(wanted - len(places)) * total
    trips = flows[order[reached.searchsorted(np.concatenate([places, more]), side="right")]]
    trips["id"] = list(map(str, range(wanted)))
    _spread_over_periods(trips, flows, streams.stream(side, "flows", "time").random(wanted))
    beyond = ", so some of its trips stand for several" * (wanted > ceil(total))
    notes.append(f"The day has {counted(wanted, side)}, drawn from flows of {total:,.10g} trips{beyond}.")
    return trips


def _shuffled(size: int, count: int, rng: np.random.Generator) -> NDArray[np.int64]:
    """The first `count` of the numbers below `size`, in a random order that does not depend on `count`."""
    chosen: dict[int, None] = {}
    while len(chosen) < count:
        chosen.update(dict.fromkeys(rng.integers(size, size=min(_DRAWS_AT_ONCE, 2 * size)).tolist()))
    return np.fromiter(chosen, np.int64, count)


def _spread_over_periods(trips: Trips, flows: Trips, uniform: NDArray[np.float64]) -> None:
    """A row's time is a slot, or begins a period of an hour, or less if the table's times are closer."""
    begins = np.unique(flows["start_opens"][np.isfinite(flows["start_opens"])])
    lengths = np.nan_to_num(
        trips["start_closes"] - trips["start_opens"], nan=np.diff(begins).min(initial=HOUR)
    )
    trips["start_opens"] += np.floor(uniform * lengths)
    trips["start_closes"] = np.nan
