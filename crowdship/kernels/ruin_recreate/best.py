"""Keeping the best plan."""

from crowdship.kernels.jit import helper, inlined, whole
from crowdship.kernels.model import Index, Model, is_stop, origin_of
from crowdship.kernels.routes import Routes, copy_routes
from crowdship.kernels.ruin_recreate.state import SPARE, STRAYED, Search

# A gain below this share of the usual pay for a parcel is rounding.
ROUNDING = 1e-7


@inlined
def is_gain(search: Search, rank: Index, used: Index, profit: float) -> bool:
    """Whether these changes in required requests, crowdshippers used and profit make a plan better."""
    if rank:
        return rank > 0
    if used and search.status[0].fewest_first:
        return used < 0
    return profit > ROUNDING * search.status[0].scale


@inlined
def stray(search: Search, crowdshipper: Index) -> None:
    """Note that a route may no longer be the best plan's."""
    status, person = search.status[0], search.people[crowdshipper]
    if not person.strayed:
        person.strayed = True
        search.lists[STRAYED, status.strayed] = crowdshipper
        status.strayed += 1


@inlined
def _group(search: Search, crowdshipper: Index) -> int:
    people, k = search.people, whole(crowdshipper)
    while people[k].group != k:
        people[k].group = people[people[k].group].group
        k = whole(people[k].group)
    return k


@helper
def keep_gains(model: Model, routes: Routes, best: Routes, search: Search) -> None:
    """Copy into `best` each independent part of `routes` that is strictly better.

    Two routes belong to one part if a request has moved between them. So a gain in one corner of a plan is
    kept whatever the annealing is losing in another, and nothing is reassigned without a gain.
    """
    status, people, strayed = search.status[0], search.people, search.lists[STRAYED]
    for i in range(status.strayed):
        person = people[strayed[i]]
        person.group, person.gain, person.rank, person.used = strayed[i], 0.0, 0, 0
    for i in range(status.strayed):
        node = whole(routes.stops[origin_of(model, strayed[i])].next)
        while is_stop(model, node):
            if node & 1 and best.stops[node].route >= 0:
                people[_group(search, strayed[i])].group = _group(search, best.stops[node].route)
            node = whole(routes.stops[node].next)
    for i in range(status.strayed):
        k = strayed[i]
        part, new, old = people[_group(search, k)], routes.totals[k], best.totals[k]
        part.gain += (new.revenue - new.pay) - (old.revenue - old.pay)
        part.used += min(new.parcels, 1) - min(old.parcels, 1)
        for plan, sign in ((routes, 1), (best, -1)):
            node = whole(plan.stops[origin_of(model, k)].next)
            while is_stop(model, node):
                part.rank += sign * search.parcels[node >> 1].rank if node & 1 else 0
                node = whole(plan.stops[node].next)

    gains = left = 0
    for i in range(status.strayed):
        k = strayed[i]
        part = people[_group(search, k)]
        if is_gain(search, part.rank, part.used, part.gain):
            search.lists[SPARE, gains], people[k].strayed = k, False
            gains += 1
            if people[k].group == k:
                status.best_profit += part.gain
                status.best_rank += part.rank
                status.best_used += part.used
        elif routes.totals[k].signature == best.totals[k].signature:
            people[k].strayed = False
        else:
            strayed[left] = k
            left += 1
    status.strayed = left
    copy_routes(model, routes, best, search.lists[SPARE], gains)
