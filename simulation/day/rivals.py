"""Offering a job to further people at once, by `offers.ask`."""

from collections.abc import Sequence
from math import inf

import numpy as np

from crowdship.kernels.model import pack
from crowdship.kernels.random_numbers import new_rng
from crowdship.kernels.routes import routes_of
from crowdship.model.columns import NumberedRoutes, columns_of
from crowdship.model.plan import Plan
from simulation.day.kernels.rivals import price_job, route_with_job
from simulation.day.offers import Offers, OpenOffer
from simulation.day.orders import steps_of
from simulation.day.snapshot import Snapshot
from simulation.day.state import State


def ask_rivals(
    state: State, snapshot: Snapshot, plan: NumberedRoutes, offers: Offers, firsts: Sequence[OpenOffer]
) -> None:
    """Offer each of these jobs to those who would add the least to the pay for the plan just decided.

    They must have no other offer to think about, and must cost less than the job is worth.
    """
    problem = snapshot.problem
    model = pack(problem)
    routes = routes_of(problem, model, Plan(plan))
    rng = new_rng(0)
    required = columns_of(problem)[0].rows["required"]
    trip_rows = snapshot.trip_rows.tolist()
    request_numbers = {row: number for number, row in enumerate(snapshot.request_rows.tolist())}
    is_free = np.array([offers.is_free(row) for row in trip_rows], bool)
    for first in firsts:
        job = np.array([request_numbers[row] for row in first.requests])
        worth = inf if required[job].any() else snapshot.values[job].sum()
        costs = np.where(is_free, 0.0, inf)
        price_job(model, routes, job, trip_rows.index(first.crowdshipper), rng, costs)
        worth_asking = np.flatnonzero(costs + first.bonus < worth)
        wanted = state.setup.rules.ask - 1
        for rival in worth_asking[costs[worth_asking].argsort(kind="stable")].tolist():
            stops = np.array(route_with_job(model, routes, job, rival, rng), np.int64)
            steps = steps_of(state, snapshot, np.full(len(stops), rival), stops)[rival]
            row = trip_rows[rival]
            fixed = state.trips[row].steps[: snapshot.outlooks["fixed"].item(rival)]
            if offers.make_rival(first, row, fixed + steps):
                is_free[rival] = False
                wanted -= 1
            if not wanted:
                break
