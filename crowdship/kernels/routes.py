"""A plan as linked lists of nodes, with the times and loads that make an insertion quick to test."""

from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from crowdship.kernels.jit import helper, inlined, kernel, whole
from crowdship.kernels.model import (
    KM_SLACK,
    LOAD_SLACK,
    TIME_SLACK,
    Index,
    Model,
    Records,
    delivery_of,
    floats,
    is_stop,
    leg,
    origin_of,
    pay,
    pickup_of,
    record,
)
from crowdship.plan import Plan, Stop
from crowdship.problem import Problem

# `route` is the crowdshipper, or -1 (always so for the pickup of a parcel on board). `leave` is the earliest
# departure, `latest` the latest arrival that keeps the rest on time, `load` the load on leaving, and `km` and
# `seconds` the leg to the next node. The last four floats are the insertion scan's scratch space.
STOP = record(
    next="u4",
    previous="u4",
    route="i4",
    **floats("leave latest load km seconds added_km least_km seconds_to seconds_from"),
)
# `km` is the whole length, `stops` leaves out origin and destination, and `required` counts parcels.
# `signature` is a hash of the crowdshipper and the order of their stops.
ROUTE = record(
    **floats("km revenue pay"), signature="i8", parcels="i4", stops="i4", required="i4", feasible="?"
)


class Routes(NamedTuple):
    """What a search changes."""

    stops: Records
    """By node."""
    totals: Records
    """By crowdshipper."""

    def copy(self) -> "Routes":
        return Routes(self.stops.copy(), self.totals.copy())


@inlined
def carrier_of(routes: Routes, request: Index) -> int:
    """The crowdshipper who serves the request, or -1."""
    return whole(routes.stops[delivery_of(request)].route)


@inlined
def link(model: Model, routes: Routes, crowdshipper: Index, a: Index, b: Index) -> None:
    """Make node b follow node a. The route needs a `refresh` afterwards."""
    km, seconds = leg(model, model.visits[a], model.visits[b])
    stop = routes.stops[a]
    stop.next, stop.route = b, crowdshipper
    stop.km, stop.seconds = km, seconds * model.crowdshippers[crowdshipper].pace
    routes.stops[b].previous = a


@helper
def refresh(model: Model, routes: Routes, crowdshipper: int) -> bool:
    """Work out a route's times, loads and totals from its links, and return whether it is feasible.

    This forgives twice the rounding that a scan does, so that it never rejects what a scan has accepted.
    """
    visits, stops = model.visits, routes.stops
    person, total = model.crowdshippers[crowdshipper], routes.totals[crowdshipper]
    origin = origin_of(model, crowdshipper)
    node, now, km, late = whole(origin), visits[origin].opens, 0.0, -inf
    revenue, signature, parcels, count, required = 0.0, 0, 0, -1, 0
    stops[origin].leave = now
    while node != origin + 1:
        stop, key = stops[node], whole(visits[node].key)
        node = whole(stop.next)
        visit = visits[node]
        now = max(now + stop.seconds, visit.opens)
        late = max(late, now - visit.closes)
        now += visit.service
        stops[node].leave = now
        km += stop.km
        count += 1
        signature ^= key * (whole(visit.key) + 1)
        if node & 1 and node != origin + 1:
            parcel = model.requests[node >> 1]
            revenue, parcels, required = revenue + parcel.price, parcels + 1, required + parcel.required

    latest, load, heaviest = visits[node].closes, 0.0, 0.0
    while node != origin:
        stop = stops[node]
        stop.latest, stop.load = latest, load
        heaviest = max(heaviest, 0.0 if node & 1 else load)
        load -= visits[node].load
        node = whole(stop.previous)
        latest = min(visits[node].closes, latest - stops[node].seconds - visits[node].service)
    stops[origin].load = load

    fits = late <= TIME_SLACK and heaviest <= person.capacity + LOAD_SLACK
    feasible = parcels == 0 or (fits and km <= person.longest_km + KM_SLACK)
    total.km, total.revenue, total.signature, total.feasible = km, revenue, signature, feasible
    total.parcels, total.stops, total.required = parcels, count, required
    total.pay = 0.0 if parcels == 0 else pay(person, km, parcels) if feasible else inf
    return feasible


@helper
def insert(
    model: Model, routes: Routes, request: int, crowdshipper: int, pickup_after: int, delivery_after: int
) -> bool:
    """Put an unserved request where `best_insertion` said, and return whether the route is feasible.

    If the two nodes are the same, the delivery comes straight after the pickup.
    """
    pickup, delivery = pickup_of(request), delivery_of(request)
    link(model, routes, crowdshipper, delivery, routes.stops[delivery_after].next)
    link(model, routes, crowdshipper, delivery_after, delivery)
    if not model.requests[request].on_board:
        link(model, routes, crowdshipper, pickup, routes.stops[pickup_after].next)
        link(model, routes, crowdshipper, pickup_after, pickup)
    return refresh(model, routes, crowdshipper)


