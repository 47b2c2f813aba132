"""One annealing search: its arrays, and the calls that drive the kernels."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from crowdship.kernels.model import Model
from crowdship.kernels.random_numbers import Rng
from crowdship.kernels.routes import Routes
from crowdship.kernels.ruin_recreate import state
from crowdship.kernels.ruin_recreate.anneal import anneal, construct, restart
from crowdship.kernels.ruin_recreate.nearby import UNLISTED
from crowdship.kernels.ruin_recreate.pool import POOLED, Pool
from crowdship.kernels.ruin_recreate.trips import BLOCK, CROWDSHIPPER_BLOCK, REQUEST_BLOCK
from crowdship.model.problem import Problem

Numbers = NDArray[np.int64]

NOTHING = np.empty(0, np.int64)
NO_POOL = Pool(np.zeros(0, POOLED), np.empty(0, np.int32), NOTHING)
# The length of a request's list of crowdshippers, which keeps the cost of a move from growing with the
# problem. Where everything is required, room is scarce.
CANDIDATES, FLEET_CANDIDATES = 24, 64
OFFLINE_MOVES = state.Moves(most_removed=8, most_retried=4, inflation=4.0, grown=0.2, reordering=1.0)
# A snapshot's plan is good already, and much of it is tied. Small moves gain as much there, in less time.
SNAPSHOT_MOVES = state.Moves(most_removed=5, most_retried=2, inflation=1.0, grown=0.5, reordering=0.1)
# The length of a stop's list of neighbours, which is several times what a ruin uses.
NEIGHBOURS = 40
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


# Seldom worth paying.
STRICT = Penalty(10.0, 0.01, 0.0)


def _new_search(model: Model, start: Routes, candidates: int, rng: Rng) -> state.Search:
    requests, people = len(model.requests), len(model.crowdshippers)
    blocks, longest = [-(-count // BLOCK) for count in (requests, people)], max(requests, people) + 1
    opens, tied = model.visits["opens"][::2], model.requests["required"] & (model.requests["carrier"] >= 0)
    by_time = np.where(tied, np.inf, opens[:requests]), opens[requests:]
    search = state.Search(
        status=np.zeros(1, state.STATUS),
        parcels=np.zeros(requests, state.PARCEL),
        people=np.zeros(people, state.PERSON),
        briefs=np.empty(people, state.BRIEF),
        candidates=np.empty((requests, candidates), state.CANDIDATE),
        near=np.empty((2 * requests + people, NEIGHBOURS), np.int32),
        listed=np.full(2 * requests + people, UNLISTED, np.int8),
        order=np.concatenate([times.argsort(kind="stable") for times in by_time]),
        positions=np.empty(requests + people, np.int64),
        request_blocks=np.empty(blocks[0], REQUEST_BLOCK),
        crowdshipper_blocks=np.empty(blocks[1], CROWDSHIPPER_BLOCK),
        request_scores=np.full((blocks[0], BLOCK), np.inf, np.float32),
        crowdshipper_scores=np.full((blocks[1], BLOCK), np.inf, np.float32),
        least=np.empty(BLOCK, np.float32),
        keys=np.empty(longest, np.int64),
        estimates=np.empty(longest),
        lists=np.empty((state.SPARE + 1, longest), np.int64),
        tied=start.copy(),
        rng=rng,
    )
    search.parcels["candidates"] = UNLISTED
    return search


class Searcher:
    """`best` starts as the starting plan, and changes only for the better."""

    def __init__(self, problem: Problem, model: Model, start: Routes, rng: Rng) -> None:
        all_required, snapshot = model.requests["required"].all(), problem.news is not None
        candidates = FLEET_CANDIDATES if all_required else CANDIDATES
        self.model, self.pool, self.news = model, NO_POOL, NOTHING
        self.trial, self.current, self.best = start.copy(), start.copy(), start.copy()
        self.search = _new_search(model, start, min(len(model.crowdshippers), candidates), rng)
        self.search.parcels["rank"] = model.requests["required"] * np.where(self._served(start), KEPT, 1)
        self.status = self.search.status[0]
        self.status["fewest_first"], self.status["streak"] = problem.fewest_first, 1
        self.status["all_required"], self.status["snapshot"] = all_required, snapshot
        self.status["terms"] = model.rewarded or not model.crowdshippers["plain"].all()
        self.status["moves"] = SNAPSHOT_MOVES if snapshot else OFFLINE_MOVES
        self.restart(start)
        self.rescale()
        for name in ("profit", "rank", "used"):
            self.status[f"best_{name}"] = self.status[name]

    def restart(self, routes: Routes) -> None:
        """Carry on from these routes."""
        restart(self.model, self.trial, self.current, self.best, self.search, routes)

    def rescale(self, penalty: Penalty = STRICT) -> None:
        """Measure the usual pay for a parcel, which temperatures, penalties and tolerances follow."""
        people, totals, status = self.model.crowdshippers, self.best.totals, self.status
        used = totals["parcels"] > 0
        driving = (people["rate"][used] * np.abs(totals["km"][used] - people["direct_km"][used])).sum()
        usual = max(driving, totals["pay"].sum()) / max(1, totals["parcels"].sum())
        least = LEAST_SCALE * self.model.requests["price"].mean()
        status["scale"] = scale = max(usual, least) or people["rate"].mean() or 1.0
        status["least_penalty"] = self.search.parcels["penalty"] = penalty.least * scale
        status["growth"], status["relief"] = penalty.growth * scale, penalty.relief * scale

    @property
    def profit(self) -> float:
        """The best plan's, in money alone."""
        ties = self.best.totals["tie"].sum() if self.model.crowdshippers["km_weight"][0] else 0.0
        return float(self.status["best_profit"] + ties)

    def standing(self) -> tuple[int, int, float]:
        """How good the best plan is: the greater the better."""
        status = self.status
        return status["best_rank"], -status["best_used"] * status["fewest_first"], status["best_profit"]

    def construct(self, requests: Numbers) -> None:
        construct(self.model, self.trial, self.current, self.best, self.search, requests)

    def absorb(self, routes: Routes) -> None:
        """Take into the best plan each independent part of these routes that is better."""
        self.restart(routes)
        self.construct(NOTHING)

    def anneal(self, first: int, last: int, heat: float, cooling: float) -> None:
        plans, heat = (self.trial, self.current, self.best), heat * self.status["scale"]
        anneal(self.model, *plans, self.search, self.pool, self.news, first, last, heat, cooling)

    def _served(self, routes: Routes) -> NDArray[np.bool_]:
        return routes.stops["route"][1 : 2 * len(self.model.requests) : 2] >= 0
