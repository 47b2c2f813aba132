"""What a policy is told of each change, and what is recorded of its decisions. 1 km takes 60 s."""

from dataclasses import replace
from math import inf

import pytest

from crowdship import InputError, Plan, Planar
from simulation import Day, Decision, load_scenario
from tests.day import greedy
from tests.day.scripted import BY_HAND, CANCELLING, FICKLE, begin, carry, delivery, finish, logged, run_until
from tests.helpers import at, crowdshipper, on_line, request

PEOPLE = [crowdshipper(name, 0, at(10, closes=9000)) for name in "AB"]
# Whoever carries one of these sets off at 900 s.
TWO = on_line([request(name, at(2, closes=1100), 9) for name in "rs"], PEOPLE)


def ties(seen):
    return {parcel.id: (parcel.carrier, parcel.required, parcel.on_board) for parcel in seen.problem.requests}


def test_a_planned_parcel_is_free_to_move_until_it_is_on_board():
    day = begin(TWO)
    seen = run_until(day, 300, routes={"B": carry("r")})
    assert ties(seen)["r"] == (None, False, False)
    assert ties(run_until(day, 1200))["r"] == ("B", False, True)


def test_an_accepted_parcel_is_tied_to_its_carrier():
    day = begin(TWO, {"offers.lead_time": 900})
    seen = run_until(day, 300, routes={"A": carry("r"), "B": carry("s")})
    assert ties(seen) == {"r": ("A", True, False), "s": ("B", True, False)}


@pytest.mark.parametrize(("settings", "due_at"), [({}, 900), ({"offers.lead_time": 300}, 600)])
def test_a_crowdshipper_is_due_at_the_last_decision_before_they_commit(settings, due_at):
    day = begin(TWO, settings)
    assert run_until(day, due_at - 300, routes={"A": carry("r")}).changes.due == ()
    assert run_until(day, due_at).changes.due == ("A",)


def test_changes_and_history_name_who_is_new():
    requests = [request("r", 2, 9), request("s", 2, 9, release=100)]
    day = begin(on_line(requests, [PEOPLE[0], replace(PEOPLE[1], release=100)]))
    first = day.observe()
    second = run_until(day, 300)
    assert (second.changes.requests, second.changes.crowdshippers) == (("s",), ("B",))
    assert [parcel.id for parcel in second.history.requests] == ["r", "s"]
    assert [person.id for person in second.history.crowdshippers] == ["A", "B"]
    assert [parcel.id for parcel in first.history.requests] == ["r"]


def test_a_parcel_that_a_no_show_strands_is_news():
    day = begin(on_line([request("r", 2, 9)], PEOPLE), {"disruption.no_show_share": 1})
    seen = run_until(day, 300, routes={"A": carry("r")}, set_off={"A": 100})
    assert seen.changes.requests == ("r",)
    assert logged(finish(day), "stranded") == [100]


def test_a_cancellation_takes_back_the_parcels_that_were_not_yet_offered():
    requests = [request(FICKLE, at(2, closes=1000), 3), request("r", 4, 9)]
    day = begin(on_line(requests, PEOPLE), CANCELLING | {"pay.rule": "posted", "pay.per_km": 1})
    seen = run_until(day, 600, routes={"A": carry(FICKLE, "r")})
    assert not seen.plan.served
    assert (seen.changes.requests, seen.changes.crowdshippers) == (("r",), ("A",))


def test_each_epoch_records_what_is_planned_and_what_changed_hands():
    day = begin(TWO)
    run_until(day, 300, routes={"A": carry("r")})
    run_until(day, 600, routes={"A": carry("s"), "B": carry("r")})
    seen = run_until(day, 1200)
    assert list(seen.plan.routes["B"]) == [delivery("r")]
    epochs = finish(day).tables["epochs"]
    assert epochs["time"].tolist() == [0, 300, 600, 900, 1200]
    assert epochs["planned"].tolist() == [1, 2, 2, 2, 2]
    assert epochs["reassigned"].tolist() == [0, 1, 0, 0, 0]


def test_a_route_that_is_named_but_unchanged_does_not_hide_the_next_one():
    day = begin(TWO)
    run_until(day, 300, routes={"A": carry("r")})
    assert finish(day, routes={"A": carry("r"), "B": carry("s")}).summary["served"] == 2


def test_a_parcel_cannot_be_given_to_a_second_crowdshipper():
    day = begin(TWO)
    run_until(day, 300, routes={"A": carry("r")})
    with pytest.raises(InputError, match="request r is served 2 times"):
        finish(day, routes={"B": carry("r")})


@pytest.mark.parametrize("values", [[1], [1, -0.5], [1, inf]])
def test_a_search_refuses_values_that_are_not_a_sum_for_each_request(values):
    with pytest.raises(InputError, match="values must be 2 finite numbers"):
        begin(TWO).observe().solve(values=values)


def test_a_search_works_to_the_values_that_it_is_given():
    # Each parcel is a detour of 2 km, and there is time for only one.
    requests = [request("r", at(-1, closes=60), 0), request("s", at(0, closes=60, y=1), 0)]
    seen = begin(on_line(requests, PEOPLE[:1]), {"solver.name": "tests.day.greedy:insert"}).observe()
    assert seen.solve(values=[0, 2.5]).plan.served == {"s"}


