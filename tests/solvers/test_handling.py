"""Stop times, services and limits on board in the static problem, on a line where 1 km takes 60 s."""

import random
from dataclasses import replace
from itertools import pairwise
from math import inf

import numpy as np
import pytest
from pytest import approx
from scipy.sparse.csgraph import NegativeCycleError, bellman_ford, csgraph_from_dense

from crowdship import GreatCircle, Handling, InputError, Matrix, Plan, check_plan, plan_profit, solve
from crowdship.kernels.timetable.quick_checks import surely_holds
from crowdship.model.check import broken_rules
from crowdship.model.columns import NumberedRoutes
from crowdship.model.plan import schedule, visits_of
from tests.day.scripted import carry, delivery, pickup
from tests.helpers import at, crowdshipper, in_columns, on_line, request, seeds
from tests.kernels.test_timer import spoilt
from tests.problem.features import with_handling
from tests.solvers.brute_force import brute_force

STOPS = Handling(pickup_stop_time=300, delivery_stop_time=180)
TOGETHER = [pickup("a"), pickup("b"), delivery("a"), delivery("b")]


def starts(problem, route):
    """Of each stop, and then the arrival at the destination."""
    person = problem.crowdshippers[0]
    return [call.start for call in schedule(problem.travel, person, visits_of(problem, person, route))[1:]]


def two_parcels(own=None, **terms):
    ends = at(0, service=20), at(5, service=60)
    return on_line(
        [request("a", *ends, handling=own), request("b", *ends)], [crowdshipper("A", 0, 5, **terms)]
    )


@pytest.mark.parametrize(
    ("own", "terms", "expected"),
    [
        (None, {}, [0, 20, 340, 400, 460]),
        (None, {"handling": STOPS}, [0, 320, 640, 880, 940]),
        (None, {"handling": STOPS, "stopped": True}, [0, 20, 340, 580, 640]),
        (None, {"handling": Handling(pickup_service=0, delivery_service=10)}, [0, 0, 300, 310, 320]),
        (Handling(0, 1000), {"handling": STOPS}, [0, 20, 340, 1400, 1460]),
        (Handling(delivery_service=5), {"handling": Handling(delivery_service=10)}, [0, 20, 340, 345, 355]),
    ],
)
def test_a_call_takes_one_stop_time_and_a_request_comes_before_its_carrier(own, terms, expected):
    assert starts(two_parcels(own, **terms), TOGETHER) == expected


def test_coming_back_to_a_place_is_another_call():
    assert starts(two_parcels(handling=STOPS), carry("a", "b")) == [0, 620, 1160, 1780, 2020]


def with_limit(seconds, pickup_closes=inf):
    """Parcel b is due from 3,000 s, and a, which is delivered after it, then takes 60 s more."""
    parcels = [request("a", at(0, closes=pickup_closes), 6), request("b", 0, at(5, opens=3000))]
    return on_line(parcels, [crowdshipper("A", 0, 6, handling=Handling(max_time_aboard=seconds))])


NESTED = [pickup("a"), pickup("b"), delivery("b"), delivery("a")]


def test_a_pickup_is_put_off_so_that_its_parcel_does_not_wait_on_board():
    assert starts(with_limit(1000), NESTED) == [2060, 2060, 3000, 3060, 3060]


@pytest.mark.parametrize(
    ("problem", "fault"),
    [
        (with_limit(360), None),
        (with_limit(359), "keeps request a on board 1.000 s too long"),
        (with_limit(1000, pickup_closes=2060), None),
        (with_limit(1000, pickup_closes=2059), "is 1.000 s late for the pickup of request a"),
    ],
)
def test_the_checker_holds_a_route_to_the_limit(problem, fault):
    assert check_plan(problem, Plan({"A": NESTED})) == [f"crowdshipper A: {fault}"] * bool(fault)


