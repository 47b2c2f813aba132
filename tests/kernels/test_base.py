"""The kernel base agrees with the plain checker, on problems with every feature."""

import random
from dataclasses import replace
from math import inf

import numpy as np
import pytest

from crowdship.kernels.insertion import best_insertion
from crowdship.kernels.jit import kernel
from crowdship.kernels.model import pack
from crowdship.kernels.random_numbers import below, new_rng, uniform
from crowdship.kernels.routes import insert, plan_of, profit_of, removal_saving, remove, routes_of
from crowdship.model.check import broken_rules
from crowdship.model.plan import Plan, Stop, route_totals, totals
from crowdship.model.problem import Problem, Visit
from crowdship.travel import GreatCircle, Matrix, Place
from tests.helpers import at, crowdshipper, on_line, random_problem, request, seeds
from tests.problem.features import under_way, with_terms


@kernel
def add(model, routes, parcel, person, rng):
    cost, pickup_after, delivery_after = best_insertion(model, routes, parcel, person, 0.0, rng)
    return cost, cost == inf or insert(model, routes, parcel, person, pickup_after, delivery_after)


@kernel
def take_out(model, routes, parcel):
    return removal_saving(model, routes, parcel), remove(model, routes, parcel)


@kernel
def draw(rng, count):
    return [(uniform(rng), below(rng, 6)) for _ in range(count)]


def cheapest_by_trying_all(problem, plan, parcel, person):
    route = plan.routes.get(person.id, ())
    pickup = () if parcel.on_board else (Stop("pickup", parcel.id),)
    options = [
        (*route[:i], *pickup, *route[i:j], Stop("delivery", parcel.id), *route[j:])
        for j in range(len(route) + 1)
        for i in range(j + 1)
    ]
    feasible = [option for option in options if not broken_rules(problem, Plan({person.id: option}))]
    pays = [route_totals(problem, person, option).pay for option in feasible]
    return min(pays, default=inf) - route_totals(problem, person, route).pay


def shuffle_about(problem, plan, rng):
    """Insert and remove at random, comparing each step with the checker."""
    model = pack(problem)
    routes = routes_of(problem, model, plan)
    ties = 1e-9 + 100 * model.crowdshippers[0].km_weight
    for _ in range(40 if problem.requests else 0):
        r, k = rng.randrange(len(problem.requests)), rng.randrange(len(problem.crowdshippers))
        parcel, before = problem.requests[r], routes.copy()
        if parcel.id not in plan.served:
            expected = cheapest_by_trying_all(problem, plan, parcel, problem.crowdshippers[k])
            assert add(model, routes, r, k, new_rng(0)) == (pytest.approx(expected, abs=ties), True)
        elif rng.random() < 0.4:
            saving, feasible = take_out(model, routes, r)
            assert feasible == (not broken_rules(problem, plan_of(problem, routes)))
            if feasible:
                assert profit_of(routes) - profit_of(before) == pytest.approx(saving - parcel.price, abs=ties)
            else:
                routes = before
        plan = plan_of(problem, routes)
        assert not broken_rules(problem, plan)
        assert profit_of(routes) == pytest.approx(totals(problem, plan).profit)
    return plan


@pytest.mark.parametrize("draw_problem", [random_problem, with_terms])
@pytest.mark.parametrize("seed", seeds(60))
def test_insertion_and_removal_agree_with_the_checker(seed, draw_problem):
    problem, rng = draw_problem(seed, 9, 2), random.Random(seed)
    if isinstance(problem.travel, Matrix) and seed % 2:
        gaps = np.random.default_rng(seed).random(problem.travel.km.shape) < 0.15
        np.fill_diagonal(gaps, False)
        problem = replace(
            problem, travel=Matrix(np.where(gaps, inf, problem.travel.km), problem.travel.seconds)
        )
    plan = shuffle_about(problem, Plan(), rng)
    snapshot, plan = under_way(problem, plan, seed)
    shuffle_about(snapshot, plan, rng)


def test_a_start_that_is_late_within_the_checkers_slack_stays_feasible():
    problem = on_line([request("a", 1, at(5, closes=300 - 9e-5))], [crowdshipper("k", 0, 5)])
    plan = Plan({"k": [Stop("pickup", "a"), Stop("delivery", "a")]})
    assert not broken_rules(problem, plan)
    assert profit_of(routes_of(problem, pack(problem), plan)) == 10


@pytest.mark.parametrize("degrees", [0.001, 1.1, 1.2, 60, 179.9])
def test_great_circle_legs_are_exact_at_any_length(degrees):
    here, there = Visit(Place(0.0, 0.0)), Visit(Place(0.0, degrees))
    model = pack(Problem([], [crowdshipper("k", here, there)], GreatCircle()))
    assert model.crowdshippers[0].direct_km == pytest.approx(6371 * np.radians(degrees), rel=1e-11)


def test_an_empty_problem_packs():
    problem = Problem([], [])
    assert plan_of(problem, routes_of(problem, pack(problem), Plan())) == Plan()


def test_random_numbers_are_even_and_repeat():
    shares, dice = np.array(draw(new_rng(1), 60000)).T
    assert np.histogram(shares, 6, (0, 1))[0] == pytest.approx([10000] * 6, rel=0.04)
    assert np.bincount(dice.astype(int)) == pytest.approx([10000] * 6, rel=0.04)
    assert draw(new_rng(1), 3) == draw(new_rng(1), 3) != draw(new_rng(1, stream=1), 3)
