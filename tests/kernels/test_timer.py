"""The compiled timer and the quick checks agree with the plain checker."""

import random
from dataclasses import replace
from math import inf, nan

import pytest
from pytest import approx

from crowdship import InputError, Plan, Stop, solve
from crowdship.kernels.timer import best_departure, driver_of, time_route
from crowdship.kernels.timetable.plans import time_one_route, timetable_of
from crowdship.kernels.timetable.quick_checks import is_surely_valid, surely_holds
from crowdship.model import plan as plain
from crowdship.model.check import broken_rules
from crowdship.model.columns import Crowdshippers, NumberedRoutes, Requests, columns_of
from crowdship.model.validate import validate
from tests.helpers import in_columns, seeds
from tests.problem.features import under_way, with_terms


def solved(seed):
    problem = with_terms(seed, 14, 6)
    problem = replace(problem, requests=[replace(r, required=False) for r in problem.requests])
    return problem, solve(problem, iterations=60).plan


@pytest.mark.parametrize("seed", seeds(30))
def test_times_detour_and_best_departure_are_the_plain_ones(seed):
    problem, plan = solved(seed)
    for name, route in plan.routes.items():
        numbered = NumberedRoutes.of(problem, Plan({name: route}))
        table = timetable_of(problem, numbered.carriers, numbered.stops)
        person, row = problem.crowdshipper_by_id[name], table.carriers.item(0)
        visits = [stop.visit(problem.request_by_id) for stop in route]
        effort = time_one_route(table.calls, table.people, table.speeds, row)
        earliest = plain.schedule(problem.travel, person, visits)
        assert table.calls["start"][1:] == approx([call.start for call in earliest[1:]], abs=1e-6)
        best = plain.best_schedule(problem.travel, person, visits)
        assert effort.detour_km == approx(plain.detour_km(problem.travel, person, best), abs=1e-9)
        assert effort.extra_seconds == approx(plain.extra_seconds(problem.travel, person, best), abs=1e-5)

        driver = driver_of(table.people[row], table.speeds)
        timing = time_route(table.calls, driver, person.origin.opens)
        assert best_departure(table.calls, driver, timing.end, timing.waits).leave == approx(
            best[0].leave, abs=1e-4
        )


def spoilt(problem, plan, rng):
    """The plan with a stop moved, dropped or repeated, or with a request added."""
    routes = {person.id: list(plan.routes.get(person.id, ())) for person in problem.crowdshippers}
    source, target = (rng.choice(list(routes.values())) for _ in range(2))
    if source and rng.random() < 0.6:
        stop = rng.choice(source)
        if rng.random() < 0.8:
            source.remove(stop)
        if rng.random() < 0.8:
            target = rng.choice([source, target])
            target.insert(rng.randint(0, len(target)), stop)
    else:
        name = rng.choice(problem.requests).id
        first = rng.randint(0, len(target))
        target.insert(first, Stop("pickup", name))
        target.insert(rng.randint(first + 1, len(target)), Stop("delivery", name))
    return Plan(routes)


@pytest.mark.parametrize("seed", seeds(30))
def test_the_quick_check_of_a_plan_gives_the_checkers_verdict(seed):
    problem, plan = solved(seed)
    if seed % 2:
        problem, plan = under_way(problem, plan, seed)
    rng, columns = random.Random(seed), in_columns(problem)
    verdicts = set()
    for each in [plan, *(spoilt(problem, plan, rng) for _ in range(60))]:
        verdicts.add(holds := not broken_rules(problem, each))
        assert surely_holds(columns, NumberedRoutes.of(columns, each)) == holds
    assert verdicts == {True, False}


def numeric_columns(rows):
    for name in rows.dtype.names:
        if rows.dtype[name].names:
            yield from numeric_columns(rows[name])
        elif rows.dtype[name].kind == "f":
            yield name, rows[name]


@pytest.mark.parametrize("seed", seeds(3))
@pytest.mark.parametrize("value", [-1.0, 0.5, 200.0, nan, inf, -inf])
def test_the_quick_check_of_a_problem_passes_no_value_that_validation_refuses(seed, value):
    problem = in_columns(with_terms(seed, 2, 2))
    assert is_surely_valid(problem)
    requests, people = columns_of(problem)
    for side, members in enumerate((requests, people)):
        for number in range(len(list(numeric_columns(members.rows)))):
            rows = [requests.rows.copy(), people.rows.copy()]
            rows[1]["expects"] = rows[1]["handling"] = rows[0]["handling"] = True
            name, column = list(numeric_columns(rows[side]))[number]
            column[0] = value
            crowd = Crowdshippers(people.ids, rows[1], people.speeds)
            changed = replace(problem, requests=Requests(requests.ids, rows[0], crowd), crowdshippers=crowd)
            try:
                validate(changed)
            except InputError:
                assert not is_surely_valid(changed), name
            else:
                assert is_surely_valid(changed), name
