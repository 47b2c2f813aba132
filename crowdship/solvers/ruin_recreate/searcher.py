"""One annealing search: its arrays, and the calls that drive the kernels."""

import numpy as np

from crowdship.kernels.model import Model
from crowdship.kernels.random_numbers import Rng
from crowdship.kernels.routes import Routes, profit_of
from crowdship.kernels.ruin_recreate import state
from crowdship.kernels.ruin_recreate.anneal import anneal, construct
from crowdship.kernels.ruin_recreate.begin import Penalty, begin, rescale, restart
from crowdship.kernels.ruin_recreate.blocks import block_order
from crowdship.kernels.ruin_recreate.pool import POOLED, Pool
from crowdship.kernels.ruin_recreate.trips import BLOCK, CROWDSHIPPER_BLOCK, REQUEST_BLOCK
from crowdship.model.columns import Numbers
from crowdship.model.problem import Problem

_PLAIN_STATUS = np.dtype((np.void, state.STATUS))
NOTHING = np.empty(0, np.int64)
NO_POOL = Pool(np.zeros(0, POOLED), np.empty(0, np.int32), NOTHING)
# The length of a request's list of crowdshippers, which keeps the cost of a move from growing with the
# problem. Where everything is required, room is scarce.
CANDIDATES, FLEET_CANDIDATES = 24, 64
OFFLINE_MOVES = state.Moves(most_removed=8, most_retried=4, inflation=4.0, grown=0.2, reordering=1.0)
# A snapshot's plan is good already, and much of it is tied. Smaller moves gain as much there in less time,
# and the more so where all routes must be short.
SNAPSHOT_MOVES = state.Moves(most_removed=6, most_retried=3, inflation=1.0, grown=0.5, reordering=0.1)
SHORT_ROUTE_MOVES = state.Moves(most_removed=3, most_retried=2, inflation=0.2, grown=0.25, reordering=0.05)
# The length of a stop's list of neighbours, which is several times what a ruin uses.
NEIGHBOURS = 40


# Seldom worth paying.
STRICT = Penalty(10.0, 0.01, 0.0)


def _new_search(model: Model, tied: Routes, candidates: int, rng: Rng) -> state.Search:
    requests, people = len(model.requests), len(model.crowdshippers)
    request_blocks = -(-requests // BLOCK)
    crowdshipper_blocks = -(-people // BLOCK)
    longest = max(requests, people) + 1
    return state.Search(
        status=np.zeros(1, state.STATUS),
        parcels=np.zeros(requests, state.PARCEL),
        people=np.zeros(people, state.PERSON),
        briefs=np.empty(people, state.BRIEF),
        candidates=np.empty((requests, candidates), state.CANDIDATE),
        near=np.empty((2 * requests + people, NEIGHBOURS), np.int32),
        listed=np.empty(2 * requests + people, np.int8),
        order=block_order(model),
        positions=np.empty(requests + people, np.int64),
        request_blocks=np.empty(request_blocks, REQUEST_BLOCK),
        crowdshipper_blocks=np.empty(crowdshipper_blocks, CROWDSHIPPER_BLOCK),
        request_scores=np.empty((request_blocks, BLOCK), np.float32),
        crowdshipper_scores=np.empty((crowdshipper_blocks, BLOCK), np.float32),
        block_km=np.empty(max(request_blocks, crowdshipper_blocks)),
        least=np.empty(BLOCK, np.float32),
        keys=np.empty(longest, np.int64),
        estimates=np.empty(longest),
        lists=np.empty((state.SPARE + 1, longest), np.int64),
        tied=tied,
        rng=rng,
    )


class Searcher:
    """`best` starts as the starting plan, and changes only for the better."""

    def __init__(
        self, problem: Problem, model: Model, start: Routes, rng: Rng, moves: state.Moves = OFFLINE_MOVES
    ) -> None:
        all_required = np.count_nonzero(model.requests["required"]) == len(model.requests)
        candidates = FLEET_CANDIDATES if all_required else CANDIDATES
        self.model = model
        self.pool = NO_POOL
        self.news = NOTHING
        self.trial = start.copy()
        self.current = self.trial.blank()
        self.best = self.trial.blank()
        self.search = _new_search(model, self.trial.blank(), min(len(model.crowdshippers), candidates), rng)
        # A plain record, whose fields are quicker to read than those of the kernels' kind.
        self.status = self.search.status.view(_PLAIN_STATUS)[0]
        self.status["fewest_first"] = problem.fewest_first
        self.status["all_required"] = all_required
        self.status["snapshot"] = problem.news is not None
        self.status["moves"] = moves
        self.status["streak"] = 1
        begin(model, self.trial, self.current, self.best, self.search, STRICT)

    def restart(self, routes: Routes) -> None:
        """Carry on from these routes."""
        restart(self.model, self.trial, self.current, self.best, self.search, routes)

    def rescale(self, penalty: Penalty = STRICT) -> None:
        """Measure the usual pay for a parcel, which temperatures, penalties and tolerances follow."""
        rescale(self.model, self.best, self.search, penalty)

    @property
    def profit(self) -> float:
        """The best plan's, in money alone."""
        return profit_of(self.best)

    def standing(self) -> tuple[int, int, float]:
        """How good the best plan is: the greater the better."""
        status = self.status
        return status["best_rank"], -status["best_used"] * status["fewest_first"], status["best_profit"]

    def construct(self, requests: Numbers) -> None:
        construct(self.model, self.trial, self.current, self.best, self.search, requests)

    def attend_to(self, news: Numbers) -> None:
        """Have most moves start from these, in the order of their blocks, which keeps the cache warm."""
        requests = len(self.model.requests)
        if len(self.search.block_km) > 1:
            news = news[np.argsort(self.search.positions[news] + requests * (news >= requests))]
        self.news = news

    def absorb(self, routes: Routes) -> None:
        """Take into the best plan each independent part of these routes that is better."""
        self.restart(routes)
        self.construct(NOTHING)

    def anneal(self, first: int, last: int, heat: float, cooling: float) -> None:
        plans, heat = (self.trial, self.current, self.best), heat * self.status["scale"]
        anneal(self.model, *plans, self.search, self.pool, self.news, first, last, heat, cooling)
