"""The main loop: ruin, recreate, and accept or undo (Christiaens & Vanden Berghe 2020)."""

from math import exp, inf, log

import numpy as np
from numpy.typing import NDArray

from crowdship.kernels.jit import inlined, kernel
from crowdship.kernels.model import Model
from crowdship.kernels.random_numbers import uniform
from crowdship.kernels.routes import Routes, carrier_of
from crowdship.kernels.ruin_recreate.place import place
from crowdship.kernels.ruin_recreate.pool import Pool, remember_move
from crowdship.kernels.ruin_recreate.recreate import recreate
from crowdship.kernels.ruin_recreate.ruin import choose_seed, empty_route, ruin
from crowdship.kernels.ruin_recreate.settle import (
    adapt_penalties,
    change_in_routes,
    is_gain,
    keep_gains,
    settle,
)
from crowdship.kernels.ruin_recreate.state import (
    Search,
    begin_move,
    enqueue,
    touch,
)


@kernel
def construct(
    model: Model, trial: Routes, current: Routes, best: Routes, search: Search, requests: NDArray[np.int64]
) -> None:
    """Insert these requests in turn, wherever they are required or add profit, and keep any gains."""
    status = search.status[0]
    for request in requests:
        if carrier_of(current, request) < 0:
            parcel = model.requests[request]
            begin_move(search)
            enqueue(search, request, False)
            limit = inf if parcel.required else parcel.price
            place(model, trial, search, request, limit, parcel.required or not status.fewest_first, 0.0)
            settle(model, trial, current, search, inf)
    keep_gains(model, current, best, search)


@kernel
def empty_routes(
    model: Model, trial: Routes, current: Routes, search: Search, crowdshippers: NDArray[np.int64]
) -> None:
    """Whatever it costs. Later moves find their parcels other places."""
    status = search.status[0]
    begin_move(search)
    for k in crowdshippers:
        touch(search, k)
        empty_route(model, trial, search, k)
    settle(model, trial, current, search, inf)
    status.fewest_missing = status.missing


@inlined
def _drop_a_route(model: Model, trial: Routes, current: Routes, search: Search) -> None:
    """Empty a route, the shorter the likelier, and allow no other in its place."""
    status, chosen, least = search.status[0], 0, inf
    for k in range(len(trial.totals)):
        size = trial.totals[k].parcels * (0.5 + uniform(search.rng))
        if 0 < size < least:
            chosen, least = k, size
    begin_move(search)
    touch(search, chosen)
    empty_route(model, trial, search, chosen)
    for i in range(len(search.parcels)):
        search.parcels[i].penalty = status.least_penalty
    settle(model, trial, current, search, inf)
    status.most_used, status.fewest_missing = status.used, status.missing


@kernel
def anneal(
    model: Model,
    trial: Routes,
    current: Routes,
    best: Routes,
    search: Search,
    pool: Pool,
    news: NDArray[np.int64],
    first: int,
    last: int,
    heat: float,
    cooling: float,
) -> None:
    """Make moves `first` to `last` - 1. Move i has the temperature `heat * exp(-cooling * i)`."""
    status = search.status[0]
    # Looking for gains in parts of the plan costs a pass over its routes.
    interval = 8 + len(trial.totals) // 8
    for i in range(first, last):
        begin_move(search)
        seed, forced = choose_seed(model, search, news)
        ruin(model, trial, search, seed, forced)
        recreate(
            model, trial, search, seed, forced, status.used + change_in_routes(trial, current, search)[0]
        )
        if len(pool.routes):
            remember_move(model, trial, current, search, pool)
        settle(model, trial, current, search, -heat * exp(-cooling * i) * log(uniform(search.rng)))
        adapt_penalties(search)

        rank, used = status.rank - status.best_rank, status.used - status.best_used
        if is_gain(search, rank, used, status.profit - status.best_profit) or i % interval == 0:
            keep_gains(model, current, best, search)
        status.fewest_missing = min(status.fewest_missing, status.missing)
        if status.fewest_first and not status.missing:
            status.most_used = min(status.most_used, status.used)
            if status.shrinking and status.used > 1:
                _drop_a_route(model, trial, current, search)
