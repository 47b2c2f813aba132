"""Looking ahead: a request's chance of a better carrier.

Giving a request to somebody now forgoes what a crowdshipper who is yet to come might have earned with it.
That expected profit is its opportunity cost. It falls to nothing as the pickup closes.
"""

from math import inf, nan

import numpy as np

from crowdship.alone import Floats, Legs, carry_alone
from crowdship.columns import NumberedRoutes, Rows, ids_of
from crowdship.plan import Plan
from crowdship.travel import Place
from crowdship.travel.straight import on_globe, on_plane
from simulation.day.observation import Observation
from simulation.policies.forecast import Forecast

# Other requests compete for the same newcomers, so the cost is only this share of what one might earn.
CAUTION = 0.7
# It is estimated again when this share of its request's time has gone, within these bounds.
STALE_SHARE, SOONEST, LATEST = 0.25, 300.0, 5400.0
# A fall by this share of the request's value deserves the solver's attention.
NOTABLE_FALL = 0.05
_BATCH = 48  # so many requests' pairs stay in the processor's cache
# `told` is the cost when the solver's attention was last drawn to the request.
_ESTIMATE = np.dtype([(name, float) for name in ("cost", "value", "stale_at", "told")])


class OpportunityCosts:
    def __init__(self) -> None:
        self._forecast, self._estimates = Forecast(), np.zeros(0, _ESTIMATE)

    def estimate(self, seen: Observation) -> tuple[Floats, list[str]]:
        """The cost for each request of the snapshot, and the ids of those that have become more pressing."""
        numbers, now = seen.request_numbers, seen.now + seen.rules.delay
        if (more := numbers.max(initial=-1) + 1 - len(self._estimates)) > 0:
            unknown = np.full(more + len(self._estimates), np.array((0.0, nan, -inf, nan), _ESTIMATE))
            self._estimates = np.concatenate([self._estimates, unknown])
        known, free = self._estimates[numbers], ~(seen.requests["required"] | seen.requests["on_board"])
        known[~free] = (0.0, nan, -inf, nan)
        stale = np.flatnonzero(free & ((known["stale_at"] <= now) | (known["value"] != seen.values)))
        pressing = []
        for first in range(0, len(stale), _BATCH):
            batch = stale[first : first + _BATCH]
            values, told = seen.values[batch], known["told"][batch]
            costs, last_calls = self._expected_profits(seen, seen.requests[batch], values, now)
            fallen = told - costs > NOTABLE_FALL * values
            pressing += [ids_of(seen.problem.requests)[number] for number in batch[fallen].tolist()]
            known["cost"][batch], known["value"][batch] = costs, values
            known["told"][batch] = np.where(fallen, costs, np.fmax(told, costs))
            known["stale_at"][batch] = now + np.clip(STALE_SHARE * (last_calls - now), SOONEST, LATEST)
        self._estimates[numbers] = known
        return known["cost"], pressing

    def next_review(self, seen: Observation, plan: Plan) -> float:
        """When to look again at the requests that the plan may leave out only because of their cost."""
        waiting = NumberedRoutes.of(seen.problem, plan).holders < 0
        known = self._estimates[seen.request_numbers[waiting]]
        held = known["cost"] > NOTABLE_FALL * (known["value"] - known["cost"])
        return float(known["stale_at"][held & (known["stale_at"] > seen.now)].min(initial=inf))

    def _expected_profits(
        self, seen: Observation, requests: Rows, values: Floats, now: float
    ) -> tuple[Floats, Floats]:
        """Each request's expected best profit as a newcomer's only parcel, and when its time runs out."""
        travel, pickup, delivery = seen.problem.travel, requests["pickup"], requests["delivery"]
        ends = zip(pickup.tolist(), delivery.tolist(), strict=True)
        km, seconds = np.array([travel.leg(Place(*a[:3]), Place(*b[:3])) for a, b in ends]).T[:, :, None]
        last_calls = np.minimum(pickup["closes"], delivery["closes"] - seconds[:, 0] - pickup["service"])
        people, speeds, shift, weight = self._forecast.sample(seen.history, now, last_calls)
        if not len(people):
            return np.zeros(len(requests)), last_calls
        visits = pickup, delivery, people["origin"], people["destination"]
        xy = np.array([np.concatenate([each[axis] for each in visits]) for axis in "xy"]).T
        points, count = (on_globe if travel.geographic else on_plane)(xy).T, len(requests)
        start, end = points[:, :count, None], points[:, count : 2 * count, None]
        origin, destination = points[:, 2 * count : -len(people)], points[:, -len(people) :]
        goes_on = ~people["open_ended"]
        out, home = _distance(origin, start), _distance(end, destination) * goes_on
        straight, direct = _distance(start, end), _distance(origin, destination) * goes_on
        # Straight lines, stretched as the request's own trip is, spare a search of the roads for each pair.
        with np.errstate(divide="ignore", invalid="ignore"):
            scales = ((km, km / straight), (seconds, seconds / straight))
            legs = [Legs(out * scale, own, home * scale, direct * scale) for own, scale in scales]
        pay, underpaid = carry_alone(
            requests[:, None], people, speeds, *legs, people["release"] + shift, shift
        )  # type: ignore[call-arg]
        profits = np.where(underpaid, 0.0, np.maximum(0.0, values[:, None] - pay))
        return CAUTION * expected_best(profits, weight), last_calls


def expected_best(profits: Floats, weight: Floats) -> Floats:
    """The mean of each row's maximum, if each entry turns up a Poisson(`weight`) number of times."""
    best = np.sort(profits, axis=1)[:, ::-1][:, : np.count_nonzero(profits, axis=1).max(initial=0)]
    none_better = np.exp(-np.outer(weight, np.arange(best.shape[1])))
    return (best * none_better).sum(axis=1) * -np.expm1(-weight)


def _distance(a: Floats, b: Floats) -> Floats:
    x, y, z = a[0] - b[0], a[1] - b[1], a[2] - b[2]
    return np.sqrt(x * x + y * y + z * z)
