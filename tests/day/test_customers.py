"""Expiry, cancellations, promises and the courier, on a line where 1 km takes 60 s."""

from dataclasses import replace

import pytest
from pytest import approx

from tests.day.scripted import CANCELLING, FICKLE, begin, carry, finish, logged, run_until
from tests.helpers import at, crowdshipper, on_line, request

A = crowdshipper("A", 0, at(10, closes=20000))
EARLY = {"dispatch.commit": "early"}


@pytest.mark.parametrize(("pickup_closes", "delivery_closes"), [(1000, 5000), (5000, 1000)])
def test_a_request_expires_when_either_window_closes(pickup_closes, delivery_closes):
    parcel = request("r", at(1, closes=pickup_closes), at(5, closes=delivery_closes))
    assert logged(finish(begin(on_line([parcel], [A]))), "expired") == [1000]


def test_a_request_can_be_taken_at_the_instant_at_which_it_would_expire():
    day = begin(on_line([request("r", at(0, closes=600), 5)], [A]))
    run_until(day, 600)
    results = finish(day, routes={"A": carry("r")})
    assert logged(results, "pickup") == [600]
    assert logged(results, "expired") == []


@pytest.mark.parametrize(
    ("pickup", "delivery", "cancelled"),
    [
        (at(1, closes=3000), at(5, closes=9000), 2000),
        (at(1, closes=9000), at(5, closes=2000), 1500),
        (at(1), at(5), 1000 + 12 * 3600),
    ],
)
def test_a_customer_cancels_between_their_release_and_their_deadline_or_a_day_later(
    pickup, delivery, cancelled
):
    problem = on_line([request(FICKLE, pickup, delivery, release=1000)], [A])
    assert logged(finish(begin(problem, CANCELLING)), "cancelled") == approx([cancelled], rel=2e-5)


def test_cancellations_are_spread_evenly_and_have_the_share_asked_for():
    requests = [request(f"r{number}", at(1, closes=1000), 5) for number in range(800)]
    day = begin(on_line(requests, []), {"disruption.cancel_share": 0.5})
    times = logged(finish(day), "cancelled")
    quarters = [sum(start <= time < start + 250 for time in times) for start in (0, 250, 500, 750)]
    assert quarters == approx([100] * 4, abs=25)


def test_it_is_too_late_to_cancel_a_parcel_on_board():
    problem = on_line([request(FICKLE, at(1, closes=200), 5)], [A])
    results = finish(begin(problem, CANCELLING | EARLY), routes={"A": carry(FICKLE)})
    assert logged(results, "cancelled") == []
    assert logged(results, "delivery") == [300]


@pytest.mark.parametrize(("km", "profit"), [(8, 10), (8.5, 0)])
def test_hindsight_collects_a_parcel_only_before_its_customer_cancels(km, profit):
    # The customer cancels at 500 s. A is at km 8 after 480 s, and at km 8.5 after 510 s.
    problem = on_line([request(FICKLE, at(km, closes=1000), 10)], [A])
    results = finish(begin(problem, CANCELLING | {"hindsight.enabled": True}))
    assert results.summary["hindsight_profit"] == approx(profit)


@pytest.mark.parametrize(
    ("settings", "answered"),
    [
        ({"promises.answer_within": 899}, 600),
        ({"promises.answer_within": 900}, 900),
        ({"promises.answer_within": 959, "dispatch.decision_time": 60}, 600),
        ({"promises.answer_within": 960, "dispatch.decision_time": 60}, 900),
        ({"promises.answer_within": 700, "dispatch.epoch": 0}, 700),
    ],
)
def test_a_customer_is_answered_at_the_last_decision_that_is_in_time(settings, answered):
    requests = [request(name, at(1, closes=9000), 5) for name in ("first", "second")]
    results = finish(begin(on_line(requests, [A]), settings), routes={"A": carry("first")})
    assert logged(results, "promised") == approx([answered])
    assert logged(results, "rejected") == approx([answered])
    assert results.tables["requests"]["promise"].tolist() == ["kept", "no"]


def test_a_pickup_is_a_yes_and_an_expiry_is_a_no():
    requests = [request(name, at(1, closes=400), 5) for name in ("first", "second")]
    day = begin(on_line(requests, [A]), EARLY | {"promises.answer_within": 3000})
    results = finish(day, routes={"A": carry("first")})
    assert logged(results, "promised") == [60]
    assert logged(results, "rejected") == [400]


def test_a_promised_request_is_worth_its_price_and_its_penalty():
    promises = {"answer_within": 300, "accept": "all", "penalty": 7}
    day = begin(on_line([request("r", at(1, closes=900), 5)], [A]), {"promises": promises})
    assert day.observe().values.tolist() == [10 + 7]
    assert not day.observe().problem.requests[0].required
    assert finish(day).summary["profit"] == -7
    assert day.profit == -7


