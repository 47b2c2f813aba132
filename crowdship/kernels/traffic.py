"""The compiled twin of `crowdship.model.traffic`: when a leg ends, if speed changes by the hour.

`speeds` is a table from `pack_speeds`, and `row` is the row of somebody's factors in it.
"""

from math import floor
from typing import Any

from crowdship.kernels.jit import helper, inlined, whole
from crowdship.kernels.model import QUICKEST, SLOWEST, STEADY, WHOLE_DAY, Index

# A time or leg beyond this many seconds stands for "never", which no traffic changes.
_NEVER = 1e15
# A moment this close before a full hour is rounding, and counts as within that hour.
NEAR = 1e-7


@helper
def drive(speeds: Any, row: Index, time: float, seconds: float) -> float:
    """When somebody who leaves at `time` has driven so many usual seconds."""
    if not abs(time) + seconds < _NEVER:
        return time + seconds
    if seconds > speeds[row, WHOLE_DAY]:
        days = floor(seconds / speeds[row, WHOLE_DAY])
        time, seconds = time + 86400.0 * days, seconds - speeds[row, WHOLE_DAY] * days
    hour = whole(floor(time * (1 / 3600)))
    while True:
        factor = speeds[row, hour % 24]
        hour += 1
        room = (3600.0 * hour - time) * factor
        if seconds <= room:
            return time + seconds / factor
        time, seconds = 3600.0 * hour, seconds - room


@inlined
def drive_back(speeds: Any, row: Index, time: float, seconds: float) -> float:
    """When they must leave to be there at `time`. It is the same drive, with the clock run backwards."""
    return -drive(speeds, row + 1, -time, seconds)


@helper
def driven(speeds: Any, row: Index, since: float, until: float) -> float:
    """The usual seconds that somebody drives between two times."""
    days = floor((until - since) / 86400.0)
    time = since + 86400.0 * days
    seconds = speeds[row, WHOLE_DAY] * days
    hour = whole(floor(time * (1 / 3600)))
    while time < until:
        end = min(3600.0 * (hour + 1), until)
        seconds += (end - time) * speeds[row, hour % 24]
        time = end
        hour += 1
    return seconds


@inlined
def speed_at(speeds: Any, row: Index, time: float) -> tuple[float, float, float]:
    """The factor at this time, when its hour began, and the seconds until it changes, up to a day."""
    hour = whole(floor((time + NEAR) * (1 / 3600)))
    began = 3600.0 * hour
    of_day = hour % 24
    return speeds[row, of_day], began, began + speeds[row, STEADY + of_day] - time


@inlined
def speed_range(speeds: Any, row: Index) -> tuple[float, float]:
    """The least and the greatest factor of the day, which are 1 for the row -1."""
    return (speeds[row, SLOWEST], speeds[row, QUICKEST]) if row >= 0 else (1.0, 1.0)
