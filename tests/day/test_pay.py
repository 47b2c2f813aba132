"""What is offered, agreed and paid, on a line where 1 km takes 60 s and a km of detour costs 1."""

from dataclasses import replace

import pytest
from pytest import approx

from crowdship import Expectation, InputError
from tests.day.scripted import (
    CANCELLING,
    FICKLE,
    account,
    begin,
    carry,
    delivery,
    finish,
    gain,
    logged,
    pickup,
    run_until,
    shown,
)
from tests.helpers import at, crowdshipper, on_line, request

HOME = at(10, closes=20000)
EARLY = {"dispatch.commit": "early"}
ASKED = {"offers.lead_time": "6h"}
"""Everybody gets their offer as soon as they have a route."""


def two_jobs(**terms):
    """Each job is a detour of 4 km. The first is over at km 0 after 240 s, and the second comes at 600 s."""
    requests = [request("first", -2, 0, price=50), request("second", -2, 0, price=50, release=600)]
    return on_line(requests, [crowdshipper("A", 0, HOME, **terms)])


def test_an_earlier_bonus_is_part_of_the_next_offer():
    day = begin(two_jobs(), EARLY | ASKED)
    run_until(day, 600, routes={"A": carry("first")}, bonus={"A": 3})
    results = finish(day, routes={"A": carry("second")})
    assert logged(results, "offer", "amount") == approx([4 + 3, 8 + 3])
    assert results.summary["pay"] == approx(11)


def test_bonuses_add_up():
    day = begin(two_jobs(), EARLY)
    run_until(day, 600, routes={"A": carry("first")}, bonus={"A": 3})
    seen = run_until(day, 900, routes={"A": carry("second")}, bonus={"A": 0.5})
    results = finish(day)
    assert logged(results, "offer", "amount") == approx([7, 11.5])
    assert logged(results, "bonus", "amount") == [3, 0.5]
    assert logged(results, "bonus", "offer") == [1, 2]
    assert shown(seen).fixed_cost == approx(0)
    assert account(results)[["pay", "expected_pay", "bonus"]].tolist() == approx([11.5, 8, 3.5])


def test_a_bonus_comes_on_top_of_the_minimum():
    day = begin(two_jobs(minimum_pay=7), EARLY)
    seen = run_until(day, 600, routes={"A": carry("first")}, bonus={"A": 2})
    # 3 of the minimum are not yet worked off, so the second detour of 4 km costs 1.
    assert gain(seen, carry("second")) == approx(50 - 1)
    assert finish(day).summary["pay"] == approx(7 + 2)


def test_a_bonus_lapses_if_the_route_changes_before_the_offer():
    requests = [request(name, at(-2, closes=3000), 0) for name in ("first", "second")]
    day = begin(on_line(requests, [crowdshipper("A", 0, HOME)]))
    run_until(day, 300, routes={"A": carry("first")}, bonus={"A": 3})
    results = finish(day, routes={"A": carry("second")})
    assert results.summary["offers"] == 0
    assert results.summary["pay"] == approx(4)


def after_a_cancelled_job():
    """A agrees to 6 for a job that is cancelled at 1,500 s, before they set off. The other is worth 8."""
    requests = [request(FICKLE, at(-3, closes=3000), 0), request("other", -4, 0, price=50)]
    day = begin(on_line(requests, [crowdshipper("A", 0, HOME)]), CANCELLING | ASKED)
    run_until(day, 1800, routes={"A": carry(FICKLE)})
    return day


def test_the_snapshot_charges_only_for_pay_beyond_what_is_agreed():
    day = after_a_cancelled_job()
    assert gain(day.observe(), carry("other")) == approx(50 - (8 - 6))
    assert finish(day, routes={"A": carry("other")}).summary["pay"] == approx(8)


