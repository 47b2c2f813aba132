"""Keeping or undoing a move, keeping the best plan, and the penalties on required requests left out."""

from math import inf

from crowdship.kernels.jit import helper, inlined, whole
from crowdship.kernels.model import Index, Model, is_stop, origin_of
from crowdship.kernels.routes import Routes, carrier_of, copy_routes
from crowdship.kernels.ruin_recreate.state import (
    MISSING,
    QUEUE,
    SPARE,
    STRAYED,
    TOUCHED,
    Search,
    summarise,
    waived,
)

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


@inlined
def change_in_routes(trial: Routes, current: Routes, search: Search) -> tuple[int, float]:
    """What the move has added to the crowdshippers used, and to the profit.

    A route that pays less than its crowdshipper expects loses everything, like any that is not feasible.
    """
    used, profit = 0, 0.0
    for i in range(search.status[0].touched):
        new, old = trial.totals[search.lists[TOUCHED, i]], current.totals[search.lists[TOUCHED, i]]
        used += min(new.parcels, 1) - min(old.parcels, 1)
        profit += -inf if new.shortfall else (new.revenue - new.pay) - (old.revenue - old.pay)
    return used, profit


@inlined
def change_in_required(trial: Routes, search: Search) -> tuple[int, float]:
    """What the move has added to the rank, and saved in penalties."""
    rank, saved = 0, 0.0
    for i in range(search.status[0].queued):
        request = search.lists[QUEUE, i]
        parcel = search.parcels[request]
        if parcel.rank:
            change = whole(carrier_of(trial, request) >= 0) - whole(parcel.was_served)
            rank, saved = rank + change * parcel.rank, saved + change * parcel.penalty
    return rank, saved


@inlined
def _change_in_waived(trial: Routes, current: Routes, search: Search) -> float:
    change = 0.0
    for k in search.lists[TOUCHED, : search.status[0].touched]:
        change += waived(search, k) * (min(trial.totals[k].parcels, 1) - min(current.totals[k].parcels, 1))
    return change


@inlined
def _list_missing(routes: Routes, search: Search) -> None:
    status, lists, missing = search.status[0], search.lists, 0
    for i in range(status.missing):
        if search.parcels[lists[MISSING, i]].queued != status.move:
            lists[MISSING, missing] = lists[MISSING, i]
            missing += 1
    for i in range(status.queued):
        if search.parcels[lists[QUEUE, i]].rank and carrier_of(routes, lists[QUEUE, i]) < 0:
            lists[MISSING, missing] = lists[QUEUE, i]
            missing += 1
    status.missing = missing


@helper
def settle(model: Model, trial: Routes, current: Routes, search: Search, allowance: float) -> None:
    """Keep the move unless it loses more than `allowance`; either way, the two plans end up the same."""
    status, touched = search.status[0], search.lists[TOUCHED]
    used, profit = change_in_routes(trial, current, search)
    rank, saved = change_in_required(trial, search)
    fewer_used = status.fewest_first and used < 0 and rank >= 0
    most_served = rank > 0 and status.rank + rank > status.best_rank
    if status.has_vans:
        saved += _change_in_waived(trial, current, search)
    kept = profit + saved > -allowance or (profit > -inf and (fewer_used or most_served))
    for i in range(status.touched):
        summarise(search, trial if kept else current, touched[i])
    if not kept:
        copy_routes(model, current, trial, touched, status.touched)
        return
    copy_routes(model, trial, current, touched, status.touched)
    status.rank, status.used, status.profit = status.rank + rank, status.used + used, status.profit + profit
    for i in range(status.touched):
        stray(search, touched[i])
    _list_missing(current, search)


@inlined
def adapt_penalties(search: Search) -> None:
    """Raise the penalties of those left out; if there are none, lower those of the requests just moved.

    A tight fleet's plans lie far apart, and the way from one to the next leads through plans that are
    incomplete. This keeps the search at the border between the two kinds.
    """
    status = search.status[0]
    for i in range(status.missing):
        search.parcels[search.lists[MISSING, i]].penalty += status.growth
    for i in range(0 if status.missing else status.queued):
        parcel = search.parcels[search.lists[QUEUE, i]]
        parcel.penalty = max(parcel.penalty - status.relief, status.least_penalty)
