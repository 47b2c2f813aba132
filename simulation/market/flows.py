"""Drawing people from a table of flows, without listing everybody whom it counts.

They stand in one random order, and a day takes the first so many. A larger share therefore keeps them all.
"""

from math import ceil

import numpy as np
from numpy.typing import NDArray

from crowdship.errors import InputError, counted
from crowdship.formats.trips.reader import MOST_IN_A_DAY, Trips
from crowdship.traffic import HOUR
from simulation.chance import Chance
from simulation.scenario.market import MarketSettings

_DRAWS_AT_ONCE = 50_000


def draw_from_flows(
    flows: Trips, side: str, market: MarketSettings, chance: Chance, notes: list[str]
) -> Trips:
    """`side` is one of SIDES. The order of the table's rows makes no difference."""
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
    offset = chance.uniform(side, "flows", "offset")
    people = ceil(total - offset)
    places = _shuffled(people, min(wanted, people), chance.stream(side, "flows", "order")) + offset
    more = chance.stream(side, "flows", "beyond").random(wanted - len(places)) * total
    trips = flows[order[reached.searchsorted(np.concatenate([places, more]), side="right")]]
    trips["id"] = list(map(str, range(wanted)))
    _spread_over_periods(trips, flows, chance.stream(side, "flows", "time").random(wanted))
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
