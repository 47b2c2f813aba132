"""The cheapest way to add one request to one route, with a constant-time test for each pair of positions.

That test settles the matter for a `plain` crowdshipper. For the others it takes every leg at their top speed,
looks only at km and overlooks limits on board, so a pair that passes and might be the cheapest is then tried
in full.
"""

from math import inf
from typing import Any

from crowdship.kernels.jit import helper, inlined, whole
from crowdship.kernels.model import (
    PAY_SLACK,
    TIME_SLACK,
    Index,
    Model,
    cost,
    delivery_of,
    first_stated,
    leg,
    origin_of,
    pickup_of,
    reward,
    service_at,
)
from crowdship.kernels.random_numbers import Rng, uniform
from crowdship.kernels.routes import Routes, walk
from crowdship.model.traffic import HOUR


@helper
def try_insertion(
    model: Model, routes: Routes, request: int, crowdshipper: int, pickup_after: int, delivery_after: int
) -> tuple[float, float]:
    """The route's pay with the request at these positions, and the added km from which none is cheaper.

    Both are infinite if that breaks a rule of time or pay. Load, km and `max_parcels` are not looked at.
    """
    person, total = model.crowdshippers[crowdshipper], routes.totals[crowdshipper]
    first = -1 if model.requests[request].on_board else pickup_after
    km, extra = walk(model, routes, crowdshipper, request, first, delivery_after)
    if not extra <= person.most_extra:
        return inf, inf
    rewards = total.rewards + reward(model, request, crowdshipper)
    paid, short = cost(person, km, total.parcels + 1, rewards, extra)
    if short > total.shortfall + PAY_SLACK:
        return inf, inf

    # A longer insertion may yet be cheaper, by the money for time that driving it would not take.
    further = short / (person.rate + 1e-30) if short > PAY_SLACK else 0.0
    if person.hourly_rate:
        per_second = person.hourly_rate / HOUR
        per_km = model.seconds_per_km * person.pace
        service = model.visits[delivery_of(request)].service + total.service
        service += 0.0 if first < 0 else model.visits[pickup_of(request)].service
        busy = km * per_km - person.direct_seconds + service / person.slowdown
        idle, over = extra - busy, extra - total.least_extra
        by_driving = (short + per_second * idle) / (person.rate + per_second * per_km + 1e-30)
        by_waiting = (short + per_second * over) / (person.rate + 1e-30)
        further = max(0.0, min(by_driving, by_waiting)) if model.metric else inf
    return paid, km - total.km + further


@inlined
def _latest(
    model: Model, routes: Routes, person: Any, node: Index, new: Index, km: float, seconds: float
) -> float:
    """The latest arrival at a node by this leg from a new stop, which may change its stop time."""
    stop = routes.stops[node]
    if node >= len(model.handled):
        return stop.latest
    visit = model.visits[node]
    latest = routes.stops[stop.next].latest - stop.seconds - service_at(model, person, node, new, km, seconds)
    return min(visit.closes, latest) if visit.opens <= latest else -inf


@inlined
def _price_deliveries(
    model: Model, routes: Routes, person: Any, new: Index, first: Index, end: Index
) -> None:
    """For each node from `first` on, note the km added by delivering after it, and the least onwards.

    `seconds_to` is the way to the delivery, and `latest_start` the last start of its service.
    """
    stops, visits = routes.stops, model.visits
    delivery = visits[new]
    ready = delivery.opens + delivery.service
    least = inf
    after = whole(end)
    km_from = seconds_from = 0.0
    known = False
    stops[end].least_km = inf
    while after != first:
        node = whole(stops[after].previous)
        stop = stops[node]
        stop.added_km = inf
        if ready <= stops[after].latest and not (model.metric and stop.leave > delivery.closes):
            if not known:
                km_from, seconds_from = leg(model, delivery, visits[after])
            km_to, seconds_to = leg(model, visits[node], delivery)
            stop.seconds_to = seconds_to * person.pace
            latest = _latest(model, routes, person, after, new, km_from, seconds_from)
            service = service_at(model, person, new, node, km_to, seconds_to)
            stop.latest_start = min(delivery.closes, latest - seconds_from * person.pace - service)
            start = max(stop.leave + stop.seconds_to, delivery.opens) if model.metric else delivery.opens
            if start <= stop.latest_start:
                stop.added_km = km_to + km_from - stop.km
                least = min(least, stop.added_km)
            km_from, seconds_from = km_to, seconds_to
            known = model.table_width == 0
        else:
            known = False
        stop.least_km = least
        after = node


