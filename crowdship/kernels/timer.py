"""The route timer: when a route reaches each place, when it must leave, and what it then comes to.

A route is an array of `CALL`s: the origin, each stop, and the destination. The calls carry their own legs, so
the timer knows nothing of travel. Its plain twin, `crowdship.model.plan`, is kept apart for the checker.
"""

from math import inf
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from crowdship.kernels import model
from crowdship.kernels.jit import helper, inlined, pasted
from crowdship.kernels.model import Index, Records, expectation, first_stated, goes_on, minds_time, speeds_row
from crowdship.kernels.traffic import NEAR, drive, drive_back, speed_at
from crowdship.model.check import KM_SLACK, PAY_SLACK, TIME_SLACK
from crowdship.model.columns import flags, floats, record
from crowdship.model.pay import route_pay
from crowdship.model.plan import LEAST_DELAY

# Given:
#   x, y, node, opens, closes   the visit. The origin's window is that of the departure.
#   parcel_time, stop_time   the service of the parcel itself, and what beginning a call here adds
#   stopped                  marks an origin at which a call has begun
#   max_time_aboard          the parcel's limit, at its delivery
#   held_until, due          in a day, the window that an earlier plan has narrowed to keep that limit
#   anywhere                 marks the destination of an open-ended trip, which is reached at once
#   stop                     twice the request's row, plus 1 for a delivery; or NO_STOP
#   reward                   the pay that comes with the parcel itself, at its delivery
#   set_off                  the leg that leads here does not begin before this
#   km, seconds              that leg, at the usual pace
#   home_km, home_seconds    the way from here straight to the destination
# Worked out:
#   service                  the parcel's time, with the stop time if a call begins here
#   pickup                   for a delivery with a limit, the place of its pickup among the calls, or 0
#   arrive, start            the arrival here, and the start of service
#   latest                   the latest start of the leg that leads here
CALL = record(
    x="f8",
    y="f8",
    node="i8",
    **floats("opens closes service"),
    **floats("set_off km seconds home_km home_seconds reward arrive start latest"),
    **floats("parcel_time stop_time max_time_aboard held_until due"),
    stop="i4",
    pickup="i4",
    **flags("anywhere stopped"),
)
NO_STOP = -1
_DAY = 86400.0


class Driver(NamedTuple):
    """How fast somebody gets on."""

    pace: float
    """Multiplies the usual seconds of every leg."""
    speeds: NDArray[np.float64]
    """A table from `pack_speeds`."""
    row: int
    """Their row in it, or -1 if traffic does not slow them."""


class Timing(NamedTuple):
    end: float
    """The arrival at the destination."""
    km: float
    late: float
    """The most by which a window or the deadline is missed, or 0."""
    waits: bool
    """Whether they are early for any window."""


class Departure(NamedTuple):
    leave: float
    extra: float
    """The extra seconds of the route, if they leave then."""


class Verdict(NamedTuple):
    pay: float
    """Infinite if the route misses a window, or breaks a limit of detour or extra time."""
    underpaid: bool
    """Whether that is less than they are known to expect."""


@pasted
def driver_of(person: Any, speeds: NDArray[np.float64]) -> Driver:
    """`person` is a row of the columns."""
    return Driver(person.pace, speeds, speeds_row(person))


@inlined
def arrival(driver: Driver, leave: float, seconds: float) -> float:
    """When a leg of so many usual seconds ends."""
    if driver.row < 0:
        return leave + seconds * driver.pace
    return drive(driver.speeds, driver.row, leave, seconds * driver.pace)


@inlined
def departure(driver: Driver, arrive: float, seconds: float) -> float:
    """When it must begin."""
    if driver.row < 0:
        return arrive - seconds * driver.pace
    return drive_back(driver.speeds, driver.row, arrive, seconds * driver.pace)


@inlined
def put_place(target: Any, place: Any) -> None:
    target.x = place.x
    target.y = place.y
    target.node = place.node


@inlined
def put_visit(call: Any, visit: Any, stop: Index) -> None:
    """Make a call of a row's visit, for which they set off as soon as they can."""
    put_place(call, visit)
    call.opens = visit.opens
    call.closes = visit.closes
    call.service = call.parcel_time = visit.service if stop != NO_STOP else 0.0
    call.stop_time = 0.0
    call.max_time_aboard = call.due = inf
    call.held_until = -inf
    call.pickup = 0
    call.stop = stop
    call.set_off = -inf
    call.reward = 0.0
    call.anywhere = call.stopped = False


@inlined
def put_origin(call: Any, person: Any) -> None:
    put_visit(call, person.origin, NO_STOP)
    call.stopped = person.stopped


