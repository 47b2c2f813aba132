"""One side of a market while it is being put together."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from crowdship.formats.tables.table import Floats
from crowdship.formats.times.time_zones import to_utc
from crowdship.formats.trips.columns import CROWDSHIPPERS, REQUESTS
from crowdship.formats.trips.reader import TripFile, Trips
from simulation.market.random_streams import RandomStreams

_MOST_DECIMALS = 6


class LeftOut(NamedTuple):
    file: str
    line: int
    id: str
    cause: str


@dataclass
class Participants:
    """The requests or the crowdshippers. What is still NaN in `trips` has yet to be drawn or derived."""

    name: str
    trips: Trips
    file: TripFile | None
    streams: RandomStreams
    midnight: datetime | None = None
    """The moment of second 0, if the day has a date."""
    filled: dict[str, str] = field(default_factory=dict)
    """For each field that was not known, in words for the report, what took its place."""
    used: set[str] = field(default_factory=set)
    """The keys of `[market]` that had a part in that."""

    @property
    def is_requests(self) -> bool:
        return self.name == "request"

    def uniform(self, *purpose: object) -> Floats:
        """A number in [0, 1) for each member, whoever else is in the market and in whatever order."""
        if self.file:
            return np.array([self.streams.uniform(self.name, *purpose, name) for name in self.trips["id"]])
        rows = self.trips["row"]
        return self.streams.stream(self.name, *purpose).random(rows.max(initial=0) + 1)[rows]

    def choose(self, purpose: str, weights: ArrayLike) -> NDArray[np.int64]:
        """An index into `weights` for each member."""
        total = np.cumsum(weights)
        return np.searchsorted(total, self.uniform(purpose) * total[-1], side="right")

    def fill(self, name: str, values: ArrayLike, how: str, *keys: str) -> None:
        """Put `values`, which come from the settings `keys`, where a field is not known."""
        missing = np.isnan(self.trips[name]) & ~np.isnan(values)
        self.trips[name] = np.where(missing, values, self.trips[name])
        if missing.any():
            self.used.update(keys)
        if self.file and missing.any():
            some = "" if missing.all() else f" in {missing.sum():,} of {len(missing):,} rows"
            columns = {**(REQUESTS if self.is_requests else CROWDSHIPPERS), **self.file.layout}
            self.filled[name] = f"{columns[name].name}{some} ({how})"

    def elapsed(self, clock: Floats) -> Floats:
        """Seconds since midnight for clock times, which differ on the day of a clock change."""
        if not (self.midnight and self.midnight.tzinfo):
            return clock
        local = (self.midnight.replace(tzinfo=None) - datetime(1970, 1, 1)).total_seconds() + clock
        return np.round(to_utc(local, self.midnight.tzinfo) - self.midnight.timestamp(), 6)


def between(uniform: Floats, bounds: Sequence[float], decimals: int) -> Floats:
    """Even draws from the least to the most, with so many decimals, or as many as the bounds have."""
    low, high = bounds
    written = (-int(Decimal(repr(float(bound))).normalize().as_tuple().exponent) for bound in bounds)
    decimals = min(max(decimals, *written), _MOST_DECIMALS)
    steps = np.floor(uniform * (round((high - low) * 10**decimals) + 1))
    return np.round(low + steps / 10**decimals, decimals).clip(low, high)