@helper
def best_insertion(
    model: Model, routes: Routes, request: int, crowdshipper: int, blink: float, rng: Rng
) -> tuple[float, int, int]:
    """The added pay, and the nodes that the pickup and delivery follow, for the cheapest feasible insertion.

    The pay is infinite if there is none. The request must not be in this route. Each pair of positions is
    overlooked with probability `blink`; `rng` is left alone if that is 0.
    """
    stops, visits = routes.stops, model.visits
    person, total, parcel = (
        model.crowdshippers[crowdshipper],
        routes.totals[crowdshipper],
        model.requests[request],
    )
    pickup, delivery = visits[pickup_of(request)], visits[delivery_of(request)]
    origin = origin_of(model, crowdshipper)
    end, pace, room = origin + 1, person.pace, person.capacity - parcel.load
    rewards = total.rewards + reward(model, request, crowdshipper)
    if not (total.feasible and rewards < inf and total.parcels < person.max_parcels):
        return inf, -1, -1
    best, pickup_after, delivery_after = person.longest_km - total.km, -1, -1
    carry_km, carry_seconds = leg(model, pickup, delivery)
    priced, following, least = False, origin, inf
    last = origin if parcel.on_board else pickup_of(request)
    longest_ride = inf
    if model.limits_rides and not parcel.on_board:
        longest_ride = first_stated(model.handled[last].max_time_aboard, person.max_time_aboard, inf)

    while following != end:
        node, stop = following, stops[following]
        following = whole(stop.next)
        if parcel.on_board:
            # As if it were picked up at the origin, in no time.
            if node != origin:
                break
            leave, km_to = stop.leave, 0.0
            pickup = visits[origin]
            carry_km, carry_seconds = leg(model, pickup, delivery)
        else:
            if stop.leave > pickup.closes:
                break
            if stop.load > room or (model.metric and pickup.opens > stops[following].latest):
                continue
            km_to, seconds = leg(model, visits[node], pickup)
            start = max(stop.leave + seconds * pace, pickup.opens)
            if start > pickup.closes:
                continue
            leave = start + service_at(model, person, last, node, km_to, seconds)
        km_from, seconds = leg(model, pickup, visits[following])
        now, pickup_km = leave + seconds * pace, km_to + km_from - stop.km
        latest = _latest(model, routes, person, following, last, km_from, seconds)
        if model.metric and (now > max(latest, stops[following].latest) or pickup_km >= best):
            continue
        service = service_at(model, person, following, last, km_from, seconds)
        ride = seconds * pace

        # The delivery straight after the pickup.
        start = max(leave + carry_seconds * pace, delivery.opens)
        if start <= delivery.closes and start <= stops[following].latest:
            km_from, seconds = leg(model, delivery, visits[following])
            added = km_to + carry_km + km_from - stop.km
            start += service_at(model, person, delivery_of(request), last, carry_km, carry_seconds)
            latest = _latest(model, routes, person, following, delivery_of(request), km_from, seconds)
            on_time = start + seconds * pace <= latest
            if on_time and added < best and not (blink and uniform(rng) < blink):
                if person.plain:
                    best, pickup_after, delivery_after = added, node, node
                else:
                    paid, too_long = try_insertion(model, routes, request, crowdshipper, node, node)
                    if paid < least:
                        least, best, pickup_after, delivery_after = paid, min(best, too_long), node, node

        # The delivery after a later stop, with the delay that the pickup causes carried forward.
        if following == end:
            break
        if not priced:
            _price_deliveries(model, routes, person, delivery_of(request), following, end)
            priced = True
        later = following
        while pickup_km + stops[later].least_km < best:
            other, visit = stops[later], visits[later]
            now = max(now, visit.opens)
            if now > visit.closes or (other.load > room and not later & 1):
                break
            now += service
            ride += service
            if ride > longest_ride + TIME_SLACK:
                break
            added = pickup_km + other.added_km
            if added < best:
                on_time = max(now + other.seconds_to, delivery.opens) <= other.latest_start
                if on_time and not (blink and uniform(rng) < blink):
                    if person.plain:
                        best, pickup_after, delivery_after = added, node, later
                    else:
                        paid, too_long = try_insertion(model, routes, request, crowdshipper, node, later)
                        if paid < least:
                            least, best, pickup_after, delivery_after = paid, min(best, too_long), node, later
            now += other.seconds
            ride += other.seconds
            later = whole(other.next)
            service = stops[later].service

    if pickup_after < 0:
        return inf, -1, -1
    if person.plain:
        least = cost(person, total.km + best, total.parcels + 1, rewards, 0.0)[0]
    return least - total.pay, pickup_after, delivery_after
