"""Section 4.1.3. Two requests swap the places of their pickups, and of their deliveries."""

from math import inf

from crowdship.kernels.jit import helper, kernel, whole
from crowdship.kernels.model import Model, allows, delivery_of, pickup_of
from crowdship.kernels.routes import Routes, carrier_of, link, refresh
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
