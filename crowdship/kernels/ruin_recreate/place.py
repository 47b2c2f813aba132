"""Choosing the crowdshipper for one request.

Every route has an estimate that is never too high. The lowest is made better, until it is exact: first
it comes from the request's list, then from `least_cost`, and at last from `best_insertion`.
"""

from math import inf

import numpy as np

from crowdship.kernels.insertion import best_insertion
from crowdship.kernels.jit import helper, inlined, whole
from crowdship.kernels.model import Index, Model
from crowdship.kernels.random_numbers import below
from crowdship.kernels.routes import Routes, carrier_of, insert
from crowdship.kernels.ruin_recreate.bundle import insertion_at_any_pay
from crowdship.kernels.ruin_recreate.estimate import least_cost
from crowdship.kernels.ruin_recreate.nearby import count_candidates, count_neighbours
from crowdship.kernels.ruin_recreate.state import OPTIONS, SPARE, TOUCHED, Search, is_excluded, touch

Choice = tuple[float, int, int, int]
"""The cost, the crowdshipper or -1, and the nodes that the pickup and delivery follow."""

# If a list of candidates leaves some out, the routes of this many neighbouring stops are scanned as well.
NEIGHBOURS_SCANNED = 8
# Where fewest crowdshippers rank first, a new one costs this many times the usual pay for a parcel.
LAST_RESORT = 1e6
# With vans it costs this, since at a common cost of 0 the scan does not look up what each van's own is.
NEXT_TO_NOTHING = 1e-300
# An estimate is as good as exact within this share of that pay.
CLOSE_ENOUGH = 1e-6
# Up to this chance of overlooking a position, none is overlooked in a route whose cost is worth remembering.
SLIGHT_BLINK = 0.1


@inlined
def _surcharge(routes: Routes, search: Search, crowdshipper: Index, opening: float) -> float:
    """What it costs beyond pay to give somebody their first parcel. `opening` is the part common to all."""
    if opening and routes.totals[crowdshipper].parcels == 0:
        return opening + search.people[crowdshipper].opening
    return 0.0


@inlined
def _list_others(model: Model, routes: Routes, search: Search, request: int, opening: float) -> int:
    """Put in `OPTIONS` the routes being rebuilt and those of its neighbours, with their estimates."""
    status, options, count = search.status[0], search.lists[OPTIONS], 0
    node, nearby = 2 * request, 0
    # In a snapshot, the lists that this needs would cost more than the search, unless they spare a van.
    if search.parcels[request].cut and (status.has_vans or not status.snapshot):
        node += below(search.rng, 2)
        nearby = min(count_neighbours(model, search, node), NEIGHBOURS_SCANNED)
    status.insertion += 1
    for i in range(status.touched + nearby):
        if i < status.touched:
            k = search.lists[TOUCHED, i]
        else:
            k = carrier_of(routes, search.near[node, i - status.touched] >> 1)
        if k >= 0 and search.people[k].scanned != status.insertion and not is_excluded(search, request, k):
            search.people[k].scanned, options[count] = status.insertion, k
            search.estimates[count] = least_cost(model, routes, request, k) + _surcharge(
                routes, search, k, opening
            )
            count += search.estimates[count] < inf
    return count


@inlined
def _lowest_candidate(
    model: Model, routes: Routes, search: Search, request: int, limit: float, opening: float
) -> tuple[float, int]:
    """The lowest estimate under `limit` among the listed routes that this move has left alone, and its place.

    First come those that are remembered, without a branch, and then the others that might be lower.
    """
    candidates, briefs, spare = search.candidates[request], search.briefs, search.lists[SPARE]
    chosen, unknown = -1, 0
    for i in range(search.parcels[request].candidates):
        candidate = candidates[i]
        brief = briefs[candidate.crowdshipper]
        known, remembered, bound = (
            candidate.signature == brief.signature,
            candidate.cost,
            candidate.alone - brief.pay,
        )
        cost = (remembered if known else bound) + _surcharge(routes, search, candidate.crowdshipper, opening)
        lower = cost < limit
        spare[np.uint64(unknown)] = i
        unknown += lower & (not known)
        chosen = i if lower & known else chosen
        limit = cost if lower & known else limit
    for i in range(unknown):
        candidate = candidates[spare[i]]
        k = whole(candidate.crowdshipper)
        surcharge, bound = _surcharge(routes, search, k, opening), candidate.alone - briefs[k].pay
        if bound + surcharge < limit:
            candidate.signature = briefs[k].signature
            candidate.cost = max(bound, least_cost(model, routes, request, k))
            if candidate.cost + surcharge < limit:
                limit, chosen = candidate.cost + surcharge, spare[i]
    return limit, chosen


