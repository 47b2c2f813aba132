"""Looking ahead: a request's chance of a better carrier.

Giving a request to somebody now forgoes what a crowdshipper who is yet to come might have earned with it.
That expected profit is its reserve, and solvers see its price less its reserve. The reserve falls to
nothing as the pickup closes.
"""

from collections.abc import Sequence
from dataclasses import replace
from math import inf
from typing import NamedTuple

import numpy as np

from crowdship.problem import Request
from crowdship.travel import Travel
from crowdship.travel.straight import on_globe, on_plane
from simulation.day.forecast import Floats, Forecast

# Other requests compete for the same newcomers, so a reserve is only this share of what one might earn.
CAUTION = 0.7
# A reserve is estimated again when this share of its request's time has gone, within these bounds.
STALE_SHARE, SOONEST, LATEST = 0.25, 300.0, 5400.0
# A fall by this share of the price is news.
NOTABLE_FALL = 0.05
_BATCH = 200


class _Estimate(NamedTuple):
    request: Request
    """At its price less its reserve."""
    reserve: float
    stale_at: float
    told: float
    """The reserve when the request was last news."""


class Lookahead:
    def __init__(self, travel: Travel, forecast: Forecast) -> None:
        self._forecast, self._travel = forecast, travel
        self._estimates: dict[str, _Estimate] = {}

    def discount(self, requests: dict[str, Request], now: float) -> list[str]:
        """Lower the prices in `requests`. Returns those that have become notably more pressing."""
        free = [request for request in requests.values() if not request.must_serve]
        old = self._estimates
        self._estimates = {r.id: old[r.id] for r in free if r.id in old and now < old[r.id].stale_at}
        stale, pressing = [request for request in free if request.id not in self._estimates], []
        for first in range(0, len(stale), _BATCH):
            batch = stale[first : first + _BATCH]
            reserves, last_calls = self._reserves(batch, now)
            for request, reserve, last_call in zip(
                batch, reserves.tolist(), last_calls.tolist(), strict=True
            ):
                told = old[request.id].told if request.id in old else reserve
                if told - reserve > NOTABLE_FALL * request.price:
                    pressing.append(request.id)
                    told = reserve
                stale_at = now + min(max(SOONEST, STALE_SHARE * (last_call - now)), LATEST)
                cheaper = replace(request, price=request.price - reserve)
                self._estimates[request.id] = _Estimate(cheaper, reserve, stale_at, max(told, reserve))
        requests |= {name: estimate.request for name, estimate in self._estimates.items()}
        return pressing

    def next_review(self, unplanned: Sequence[str], now: float) -> float:
        """When to look again at the requests that may be waiting only because of their reserve."""
        held = (self._estimates[name] for name in unplanned if name in self._estimates)
        times = (e.stale_at for e in held if e.reserve > NOTABLE_FALL * e.request.price and e.stale_at > now)
        return min(times, default=inf)

    def _reserves(self, requests: Sequence[Request], now: float) -> tuple[Floats, Floats]:
        """Each request's expected best profit as a newcomer's only parcel, and when its time runs out."""
        rows = [
            (
                r.price,
                r.load,
                *r.pickup[1:],
                *r.delivery[1:],
                *self._travel.leg(r.pickup.place, r.delivery.place),
            )
            for r in requests
        ]
        price, load, ready, closes, collect, opens, due, hand_over, km, seconds = np.array(rows).T[:, :, None]
        last_call = np.minimum(closes, due - seconds - collect)[:, 0]
        trips, shift, weight = self._forecast.sample(now, last_call)
        if not len(trips):
            return np.zeros(len(requests)), last_call
        pickup = self._in_space(np.array([r.pickup.place[:2] for r in requests]))[:, None]
        delivery = self._in_space(np.array([r.delivery.place[:2] for r in requests]))[:, None]
        origin, destination = (self._in_space(trips["ends"][:, end]) for end in range(2))
        # Straight lines, stretched as the request's own trip is, spare a search of the roads for each pair.
        with np.errstate(divide="ignore", invalid="ignore"):
            straight = _distance(pickup, delivery)
            stretch, slowness = km / straight, seconds / straight * trips["pace"]
            out, home = _distance(origin, pickup), _distance(delivery, destination) * ~trips["open_ended"]
            detour = km + stretch * (out + home - _distance(origin, destination) * ~trips["open_ended"])
            collected = np.maximum(
                np.maximum(trips["opens"], trips["release"]) + shift + out * slowness, ready
            )
            delivered = np.maximum(collected + collect + seconds * trips["pace"], opens)
            can = (collected <= closes) & (delivered <= due) & (load <= trips["capacity"])
            can &= delivered + hand_over + home * slowness <= trips["closes"] + shift
            can &= np.isfinite(detour) & (detour <= trips["max_detour"])
            pay = np.maximum(trips["minimum"], trips["fixed"] + trips["rate"] * detour)
            profits = np.where(can, np.maximum(0.0, price - pay), 0.0)
        return CAUTION * expected_best(profits, weight), last_call

    def _in_space(self, xy: Floats) -> Floats:
        return on_globe(xy) if self._travel.geographic else on_plane(xy)


def expected_best(profits: Floats, weight: Floats) -> Floats:
    """The mean of each row's maximum, if each entry turns up a Poisson(`weight`) number of times."""
    none_better = np.exp(-np.outer(weight, np.arange(profits.shape[1] + 1)))
    return (-np.sort(-profits, axis=1) * -np.diff(none_better, axis=1)).sum(axis=1)


def _distance(a: Floats, b: Floats) -> Floats:
    return np.sqrt(sum((a[..., axis] - b[..., axis]) ** 2 for axis in range(3)))
