"""Making a search ready, and measuring the scale of its money."""

from crowdship.kernels.jit import inlined, kernel
from crowdship.kernels.model import Model
from crowdship.kernels.routes import Routes, carrier_of, refresh, unlink
from crowdship.kernels.ruin_recreate.nearby import UNLISTED
from crowdship.kernels.ruin_recreate.state import Search, is_tied
from crowdship.kernels.ruin_recreate.trips import NEVER, describe_trips

# Serving a required request that the starting plan served outranks serving any number of the others.
KEPT = 1 << 32
# The usual pay counts as this share of the mean price at least, lest a plan without detours freeze.
LEAST_SCALE = 0.05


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


@kernel
def begin(model: Model, trial: Routes, current: Routes, best: Routes, search: Search, start: Routes) -> None:
    """Fill a new search, and its plans, from the starting plan."""
    status = search.status[0]
    _copy(start, trial)
    _copy(start, current)
    _copy(start, best)
    _copy(start, search.tied)
    _keep_only_tied(model, search.tied)
    describe_trips(model, search)
    search.listed[:] = UNLISTED
    search.request_scores[:] = NEVER
    search.crowdshipper_scores[:] = NEVER
    for request in range(len(model.requests)):
        parcel = search.parcels[request]
        parcel.candidates = UNLISTED
        if model.requests[request].required:
            is_served = carrier_of(start, request) >= 0
            parcel.rank = KEPT if is_served else 1
            status.best_rank += KEPT * is_served
    status.terms = model.rewarded
    for k in range(len(start.totals)):
        total = start.totals[k]
        status.terms |= not model.crowdshippers[k].plain
        status.best_profit = status.best_profit + total.revenue - total.pay
        status.best_used += total.parcels > 0


@kernel
def rescale(model: Model, best: Routes, search: Search, least: float, growth: float, relief: float) -> None:
    """Measure the usual pay for a parcel, and set the penalties to these multiples of it."""
    driving = pay = rates = prices = 0.0
    parcels = 0
    for k in range(len(best.totals)):
        person, total = model.crowdshippers[k], best.totals[k]
        rates += person.rate
        if total.parcels:
            driving += person.rate * abs(total.km - person.direct_km)
            pay += total.pay
            parcels += total.parcels
    for request in range(len(model.requests)):
        prices += model.requests[request].price
    status = search.status[0]
    status.scale = max(max(driving, pay) / max(1, parcels), LEAST_SCALE * prices / len(model.requests))
    if not status.scale:
        status.scale = rates / len(best.totals) if rates else 1.0
    status.least_penalty = least * status.scale
    status.growth = growth * status.scale
    status.relief = relief * status.scale
    for request in range(len(model.requests)):
        search.parcels[request].penalty = status.least_penalty
