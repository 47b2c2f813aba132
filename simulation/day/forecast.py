"""Who may yet announce a trip, judged from past days or from the day so far. Never from its future."""

from bisect import bisect_right
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from crowdship.problem import Crowdshipper

Floats = NDArray[np.float64]

SAMPLE = 256
RECENT = 3 * 3600.0  # the arrival rate is that of this last stretch
FARTHEST = 2 * 3600.0  # and is not trusted further ahead than this
_GOLDEN = (5**0.5 - 1) / 2

TRIP = np.dtype(
    [("ends", float, (2, 2)), ("open_ended", bool)]
    + [(name, float) for name in "release opens closes capacity rate fixed minimum max_detour pace".split()]  # noqa: SIM905
)


class Sample(NamedTuple):
    """Possible arrivals, for each of some requests."""

    trips: NDArray[np.void]
    shift: Floats
    """For each request and trip, the seconds to add to the trip's times."""
    weight: Floats
    """For each request, how many real arrivals each trip stands for."""


def as_trips(people: Sequence[Crowdshipper]) -> NDArray[np.void]:
    rows = [
        (
            (c.origin.place[:2], c.destination.place[:2]),
            c.open_ended,
            c.release or 0.0,
            c.origin.opens,
            c.destination.closes,
            c.capacity,
            c.rate,
            c.fixed_cost + c.parcel_pay,
            c.minimum_pay,
            c.max_detour,
            c.pace,
        )
        for c in people
    ]
    return np.array(rows, dtype=TRIP)


class Forecast:
    def __init__(self, past_days: Sequence[Sequence[Crowdshipper]]) -> None:
        self._days = len(past_days)
        self._past = np.sort(as_trips([person for day in past_days for person in day]), order="release")
        self._seen: list[Crowdshipper] = []

    def note(self, person: Crowdshipper) -> None:
        self._seen.append(person)

    def sample(self, now: float, until: Floats) -> Sample:
        """Those who may come between now and each of the times `until`."""
        return self._from_past_days(now, until) if self._days else self._from_today(now, until)

    def _from_past_days(self, now: float, until: Floats) -> Sample:
        trips = self._past[(self._past["release"] > now) & (self._past["release"] <= until.max())]
        step = max(1, -(-len(trips) // (4 * SAMPLE)))
        return Sample(trips[::step], np.zeros((len(until), 1)), np.full(len(until), step / self._days))

    def _from_today(self, now: float, until: Floats) -> Sample:
        """Trips like the latest ones go on coming at the recent rate, spread evenly over the time left."""
        trips = np.resize(as_trips(self._seen[-SAMPLE:]), SAMPLE if self._seen else 0)
        recent = len(self._seen) - bisect_right(self._seen, now - RECENT, key=lambda c: c.release or 0.0)
        left = np.clip(until - now, 0.0, FARTHEST)
        arrivals = now + np.outer(left, np.arange(1, len(trips) + 1) * _GOLDEN % 1)
        return Sample(trips, arrivals - trips["release"], recent / RECENT * left / SAMPLE)
