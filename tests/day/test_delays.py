"""Slow legs, no-shows and lost short cuts. A km usually takes 60 s, and a km of detour costs 1."""

from math import inf

import numpy as np
import pytest
from pytest import approx

from crowdship import Crowdshipper, Expectation, Handling, Matrix, Place, Problem, Request, Visit
from tests.day.scripted import (
    CANCELLING,
    FICKLE,
    NOISY,
    QUICK,
    SLOW,
    begin,
    carry,
    delivery,
    finish,
    logged,
    pickup,
    run_until,
    shown,
)
from tests.helpers import at, crowdshipper, on_line, request

EARLY = {"dispatch.commit": "early"}
ASKED = {"offers.lead_time": "6h"}
HOME = at(10, closes=9000)


def about(expected):
    """To within the error of the draws behind `SLOW` and `FICKLE`."""
    return approx(expected, abs=0.01)


def slow_day(requests, settings=None, home=HOME, **terms):
    return begin(on_line(requests, [crowdshipper(SLOW, 0, home, **terms)]), NOISY | EARLY | (settings or {}))


@pytest.mark.parametrize(("closes", "late", "penalty"), [(599.5, 0.5, 2), (600, 0, 0)])
def test_a_late_parcel_earns_its_price_less_the_penalty(closes, late, penalty):
    day = slow_day([request("r", 5, at(5, closes=closes))], {"disruption.late_penalty": 2})
    results = finish(day, routes={SLOW: carry("r")})
    assert results.tables["requests"]["late_seconds"].tolist() == about([late])
    assert results.summary["profit"] == approx(10 - penalty)


def test_a_late_parcel_breaks_its_promise_and_costs_both_penalties():
    settings = {"disruption.late_penalty": 2, "promises": {"answer_within": 300, "penalty": 5}}
    day = slow_day([request("r", 5, at(5, closes=500))], settings)
    assert finish(day, routes={SLOW: carry("r")}).summary["profit"] == approx(10 - 2 - 5)


@pytest.mark.parametrize("settings", [{}, {"backup.courier_fee": 2}])
def test_a_parcel_waits_for_a_crowdshipper_who_is_late(settings):
    results = finish(slow_day([request("r", at(5, closes=400), 6)], settings), routes={SLOW: carry("r")})
    assert logged(results, "pickup") == about([600])
    assert logged(results, "expired") == []
    assert results.tables["requests"]["carried_by"].tolist() == ["crowd"]


def test_the_platform_sees_where_somebody_is_and_expects_their_usual_pace_from_there():
    day = slow_day([request("r", at(5, closes=400), at(6, closes=2000))])
    seen = run_until(day, 300, routes={SLOW: carry("r")})
    (parcel,) = seen.problem.requests
    assert shown(seen, SLOW).origin.place.x == about(2.5)
    assert (parcel.pickup.closes, parcel.delivery.closes) == about((450, 2000))
    assert (parcel.required, parcel.carrier) == (True, SLOW)
    assert seen.changes.crowdshippers == (SLOW,)


@pytest.mark.parametrize("en_route", [True, False])
def test_each_snapshot_sees_a_slow_leg_afresh(en_route):
    day = slow_day([request("r", 5, 6)], {"dispatch.epoch": 0, "dispatch.en_route": en_route})
    run_until(day, 100, routes={SLOW: carry("r")})
    # At 400 s, 100 of the leg's usual 300 s are left.
    origin = shown(run_until(day, 400), SLOW).origin
    assert (origin.place.x, origin.opens) == about((10 / 3, 400) if en_route else (5, 500))


def behind(settings=None, second_closes=9000, **terms):
    """At 600 s they collect the first parcel at km 5, 300 s late. They would be at the second at 720 s."""
    requests = [request("first", 5, 6), request("second", at(7, closes=second_closes), 8)]
    day = slow_day(requests, settings, **terms)
    return run_until(day, 600, routes={SLOW: carry("first", "second")})


