"""The default solver: feasible on every feature, optimal on small problems, and careful with a warm start."""

import csv
from dataclasses import replace

import pytest

from crowdship.check import check_plan
from crowdship.formats import read_instance
from crowdship.plan import totals
from crowdship.problem import News
from crowdship.solvers.run import solve
from tests.helpers import CASES, midway, random_problem


@pytest.mark.parametrize("case", csv.DictReader((CASES / "optima.csv").read_text().splitlines()), ids=str)
def test_finds_the_optimum_of_each_tiny_case(case):
    solution = solve(read_instance(CASES / case["instance"]))
    assert solution.profit == pytest.approx(float(case["profit"]), abs=1e-4)


@pytest.mark.parametrize("seed", range(40))
def test_a_snapshot_is_never_made_worse(seed):
    whole = random_problem(seed, 25, 8)
    problem, start = midway(whole, solve(whole, iterations=30).plan, seed)
    if seed % 2:
        problem = replace(problem, news=News(frozenset(["r1", "r2"]), frozenset(["c1"])))
    solution = solve(problem, start=start, iterations=500)
    assert not check_plan(problem, solution.plan)
    assert solution.trace[-1].profit == pytest.approx(solution.profit)
    assert solution.plan == start or solution.profit > totals(problem, start).profit
