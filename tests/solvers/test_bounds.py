"""The proof behind `exact`, without the head start that the default solver gives it."""

import random
from dataclasses import replace

import pytest

from crowdship.model.check import check_plan
from crowdship.model.plan import Plan, totals
from crowdship.solvers import exact
from crowdship.solvers.exact import pricing
from crowdship.solvers.interface import Budget, Interrupted
from crowdship.solvers.run import solve
from tests.helpers import random_problem, seeds
from tests.problem.features import under_way, with_terms
from tests.solvers.brute_force import brute_force


@pytest.fixture(params=["plain", "relaxed"])
def either_pricing(request, monkeypatch):
    """Tiny problems would never reach the relaxation by themselves."""
    if request.param == "relaxed":
        monkeypatch.setattr(pricing, "PLAIN_EFFORT", 0)


def tiny(seed):
    """Every feature at random. A third are snapshots, and a third have required requests."""
    problem, rng = with_terms(seed, 3, 2), random.Random(seed)
    if seed % 5 == 0:
        steady = {"speed_by_hour": (rng.choice([0.5, 2.0]),) * 24, "hourly_rate": 3.0, "fixed_cost": -2.0}
        problem = replace(problem, crowdshippers=[replace(c, **steady) for c in problem.crowdshippers])
    if seed % 3 == 0:
        return under_way(problem, solve(problem, iterations=20).plan, seed)[0]
    if seed % 3 == 1:
        requests = [replace(r, required=rng.random() < 0.3) for r in problem.requests]
        return replace(problem, requests=requests, fewest_first=seed % 2 == 0)
    return problem


@pytest.mark.parametrize("seed", seeds(25))
def test_the_proof_ends_at_the_optimum_of_enumeration(seed, either_pricing):
    problem = tiny(seed)
    best, solution = brute_force(problem), exact.prove(problem, Plan(), Budget())
    assert solution.proven_optimal == (best is not None)
    if best is not None:
        assert check_plan(problem, solution.plan) == []
        assert solution.profit == solution.upper_bound == pytest.approx(best, abs=1e-6)


class Pressed:
    """Ctrl-C at the given look at the clock."""

    def __init__(self, looks):
        self.left = looks

    def __call__(self, share):
        self.left -= 1
        if self.left < 0:
            raise KeyboardInterrupt


@pytest.mark.parametrize("seed", seeds(5))
def test_the_bound_holds_whenever_the_search_is_interrupted(seed, either_pricing):
    problem = with_terms(seed, 3, 2)
    best, bounds = brute_force(problem), []
    for looks in (0, 2, 3, 4, 6, 9, 14, 20):
        try:
            solution = exact.prove(problem, Plan(), Budget(on_progress=Pressed(looks)))
        except Interrupted as interrupted:
            solution = interrupted.solution
        assert check_plan(problem, solution.plan) == []
        assert solution.profit <= best + 1e-6 and solution.upper_bound >= best - 1e-6
        bounds.append(solution.upper_bound)
    assert bounds == sorted(bounds, reverse=True) and bounds[0] > bounds[-1]


@pytest.mark.parametrize("price", [1e3, 1e7, 1e9, 1e12])
@pytest.mark.parametrize("seed", seeds(4))
def test_one_huge_price_gives_no_false_proof(seed, price):
    problem = random_problem(seed, 8, 4)
    best = solve(problem, iterations=300).plan
    name, route = min(best.routes.items(), key=lambda each: len(each[1]))
    requests = [replace(r, price=price) if r.id == route[0].request else r for r in problem.requests]
    problem = replace(problem, requests=requests)
    solution = exact.prove(problem, Plan({name: route}), Budget())
    assert solution.upper_bound >= totals(problem, best).profit - 1e-3
    assert solution.proven_optimal == (solution.upper_bound == solution.profit)
    assert solution.proven_optimal or price > 1e3
