"""The searches that run side by side: their arrays, and spending a budget on them."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from math import exp, inf, log
from operator import methodcaller
from time import perf_counter

import numpy as np
from numpy.lib.recfunctions import structured_to_unstructured

from crowdship.kernels.model import Model, for_kernels
from crowdship.kernels.random_numbers import Rng
from crowdship.kernels.routes import Routes, profit_of
from crowdship.kernels.ruin_recreate import state
from crowdship.kernels.ruin_recreate.anneal import anneal, construct, empty_routes
from crowdship.kernels.ruin_recreate.begin import Penalty, begin, rescale, restart
from crowdship.kernels.ruin_recreate.blocks import BLOCK, CROWDSHIPPER_BLOCK, REQUEST_BLOCK, block_order
from crowdship.kernels.ruin_recreate.pool import POOLED, Pool
from crowdship.kernels.timetable.legs import own_legs
from crowdship.model.check import PAY_SLACK
from crowdship.model.columns import Floats, Numbers, columns_of
from crowdship.model.problem import Problem
from crowdship.model.traffic import HOUR
from crowdship.solvers.interface import Budget, TracePoint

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
# A route of up to so many parcels is short: a single move can empty it.
FEW_PARCELS = 4
# Somebody who may carry more is a van, if their fixed cost would pay for so many parcels' own trips.
LEAST_OUTLAY = 2.0
# Seldom worth paying.
STRICT = Penalty(10.0, 0.01, 0.0)
# Compiled code ignores Ctrl-C and the clock, so it runs for this many seconds at a time, and for no more
# than this share of a limit in seconds.
LONGEST_BATCH, LONGEST_SHARE = 0.02, 0.01
# The moves before the speed is known: few if the clock may end the search.
FIRST_BATCH, FIRST_BATCH_IF_TIMED = 300, 20
# So many requests are inserted between two looks at the clock.
INSERTED_AT_ONCE = 200


def kinds_of(model: Model) -> Numbers:
    """For each crowdshipper, the first who is the same in every way."""
    requests, people = len(model.requests), len(model.crowdshippers)
    ends = model.visits[2 * requests :]
    trips = [ends[name].reshape(people, 2) for name in ("x", "y", "z", "opens", "closes", "row", "anywhere")]
    singled_out = np.full(people, -1)
    for named in (model.pairs["crowdshipper"], model.requests["carrier"][model.requests["carrier"] >= 0]):
        singled_out[named] = named
    traits = np.column_stack([*trips, structured_to_unstructured(model.crowdshippers), singled_out])
    _, first, kind = np.unique(traits, axis=0, return_index=True, return_inverse=True)
    return first[kind.ravel()]


def outlays_of(problem: Problem) -> Floats | None:
    """The fixed cost of each van, and 0 for anybody else. None if there is no van."""
    requests, people = columns_of(problem)
    terms = people.rows
    if problem.fewest_first or not np.count_nonzero(terms["fixed_cost"] > PAY_SLACK):
        return None
    km, seconds = (np.median(legs) for legs in own_legs(problem.travel, for_kernels(requests.rows)))
    if not km + seconds < inf:
        return None
    one_parcel = terms["rate"] * km + terms["hourly_rate"] * terms["pace"] * seconds / HOUR
    is_van = terms["fixed_cost"] > LEAST_OUTLAY * one_parcel + PAY_SLACK
    is_van &= terms["max_parcels"] > FEW_PARCELS
    return np.where(is_van, terms["fixed_cost"], 0.0) if is_van.any() else None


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
        self,
        problem: Problem,
        model: Model,
        start: Routes,
        rng: Rng,
        moves: state.Moves = OFFLINE_MOVES,
        outlays: Floats | None = None,
    ) -> None:
        all_required = np.count_nonzero(model.requests["required"]) == len(model.requests)
        candidates = FLEET_CANDIDATES if all_required or outlays is not None else CANDIDATES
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
        if outlays is not None:
            self.status["has_vans"] = True
            self.search.people["outlay"] = outlays
        begin(model, self.trial, self.current, self.best, self.search, STRICT)

    def restart(self, routes: Routes) -> None:
        """Carry on from these routes."""
        restart(self.model, self.trial, self.current, self.best, self.search, routes)

    @property
    def outlays(self) -> Floats:
        return self.search.people["outlay"]

    def _spare_vans(self) -> np.ndarray:
        """For each carrier, whether it is a van that the current plan leaves idle."""
        return (self.outlays > 0) & (self.current.totals["parcels"] == 0)

    def keep_roster(self) -> None:
        """Allow no van but those of the current plan, unless it leaves required requests out."""
        self.search.people["opening"] = np.where(self._spare_vans() & (not self.status["missing"]), inf, 0.0)

    def change_roster(self, dropped: Numbers, added: Numbers) -> None:
        """Empty some vans for good, and have most moves fill others as if those were paid for."""
        opening = self.search.people["opening"]
        opening[self._spare_vans()] = inf
        opening[dropped] = inf
        opening[added] = -self.outlays[added]
        self.news = len(self.model.requests) + added
        empty_routes(self.model, self.trial, self.current, self.search, dropped)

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


class Annealing:
    """Runs stretches of a budget. On a budget in iterations, nothing depends on the length of a batch."""

    def __init__(
        self, searchers: Sequence[Searcher], news: Sequence[Numbers], budget: Budget, threads: Executor | None
    ) -> None:
        self.searchers, self.budget = searchers, budget
        self.done = 0
        """The moves that each searcher has made."""
        self.trace: list[TracePoint] = []
        self._threads = threads
        self._batch = FIRST_BATCH if budget.seconds is None else FIRST_BATCH_IF_TIMED
        for searcher, own in zip(searchers, news, strict=True):
            searcher.attend_to(own)

    @property
    def leader(self) -> Searcher:
        return max(self.searchers, key=Searcher.standing) if self._threads else self.searchers[0]

    @property
    def spent(self) -> float:
        return self.budget.spent(self.done)

    def seconds_left(self) -> float:
        return inf if self.budget.seconds is None else self.budget.seconds - self.budget.elapsed

    def construct(self, required: Numbers, optional: Numbers) -> None:
        """Insert the required requests however long that takes, and then the others while there is time."""
        for requests in (required, optional):
            for first in range(0, len(requests), INSERTED_AT_ONCE):
                if requests is required or self.seconds_left() > 0:
                    self._each(methodcaller("construct", requests[first : first + INSERTED_AT_ONCE]))
        self._note()

    def restart(self) -> None:
        """Have each searcher carry on from its own best plan."""
        for searcher in self.searchers:
            searcher.restart(searcher.best)
            searcher.rescale()
            if searcher.status["has_vans"]:
                searcher.keep_roster()

    def cool(self, until: float, hot: float, cold: float) -> None:
        """Anneal from `hot` to `cold`, in units of the usual pay, until the share `until` of the budget."""
        budget, since, first = self.budget, self.spent, self.done
        assert budget.iterations is not None
        last, fall = round(until * budget.iterations), log(hot / cold)
        pause = min(LONGEST_BATCH, LONGEST_SHARE * (budget.seconds or inf))
        while self.done < last and (spent := self.spent) < until:
            began, made, moves = perf_counter(), self.done - first, min(self._batch, last - self.done)
            if spent > self.done / budget.iterations:
                # The clock will end this search before the count does.
                heat, cooling = hot * exp(-fall * (spent - since) / (until - since)), 0.0
            else:
                heat, cooling = hot, fall / (last - first)
            self._each(methodcaller("anneal", made, made + moves, heat, cooling))
            self.done += moves
            if moves == self._batch:
                self._batch = max(1, int(moves * pause / max(perf_counter() - began, pause / 8)))
            self._note()

    def stay(self, moves: int, heat: float) -> None:
        """Make so many moves at one temperature, or as many as are left."""
        assert self.budget.iterations is not None
        moves = min(moves, self.budget.iterations - self.done)
        self._each(methodcaller("anneal", 0, moves, heat, 0.0))
        self.done += moves
        self._note()

    def merge(self) -> Searcher:
        """The leader, once its best plan has taken in the better parts of every other plan."""
        self._each(methodcaller("construct", NOTHING))
        leader = self.leader
        for other in self.searchers:
            if other is not leader:
                leader.absorb(other.best)
        self._note()
        return leader

    def _each(self, work: Callable[[Searcher], None]) -> None:
        list(self._threads.map(work, self.searchers) if self._threads else map(work, self.searchers))

    def _note(self) -> None:
        profit = self.leader.profit
        if not self.trace or profit != self.trace[-1].profit:
            self.trace.append(TracePoint(self.budget.elapsed, self.done, profit))
