"""The default solver: string removal, greedy reinsertion and annealing. `docs/solver.md` has the method."""

from math import exp, log
from time import perf_counter

import numpy as np
from numpy.typing import NDArray

from crowdship.kernels.chance import new_rng
from crowdship.kernels.model import pack
from crowdship.kernels.routes import plan_of, profit_of, routes_of
from crowdship.plan import Plan
from crowdship.problem import Problem
from crowdship.solvers.interface import Budget, Solution, TracePoint
from crowdship.solvers.ruin_recreate.searcher import Searcher, T, served
from crowdship.solvers.run import small_problem
from crowdship.solvers.settings import SolverSettings

NOTHING = np.empty(0, np.int64)


def search(problem: Problem, start: Plan, budget: Budget, seed: int, settings: SolverSettings) -> Solution:
    if not (problem.requests and problem.crowdshippers):
        return Solution(start, 0.0)
    model = pack(problem)
    routes = routes_of(problem, model, start)
    searcher = Searcher(model, routes, new_rng(seed), problem.fewest_first)
    news, size = _news(problem), len(problem.requests)
    budget.default_to(min(500 * size, 20 * size**2 + 100, 1_000_000) if problem.news is None else min(30 * len(news), 20 * size**2 + 20))
    if budget.iterations is None:
        budget.iterations = 2000 * size**2

    required = model.requests["required"]
    fresh = np.arange(size) if problem.news is None else news[news < size]
    searcher.construct(np.flatnonzero(required)[np.argsort(model.requests["carrier"][required] < 0, kind="stable")])
    for first in range(0, len(fresh), 200):
        if budget.seconds is None or budget.elapsed < budget.seconds:
            searcher.construct(fresh[first : first + 200])
    searcher.rescale()
    if problem.fewest_first and not searcher.status["missing"]:
        searcher.status["most_used"] = searcher.status["used"]

    trace = [TracePoint(budget.elapsed, 0, float(searcher.status["best_profit"]))]
    hot, cold = (T["hot"], T["cold"]) if problem.news is None else (0.1, 0.02)
    done, batch, fall = 0, 50, log(hot / cold)
    while (spent := budget.spent(done)) < 1:
        began, last = perf_counter(), min(done + batch, budget.iterations)
        if spent > done / budget.iterations:
            searcher.anneal(news, done, last, hot * exp(-fall * spent), 0.0)
        else:
            searcher.anneal(news, done, last, hot, fall / budget.iterations)
        done, pause = last, min(0.02, (budget.seconds or 2.0) / 100)
        batch = max(1, min(8 * batch, int(batch * pause / (perf_counter() - began))))
        if searcher.status["best_profit"] != trace[-1].profit:
            trace.append(TracePoint(budget.elapsed, done, float(searcher.status["best_profit"])))
    searcher.construct(NOTHING)
    same = np.array_equal(searcher.best.totals["signature"], routes.totals["signature"])
    return Solution(start if same else plan_of(problem, searcher.best), profit_of(searcher.best), done, trace=trace)


def _news(problem: Problem) -> NDArray[np.int64]:
    """The news by number, with the crowdshippers counted after the requests."""
    if problem.news is None:
        return NOTHING
    requests, people = problem.news
    numbers = [r for r, request in enumerate(problem.requests) if request.id in requests]
    numbers += [k for k, person in enumerate(problem.crowdshippers, len(problem.requests)) if person.id in people]
    return np.array(numbers, np.int64)


def warm_up() -> None:
    search(small_problem(), Plan(), Budget(iterations=1), 0, SolverSettings())