@inlined
def put_stop(call: Any, request: Any, person: Any, stop: Index) -> None:
    """Make a call of one end of a request, as this person would serve it. Both are rows of the columns."""
    put_visit(call, request.delivery if stop & 1 else request.pickup, stop)
    if not (request.handling or person.handling):
        return
    if stop & 1:
        call.parcel_time = first_stated(request.delivery_service, person.delivery_service, call.service)
        call.stop_time = first_stated(request.delivery_stop_time, person.delivery_stop_time, 0.0)
        call.max_time_aboard = first_stated(request.max_time_aboard, person.max_time_aboard, inf)
    else:
        call.parcel_time = first_stated(request.pickup_service, person.pickup_service, call.service)
        call.stop_time = first_stated(request.pickup_stop_time, person.pickup_stop_time, 0.0)


@inlined
def put_destination(call: Any, person: Any) -> None:
    put_visit(call, person.destination, NO_STOP)
    call.opens = -inf
    call.anywhere = person.open_ended


@inlined
def count_services(calls: Records) -> None:
    """Work out each stop's service, once the legs are known."""
    for i in range(1, len(calls) - 1):
        call = calls[i]
        is_within_call = goes_on(i > 1 or calls[0].stopped, call.km, call.seconds)
        call.service = call.parcel_time + (0.0 if is_within_call else call.stop_time)


@inlined
def is_delivery(call: Any) -> bool:
    return call.stop != NO_STOP and call.stop & 1 == 1


@inlined
def parcels_of(calls: Records) -> tuple[int, float]:
    """The number of deliveries, and the sum of their rewards."""
    parcels = 0
    rewards = 0.0
    for i in range(len(calls)):
        if is_delivery(calls[i]):
            parcels += 1
            rewards += calls[i].reward
    return parcels, rewards


@inlined
def time_route(calls: Records, driver: Driver, leave: float) -> Timing:
    """Note when each call is reached and served, late or not, by somebody who is free from `leave` on."""
    now = leave
    km = 0.0
    late = 0.0
    waits = False
    for i in range(1, len(calls)):
        call = calls[i]
        call.arrive = arrival(driver, max(now, call.set_off), call.seconds)
        call.start = max(call.arrive, call.opens)
        waits |= call.start > call.arrive
        if call.start > call.closes:
            late = max(late, call.start - call.closes)
        km += call.km
        now = call.start + call.service
    return Timing(now, km, late, waits)


@inlined
def find_rides(calls: Records) -> int:
    """Note the `pickup` of each delivery with a limit on board. Returns how many have one among the calls."""
    rides = 0
    for i in range(1, len(calls) - 1):
        call = calls[i]
        call.pickup = 0
        if call.max_time_aboard < inf and is_delivery(call):
            place = i - 1
            while place and calls[place].stop != call.stop - 1:
                place -= 1
            call.pickup = place
            rides += place > 0
    return rides


@helper
def narrow_to_rides(calls: Records, driver: Driver) -> None:
    """Narrow the windows of parcels with a limit on board, so that any schedule within them keeps to it.

    Each pickup is put off by as little as will do. That helps only while its parcel would wait on board.
    """
    rides = find_rides(calls)
    if not rides:
        return
    stops = calls[1:-1]
    for delivery in stops:
        if delivery.pickup:
            pickup = calls[delivery.pickup]
            pickup.opens = max(pickup.opens, delivery.opens - delivery.max_time_aboard)
    for passes_left in range(rides, -1, -1):
        time_route(calls, driver, calls[0].opens)
        if not (passes_left and _put_off_pickups(calls)):
            break
    for delivery in stops:
        if delivery.pickup and calls[delivery.pickup].start < inf:
            pickup = calls[delivery.pickup]
            pickup.opens = pickup.start
            delivery.closes = min(delivery.closes, pickup.start + delivery.max_time_aboard)


@helper
def _put_off_pickups(calls: Records) -> bool:
    """Among timed calls, those whose parcels would be on board too long. Returns whether there are any."""
    is_changed = False
    for i in range(1, len(calls) - 1):
        delivery = calls[i]
        if not delivery.pickup:
            continue
        pickup = calls[delivery.pickup]
        too_long = delivery.start - pickup.start - delivery.max_time_aboard
        if too_long > LEAST_DELAY:
            waited = 0.0
            for later in range(delivery.pickup + 1, i + 1):
                waited += calls[later].start - calls[later].arrive
            if waited > LEAST_DELAY:
                pickup.opens = pickup.start + min(too_long, waited)
                is_changed = True
    return is_changed


@inlined
def latest_departure(calls: Records, driver: Driver, end: float) -> float:
    """Note the latest start of each leg that misses no window and finishes by `end`. Returns the first."""
    leave = end
    for i in range(len(calls) - 1, 0, -1):
        call = calls[i]
        leave = departure(driver, min(call.closes, leave - call.service), call.seconds)
        call.latest = leave
    return leave


