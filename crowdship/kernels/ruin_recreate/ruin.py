"""Choosing what a move removes, and which unserved requests it tries again.

The shares below were tuned on drawn markets and classic instances. Results change little near them.
"""

import numpy as np
from numpy.typing import NDArray

from crowdship.kernels.jit import helper, inlined, whole
from crowdship.kernels.model import Index, Model, is_stop, origin_of
from crowdship.kernels.random_numbers import below, uniform
from crowdship.kernels.routes import Routes, carrier_of, refresh, unlink
from crowdship.kernels.ruin_recreate.nearby import count_candidates, count_neighbours, suited_row
from crowdship.kernels.ruin_recreate.state import MISSING, QUEUE, TOUCHED, Search, enqueue, is_tied, touch

# Of the moves, the shares that start from a required request that is left out, else from a snapshot's news,
# else from a crowdshipper, since an idle one is near no stop. The rest start from any request.
FROM_MISSING, FROM_NEWS, FROM_CROWDSHIPPER = 0.3, 0.75, 0.02
# The share that force their request on a crowdshipper, which opens routes that no greedy choice would.
FORCED = 0.2
# A move removes strings of up to so many stops.
LONGEST_STRING = 10
# The share of strings that spare their middle (Christiaens & Vanden Berghe's split strings).
SPLIT = 0.3
# The share of moves that ruin neighbouring stops. The others ruin rival crowdshippers, which matters more
# when each has a trip of their own.
AMONG_NEIGHBOURS = 0.3
# The chances of passing over a neighbour, and of retrying one that is unserved.
SKIPPED, RETRIED_NEIGHBOUR = 0.1, 0.3
# The chance that the next rival is whoever holds a request that would suit a ruined route.
FROM_SUITED = 0.3
# An unserved request that suits a ruined route is offered to it with this chance.
RETRIED = 0.8
# Keeps a move cheap when many required requests fit nowhere.
MOST_MISSING_RETRIED = 10


@helper
def empty_route(model: Model, routes: Routes, search: Search, crowdshipper: int) -> None:
    origin = routes.stops[origin_of(model, crowdshipper)]
    while is_stop(model, origin.next):
        enqueue(search, origin.next >> 1, True)
        unlink(model, routes, origin.next >> 1)
    refresh(model, routes, crowdshipper)


@inlined
def _may_remove(model: Model, search: Search, request: Index) -> bool:
    return search.status[0].reorders or not is_tied(model, request)


@inlined
def _may_remove_any(routes: Routes, search: Search, crowdshipper: Index) -> bool:
    if search.status[0].moves.reordering == 1:
        return True
    kept = 0 if search.status[0].reorders else search.tied.totals[crowdshipper].parcels
    return routes.totals[crowdshipper].parcels > kept


@helper
def _remove_string(model: Model, routes: Routes, search: Search, node: int) -> None:
    """Remove the requests of some consecutive stops around `node`, perhaps sparing some in between."""
    status, stops, rng, crowdshipper = search.status[0], routes.stops, search.rng, routes.stops[node].route
    size = whole(routes.totals[crowdshipper].stops)
    length = 1 + below(rng, min(size, LONGEST_STRING))
    spared = below(rng, size - length + 1) if length > 1 and uniform(rng) < SPLIT else 0
    spared_from = 1 + below(rng, length - 1) if spared else length
    first = last = node
    for _ in range(length + spared - 1):
        before, after = whole(stops[first].previous), whole(stops[last].next)
        if is_stop(model, before) and (not is_stop(model, after) or below(rng, 2)):
            first = before
        else:
            last = after
    queued = status.queued
    if _may_remove(model, search, node >> 1):
        enqueue(search, node >> 1, True)
    for position in range(length + spared):
        is_spared = spared_from <= position < spared_from + spared
        if not is_spared and _may_remove(model, search, first >> 1):
            enqueue(search, first >> 1, True)
        first = whole(stops[first].next)
    for i in range(queued, status.queued):
        unlink(model, routes, search.lists[QUEUE, i])
    if status.queued > queued and not refresh(model, routes, crowdshipper):
        empty_route(model, routes, search, crowdshipper)


@inlined
def _ruin_at(model: Model, routes: Routes, search: Search, node: Index) -> None:
    """Remove a string at a stop, unless it is unserved, must stay, or its route is ruined already."""
    crowdshipper = routes.stops[node].route
    if crowdshipper >= 0 and _may_remove(model, search, node >> 1) and touch(search, crowdshipper):
        _remove_string(model, routes, search, node)


@inlined
def _any_stop(model: Model, routes: Routes, search: Search, crowdshipper: Index) -> int:
    node = whole(routes.stops[origin_of(model, crowdshipper)].next)
    for _ in range(below(search.rng, routes.totals[crowdshipper].stops)):
        node = whole(routes.stops[node].next)
    return node


