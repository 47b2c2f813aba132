"""Short days on a line, where 1 km takes 60 s and a km of detour costs 1."""

import numpy as np
import pytest
from pytest import approx

from crowdship.model.check import check_plan
from crowdship.model.problem import Crowdshipper, Problem, Request, Visit
from crowdship.travel import Matrix, Place
from simulation.market.behaviour import Behaviour
from tests.day import greedy
from tests.day.stage import day, outcomes, story
from tests.helpers import at, crowdshipper, on_line, request

EARLY = {"dispatch.commit": "early"}
FIXED_LEGS = {"dispatch.en_route": False}
OURS = {"solver.name": "ruin-recreate"}


def test_committing_late_sets_off_at_the_last_epoch_that_is_still_in_time():
    problem = on_line([request("r", at(2, closes=1000), 5)], [crowdshipper("A", 0, at(10, closes=3000))])
    assert story(day(problem), "depart")[0] == (600, "depart", "A", "r")
    assert story(day(problem, EARLY), "depart")[0] == (0, "depart", "A", "r")
    assert story(day(problem, {"dispatch.epoch": 0}), "pickup") == [(1000, "pickup", "A", "r")]


def test_committing_late_lets_a_cheaper_crowdshipper_take_the_parcel():
    home = at(10, closes=9000)
    people = [crowdshipper("far", 3, home), crowdshipper("near", 0, home, release=600)]
    problem = on_line([request("r", at(0, closes=3000), 10)], people)
    assert story(day(problem, OURS), "pickup")[0][2] == "near"
    assert story(day(problem, OURS | EARLY), "pickup")[0][2] == "far"


@pytest.mark.parametrize("settings", [EARLY, EARLY | FIXED_LEGS])
def test_a_parcel_on_board_stays_with_its_carrier_and_fills_them(settings):
    requests = [request("first", 1, 20), request("second", at(5, closes=400), 6, release=300)]
    people = [crowdshipper("A", 0, 20, capacity=1), crowdshipper("B", 20, 20, release=300)]
    results = day(on_line(requests, people), settings | OURS)
    assert story(results, "pickup", "delivery") == [
        (60, "pickup", "A", "first"),
        (1200, "delivery", "A", "first"),
    ]


def test_a_parcel_inside_a_committed_trip_is_served_at_no_added_distance():
    requests = [request("long", 1, 10), request("short", 2, 9, release=30)]
    results = day(on_line(requests, [crowdshipper("A", 0, 10)]), EARLY | FIXED_LEGS | {"dispatch.epoch": 30})
    assert (results.summary["served"], results.summary["detour_km"]) == (2, approx(0))


@pytest.mark.parametrize("en_route", [True, False])
def test_a_delivery_due_exactly_on_arrival_stays_feasible_in_every_snapshot(en_route):
    length = 100 * 2**0.5
    tight = request("tight", at(0), at(100, closes=60 * length, y=100))
    noise = [request(f"n{i}", -500, -600, price=1, release=97.0 * i) for i in range(80)]
    greedy.seen.clear()
    problem = on_line([tight, *noise], [crowdshipper("A", 0, at(100, y=100))])
    results = day(problem, {"dispatch.epoch": 70.1, "dispatch.en_route": en_route})
    assert len(greedy.seen) > 70
    assert not any(check_plan(*seen) for seen in greedy.seen)
    assert (outcomes(results)["tight"], results.summary["late"]) == ("delivered", 0)


def test_nothing_is_reassigned_without_a_gain():
    twins = [crowdshipper(name, 0, at(10, closes=50000)) for name in "AB"]
    hopeless = [request(f"n{i}", -500, -600, price=1, release=300.0 * i) for i in range(20)]
    epochs = day(on_line([request("r", 2, 5), *hopeless], twins), OURS).tables["epochs"]
    assert len(epochs) >= 20
    assert epochs["reassigned"].sum() == 0


@pytest.mark.parametrize("instant", [600, 86400])
def test_releases_cancellations_and_stops_come_before_the_epoch_of_their_instant(instant, monkeypatch):
    monkeypatch.setattr(
        Behaviour, "cancels_at", lambda self, request, now=0: instant if request.id == "gone" else None
    )
    requests = [
        request("new", 10, 11, release=instant),
        request("gone", -500, -600, price=1),
        request("done", 0, at(10, opens=instant)),
    ]
    greedy.seen.clear()
    results = day(on_line(requests, [crowdshipper("A", 0, 11)]), EARLY)
    assert [r.id for r in greedy.seen[1][0].requests] == ["new"]
    assert story(results, "pickup")[1] == (instant, "pickup", "A", "new")