@inlined
def _choose(
    model: Model, routes: Routes, search: Search, request: int, limit: float, opening: float, blink: float
) -> Choice:
    count_candidates(model, search, request)
    others, close = (
        _list_others(model, routes, search, request, opening),
        CLOSE_ENOUGH * search.status[0].scale,
    )
    choice = limit, -1, -1, -1
    while True:
        lowest, other = choice[0] - close, -1
        for i in range(others):
            lowest, other = (search.estimates[i], i) if search.estimates[i] < lowest else (lowest, other)
        lowest, listed = _lowest_candidate(model, routes, search, request, lowest, opening)
        if listed < 0 and other < 0:
            return choice
        candidate = search.candidates[request, max(listed, 0)]
        k = search.lists[OPTIONS, other] if listed < 0 else whole(candidate.crowdshipper)
        overlook = blink if listed < 0 or blink > SLIGHT_BLINK else 0.0
        cost, pickup_after, delivery_after = best_insertion(model, routes, request, k, overlook, search.rng)
        if listed < 0:
            search.estimates[other] = inf
        elif not overlook:
            candidate.cost = cost
        surcharge = _surcharge(routes, search, k, opening)
        cost += surcharge
        if cost < choice[0]:
            choice = cost, k, pickup_after, delivery_after
        # Rounding what is remembered must not bring the same route up again, and nor must a blink.
        rounding = 1e-6 * (abs(lowest) + abs(surcharge))
        if cost <= lowest + close + rounding or (listed >= 0 and overlook and cost < inf):
            return choice
        if listed >= 0 and overlook:
            blink = 0.0


@inlined
def _choose_among_all(model: Model, routes: Routes, search: Search, request: int, opening: float) -> Choice:
    choice = inf, -1, -1, -1
    for k in range(len(routes.totals)):
        if least_cost(model, routes, request, k) + _surcharge(routes, search, k, opening) < choice[0]:
            cost, pickup_after, delivery_after = best_insertion(model, routes, request, k, 0.0, search.rng)
            if cost + _surcharge(routes, search, k, opening) < choice[0]:
                choice = cost + _surcharge(routes, search, k, opening), k, pickup_after, delivery_after
    return choice


@helper
def place(
    model: Model, routes: Routes, search: Search, request: Index, limit: float, may_open: bool, blink: float
) -> bool:
    """Insert a request where it adds the least pay, if under `limit`. Returns whether that opened a route."""
    status, parcel = search.status[0], model.requests[request]
    opening = NEXT_TO_NOTHING if status.has_vans else 0.0
    if status.fewest_first:
        opening = LAST_RESORT * status.scale if may_open else inf
    if parcel.carrier >= 0:
        chosen = whole(parcel.carrier)
        if parcel.required and model.crowdshippers[chosen].expects:
            # It has nowhere else to go, and the parcels that made it pay may be yet to come back.
            cost, one, two = insertion_at_any_pay(model, routes, search, request, chosen)
        else:
            cost, one, two = best_insertion(model, routes, request, chosen, blink, search.rng)
        cost += _surcharge(routes, search, chosen, opening)
    else:
        cost, chosen, one, two = _choose(model, routes, search, request, limit, opening, blink)
        if cost == inf and opening < inf and search.parcels[request].cut:
            cost, chosen, one, two = _choose_among_all(model, routes, search, request, opening)
    if not cost < limit:
        return False
    touch(search, chosen)
    opened = routes.totals[chosen].parcels == 0
    insert(model, routes, request, chosen, one, two)
    return opened
