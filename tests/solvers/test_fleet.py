"""Trading the fixed costs of vans, on days whose best fleet is known by construction."""

import random
from dataclasses import replace
from itertools import pairwise

import pytest
from pytest import approx

from crowdship import solve
from crowdship.model.problem import News
from tests.helpers import at, crowdshipper, on_line, request, seeds

SHIFT = at(0, closes=6000)


def orders(vans, seed=0, **terms):
    """Hand-overs at the depot that fill so many shifts exactly, six to a shift, in a random order."""
    rng, lengths = random.Random(seed), []
    for _ in range(vans):
        cuts = [0, *sorted(rng.sample(range(100, 6000, 100), 5)), 6000]
        lengths += [end - start for start, end in pairwise(cuts)]
    rng.shuffle(lengths)
    return [request(f"r{i}", 0, at(0, service=length), **terms) for i, length in enumerate(lengths)]


def fleet(count, name="van", fixed_cost=100, **terms):
    return [crowdshipper(f"{name}{k}", SHIFT, SHIFT, fixed_cost=fixed_cost, **terms) for k in range(count)]


@pytest.mark.parametrize("seed", seeds(3))
@pytest.mark.parametrize("spare", [1, 80])
def test_spare_vans_cost_nothing(spare, seed):
    problem = on_line(orders(6, seed, price=0, required=True), fleet(6 + spare))
    assert solve(problem, iterations=20000).profit == approx(-600)


@pytest.mark.parametrize("threads", [1, 2])
def test_a_snapshot_gives_up_the_vans_that_it_can_spare(threads):
    parcels = [request(f"r{i}", 0, at(0, service=600), price=0, required=True) for i in range(20)]
    apart = on_line(parcels, fleet(4, fixed_cost=0, max_parcels=5))
    problem = replace(apart, crowdshippers=fleet(4), news=News(frozenset(), frozenset(["van0"])))
    assert len(solve(problem, start=solve(apart).plan, threads=threads).plan.routes) == 2


@pytest.mark.parametrize(("fee", "cost"), [(9, 180), (11, 200)])
def test_the_crowd_takes_over_whole_vans_if_it_is_cheaper_and_vans_take_over_from_it_if_not(fee, cost):
    parcels = [request(f"r{i}", 0, at(0, service=600), price=0, required=True) for i in range(20)]
    crowd = [crowdshipper(f"c{k}", SHIFT, SHIFT, parcel_pay=fee, max_parcels=1) for k in range(25)]
    assert solve(on_line(parcels, [*crowd, *fleet(5)])).profit == approx(-cost)


@pytest.mark.parametrize(("price", "profit"), [(9, 0), (11, 20)])
def test_a_van_starts_for_optional_parcels_if_a_full_shift_pays(price, profit):
    parcels = [request(f"r{i}", 0, at(0, service=600), price=price) for i in range(25)]
    assert solve(on_line(parcels, fleet(5))).profit == approx(profit)


@pytest.mark.parametrize(("small_cost", "cost"), [(45, 180), (55, 200)])
def test_large_and_small_vans_are_exchanged_whichever_way_pays(small_cost, cost):
    parcels = [request(f"r{i}", 0, at(0, service=600), price=0, required=True) for i in range(20)]
    vans = [*fleet(3), *fleet(5, "small", small_cost, max_parcels=5)]
    assert solve(on_line(parcels, vans)).profit == approx(-cost)
