"""The moves between places: exchange (section 4.1.3) and relocation (section 4.1.4).

In an exchange, two requests swap the places of their pickups, and of their deliveries. In a relocation, one
request moves, and the list holds every feasible pair of places for its two stops.
"""

from math import inf

import numpy as np
from numpy.typing import NDArray

from crowdship.kernels.insertion import try_insertion
from crowdship.kernels.jit import helper, kernel, whole
from crowdship.kernels.model import Model, allows, delivery_of, leg, origin_of, pickup_of
from crowdship.kernels.random_numbers import below
from crowdship.kernels.routes import Routes, carrier_of, insert, link, refresh, remove
from crowdship.kernels.thesis.choice import Scratch, list_requests, pick, random_request, random_route


@helper
def _swap_stops(model: Model, routes: Routes, a: int, b: int) -> None:
    stops = routes.stops
    if stops[b].next == a:
        a, b = b, a
    route_a, before_a, after_a = whole(stops[a].route), whole(stops[a].previous), whole(stops[a].next)
    route_b, before_b, after_b = whole(stops[b].route), whole(stops[b].previous), whole(stops[b].next)
    link(model, routes, route_a, before_a, b)
    link(model, routes, route_b, a, after_b)
    if after_a == b:
        link(model, routes, route_a, b, a)
    else:
        link(model, routes, route_a, b, after_a)
        link(model, routes, route_b, before_b, a)


@helper
def _swap(model: Model, routes: Routes, a: int, b: int) -> float:
    """Swap two requests, and return the pay for their routes: infinite unless both are feasible."""
    if not model.requests[a].on_board:
        _swap_stops(model, routes, pickup_of(a), pickup_of(b))
    _swap_stops(model, routes, delivery_of(a), delivery_of(b))
    first, second = carrier_of(routes, a), carrier_of(routes, b)
    refresh(model, routes, first)
    if first == second:
        return routes.totals[first].pay
    refresh(model, routes, second)
    return routes.totals[first].pay + routes.totals[second].pay


@kernel
def exchange(model: Model, routes: Routes, scratch: Scratch, inter: bool, p: float) -> None:
    """Swap a random anchor with a request of its own route or, if `inter`, of another random route."""
    target = random_route(routes, -1, scratch)
    candidate = random_route(routes, target, scratch) if inter else target
    if candidate < 0:
        return
    anchor, items, count = random_request(model, routes, target, scratch), scratch.items, 0
    for i in range(list_requests(model, routes, candidate, items)):
        other = items[i]
        alike = other != anchor and model.requests[other].on_board == model.requests[anchor].on_board
        if alike and allows(model, anchor, candidate) and allows(model, other, target):
            pay = _swap(model, routes, anchor, other)
            _swap(model, routes, anchor, other)
            if pay < inf:
                items[count], scratch.scores[count] = other, -pay
                count += 1
    if count:
        _swap(model, routes, anchor, pick(items, scratch.scores, count, p, scratch.rng))


@helper
def list_places(
    model: Model, routes: Routes, request: int, k: int, places: NDArray[np.int64], scores: NDArray[np.float64]
) -> int:
    """List where a request fits into route k, and return how many places there are. The cheapest scores most.

    A place is the node that the pickup follows, times the number of nodes, plus the one the delivery follows.
    """
    stops, visits = routes.stops, model.visits
    person, parcel = model.crowdshippers[k], model.requests[request]
    pickup, delivery = visits[pickup_of(request)], visits[delivery_of(request)]
    first, end, count = origin_of(model, k), origin_of(model, k) + 1, 0
    while first != end and routes.totals[k].parcels < person.max_parcels:
        # Walk the route as it would be with the pickup after `first`, and try the delivery at each step.
        node, here, now, added = first, visits[first], stops[first].leave, 0.0
        fits = first == end - 1
        if not parcel.on_board:
            added, seconds = leg(model, here, pickup)
            start = max(now + seconds * person.pace, pickup.opens)
            here, now = pickup, start + pickup.service
            fits = start <= pickup.closes and stops[first].load + parcel.load <= person.capacity
        while fits:
            following = whole(stops[node].next)
            km_to, seconds_to = leg(model, here, delivery)
            km_from, seconds_from = leg(model, delivery, visits[following])
            start = max(now + seconds_to * person.pace, delivery.opens)
            extra = added + km_to + km_from - stops[node].km
            on_time = start + delivery.service + seconds_from * person.pace <= stops[following].latest
            if on_time and start <= delivery.closes and routes.totals[k].km + extra <= person.longest_km:
                is_exact = person.plain and not len(model.handled)
                cost = extra if is_exact else try_insertion(model, routes, request, k, first, node)[0]
                if cost < inf:
                    places[count], scores[count] = first * len(stops) + node, -cost
                    count += 1
            km, seconds = leg(model, here, visits[following])
            added += km - stops[node].km
            node, here = following, visits[following]
            start = max(now + seconds * person.pace, here.opens)
            now = start + here.service
            has_room = node & 1 == 1 or stops[node].load + parcel.load <= person.capacity
            fits = node != end and start <= here.closes and has_room
        first = whole(stops[first].next)
    return count


@kernel
def relocate(model: Model, routes: Routes, scratch: Scratch, inter: bool, p: float) -> None:
    """Move a random anchor within its route or, if `inter`, to another random crowdshipper, busy or idle."""
    target, crowdshippers = random_route(routes, -1, scratch), len(routes.totals)
    if target < 0 or (inter and crowdshippers == 1):
        return
    anchor = random_request(model, routes, target, scratch)
    candidate = (target + 1 + below(scratch.rng, crowdshippers - 1)) % crowdshippers if inter else target
    if not allows(model, anchor, candidate):
        return
    if not inter:
        remove(model, routes, anchor)
        # The rest of the route may pay less than expected, but with the anchor back it must not.
        routes.totals[target].shortfall = 0.0
    gaps = whole(routes.totals[candidate].stops) + 1
    places, scores = np.empty(gaps * (gaps + 1) // 2, np.int64), np.empty(gaps * (gaps + 1) // 2)
    count = list_places(model, routes, anchor, candidate, places, scores)
    if count:
        if carrier_of(routes, anchor) >= 0:
            remove(model, routes, anchor)
        place, nodes = pick(places, scores, count, p, scratch.rng), len(routes.stops)
        insert(model, routes, anchor, candidate, place // nodes, place % nodes)
