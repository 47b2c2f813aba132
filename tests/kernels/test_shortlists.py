"""What lets the search skip work never hides anything: its bounds are bounds, and its lists are the best."""

import random
from math import inf

import numpy as np
import pytest

from crowdship.kernels.insertion import best_insertion
from crowdship.kernels.model import pack, reward
from crowdship.kernels.random_numbers import new_rng
from crowdship.kernels.routes import carrier_of, routes_of
from crowdship.kernels.ruin_recreate.blocks import BLOCK, alone
from crowdship.kernels.ruin_recreate.estimate import least_cost
from crowdship.kernels.ruin_recreate.nearby import lowest
from crowdship.kernels.ruin_recreate.state import SCORED, SPARE
from crowdship.model.plan import Plan
from crowdship.solvers.ruin_recreate.searcher import Searcher
from crowdship.solvers.run import solve
from tests.helpers import crowdshipper, on_line, random_problem, request, seeds
from tests.problem.features import with_terms


def searcher_of(problem, plan):
    model = pack(problem)._replace(bundling=True)
    return Searcher(problem, model, routes_of(problem, model, plan), new_rng(0))


@pytest.mark.parametrize("draw_problem", [random_problem, with_terms])
def test_no_estimate_is_above_the_true_cost(draw_problem):
    feasible = 0
    for seed in seeds(25):
        problem = draw_problem(seed, 12, 4)
        routes = solve(problem, iterations=30).plan.routes
        searcher = searcher_of(problem, Plan(dict(list(routes.items())[:1])))
        model, routes = searcher.model, searcher.best
        for r, k in np.ndindex(12, 4):
            if model.metric and carrier_of(routes, r) < 0:
                cost = best_insertion(model, routes, r, k, 0.0, new_rng(0))[0]
                assert least_cost(model, routes, r, k) <= cost + 1e-6
                if cost < inf:
                    feasible += 1
                    bound = alone(model, searcher.search, r, k, reward(model, r, k))
                    assert bound <= routes.totals[k].pay + cost + 1e-3
    assert feasible > 50


@pytest.mark.parametrize("seed", seeds(12))
def test_the_lowest_scores_are_those_that_sorting_finds(seed):
    rng = random.Random(seed)
    count, most = rng.choice([3, 200, 700]), rng.choice([1, 24])
    problem = on_line([request("r", 1, 2)], [crowdshipper(str(k), 0, 3) for k in range(count)])
    search, first = searcher_of(problem, Plan()).search, rng.randrange(count)
    values = [rng.choice([inf, rng.randint(-1, 1) if seed % 2 else rng.gauss(0, 1)]) for _ in range(count)]
    scores, blocks = search.crowdshipper_scores, -(-count // BLOCK)
    scores.ravel()[:count], search.lists[SCORED, :blocks] = values, range(blocks)
    found = lowest(search, scores, blocks, np.arange(count), first, most)
    expected = sorted(
        (k for k in range(count) if values[k] < inf), key=lambda k: (values[k], (k - first) % count)
    )
    assert search.lists[SPARE, :found].tolist() == expected[:most]
