"""Remembering the routes that a search meets, for set packing to recombine."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from crowdship.kernels.jit import by_reference, helper, inlined, whole
from crowdship.kernels.model import Index, Model, Records, is_stop, origin_of
from crowdship.kernels.routes import Routes
from crowdship.kernels.ruin_recreate.settle import change_in_required, change_in_routes
from crowdship.kernels.ruin_recreate.state import TOUCHED, Search
from crowdship.model.columns import record

# A move that loses more than this many times the usual pay for a parcel has no route worth pooling. The
# limit falls as the pool fills, to leave room for the end of a long search.
HOPELESS = 10.0
# A route met during the search. `key` hashes its requests and the kind of crowdshipper, `first` is where its
# stops begin in `Pool.stops`, and `company` is the highest profit of a plan that it was part of.
POOLED = record(key="i8", profit="f8", company="f8", first="i4", length="i4", kind="i4")


@by_reference
class Pool(NamedTuple):
    routes: Records
    """A hash table, with a power of two of places. If it has none, nothing is pooled."""
    stops: NDArray[np.int32]
    kinds: NDArray[np.int64]
    """For each crowdshipper, the first who is the same in every way."""


@inlined
def _remember(model: Model, routes: Routes, search: Search, pool: Pool, k: Index, company: float) -> None:
    """Pool a route, unless its requests are pooled in a better order or the pool is full."""
    status, total, kind = search.status[0], routes.totals[k], pool.kinds[k]
    head = whole(routes.stops[origin_of(model, k)].next)
    node, key = head, whole(model.visits[origin_of(model, kind)].key) + 1
    while is_stop(model, node):
        if node & 1:
            key ^= whole(model.visits[node].key) << 31 | whole(model.visits[node - 1].key)
        node = whole(routes.stops[node].next)
    place = key & (len(pool.routes) - 1)
    while pool.routes[place].length and pool.routes[place].key != key:
        place = (place + 1) & (len(pool.routes) - 1)
    pooled, profit = pool.routes[place], total.revenue - total.pay
    if not pooled.length:
        if 2 * status.pooled >= len(pool.routes) or status.pooled_stops + total.stops > len(pool.stops):
            return
        pooled.key, pooled.kind, pooled.first, pooled.length = key, kind, status.pooled_stops, total.stops
        pooled.company = company
        status.pooled += 1
        status.pooled_stops += total.stops
    else:
        pooled.company = max(pooled.company, company)
        if profit <= pooled.profit or total.stops != pooled.length:
            return
    pooled.profit, node = profit, head
    for i in range(pooled.first, pooled.first + pooled.length):
        pool.stops[i], node = node, whole(routes.stops[node].next)


@helper
def remember_move(model: Model, trial: Routes, current: Routes, search: Search, pool: Pool) -> None:
    """Pool the routes that a move has made, whether or not it will be kept."""
    status = search.status[0]
    profit = change_in_routes(trial, current, search)[1]
    change = profit + change_in_required(trial, search)[1]
    free = 1.0 - max(2 * status.pooled / len(pool.routes), status.pooled_stops / len(pool.stops))
    if change > -HOPELESS * status.scale * free**2:
        company = status.profit + change - status.missing * status.least_penalty
        for i in range(status.touched):
            k = search.lists[TOUCHED, i]
            if trial.totals[k].parcels:
                _remember(model, trial, search, pool, k, company)
