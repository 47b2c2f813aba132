"""A plan as linked lists of nodes, with the times and loads that make an insertion quick to test."""

from math import inf
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from crowdship.kernels.jit import by_reference, helper, inlined, kernel, pasted, whole
from crowdship.kernels.model import (
    KM_SLACK,
    LOAD_SLACK,
    PAY_SLACK,
    TIME_SLACK,
    Index,
    Model,
    Records,
    cost,
    delivery_of,
    first_stated,
    is_stop,
    leg,
    origin_of,
    pickup_of,
    reward,
    service_at,
)
from crowdship.kernels.timer import (
    CALL,
    Driver,
    Timing,
    arrival,
    best_departure,
    departure,
    narrow_to_rides,
    time_route,
)
from crowdship.model.columns import NumberedRoutes, Requests, copy_rows, floats, record
from crowdship.model.plan import Plan
from crowdship.model.problem import Problem

# `route` is the crowdshipper, or -1 (always so for the pickup of a parcel on board). `leave` is the earliest
# departure, `latest` the latest arrival that keeps the rest on time, `load` the load on leaving, and `km` and
# `seconds` the leg to the next node. `service` includes any stop time. The rest is scratch space for the
# insertion scan.
STOP = record(
    next="u4",
    previous="u4",
    route="i4",
    **floats("leave latest load km seconds service added_km least_km seconds_to latest_start"),
)
# `km` is the whole length, `stops` leaves out origin and destination, and `required` counts parcels.
# `signature` is a hash of the crowdshipper and the order of their stops.
# `pay` is what a search minimises: it includes `tie`, which is no money but the weight of the detour, and
# the `shortfall` from what they expect. No insertion may add to that shortfall, and where travel is metric
# none brings the extra time below `least_extra`.
ROUTE = record(
    signature="i8",
    pay="f8",
    **dict.fromkeys(["parcels", "stops", "required"], "i4"),
    feasible="?",
    **floats("km revenue rewards service shortfall tie least_extra"),
)
TIMED = record(signature="i8", km="f8", extra="f8")
MOST_TIMED = 1024


@by_reference
class Routes(NamedTuple):
    """What a search changes."""

    stops: Records
    """By node."""
    totals: Records
    """By crowdshipper."""
    calls: Records
    """Scratch space, in which `walk` lays a route out for the timer."""
    timed: Records
    """What `walk` has lately found, in a hash table."""

    def copy(self) -> "Routes":
        return _with_scratch(copy_rows(self.stops), copy_rows(self.totals))

    def blank(self) -> "Routes":
        """Room for other routes of the problem. It shares the scratch space, so keep it to one thread."""
        return Routes(
            np.empty(len(self.stops), STOP), np.empty(len(self.totals), ROUTE), self.calls, self.timed
        )


def _with_scratch(stops: Records, totals: Records) -> Routes:
    longest = len(stops) - 2 * len(totals) + 2
    return Routes(stops, totals, calls=np.empty(longest, CALL), timed=np.zeros(MOST_TIMED, TIMED))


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


@pasted
def _driver(model: Model, person: Any) -> Driver:
    """For the timer. The seconds of a route's links are at the `pace` of their fastest hour already."""
    return Driver(person.top_speed, model.speeds, whole(person.speeds))


@inlined
def _link_key(model: Model, a: Index, b: Index) -> int:
    """What it adds to a route's signature that node b follows node a."""
    return whole(model.visits[a].key) * (whole(model.visits[b].key) + 1)


@inlined
def _list_calls(
    model: Model,
    routes: Routes,
    crowdshipper: Index,
    request: Index,
    pickup_after: Index,
    delivery_after: Index,
) -> tuple[int, int]:
    """Put in `routes.calls` the nodes of the route that `walk` is asked about.

    Returns how many they are, and the route's signature.
    """
    origin = origin_of(model, crowdshipper)
    node = here = whole(origin)
    routes.calls[0].node = origin
    count = 1
    signature = 0
    while here != origin + 1:
        if node == pickup_after:
            there = pickup_of(request)
            pickup_after = -1
        elif node == delivery_after:
            there = delivery_of(request)
            delivery_after = -1
        else:
            there = node = whole(routes.stops[node].next)
            if there >> 1 == request:
                continue
        routes.calls[count].node = there
        count += 1
        signature ^= _link_key(model, here, there)
        here = there
    return count, signature


