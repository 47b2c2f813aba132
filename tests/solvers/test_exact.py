import random
from dataclasses import replace

import pytest

from crowdship.errors import InfeasibleError, InputError
from crowdship.model.check import check_plan
from crowdship.model.plan import Plan, Stop
from crowdship.model.problem import Problem, Visit
from crowdship.solvers.run import search, solve
from crowdship.solvers.settings import SolverSettings
from crowdship.travel import Matrix, Place
from tests.helpers import at, crowdshipper, midway, on_line, random_problem, request
from tests.problem.features import with_terms
from tests.solvers.brute_force import brute_force


def carry(name):
    return Stop("pickup", name), Stop("delivery", name)


def assert_optimal(problem, start=None):
    best = brute_force(problem)
    if best is None:
        with pytest.raises(InfeasibleError):
            solve(problem, "exact", start=start)
        return None
    solution = solve(problem, "exact", start=start)
    assert solution.proven_optimal
    assert solution.profit == pytest.approx(best, abs=1e-7)
    return solution.plan


@pytest.mark.parametrize("seed", range(30))
def test_exact_equals_brute_force_offline_and_in_snapshots(seed):
    problem = random_problem(seed, requests=3 + (seed % 10 == 0), crowdshippers=2)
    snapshot, start = midway(problem, assert_optimal(problem), seed)
    assert_optimal(snapshot, start if seed % 2 else None)


@pytest.mark.parametrize("seed", range(30))
def test_exact_equals_brute_force_with_required_requests_and_fewest_first(seed):
    problem, rng = random_problem(seed, requests=3, crowdshippers=3), random.Random(seed)
    requests = [replace(r, required=rng.random() < 0.6) for r in problem.requests]
    people = [replace(c, fixed_cost=rng.choice([-3.0, 0.0, 2.0])) for c in problem.crowdshippers]
    assert_optimal(replace(problem, requests=requests, crowdshippers=people, fewest_first=seed % 2 == 0))


@pytest.mark.parametrize("seed", range(30))
def test_exact_equals_brute_force_with_paid_time_traffic_and_expectations(seed):
    assert_optimal(with_terms(seed, 3, 2))


def shortcut_problem(*extra):
    """A to B and B to C take 5 each, A to C takes 30, and the required parcel is due at C by 12."""
    table = [[0, 5, 30], [5, 0, 5], [30, 5, 0]]
    a, b, c = (Visit(Place(0.0, 0.0, node)) for node in range(3))
    requests = [request("far", a, c._replace(closes=12), required=True), request("near", b, b, price=0.0)]
    return Problem([*requests, *extra], [crowdshipper("k", a, c)], Matrix(table, table))


def test_a_request_that_is_only_in_reach_by_way_of_another_stop_is_served():
    assert solve(shortcut_problem(), "exact").plan.served == {"far", "near"}


def test_every_hopeless_request_is_named_at_once_and_no_other():
    a, c = Visit(Place(0.0, 0.0, 0)), Visit(Place(0.0, 0.0, 2), closes=9)
    problem = shortcut_problem(request("x", a, c, required=True), request("y", a, c, required=True))
    with pytest.raises(InfeasibleError) as error:
        solve(problem, "exact")
    assert [fault.split()[1] for fault in error.value.faults] == ["x", "y"]


def test_of_two_required_requests_that_clash_the_one_already_planned_is_kept():
    requests = [request(name, at(x, closes=60), x, price, required=True) for name, x, price in CLASH]
    start = Plan({"k": carry("cheap")})
    solution = search(on_line(requests, [crowdshipper("k", 0, 0)]), start, 1, SolverSettings(name="exact"))
    assert (solution.plan, solution.proven_optimal) == (start, False)


CLASH = [("cheap", 1, 1.0), ("dear", -1, 50.0)]


@pytest.mark.parametrize("name", "ab")
def test_nothing_is_reassigned_without_a_gain(name):
    problem = on_line([request("r", 1, 2)], [crowdshipper("a", 0, 3), crowdshipper("b", 0, 3)])
    start = Plan({name: carry("r")})
    assert solve(problem, "exact", start=start).plan == start


def wide_windows(size):
    return on_line([request(str(i), i % 7, i % 5) for i in range(size)], [crowdshipper("k", 0, 9)])


def test_too_many_requests_are_refused():
    with pytest.raises(InputError, match="at most 2,000 requests"):
        solve(wide_windows(2001), "exact")


def test_a_time_limit_gives_a_feasible_plan_and_a_bound_above_it():
    solution = solve(wide_windows(30), "exact", seconds=0.05)
    assert not solution.proven_optimal
    assert check_plan(wide_windows(30), solution.plan) == []
    assert solution.profit < solution.upper_bound <= 300
    assert solution.optimality_gap == pytest.approx(1 - solution.profit / solution.upper_bound)