def test_an_offer_is_never_below_what_is_agreed():
    requests = [request(FICKLE, at(-3, closes=3000), 0), request("other", -1, 0)]
    day = begin(on_line(requests, [crowdshipper("A", 0, HOME)]), CANCELLING | ASKED)
    run_until(day, 1800, routes={"A": carry(FICKLE)})
    results = finish(day, routes={"A": carry("other")})
    assert logged(results, "offer", "amount") == approx([6, 6])
    assert account(results)[["pay", "expected_pay"]].tolist() == approx([6, 2])


def test_agreed_pay_is_due_when_the_job_falls_through():
    day = after_a_cancelled_job()
    results = finish(day)
    assert account(results)[["pay", "detour_km", "extra_hours", "expected_pay"]].tolist() == [6, 0, 0, 0]
    assert day.profit == -6


def test_a_no_show_forfeits_agreed_pay():
    day = begin(two_jobs(), EARLY | ASKED | {"disruption.no_show_share": 1})
    results = finish(day, routes={"A": carry("first")})
    assert logged(results, "accepted", "amount") == [4]
    assert account(results)[["pay", "waiting_hours"]].tolist() == [0, 0]
    assert day.profit == 0


def test_somebody_who_is_turned_back_is_paid_for_the_km_driven():
    # The customer cancels at 300 s, when A has driven 5 km the wrong way.
    problem = on_line([request(FICKLE, at(-9, closes=600), 0)], [crowdshipper("A", 0, HOME)])
    results = finish(begin(problem, CANCELLING | EARLY), routes={"A": carry(FICKLE)})
    assert results.summary["pay"] == approx(10, abs=0.001)


def on_all_terms():
    """A's trip takes 600 s. With both parcels it is 4 km and 540 s longer, 300 s of them in service."""
    requests = [
        request("first", at(-2, service=200), 3, price=50, reward=6),
        request("second", at(4, service=100), 7, price=50, reward=10),
    ]
    terms = {"rate": 0.5, "fixed_cost": 1.25, "parcel_pay": 0.75, "hourly_rate": 20, "reward_share": 0.5}
    people = [crowdshipper("A", at(0, closes=0), HOME, **terms)]
    return on_line(requests, people, pair_pay={("second", "A"): 0.1})


def test_the_offer_and_the_pay_have_every_term():
    day = begin(on_all_terms(), ASKED)
    seen = run_until(day, 300, routes={"A": carry("first", "second")})
    results = finish(day)
    pay = 1.25 + 0.5 * 4 + 0.75 * 2 + 20 * 540 / 3600 + 0.5 * (6 + 10) + 0.1
    (answer,) = seen.history.answers
    assert (answer.pay, answer.detour_km, answer.extra_seconds, answer.parcels) == approx((pay, 4, 540, 2))
    assert answer.accepted
    assert account(results)[["pay", "expected_pay", "extra_hours"]].tolist() == approx([pay, pay, 0.15])
    assert day.profit == approx(100 - pay)


def test_the_snapshot_charges_for_a_parcel_only_what_it_adds():
    day = begin(on_all_terms())
    seen = run_until(day, 600, routes={"A": carry("first")})
    # The first parcel is on its way to km 3. The second adds 100 s of service and no km.
    route = [delivery("first"), *carry("second")]
    alone = gain(seen, [delivery("first")])
    assert alone == approx(50 - 0.75 - 3)
    assert gain(seen, route) == approx(alone + 50 - 0.75 - 20 * 100 / 3600 - 5 - 0.1)


def test_every_term_that_is_earned_counts_towards_the_minimum():
    problem = on_all_terms()
    person = replace(problem.crowdshippers[0], minimum_pay=30)
    day = begin(replace(problem, crowdshippers=[person]))
    seen = run_until(day, 900, routes={"A": carry("first")})
    earned = 1.25 + 0.5 * 4 + 0.75 + 20 * 440 / 3600 + 0.5 * 6
    assert shown(seen).fixed_cost == approx(earned - 30)
    assert shown(seen).minimum_pay == 0


