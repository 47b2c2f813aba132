"""Growing one route through a loss, and dropping from a route what loses money."""

from math import inf

from crowdship.kernels.insertion import best_insertion
from crowdship.kernels.jit import helper, inlined, whole
from crowdship.kernels.model import Index, Model, is_stop, origin_of
from crowdship.kernels.routes import Routes, carrier_of, insert, removal_saving, remove
from crowdship.kernels.ruin_recreate.estimate import least_cost
from crowdship.kernels.ruin_recreate.nearby import count_neighbours, suited_row
from crowdship.kernels.ruin_recreate.ruin import empty_route
from crowdship.kernels.ruin_recreate.state import OFFERED, Search, enqueue, is_excluded, touch, waived


@inlined
def _drop(model: Model, routes: Routes, request: Index) -> bool:
    """Remove a request, unless it is a short cut that the rest of its route needs."""
    crowdshipper = carrier_of(routes, request)
    one, two = whole(routes.stops[2 * request].previous), whole(routes.stops[2 * request + 1].previous)
    if remove(model, routes, request):
        return True
    insert(model, routes, request, crowdshipper, one, one if two == 2 * request else two)
    return False


@inlined
def insertion_at_any_pay(
    model: Model, routes: Routes, search: Search, request: Index, crowdshipper: Index
) -> tuple[float, int, int]:
    """The best insertion, even if the route then pays less than expected. Further parcels may mend that."""
    total = routes.totals[crowdshipper]
    shortfall, total.shortfall = total.shortfall, inf
    found = best_insertion(model, routes, request, crowdshipper, 0.0, search.rng)
    total.shortfall = shortfall
    return found


@inlined
def _list_offers(model: Model, routes: Routes, search: Search, k: int, seed: int) -> int:
    """List the optional requests of other routes, or none, that suit the trip or lie near the seed."""
    status, count = search.status[0], 0
    count_neighbours(model, search, 2 * seed)
    count_neighbours(model, search, 2 * seed + 1)
    for row, shift in ((suited_row(model, search, k), 0), (2 * seed, 1), (2 * seed + 1, 1)):
        for i in range(search.listed[row]):
            request = search.near[row, i] >> shift
            parcel = search.parcels[request]
            is_settled = parcel.rank or parcel.offered == status.move or carrier_of(routes, request) == k
            if not (is_settled or is_excluded(search, request, k)):
                search.lists[OFFERED, count], parcel.offered = request, status.move
                count += 1
    return count


@helper
def grow(model: Model, routes: Routes, search: Search, crowdshipper: int, seed: int, slack: float) -> None:
    """Add requests to a route, the greatest gain first, until each would lose over `slack` times its price.

    A long detour, a minimum pay or an expectation may take a dozen parcels to cover, more than a ruin frees.
    """
    offered, count = search.lists[OFFERED], _list_offers(model, routes, search, crowdshipper, seed)
    while count:
        best, chosen, pickup_after, delivery_after, left = -inf, -1, -1, -1, 0
        for i in range(count):
            request = offered[i]
            cost, price = least_cost(model, routes, request, crowdshipper), model.requests[request].price
            worth, enough = price, max(best, -slack * price)
            if worth - cost > enough and carrier_of(routes, request) >= 0:
                worth = min(price, removal_saving(model, routes, request))
            if worth - cost > enough:
                cost, one, two = insertion_at_any_pay(model, routes, search, request, crowdshipper)
                if worth - cost > enough:
                    best, chosen, pickup_after, delivery_after = worth - cost, left, one, two
            offered[left] = request
            left += cost < inf
        if chosen < 0:
            break
        request, offered[chosen], count = offered[chosen], offered[left - 1], left - 1
        holder = carrier_of(routes, request)
        enqueue(search, request, holder >= 0)
        if holder >= 0:
            touch(search, holder)
        if holder < 0 or _drop(model, routes, request):
            insert(model, routes, request, crowdshipper, pickup_after, delivery_after)


@helper
def prune(model: Model, routes: Routes, search: Search, crowdshipper: int) -> None:
    """Drop the requests of a route that cost more than they pay, worst first, and then a route that does.

    While the route pays less than expected, the dearest request goes that is not tied to it.
    """
    total = routes.totals[crowdshipper]
    while (total.parcels > total.required or total.shortfall) and total.feasible:
        worst, loss = -1, -inf if total.shortfall else 0.0
        node = whole(routes.stops[origin_of(model, crowdshipper)].next)
        while is_stop(model, node):
            parcel = model.requests[node >> 1]
            if node & 1 and (not parcel.required or (total.shortfall and parcel.carrier < 0)):
                saved = removal_saving(model, routes, node >> 1) - (0.0 if total.shortfall else parcel.price)
                saved -= waived(search, crowdshipper) if total.parcels == 1 else 0.0
                if saved > loss:
                    worst, loss = node >> 1, saved
            node = whole(routes.stops[node].next)
        if worst < 0 or not _drop(model, routes, worst):
            break
        enqueue(search, worst, True)
    if total.parcels and not total.required and total.pay - waived(search, crowdshipper) > total.revenue:
        empty_route(model, routes, search, crowdshipper)