@inlined
def _describe_calls(model: Model, routes: Routes, person: Any, request: Index, calls: Records) -> None:
    """Give the listed calls their windows and legs. Only the legs that are new are measured."""
    for i in range(len(calls)):
        call = calls[i]
        visit = model.visits[call.node]
        call.opens = visit.opens
        call.closes = visit.closes - TIME_SLACK  # The slack must not count as time saved.
        call.set_off = -inf
        if i == 0:
            call.service = 0.0
            call.home_seconds = person.direct_seconds
            continue
        before = calls[i - 1].node
        stop = routes.stops[before]
        if before >> 1 != request and stop.next == call.node:
            call.km = stop.km
            call.seconds = stop.seconds
        else:
            call.km, seconds = leg(model, model.visits[before], visit)
            call.seconds = seconds * person.pace
        call.service = service_at(model, person, call.node, before, call.km, call.seconds)


@inlined
def _time_within_rides(model: Model, person: Any, calls: Records, driver: Driver) -> Timing:
    for i in range(1, len(calls) - 1):
        call = calls[i]
        call.stop = call.node
        own_limit = model.handled[call.node].max_time_aboard
        call.max_time_aboard = first_stated(own_limit, person.max_time_aboard, inf)
    narrow_to_rides(calls, driver)
    return time_route(calls, driver, calls[0].opens)


@inlined
def _time_changed_part(routes: Routes, calls: Records, driver: Driver) -> Timing:
    """Time listed calls, of which those that begin as the route does have their times already."""
    first = 0
    km = 0.0
    waits = False
    while first + 1 < len(calls) and routes.stops[calls[first].node].next == calls[first + 1].node:
        first += 1
        call = calls[first]
        km += call.km
        waits |= routes.stops[call.node].leave == call.opens + call.service
    rest = time_route(calls[first:], driver, routes.stops[calls[first].node].leave)
    return Timing(rest.end, km + rest.km, rest.late, waits or rest.waits)


@helper
def walk(
    model: Model, routes: Routes, crowdshipper: int, request: int, pickup_after: int, delivery_after: int
) -> tuple[float, float]:
    """The km and extra seconds of a route, if a request were put into it or, being in it, were left out.

    Pass -1 for whatever does not apply. The seconds are infinite if the change would make the route late,
    and otherwise 0 for somebody who does not mind time. This lays the whole route out for the timer.
    """
    person = model.crowdshippers[crowdshipper]
    count, signature = _list_calls(model, routes, crowdshipper, request, pickup_after, delivery_after)
    # A search meets the same few routes again and again, and the best departure is slow to find.
    timed = routes.timed[(signature >> 24) & (MOST_TIMED - 1)]
    if timed.signature == signature:
        return timed.km, timed.extra

    calls = routes.calls[:count]
    _describe_calls(model, routes, person, request, calls)
    driver = _driver(model, person)
    if model.limits_rides:
        timing = _time_within_rides(model, person, calls, driver)
    else:
        timing = _time_changed_part(routes, calls, driver)
    if not timing.late <= 2 * TIME_SLACK:
        # This is not remembered, since the route may be on time once `lay_routes` has widened a window.
        return timing.km, inf
    timed.signature = signature
    timed.km = timing.km
    timed.extra = best_departure(calls, driver, timing.end, timing.waits).extra if person.minds_time else 0.0
    return timed.km, timed.extra


@inlined
def _sum_forwards(model: Model, routes: Routes, crowdshipper: Index) -> float:
    """Note when each stop is left at the earliest, and the route's sums. Returns how late it is at worst."""
    visits, stops = model.visits, routes.stops
    total = routes.totals[crowdshipper]
    person = model.crowdshippers[crowdshipper]
    driver = _driver(model, person)
    origin = origin_of(model, crowdshipper)
    node = whole(origin)
    now = stops[origin].leave = visits[origin].opens
    stops[origin].service = 0.0
    late = -inf
    km = service = revenue = rewards = 0.0
    signature = parcels = required = nodes = 0
    while node != origin + 1:
        stop = stops[node]
        signature ^= _link_key(model, node, stop.next)
        before, node = node, whole(stop.next)
        visit = visits[node]
        own_service = stops[node].service = service_at(model, person, node, before, stop.km, stop.seconds)
        start = max(arrival(driver, now, stop.seconds), visit.opens)
        late = max(late, start - visit.closes)
        now = stops[node].leave = start + own_service
        km += stop.km
        service += own_service
        nodes += 1
        if node & 1 and node != origin + 1:
            parcel = model.requests[node >> 1]
            revenue += parcel.price
            parcels += 1
            required += parcel.required
            if model.rewarded:
                rewards += reward(model, node >> 1, crowdshipper)
    total.signature = signature
    total.km = km
    total.service = service
    total.stops = nodes - 1
    total.parcels = parcels
    total.required = required
    total.revenue = revenue
    total.rewards = rewards
    return late