def test_the_snapshot_has_what_is_left_of_each_limit():
    day = begin(two_jobs(max_detour=9, max_extra_time=1000, max_parcels=3))
    person = shown(run_until(day, 600, routes={"A": carry("first")}, set_off={"A": 0}))
    assert (person.max_detour, person.max_extra_time, person.max_parcels) == approx((5, 760, 2))


def test_the_snapshot_credits_pay_beyond_what_somebody_expects():
    # The first job pays 4. For its 4 km and 240 s, A expects 0.5 + 1 + 2.
    day = begin(two_jobs(expects=Expectation(rate=0.25, hourly_rate=30, fixed=0.5)))
    person = shown(run_until(day, 600, routes={"A": carry("first")}, set_off={"A": 0}))
    assert person.expects == approx((0.25, 30, 3.5 - 4))


def test_somebody_with_no_destination_is_paid_for_a_wait_only_if_a_job_follows():
    # The first job takes 240 s, and the second comes 360 s after it. A minute costs 1, and a km nothing.
    problem = two_jobs(open_ended=True, rate=0, hourly_rate=60)
    for second_route, pay in (([], 4), (carry("second"), 4 + 6 + 4)):
        day = begin(problem, EARLY)
        seen = run_until(day, 600, routes={"A": carry("first")})
        assert gain(seen, carry("second")) == approx(50 - 6 - 4)
        assert finish(day, routes={"A": second_route}).summary["pay"] == approx(pay)


@pytest.mark.parametrize(("decision_time", "minutes"), [(0, 8), (60, 9)])
def test_a_wait_at_the_origin_is_paid_from_the_close_of_its_window(decision_time, minutes):
    person = crowdshipper("A", at(0, closes=120), HOME, hourly_rate=60)
    problem = on_line([request("r", 2, 5, price=50)], [person])
    day = begin(problem, {"dispatch.max_wait": 900, "dispatch.decision_time": decision_time} | ASKED)
    seen = run_until(day, 600)
    assert gain(seen, carry("r")) == approx(50 - minutes)
    results = finish(day, routes={"A": carry("r")})
    assert logged(results, "offer", "amount") == approx([minutes])
    assert account(results)[["pay", "waiting_hours"]].tolist() == approx([minutes, minutes / 60])


@pytest.mark.parametrize(("per_km", "answer"), [(1, "accepted"), (0.999, "refused")])
def test_an_offer_is_accepted_if_it_just_meets_their_own_rate(per_km, answer):
    day = begin(two_jobs(), EARLY | {"pay.rule": "posted", "pay.per_km": per_km})
    assert logged(finish(day, routes={"A": carry("first")}), answer, "amount") == approx([4 * per_km])


@pytest.mark.parametrize(("expects", "expected"), [(Expectation(1, 30, 0.5), 6.5), (Expectation(0.5), 4)])
def test_somebody_expects_the_greater_of_their_own_pay_and_their_expectation(expects, expected):
    offers = []

    def rule(offer):
        offers.append(offer)
        return 1

    # The job is 4 km and 240 s.
    day = begin(two_jobs(expects=expects), {"pay.margin": 1, "offers.rule": rule})
    finish(day, routes={"A": carry("first")}, set_off={"A": 0})
    (offer,) = offers
    assert (offer.pay, offer.expected, offer.detour_km) == approx((8, expected, 4))


@pytest.mark.parametrize("retries", [0, 2])
def test_somebody_who_refuses_is_asked_again_as_often_as_retries_allows(retries):
    day = begin(two_jobs(), EARLY | {"pay.rule": "posted", "pay.per_km": 0.5, "offers.retries": retries})
    for _ in range(1 + retries):
        seen = day.observe()
        assert not seen.problem.forbidden
        seen = run_until(day, seen.now + 300, routes={"A": carry("first")})
    assert seen.problem.forbidden == {("first", "A")}
    assert [answer.accepted for answer in seen.history.answers] == [False] * (1 + retries)


