"""Traffic, the best departure and extra time, on cases that can be worked out on paper."""

import random
from dataclasses import replace
from math import inf

import numpy as np
import pytest
from pytest import approx

from crowdship.kernels.model import pack, pack_speeds
from crowdship.kernels.routes import profit_of, routes_of
from crowdship.kernels.traffic import driven
from crowdship.model.plan import Plan, Stop, best_departure, best_schedule, extra_seconds, schedule, totals
from crowdship.model.traffic import arrival, departure
from tests.helpers import LINE, at, crowdshipper, on_line, request, seeds

RUSH = (1.0,) * 8 + (0.5,) + (1.0,) * 15
EIGHT = 8 * 3600.0


@pytest.mark.parametrize("day", [-1, 0, 3])
def test_a_leg_is_driven_partly_at_each_speed(day):
    eight = EIGHT + day * 86400
    assert arrival(RUSH, eight - 600, 900) == approx(eight + 600)
    assert departure(RUSH, eight + 600, 900) == approx(eight - 600)
    assert driven(pack_speeds((tuple(RUSH),)), 0, eight - 600, eight + 600) == approx(900)
    assert arrival(None, eight - 600, 900) == eight + 300


def test_arrays_and_floats_agree_and_nobody_overtakes():
    rng = np.random.default_rng(0)
    speeds, leave = tuple(rng.uniform(0.2, 2, 24)), np.sort(rng.uniform(-1e5, 2e5, 300))
    for seconds in (0.0, 700.0, 1e5):
        arrive = arrival(speeds, leave, seconds)
        assert arrive.tolist() == approx([arrival(speeds, time, seconds) for time in leave.tolist()])
        assert (np.diff(arrive) > 0).all()
        assert departure(speeds, arrive, seconds) == approx(leave)
    assert (arrival(speeds, leave, 0.0) == leave).all()
    assert arrival(speeds, 5.0, inf) == departure(speeds, inf, 5.0) == inf
    assert departure(speeds, np.array([inf, 5.0]), np.array([5.0, inf])).tolist() == [inf, -inf]


@pytest.mark.parametrize(
    ("origin", "pickup", "leave", "extra"),
    [
        (at(0), at(2), 2700, 0),  # They set out just in time for the delivery's window.
        (at(0, closes=1000), at(2), 1000, 1700),
        (at(0), at(2, closes=620), 500, 2200),
        (at(0, opens=4000), at(2, service=60), 4000, 60),
    ],
)
def test_waiting_at_the_origin_is_free(origin, pickup, leave, extra):
    person, visits = crowdshipper("A", origin, 10), [pickup, at(5, opens=3000)]
    assert best_departure(LINE, person, visits) == approx(leave)
    assert extra_seconds(LINE, person, best_schedule(LINE, person, visits)) == approx(extra)


def test_traffic_slows_the_direct_trip_too_but_not_service():
    person = crowdshipper("A", at(0, EIGHT, EIGHT), 10, speed_by_hour=RUSH)
    calls = best_schedule(LINE, person, [at(-1, service=100), at(5)])
    assert extra_seconds(LINE, person, calls) == approx(2 * 120 + 100)


@pytest.mark.parametrize(
    ("origin_closes", "pickup_closes", "leave", "extra"),
    [
        (EIGHT + 600, inf, EIGHT, 480),  # All of the window is as slow.
        (EIGHT + 4200, inf, EIGHT + 2400, 240),  # The own trip then ends at nine, and the detour comes after.
        (inf, inf, EIGHT + 2400, 240),
        (inf, EIGHT + 2400, EIGHT + 2160, 360),  # The pickup cannot wait for that.
    ],
)
def test_people_leave_later_to_miss_a_slow_hour(origin_closes, pickup_closes, leave, extra):
    person = crowdshipper("A", at(0, EIGHT, origin_closes), 10, speed_by_hour=RUSH)
    visits = [at(-2, closes=pickup_closes), at(5)]
    assert best_departure(LINE, person, visits) == approx(leave)
    assert extra_seconds(LINE, person, best_schedule(LINE, person, visits)) == approx(extra)


def route_in_traffic(seed):
    """A feasible route of up to three parcels, with windows from tight to endless."""
    rng = random.Random(seed)
    speeds = tuple(rng.choice([0.3, 0.5, 1, 1, 1, rng.uniform(0.2, 2)]) for _ in range(24))
    opens = rng.choice([rng.uniform(-1e4, 1e5), 3600.0 * rng.randrange(24)])
    origin = at(0, opens, opens + rng.choice([0, 600, 9000, 30000, inf]))
    person = crowdshipper("A", origin, rng.uniform(0, 40), speed_by_hour=speeds, hourly_rate=36.0)
    person = replace(person, open_ended=rng.random() < 0.2, pace=rng.choice([1, 1.5]))
    visits = [
        at(rng.choice([0, rng.uniform(-9, 40)]), opens + rng.choice([0, 0, 9000]), service=service)
        for service in rng.choices([0, 240, 4000], k=2 * rng.randint(1, 3))
    ]
    *visits, destination = (
        visit._replace(closes=call.start + rng.choice([700, 9000, 20000, inf, inf, inf]))
        for visit, call in zip([*visits, person.destination], schedule(LINE, person, visits)[1:], strict=True)
    )
    return replace(person, destination=destination), visits


@pytest.mark.parametrize("seed", seeds(40))
def test_no_departure_takes_less_extra_time_than_the_best(seed):
    person, visits = route_in_traffic(seed)

    def extra_time(leave):
        calls = schedule(LINE, person, visits, leave)
        stops = zip([person.origin, *visits, person.destination], calls, strict=True)
        in_time = all(call.start <= visit.closes + 1e-6 for visit, call in stops)
        return extra_seconds(LINE, person, calls) if in_time else inf

    opens, best = person.origin.opens, best_departure(LINE, person, visits)
    others = np.linspace(opens, min(person.origin.closes, opens + 2e5), 200).tolist()
    assert opens <= best
    assert extra_time(best) <= min(map(extra_time, [*others, best + 1, max(opens, best - 1)])) + 1e-6


@pytest.mark.parametrize("seed", seeds(100))
def test_the_kernels_pay_for_the_same_departure(seed):
    person, visits = route_in_traffic(seed)
    parcels = [request(str(i), *visits[i : i + 2]) for i in range(0, len(visits), 2)]
    problem = on_line(parcels, [person])
    plan = Plan({"A": [Stop(kind, parcel.id) for parcel in parcels for kind in ("pickup", "delivery")]})
    compiled = profit_of(routes_of(problem, pack(problem), plan))
    assert compiled == approx(totals(problem, plan).profit, abs=1e-7)