@inlined
def _sum_backwards(model: Model, routes: Routes, crowdshipper: Index) -> tuple[float, float]:
    """Note each stop's latest arrival and its load. Returns the latest departure, and the heaviest load."""
    visits, stops = model.visits, routes.stops
    driver = _driver(model, model.crowdshippers[crowdshipper])
    origin = origin_of(model, crowdshipper)
    node = whole(origin + 1)
    latest = visits[node].closes
    load = heaviest = 0.0
    while node != origin:
        stop = stops[node]
        stop.latest = latest
        stop.load = load
        heaviest = max(heaviest, 0.0 if node & 1 else load)
        load -= visits[node].load
        node = whole(stop.previous)
        leave = departure(driver, latest, stops[node].seconds)
        latest = min(visits[node].closes, leave - stops[node].service)
    stops[origin].load = load
    return latest, heaviest


@helper
def refresh(model: Model, routes: Routes, crowdshipper: int) -> bool:
    """Work out a route's times, loads and totals from its links, and return whether it is feasible.

    This forgives twice the rounding that a scan does, so that it never rejects what a scan has accepted.
    """
    person, total = model.crowdshippers[crowdshipper], routes.totals[crowdshipper]
    late = _sum_forwards(model, routes, crowdshipper)
    latest, heaviest = _sum_backwards(model, routes, crowdshipper)
    total.pay = total.shortfall = total.tie = total.least_extra = 0.0
    total.feasible = total.parcels == 0
    if total.feasible:
        return True

    fits = (
        late <= TIME_SLACK
        and heaviest <= person.capacity + LOAD_SLACK
        and total.parcels <= person.max_parcels
        and total.km <= person.longest_km + KM_SLACK
    )
    extra = 0.0
    if fits and not person.plain:
        end = routes.stops[origin_of(model, crowdshipper) + 1].leave
        total.least_extra = end - arrival(_driver(model, person), latest, person.direct_seconds)
        if person.minds_time or model.limits_rides:
            extra = walk(model, routes, crowdshipper, -1, -1, -1)[1]
            fits = extra <= person.most_extra + TIME_SLACK
    if fits:
        total.pay, short = cost(person, total.km, total.parcels, total.rewards, extra)
        total.shortfall = short if short > 2 * PAY_SLACK else 0.0
        total.tie = person.km_weight * (total.km - person.direct_km)
        total.feasible = model.bundling or total.shortfall == 0
    if not total.feasible:
        total.pay = inf
    return total.feasible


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

    Where a stop was a short cut, or its parcel paid for the others, it may not be. The route's pay is then
    infinite and nothing can be inserted into it, until more is removed or the route is restored.
    """
    crowdshipper = carrier_of(routes, request)
    unlink(model, routes, request)
    return refresh(model, routes, crowdshipper)


@helper
def removal_saving(model: Model, routes: Routes, request: int) -> float:
    """The pay saved by removing a served request, whether or not the rest is feasible without it.

    It is minus infinity if the rest cannot be priced, for a missing leg or a late stop.
    """
    crowdshipper = carrier_of(routes, request)
    total, stops, visits = routes.totals[crowdshipper], routes.stops, model.visits
    if total.parcels == 1:
        return total.pay
    person, pickup, delivery = model.crowdshippers[crowdshipper], stops[2 * request], stops[2 * request + 1]
    if person.minds_time:
        km, extra = walk(model, routes, crowdshipper, request, -1, -1)
    else:
        before, km, extra = delivery.previous, total.km - delivery.km, 0.0
        if pickup.route >= 0:
            km -= pickup.km
            if before == pickup_of(request):
                before = pickup.previous
            else:
                km += leg(model, visits[pickup.previous], visits[pickup.next])[0] - stops[pickup.previous].km
        km += leg(model, visits[before], visits[delivery.next])[0] - stops[before].km
    if not km + extra < inf:
        return -inf
    rewards = total.rewards - reward(model, request, crowdshipper)
    return total.pay - cost(person, km, total.parcels - 1, rewards, extra)[0]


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


@inlined
def _widen_rides(model: Model, routes: Routes, crowdshipper: Index) -> None:
    """To the times at which `walk` has just found the route late, with its pickups put off."""
    for i in range(1, routes.totals[crowdshipper].stops + 2):
        call = routes.calls[i]
        visit = model.visits[call.node]
        visit.closes = max(visit.closes, call.start + TIME_SLACK)
        if is_stop(model, call.node) and call.pickup:
            ride = call.start - routes.calls[call.pickup].start
            model.handled[call.node].max_time_aboard = max(call.max_time_aboard, ride)


@kernel
def lay_routes(model: Model, routes: Routes, carriers: NDArray[np.int64], nodes: NDArray[np.int64]) -> None:
    """Replace all routes, by adding each of `nodes` to the end of its carrier's.

    The routes must pass the checker. Where one uses up more of the checker's slack than the kernels
    allow, the model's limit is widened to fit it.
    """
    stops, visits = routes.stops, model.visits
    for node in range(len(stops)):
        stops[node].route = -1
    for k in range(len(routes.totals)):
        link(model, routes, k, origin_of(model, k), origin_of(model, k) + 1)
        stops[origin_of(model, k) + 1].route = k
    for i in range(len(nodes)):
        end = origin_of(model, carriers[i]) + 1
        link(model, routes, carriers[i], stops[end].previous, nodes[i])
        link(model, routes, carriers[i], nodes[i], end)
    for k in range(len(routes.totals)):
        # Pay is known only of a route that is within its other limits.
        for _ in range(4):
            person, total, node = model.crowdshippers[k], routes.totals[k], origin_of(model, k)
            if refresh(model, routes, k) and total.shortfall == 0:
                break
            person.longest_km = max(person.longest_km, total.km)
            person.expects_fixed -= total.shortfall
            while node != origin_of(model, k) + 1:
                node = stops[node].next
                visits[node].closes = max(visits[node].closes, stops[node].leave - stops[node].service)
                person.capacity = max(person.capacity, 0.0 if node & 1 else stops[node].load)
            if model.limits_rides and walk(model, routes, k, -1, -1, -1)[1] == inf:
                _widen_rides(model, routes, k)
            extra = walk(model, routes, k, -1, -1, -1)[1]
            person.most_extra = max(person.most_extra, extra if extra < inf else -inf)


@kernel
def _list_stops(routes: Routes) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The carriers and stops of `NumberedRoutes`."""
    first_origin = len(routes.stops) - 2 * len(routes.totals)
    carriers = np.empty(first_origin, np.int64)
    stops = np.empty(first_origin, np.int64)
    count = 0
    for k in range(len(routes.totals)):
        node = routes.stops[first_origin + 2 * k].next
        while node < first_origin:
            carriers[count] = k
            stops[count] = node
            count += 1
            node = routes.stops[node].next
    return carriers[:count], stops[:count]


def routes_of(problem: Problem, model: Model, plan: Plan) -> Routes:
    """A plan that breaks no rule, as arrays."""
    numbered = NumberedRoutes.of(problem, plan)
    routes = _with_scratch(np.zeros(len(model.visits), STOP), np.zeros(len(model.crowdshippers), ROUTE))
    lay_routes(model, routes, numbered.carriers, numbered.stops)
    return routes


def plan_of(problem: Problem, routes: Routes) -> Plan:
    """The plan, which is made of columns if the problem is."""
    numbered = NumberedRoutes(problem, *_list_stops(routes))
    return Plan(numbered if isinstance(problem.requests, Requests) else dict(numbered))


@kernel
def profit_of(routes: Routes) -> float:
    profit = 0.0
    for k in range(len(routes.totals)):
        total = routes.totals[k]
        profit += total.revenue - (total.pay - total.tie)
    return profit