@pytest.mark.parametrize(
    ("terms", "keeps_it"),
    [
        ({"second_closes": 720}, True),
        ({"second_closes": 719}, False),
        ({"home": at(10, closes=900)}, True),
        ({"home": at(10, closes=899)}, False),
        ({"max_extra_time": 300}, True),
        ({"max_extra_time": 299}, False),
        ({"max_detour": 0}, True),
        ({"max_detour": 0, "hourly_rate": 1}, True),
        # The 300 s of delay are worth 1 to them, and each parcel pays 0.5 or a little less.
        ({"parcel_pay": 0.5, "expects": Expectation(hourly_rate=12)}, True),
        ({"parcel_pay": 0.499, "expects": Expectation(hourly_rate=12)}, False),
    ],
)
def test_a_delay_returns_a_job_to_the_pool_if_it_no_longer_fits(terms, keeps_it):
    seen = behind(**terms)
    assert (pickup("second") in seen.plan.routes[SLOW]) == keeps_it
    assert ("second" not in seen.changes.requests) == keeps_it


PROMISED = {"promises": {"answer_within": 300}}


@pytest.mark.parametrize(
    ("settings", "closes"),
    [({}, 650), (ASKED, 720), (PROMISED, 720), (PROMISED | {"backup.courier_fee": 2}, 650)],
)
def test_a_job_that_is_accepted_or_promised_gets_a_wider_window_unless_the_courier_can_take_it(
    settings, closes
):
    seen = behind(settings, second_closes=650)
    assert seen.problem.request_by_id["second"].pickup.closes == about(closes)


def test_a_promised_job_returns_to_the_pool_up_to_the_last_call_for_the_courier():
    seen = behind(PROMISED | {"backup.courier_fee": 2}, second_closes=600)
    assert pickup("second") not in seen.plan.routes[SLOW]


def test_limits_that_a_delay_has_broken_are_widened_just_enough():
    person = shown(behind(home=at(10, closes=800), max_extra_time=100, max_detour=3), SLOW)
    assert (person.destination.closes, person.max_extra_time, person.max_detour) == about((900, 0, 3))


def test_limits_that_still_hold_after_a_delay_stay_as_they_are():
    person = shown(behind(second_closes=650, max_extra_time=1000), SLOW)
    assert (person.destination.closes, person.max_extra_time) == about((9000, 700))


def test_a_delay_does_not_move_the_opening_of_a_window():
    assert behind(ASKED, second_closes=650).problem.request_by_id["second"].pickup.opens == 0


def test_a_route_that_a_cancellation_leaves_underpaid_keeps_its_promise_and_its_limit_on_extra_time():
    # The customer cancels at 1,500 s. A can wait at their origin until r is ready.
    terms = {"parcel_pay": 3, "expects": Expectation(fixed=5), "max_extra_time": 100}
    requests = [request(FICKLE, at(1, 1500, 3000), 2), request("r", at(3, opens=3000), 5)]
    day = begin(
        on_line(requests, [crowdshipper("A", at(0, closes=6000), HOME, **terms)]), CANCELLING | PROMISED
    )
    seen = run_until(day, 1800, routes={"A": carry(FICKLE, "r")})
    assert list(seen.plan.routes["A"]) == carry("r")
    assert (shown(seen).max_extra_time, shown(seen).expects) == (100, None)


def test_only_the_share_asked_for_fail_to_show_up_and_never_a_van():
    people = [crowdshipper(f"c{number}", at(0, closes=0), at(10, closes=600)) for number in range(400)]
    results = finish(begin(on_line([], people), {"disruption.no_show_share": 0.25}))
    assert len(logged(results, "no-show")) == approx(100, abs=20)
    vans = {"backup.vans": 1, "disruption.no_show_share": 1}
    results = finish(begin(on_line([request("r", 2, 5)], []), EARLY | vans), routes={"van-1": carry("r")})
    assert results.summary["served"] == 1


def node(number, **window):
    return Visit(Place(number, 0, number), **window)


def with_bypass(name, bypass, due=9000, home_by=9000, side_job=FICKLE, **terms):
    """Five places in a row, 5 km and 300 s apart, and a route along them.

    One parcel goes from 1 to 3, with 600 s of service at its pickup. The other is served at 2. The only
    way from 1 to 3 that leaves out 2 is the `bypass`, of so many km and seconds.
    """
    places = np.arange(5)
    km = 5.0 * abs(places[:, None] - places)
    seconds = 60 * km
    km[1, 3], seconds[1, 3] = bypass
    requests = [
        Request("r", node(1, service=600), node(3, closes=due), price=10),
        Request(side_job, node(2, closes=1600), node(2), price=10),
    ]
    person = Crowdshipper(name, node(0, closes=0), node(4, closes=home_by), **terms)
    route = [pickup("r"), *carry(side_job), delivery("r")]
    return Problem(requests, [person], Matrix(km, seconds)), {name: route}


