"""Single moves on a plan, for Python to call."""

from math import inf

import numpy as np
from numpy.typing import NDArray

from crowdship.kernels.insertion import best_insertion
from crowdship.kernels.jit import kernel
from crowdship.kernels.model import Model, origin_of
from crowdship.kernels.random_numbers import Rng
from crowdship.kernels.routes import Routes, insert, link, refresh


@kernel
def insertion_costs(model: Model, routes: Routes, request: int, rng: Rng, costs: NDArray[np.float64]) -> None:
    for crowdshipper in range(len(costs)):
        costs[crowdshipper] = best_insertion(model, routes, request, crowdshipper, 0.0, rng)[0]


@kernel
def insert_cheapest(model: Model, routes: Routes, request: int, crowdshipper: int, rng: Rng) -> bool:
    cost, pickup_after, delivery_after = best_insertion(model, routes, request, crowdshipper, 0.0, rng)
    return cost < inf and insert(model, routes, request, crowdshipper, pickup_after, delivery_after)


@kernel
def try_routes(model: Model, routes: Routes, carriers: NDArray[np.int64], nodes: NDArray[np.int64]) -> None:
    """Add each of `nodes` to the end of its carrier's route, whose totals then say if it is feasible."""
    for i in range(len(nodes)):
        end = origin_of(model, carriers[i]) + 1
        link(model, routes, carriers[i], routes.stops[end].previous, nodes[i])
        link(model, routes, carriers[i], nodes[i], end)
    for k in range(len(routes.totals)):
        refresh(model, routes, k)