def test_a_refusal_leaves_the_parcels_that_were_accepted_before():
    requests = [request("first", at(2, opens=900), 5), request("second", -2, 0, release=300)]
    settings = ASKED | {"pay.rule": "posted", "pay.per_km": 0.5, "pay.per_parcel": 0.5}
    day = begin(on_line(requests, [crowdshipper("A", 0, HOME)]), settings)
    run_until(day, 300, routes={"A": carry("first")})
    results = finish(day, routes={"A": [*carry("second"), pickup("first"), delivery("first")]})
    assert logged(results, "refused", "request") == ["second"]
    assert logged(results, "delivery", "request") == ["first"]
    assert results.summary["pay"] == approx(0.5)


def test_the_running_profit_counts_a_price_on_delivery_and_pay_when_the_trip_ends():
    person = crowdshipper("A", 0, at(10, closes=1500))
    day = begin(on_line([request("r", -2, 8), request("other", 1, 2, release=1800)], [person]), EARLY)
    run_until(day, 600, routes={"A": carry("r")})
    assert day.profit == 0
    run_until(day, 900)
    assert day.profit == 10
    run_until(day, 1800)
    assert day.profit == approx(10 - 4)


def test_a_bonus_is_still_paid_after_a_job_that_needed_no_offer():
    day = begin(two_jobs(), EARLY)
    run_until(day, 600, routes={"A": carry("first")}, bonus={"A": 3})
    results = finish(day, routes={"A": carry("second")})
    assert logged(results, "offer", "amount") == approx([7])
    assert results.summary["pay"] == approx(8 + 3)


@pytest.mark.parametrize(("sets_off", "offered"), [(399, ["second"]), (400, ["first", "second"])])
def test_a_bonus_asks_only_about_parcels_that_they_have_not_been_sent_for(sets_off, offered):
    requests = [request("first", -2, 0), request("second", -2, 0)]
    day = begin(on_line(requests, [crowdshipper("A", 0, HOME)]), EARLY | {"dispatch.decision_time": 100})
    seen = run_until(day, 300, routes={"A": carry("first")}, set_off={"A": sets_off})
    route = [*seen.plan.routes["A"], *carry("second")]
    results = finish(day, routes={"A": route}, bonus={"A": 1})
    assert logged(results, "offer", "request") == offered
    assert results.summary["pay"] == approx(8 + 1)


def test_a_bonus_may_be_a_million_times_the_largest_price():
    day = begin(two_jobs(), EARLY)
    with pytest.raises(InputError, match="over 1,000,000 times"):
        finish(day, routes={"A": carry("first")}, bonus={"A": 50_000_001})
    results = finish(day, routes={"A": carry("first")}, bonus={"A": 50_000_000})
    assert results.summary["pay"] == 50_000_004


@pytest.mark.parametrize(
    ("first_pickup", "second_pickup", "detour_km", "extra_minutes"),
    [
        (at(-4), at(1, service=120), 8, 16 + 2),
        (at(-4), at(1, opens=1500), 8, 16 + 7),
        (at(-1, service=600), at(1), 2, 4 + 10),
    ],
)
def test_an_offer_on_the_way_is_for_the_whole_trip(first_pickup, second_pickup, detour_km, extra_minutes):
    # At this pace a km takes 2 minutes. A km costs 1, and so does a minute.
    requests = [request("first", first_pickup, 0), request("second", second_pickup, 2)]
    day = begin(on_line(requests, [crowdshipper("A", at(0, closes=0), HOME, pace=2, hourly_rate=60)]), ASKED)
    seen = run_until(day, 300, routes={"A": carry("first")})
    results = finish(day, routes={"A": [*seen.plan.routes["A"], *carry("second")]})
    assert logged(results, "offer", "amount")[1] == approx(detour_km + extra_minutes)
    assert results.summary["pay"] == approx(detour_km + extra_minutes)


