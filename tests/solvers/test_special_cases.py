"""The thesis's special cases (section 3), and the classic sets, solved to known optima."""

from itertools import product
from math import cos, pi, sin

import pytest

from crowdship.formats import read_instance
from crowdship.solvers.run import solve
from tests.helpers import DATA, at, crowdshipper, needs_shared, on_line, request


def job(name, pickup, delivery):
    return request(str(name), pickup, delivery, price=0.0, required=True)


def fleet(size, **more):
    return [crowdshipper(str(k), 0, 0, **more) for k in range(size)]


def test_travelling_salesperson_on_a_grid():
    """No leg is under 1 km, and an even grid has a tour of such legs alone."""
    cities = [at(x, y=y) for x, y in product(range(8), repeat=2)]
    problem = on_line([job(i, city, city) for i, city in enumerate(cities)], fleet(1))
    assert solve(problem, iterations=10_000).profit == pytest.approx(-64)


def test_vehicle_routing_on_a_star():
    """A route of 20 km reaches the tip of one ray and no other, and serves that ray on the way."""
    rays = [2 * pi * i / 5 for i in range(5)]
    cities = [at(km * cos(ray), y=km * sin(ray)) for km in range(1, 11) for ray in rays]
    problem = on_line([job(i, city, city) for i, city in enumerate(cities)], fleet(8, max_detour=20.0))
    assert solve(problem, iterations=5000).profit == pytest.approx(-100)


def test_pickup_and_delivery_on_a_line():
    """Twelve parcels go from 2 km to 8 km, four at a time: three round trips, and the way there and back."""
    problem = on_line([job(i, 2, 8) for i in range(12)], fleet(3, capacity=4))
    assert solve(problem, iterations=2000).profit == pytest.approx(-(3 * 12 + 4))


def test_fewest_vehicles_rank_before_length():
    """One vehicle can serve all three only by crossing the depot twice."""
    visits = [at(x, opens=60.0 * minute, closes=60.0 * minute) for x, minute in ((5, 5), (-5, 15), (5, 25))]
    jobs = [job(i, visit, visit) for i, visit in enumerate(visits)]
    shortest, fewest = (solve(on_line(jobs, fleet(3), fewest_first=rule)) for rule in (False, True))
    assert (len(shortest.plan.routes), shortest.profit) == (2, pytest.approx(-20))
    assert (len(fewest.plan.routes), fewest.profit) == (1, pytest.approx(-30))


@needs_shared
@pytest.mark.parametrize(("name", "vehicles", "km"), [("lc101", 10, 828.94), ("lr104", 9, 1013.39)])
def test_li_and_lim_best_known(name, vehicles, km):
    solution = solve(read_instance(DATA / "li-lim" / "100" / f"{name}.txt"), iterations=30_000)
    assert (len(solution.plan.routes), -solution.profit) == (vehicles, pytest.approx(km, abs=0.01))
