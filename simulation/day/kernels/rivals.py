"""What a job would add to the pay of each crowdshipper, and the route that it would give them."""

from math import inf

from crowdship.kernels.insertion import best_insertion
from crowdship.kernels.jit import helper, kernel
from crowdship.kernels.model import Model, is_stop, origin_of
from crowdship.kernels.random_numbers import Rng
from crowdship.kernels.routes import Routes, insert, refresh, unlink
from crowdship.model.columns import Floats, Numbers


@helper
def _take_out(model: Model, routes: Routes, job: Numbers, crowdshipper: int) -> None:
    for request in job:
        unlink(model, routes, request)
    refresh(model, routes, crowdshipper)


@helper
def _put_in(model: Model, routes: Routes, job: Numbers, crowdshipper: int, rng: Rng) -> float:
    """Insert each request at its cheapest places. Returns the added pay, or infinity if one does not fit."""
    added = 0.0
    for request in job:
        cost, pickup_after, delivery_after = best_insertion(model, routes, request, crowdshipper, 0.0, rng)
        if not (cost < inf and insert(model, routes, request, crowdshipper, pickup_after, delivery_after)):
            return inf
        added += cost
    return added


@kernel
def price_job(model: Model, routes: Routes, job: Numbers, holder: int, rng: Rng, costs: Floats) -> None:
    """Take the job from its holder, and fill in the costs of all crowdshippers whose cost is not infinite."""
    _take_out(model, routes, job, holder)
    for crowdshipper in range(len(costs)):
        if costs[crowdshipper] < inf:
            costs[crowdshipper] = _put_in(model, routes, job, crowdshipper, rng)
            _take_out(model, routes, job, crowdshipper)


@kernel
def route_with_job(model: Model, routes: Routes, job: Numbers, crowdshipper: int, rng: Rng) -> list[int]:
    """The stops that `price_job` has priced."""
    _put_in(model, routes, job, crowdshipper, rng)
    stops = []
    node = routes.stops[origin_of(model, crowdshipper)].next
    while is_stop(model, node):
        stops.append(int(node))
        node = routes.stops[node].next
    _take_out(model, routes, job, crowdshipper)
    return stops
