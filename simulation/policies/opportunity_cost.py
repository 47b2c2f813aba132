"""Looking ahead: a request's chance of a better carrier.

Giving a request to somebody now forgoes what a crowdshipper who is yet to come might have earned with it.
That expected profit is its opportunity cost. It falls to nothing as the pickup closes.
"""

from math import inf, nan

import numpy as np

from crowdship.kernels.model import for_kernels
from crowdship.model.columns import Floats, NumberedRoutes, Rows, floats, ids_of, join_rows, record
from crowdship.model.plan import Plan
from crowdship.travel.base import Places
from simulation.policies.forecast import Forecast
from simulation.policies.kernels import Parcels, expected_profits, points_of
from simulation.policies.observation import Observation

# Other requests compete for the same newcomers, so the cost is only this share of what one might earn.
CAUTION = 0.7
# It is estimated again when this share of its request's time has gone, within these bounds.
STALE_SHARE, SOONEST, LATEST = 0.25, 300.0, 5400.0
# A fall by this share of the request's value deserves the solver's attention.
NOTABLE_FALL = 0.05
# `told` is the cost when the solver's attention was last drawn to the request.
_ESTIMATE = record(**floats("cost value stale_at told"))
_UNKNOWN = np.array((0.0, nan, -inf, nan), _ESTIMATE)


class OpportunityCosts:
    def __init__(self) -> None:
        self._forecast = Forecast()
        self._estimates = np.zeros(0, _ESTIMATE)

    def estimate(self, seen: Observation) -> tuple[Floats, list[str]]:
        """The cost for each request of the snapshot, and the ids of those that have become more pressing."""
        numbers, requests = seen.request_numbers, seen.requests
        now = seen.now + seen.rules.delay
        if (more := numbers.max(initial=-1) + 1 - len(self._estimates)) > 0:
            self._estimates = join_rows(self._estimates, np.full(more + len(self._estimates), _UNKNOWN))
        known = self._estimates
        is_bound = requests["required"] | requests["on_board"]
        known[numbers[is_bound]] = _UNKNOWN
        is_stale = (known["stale_at"][numbers] <= now) | (known["value"][numbers] != seen.values)
        stale = (is_stale & ~is_bound).nonzero()[0]
        if not len(stale):
            return known["cost"][numbers], []

        rows, values = numbers[stale], seen.values[stale]
        costs, last_calls = self._expected_profits(seen, requests.take(stale), values, now)
        told = known["told"][rows]
        has_fallen = told - costs > NOTABLE_FALL * values
        known["cost"][rows] = costs
        known["value"][rows] = values
        known["told"][rows] = np.where(has_fallen, costs, np.fmax(told, costs))
        known["stale_at"][rows] = now + np.minimum(
            np.maximum(STALE_SHARE * (last_calls - now), SOONEST), LATEST
        )
        ids = ids_of(seen.problem.requests)
        return known["cost"][numbers], [ids[number] for number in stale[has_fallen].tolist()]

    def next_review(self, seen: Observation, plan: Plan) -> float:
        """When to look again at the requests that the plan may leave out only because of their cost."""
        is_waiting = NumberedRoutes.of(seen.problem, plan).holders < 0
        known = self._estimates.take(seen.request_numbers[is_waiting])
        is_held = known["cost"] > NOTABLE_FALL * (known["value"] - known["cost"])
        return min([time for time in known["stale_at"][is_held].tolist() if time > seen.now], default=inf)

    def _expected_profits(
        self, seen: Observation, requests: Rows, values: Floats, now: float
    ) -> tuple[Floats, Floats]:
        """Each request's cost, and when its time runs out."""
        travel, pickup, delivery = seen.problem.travel, requests["pickup"], requests["delivery"]
        km, seconds = np.array(list(map(travel.leg, Places(pickup), Places(delivery)))).T.copy()
        last_calls = np.minimum(pickup["closes"], delivery["closes"] - seconds - pickup["service"])
        sample = self._forecast.sample(seen, now, last_calls)
        if sample is None:
            return np.zeros(len(requests)), last_calls
        requests = for_kernels(requests)
        parcels = Parcels(requests, points_of(requests, travel.geographic), km, seconds, values)
        return CAUTION * expected_profits(parcels, sample), last_calls
