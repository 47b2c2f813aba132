"""The compiled twin of `crowdship.traffic`: when a leg ends, and when to leave, if speed changes by the hour.

`speeds` is a table from `pack_speeds`, and `row` is the row of somebody's factors in it.
"""

from math import floor, inf
from typing import Any

from crowdship.kernels.jit import helper, inlined, whole
from crowdship.kernels.model import TIME_SLACK, Index, Model, Records, floats, record

# A time or leg beyond this many seconds stands for "never", which no traffic changes.
_NEVER = 1e15
# A moment this close before a full hour is rounding, and counts as within that hour.
_NEAR = 1e-7

# A stop of a route that is laid out for `least_extra_later`. `closes` includes `TIME_SLACK`.
CALL = record(came_from="i8", **floats("came_in service closes"))


@helper
def drive(speeds: Any, row: Index, time: float, seconds: float) -> float:
    """When somebody who leaves at `time` has driven so many usual seconds."""
    if not abs(time) + seconds < _NEVER:
        return time + seconds
    if seconds > speeds[row, 24]:
        days = floor(seconds / speeds[row, 24])
        time, seconds = time + 86400.0 * days, seconds - speeds[row, 24] * days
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


@inlined
def arrival(model: Model, person: Any, leave: float, seconds: float) -> float:
    """When a record of `model.crowdshippers` ends a leg that takes `seconds` at their `pace`."""
    if person.speeds < 0:
        return leave + seconds
    return drive(model.speeds, person.speeds, leave, seconds * person.top_speed)


@inlined
def departure(model: Model, person: Any, arrive: float, seconds: float) -> float:
    """When they must begin that leg."""
    if person.speeds < 0:
        return arrive - seconds
    return drive_back(model.speeds, person.speeds, arrive, seconds * person.top_speed)


@helper
def _speed_at(speeds: Any, row: Index, time: float) -> tuple[float, float, float]:
    """The factor at this time, when its hour began, and the seconds until it changes, up to a day."""
    hour = whole(floor((time + _NEAR) * (1 / 3600)))
    began = 3600.0 * hour
    of_day = hour % 24
    factor = speeds[row, of_day]
    for _ in range(24):
        hour += 1
        of_day = 0 if of_day == 23 else of_day + 1
        if speeds[row, of_day] != factor:
            break
    return factor, began, 3600.0 * hour - time


@inlined
def changes_within(speeds: Any, row: Index, time: float, seconds: float) -> bool:
    """Whether speed changes in so many seconds from this time."""
    return _speed_at(speeds, row, time)[2] < seconds


@helper
def least_extra_later(
    speeds: Any,
    row: Index,
    links: Records,
    visits: Records,
    origin: Index,
    destination: Index,
    end: float,
    direct: float,
    usual: float,
) -> float:
    """The least extra time over the departures that reach the destination at `end` or later, without a wait.

    It is infinite if they all miss a window. The route runs back from node `destination` to node `origin`
    by the `came_from` of `links`. A leg takes `came_in` times `usual` usual seconds, and the own trip takes
    `direct` times that. `visits` has each node's `service` and `closes`.

    Extra time is linear in the end of the route until some moment of either trip meets a change of speed.
    So the end is moved from each such change to the next, for at most a day, after which traffic repeats.
    """
    least = inf
    last_end = end + 86400.0
    while True:
        # The end moves by `scale` seconds for each second by which `time` does.
        time = end
        scale = 1.0
        factor, hour_began, to_change = _speed_at(speeds, row, time)
        to_close = last_end - end
        node = whole(destination)
        while True:
            to_close = min(to_close, (visits[node].closes - TIME_SLACK - time) * scale)
            if node == origin:
                break
            # Within one hour, only the latest moment matters, since it is the first to meet the next.
            if time < hour_began:
                factor, hour_began, steady = _speed_at(speeds, row, time)
                to_change = min(to_change, steady * scale)
            seconds = links[node].came_in * usual
            if seconds <= (time - hour_began) * factor:
                time -= seconds / factor
            else:
                time = drive_back(speeds, row, time, seconds)
                scale /= factor
                factor, hour_began, steady = _speed_at(speeds, row, time)
                scale *= factor
                to_change = min(to_change, steady * scale)
            node = whole(links[node].came_from)
            time -= visits[node].service
        if to_close < -TIME_SLACK:
            return least

        own_end = drive(speeds, row, time, direct * usual)
        at_own_end, _, steady = _speed_at(speeds, row, own_end)
        own_rate = factor / (at_own_end * scale)
        step = min(max(min(to_change, steady / own_rate), _NEAR), max(to_close, 0.0))
        least = min(least, end - own_end + step * min(0.0, 1.0 - own_rate))
        if step >= to_close or not end + step > end:
            return least
        end += step