def test_a_parcel_that_appears_during_service_gets_its_own_service_time():
    requests = [
        request(name, at(0, service=600), 5, release=time) for name, time in (("one", 0), ("two", 300))
    ]
    results = day(on_line(requests, [crowdshipper("A", 0, 5)]), EARLY)
    assert [event[0] for event in story(results, "pickup")] == [0, 600]
    assert story(results, "delivery")[0][0] == 1200 + 300


def test_a_cancellation_that_leaves_a_longer_way_keeps_to_the_planned_one(monkeypatch):
    monkeypatch.setattr(
        Behaviour, "cancels_at", lambda self, request, now=0: 0.5 if request.id == "b" else None
    )
    lengths = np.array([[0, 5, 30], [5, 0, 5], [30, 5, 0]])
    a, b, c = (Visit(Place(node, 0, node)) for node in range(3))
    requests = [
        Request("b", b, b, price=1),
        Request("c", a._replace(service=1), c._replace(closes=12), price=1),
    ]
    problem = Problem(requests, [Crowdshipper("A", a, c, rate=0)], Matrix(lengths, lengths))
    greedy.seen.clear()
    results = day(problem, EARLY | {"dispatch.epoch": 0})
    assert results.tables["requests"]["late_seconds"].tolist()[1] == 0
    assert not any(check_plan(*seen) for seen in greedy.seen)


def test_en_route_somebody_whose_window_has_closed_can_still_be_matched():
    problem = on_line(
        [request("r", 2, 5, release=900)], [crowdshipper("A", at(0, closes=100), at(10, closes=2000))]
    )
    results = day(problem)
    assert results.tables["stops"]["stop"].tolist() == ["origin", "turn", "pickup", "delivery", "destination"]
    assert outcomes(day(problem, FIXED_LEGS)) == {"r": "nobody free"}
    assert outcomes(day(problem, {"dispatch.max_wait": 60})) == {"r": "nobody free"}


def test_en_route_a_turn_in_mid_leg_is_a_real_place_and_the_km_driven_are_paid():
    problem = on_line(
        [request("r", 3, 10, release=300)], [crowdshipper("A", at(0, closes=0), at(10, closes=2000))]
    )
    results = day(problem, EARLY | {"dispatch.max_wait": 0})
    turn = results.tables["stops"].iloc[1]
    assert (turn["stop"], turn["x"], turn["arrive"]) == ("turn", approx(5), approx(300))
    assert (results.summary["detour_km"], results.summary["profit"]) == (approx(4), approx(6))


def test_a_decision_takes_its_time_to_come_into_force():
    problem = on_line([request("r", at(1, closes=200), 5)], [crowdshipper("A", 0, 10)])
    assert story(day(problem, EARLY | {"dispatch.decision_time": 100}), "pickup")[0][0] == 160
    assert outcomes(day(problem, EARLY | {"dispatch.decision_time": 150})) == {"r": "decided too late"}


def test_dispatch_on_arrival_catches_what_falls_between_epochs():
    problem = on_line([request("r", at(1, closes=250), 5, release=10)], [crowdshipper("A", 0, 10)])
    assert outcomes(day(problem)) == {"r": "decided too late"}
    assert outcomes(day(problem, {"dispatch.epoch": 0})) == {"r": "delivered"}


def test_quiet_epochs_are_skipped_but_not_a_commitment_that_falls_due():
    problem = on_line([request("r", at(1, closes=40000), 5)], [crowdshipper("A", 0, at(10, closes=80000))])
    results = day(problem)
    assert results.tables["epochs"]["time"].tolist() == [0, 39900]
    assert outcomes(results) == {"r": "delivered"}


def test_every_unserved_request_has_a_reason():
    requests = [
        request("served", at(1, closes=60), 9, price=20),
        request("heavy", 1, 2, load=5),
        request("far", 0, -50),
        request("crowded out", at(2, closes=120), 8),
    ]
    assert outcomes(day(on_line(requests, [crowdshipper("A", 0, 10, capacity=1)]), OURS)) == {
        "served": "delivered",
        "heavy": "too heavy",
        "far": "not profitable",
        "crowded out": "nobody free",
    }


def test_hindsight_knows_the_future_but_not_before_its_release():
    requests = [
        request("cheap", at(1, closes=100), at(9, opens=2000), price=3),
        request("dear", at(2, closes=1000), 8, price=20, release=600),
        request("too late", at(1, closes=100), 2, price=50, release=200),
    ]
    results = day(on_line(requests, [crowdshipper("A", 0, 10, capacity=1)]), {"hindsight.enabled": True})
    assert (results.summary["profit"], results.summary["hindsight_profit"]) == (approx(3), approx(20))
    assert results.summary["hindsight_share"] == approx(0.15)
