"""Choosing what a move removes, and which unserved requests it tries again."""

from crowdship.kernels.chance import below, uniform
from crowdship.kernels.jit import helper, inlined, whole
from crowdship.kernels.model import Index, Model, is_stop, origin_of
from crowdship.kernels.routes import Routes, carrier_of, refresh, unlink
from crowdship.kernels.ruin_recreate.nearby import count_candidates, count_neighbours, suited_row
from crowdship.kernels.ruin_recreate.state import MISSING, QUEUE, TOUCHED, Search, enqueue, touch


@helper
def empty_route(model: Model, routes: Routes, search: Search, crowdshipper: int) -> None:
    origin = routes.stops[origin_of(model, crowdshipper)]
    while is_stop(model, origin.next):
        enqueue(search, origin.next >> 1, True)
        unlink(model, routes, origin.next >> 1)
    refresh(model, routes, crowdshipper)


@helper
def _remove_string(model: Model, routes: Routes, search: Search, node: int, most: int) -> None:
    """Remove the requests of up to `most` consecutive stops around `node`, perhaps sparing some in between."""
    status, stops, rng, crowdshipper = search.status[0], routes.stops, search.rng, routes.stops[node].route
    size = whole(routes.totals[crowdshipper].stops)
    length = 1 + below(rng, min(size, most))
    spared = below(rng, size - length + 1) if length > 1 and uniform(rng) < status.split else 0
    spared_from = 1 + below(rng, length - 1) if spared else length
    first = last = node
    for _ in range(length + spared - 1):
        before, after = whole(stops[first].previous), whole(stops[last].next)
        if is_stop(model, before) and (not is_stop(model, after) or below(rng, 2)):
            first = before
        else:
            last = after
    queued = status.queued
    enqueue(search, node >> 1, True)
    for position in range(length + spared):
        if not spared_from <= position < spared_from + spared:
            enqueue(search, first >> 1, True)
        first = whole(stops[first].next)
    for i in range(queued, status.queued):
        unlink(model, routes, search.lists[QUEUE, i])
    if not refresh(model, routes, crowdshipper):
        empty_route(model, routes, search, crowdshipper)


@inlined
def _ruin_at(model: Model, routes: Routes, search: Search, node: Index) -> None:
    """Remove a string at a stop, unless it is unserved or its route is ruined already."""
    if routes.stops[node].route >= 0 and touch(search, routes.stops[node].route):
        _remove_string(model, routes, search, node, int(search.status[0].longest_string))


@inlined
def _any_stop(model: Model, routes: Routes, search: Search, crowdshipper: Index) -> int:
    """A random stop of a route, or the destination if it is empty."""
    node = whole(routes.stops[origin_of(model, crowdshipper)].next)
    for _ in range(below(search.rng, routes.totals[crowdshipper].stops)):
        node = whole(routes.stops[node].next)
    return node


@helper
def _ruin_route(model: Model, routes: Routes, search: Search, crowdshipper: int) -> None:
    if touch(search, crowdshipper) and routes.totals[crowdshipper].parcels:
        node = _any_stop(model, routes, search, crowdshipper)
        _remove_string(model, routes, search, node, int(search.status[0].longest_string))


@inlined
def early(search: Search, count: int) -> int:
    """A place in a list, the earlier the likelier."""
    return int(count * uniform(search.rng) ** 2 * uniform(search.rng) ** search.status[0].a)


@helper
def ruin(model: Model, routes: Routes, search: Search, request: int, crowdshipper: int) -> None:
    """Remove strings around a request, and from the route of `crowdshipper` if that is not -1."""
    status, rng = search.status[0], search.rng
    wanted = 1 + int(uniform(rng) * status.most_removed)
    node = 2 * request + (1 if model.requests[request].on_board else below(rng, 2))
    _ruin_at(model, routes, search, node)
    enqueue(search, request, False)
    if crowdshipper >= 0:
        _ruin_route(model, routes, search, crowdshipper)

    if uniform(rng) < status.adjacent:
        for i in range(count_neighbours(model, search, node)):
            if status.queued >= wanted and status.touched:
                break
            if uniform(rng) >= status.skip:
                _ruin_at(model, routes, search, search.near[node, 1 + i])
                if routes.stops[search.near[node, 1 + i] | 1].route < 0 and uniform(rng) < status.b:
                    enqueue(search, search.near[node, 1 + i] >> 1, False)
    else:
        # Follow the competition: who else could carry what was removed, and what else could they carry?
        for _ in range(2 * wanted):
            if status.queued >= wanted and status.touched:
                break
            if status.touched and uniform(rng) < status.c:
                row = suited_row(model, search, search.lists[TOUCHED, below(rng, status.touched)])
                if search.near[row, 0]:
                    _ruin_at(model, routes, search, 2 * search.near[row, 1 + early(search, search.near[row, 0])] + 1)
            else:
                other = search.lists[QUEUE, below(rng, status.queued)]
                count = count_candidates(model, search, other)
                if count:
                    _ruin_route(model, routes, search, search.candidates[other, early(search, count)].crowdshipper)


@helper
def retry_unserved(model: Model, routes: Routes, search: Search) -> None:
    """Queue required requests that are left out, and others that suit the ruined routes."""
    status = search.status[0]
    first = below(search.rng, status.missing)
    for i in range(min(status.missing, 10)):
        enqueue(search, search.lists[MISSING, (first + i) % status.missing], False)
    for i in range(status.touched if status.retried else 0):
        row, tried = suited_row(model, search, search.lists[TOUCHED, i]), 0
        for j in range(search.near[row, 0]):
            request = search.near[row, 1 + j]
            if carrier_of(routes, request) < 0 and search.parcels[request].queued != status.move:
                if uniform(search.rng) < status.d:
                    enqueue(search, request, False)
                    tried += 1
                    if tried >= status.retried:
                        break
