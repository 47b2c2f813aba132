"""A snapshot so large that each list of candidates is drawn from a part of it."""

from dataclasses import replace

from crowdship import solve
from crowdship.kernels.ruin_recreate.blocks import MOST_BLOCKS
from crowdship.kernels.ruin_recreate.trips import BLOCK
from crowdship.model.problem import News
from tests.helpers import at, crowdshipper, on_line, request


def test_a_required_request_still_finds_its_only_carrier():
    crowd = [crowdshipper(str(k), 0, at(10), capacity=0) for k in range(MOST_BLOCKS * BLOCK)]
    able = crowdshipper("able", 0, at(10))
    parcels = [request(name, at(1), at(9), price=5, required=True) for name in "abcd"]
    problem = replace(on_line(parcels, [*crowd, able]), news=News(frozenset("abcd"), frozenset()))
    assert solve(problem, iterations=0).plan.served == set("abcd")