def test_a_search_refuses_a_start_that_breaks_a_rule():
    with pytest.raises(InputError, match="the starting plan"):
        begin(TWO).observe().solve(start=Plan({"A": (delivery("r"),)}))


def test_a_search_refuses_a_problem_that_makes_no_sense():
    seen = begin(TWO).observe()
    with pytest.raises(InputError, match="load"):
        seen.solve(replace(seen.problem, requests=[request("r", 2, 9, load=-1)]))


def test_a_decision_with_no_request_to_decide_on_is_no_epoch():
    assert finish(begin(on_line([], PEOPLE))).summary["epochs"] == 0


@pytest.mark.parametrize(("epoch", "ahead"), [(0, 1), (1, 0.5)])
def test_a_policy_may_go_on_waking_once_a_second(epoch, ahead):
    day = begin(TWO, {"dispatch.epoch": epoch})
    for _ in range(110):
        day.step(Decision(wake_at=day.observe().now + ahead))
    assert day.observe().now == 110


def test_without_epochs_a_policy_may_wake_within_a_second_just_100_times_in_a_row():
    day = begin(TWO, {"dispatch.epoch": 0})
    for ahead in [0.5] * 100 + [1] + [0.5] * 100:
        day.step(Decision(wake_at=day.observe().now + ahead))
    with pytest.raises(InputError, match="100 times in a row"):
        day.step(Decision(wake_at=day.observe().now + 0.5))


def test_a_change_of_route_does_not_tie_the_parcel_that_they_are_driving_to():
    requests = [request("r", 20, 21), request("s", 22, 23)]
    day = begin(on_line(requests, PEOPLE), {"dispatch.commit": "early"})
    run_until(day, 300, routes={"A": carry("r")})
    seen = run_until(day, 600, routes={"A": carry("r", "s")})
    assert ties(seen)["r"] == (None, False, False)


def test_the_pay_of_a_pair_is_shown_only_once_both_are_known():
    problem = on_line([request("r", 2, 9, release=300)], PEOPLE, pair_pay={("r", "A"): 2})
    day = begin(problem)
    assert dict(day.observe().problem.pair_pay) == {}
    assert dict(run_until(day, 300).problem.pair_pay) == {("r", "A"): 2}


def test_a_search_of_another_problem_starts_from_the_routes_that_hold_in_it():
    day = begin(TWO, {"solver.name": "tests.day.greedy:insert"})
    seen = run_until(day, 300, routes={"A": carry("r")})
    for speed, kept in ((30, {"r"}), (5, set())):
        seen.solve(replace(seen.problem, travel=Planar(speed_kmh=speed)))
        _, start = greedy.seen[-1]
        assert start.served == kept


def test_a_search_with_nothing_to_plan_earns_nothing_and_calls_no_solver():
    seen = begin(on_line([], PEOPLE), {"solver.name": "tests.day.greedy:insert"}).observe()
    calls = len(greedy.seen)
    assert (seen.solve().profit, len(greedy.seen)) == (0, calls)


def test_a_parcel_that_has_its_carrier_is_in_no_forbidden_pair():
    day = begin(replace(TWO, forbidden=frozenset({("r", "B"), ("s", "B")})), {"offers.lead_time": 900})
    assert run_until(day, 300, routes={"A": carry("r")}).problem.forbidden == {("s", "B")}


def test_the_traffic_of_somebody_who_is_yet_to_come_is_not_shown():
    people = [
        replace(each, release=time, speed_by_hour=(time / 1000,) * 24)
        for each, time in zip(PEOPLE, (300, 600), strict=True)
    ]
    day = begin(on_line([request("r", 2, 9)], people))
    assert day.observe().problem.crowdshippers.speeds == ()
    assert run_until(day, 300).problem.crowdshippers.speeds == ((0.3,) * 24,)


def test_each_fault_of_a_decision_is_named():
    with pytest.raises(InputError) as refusal:
        finish(begin(TWO), routes={"A": carry("r")}, set_off={"X": 0, "A": [0, 0, 0]})
    unknown, miscounted = refusal.value.args
    assert "'X' is not in the snapshot" in unknown
    assert "one for each of their 2 legs" in miscounted


@pytest.mark.parametrize("replication", [0, 1.5])
def test_a_day_refuses_a_replication_that_does_not_count_from_1(replication):
    with pytest.raises(InputError, match="count from 1"):
        Day(load_scenario(None, BY_HAND), problem=TWO, replication=replication)


def test_a_day_is_the_first_replication_unless_told_otherwise():
    scenario = load_scenario(None, BY_HAND)
    first, second = finish(Day(scenario, problem=TWO)), finish(Day(scenario, problem=TWO, replication=2))
    assert (first.summary["replication"], second.summary["replication"]) == (1, 2)


def test_a_day_of_a_study_is_written_as_one_day(tmp_path):
    scenario = load_scenario(None, BY_HAND | {"vary": {"dispatch.epoch": [60, 120]}})
    finish(Day(scenario, problem=TWO)).write(tmp_path / "day")
    assert not load_scenario(tmp_path / "day" / "scenario.toml").vary
