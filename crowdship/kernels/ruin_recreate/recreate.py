"""Putting requests back, and dropping those that lose money."""

from math import inf

from crowdship.kernels.chance import below, shuffle, uniform
from crowdship.kernels.insertion import best_insertion
from crowdship.kernels.jit import helper, inlined, whole
from crowdship.kernels.model import Index, Model, is_stop, origin_of
from crowdship.kernels.routes import Routes, carrier_of, insert, removal_saving, remove
from crowdship.kernels.ruin_recreate.nearby import (
    CLOSES,
    END,
    KM,
    OPENS,
    REQUESTS,
    SIZE,
    count_candidates,
    count_neighbours,
)
from crowdship.kernels.ruin_recreate.ruin import empty_route
from crowdship.kernels.ruin_recreate.state import QUEUE, TOUCHED, Search, enqueue, touch


@inlined
def _surcharge(routes: Routes, search: Search, crowdshipper: Index, may_open: bool) -> float:
    """What using a crowdshipper costs beyond their pay."""
    if routes.totals[crowdshipper].parcels or not search.status[0].fewest_first:
        return 0.0
    return 1e6 * search.status[0].scale if may_open else inf


@helper
def place(model: Model, routes: Routes, search: Search, request: int, limit: float, may_open: bool) -> bool:
    """Insert a request where it adds the least pay, if that is under `limit`."""
    status, rng, people, totals = search.status[0], search.rng, search.people, routes.totals
    status.insertion += 1
    best, chosen, pickup_after, delivery_after = limit, -1, -1, -1
    for i in range(count_candidates(model, search, request)):
        candidate = search.candidates[request, i]
        k = whole(candidate.crowdshipper)
        total = totals[k]
        people[k].scanned = status.insertion
        surcharge = _surcharge(routes, search, k, may_open)
        if candidate.alone - total.pay + surcharge >= best:
            continue
        if candidate.signature == total.signature:
            cost, after_one, after_two = candidate.cost, -1, -1
        elif people[k].touched == status.move:
            cost, after_one, after_two = best_insertion(model, routes, request, k, status.blink, rng)
        else:
            cost, after_one, after_two = best_insertion(model, routes, request, k, 0.0, rng)
            candidate.signature, candidate.cost = total.signature, cost
        if cost + surcharge < best and uniform(rng) >= status.route_blink:
            best, chosen, pickup_after, delivery_after = cost + surcharge, k, after_one, after_two

    if search.parcels[request].cut:
        # Beyond the list: the routes being rebuilt, those of its neighbours, and in need all the others.
        node = 2 * request + below(rng, 2)
        nearby = status.touched + min(count_neighbours(model, search, node), 8)
        for i in range(nearby + len(totals)):
            if i < status.touched:
                k = search.lists[TOUCHED, i]
            elif i < nearby:
                k = carrier_of(routes, search.near[node, 1 + i - status.touched] >> 1)
            elif i > nearby or (chosen < 0 and limit == inf and may_open):
                k = i - nearby
            else:
                break
            if k >= 0 and people[k].scanned != status.insertion:
                people[k].scanned = status.insertion
                cost, after_one, after_two = best_insertion(model, routes, request, k, status.blink, rng)
                cost += _surcharge(routes, search, k, may_open)
                if cost < best:
                    best, chosen, pickup_after, delivery_after = cost, k, after_one, after_two

    if chosen >= 0 and pickup_after < 0:
        _, pickup_after, delivery_after = best_insertion(model, routes, request, chosen, status.blink, rng)
    if pickup_after < 0:
        return False
    touch(search, chosen)
    opened = totals[chosen].parcels == 0
    insert(model, routes, request, chosen, pickup_after, delivery_after)
    return opened


@inlined
def _sort_queue(model: Model, search: Search) -> None:
    status, queue, trips = search.status[0], search.lists[QUEUE], search.trips
    shuffle(search.rng, queue, status.queued)
    rule = below(search.rng, 6) if uniform(search.rng) < status.sorted else -1
    for i in range(status.queued):
        request = queue[i]
        parcel = search.parcels[request]
        order = 0.0
        if rule == 0:
            order = -trips[REQUESTS, KM, request]
        elif rule == 1:
            order = -trips[REQUESTS, SIZE, request]
        elif rule == 2:
            order = -parcel.worth
        elif rule == 3:
            order = trips[REQUESTS, END + CLOSES, request] - trips[REQUESTS, OPENS, request]
        elif rule == 4:
            order = trips[REQUESTS, OPENS, request]
        elif rule == 5:
            order = -trips[REQUESTS, END + CLOSES, request]
        parcel.order = order if model.requests[request].carrier < 0 or not parcel.rank else -inf
        while i > 0 and search.parcels[queue[i - 1]].order > parcel.order:
            queue[i] = queue[i - 1]
            i -= 1
        queue[i] = request


@helper
def prune(model: Model, routes: Routes, search: Search, crowdshipper: int) -> None:
    """Drop the requests of a route that cost more than they pay, worst first, and then a route that does."""
    total = routes.totals[crowdshipper]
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
        if worst < 0:
            break
        enqueue(search, worst, True)
        remove(model, routes, worst)
    if total.parcels and not total.required and total.pay > total.revenue:
        empty_route(model, routes, search, crowdshipper)


@helper
def recreate(model: Model, routes: Routes, search: Search, used: int, inflation: float) -> None:
    """Insert the queue against prices times `inflation`, so that parcels which pay only together get in."""
    status = search.status[0]
    _sort_queue(model, search)
    for i in range(status.queued):
        request = search.lists[QUEUE, i]
        if carrier_of(routes, request) < 0:
            parcel = model.requests[request]
            limit = inf if parcel.required else parcel.price * inflation
            used += place(model, routes, search, request, limit, used < status.most_used)
    for i in range(status.touched):
        prune(model, routes, search, search.lists[TOUCHED, i])
