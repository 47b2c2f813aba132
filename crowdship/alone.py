"""What carrying one parcel, and no other, comes to: for many pairs of request and crowdshipper at once."""

from collections.abc import Sequence
from math import inf
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from crowdship.check import KM_SLACK, LOAD_SLACK, PAY_SLACK, TIME_SLACK
from crowdship.columns import Rows
from crowdship.traffic import HOUR, arrival

Floats = NDArray[np.float64]


class Legs(NamedTuple):
    """The km, or the seconds at the usual pace, of each pair's legs."""

    out: Floats
    carry: Floats
    home: Floats
    direct: Floats
    """The crowdshipper's own trip. It is 0, like `home`, for somebody with no destination."""


class Alone(NamedTuple):
    pay: Floats
    """Infinite if the trip would miss a window or break a limit."""
    underpaid: NDArray[np.bool_]
    """Whether that is less than what they are known to expect."""


def carry_alone(
    requests: Rows,
    people: Rows,
    speeds: Sequence[tuple[float, ...]],
    km: Legs,
    seconds: Legs,
    not_before: Any = -inf,
    shift: Any = 0.0,
) -> Alone:
    """The rows are those of `crowdship.columns`, and all arrays broadcast against each other.

    Nobody sets off before `not_before`, and `shift` is added to each of a crowdshipper's own times.
    """
    pickup, delivery, pace = requests["pickup"], requests["delivery"], people["pace"]

    def drive(leave: Floats, usual: Floats) -> Floats:
        ends = leave + usual * pace
        for number, factors in enumerate(speeds):
            ends = np.where(people["speeds"] == number, arrival(factors, leave, usual * pace), ends)
        return ends

    with np.errstate(invalid="ignore"):  # A leg that cannot be travelled gives NaN, which fails each test.
        leave = np.maximum(people["origin"]["opens"] + shift, not_before)
        collected = np.maximum(drive(leave, seconds.out), pickup["opens"])
        delivered = np.maximum(drive(collected + pickup["service"], seconds.carry), delivery["opens"])
        end = drive(delivered + delivery["service"], seconds.home)
        detour = km.out + km.home - km.direct + km.carry
        can = (collected <= pickup["closes"] + TIME_SLACK) & (delivered <= delivery["closes"] + TIME_SLACK)
        can &= end <= people["destination"]["closes"] + shift + TIME_SLACK
        can &= (requests["load"] <= people["capacity"] + LOAD_SLACK) & (people["max_parcels"] >= 1)
        can &= np.isfinite(detour) & (detour <= people["max_detour"] + KM_SLACK)
        earned = people["fixed_cost"] + people["parcel_pay"] + people["rate"] * detour
        if requests["reward"].any():
            earned = earned + requests["reward"] * people["reward_share"]
        hours = np.zeros(())
        minds_time = people["hourly_rate"] + people["expects_hourly_rate"] > 0
        minds_time |= np.isfinite(people["max_extra_time"])
        if minds_time.any():
            latest = np.minimum(drive(delivered, -seconds.carry) - pickup["service"], pickup["closes"])
            left = np.minimum(
                np.maximum(leave, drive(latest, -seconds.out)), people["origin"]["closes"] + shift
            )
            extra = end - drive(left, seconds.direct)
            if speeds:
                pairs = np.nonzero(can & minds_time & (people["speeds"] >= 0))
                _miss_slow_hours(extra, pairs, requests, people, speeds, seconds, end, shift)
            hours = extra / HOUR
            can &= hours * HOUR <= people["max_extra_time"] + TIME_SLACK
            earned = earned + people["hourly_rate"] * hours
        pay, underpaid = np.maximum(people["minimum_pay"], earned), np.zeros(can.shape, bool)
        if people["expects"].any():
            expected = people["expects_fixed"] + people["expects_rate"] * detour
            underpaid = people["expects"] & (
                pay < expected + people["expects_hourly_rate"] * hours - PAY_SLACK
            )
    return Alone(np.where(can, pay, inf), underpaid)


def _miss_slow_hours(
    extra: Floats,
    pairs: tuple[NDArray[np.intp], ...],
    requests: Rows,
    people: Rows,
    speeds: Sequence[tuple[float, ...]],
    seconds: Legs,
    end: Floats,
    shift: Any,
) -> None:
    """Lower the `extra` seconds of these pairs, who could finish at `end`, to those of the best departure."""
    from crowdship.kernels import model
    from crowdship.kernels.alone import lower_extra_times
    from crowdship.kernels.traffic import CALL

    def of_pairs(values: Any) -> Any:
        return np.broadcast_to(values, extra.shape)[pairs]

    pace = of_pairs(people["pace"])
    routes = np.zeros((len(pace), 4), CALL)
    routes["came_from"] = range(-1, 3)
    origin, pickup, delivery, destination = routes.T
    for call, visit in ((pickup, requests["pickup"]), (delivery, requests["delivery"])):
        call["service"] = of_pairs(visit["service"])
        call["closes"] = of_pairs(visit["closes"]) + model.TIME_SLACK
    for call, visit in ((origin, people["origin"]), (destination, people["destination"])):
        call["closes"] = of_pairs(visit["closes"]) + of_pairs(shift) + model.TIME_SLACK
    for call, leg in ((pickup, seconds.out), (delivery, seconds.carry), (destination, seconds.home)):
        call["came_in"] = of_pairs(leg) * pace
    table, rows = model.pack_speeds(tuple(speeds)), 2 * of_pairs(people["speeds"]).astype(np.int64)
    least = extra[pairs]
    lower_extra_times(table, rows, routes, of_pairs(end), of_pairs(seconds.direct) * pace, least)
    extra[pairs] = least
