"""Looking ahead: a request's chance of a better carrier.

Giving a request to somebody now forgoes what a crowdshipper who is yet to come might have earned with it.
That expected profit is its opportunity cost. It falls to nothing as the pickup closes.
"""

import numpy as np

from crowdship.kernels.model import for_kernels
from crowdship.kernels.timetable.legs import own_legs
from crowdship.model.columns import Floats, NumberedRoutes, Rows, ids_of, join_rows
from crowdship.model.plan import Plan
from simulation.policies.forecast import Forecast
from simulation.policies.kernels.estimates import ESTIMATE, UNKNOWN, find_stale, first_review, renew
from simulation.policies.kernels.newcomers import Parcels, expected_profits
from simulation.policies.observation import Observation

# Other requests compete for the same newcomers, so the cost is only this share of what one might earn.
CAUTION = 0.7


class OpportunityCosts:
    def __init__(self) -> None:
        self._forecast = Forecast()
        self._estimates = np.zeros(0, ESTIMATE)

    def estimate(self, seen: Observation) -> tuple[Floats, list[str]]:
        """The cost for each request of the snapshot, and the ids of those that have become more pressing."""
        numbers, requests = seen.request_numbers, seen.requests
        now = seen.now + seen.rules.delay
        if (more := max(numbers.tolist(), default=-1) + 1 - len(self._estimates)) > 0:
            self._estimates = join_rows(self._estimates, np.full(more + len(self._estimates), UNKNOWN))
        stale = find_stale(self._estimates, numbers, for_kernels(requests), seen.values, now)
        pressing = []
        if len(stale):
            values = seen.values[stale]
            costs, last_calls = self._costs(seen, for_kernels(requests.take(stale)), values, now)
            fallen = renew(self._estimates, numbers[stale], values, costs, last_calls, now)
            ids = ids_of(seen.problem.requests)
            pressing = [ids[number] for number in stale[fallen].tolist()]
        return self._estimates["cost"][numbers], pressing

    def next_review(self, seen: Observation, plan: Plan) -> float:
        """When to look again at the requests that the plan may leave out only because of their cost."""
        holders = NumberedRoutes.of(seen.problem, plan).holders
        return first_review(self._estimates, seen.request_numbers, holders, seen.now)

    def _costs(self, seen: Observation, requests: Rows, values: Floats, now: float) -> tuple[Floats, Floats]:
        """Each request's cost, and when its time runs out."""
        travel, pickup, delivery = seen.problem.travel, requests["pickup"], requests["delivery"]
        km, seconds = own_legs(travel, requests)
        last_calls = np.minimum(pickup["closes"], delivery["closes"] - seconds - pickup["service"])
        sample = self._forecast.sample(seen, now, last_calls)
        if sample is None:
            return np.zeros(len(requests)), last_calls
        parcels = Parcels(requests, bool(travel.geographic), km, seconds, values)
        return CAUTION * expected_profits(parcels, sample), last_calls
