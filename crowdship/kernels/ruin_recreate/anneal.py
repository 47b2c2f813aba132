"""The main loop: ruin, recreate, and accept or undo (Christiaens & Vanden Berghe 2020)."""

from math import exp, inf, log

import numpy as np
from numpy.typing import NDArray

from crowdship.kernels.chance import below, uniform
from crowdship.kernels.insertion import best_insertion
from crowdship.kernels.jit import helper, inlined, kernel, whole
from crowdship.kernels.model import Model
from crowdship.kernels.routes import Routes, carrier_of, copy_routes, insert
from crowdship.kernels.ruin_recreate.best import is_gain, keep_gains, stray
from crowdship.kernels.ruin_recreate.nearby import count_candidates, describe_trips, suited_row
from crowdship.kernels.ruin_recreate.recreate import place, recreate
from crowdship.kernels.ruin_recreate.ruin import early, retry_unserved, ruin
from crowdship.kernels.ruin_recreate.state import MISSING, QUEUE, TOUCHED, Search, enqueue


@inlined
def _begin_move(search: Search) -> None:
    status = search.status[0]
    status.move += 1
    status.touched = status.queued = 0


@inlined
def _choose_seed(model: Model, search: Search, news: NDArray[np.int64]) -> tuple[int, int]:
    """The request that a move starts from, and a crowdshipper to force it on, or -1."""
    status, rng, requests = search.status[0], search.rng, len(model.requests)
    if status.missing and uniform(rng) < status.missing_seed:
        seed = search.lists[MISSING, below(rng, status.missing)]
    elif len(news) and uniform(rng) < status.focus:
        seed = news[below(rng, len(news))]
    elif uniform(rng) < status.person_seed:
        seed = requests + below(rng, len(model.crowdshippers))
    else:
        seed = below(rng, requests)
    if seed >= requests:
        row = suited_row(model, search, seed - requests)
        if search.near[row, 0]:
            return whole(search.near[row, 1 + early(search, search.near[row, 0])]), seed - requests
        return below(rng, requests), seed - requests
    count = count_candidates(model, search, seed)
    if count and uniform(rng) < status.force:
        return seed, whole(search.candidates[seed, early(search, count)].crowdshipper)
    return seed, -1


@inlined
def _change(trial: Routes, current: Routes, search: Search) -> tuple[int, float]:
    """What the move has added to the crowdshippers used, and to the profit."""
    used, profit = 0, 0.0
    for i in range(search.status[0].touched):
        new, old = trial.totals[search.lists[TOUCHED, i]], current.totals[search.lists[TOUCHED, i]]
        used += min(new.parcels, 1) - min(old.parcels, 1)
        profit += (new.revenue - new.pay) - (old.revenue - old.pay)
    return used, profit


@helper
def _settle(model: Model, trial: Routes, current: Routes, search: Search, allowance: float) -> None:
    """Keep the move unless it loses more than `allowance`; either way, the two plans end up the same."""
    status, lists = search.status[0], search.lists
    used, profit = _change(trial, current, search)
    rank, worth = 0, 0.0
    for i in range(status.queued):
        parcel = search.parcels[lists[QUEUE, i]]
        change = whole(carrier_of(trial, lists[QUEUE, i]) >= 0) - whole(parcel.was_served)
        if parcel.rank:
            rank, worth = rank + change * parcel.rank, worth + change * parcel.worth
    fewer = status.fewest_first and used < 0 and rank >= 0
    if not (profit + worth > -allowance or (profit > -inf and (fewer or (status.rank + rank > status.best_rank and rank > 0)))):
        copy_routes(model, current, trial, lists[TOUCHED], status.touched)
        return
    copy_routes(model, trial, current, lists[TOUCHED], status.touched)
    status.rank, status.used, status.profit = status.rank + rank, status.used + used, status.profit + profit
    status.accepted += abs(profit) > 1e-9
    for i in range(status.touched):
        stray(search, lists[TOUCHED, i])
    missing = 0
    for i in range(status.missing):
        if search.parcels[lists[MISSING, i]].queued != status.move:
            lists[MISSING, missing] = lists[MISSING, i]
            missing += 1
    for i in range(status.queued):
        if search.parcels[lists[QUEUE, i]].rank and carrier_of(current, lists[QUEUE, i]) < 0:
            lists[MISSING, missing] = lists[QUEUE, i]
            missing += 1
    status.missing = missing


@kernel
def construct(
    model: Model, trial: Routes, current: Routes, best: Routes, search: Search, requests: NDArray[np.int64]
) -> None:
    """Insert these requests in turn, wherever they are required or add profit."""
    status = search.status[0]
    if status.move == 0:
        describe_trips(model, search.trips)
    blinks = status.blink, status.route_blink
    status.blink = status.route_blink = 0.0
    for request in requests:
        if carrier_of(current, request) < 0:
            parcel = model.requests[request]
            _begin_move(search)
            enqueue(search, request, False)
            limit = inf if parcel.required else parcel.price
            place(model, trial, search, request, limit, parcel.required or not status.fewest_first)
            _settle(model, trial, current, search, inf)
    status.blink, status.route_blink = blinks
    keep_gains(model, current, best, search)


@kernel
def anneal(
    model: Model,
    trial: Routes,
    current: Routes,
    best: Routes,
    search: Search,
    news: NDArray[np.int64],
    first: int,
    last: int,
    heat: float,
    cooling: float,
) -> None:
    """Make moves `first` to `last` - 1. Move i has the temperature `heat * exp(-cooling * i)`."""
    status, rng = search.status[0], search.rng
    for i in range(first, last):
        _begin_move(search)
        request, forced = _choose_seed(model, search, news)
        ruin(model, trial, search, request, forced)
        retry_unserved(model, trial, search)
        used = status.used + _change(trial, current, search)[0]
        if forced >= 0 and (used < status.most_used or trial.totals[forced].parcels):
            cost, pickup_after, delivery_after = best_insertion(model, trial, request, forced, 0.0, rng)
            if cost < inf:
                used += trial.totals[forced].parcels == 0
                insert(model, trial, request, forced, pickup_after, delivery_after)
        recreate(model, trial, search, used, 1.0 + status.inflation * uniform(rng))
        _settle(model, trial, current, search, -heat * exp(-cooling * i) * log(uniform(rng)))

        for j in range(status.missing):
            search.parcels[search.lists[MISSING, j]].worth += status.growth * status.scale
        rank, used = status.rank - status.best_rank, status.used - status.best_used
        if is_gain(search, rank, used, status.profit - status.best_profit) or i % (8 + len(trial.totals) // 8) == 0:
            keep_gains(model, current, best, search)