def has_a_schedule(problem, person, route, limit):
    """By Bellman and Ford, on the differences between the starts. Row 0 is midnight."""
    visits = [person.origin, *(stop.visit(problem.request_by_id) for stop in route)]
    most = np.full((len(visits) + 1,) * 2, inf)  # most[a, b] bounds the start of b less that of a
    for row, visit in enumerate(visits, 1):
        most[0, row] = visit.closes
        most[row, 0] = -visit.opens
    for row, (visit, following) in enumerate(pairwise(visits), 1):
        most[row + 1, row] = -visit.service - problem.travel.leg(visit.place, following.place)[1]
    for stop in route:
        most[route.index(pickup(stop.request)) + 2, route.index(delivery(stop.request)) + 2] = limit
    try:
        bellman_ford(csgraph_from_dense(most, null_value=inf))
    except NegativeCycleError:
        return False
    return True


@pytest.mark.parametrize("seed", seeds(4))
def test_a_route_keeps_to_a_limit_if_any_schedule_does(seed):
    rng, verdicts = random.Random(seed), set()
    for _ in range(60):
        names = list("abcd") * 2
        rng.shuffle(names)
        route = [(delivery if name in names[:i] else pickup)(name) for i, name in enumerate(names)]
        opens = sorted(rng.randrange(4000) for _ in route)
        visits = {
            stop: at(rng.randrange(4), rng.choice([0, time]), time + rng.randrange(3000), rng.choice([0, 30]))
            for stop, time in zip(route, opens, strict=True)
        }
        limit = rng.randrange(300, 2500)
        person = crowdshipper("A", 0, 0, handling=Handling(max_time_aboard=limit))
        problem = on_line([request(n, visits[pickup(n)], visits[delivery(n)]) for n in "abcd"], [person])
        verdicts.add(holds := not check_plan(problem, Plan({"A": route})))
        assert holds == has_a_schedule(problem, person, route, limit)
    assert verdicts == {True, False}


@pytest.mark.parametrize("seed", seeds(15))
def test_the_quick_check_gives_the_checkers_verdict(seed):
    problem = with_handling(seed, 14, 6)
    plan = solve(problem, iterations=60).plan
    rng, columns = random.Random(seed), in_columns(problem)
    assert list(columns.requests) == problem.requests and list(columns.crowdshippers) == problem.crowdshippers
    for each in [plan, *(spoilt(problem, plan, rng) for _ in range(40))]:
        assert surely_holds(columns, NumberedRoutes.of(columns, each)) == (not broken_rules(problem, each))


@pytest.mark.parametrize("seed", seeds(30))
def test_the_default_solver_equals_enumeration_on_tiny_problems(seed):
    problem = with_handling(seed, 3, 2)
    if isinstance(problem.travel, Matrix):
        problem = replace(problem, travel=GreatCircle())
    assert solve(problem).profit == approx(brute_force(problem), abs=1e-3)


@pytest.mark.parametrize("seed", seeds(8))
@pytest.mark.parametrize("solver", ["ruin-recreate", "alns", "gvns"])
def test_searches_keep_to_the_handling_and_price_it_as_the_checker_does(solver, seed):
    problem = with_handling(seed, 25, 8)
    solution = solve(problem, solver, iterations=300)
    assert solution.plan.served
    assert solution.trace[-1].profit == approx(plan_profit(problem, solution.plan), abs=1e-2)


@pytest.mark.parametrize("solver", ["exact", "pyvrp", "ortools"])
def test_the_solvers_that_cannot_model_handling_say_so(solver):
    with pytest.raises(InputError, match=f"solver {solver} cannot model stop times"):
        solve(two_parcels(handling=STOPS), solver)


@pytest.mark.parametrize("handling", [Handling(-1), Handling(delivery_service=inf), (1, 2)])
def test_handling_that_makes_no_sense_is_refused(handling):
    with pytest.raises(InputError, match="request a: handling"):
        solve(two_parcels(handling))
