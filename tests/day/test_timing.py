"""When decisions fall and people move, on a line where 1 km takes 60 s."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from crowdship import InputError, Planar
from tests.day.scripted import (
    CANCELLING,
    FICKLE,
    account,
    begin,
    carry,
    decision_times,
    delivery,
    finish,
    logged,
    pickup,
    run_until,
    shown,
)
from tests.helpers import at, crowdshipper, on_line, request

EARLY = {"dispatch.commit": "early"}
ON_ARRIVAL = {"dispatch.epoch": 0}
FIXED_LEGS = {"dispatch.en_route": False}
# The trip takes 600 s, so 2,400 s is the last moment to start it.
ORIGIN = at(0, closes=500)
HOME = at(10, closes=3000)


def alone(*requests, **terms):
    return on_line(requests, [crowdshipper("A", ORIGIN, HOME, **terms)])


@pytest.mark.parametrize(
    ("settings", "terms", "leaves"),
    [
        ({}, {}, 2400),
        ({}, {"pace": 1.5}, 2100),
        (FIXED_LEGS, {}, 500),
        ({"dispatch.max_wait": 200}, {}, 700),
        ({}, {"hourly_rate": 9}, 500),
        ({"dispatch.max_wait": 200}, {"hourly_rate": 9}, 700),
        ({"dispatch.max_wait": 200}, {"max_extra_time": 150}, 650),
        ({"dispatch.max_wait": 9000}, {"max_extra_time": 9000}, 2400),
        ({"pay.rule": "posted"}, {"hourly_rate": 9}, 500),
    ],
)
def test_when_somebody_with_no_job_leaves(settings, terms, leaves):
    results = finish(begin(alone(**terms), settings))
    assert logged(results, "depart") == approx([leaves])
    assert account(results)["waiting_hours"] == approx((leaves - 500) / 3600)


@pytest.mark.parametrize(
    ("settings", "terms", "leaves"),
    [
        ({}, {}, 2700),
        (FIXED_LEGS, {}, 500),
        ({"dispatch.max_wait": 400}, {}, 900),
        ({"dispatch.max_wait": 400}, {"hourly_rate": 9}, 360),
    ],
)
def test_when_somebody_drives_on_after_a_job(settings, terms, leaves):
    # They are done at km 5 after 360 s, before their departure window has closed.
    day = begin(alone(request("r", 2, at(5, service=60)), **terms), EARLY | settings)
    results = finish(day, routes={"A": carry("r")})
    assert logged(results, "depart") == approx([0, 120, leaves])
    assert account(results)["waiting_hours"] == approx((leaves - 360) / 3600)


@pytest.mark.parametrize(
    ("settings", "departures"),
    [
        # Home by 3,000 s means leaving km 5 by 2,700 s, km 2 by 2,470 s and the origin by 2,250 s.
        (ON_ARRIVAL, [2250, 2470, 2700]),
        ({"dispatch.epoch": 200}, [2200, 2420, 2700]),
        ({"dispatch.epoch": 200, "dispatch.decision_time": 60}, [2060, 2460, 2700]),
        (ON_ARRIVAL | {"dispatch.max_wait": 300}, [800, 1320, 1850]),
        (ON_ARRIVAL | FIXED_LEGS, [500, 2470, 2700]),
    ],
)
def test_committing_late_puts_off_each_leg(settings, departures):
    day = begin(alone(request("r", at(2, service=100), at(5, service=50))), settings)
    assert logged(finish(day, routes={"A": carry("r")}), "depart") == approx(departures)


def test_committing_late_allows_for_pace_and_the_buffer():
    # The first leg is planned at 120 x 2 x 1.25 = 300 s, and takes 240 s.
    day = begin(alone(request("r", at(2, closes=700), 5), pace=2), ON_ARRIVAL | {"disruption.buffer": 0.25})
    assert logged(finish(day, routes={"A": carry("r")}), "pickup") == approx([400 + 240])


@pytest.mark.parametrize(("commit", "leaves"), [("early", 280), ("late", 500)])
def test_somebody_who_minds_their_time_does_their_waiting_at_the_origin(commit, leaves):
    problem = alone(request("r", at(2, opens=400), 5), hourly_rate=9)
    results = finish(begin(problem, ON_ARRIVAL | {"dispatch.commit": commit}), routes={"A": carry("r")})
    assert logged(results, "depart") == approx([leaves, leaves + 120, leaves + 300])
    assert results.summary["pay"] == approx(0)


@pytest.mark.parametrize(
    ("settings", "times"),
    [
        ({}, [300, 600, 1500]),
        ({"dispatch.decision_time": 301}, [600, 1500]),
        (ON_ARRIVAL, [10, 300, 301, 1201]),
        (ON_ARRIVAL | {"dispatch.decision_time": 100}, [100, 300, 400, 1201]),
    ],
)
def test_a_decision_follows_news_as_soon_as_the_platform_is_free(settings, times):
    requests = [request(f"r{time}", 1, 2, release=time) for time in (10, 300, 301, 1201)]
    assert decision_times(begin(alone(*requests), settings)) == times


@pytest.mark.parametrize(("settings", "woken"), [({}, 900), (ON_ARRIVAL, 601)])
def test_a_policy_is_woken_at_the_first_epoch_from_the_time_that_it_asks_for(settings, woken):
    assert decision_times(begin(alone(), settings), wake_at=601) == [woken]


@pytest.mark.parametrize(
    ("settings", "offered", "leaves"),
    [
        ({}, 1800, 1840),
        ({"offers.lead_time": 300}, 1500, 1840),
        ({"offers.lead_time": 301}, 1200, 1840),
        (ON_ARRIVAL | {"offers.lead_time": 100}, 1740, 1880),
    ],
)
def test_an_offer_is_made_in_time_for_its_answer(settings, offered, leaves):
    # The last moment to set off is 1,880 s.
    day = begin(alone(request("r", at(2, closes=2000), 5)), {"offers.answer_time": 40} | settings)
    results = finish(day, routes={"A": carry("r")})
    assert logged(results, "offer") == approx([offered])
    assert logged(results, "accepted") == approx([offered + 40])
    assert logged(results, "depart")[0] == approx(leaves)


def test_the_time_to_decide_and_the_time_to_answer_add_up():
    day = begin(alone(request("r", 2, 5)), {"dispatch.decision_time": 30, "offers.answer_time": 40})
    assert shown(day.observe()).origin.opens == 70
    assert logged(finish(day, routes={"A": carry("r")}, set_off={"A": 0}), "depart")[0] == 70


@pytest.mark.parametrize(
    ("settings", "terms", "km", "free_at"),
    [
        ({}, {}, 5, 300),
        ({}, {"pace": 1.25}, 4, 300),
        ({"dispatch.decision_time": 60}, {}, 5, 360),
        # They have driven 4 km, and the buffer allows 90 s for the next.
        ({"dispatch.decision_time": 90, "disruption.buffer": 0.5}, {}, 4.5, 390),
        (FIXED_LEGS, {}, 8, 480 + 50),
        (FIXED_LEGS | {"disruption.buffer": 0.5}, {}, 8, 300 + 180 * 1.5 + 50),
    ],
)
def test_the_snapshot_starts_somebody_on_a_leg_where_they_are_next_free(settings, terms, km, free_at):
    day = begin(alone(request("r", at(8, service=50), 9), **terms), EARLY | settings)
    origin = shown(run_until(day, 300, routes={"A": carry("r")})).origin
    assert (origin.place.x, origin.opens) == approx((km, free_at))


def test_a_leg_that_begins_before_a_decision_is_in_force_is_fixed():
    problem = alone(request("r", at(2, service=50), 9), pace=1.5, max_detour=3)
    day = begin(problem, {"dispatch.decision_time": 100, "disruption.buffer": 0.25})
    seen = run_until(day, 300, routes={"A": carry("r")}, set_off={"A": 399})
    assert shown(seen).origin.opens == approx(399 + 120 * 1.5 * 1.25 + 50)
    assert shown(seen).max_detour == approx(3)
    assert list(seen.plan.routes["A"]) == [delivery("r")]


def test_a_leg_that_begins_as_a_decision_comes_into_force_can_be_called_off():
    day = begin(alone(request("r", 2, 9)), {"dispatch.decision_time": 100})
    run_until(day, 300, routes={"A": carry("r")}, set_off={"A": 400})
    assert account(finish(day, routes={"A": []}))["outcome"] == "idle"


@pytest.mark.parametrize(("decision_time", "present"), [(200, ["A"]), (201, [])])
def test_somebody_who_leaves_before_a_decision_is_in_force_is_not_shown(decision_time, present):
    day = begin(alone(release=300), FIXED_LEGS | {"dispatch.decision_time": decision_time})
    assert day.observe().crowdshipper_ids == present


@pytest.mark.parametrize(("release", "present"), [(500, 1), (501, 0)])
def test_somebody_who_is_known_only_after_their_window_has_closed_takes_no_part(release, present):
    day = begin(alone(request("r", 2, 5), release=release), ON_ARRIVAL)
    assert len(run_until(day, release).crowdshipper_ids) == present


def test_somebody_who_is_known_too_late_has_not_waited_and_keeps_nobody_else_out():
    people = [crowdshipper("A", ORIGIN, HOME, release=600), crowdshipper("B", 0, HOME, release=900)]
    day = begin(on_line([], people))
    assert run_until(day, 1200).crowdshipper_ids == ["B"]
    assert account(finish(day))["waiting_hours"] == 0


@pytest.mark.parametrize(
    ("settings", "terms", "last_times", "leg", "fault"),
    [
        ({}, {}, [880, 0], 0, "misses stop 1 by 1.000 s"),
        ({}, {"pace": 2}, [760, 0], 0, "misses stop 1 by 1.000 s"),
        ({}, {}, [0, 2470], 1, "reaches the destination 1.000 s late"),
        ({"dispatch.max_wait": 100}, {}, [600, 0], 0, "will not wait beyond 600 s to set off on leg 1"),
        ({"dispatch.max_wait": 100}, {}, [0, 320], 1, "will not wait beyond 320 s to set off on leg 2"),
        (FIXED_LEGS, {}, [500, 0], 0, "will not wait beyond 500 s to set off on leg 1"),
        ({}, {"max_extra_time": 200}, [100, 370], 1, "extra time is 1.000 s over their limit"),
        ({"dispatch.max_wait": 100}, {"max_extra_time": 200}, [550, 0], 0, "extra time is 1.000 s over"),
    ],
)
def test_a_policy_may_put_off_a_leg_until_its_last_moment(settings, terms, last_times, leg, fault):
    problem = alone(request("r", at(2, closes=1000, service=100), at(5, service=50)), **terms)
    day = begin(problem, settings)
    too_late = list(last_times)
    too_late[leg] += 1
    with pytest.raises(InputError, match=fault):
        finish(day, routes={"A": carry("r")}, set_off={"A": too_late})
    results = finish(day, routes={"A": carry("r")}, set_off={"A": last_times})
    assert logged(results, "depart")[leg] == last_times[leg]


@pytest.mark.parametrize(("speeds", "trip_seconds"), [(None, 600), ((0.5,) * 24, 1200)])
def test_the_buffer_on_their_own_trip_counts_against_a_limit_on_extra_time(speeds, trip_seconds):
    day = begin(alone(max_extra_time=400, speed_by_hour=speeds), {"disruption.buffer": 0.25})
    assert shown(day.observe()).max_extra_time == approx(400 - 0.25 * trip_seconds)


@pytest.mark.parametrize(("limit", "closes"), [(150, 500), (149, 0)])
def test_somebody_whose_limit_the_buffer_more_than_uses_up_must_leave_at_once(limit, closes):
    day = begin(alone(max_extra_time=limit), {"disruption.buffer": 0.25})
    assert shown(day.observe()).origin.closes == closes


@pytest.mark.parametrize(("service", "present"), [(50, ["A"]), (52, [])])
def test_somebody_on_their_way_home_is_shown_while_they_have_time_for_the_shortest_job(service, present):
    # They leave at 2,300 s, with 100 s to spare.
    parcel = request("r", at(8, service=service), at(9, service=service))
    longer = request("s", at(8, service=900), 9)
    day = begin(alone(parcel, longer), {"dispatch.max_wait": 1800})
    assert run_until(day, 2400).crowdshipper_ids == present


def test_an_epoch_that_is_no_round_number_still_takes_in_the_news_of_its_own_instant():
    instants = [1.1 * count for count in (3, 63, 121)]
    requests = [request(f"r{number}", 1, 2, release=time) for number, time in enumerate(instants)]
    assert decision_times(begin(alone(*requests), {"dispatch.epoch": 1.1})) == instants


def test_a_last_moment_that_falls_on_an_epoch_is_used_and_decided_on_first():
    day = begin(alone(request("r", at(2, closes=1020), 5)))
    assert decision_times(day, routes={"A": carry("r")}) == [900]
    assert logged(day.results(), "pickup") == [1020]


def test_without_epochs_the_policy_decides_just_before_a_commitment():
    day = begin(alone(request("r", at(2, closes=1020), 5)), ON_ARRIVAL)
    (time,) = decision_times(day, routes={"A": carry("r")})
    assert 899.999 < time < 900


@pytest.mark.parametrize(("wake_at", "times"), [(87000, [87000]), (87001, [])])
def test_a_policy_is_woken_up_to_a_day_after_the_last_event(wake_at, times):
    people = [crowdshipper("A", 0, 10), crowdshipper("B", 0, 10, release=600)]
    day = begin(on_line([], people), ON_ARRIVAL)
    run_until(day, 600)
    assert decision_times(day, wake_at=wake_at) == times


def test_a_policy_is_not_woken_once_everybody_has_gone():
    assert decision_times(begin(alone()), wake_at=3300) == [3300]
    day = begin(alone())
    run_until(day, 3300)
    assert decision_times(day, wake_at=3600) == []


def test_nobody_leaves_before_their_window_opens():
    problem = on_line([request("r", 2, 5)], [crowdshipper("A", at(0, 200, 500), HOME)])
    results = finish(begin(problem), routes={"A": carry("r")}, set_off={"A": 0})
    assert logged(results, "pickup") == [320]


def test_patience_runs_from_the_end_of_a_stop_at_which_they_had_to_wait():
    problem = alone(request("r", at(2, opens=1500, service=100), 5))
    results = finish(begin(problem, ON_ARRIVAL | {"dispatch.max_wait": 300}), routes={"A": carry("r")})
    assert logged(results, "depart")[:2] == approx([800, 1900])


def test_somebody_with_no_destination_waits_on_after_their_last_stop():
    day = begin(alone(request("r", 2, 10), open_ended=True), EARLY | {"dispatch.max_wait": 360})
    row = account(finish(day, routes={"A": carry("r")}))
    assert row[["finished", "waiting_hours", "extra_hours"]].tolist() == approx([960, 0.1, 600 / 3600])


@pytest.mark.parametrize(("settings", "free_at"), [({}, 300), (FIXED_LEGS, 750)])
def test_only_en_route_can_somebody_be_called_away_from_a_wait_at_a_stop(settings, free_at):
    day = begin(alone(request("r", at(2, opens=700, service=50), 5)), EARLY | settings)
    assert shown(run_until(day, 300, routes={"A": carry("r")})).origin.opens == free_at


def test_a_stop_is_fixed_once_its_service_would_begin_before_the_decision_is_in_force():
    day = begin(
        alone(request("r", at(2, opens=650, service=500), 5)), EARLY | {"dispatch.decision_time": 100}
    )
    seen = run_until(day, 300, routes={"A": carry("r")})
    assert list(seen.plan.routes["A"]) == carry("r")
    seen = run_until(day, 600)
    assert list(seen.plan.routes["A"]) == [delivery("r")]
    assert shown(seen).origin.opens == 1150


def test_later_legs_are_open_to_change_while_the_first_is():
    day = begin(alone(request("r", 2, 5)), {"dispatch.decision_time": 100})
    seen = run_until(day, 300, routes={"A": carry("r")}, set_off={"A": [950, 0]})
    assert list(seen.plan.routes["A"]) == carry("r")
    assert shown(run_until(day, 900)).origin.opens == 950 + 120


def test_somebody_turns_in_mid_leg_at_their_own_pace():
    day = begin(alone(request("r", 8, 9), request("s", 1, 9), pace=2), EARLY | {"dispatch.decision_time": 60})
    # They leave at 60 s, and are at km 2.5 when the second decision comes into force.
    run_until(day, 300, routes={"A": carry("r")})
    results = finish(day, routes={"A": carry("s")})
    assert logged(results, "arrive")[:2] == approx([360, 540])
    assert results.summary["detour_km"] == approx(3)


def test_a_new_route_with_the_same_next_stop_does_not_break_the_leg():
    day = begin(alone(request("r", 8, 9), request("s", 9, 10)), EARLY)
    run_until(day, 300, routes={"A": carry("r")})
    assert logged(finish(day, routes={"A": carry("r", "s")}), "arrive")[0] == 480


def test_a_new_route_with_the_same_next_stop_does_not_break_the_wait_there():
    day = begin(alone(request("r", at(2, opens=700), 5), request("s", 9, 10)), EARLY)
    run_until(day, 300, routes={"A": carry("r")})
    results = finish(day, routes={"A": carry("r", "s")})
    assert logged(results, "depart")[:2] == [0, 700]


@pytest.mark.parametrize(("first_leg", "leaves"), [(1100, 1100), (1300, 2400)])
def test_after_a_cancellation_they_keep_their_time_to_leave_until_the_next_decision(first_leg, leaves):
    # The customer cancels at 1,000 s. The decision at 1,200 s times what is left afresh.
    day = begin(alone(request(FICKLE, at(1, closes=2000), 2), request("r", 3, 5)), CANCELLING)
    results = finish(day, routes={"A": carry(FICKLE, "r")}, set_off={"A": [first_leg, 1500, 2000, 2000]})
    assert logged(results, "depart")[0] == leaves


@pytest.mark.parametrize("set_off", [0, [0, 0], np.zeros(2)])
def test_a_time_to_set_off_that_has_passed_means_when_the_decision_is_in_force(set_off):
    day = begin(alone(request("r", 2, 5)), {"dispatch.decision_time": 30})
    assert logged(finish(day, routes={"A": carry("r")}, set_off={"A": set_off}), "depart")[0] == 30


def test_extra_time_does_not_run_before_their_window_opens():
    person = crowdshipper("A", at(0, 200, 500), HOME, max_extra_time=0)
    day = begin(on_line([request("r", 2, 5)], [person]))
    assert account(finish(day, routes={"A": carry("r")}, set_off={"A": 0}))["extra_hours"] == 0


def test_a_cancellation_does_not_send_somebody_off_before_their_new_orders_are_in_force():
    # The decision at 900 s is in force at 1,100 s. The customer cancels at 1,000 s.
    problem = alone(request(FICKLE, at(1, closes=2000), 1), request("r", 3, 5))
    day = begin(problem, CANCELLING | {"dispatch.decision_time": 200})
    seen = run_until(day, 900, routes={"A": carry(FICKLE)}, set_off={"A": 1050})
    route = [*seen.plan.routes["A"], *carry("r")]
    assert logged(finish(day, routes={"A": route}, set_off={"A": 1500}), "depart")[0] == 1100


def test_a_leg_can_be_called_off_at_the_instant_at_which_it_would_begin():
    day = begin(alone(request("r", 2, 9)))
    run_until(day, 300, routes={"A": carry("r")}, set_off={"A": 600})
    run_until(day, 600)
    assert account(finish(day, routes={"A": []}))["outcome"] == "idle"


def test_patience_runs_from_each_stop_in_turn():
    # They are free at 820, 1,080 and 1,140 s, and leave at the last epoch within 100 s of that, or at once.
    problem = alone(request("r", at(2, service=100), 5), request("s", 6, 7))
    results = finish(begin(problem, {"dispatch.max_wait": 100}), routes={"A": carry("r", "s")})
    assert logged(results, "depart")[:4] == [600, 900, 1080, 1200]


def test_somebody_with_no_destination_and_no_job_waits_from_the_close_of_their_window():
    row = account(finish(begin(alone(open_ended=True), {"dispatch.max_wait": 360})))
    assert row[["finished", "waiting_hours"]].tolist() == approx([860, 0.1])


def test_somebody_on_their_way_home_is_shown_again_when_a_job_comes_that_is_short_enough():
    # They leave at 2,300 s, with 100 s to spare.
    requests = [request("long", at(8, service=900), 9), request("short", 8, 9, release=2700)]
    day = begin(alone(*requests), {"dispatch.max_wait": 1800})
    assert run_until(day, 2400).crowdshipper_ids == []
    assert run_until(day, 2700).crowdshipper_ids == ["A"]


def test_a_wait_at_a_stop_uses_up_their_extra_time():
    person = crowdshipper("A", at(0, closes=0), HOME, max_extra_time=1000)
    day = begin(on_line([request("r", at(2, opens=900), 5)], [person]))
    assert shown(run_until(day, 300, routes={"A": carry("r")})).max_extra_time == approx(1000 - 180)
    assert shown(run_until(day, 600)).max_extra_time == approx(1000 - 480)


def test_naming_a_route_again_keeps_the_time_at_which_it_begins():
    day = begin(alone(request("r", 2, 5)))
    run_until(day, 300, routes={"A": carry("r")}, set_off={"A": 700})
    assert logged(finish(day, routes={"A": carry("r")}), "depart")[0] == 700


def test_the_clock_starts_at_midnight_or_at_an_earlier_release():
    assert logged(finish(begin(alone(request("r", 2, 5, release=-600)))), "request") == [-600]


@pytest.mark.parametrize(
    ("deadline", "speeds", "is_shown"),
    [
        (790, None, False),
        (810, None, True),
        (690, (1.0,) + (2.0,) * 23, False),
        (710, (1.0,) + (2.0,) * 23, True),
        (690, (1.0,) + (0.5,) * 23, False),
        (710, (1.0,) + (0.5,) * 23, True),
    ],
)
def test_somebody_on_the_way_home_is_shown_only_if_the_shortest_job_might_fit(deadline, speeds, is_shown):
    """They are home at 600 s, and a job takes 200 s. Half of that might be made up in a quicker hour."""
    person = crowdshipper("A", at(0, closes=0), at(10, closes=deadline), speed_by_hour=speeds)
    parcel = request("r", at(6, service=100), at(7, service=100))
    seen = run_until(begin(on_line([parcel], [person]), {"dispatch.max_wait": 0}), 300)
    assert ("A" in seen.crowdshipper_ids) == is_shown


def test_with_times_in_whole_steps_people_turn_at_the_next_whole_step():
    problem = on_line([request("r", 6, 7)], [crowdshipper("A", at(0, closes=0), 9.5)])
    problem = replace(problem, travel=Planar(speed_kmh=60, step=120))
    origin = shown(run_until(begin(problem, {"dispatch.max_wait": 0}), 300)).origin
    assert (origin.place.x, origin.opens) == approx((6, 360), abs=1e-3)


def test_an_offer_lapses_if_a_refusal_leaves_nothing_to_set_off_for_within_the_window():
    """The second answer would come at 1,200 s, and A was to be on the way to the first parcel by then."""
    parcels = [request("far", at(0, y=30), 10), request("near", 9, 10)]
    problem = on_line(parcels, [crowdshipper("A", at(0, closes=1000), 10, rate=5)])
    settings = {"pay.rule": "posted", "pay.per_km": 1, "offers.answer_time": 900, "dispatch.en_route": False}
    day = begin(problem, settings | {"dispatch.commit": "early", "offers.lead_time": 9000})
    run_until(day, 300, routes={"A": carry("far")})
    results = finish(day, routes={"A": [pickup("near"), delivery("near"), delivery("far")]})
    assert logged(results, "offer") == [0, 300]
    assert (logged(results, "refused"), logged(results, "accepted")) == ([900], [])
    assert logged(results, "depart") == [1000]


def test_a_policy_is_not_woken_while_its_last_decision_is_still_being_made():
    assert decision_times(begin(alone(), ON_ARRIVAL | {"dispatch.decision_time": 100}), wake_at=10) == [100]


def test_the_day_in_which_a_policy_may_be_woken_runs_from_the_latest_event():
    people = [crowdshipper(name, 0, 10, release=time) for name, time in (("A", 0), ("B", 0), ("C", 600))]
    day = begin(on_line([], people), ON_ARRIVAL)
    run_until(day, 600)
    assert decision_times(day, wake_at=87000) == [87000]


def test_committing_late_with_no_deadline_at_all_means_leaving_at_once():
    day = begin(on_line([request("r", 2, 5)], [crowdshipper("A", 0, 10)]))
    assert logged(finish(day, routes={"A": carry("r")}), "pickup") == [120]


def test_the_lead_time_of_an_offer_runs_back_from_when_they_can_really_leave():
    # They must leave between 1,000 and 1,100 s, and there is no epoch in between.
    problem = on_line([request("r", at(2, closes=1220), 5)], [crowdshipper("A", at(0, opens=1000), HOME)])
    results = finish(begin(problem, {"offers.lead_time": 100}), routes={"A": carry("r")})
    assert (logged(results, "offer"), logged(results, "depart")[0]) == ([900], 1000)


SLOW_AFTER_AN_HOUR = (1.0,) + (0.5,) * 23


def test_committing_late_does_not_send_somebody_who_minds_their_time_into_slower_traffic():
    terms = {"hourly_rate": 60, "rate": 0, "speed_by_hour": SLOW_AFTER_AN_HOUR}
    person = crowdshipper("A", at(0, closes=6000), at(10, closes=20000), **terms)
    results = finish(begin(on_line([request("r", -2, 0)], [person])), routes={"A": carry("r")})
    assert (logged(results, "depart")[0], results.summary["pay"]) == approx((0, 4))


def test_the_snapshot_has_somebody_where_the_traffic_has_let_them_get():
    day = begin(alone(request("r", 8, 9), speed_by_hour=(0.5,) * 24), EARLY)
    assert shown(run_until(day, 300, routes={"A": carry("r")})).origin.place.x == approx(2.5)


def test_a_time_to_set_off_before_their_window_opens_adds_no_wait_on_the_way():
    person = crowdshipper("A", at(0, 200, 500), HOME, max_extra_time=0)
    day = begin(on_line([request("r", at(2, opens=320), 5)], [person]))
    assert logged(finish(day, routes={"A": carry("r")}, set_off={"A": 0}), "pickup") == [320]


def test_somebody_who_waits_at_a_stop_beyond_their_patience_is_shown_and_must_leave_at_once():
    person = crowdshipper("A", at(0, closes=60), HOME)
    settings = EARLY | {"dispatch.max_wait": 0, "dispatch.decision_time": 60}
    day = begin(on_line([request("r", at(2, opens=900), 5), request("s", 3, 4)], [person]), settings)
    assert shown(run_until(day, 300, routes={"A": carry("r")})).origin == at(2, 360, 360)
    assert logged(finish(day, routes={"A": carry("s", "r")}, set_off={"A": 360}), "pickup") == [420, 900]


def test_with_fixed_legs_somebody_is_shown_until_they_leave_their_last_stop_and_not_after():
    # They are done at km 5 after 840 s.
    day = begin(
        alone(request("r", 2, at(5, service=480))), EARLY | FIXED_LEGS | {"dispatch.decision_time": 60}
    )
    assert shown(run_until(day, 600, routes={"A": carry("r")})).origin.opens == 840
    assert run_until(day, 900).crowdshipper_ids == []


def test_with_fixed_legs_they_drive_on_to_a_parcel_that_is_cancelled():
    day = begin(alone(request(FICKLE, at(-9, closes=600), 0)), CANCELLING | EARLY | FIXED_LEGS)
    assert logged(finish(day, routes={"A": carry(FICKLE)}), "arrive", "km") == approx([9, 19])


@pytest.mark.parametrize(("set_off", "left"), [([400, 400], "abc"), ([399, 900], "acb"), ([300, 300], "ac")])
def test_the_snapshot_lists_the_waiting_and_then_those_on_board_and_no_job_that_is_fixed_whole(set_off, left):
    day = begin(
        alone(request("a", 7, 8), request("b", 1, 2), request("c", 7, 8)), {"dispatch.decision_time": 100}
    )
    seen = run_until(day, 300, routes={"A": carry("b")}, set_off={"A": set_off})
    assert seen.request_ids == list(left)


def test_somebody_with_no_destination_stays_on_until_their_deadline_wherever_they_are():
    day = begin(alone(request("r", 2, 5), open_ended=True), EARLY)
    assert account(finish(day, routes={"A": carry("r")}))["finished"] == 3000


def test_somebody_with_no_destination_whose_window_closes_at_midnight_waits_from_then():
    day = begin(
        on_line([], [crowdshipper("A", at(0, closes=0), HOME, open_ended=True)]), {"dispatch.max_wait": 360}
    )
    assert account(finish(day))["waiting_hours"] == approx(0.1)


def test_nobody_sets_off_for_a_parcel_a_rounding_error_before_their_answer():
    answers = {"offers.answer_time": 100, "offers.rule": lambda offer: float(offer.requests == ("r",))}
    day = begin(alone(request("r", 1, at(2, opens=650)), request("s", 6, 7)), EARLY | answers)
    run_until(day, 300, routes={"A": carry("r")})
    results = finish(day, routes={"A": [delivery("r"), *carry("s")]}, set_off={"A": [0, 700 - 1e-7, 0]})
    assert logged(results, "refused") == [700]
    assert logged(results, "depart", "request") == ["r", "r", ""]


def test_an_offer_does_not_hold_up_a_parcel_that_they_have_already_accepted():
    requests = [request("q", 1, 8), request("r", 2, 5), request("s", 6, 7)]
    day = begin(alone(*requests), {"offers.answer_time": 300, "offers.lead_time": "6h"})
    onward = [delivery("r"), delivery("q")]
    run_until(
        day, 600, routes={"A": [pickup("q"), pickup("r"), *onward]}, set_off={"A": [700, 700, 900, 900]}
    )
    results = finish(day, routes={"A": [*onward, *carry("s")]})
    assert logged(results, "pickup")[:2] == [760, 820]


@pytest.mark.parametrize(
    ("closes", "set_off", "accepted"), [(1200, 0, [1200]), (1499, 1500, []), (1500, 1500, [1500])]
)
def test_an_offer_outlives_a_refusal_if_its_answer_comes_by_the_close_of_their_window(
    closes, set_off, accepted
):
    parcels = [request("far", at(0, y=30), 10), request("near", 9, 10)]
    problem = on_line(parcels, [crowdshipper("A", at(0, closes=closes), 10, rate=5)])
    answers = {"offers.answer_time": 900, "offers.rule": lambda offer: float(offer.requests == ("near",))}
    day = begin(problem, answers | EARLY | FIXED_LEGS)
    run_until(day, 300, routes={"A": carry("far")})
    results = finish(day, routes={"A": [*carry("near"), delivery("far")]}, set_off={"A": set_off})
    assert (logged(results, "refused"), logged(results, "accepted")) == ([900], accepted)


def test_the_buffer_on_their_own_trip_is_that_of_the_slowest_traffic_within_their_window():
    terms = {"max_extra_time": 400, "speed_by_hour": SLOW_AFTER_AN_HOUR}
    people = [
        crowdshipper(name, at(0, closes=closes), 10, **terms) for name, closes in (("A", 5000), ("B", 500))
    ]
    seen = begin(on_line([], people), {"disruption.buffer": 0.25}).observe()
    assert [shown(seen, name).max_extra_time for name in "AB"] == approx([400 - 300, 400 - 150])
