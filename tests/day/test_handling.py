"""Stop times and limits on board in a day, on a line where 1 km takes 60 s."""

import random
from itertools import pairwise
from math import inf

import pytest
from pytest import approx

from crowdship import Expectation, Handling, InputError, Matrix, Place, Plan, Problem, Visit, check_plan
from simulation import Decision, load_scenario, run_scenario
from tests import checker
from tests.day.golden import TOWN
from tests.day.mixes import tipping
from tests.day.scripted import (
    CANCELLING,
    FICKLE,
    NOISY,
    SLOW,
    account,
    begin,
    carry,
    delivery,
    finish,
    logged,
    pickup,
    run_until,
    shown,
)
from tests.day.stage import PLAIN, with_notice
from tests.day.test_copies import assert_copies_end_alike
from tests.day.test_properties import random_dispatch, random_marketplace
from tests.helpers import at, audit, crowdshipper, on_line, request, seeds
from tests.problem.features import with_handling

EARLY = {"dispatch.commit": "early"}
STOPS = {"travel.stop_time": 180, "travel.pickup_stop_time": 400}
HOME = at(5, closes=20000)
TOGETHER = [pickup("a"), pickup("b"), delivery("a"), delivery("b")]


def from_one_store(**second):
    ends = at(0, service=20), at(5, service=60)
    return on_line([request("a", *ends), request("b", *ends, **second)], [crowdshipper("A", 0, HOME)])


def test_a_call_takes_one_stop_time():
    results = finish(begin(from_one_store(), EARLY | STOPS), routes={"A": TOGETHER})
    stops = results.tables["stops"]
    assert stops["start"].tolist()[1:-1] == [0, 420, 740, 980]
    assert stops["leave"].tolist()[1:-2] == [420, 440, 980]


def test_a_parcel_that_comes_during_a_call_joins_it():
    day = begin(from_one_store(release=300), EARLY | STOPS)
    seen = run_until(day, 300, routes={"A": carry("a")})
    assert (shown(seen).stopped, shown(seen).origin.opens) == (True, 420)
    assert logged(finish(day, routes={"A": TOGETHER[1:]}), "delivery") == [740, 980]


def test_a_call_is_over_once_they_drive_off():
    day = begin(from_one_store(release=600), EARLY | STOPS)
    assert not shown(run_until(day, 600, routes={"A": carry("a")})).stopped
    results = finish(day, routes={"A": TOGETHER[1:]})
    assert logged(results, "pickup") == approx([0, 780])
    assert logged(results, "delivery") == approx([780 + 420 + 300, 780 + 420 + 300 + 240])


@pytest.mark.parametrize(("due", "delivered"), [(2700, 2700), (2699, 2300)])
def test_they_begin_a_call_for_a_cancelled_parcel_if_the_next_could_not_spare_the_time(due, delivered):
    parcels = [
        request(FICKLE, at(0, 1000, 1200), 5),
        request("b", at(0, opens=2000), at(5, closes=due)),
    ]
    day = begin(on_line(parcels, [crowdshipper("A", 0, HOME)]), CANCELLING | STOPS | {"dispatch.epoch": 5000})
    route = [pickup(FICKLE), pickup("b"), delivery("b"), delivery(FICKLE)]
    assert logged(finish(day, routes={"A": route}), "delivery") == [delivered]


def chilled(name="A", **second):
    parcels = [request("a", 1, at(5, opens=3000)), request("b", 20, 5, **second)]
    return on_line(parcels, [crowdshipper(name, 0, HOME)])


LIMIT = {"travel.max_time_aboard": 1000}


@pytest.mark.parametrize("commit", ["early", "late"])
def test_a_parcel_is_not_collected_so_early_that_it_would_wait_on_board(commit):
    results = finish(begin(chilled(), LIMIT | {"dispatch.commit": commit}), routes={"A": carry("a")})
    (collected,), (delivered,) = logged(results, "pickup"), logged(results, "delivery")
    assert delivered == 3000
    assert collected == 2000 if commit == "early" else collected > 2000


def test_a_parcel_on_board_is_due_within_its_limit():
    day = begin(chilled(), EARLY | {"travel.max_time_aboard": 2000, "dispatch.epoch": 100})
    seen = run_until(day, 1100, routes={"A": carry("a")})
    assert seen.problem.request_by_id["a"].delivery.closes == 3000
    with pytest.raises(InputError, match="late for the delivery of request a"):
        day.step(Decision(routes={"A": [*carry("b"), delivery("a")]}))


def test_a_policy_may_not_put_a_delivery_off_beyond_the_limit():
    day = begin(chilled(), LIMIT)
    with pytest.raises(InputError, match="misses stop 2"):
        day.step(Decision(routes={"A": carry("a")}, set_off={"A": [0, 5000]}))
    results = finish(day, routes={"A": carry("a")}, set_off={"A": [4500, 5000]})
    assert (logged(results, "pickup"), logged(results, "delivery")) == ([4560], [5240])


