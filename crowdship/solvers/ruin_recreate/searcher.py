"""One annealing search: its arrays, and the calls that drive the kernels."""


import numpy as np
from numpy.typing import NDArray

from crowdship.kernels.chance import Rng
from crowdship.kernels.model import Model
from crowdship.kernels.routes import Routes, profit_of
from crowdship.kernels.ruin_recreate import state
from crowdship.kernels.ruin_recreate.anneal import anneal, construct
from crowdship.kernels.ruin_recreate.nearby import ROWS, UNLISTED

T = dict(most_removed=10, longest_string=10, split=0.3, blink=0.01, route_blink=0.02, inflation=1.0, force=0.2, retried=2, focus=0.9,
    person_seed=0.1, adjacent=0.3, skip=0.1, gap_weight=0.3, growth=0.01, decay=0, missing_seed=0.3, sorted=0.4, a=0, b=0.3, c=0.3, d=0.5,
    width=48, near=40, hot=0.3, cold=0.02, worth=10)
# Serving a required request that the starting plan served outranks serving any number of the others.
KEPT = 1 << 32


class Searcher:
    """`best` starts as the starting plan, and changes only for the better."""

    def __init__(self, model: Model, start: Routes, rng: Rng, fewest_first: bool) -> None:
        requests, people = len(model.requests), len(model.crowdshippers)
        self.model, self.best = model, start.copy()
        self.search = state.Search(
            status=np.zeros(1, state.STATUS),
            parcels=np.zeros(requests, state.PARCEL),
            people=np.zeros(people, state.PERSON),
            candidates=np.empty((requests, min(people, int(T["width"]))), state.CANDIDATE),
            near=np.empty((2 * requests + people, 1 + int(T["near"])), np.int32),
            trips=np.empty((2, ROWS, max(requests, people)), np.float64),
            lists=np.empty((state.SPARE + 1, max(requests, people)), np.int64),
            rng=rng,
        )
        self.search.near[:, 0] = self.search.parcels["candidates"] = UNLISTED
        self.status = self.search.status[0]
        for name in state.TUNING.split():
            self.status[name] = T[name]
        self.status["fewest_first"] = fewest_first
        self.status["most_used"] = people
        if model.requests["required"].all():
            self.status["retried"] = 0
        self.search.parcels["rank"] = model.requests["required"] * np.where(served(model, start), KEPT, 1)
        self.restart(start)
        for name in ("profit", "rank", "used"):
            self.status[f"best_{name}"] = self.status[name]

    def restart(self, routes: Routes) -> None:
        """Carry on from these routes."""
        self.current, self.trial = routes.copy(), routes.copy()
        search, status, is_served = self.search, self.status, served(self.model, routes)
        missing = np.flatnonzero(self.model.requests["required"] & ~is_served)
        search.people["strayed"] = routes.totals["signature"] != self.best.totals["signature"]
        strayed = np.flatnonzero(search.people["strayed"])
        search.lists[state.MISSING, : len(missing)], status["missing"] = missing, len(missing)
        search.lists[state.STRAYED, : len(strayed)], status["strayed"] = strayed, len(strayed)
        status["profit"], status["rank"] = profit_of(routes), search.parcels["rank"][is_served].sum()
        status["used"] = np.count_nonzero(routes.totals["parcels"])
        self.rescale()

    def rescale(self) -> None:
        """Measure the usual pay for a parcel, which temperatures and tolerances follow."""
        people, totals = self.model.crowdshippers, self.best.totals
        used = totals["parcels"] > 0
        driving = (people["rate"][used] * np.abs(totals["km"][used] - people["direct_km"][used])).sum()
        usual = max(driving, totals["pay"].sum()) / max(1, totals["parcels"].sum())
        price = self.model.requests["price"].mean()
        self.status["scale"] = max(usual, 0.05 * price) or people["rate"].mean() or 1.0
        self.search.parcels["worth"] = np.where(self.model.requests["required"], T["worth"] * self.status["scale"], self.model.requests["price"])

    def construct(self, requests: NDArray[np.int64]) -> None:
        construct(self.model, self.trial, self.current, self.best, self.search, requests)

    def anneal(self, news: NDArray[np.int64], first: int, last: int, heat: float, cooling: float) -> None:
        heat *= self.status["scale"]
        anneal(self.model, self.trial, self.current, self.best, self.search, news, first, last, heat, cooling)


def served(model: Model, routes: Routes) -> NDArray[np.bool_]:
    return routes.stops["route"][1 : 2 * len(model.requests) : 2] >= 0
