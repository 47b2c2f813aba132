"""The default solver with paid time, traffic, rewards, expectations and pay that ignores km."""

from dataclasses import replace

import pytest

from crowdship.model.check import check_plan
from crowdship.model.columns import NumberedRoutes
from crowdship.model.plan import Plan, Stop, totals
from crowdship.model.problem import Expectation, News
from crowdship.solvers.run import search, solve
from crowdship.solvers.settings import SolverSettings
from crowdship.travel import GreatCircle, Matrix
from tests.helpers import at, crowdshipper, in_columns, on_line, request, seeds
from tests.problem.features import under_way, with_terms
from tests.solvers.brute_force import brute_force


@pytest.mark.parametrize("seed", seeds(40))
def test_equals_enumeration_on_tiny_problems(seed):
    problem = with_terms(seed, 3, 2)
    if isinstance(problem.travel, Matrix):
        problem = replace(problem, travel=GreatCircle())
    assert solve(problem).profit == pytest.approx(brute_force(problem), abs=1e-3)


@pytest.mark.parametrize("seed", seeds(40))
def test_a_snapshot_stays_feasible_and_is_never_made_worse(seed):
    whole = with_terms(seed, 25, 8)
    problem, start = under_way(whole, solve(whole, iterations=60).plan, seed)
    if seed % 2:
        problem = replace(problem, news=News(frozenset(["r1", "r2"]), frozenset(["c1"])))
    solution = solve(problem, start=start, iterations=2000 if seed % 4 == 0 else 400)
    assert solution.trace[-1].profit == pytest.approx(solution.profit)
    assert solution.profit >= totals(problem, start).profit - 1e-9


@pytest.mark.parametrize("seed", range(6))
def test_columns_give_the_same_plan_and_no_objects_are_built(seed):
    whole = with_terms(seed, 25, 8)
    problem, start = under_way(whole, solve(whole, iterations=60).plan, seed)
    problem = replace(problem, news=News(frozenset(["r1", "r2"]), frozenset(["c1"])))
    columns = in_columns(problem)
    found = search(columns, Plan(NumberedRoutes.of(columns, start)), 1, SolverSettings())
    assert "_objects" not in vars(columns.requests) | vars(columns.crowdshippers)
    assert found.plan == search(problem, start, 1, SolverSettings()).plan


def test_numbered_routes_give_one_route_and_each_holder():
    problem = in_columns(with_terms(1, 25, 8))
    routes = solve(problem, iterations=60).plan.routes
    assert routes.numbers(problem) and not routes.numbers(in_columns(with_terms(1, 24, 8)))
    ids = problem.crowdshippers.ids
    assert [routes.route(k) for k in range(8)] == [routes.get(name, ()) for name in ids]
    holder = {stop.request: ids.index(name) for name, route in routes.items() for stop in route}
    assert holder and routes.holders.tolist() == [holder.get(name, -1) for name in problem.requests.ids]


def bundle(size, **more):
    """A detour of 6 km, for which they expect 6, and parcels of which only all together pay that."""
    parcels = [request(str(i), at(0, y=3), at(10, y=3), **more) for i in range(size)]
    person = crowdshipper("k", 0, 10, rate=0.0, parcel_pay=6.1 / size, expects=Expectation(rate=1.0))
    return on_line(parcels, [person])


@pytest.mark.parametrize("size", [2, 3, 8])
@pytest.mark.parametrize("kind", ["optional", "required", "snapshot"])
def test_a_bundle_is_found_whose_parts_pay_less_than_expected(size, kind):
    problem = bundle(size, required=kind == "required")
    assert solve(replace(bundle(size), requests=bundle(size).requests[1:])).plan == Plan()
    if kind == "snapshot":
        problem = replace(problem, news=News(frozenset(problem.request_by_id), frozenset()))
    assert len(solve(problem).plan.served) == size


def test_somebody_willing_is_preferred_to_somebody_cheaper_who_is_not():
    people = [
        crowdshipper("cheap", 0, 10, rate=0.1, expects=Expectation(rate=0.11)),
        crowdshipper("willing", 0, 10, rate=1.0),
    ]
    assert list(solve(on_line([request("r", -2, 8)], people)).plan.routes) == ["willing"]


@pytest.mark.parametrize("solver", ["ruin-recreate", "init", "alns"])
@pytest.mark.parametrize("pay", [{"rate": 0.0, "parcel_pay": 3.0}, {"rate": 0.1, "minimum_pay": 3.0}])
def test_of_plans_with_equal_pay_the_shorter_is_chosen(solver, pay):
    people = [crowdshipper(str(y), at(0, y=y), at(10, y=y), **pay) for y in (5, 3, 1, 2, 4)]
    solution = solve(on_line([request("r", 1, 9)], people), solver, init_greediness=1e6)
    assert (list(solution.plan.routes), solution.profit) == (["1"], 7.0)


def test_a_shorter_plan_does_not_replace_one_that_pays_a_trifle_less():
    far = crowdshipper("far", at(0, y=9), at(10, y=9), rate=0.0, parcel_pay=3.0)
    near = crowdshipper("near", 0, 10, rate=0.0, parcel_pay=3.00001)
    start = Plan({"far": [Stop("pickup", "r"), Stop("delivery", "r")]})
    assert solve(on_line([request("r", 1, 9)], [far, near]), start=start).plan == start


@pytest.mark.parametrize("terms", [{"max_extra_time": 240 - 9e-5}, {"expects": Expectation(1.0, 0.0, 9e-7)}])
def test_a_start_that_uses_the_checkers_slack_is_kept(terms):
    problem = on_line([request("r", -2, 8)], [crowdshipper("k", 0, 10, **terms)])
    start = Plan({"k": [Stop("pickup", "r"), Stop("delivery", "r")]})
    assert not check_plan(problem, start)
    assert solve(problem, start=start).plan == start