def test_a_delay_widens_the_limit_of_a_parcel_that_must_stay():
    parcels = [request("a", at(10, closes=700), 20), request("b", 11, 12)]
    person = crowdshipper(SLOW, 0, at(20, closes=20000), handling=Handling(max_time_aboard=600))
    day = begin(on_line(parcels, [person]), NOISY | EARLY | {"offers.lead_time": "6h"})
    seen = run_until(day, 600, routes={SLOW: [pickup("a"), *carry("b"), delivery("a")]})
    assert not check_plan(seen.problem, Plan(dict(seen.plan.routes)))
    assert account(finish(day), SLOW)["parcels"] == 2


@pytest.mark.parametrize(("limit", "collected"), [(1000, [2000]), (639, [])])
def test_the_courier_takes_the_stop_time_and_keeps_to_the_limit(limit, collected):
    problem = on_line([request("a", at(1, closes=2000), at(5, opens=3000))], [])
    settings = STOPS | {"backup.courier_fee": 1, "travel.max_time_aboard": limit}
    assert logged(run_scenario(load_scenario(None, settings), problem=problem), "pickup") == collected


def test_with_fixed_legs_the_snapshot_has_the_stop_time_of_the_call_that_they_are_driving_to():
    day = begin(from_one_store(), EARLY | STOPS | {"dispatch.en_route": False})
    person = shown(run_until(day, 600, routes={"A": carry("a")}))
    assert (person.stopped, person.origin.opens) == (True, 720 + 180 + 60)


def test_somebody_who_is_to_begin_a_call_for_a_cancelled_parcel_does_not_turn_on_the_way():
    # The customer cancels at 600 s. The call begins at 1,200 s, so that b needs no stop time at 2,000 s.
    parcels = [
        request(FICKLE, at(20, closes=1200), 20),
        request("b", at(20, opens=2000), at(25, closes=2300)),
    ]
    day = begin(on_line(parcels, [crowdshipper("A", 0, HOME)]), CANCELLING | EARLY | STOPS)
    route = carry(FICKLE, "b")
    origin = shown(run_until(day, 900, routes={"A": route})).origin
    assert (origin.place.x, origin.opens) == (20, 1600)


def test_somebody_on_their_way_home_is_shown_if_they_have_times_of_service_of_their_own():
    person = crowdshipper("A", at(0, closes=0), at(10, closes=600), handling=Handling(pickup_service=0))
    day = begin(on_line([request("r", at(6, service=100), 7)], [person]))
    run_until(day, 300)
    assert logged(finish(day, routes={"A": carry("r")}), "delivery") == approx([420])


def test_a_pickup_that_is_put_off_for_its_limit_is_open_to_change_until_then():
    seen = run_until(begin(chilled(), EARLY | LIMIT), 300, routes={"A": carry("a")})
    assert shown(seen).origin.opens == 300
    assert list(seen.plan.routes["A"]) == carry("a")


@pytest.mark.parametrize("en_route", [True, False])
def test_the_limit_of_a_parcel_on_board_runs_from_its_own_pickup(en_route):
    parcels = [
        request(name, *ends) for name, ends in (("a", (1, 9)), ("b", (2, 9)), ("c", (6, 9)), ("d", (7, 9)))
    ]
    day = begin(
        on_line(parcels, [crowdshipper("A", 0, HOME)]), EARLY | LIMIT | {"dispatch.en_route": en_route}
    )
    seen = run_until(day, 300, routes={"A": [*map(pickup, "abcd"), *map(delivery, "abcd")]})
    assert [seen.problem.request_by_id[name].delivery.closes for name in "ab"] == [1060, 1120]


@pytest.mark.parametrize(("later_speed", "collected", "limit"), [(1, 3720, 100), (0.5, 3840, 120)])
def test_a_delay_widens_the_window_and_the_limit_of_an_accepted_parcel_just_enough(
    later_speed, collected, limit
):
    # They collect a at 3,600 s, 300 s late, and the speed may change then. Parcel b has 1 km to go.
    parcels = [
        request("a", 5, 6),
        request("b", at(7, closes=3650), 8, handling=Handling(max_time_aboard=100)),
    ]
    person = crowdshipper(SLOW, at(0, opens=3000), HOME, speed_by_hour=(1,) + (later_speed,) * 23)
    day = begin(on_line(parcels, [person]), NOISY | EARLY | {"offers.lead_time": "6h"})
    shown_parcels = run_until(day, 3600, routes={SLOW: carry("a", "b")}).problem.request_by_id
    b = shown_parcels["b"]
    assert (b.pickup.closes, b.handling.max_time_aboard) == approx((collected, limit), abs=0.01)
    assert shown_parcels["a"].delivery.closes == inf