def test_the_snapshot_has_somebody_who_has_done_nothing_on_their_own_terms():
    terms = {"fixed_cost": 2, "minimum_pay": 3, "max_detour": 9, "max_extra_time": 1000, "max_parcels": 3}
    terms["expects"] = Expectation(0.25, 30, 0.5)
    person = shown(begin(two_jobs(**terms)).observe())
    assert {name: getattr(person, name) for name in terms} == terms


@pytest.mark.parametrize("limits", [{"max_detour": 0}, {"max_detour": 9, "max_parcels": 3}])
def test_somebody_who_does_not_mind_their_time_keeps_their_window_and_limits_until_they_leave(limits):
    problem = on_line([], [crowdshipper("A", at(0, closes=500), HOME, **limits)])
    person = shown(begin(problem, {"dispatch.en_route": False}).observe())
    assert person.origin.closes == 500
    assert {name: getattr(person, name) for name in limits} == limits


def test_a_parcel_on_board_is_not_yet_counted_as_delivered():
    problem = on_line([request("r", 1, 9)], [crowdshipper("A", 0, HOME, max_parcels=1)])
    seen = run_until(begin(problem, EARLY), 300, routes={"A": carry("r")})
    assert shown(seen).max_parcels == 1


def test_the_snapshot_does_not_charge_again_for_a_wait_that_is_over():
    # A waits at the pickup from 120 s until 900 s, at 1 a minute.
    person = crowdshipper("A", at(0, closes=0), HOME, hourly_rate=60)
    day = begin(on_line([request("r", at(2, opens=900), 5, price=50)], [person]))
    assert gain(run_until(day, 300, routes={"A": carry("r")}), carry("r")) == approx(50 - 10)
    assert gain(run_until(day, 600), carry("r")) == approx(50 - 5)


def test_the_snapshot_does_not_charge_again_for_a_leg_of_somebody_with_no_destination():
    # At 300 s, 4 of the 9 minutes are left.
    person = crowdshipper("A", at(0, closes=0), HOME, open_ended=True, rate=0, hourly_rate=60)
    day = begin(on_line([request("r", 1, 9, price=50)], [person]))
    assert gain(run_until(day, 300, routes={"A": carry("r")}), [delivery("r")]) == approx(50 - 4)


def test_adaptive_pay_asks_again_twice_by_default():
    assert begin(two_jobs(), {"pay.rule": "adaptive"}).observe().rules.retries == 2


def test_an_acceptance_rule_gives_a_probability():
    day = begin(two_jobs(), EARLY | {"offers.rule": lambda offer: 1.5})
    with pytest.raises(InputError, match=r"offers\.rule.*1\.5"):
        finish(day, routes={"A": carry("first")})


def test_nobody_sets_off_a_rounding_before_they_have_answered():
    problem = on_line([request("r", -2, 0)], [crowdshipper("A", 0, HOME)])
    day = begin(problem, {"pay.rule": "posted", "pay.per_km": 0.5, "offers.answer_time": 100})
    results = finish(day, routes={"A": carry("r")}, set_off={"A": 400 - 1e-7})
    assert account(results)["outcome"] == "idle"


def test_somebody_who_minds_their_time_is_not_kept_at_their_origin_beyond_their_window():
    person = crowdshipper("A", at(0, closes=500), at(10, closes=3000), hourly_rate=9)
    with pytest.raises(InputError, match="will not wait beyond 500 s"):
        finish(begin(on_line([request("r", 3, 5)], [person])), routes={"A": carry("r")}, set_off={"A": 1100})


def test_a_cancellation_brings_no_offer_on_a_day_without_them():
    requests = [request(FICKLE, at(-3, closes=3000), 0), request("other", -2, 0)]
    day = begin(on_line(requests, [crowdshipper("A", 0, HOME)]), CANCELLING)
    results = finish(day, routes={"A": carry(FICKLE, "other")})
    assert (results.summary["offers"], results.summary["pay"]) == approx((0, 4))


