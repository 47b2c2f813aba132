"""When a leg ends, if speed changes with the hour.

`speed_by_hour` is 24 factors on speed, from midnight and repeating, or None for somebody whom traffic does
not slow. A leg that spans a change of speed is driven partly at each, so nobody who leaves later arrives
sooner (Ichoua, Gendreau and Potvin, 2003). `seconds` is always the leg's usual time at the person's pace.
Times may be floats or NumPy arrays, and may be infinite.
"""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import accumulate
from math import ceil, floor, isfinite
from typing import Any, NamedTuple

import numpy as np

HOURS = 24
HOUR = 3600.0
Speeds = Sequence[float] | None
Times = Any
"""A float or an array of floats."""

_CLOCK = tuple(HOUR * hour for hour in range(HOURS + 1))
# Fewer seconds than this are no reason to leave later.
_ROUNDING = 1e-7


def arrival(speed_by_hour: Speeds, leave: Times, seconds: Times) -> Times:
    """When somebody who leaves at `leave` arrives."""
    if speed_by_hour is None:
        return leave + seconds
    progress = _progress_by_hour(tuple(speed_by_hour))
    arrive = _convert(_convert(leave, _CLOCK, progress) + seconds, progress, _CLOCK)
    # Converting there and back rounds, which must not turn the clock back or make standing still take time.
    if isinstance(arrive, np.ndarray):
        return np.where((seconds == 0) | ((arrive < leave) == (seconds > 0)), leave, arrive)
    return leave if seconds == 0 or (arrive < leave) == (seconds > 0) else arrive


def departure(speed_by_hour: Speeds, arrive: Times, seconds: Times) -> Times:
    """When somebody must leave in order to arrive at `arrive`."""
    return arrival(speed_by_hour, arrive, -seconds)


def speed_changes(speed_by_hour: Sequence[float], after: float, before: float) -> Iterator[float]:
    """The full hours between two times at which speed changes."""
    for hour in range(floor(after / HOUR) + 1, ceil(before / HOUR)):
        if speed_by_hour[hour % HOURS] != speed_by_hour[(hour - 1) % HOURS]:
            yield hour * HOUR


class Drive(NamedTuple):
    """Legs that are driven one after another, with no waiting."""

    speed_by_hour: Sequence[float]
    legs: Sequence[float]
    """The usual seconds of each."""
    services: Sequence[float] = ()
    """The seconds spent between each leg and the next."""

    def moments(self, leave: float) -> list[float]:
        """When each leg begins and ends."""
        moments = []
        for seconds, service in zip(self.legs, [*self.services, 0.0], strict=True):
            arrive = arrival(self.speed_by_hour, leave, seconds)
            moments += [leave, arrive]
            leave = arrive + service
        return moments

    def end(self, leave: float) -> float:
        return self.moments(leave)[-1]

    def bends(self, first: float, last: float) -> list[float]:
        """The departures between two times for which a leg begins or ends just as speed changes.

        From each of them to the next, the end of the drive is linear in its departure.
        """
        spans = zip(self.moments(first), self.moments(last), strict=True)
        return [
            self._departure_for(moment, change)
            for moment, span in enumerate(spans)
            for change in speed_changes(self.speed_by_hour, *span)
        ]

    def _departure_for(self, moment: int, time: float) -> float:
        """The departure that puts one of `moments` at this time."""
        for passed in reversed(range(moment)):
            leg, is_service = divmod(passed, 2)
            if is_service:
                time -= self.services[leg]
            else:
                time = departure(self.speed_by_hour, time, self.legs[leg])
        return time


def least_lag(drive: Drive, other: Drive, first: float, last: float) -> tuple[float, float]:
    """The first departure between two times at which `drive` ends soonest after `other`, and by how much."""
    last = min(last, first + HOURS * HOUR)  # Traffic repeats.
    best, least = first, drive.end(first) - other.end(first)
    for leave in [*sorted(drive.bends(first, last) + other.bends(first, last)), last]:
        lag = drive.end(leave) - other.end(leave)
        if lag < least - _ROUNDING:
            best, least = leave, lag
    return best, least


@lru_cache(maxsize=256)
def _progress_by_hour(speed_by_hour: tuple[float, ...]) -> tuple[float, ...]:
    """The usual seconds covered by driving from midnight until each full hour, 0:00 and 24:00 included."""
    return tuple(accumulate((HOUR * factor for factor in speed_by_hour), initial=0.0))


def _convert(time: Times, source: Sequence[float], target: Sequence[float]) -> Times:
    """Read a time on the scale `source` off the scale `target`. Both repeat each day."""
    if isinstance(time, np.ndarray):
        finite = np.isfinite(time)
        days, rest = np.divmod(np.where(finite, time, 0.0), source[-1])
        return np.where(finite, days * target[-1] + np.interp(rest, source, target), time)
    if not isfinite(time):
        return time
    days, rest = divmod(time, source[-1])
    hour = bisect_right(source, rest, hi=HOURS) - 1
    slope = (target[hour + 1] - target[hour]) / (source[hour + 1] - source[hour])
    return days * target[-1] + (slope * (rest - source[hour]) + target[hour])
