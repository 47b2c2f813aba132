"""Beginning a search, carrying it on from other routes, and measuring the scale of its money."""

from typing import NamedTuple

from crowdship.kernels.jit import helper, inlined, kernel
from crowdship.kernels.model import Model
from crowdship.kernels.routes import Routes, carrier_of, copy_routes, refresh, unlink
from crowdship.kernels.ruin_recreate.blocks import NEVER, describe_trips
from crowdship.kernels.ruin_recreate.nearby import UNLISTED
from crowdship.kernels.ruin_recreate.settle import stray
from crowdship.kernels.ruin_recreate.state import MISSING, SPARE, Search, begin_move, is_tied, summarise

# Serving a required request that the starting plan served outranks serving any number of the others.
KEPT = 1 << 32
# The usual pay counts as this share of the mean price at least, lest a plan without detours freeze.
LEAST_SCALE = 0.05


class Penalty(NamedTuple):
    """For leaving a required request out, in units of the usual pay for a parcel."""

    least: float
    growth: float
    """What each move without the request adds."""
    relief: float
    """What a move of the request takes off, if the plan is complete."""


@inlined
def _copy(source: Routes, target: Routes) -> None:
    for node in range(len(source.stops)):
        target.stops[node] = source.stops[node]
    for k in range(len(source.totals)):
        target.totals[k] = source.totals[k]


@inlined
def _keep_only_tied(model: Model, routes: Routes) -> None:
    for request in range(len(model.requests)):
        if not is_tied(model, request):
            unlink(model, routes, request)
    for k in range(len(routes.totals)):
        if routes.totals[k].parcels:
            refresh(model, routes, k)


@inlined
def _follow(model: Model, source: Routes, target: Routes, search: Search) -> None:
    count = 0
    for k in range(len(source.totals)):
        search.lists[SPARE, count] = k
        count += source.totals[k].signature != target.totals[k].signature
    copy_routes(model, source, target, search.lists[SPARE], count)


@helper
def _restart(
    model: Model, trial: Routes, current: Routes, best: Routes, search: Search, routes: Routes
) -> None:
    status = search.status[0]
    begin_move(search)
    _follow(model, routes, trial, search)
    _follow(model, routes, current, search)
    status.profit, status.rank, status.used, status.strayed, status.missing = 0.0, 0, 0, 0, 0
    for k in range(len(routes.totals)):
        total, search.people[k].strayed = routes.totals[k], False
        status.profit, status.used = (
            status.profit + total.revenue - total.pay,
            status.used + (total.parcels > 0),
        )
        summarise(search, routes, k)
        if total.signature != best.totals[k].signature:
            stray(search, k)
    for request in range(len(model.requests)):
        if carrier_of(routes, request) >= 0:
            status.rank += search.parcels[request].rank
        elif model.requests[request].required:
            search.lists[MISSING, status.missing] = request
            status.missing += 1
    status.most_used = status.used if status.fewest_first and not status.missing else len(routes.totals)
    status.fewest_missing = status.missing


@helper
def _rescale(model: Model, best: Routes, search: Search, penalty: Penalty) -> None:
    """Measure the usual pay for a parcel, less the outlays on vans, and set the penalties by it."""
    driving = pay = rates = prices = 0.0
    parcels = 0
    for k in range(len(best.totals)):
        person, total = model.crowdshippers[k], best.totals[k]
        rates += person.rate
        if total.parcels:
            driving += person.rate * abs(total.km - person.direct_km)
            pay += total.pay - search.people[k].outlay
            parcels += total.parcels
    for request in range(len(model.requests)):
        prices += model.requests[request].price
    status = search.status[0]
    status.scale = max(max(driving, pay) / max(1, parcels), LEAST_SCALE * prices / len(model.requests))
    if not status.scale:
        status.scale = rates / len(best.totals) if rates else 1.0
    status.least_penalty = penalty.least * status.scale
    status.growth = penalty.growth * status.scale
    status.relief = penalty.relief * status.scale
    for request in range(len(model.requests)):
        search.parcels[request].penalty = status.least_penalty


@kernel
def begin(
    model: Model,
    trial: Routes,
    current: Routes,
    best: Routes,
    search: Search,
    penalty: Penalty,
) -> None:
    """Fill a new search and its other plans from the starting plan, which is `trial`."""
    status = search.status[0]
    _copy(trial, current)
    _copy(trial, best)
    _copy(trial, search.tied)
    _keep_only_tied(model, search.tied)
    describe_trips(model, search)
    search.listed[:] = UNLISTED
    search.request_scores[:] = NEVER
    search.crowdshipper_scores[:] = NEVER
    for request in range(len(model.requests)):
        parcel = search.parcels[request]
        parcel.candidates = UNLISTED
        if model.requests[request].required:
            is_served = carrier_of(trial, request) >= 0
            parcel.rank = KEPT if is_served else 1
            status.best_rank += KEPT * is_served
    status.terms = model.rewarded
    for k in range(len(trial.totals)):
        total = trial.totals[k]
        status.terms |= not model.crowdshippers[k].plain
        status.best_profit = status.best_profit + total.revenue - total.pay
        status.best_used += total.parcels > 0
    _restart(model, trial, current, best, search, trial)
    _rescale(model, best, search, penalty)


@kernel
def restart(
    model: Model, trial: Routes, current: Routes, best: Routes, search: Search, routes: Routes
) -> None:
    """Carry on from these routes."""
    _restart(model, trial, current, best, search, routes)


@kernel
def rescale(model: Model, best: Routes, search: Search, penalty: Penalty) -> None:
    _rescale(model, best, search, penalty)