@helper
def unlink(model: Model, routes: Routes, request: int) -> None:
    """Take a served request out of its route, which needs a `refresh` afterwards."""
    for node in range(pickup_of(request), delivery_of(request) + 1):
        stop = routes.stops[node]
        if stop.route >= 0:
            link(model, routes, stop.route, stop.previous, stop.next)
            stop.route = -1


@inlined
def remove(model: Model, routes: Routes, request: int) -> bool:
    """Take a served request out, and return whether its route is still feasible.

    Where a stop was a short cut, it may not be. The route's pay is then infinite and nothing can be
    inserted into it, until more is removed or the route is restored.
    """
    crowdshipper = carrier_of(routes, request)
    unlink(model, routes, request)
    return refresh(model, routes, crowdshipper)


@helper
def removal_saving(model: Model, routes: Routes, request: int) -> float:
    """The pay saved by removing a served request, in constant time; minus infinity if a leg is missing."""
    crowdshipper = carrier_of(routes, request)
    total, stops, visits = routes.totals[crowdshipper], routes.stops, model.visits
    if total.parcels == 1:
        return total.pay
    pickup, delivery = stops[pickup_of(request)], stops[delivery_of(request)]
    before, km = delivery.previous, total.km - delivery.km
    if pickup.route >= 0:
        km -= pickup.km
        if before == pickup_of(request):
            before = pickup.previous
        else:
            km += leg(model, visits[pickup.previous], visits[pickup.next])[0] - stops[pickup.previous].km
    km += leg(model, visits[before], visits[delivery.next])[0] - stops[before].km
    return total.pay - pay(model.crowdshippers[crowdshipper], km, total.parcels - 1) if km < inf else -inf


@helper
def copy_routes(model: Model, source: Routes, target: Routes, which: NDArray[np.int64], count: int) -> None:
    """Make `target` equal to `source`, given that only the routes `which[:count]` differ."""
    for i in range(count):
        node = target.stops[origin_of(model, which[i])].next
        while is_stop(model, node):
            target.stops[node].route = -1
            node = target.stops[node].next
    for i in range(count):
        origin = origin_of(model, which[i])
        target.totals[which[i]] = source.totals[which[i]]
        target.stops[origin] = source.stops[origin]
        node = origin
        while node != origin + 1:
            node = source.stops[node].next
            target.stops[node] = source.stops[node]


@kernel
def lay_routes(model: Model, routes: Routes, paths: NDArray[np.int64]) -> None:
    """Replace all routes by `paths`: the origin and then the stops of each route that is not empty.

    The paths must pass the checker. Where one uses up more of the checker's slack than the kernels
    allow, the model's limit is widened to fit it.
    """
    stops, visits = routes.stops, model.visits
    for node in range(len(stops)):
        stops[node].route = -1
    for k in range(len(routes.totals)):
        link(model, routes, k, origin_of(model, k), origin_of(model, k) + 1)
        stops[origin_of(model, k) + 1].route = k
    for i in range(len(paths)):
        if is_stop(model, paths[i]):
            k = whole(stops[paths[i - 1]].route)
            link(model, routes, k, paths[i - 1], paths[i])
            link(model, routes, k, paths[i], origin_of(model, k) + 1)
    for k in range(len(routes.totals)):
        if not refresh(model, routes, k):
            person, node = model.crowdshippers[k], origin_of(model, k)
            person.longest_km = max(person.longest_km, routes.totals[k].km)
            while node != origin_of(model, k) + 1:
                node = stops[node].next
                visits[node].closes = max(visits[node].closes, stops[node].leave - visits[node].service)
                person.capacity = max(person.capacity, 0.0 if node & 1 else stops[node].load)
            refresh(model, routes, k)


def routes_of(problem: Problem, model: Model, plan: Plan) -> Routes:
    """A plan that breaks no rule, as arrays."""
    paths = []
    if plan.routes:
        pickups = {request.id: 2 * r for r, request in enumerate(problem.requests)}
        for k, person in enumerate(problem.crowdshippers, len(problem.requests)):
            if route := plan.routes.get(person.id):
                paths.append(2 * k)
                paths += [pickups[request] + (kind == "delivery") for kind, request in route]
    routes = Routes(np.zeros(len(model.visits), STOP), np.zeros(len(model.crowdshippers), ROUTE))
    lay_routes(model, routes, np.array(paths, np.int64))
    return routes


def plan_of(problem: Problem, routes: Routes) -> Plan:
    following, requests = routes.stops["next"].tolist(), problem.requests
    first_origin, plan = 2 * len(requests), {}
    for k in np.flatnonzero(routes.totals["parcels"]).tolist():
        node, route = following[first_origin + 2 * k], []
        while node < first_origin:
            route.append(Stop("delivery" if node & 1 else "pickup", requests[node >> 1].id))
            node = following[node]
        plan[problem.crowdshippers[k].id] = route
    return Plan(plan)


def profit_of(routes: Routes) -> float:
    return float(routes.totals["revenue"].sum() - routes.totals["pay"].sum())
