"""The thesis's recipe, and the settings that shape demand beside it."""

from collections import Counter
from dataclasses import replace
from math import inf

import numpy as np
import pytest

from crowdship.errors import InputError
from crowdship.model.validate import validate
from crowdship.travel import GreatCircle, Place
from tests.market.helpers import market, table, windows

KINDS = {
    "commuter": {"share": 3, "capacity": 500, "profile": [0] * 8 + [1] + [0] * 15},
    "student": {"speed_kmh": 15, "capacity": [10, 20], "rate": 0.2, "max_detour_km": 2, "max_trip_km": 4},
}
MALL = {"mall": {"latitude": 38.4, "longitude": 27.1, "radius_km": 0.5, "pickups": 0.6, "destinations": 0.5}}


def km(a, b):
    return GreatCircle().leg(a, b)[0]


def test_the_recipe_is_the_thesiss():
    problem = market(requests=3000, crowdshippers=3000).problem
    validate(problem)
    requests, people = problem.requests, problem.crowdshippers
    drawn = [
        ([r.pickup.place.x for r in requests], 38, 38.5, 3),
        ([c.destination.place.y for c in people], 27, 27.5, 3),
        ([r.price for r in requests], 5, 10, 2),
        ([r.load for r in requests], 10, 100, 0),
        ([c.rate for c in people], 0.5, 1, 2),
        ([c.capacity for c in people], 100, 1000, 0),
        ([t for r in requests for v in (r.pickup, r.delivery) for t in v[1:3]], 0, 86400, 0),
    ]
    for values, low, high, decimals in drawn:
        assert all(low <= value <= high and value == round(value, decimals) for value in values)
        quantiles = (np.quantile(values, [0, 0.25, 0.5, 0.75, 1]) - low) / (high - low)
        assert quantiles == pytest.approx([0, 0.25, 0.5, 0.75, 1], abs=0.04)
    assert all(list(windows(member)) == sorted(windows(member)) for member in (*requests, *people))
    assert all(r.release == max(0, r.pickup.opens - 3600) for r in requests)


def test_a_seed_keeps_its_market_from_release_to_release():
    first = market().files["instance.csv"].splitlines()[1]
    assert first == "0,C,38.22,27.285,38.029,27.261,8218,16106,43304,80988,635,0.76,4618"


@pytest.mark.parametrize("keys", [{}, {"kinds": KINDS, "hot_spots": MALL, "deliver_within": ["1h", "4h"]}])
def test_a_person_is_the_same_whatever_the_counts(tmp_path, keys):
    few, many = market(requests=5, crowdshippers=40, **keys), market(requests=30, crowdshippers=9, **keys)
    assert few.problem.requests == many.problem.requests[:5]
    assert few.problem.crowdshippers[:9] == many.problem.crowdshippers
    again = market(tmp_path, file=few.files["instance.csv"])
    assert (again.problem, again.kinds) == (few.problem, few.kinds)


def test_another_seed_or_replication_is_another_day():
    days = [market(), market(seed=2), market(replication=2)]
    assert len({day.problem.requests[0] for day in days}) == 3


def test_one_setting_leaves_every_other_draw_alone():
    plain, dear = market().problem, market(price=[20, 30]).problem
    assert [replace(r, price=0) for r in plain.requests] == [replace(r, price=0) for r in dear.requests]
    assert plain.crowdshippers == dear.crowdshippers == market(request_profile=[1] * 24).problem.crowdshippers


def test_nobody_is_a_market_too():
    problem = market(requests=0, crowdshippers=0, kinds=KINDS, hot_spots=MALL, deliver_within="1h").problem
    assert (problem.requests, problem.crowdshippers) == ([], [])


def test_bounds_finer_than_the_rounding_are_kept():
    requests = market(load=[0.25, 0.5], latitude=[1, 1.002], longitude=[2, 2]).problem.requests
    assert {r.load for r in requests} <= {k / 100 for k in range(25, 51)}
    assert len({r.pickup.place.x for r in requests}) > 50


def test_arrivals_follow_the_profile_within_the_period():
    profile = [1, *[0] * 8, 2, 6, *[0] * 12, 9]
    made = market(requests=4000, request_profile=profile, period=["09:30", "23:00"])
    hours = [windows(request)[0] for request in made.problem.requests]
    assert min(hours) >= 9.5
    assert Counter(map(int, hours)) == pytest.approx({9: 4000 / 7, 10: 4000 * 6 / 7}, abs=80)


def test_promises_count_from_when_the_parcel_is_ready():
    times = np.array([windows(r) for r in market(deliver_within=["2h", "6h"]).problem.requests])
    assert set((times[:, 3] - times[:, 0]).round(4)) == {2, 6}


def test_hot_spots_take_their_share():
    problem, mall = market(requests=2000, hot_spots=MALL).problem, Place(38.4, 27.1)
    assert np.mean([km(r.pickup.place, mall) < 0.501 for r in problem.requests]) == pytest.approx(
        0.6, abs=0.04
    )
    assert np.mean([km(r.delivery.place, mall) < 0.501 for r in problem.requests]) < 0.01


def test_kinds_have_their_own_ways():
    made = market(crowdshippers=1000, kinds=KINDS, hot_spots=MALL, max_request_km=3)
    assert Counter(made.kinds.values()) == pytest.approx({"commuter": 750, "student": 250}, abs=50)
    assert max(km(r.pickup.place, r.delivery.place) for r in made.problem.requests) < 3.001
    for person in made.problem.crowdshippers:
        trip = km(person.origin.place, person.destination.place)
        if made.kinds[person.id] == "student":
            assert (person.pace, person.rate, person.max_detour) == (2, 0.2, 2)
            assert 10 <= person.capacity <= 20 and trip < 4.001
        else:
            assert (person.pace, person.capacity, person.max_detour, int(windows(person)[0])) == (
                1,
                500,
                inf,
                8,
            )
        spare = person.destination.closes - person.origin.opens - trip * 120 * person.pace
        assert spare == pytest.approx(1800, abs=1)


def test_a_table_may_name_its_kinds(tmp_path):
    made = market(tmp_path, crowdshipper_file=table("kind,rate", "Student,0.9"), kinds=KINDS)
    (person,) = made.problem.crowdshippers
    assert (made.kinds[person.id], person.pace, person.rate) == ("student", 2, 0.9)
    with pytest.raises(InputError, match=r"line 2: the kind 'studnet' .* did you mean 'student'"):
        market(tmp_path, crowdshipper_file=table("kind", "studnet"), kinds=KINDS)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"price": [10, 5]}, "market.price: the lesser value comes first"),
        ({"load": -1}, "market.load: should be greater than or equal to 0"),
        ({"latitude": [1, 2]}, "set together"),
        ({"request_profile": [1] * 23}, "24 weights"),
        ({"request_profile": [1] + [0] * 23, "period": ["8h", "9h"]}, "no weight in any hour"),
        ({"time_zone": "Oslo"}, "did you mean 'Europe/Oslo'"),
        ({"date": "31.01.2024"}, "should be a date"),
        ({"date": "each"}, "needs a table with dates"),
        ({"encoding": "zip"}, "unknown encoding"),
        ({"requests": 10**9}, "less than or equal to 250000"),
        ({"kinds": {"van": {"capcity": 1}}}, "did you mean 'capacity'"),
        ({"hot_spots": {"a": MALL["mall"], "b": MALL["mall"]}}, "pickups add up to 1.2"),
        ({"hot_spots": {"a": {"latitude": 27.1, "longitude": 38.4}}}, "look swapped"),
    ],
)
def test_settings_that_make_no_sense_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        market(**keys)
