"""The default solver: string removal, greedy reinsertion and annealing. `docs/solver.md` has the method."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext

import numpy as np

from crowdship.kernels.model import Model, pack
from crowdship.kernels.random_numbers import new_rng
from crowdship.kernels.routes import plan_of, profit_of, routes_of
from crowdship.model.columns import Numbers, numbers_of
from crowdship.model.plan import Plan
from crowdship.model.problem import Problem
from crowdship.solvers.interface import Budget, Solution
from crowdship.solvers.ruin_recreate.fleet import size_fleet
from crowdship.solvers.ruin_recreate.offline import search_offline
from crowdship.solvers.ruin_recreate.searcher import (
    FEW_PARCELS,
    NOTHING,
    OFFLINE_MOVES,
    SHORT_ROUTE_MOVES,
    SNAPSHOT_MOVES,
    Annealing,
    Searcher,
    outlays_of,
)
from crowdship.solvers.run import small_problem
from crowdship.solvers.settings import SolverSettings

# The default budgets, in moves: offline for each request and at most, and in a day for each piece of news.
PER_REQUEST, MOST_MOVES, PER_NEWS = 250, 1_000_000, 30
# If nobody may carry over a few parcels, routes are short. In a small snapshot, a piece of news is then
# soon settled. It gets one move for so many requests and crowdshippers, as long as that leaves enough in all.
MEMBERS_FOR_A_MOVE, ENOUGH_IF_SMALL = 11, 50
# A small problem has few plans. Times the square of its requests, these cap a snapshot's default budget and
# a search that has only a limit in seconds.
PER_PAIR, PER_PAIR_IF_TIMED = 20, 2000
# Choosing which vans to use takes up to so many further moves for each parcel that it concerns.
PER_PARCEL_OF_VANS = 150
# A snapshot's plan is good already, so it is annealed gently. In units of the usual pay for a parcel.
NEWS_HOT, NEWS_COLD = 0.25, 0.1
# So many moves in a row start from one piece of news, while what they need is in the processor's cache.
STREAK = 10
# At a snapshot's default budget, threads share the news out, if there is this much for each.
NEWS_PER_THREAD = 50


def search(problem: Problem, start: Plan, budget: Budget, seed: int, settings: SolverSettings) -> Solution:
    if not (problem.requests and problem.crowdshippers):
        return Solution(start, 0.0)
    model = pack(problem, bundling=True)
    routes = routes_of(problem, model, start)
    news = _news(problem)
    size = len(problem.requests)
    is_usual_snapshot = problem.news is not None and budget.iterations is None and budget.seconds is None
    has_short_routes = is_usual_snapshot and max(model.crowdshippers["max_parcels"].tolist()) <= FEW_PARCELS
    moves = SHORT_ROUTE_MOVES if has_short_routes else SNAPSHOT_MOVES
    moves = OFFLINE_MOVES if problem.news is None else moves
    count = settings.threads
    shares = [news] * count
    if is_usual_snapshot:
        count = max(1, min(count, len(news) // NEWS_PER_THREAD))
        shares = _divide(model, news, count)
    with budget.paused():  # Measuring the parcels' own trips may have to be compiled.
        outlays = None if has_short_routes else outlays_of(problem)
    searchers = [Searcher(problem, model, routes, new_rng(seed, i), moves, outlays) for i in range(count)]
    before = searchers[0].standing()
    if problem.news is None:
        budget.default_to(min(PER_REQUEST * size, MOST_MOVES))
    else:
        usual = _snapshot_budget(problem, len(shares[0]), has_short_routes)
        sizing = 0 if outlays is None else _sizing_budget(searchers[0], news)
        budget.default_to(usual + sizing)
    if budget.iterations is None:
        budget.iterations = PER_PAIR_IF_TIMED * size**2

    # Those tied to a carrier come first, since they have nowhere else to go.
    required = NOTHING
    if searchers[0].status["missing"]:
        required = np.flatnonzero(model.requests["required"])
        required = required[np.argsort(model.requests["carrier"][required] < 0, kind="stable")]
    with ThreadPoolExecutor(count) if count > 1 else nullcontext() as threads:
        run = Annealing(searchers, shares, budget, threads)
        if problem.news is None:
            run.construct(required, np.arange(size))
            run.restart()
            search_offline(run, problem.fewest_first)
        else:
            run.construct(required, news[news < size])
            if sizing:
                size_fleet(run, sizing / (usual + sizing))
                if is_usual_snapshot:
                    budget.iterations = run.done + usual
            for searcher in searchers:
                searcher.rescale()
                searcher.status["streak"] = max(1, min(STREAK, budget.iterations // (3 * len(shares[0]) + 1)))
            run.cool(1.0, NEWS_HOT, NEWS_COLD)
        leader = run.merge()
    best, after = leader.best, leader.standing()
    # Breaking ties by km may cost a trifle, which must not leave the plan below its start.
    profit, first_profit = profit_of(best), profit_of(routes)
    worse = after[:2] == before[:2] and profit < first_profit - 1e-9 * leader.status["scale"]
    if worse or best.totals["signature"].tobytes() == routes.totals["signature"].tobytes():
        return Solution(start, first_profit, run.done, trace=() if worse else run.trace)
    return Solution(plan_of(problem, best), profit, run.done, trace=run.trace)


def _snapshot_budget(problem: Problem, news: int, has_short_routes: bool) -> int:
    moves = min(PER_NEWS * news, PER_PAIR * (len(problem.requests) ** 2 + 1))
    if has_short_routes:
        members = len(problem.requests) + len(problem.crowdshippers)
        moves = min(moves, max(news * members // MEMBERS_FOR_A_MOVE, ENOUGH_IF_SMALL))
    return moves


def _sizing_budget(searcher: Searcher, news: Numbers) -> int:
    """For each new request, and each parcel of a van that is about to set off."""
    requests = len(searcher.model.requests)
    people = news[news >= requests] - requests
    vans = people[searcher.outlays[people] > 0]
    return int(PER_PARCEL_OF_VANS * (len(news) - len(people) + searcher.best.totals["parcels"][vans].sum()))


def _divide(model: Model, news: Numbers, count: int) -> list[Numbers]:
    """Into strips across the map, so that the threads seldom change the same routes."""
    if count == 1:
        return [news]
    middles = [model.visits[axis][2 * news] + model.visits[axis][2 * news + 1] for axis in "xyz"]
    return np.array_split(news[np.argsort(max(middles, key=np.std), kind="stable")], count)


def _news(problem: Problem) -> Numbers:
    """The news by number, with the crowdshippers counted after the requests."""
    if problem.news is None:
        return NOTHING
    requests, people = numbers_of(problem.requests), numbers_of(problem.crowdshippers)
    news = [requests[name] for name in problem.news.requests if name in requests]
    news += [len(requests) + people[name] for name in problem.news.crowdshippers if name in people]
    return np.array(sorted(news), np.int64)


def warm_up() -> None:
    search(small_problem(), Plan(), Budget(iterations=1), 0, SolverSettings())