@pytest.mark.parametrize(
    ("limits", "delivered"),
    [
        ({"due": 1800}, 1800),
        ({"due": 1799}, 1500),
        ({"home_by": 2100}, 1800),
        ({"home_by": 2099}, 1500),
        ({"max_extra_time": 900}, 1800),
        ({"max_extra_time": 899}, 1500),
        ({"max_detour": 2}, 1800),
        ({"max_detour": 1.9}, 1500),
        ({"handling": Handling(max_time_aboard=1500)}, 1800),
        ({"handling": Handling(max_time_aboard=1499)}, 1500),
    ],
)
def test_after_a_cancellation_they_keep_to_the_planned_way_only_if_the_bypass_breaks_a_limit(
    limits, delivered
):
    # The customer cancels at 800 s, and A leaves place 1 at 900 s.
    problem, routes = with_bypass("A", (12, 900), **limits)
    assert logged(finish(begin(problem, CANCELLING | EARLY), routes=routes), "delivery") == [delivered]


# The slow first leg makes them 200 s late at place 3 by the planned way, of 10 km and 600 s.
BYPASSES = [
    ((9, 500), {}, True),
    ((9, 600), {}, True),
    ((9, 601), {}, False),
    ((12, 500), {"max_detour": 3}, True),
    ((12, 500), {"max_detour": 1}, False),
]


@pytest.mark.parametrize(("bypass", "limits", "is_taken"), BYPASSES)
def test_somebody_who_is_behind_takes_the_way_that_breaks_their_limits_least(bypass, limits, is_taken):
    problem, routes = with_bypass(SLOW, bypass, due=1600, **limits)
    results = finish(begin(problem, NOISY | CANCELLING | EARLY | ASKED), routes=routes)
    assert logged(results, "arrive", "km")[1] == (bypass[0] if is_taken else 5)


@pytest.mark.parametrize(("bypass", "limits", "is_taken"), BYPASSES)
def test_somebody_who_is_behind_loses_a_job_only_if_the_way_without_it_is_no_worse(bypass, limits, is_taken):
    problem, routes = with_bypass(SLOW, bypass, due=1600, side_job="other", **limits)
    seen = run_until(begin(problem, NOISY | EARLY), 600, routes=routes)
    assert (pickup("other") not in seen.plan.routes[SLOW]) == is_taken


@pytest.mark.parametrize(("seconds", "is_taken"), [(600, True), (601, False)])
def test_somebody_who_will_be_home_late_loses_a_job_only_if_that_makes_them_no_later(seconds, is_taken):
    problem, routes = with_bypass(SLOW, (10, seconds), home_by=1900, side_job="other", max_detour=0)
    seen = run_until(begin(problem, NOISY | EARLY), 600, routes=routes)
    assert (pickup("other") not in seen.plan.routes[SLOW]) == is_taken


def test_the_window_of_a_last_delivery_is_widened_too():
    day = slow_day([request("r", 5, at(6, closes=400))])
    (parcel,) = run_until(day, 600, routes={SLOW: carry("r")}).problem.requests
    assert (parcel.on_board, parcel.delivery.closes) == (True, about(660))


@pytest.mark.parametrize(("last_call", "keeps_it"), [(700, False), (699, True)])
def test_a_promised_job_stays_if_the_last_call_for_the_courier_comes_before_the_decision_is_in_force(
    last_call, keeps_it
):
    settings = {"promises.answer_within": 400, "backup.courier_fee": 2, "dispatch.decision_time": 100}
    day = slow_day([request("first", 6, 7), request("second", at(8, closes=last_call), 9)], settings)
    seen = run_until(day, 600, routes={SLOW: carry("first", "second")})
    assert (pickup("second") in seen.plan.routes[SLOW]) == keeps_it


