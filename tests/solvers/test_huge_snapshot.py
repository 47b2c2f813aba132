"""A snapshot so large that each list of candidates is drawn from a part of it."""

import random
from dataclasses import replace

from crowdship import Plan, Stop, solve
from crowdship.kernels.ruin_recreate.blocks import BLOCK, MOST_BLOCKS
from crowdship.model.problem import News
from tests.helpers import at, crowdshipper, on_line, request


def test_a_required_request_still_finds_its_only_carrier():
    crowd = [crowdshipper(str(k), 0, at(10), capacity=0) for k in range(MOST_BLOCKS * BLOCK)]
    able = crowdshipper("able", 0, at(10))
    parcels = [request(name, at(1), at(9), price=5, required=True) for name in "abcd"]
    problem = replace(on_line(parcels, [*crowd, able]), news=News(frozenset("abcd"), frozenset()))
    assert solve(problem, iterations=0).plan.served == set("abcd")


def test_each_request_finds_the_one_person_who_passes_it_among_many_blocks():
    count = 3 * MOST_BLOCKS * BLOCK
    crowd = [crowdshipper(str(k), k, at(k + 1), max_detour=0.1) for k in range(count)]
    random.Random(1).shuffle(crowd)
    starts = range(0, count, 97)
    parcels = [request(str(k), at(k), at(k + 1)) for k in starts]
    problem = replace(on_line(parcels, crowd), news=News(frozenset(map(str, starts)), frozenset()))
    routes = solve(problem, iterations=0).plan.routes
    assert {name: route[0].request for name, route in routes.items()} == {str(k): str(k) for k in starts}


def test_people_who_are_full_of_tied_parcels_do_not_crowd_a_list():
    """They are paid already, so each looks cheaper for the new request than the one who has room."""
    full = [crowdshipper(str(k), 0, at(10), max_parcels=1, fixed_cost=-5) for k in range(100)]
    busy = [crowdshipper(str(k), 0, at(10, closes=900), fixed_cost=-5) for k in range(100, 150)]
    aboard = [request(f"r{c.id}", 0, at(5, y=-5), carrier=c.id, on_board=True) for c in full + busy]
    people = [*full, *busy, crowdshipper("free", 0, 10)]
    problem = on_line([request("new", at(4, y=2), at(6, y=2)), *aboard], people)
    start = Plan({parcel.carrier: [Stop("delivery", parcel.id)] for parcel in aboard})
    problem = replace(problem, news=News(frozenset(["new"]), frozenset()))
    assert "free" in solve(problem, start=start, iterations=0).plan.routes