def test_a_promise_to_a_customer_who_cancels_costs_nothing():
    promises = {"answer_within": 300, "accept": "all", "penalty": 7}
    problem = on_line([request(FICKLE, at(1, closes=900), 5)], [A])
    results = finish(begin(problem, CANCELLING | {"promises": promises}))
    assert results.tables["requests"]["promise"].tolist() == ["void"]
    assert results.summary["profit"] == 0


COURIER = {"backup.courier_fee": 2, "backup.courier_per_km": 0.5}
# The courier takes 240 s and 60 s of service, so the last call is at 900 s. The fee is 4.
URGENT = request("r", at(1, closes=5000, service=60), at(5, closes=1200))


def test_the_courier_is_called_at_the_last_moment_that_is_in_time():
    day = begin(on_line([URGENT], [A]), COURIER)
    results = finish(day)
    assert logged(results, "courier") == [900]
    assert logged(results, "delivery") == [1200]
    assert results.summary["profit"] == 10 - 4
    assert day.profit == 10 - 4


def test_the_courier_leaves_a_parcel_that_is_planned():
    day = begin(on_line([URGENT], [crowdshipper("A", at(1, opens=900), 5)]), COURIER)
    results = finish(day, routes={"A": carry("r")})
    assert logged(results, "courier") == []
    assert results.summary["profit"] == 10


@pytest.mark.parametrize(("decision_time", "value"), [(300, 4), (301, 10)])
def test_a_request_is_worth_the_fee_while_the_courier_could_still_take_it(decision_time, value):
    day = begin(on_line([URGENT], [A]), COURIER | {"dispatch.decision_time": decision_time})
    assert run_until(day, 600).values.tolist() == [value]


def test_the_courier_takes_a_parcel_with_no_deadline_when_the_day_closes():
    results = finish(begin(on_line([request("r", 1, 5)], [A]), COURIER))
    assert logged(results, "courier") == [20000]


@pytest.mark.parametrize(("penalty", "profit"), [(1, -1), (3, 10 - 12)])
def test_the_courier_keeps_a_promise_if_that_costs_less_than_breaking_it(penalty, profit):
    promises = {"answer_within": 300, "accept": "all", "penalty": penalty}
    day = begin(on_line([URGENT], [A]), {"backup.courier_fee": 12, "promises": promises})
    assert finish(day).summary["profit"] == profit


@pytest.mark.parametrize(("answer_within", "promised"), [(600, 600), (900, 900), (1200, 900)])
def test_a_parcel_that_the_courier_can_still_take_is_promised(answer_within, promised):
    day = begin(on_line([URGENT], [A]), COURIER | {"promises.answer_within": answer_within})
    assert logged(finish(day), "promised") == [promised]


def test_a_request_with_no_deadline_expires_when_the_day_closes():
    assert logged(finish(begin(on_line([request("r", 1, 5)], [A]))), "expired") == [20000]


@pytest.mark.parametrize(("settings", "required"), [({}, True), (COURIER, False)])
def test_a_binding_promise_is_required_of_the_crowd_unless_the_courier_can_keep_it(settings, required):
    day = begin(on_line([URGENT], [A]), settings | {"promises": {"answer_within": 300, "accept": "all"}})
    assert day.observe().problem.requests[0].required == required


def test_a_parcel_that_the_courier_takes_when_the_day_closes_does_not_also_expire():
    assert logged(finish(begin(on_line([request("r", 1, 5)], [A]), COURIER)), "expired") == []


def test_a_parcel_that_is_stranded_at_its_very_deadline_can_still_go_to_the_courier():
    problem = on_line([request("r", at(0, closes=600), 5)], [A])
    results = finish(begin(problem, COURIER | {"disruption.no_show_share": 1}), routes={"A": carry("r")})
    assert (logged(results, "stranded"), logged(results, "courier")) == ([600], [600])
    assert logged(results, "expired") == []


@pytest.mark.parametrize(("release", "called"), [(900, [900]), (900.5, [])])
def test_the_courier_takes_no_parcel_that_comes_after_the_last_call(release, called):
    problem = on_line([replace(URGENT, release=release)], [A])
    assert logged(finish(begin(problem, COURIER)), "courier") == called


def test_a_customer_who_leaves_no_time_at_all_may_still_cancel():
    problem = on_line([request(FICKLE, at(1, closes=600), 5, release=600)], [A])
    assert logged(finish(begin(problem, CANCELLING)), "cancelled") == [600]


@pytest.mark.parametrize(("missed_penalty", "cost"), [(7, 7), (None, 10)])
def test_a_required_request_that_expires_costs_its_penalty_and_one_that_is_cancelled_does_not(
    missed_penalty, cost
):
    requests = [request(name, at(1, closes=900), 5) for name in ("r", FICKLE)]
    settings = {"market.required": True, "market.missed_penalty": missed_penalty}
    day = begin(on_line(requests, [A]), CANCELLING | settings)
    assert finish(day).summary["profit"] == -cost
    assert day.profit == -cost
