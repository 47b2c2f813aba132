"""Putting requests back, and dropping those that lose money."""

from math import inf, log

from crowdship.kernels.chance import below, shuffle, uniform
from crowdship.kernels.insertion import best_insertion
from crowdship.kernels.jit import helper, inlined, whole
from crowdship.kernels.model import Index, Model, is_stop, origin_of
from crowdship.kernels.routes import Routes, carrier_of, insert, removal_saving, remove
from crowdship.kernels.ruin_recreate.nearby import CLOSES, END, KM, OPENS, REQUESTS, SIZE, count_neighbours
from crowdship.kernels.ruin_recreate.place import place
from crowdship.kernels.ruin_recreate.ruin import empty_route
from crowdship.kernels.ruin_recreate.state import QUEUE, TOUCHED, Search, enqueue

# The share of moves that insert by a rule and not at random.
SORTED = 0.4
# The chance of overlooking a position is Christiaens & Vanden Berghe's, except in a share of wild moves,
# which reach routes that no order of greedy insertions builds.
BLINK, WILD_BLINK, WILD = 0.01, 0.3, 0.05
# Prices are raised by this multiple on average, so that parcels which pay only together get in.
INFLATION = 4.0
LONGEST, HEAVIEST, DEAREST, TIGHTEST, EARLIEST, LATEST, AT_RANDOM = range(7)


@inlined
def _order(model: Model, search: Search, request: Index, rule: int) -> float:
    """The lower, the sooner a request is inserted. One that must go with a given carrier comes first."""
    parcel, trips = model.requests[request], search.trips
    if parcel.required and parcel.carrier >= 0:
        return -inf
    if rule == LONGEST:
        return -trips[REQUESTS, KM, request]
    if rule == HEAVIEST:
        return -trips[REQUESTS, SIZE, request]
    if rule == DEAREST:
        return -(search.parcels[request].penalty if parcel.required else parcel.price)
    if rule == TIGHTEST:
        return trips[REQUESTS, END + CLOSES, request] - trips[REQUESTS, OPENS, request]
    if rule == EARLIEST:
        return trips[REQUESTS, OPENS, request]
    return -trips[REQUESTS, END + CLOSES, request] if rule == LATEST else 0.0


@inlined
def _sort_queue(model: Model, search: Search) -> None:
    status, queue = search.status[0], search.lists[QUEUE]
    shuffle(search.rng, queue, status.queued)
    rule = below(search.rng, AT_RANDOM) if uniform(search.rng) < SORTED else AT_RANDOM
    for i in range(status.queued):
        request = queue[i]
        order = search.parcels[request].order = _order(model, search, request, rule)
        while i > 0 and search.parcels[queue[i - 1]].order > order:
            queue[i] = queue[i - 1]
            i -= 1
        queue[i] = request


@helper
def _fill(model: Model, routes: Routes, search: Search, crowdshipper: int) -> None:
    """Offer a route all that is unserved near it. A fixed or minimum pay may take many parcels to cover."""
    node = whole(routes.stops[origin_of(model, crowdshipper)].next)
    while is_stop(model, node):
        for i in range(count_neighbours(model, search, node)):
            if carrier_of(routes, search.near[node, 1 + i] >> 1) < 0:
                enqueue(search, search.near[node, 1 + i] >> 1, False)
        node = whole(routes.stops[node].next)
    for i in range(search.status[0].queued):
        request = search.lists[QUEUE, i]
        if carrier_of(routes, request) < 0:
            cost, one, two = best_insertion(model, routes, request, crowdshipper, 0.0, search.rng)
            if cost < model.requests[request].price:
                insert(model, routes, request, crowdshipper, one, two)


@inlined
def _drop(model: Model, routes: Routes, request: Index) -> bool:
    """Remove a request, unless it is a short cut that the rest of its route needs."""
    crowdshipper = carrier_of(routes, request)
    one, two = whole(routes.stops[2 * request].previous), whole(routes.stops[2 * request + 1].previous)
    if remove(model, routes, request):
        return True
    insert(model, routes, request, crowdshipper, one, one if two == 2 * request else two)
    return False


@helper
def _prune(model: Model, routes: Routes, search: Search, crowdshipper: int) -> None:
    """Drop the requests of a route that cost more than they pay, worst first, and then a route that does."""
    total, person = routes.totals[crowdshipper], model.crowdshippers[crowdshipper]
    if total.pay > total.revenue and not total.required and max(person.fixed_cost, person.minimum_pay) > 0:
        _fill(model, routes, search, crowdshipper)
    while total.parcels > total.required and total.feasible:
        worst, loss = -1, 0.0
        node = whole(routes.stops[origin_of(model, crowdshipper)].next)
        while is_stop(model, node):
            parcel = model.requests[node >> 1]
            if node & 1 and not parcel.required:
                saved = removal_saving(model, routes, node >> 1) - parcel.price
                if saved > loss:
                    worst, loss = node >> 1, saved
            node = whole(routes.stops[node].next)
        if worst < 0 or not _drop(model, routes, worst):
            break
        enqueue(search, worst, True)
    if total.parcels and not total.required and total.pay > total.revenue:
        empty_route(model, routes, search, crowdshipper)


@helper
def recreate(model: Model, routes: Routes, search: Search, seed: int, forced: int, used: int) -> None:
    """Insert the queue, beginning with `seed` on the crowdshipper `forced` unless that is -1.

    `used` is the number of routes that the ruin has left.
    """
    status, rng = search.status[0], search.rng
    if forced >= 0 and (used < status.most_used or routes.totals[forced].parcels):
        cost, pickup_after, delivery_after = best_insertion(model, routes, seed, forced, 0.0, rng)
        if cost < inf:
            used += routes.totals[forced].parcels == 0
            insert(model, routes, seed, forced, pickup_after, delivery_after)
    inflation, blink = 1.0 - INFLATION * log(uniform(rng)), WILD_BLINK if uniform(rng) < WILD else BLINK
    _sort_queue(model, search)
    for i in range(status.queued):
        request = search.lists[QUEUE, i]
        if carrier_of(routes, request) < 0:
            parcel = model.requests[request]
            limit = inf if parcel.required else parcel.price * inflation
            used += place(model, routes, search, request, limit, used < status.most_used, blink)
    for i in range(status.touched):
        _prune(model, routes, search, search.lists[TOUCHED, i])