@helper
def _ruin_route(model: Model, routes: Routes, search: Search, crowdshipper: int) -> None:
    if touch(search, crowdshipper) and routes.totals[crowdshipper].parcels:
        _remove_string(model, routes, search, _any_stop(model, routes, search, crowdshipper))


@inlined
def _early(search: Search, count: Index) -> int:
    """A place in a list, the earlier the likelier."""
    return int(count * uniform(search.rng) ** 2 * uniform(search.rng))


@inlined
def _suited_request(model: Model, search: Search, crowdshipper: Index) -> int:
    """A request that would pay well on this trip, or -1."""
    row = suited_row(model, search, crowdshipper)
    count = search.listed[row]
    return whole(search.near[row, _early(search, count)]) if count else -1


@inlined
def _candidate(model: Model, search: Search, request: Index) -> int:
    """A crowdshipper who would carry this request cheaply, or -1."""
    count = count_candidates(model, search, request)
    return whole(search.candidates[request, _early(search, count)].crowdshipper) if count else -1


@inlined
def choose_seed(model: Model, search: Search, news: NDArray[np.int64]) -> tuple[int, int]:
    """The request that a move starts from, and a crowdshipper to force it on, or -1."""
    status, rng, requests = search.status[0], search.rng, len(model.requests)
    if status.missing and uniform(rng) < FROM_MISSING:
        seed = search.lists[MISSING, below(rng, status.missing)]
    elif len(news) and uniform(rng) < FROM_NEWS:
        seed = news[status.move // status.streak % len(news)]
    elif uniform(rng) < FROM_CROWDSHIPPER:
        seed = requests + below(rng, len(model.crowdshippers))
    else:
        seed = below(rng, requests)
    if seed >= requests:
        suited = _suited_request(model, search, seed - requests)
        return suited if suited >= 0 else below(rng, requests), seed - requests
    forced = _candidate(model, search, seed)
    return seed, forced if uniform(rng) < FORCED else -1


@inlined
def _ruin_neighbours(model: Model, routes: Routes, search: Search, node: Index, wanted: int) -> None:
    status, rng = search.status[0], search.rng
    for i in range(count_neighbours(model, search, node)):
        if status.queued >= wanted and status.touched:
            break
        if uniform(rng) >= SKIPPED:
            neighbour = whole(search.near[node, i])
            _ruin_at(model, routes, search, neighbour)
            if carrier_of(routes, neighbour >> 1) < 0 and uniform(rng) < RETRIED_NEIGHBOUR:
                enqueue(search, neighbour >> 1, False)


@inlined
def _ruin_rivals(model: Model, routes: Routes, search: Search, wanted: int) -> None:
    """Follow the competition: who else could carry what was removed, and what else could they carry?"""
    status, rng, lists = search.status[0], search.rng, search.lists
    for _ in range(2 * wanted):
        if status.queued >= wanted and status.touched:
            break
        if status.touched and uniform(rng) < FROM_SUITED:
            request = _suited_request(model, search, lists[TOUCHED, below(rng, status.touched)])
            if request >= 0:
                _ruin_at(model, routes, search, 2 * request + 1)
        else:
            rival = _candidate(model, search, lists[QUEUE, below(rng, status.queued)])
            if rival >= 0 and _may_remove_any(routes, search, rival):
                _ruin_route(model, routes, search, rival)


@inlined
def _retry_unserved(model: Model, routes: Routes, search: Search) -> None:
    """Queue required requests that are left out, and others that suit the ruined routes."""
    status = search.status[0]
    first = below(search.rng, status.missing)
    for i in range(min(status.missing, MOST_MISSING_RETRIED)):
        enqueue(search, search.lists[MISSING, (first + i) % status.missing], False)
    for i in range(0 if status.all_required else status.touched):
        row, enough = (
            suited_row(model, search, search.lists[TOUCHED, i]),
            status.queued + status.moves.most_retried,
        )
        for j in range(search.listed[row]):
            request = search.near[row, j]
            if carrier_of(routes, request) < 0 and uniform(search.rng) < RETRIED:
                enqueue(search, request, False)
                if status.queued == enough:
                    break


@helper
def ruin(model: Model, routes: Routes, search: Search, request: int, crowdshipper: int) -> None:
    """Remove strings around a request, and from the route of `crowdshipper` if that is not -1."""
    status = search.status[0]
    wanted = 1 + below(search.rng, status.moves.most_removed)
    status.reorders = status.moves.reordering == 1 or uniform(search.rng) < status.moves.reordering
    node = 2 * request + (1 if model.requests[request].on_board else below(search.rng, 2))
    _ruin_at(model, routes, search, node)
    enqueue(search, request, carrier_of(routes, request) >= 0)
    if crowdshipper >= 0:
        _ruin_route(model, routes, search, crowdshipper)
    if search.parcels[request].indifferent or uniform(search.rng) < AMONG_NEIGHBOURS:
        _ruin_neighbours(model, routes, search, node, wanted)
    else:
        _ruin_rivals(model, routes, search, wanted)
    _retry_unserved(model, routes, search)