def test_a_lower_offer_that_is_accepted_later_does_not_lower_what_is_agreed():
    # The second offer is made before the answer to the first, so it lacks the bonus. Both jobs fall through.
    requests = [request(FICKLE, at(-3, closes=3000), 0), request("other", 1, 2)]
    problem = on_line(requests, [crowdshipper("A", 0, HOME)])
    day = begin(problem, CANCELLING | ASKED | {"offers.answer_time": 600})
    run_until(day, 300, routes={"A": carry(FICKLE)}, bonus={"A": 3})
    seen = run_until(day, 1500, routes={"A": carry(FICKLE, "other")})
    assert [answer.pay for answer in seen.history.answers] == approx([6 + 3, 6])
    assert shown(run_until(day, 1800)).fixed_cost == approx(3 - 9)


@pytest.mark.parametrize(("set_off", "waited"), [([300, 900], 480), ([0, 900], 580)])
def test_an_offer_pays_for_a_wait_on_the_way_but_not_for_one_within_the_departure_window(set_off, waited):
    person = crowdshipper("A", at(0, 200, 500), HOME, hourly_rate=3600)
    day = begin(on_line([request("r", 2, 5)], [person]), ASKED)
    results = finish(day, routes={"A": carry("r")}, set_off={"A": set_off})
    assert logged(results, "offer", "amount") == approx([waited])
    assert results.summary["pay"] == approx(waited)


@pytest.mark.parametrize(("set_off", "minutes"), [([900, 0, 0, 0], 0), ([0, 900, 0, 0], 7)])
def test_an_offer_pays_for_a_wait_before_a_later_leg_but_not_before_one_that_is_under_way(set_off, minutes):
    person = crowdshipper("A", at(0, closes=0), HOME, hourly_rate=60)
    day = begin(on_line([request("r", 8, 9), request("s", 9, 10)], [person]), ASKED)
    run_until(day, 300, routes={"A": carry("r")})
    results = finish(day, routes={"A": carry("r", "s")}, set_off={"A": set_off})
    assert logged(results, "offer", "amount") == approx([0, minutes])


def test_the_snapshot_counts_a_first_leg_as_earned_once_it_is_fixed():
    day = begin(two_jobs(max_detour=9, fixed_cost=2), {"dispatch.decision_time": 100})
    person = shown(run_until(day, 300, routes={"A": carry("first")}, set_off={"A": [399, 900]}))
    assert (person.max_detour, person.fixed_cost) == approx((9 - 4, 0))


def test_the_snapshot_charges_nothing_more_for_a_job_that_somebody_with_no_destination_has_accepted():
    day = begin(two_jobs(open_ended=True, rate=0, hourly_rate=60), ASKED)
    seen = run_until(day, 300, routes={"A": carry("first")}, set_off={"A": 900})
    assert gain(seen, carry("first")) == approx(50)


def test_the_snapshot_does_not_charge_again_for_the_fixed_leg_of_somebody_with_no_destination():
    # They leave the pickup at 360 s, before the decision is in force, and are done at 840 s.
    person = crowdshipper("A", at(0, closes=100), HOME, open_ended=True, rate=0, hourly_rate=60)
    day = begin(on_line([request("r", at(1, service=200), 9)], [person]), {"dispatch.decision_time": 100})
    person = shown(run_until(day, 300, routes={"A": carry("r")}))
    assert (person.origin.opens, person.fixed_cost) == approx((840, 0))


def test_a_van_that_is_used_costs_its_shift_and_not_its_idle_cost_as_well():
    van = {"depot": [0, 0], "fixed_cost": 100, "idle_cost": 40, "per_km": 0.5}
    day = begin(on_line([request("r", 2, 10)], []), EARLY | {"fleets.vans": van})
    results = finish(day, routes={"vans-1": carry("r")})
    assert account(results, "vans-1")[["pay", "expected_pay"]].tolist() == approx([110, 110])
