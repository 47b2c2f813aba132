"""Proven optima and upper bounds, by column generation. `docs/exact-and-peers.md` has the method.

graphs      the requests that each crowdshipper might serve
relaxation  a bound on one crowdshipper's routes
pricing     their most valuable routes
master      choosing among routes, in HiGHS
generation  the loop between pricing and the master
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from math import inf

import numpy as np

from crowdship.errors import InputError
from crowdship.kernels.exact.graph import shorten
from crowdship.model.check import PAY_SLACK, missing
from crowdship.model.plan import Plan, Totals, totals
from crowdship.model.problem import HANDLING_IN_WORDS, Problem
from crowdship.solvers import run
from crowdship.solvers.exact import relaxation
from crowdship.solvers.exact.generation import Generation
from crowdship.solvers.exact.graphs import reaches
from crowdship.solvers.exact.master import Master, Objective
from crowdship.solvers.exact.meter import Meter, Spent
from crowdship.solvers.exact.pricing import Pricer
from crowdship.solvers.interface import Budget, Interrupted, Solution, TracePoint
from crowdship.solvers.ranking import improves
from crowdship.solvers.settings import MOST_FOR_EXACT, SolverSettings

# Without a limit in seconds, the search ends after this much work.
MOST_WORK = 50_000_000_000
# The first plan gets so many moves for each pair of requests, so many at most, and this share of the seconds.
MOVES_PER_PAIR, MOST_MOVES, SEARCH_SHARE = 20, 1_000_000, 0.2
# A plan is optimal if the bound is above it by no more than this share of an ordinary price or pay.
NEGLIGIBLE = 1e-4


def search(problem: Problem, start: Plan, budget: Budget, seed: int, settings: SolverSettings) -> Solution:
    """The best plan found, and a bound. Iterations set no limit."""
    check(problem)
    moves = min(MOVES_PER_PAIR * len(problem.requests) ** 2, MOST_MOVES)
    share = Budget(moves, None if budget.seconds is None else SEARCH_SHARE * budget.seconds)
    first = run.load("ruin-recreate")(replace(problem, news=None), start, share, seed, settings)
    plan = first.plan if improves(problem, first.plan, start) else start
    return prove(problem, plan, budget, first.trace)


def prove(problem: Problem, start: Plan, budget: Budget, trace: Sequence[TracePoint] = ()) -> Solution:
    """Bound the profit of every plan, and improve on `start` where that comes of it. `trace` led to it."""
    check(problem)
    if not (problem.requests and problem.crowdshippers):
        return Solution(start, 0.0, proven_optimal=not missing(problem, start), upper_bound=0.0)
    budget.iterations = MOST_WORK if budget.seconds is None else None
    proof = _Proof(problem, start, Meter(budget), list(trace))
    try:
        with suppress(Spent):
            proof.run()
    except KeyboardInterrupt:
        raise Interrupted(proof.solution()) from None
    return proof.solution()


def check(problem: Problem) -> None:
    if len(problem.requests) > MOST_FOR_EXACT:
        raise InputError(
            f"solver exact handles at most {MOST_FOR_EXACT:,} requests, and this problem has "
            f"{len(problem.requests):,}; use ruin-recreate, or a smaller problem"
        )
    if problem.has_handling:
        raise InputError(f"solver exact cannot model {HANDLING_IN_WORDS}; use ruin-recreate")


class _Proof:
    """Most required requests first, then fewest crowdshippers if the problem says so, then most profit."""

    def __init__(self, problem: Problem, start: Plan, meter: Meter, trace: list[TracePoint]) -> None:
        self.problem, self.start, self.meter, self.master = problem, start, meter, Master(problem, start)
        self.prices = np.array([request.price for request in problem.requests], np.float64)
        self.trace, self.fewest = trace, not problem.fewest_first
        self.rounds = trace[-1].iterations if trace else 0
        self.profit: Generation | None = None

    def run(self) -> None:
        problem, master = self.problem, self.master
        pricers = [Pricer(reach) for reach in reaches(problem, self.meter)]

        def aim_at(objective: Objective, fleet: int | None = None) -> Generation:
            master.aim_at(objective, fleet)
            return Generation(master, pricers, self.meter, self._note)

        if missing(problem, self.start):
            aim_at(
                Objective(np.array([request.must_serve for request in problem.requests], np.float64))
            ).run()
        if problem.fewest_first:
            fleet = aim_at(Objective(np.zeros(len(self.prices)), per_route=1.0))
            fleet.run()
            self.fewest = fleet.gap <= 0
        self.profit = aim_at(
            Objective(self.prices, 1.0), len(master.chosen) if problem.fewest_first else None
        )
        self.profit.run()

    def _note(self) -> None:
        self.rounds += 1
        last = self.trace[-1].profit if self.trace else -inf
        if self.profit and self.master.value > last + self.profit.rounding:
            self.trace.append(TracePoint(self.meter.budget.elapsed, self.rounds, self.master.value))

    def solution(self) -> Solution:
        problem, plan = self.problem, self.master.plan()
        plan = plan if improves(problem, plan, self.start) else self.start
        money = totals(problem, plan)
        # Pay is never negative, so the prices bound the profit before anything else does.
        bound, closed = float(self.prices.clip(0).sum()), False
        if self.profit:
            bound = self.profit.sure_bound
            closed = bound - money.profit <= NEGLIGIBLE * self._ordinary_sum(money, plan)
        return Solution(
            plan,
            money.profit,
            iterations=self.rounds,
            seconds=self.meter.budget.elapsed,
            trace=self.trace,
            proven_optimal=closed and self.fewest and not missing(problem, plan),
            upper_bound=money.profit if closed else bound,
        )

    def _ordinary_sum(self, money: Totals, plan: Plan) -> float:
        """A sum of money that matters in this problem, however large some of its prices are."""
        # Less than a millionth is what rounding leaves of a detour of nothing.
        sums = [money.pay / len(plan.routes)] if money.pay > PAY_SLACK else []
        if (prices := self.prices[self.prices > 0]).size:
            sums.append(float(np.quantile(prices, 0.25, method="lower")))
        return min(sums, default=1.0)


def warm_up() -> None:
    search(run.small_problem(), Plan(), Budget(), 0, SolverSettings())
    relaxation.warm_up(next(reaches(run.small_problem(), Meter(Budget()))).graph)
    shorten(np.zeros((1, 1)), 0)