def test_a_delay_leaves_the_carriers_own_limit_if_it_still_holds():
    parcels = [request("a", 5, 6), request("b", at(7, closes=650), 8)]
    person = crowdshipper(SLOW, 0, HOME, handling=Handling(max_time_aboard=100))
    day = begin(on_line(parcels, [person]), NOISY | EARLY | {"offers.lead_time": "6h"})
    b = run_until(day, 600, routes={SLOW: carry("a", "b")}).problem.request_by_id["b"]
    assert (b.pickup.closes, b.handling.max_time_aboard) == approx((720, 100), abs=0.01)


def test_a_leg_that_takes_time_but_has_no_length_ends_a_call():
    here, there = (Visit(Place(node, 0, node)) for node in (0, 1))
    travel = Matrix([[0, 0], [0, 0]], [[0, 60], [60, 0]])
    day = begin(Problem([request("a", here, there)], [crowdshipper("A", here, there)], travel), EARLY | STOPS)
    assert logged(finish(day, routes={"A": carry("a")}), "finish") == [400 + 60 + 180]


def handled_mix(seed):
    rng = random.Random(f"handled {seed}")
    problem = with_notice(with_handling(seed, 10, 6), rng.choice([0, 1800, 20000]))
    settings = PLAIN | random_dispatch(rng, problem) | random_marketplace(rng)
    if "pay.rule" not in settings and rng.random() < 0.2:
        settings["pay.rule"] = "adaptive"
    settings["dispatch.policy"] = rng.choice(["rolling-horizon", "rolling-horizon", "insertion", tipping])
    fleet = {"per_km": 0.3, "fixed_cost": 4, "per_hour": rng.choice([0, 2]), "idle_cost": rng.choice([0, 5])}
    options = [
        {"solver.name": "ruin-recreate", "hindsight.enabled": True, "hindsight.iterations": 300},
        {"solver.name": "ruin-recreate", "dispatch.commit": "late", "dispatch.lookahead": True},
        {"offers.ask": 2},
        {"market.required": True},
        {"travel.stop_time": 200, "travel.max_time_aboard": 5000},
        {"fleets.vans": fleet | {"count": 2, "delivery_service": 30}},
    ]
    for option in options:
        settings |= option if rng.random() < 0.4 else {}
    return load_scenario(None, settings), problem


@pytest.mark.parametrize("seed", seeds(25))
def test_any_mix_passes_its_own_check_and_its_books_balance(seed):
    scenario, problem = handled_mix(seed)
    results = run_scenario(scenario, problem=problem)
    summary = results.summary
    assert summary["late"] == 0 or scenario.disruption.travel_noise
    assert results.tables["hours"]["cost"].sum() == approx(summary["total_cost"], abs=0.005)
    assert not [note for note in summary["notes"] if "a fault" in note]


@pytest.mark.parametrize("seed", seeds(3))
def test_any_mix_can_be_copied(seed):
    assert_copies_end_alike(*handled_mix(seed), random.Random(seed))


def test_with_one_parcel_at_each_place_a_stop_time_is_a_time_of_service():
    town = {
        "market.requests": 25,
        "market.crowdshippers": 20,
        "market.price": 40,
        "dispatch.lookahead": False,
    } | PLAIN
    served, stopped = (
        run_scenario(load_scenario(None, town | {key: "9min"})).tables["stops"]
        for key in ("travel.service", "travel.stop_time")
    )
    assert len(served) > 20
    assert served["leave"].tolist() == approx(stopped["leave"].tolist())


def test_a_repair_leaves_a_limit_on_extra_time_that_still_holds():
    parcels = [request(FICKLE, at(1, 1500, 3000), 2), request("r", at(3, opens=3000), 5)]
    terms = {"parcel_pay": 3, "expects": Expectation(fixed=5), "max_extra_time": 100}
    person = crowdshipper("A", at(0, closes=6000), at(10, closes=20000), **terms)
    settings = CANCELLING | {"promises.answer_within": 300, "travel.max_time_aboard": 5000}
    seen = run_until(begin(on_line(parcels, [person]), settings), 2400, routes={"A": carry(FICKLE, "r")})
    assert (shown(seen).expects, shown(seen).max_extra_time) == (None, 100)


@pytest.mark.parametrize("mode", ["day", "offline"])
def test_the_independent_checker_holds_a_town_of_stores_to_its_stops(mode, tmp_path):
    store = {"latitude": 38.42, "longitude": 27.13, "radius_km": 1e-6, "pickups": 1}
    keys = TOWN | {"market.hot_spots.store": store, "market.price": 30, "travel.max_time_aboard": "25min"}
    results = run_scenario(load_scenario(None, keys | STOPS | {"mode": mode, "hindsight.enabled": False}))
    results.write(tmp_path / "out")
    audit(tmp_path / "out")
    kinds = results.tables["stops"]["stop"].tolist()
    assert ("pickup", "pickup") in pairwise(kinds)
    scenario = tmp_path / "out" / "scenario.toml"
    stricter = scenario.read_text().replace("stop_time = 400", "stop_time = 9000").replace("= 1500", "= 60")
    scenario.write_text(stricter)
    faults = " ".join(checker.check(tmp_path / "out").faults)
    assert "short" in faults and "on board too long" in faults
