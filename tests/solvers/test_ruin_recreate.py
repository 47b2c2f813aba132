"""The default solver: feasible on every feature, optimal on small problems, and careful with a warm start."""

import csv
from dataclasses import replace

import numpy as np
import pytest

from crowdship.formats import read_instance
from crowdship.model.check import check_plan
from crowdship.model.plan import Plan, Stop, totals
from crowdship.model.problem import News, Problem, Visit
from crowdship.solvers.ruin_recreate import offline, searcher
from crowdship.solvers.ruin_recreate.recombine import recombine
from crowdship.solvers.run import search, solve
from crowdship.solvers.settings import SolverSettings
from crowdship.travel import GreatCircle, Matrix, Place
from simulation.market import build_market
from simulation.scenario import Scenario
from tests.helpers import CASES, at, crowdshipper, midway, on_line, random_problem, request

OPTIMA = list(csv.DictReader((CASES / "optima.csv").read_text().splitlines()))


def drawn(size):
    return build_market(Scenario(market={"requests": size, "crowdshippers": size}), 1).problem


@pytest.mark.parametrize("case", OPTIMA, ids=lambda case: case["instance"])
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
    before, after = totals(problem, start), totals(problem, solution.plan)
    assert solution.plan == start or after.profit > before.profit or after.detour_km < before.detour_km
    assert after.profit >= before.profit - 1e-9


@pytest.mark.parametrize("seed", range(25))
def test_equals_the_exact_solver_on_small_problems_with_every_feature(seed):
    problem = random_problem(seed)
    if isinstance(problem.travel, Matrix):
        # Without short cuts, since no insertion of one request finds two that need each other's.
        problem = replace(problem, travel=GreatCircle())
    assert solve(problem).profit == pytest.approx(solve(problem, "exact").profit)


def shared_detour(price):
    """Four parcels off the crowdshipper's way, by a detour of 6 km, and a plan that serves them all."""
    parcels = [request(name, at(0, y=3), at(10, y=3), price) for name in "abcd"]
    route = [Stop(kind, name) for kind in ("pickup", "delivery") for name in "abcd"]
    return on_line(parcels, [crowdshipper("k", 0, 10)]), Plan({"k": route})


def test_parcels_that_pay_only_together_are_all_served():
    assert solve(shared_detour(1.6)[0]).profit == pytest.approx(0.4)


def test_parcels_that_do_not_pay_even_together_are_dropped_from_a_start():
    problem, start = shared_detour(1.4)
    assert solve(problem, start=start).plan == Plan()


def test_a_minimum_pay_is_shared_among_many_cheap_parcels():
    parcels = [request(str(i), 1, 9, price=1.0) for i in range(30)]
    assert solve(on_line(parcels, [crowdshipper("k", 0, 10, minimum_pay=25.0)])).profit == pytest.approx(5)


@pytest.mark.parametrize("factor", [1000, 0.001])
def test_the_unit_of_money_does_not_change_the_plan(factor):
    problem = drawn(40)
    scaled = replace(
        problem,
        requests=[replace(r, price=r.price * factor) for r in problem.requests],
        crowdshippers=[replace(c, rate=c.rate * factor) for c in problem.crowdshippers],
    )
    assert solve(scaled, iterations=3000).plan == solve(problem, iterations=3000).plan


def test_a_short_cut_that_loses_money_is_kept_if_a_required_parcel_needs_it():
    minutes = np.array([[0, 5, 30], [5, 0, 5], [30, 5, 0]])
    a, b, c = (Visit(Place(0.0, 0.0, node)) for node in range(3))
    parcels = [request("due", a, c._replace(closes=720.0), required=True), request("by", b, b, price=0.0)]
    person = crowdshipper("k", a, c, parcel_pay=1.0)
    problem = Problem(parcels, [person], Matrix(np.zeros((3, 3)), 60 * minutes))
    assert solve(problem).plan.served == {"due", "by"}