def test_somebody_who_is_behind_keeps_a_parcel_that_they_leave_for_before_the_decision_is_in_force():
    # They leave the first pickup at 950 s, 300 s late.
    requests = [request("first", at(5, service=250), 8), request("second", 6, at(7, closes=800))]
    day = slow_day(requests, {"dispatch.decision_time": 100})
    seen = run_until(day, 900, routes={SLOW: [pickup("first"), *carry("second"), delivery("first")]})
    parcel = seen.problem.request_by_id["second"]
    assert (parcel.on_board, parcel.delivery.closes) == (True, about(1070))


def test_somebody_on_a_quick_way_home_is_shown_although_the_usual_pace_would_leave_no_time():
    person = crowdshipper(QUICK, at(0, closes=0), at(10, closes=700))
    problem = on_line([request("r", at(6, service=100), at(7, service=100))], [person])
    seen = run_until(begin(problem, NOISY | {"dispatch.max_wait": 0, "dispatch.epoch": 150}), 150)
    assert shown(seen, QUICK).origin.place.x == about(5)


def in_a_chain(requests, settings=None, leap=(50, 3000), home_by=2000, **terms):
    """A goes from place 0 to place 5, which takes 25 km and 1,500 s either directly or by each place in turn.

    Any other way that leaves out a place is a `leap` of so many km and seconds.
    """
    apart = abs(np.arange(6)[:, None] - np.arange(6))
    is_leap = (apart > 1) & (apart < 5)
    travel = Matrix(np.where(is_leap, leap[0], 5.0 * apart), np.where(is_leap, leap[1], 300.0 * apart))
    person = Crowdshipper("A", node(0, closes=0), node(5, closes=home_by), **terms)
    return begin(Problem(requests, [person], travel), EARLY | {"dispatch.epoch": 100} | (settings or {}))


def starts_at(seen):
    origin = shown(seen).origin
    return origin.place.node, origin.opens


CHAIN = [Request("r", node(1), node(2), price=10), Request("s", node(3), node(4), price=10)]


def test_where_nobody_can_turn_a_pickup_is_open_to_change_until_they_are_there():
    seen = run_until(in_a_chain(CHAIN), 100, routes={"A": carry("r", "s")})
    assert starts_at(seen) == (1, 300)
    assert list(seen.plan.routes["A"]) == carry("r", "s")


def test_somebody_whom_only_a_short_cut_keeps_within_their_detour_does_not_wait_about():
    person = shown(run_until(in_a_chain(CHAIN, max_detour=0), 100, routes={"A": carry("r", "s")}))
    assert (person.max_detour, person.origin.closes) == (25 - 5 - 50, 300)


def test_the_snapshot_starts_somebody_at_their_first_stop_that_has_a_way_home():
    requests = [*CHAIN, Request("t", node(4), node(5), price=10)]
    seen = run_until(in_a_chain(requests, leap=(inf, inf)), 100, routes={"A": carry("r", "s", "t")})
    assert starts_at(seen) == (4, 1200)
    assert list(seen.plan.routes["A"]) == carry("t")


@pytest.mark.parametrize("time", [300, 600])
@pytest.mark.parametrize(("leap", "home_by"), [((50, 3000), 2000), ((inf, inf), inf)])
def test_the_snapshot_starts_somebody_at_the_last_place_that_they_must_pass_through(time, leap, home_by):
    # The customer cancels at 200 s.
    requests = [
        Request(FICKLE, node(1, closes=400), node(3), price=10),
        Request("r", node(2), node(4), price=10),
    ]
    day = in_a_chain(requests, CANCELLING, leap, home_by)
    route = [pickup(FICKLE), pickup("r"), delivery(FICKLE), delivery("r")]
    assert starts_at(run_until(day, time, routes={"A": route})) == ((3, 900) if home_by < inf else (4, 1200))
    assert logged(finish(day), "delivery") == [1200]


def test_somebody_who_is_left_with_no_job_passes_through_its_places_if_that_gets_them_home_in_time():
    # The customer cancels at 700 s, after the other parcel is delivered.
    requests = [
        Request("r", node(1), node(2), price=10),
        Request(FICKLE, node(3, closes=1400), node(4), price=10),
    ]
    day = in_a_chain(requests, CANCELLING)
    assert starts_at(run_until(day, 800, routes={"A": carry("r", FICKLE)})) == (4, 1200)
    assert sum(logged(finish(day), "arrive", "km")) == 25