@helper
def best_departure(calls: Records, driver: Driver, end: float, waits: bool) -> Departure:
    """The first departure in the origin's window that takes the least extra time and misses no window.

    `end` and `waits` are those of the earliest departure. Leaving later pays while it shortens a wait, and
    after that only if it misses slow traffic.
    """
    origin = calls[0]
    may_leave_later = origin.closes > origin.opens + NEAR
    leave = origin.opens
    if waits and may_leave_later:
        leave = max(leave, latest_departure(calls, driver, end))
    leave = min(leave, origin.closes)
    own_end = arrival(driver, leave, origin.home_seconds)
    best = Departure(leave, end - own_end)
    if not may_leave_later or driver.row < 0:
        return best
    steady = speed_at(driver.speeds, driver.row, leave)[2]
    if steady >= origin.closes - leave + (max(end, own_end) - leave):
        return best
    return least_extra_later(calls, driver, end, origin.home_seconds, best)


@helper
def least_extra_later(
    calls: Records, driver: Driver, end: float, direct: float, best: Departure
) -> Departure:
    """`best`, or a better one among the departures that finish at `end` or later without a wait.

    Extra time is measured against an own trip of `direct` usual seconds, in traffic. It is linear in the end
    of the route until some moment of either trip meets a change of speed. So the end is moved from each such
    change to the next, for at most a day, after which traffic repeats.
    """
    speeds, row = driver.speeds, driver.row
    leave, least = best
    last_end = end + _DAY
    while True:
        # The end moves by `scale` seconds for each second by which `time` does.
        time = end
        scale = 1.0
        factor, hour_began, to_change = speed_at(speeds, row, time)
        to_close = last_end - end
        i = len(calls) - 1
        while True:
            to_close = min(to_close, (calls[i].closes - time) * scale)
            if i == 0:
                break
            # Within one hour, only the latest moment matters, since it is the first to meet the next.
            if time < hour_began:
                factor, hour_began, steady = speed_at(speeds, row, time)
                to_change = min(to_change, steady * scale)
            seconds = calls[i].seconds * driver.pace
            if seconds <= (time - hour_began) * factor:
                time -= seconds / factor
            else:
                time = drive_back(speeds, row, time, seconds)
                scale /= factor
                factor, hour_began, steady = speed_at(speeds, row, time)
                scale *= factor
                to_change = min(to_change, steady * scale)
            i -= 1
            time -= calls[i].service
        if to_close < -model.TIME_SLACK:
            break

        own_end = arrival(driver, time, direct)
        at_own_end, _, steady = speed_at(speeds, row, own_end)
        own_rate = factor / (at_own_end * scale)
        step = min(max(min(to_change, steady / own_rate), NEAR), max(to_close, 0.0))
        later = step if own_rate > 1.0 else 0.0
        extra = end - own_end + later * (1.0 - own_rate)
        if end - own_end < least - NEAR:
            leave = time
        if extra < min(least, end - own_end) - NEAR:
            leave = time + later / scale
        least = min(least, extra)
        if step >= to_close or not end + step > end:
            break
        end += step
    return Departure(leave, least)


@inlined
def judge_route(calls: Records, person: Any, driver: Driver, leniency: float) -> Verdict:
    """Time and price a route for a row of the columns. Loads and the number of parcels are not looked at.

    `leniency` is the share of the checker's slack that is allowed. Limits on board narrow the windows.
    """
    narrow_to_rides(calls, driver)
    timing = time_route(calls, driver, calls[0].opens)
    detour = timing.km - calls[0].home_km
    on_time = timing.end < inf and timing.late <= leniency * TIME_SLACK
    if not (on_time and abs(detour) < inf and detour <= person.max_detour + leniency * KM_SLACK):
        return Verdict(inf, False)
    extra = 0.0
    if minds_time(person):
        extra = best_departure(calls, driver, timing.end, timing.waits).extra
        if extra > person.max_extra_time + leniency * TIME_SLACK:
            return Verdict(inf, False)
    parcels, rewards = parcels_of(calls)
    pay = route_pay(person, detour, parcels, extra, rewards)
    return Verdict(pay, person.expects and pay < expectation(person, detour, extra) - leniency * PAY_SLACK)


@helper
def buffer_on_own_trip(calls: Records, driver: Driver, stretch: float) -> float:
    """The most that stretching travel times adds to a direct trip, begun within the origin's window.

    A solver measures extra time from the stretched trip, but a person's limit runs from the real one. `calls`
    are the origin and the destination, which has no deadline.
    """
    seconds = calls[1].seconds
    if driver.row < 0 or seconds == inf:
        return seconds * driver.pace * (stretch - 1)
    leave = calls[0].opens
    end = arrival(driver, leave, seconds)
    at_once = Departure(leave, end - arrival(driver, leave, seconds * stretch))
    return -least_extra_later(calls, driver, end, seconds * stretch, at_once).extra


@inlined
def put_own_trip(calls: Records, opens: float, closes: float, seconds: float) -> None:
    """Lay out two calls for `buffer_on_own_trip`."""
    calls[0].opens = opens
    calls[0].closes = closes
    calls[0].service = 0.0
    calls[1].seconds = seconds
    calls[1].closes = inf