def test_news_in_one_place_reassigns_nothing_in_another():
    people = [crowdshipper(name, 0, 10) for name in "ab"] + [crowdshipper("far", 100, 110)]
    parcels = [request("old", 1, at(9, y=1)), request("new", 101, 109)]
    problem = on_line(parcels, people, news=News(frozenset(["new"]), frozenset(["a", "b"])))
    route = (Stop("pickup", "old"), Stop("delivery", "old"))
    for seed, name in enumerate("abab"):
        plan = solve(problem, start=Plan({name: route}), seed=seed, iterations=500).plan
        assert plan.routes[name] == route
        assert "new" in plan.served


def test_a_required_request_of_the_start_is_never_traded_for_others():
    now = {"closes": 60.0}
    parcels = [
        request(name, at(x, **now), at(x, **now), required=True)
        for name, x in zip("abc", (-1, 1, 1), strict=True)
    ]
    start = Plan({"k": [Stop("pickup", "a"), Stop("delivery", "a")]})
    problem = on_line(parcels, [crowdshipper("k", 0, 0)])
    assert search(problem, start, 1, SolverSettings(iterations=5000)).plan == start


def test_a_fleet_of_equals_longer_than_a_candidate_list_is_all_used():
    parcels = [request(str(i), at(1, closes=60.0), 2) for i in range(300)]
    people = [crowdshipper(str(k), 0, 3, capacity=1) for k in range(300)]
    assert len(solve(on_line(parcels, people), iterations=3000).plan.served) == 300


def test_a_tiny_problem_does_not_use_up_a_long_limit():
    solution = solve(on_line([request("a", 1, 2)], [crowdshipper("k", 0, 3)]), seconds=60)
    assert solution.profit == 10
    assert solution.iterations <= 2000


def test_no_time_at_all_still_serves_what_is_required():
    parcels = [request(str(i), i, i + 1, required=i == 400) for i in range(500)]
    assert solve(on_line(parcels, [crowdshipper("k", 0, 9)]), seconds=0).plan.served == {"400"}


@pytest.mark.parametrize("threads", [1, 2])
def test_a_budget_in_iterations_repeats_whatever_the_batches(threads, monkeypatch):
    first = solve(drawn(60), iterations=4000, threads=threads)
    monkeypatch.setattr(searcher, "LONGEST_BATCH", 1e-4)
    assert solve(drawn(60), iterations=4000, threads=threads).plan == first.plan
    assert first.trace[-1].profit == pytest.approx(first.profit)


def test_packing_improves_on_a_short_search(monkeypatch):
    gains = []

    def watched(searchers, leader, *limits):
        before = float(leader.status["best_profit"])
        recombine(searchers, leader, *limits)
        gains.append(leader.status["best_profit"] - before)

    monkeypatch.setattr(offline, "recombine", watched)
    for seed in range(4):
        solve(drawn(150), iterations=4000, seed=seed)
    assert len(gains) == 4
    assert min(gains) >= 0
    assert max(gains) > 0.1


@pytest.mark.parametrize("seed", range(10))
def test_threads_pool_and_merge_plans_with_every_feature(seed):
    whole = random_problem(seed, 25, 8)
    problem, start = midway(whole, solve(whole, iterations=30).plan, seed)
    solution = solve(problem, start=start, iterations=2000, threads=3)
    assert not check_plan(problem, solution.plan)
    assert solution.trace[-1].profit == pytest.approx(solution.profit)
    assert solution.profit >= totals(problem, start).profit


@pytest.mark.parametrize(
    "news", [None, News(frozenset(), frozenset(["c1"])), News(frozenset(["r1"]), frozenset())]
)
def test_no_search_reads_memory_that_it_has_not_written(news, monkeypatch):
    problem, plans, empty = replace(random_problem(3, 20, 8), news=news), [], np.empty
    for byte in (0, 1, 0x7F, 0xFF):

        def poisoned(*arguments, byte=byte):
            array = empty(*arguments)
            array.reshape(-1).view(np.uint8)[:] = byte
            return array

        solve(problem, iterations=1)
        with monkeypatch.context() as patch:
            patch.setattr(np, "empty", poisoned)
            plans.append(solve(problem, iterations=100).plan)
    assert plans[0].served and plans == [plans[0]] * 4
