"""One job on offer to several people, on a line where 1 km takes 60 s."""

import random
from dataclasses import replace

import pytest
from pytest import approx

from crowdship import Expectation
from simulation import load_scenario, run_scenario
from tests.day.mixes import tipping
from tests.day.scripted import (
    CANCELLING,
    FICKLE,
    account,
    begin,
    carry,
    finish,
    logged,
    run_until,
)
from tests.day.stage import PLAIN, story, with_notice
from tests.day.test_copies import assert_copies_end_alike
from tests.day.test_properties import random_dispatch, random_marketplace
from tests.helpers import at, crowdshipper, on_line, random_problem, request, seeds
from tests.problem.features import with_terms

ASKING = {
    "dispatch.commit": "early",
    "pay.rule": "posted",
    "pay.per_km": 1,
    "offers.answer_time": 600,
    "offers.ask": 3,
}
ANSWERS = ("accepted", "refused", "withdrawn")


def market(refusing, job=None, others=()):
    """The job is a detour of 2 km for A, 4 for B, 6 for C and 8 for D. Those `refusing` want double."""
    people = [
        crowdshipper(name, at(km), at(10, closes=20000), rate=2 if name in refusing else 1)
        for km, name in enumerate("ABCD", 1)
    ]
    return on_line([job or request("r", 0, 10, price=50), *others], people[::-1])


def answers(results):
    return [(event, name) for _, event, name, _ in story(results, *ANSWERS)]


@pytest.mark.parametrize(
    ("refusing", "expected", "pay"),
    [
        ("", ["accepted", "withdrawn", "withdrawn"], 2),
        ("A", ["refused", "accepted", "withdrawn"], 4),
        ("AB", ["refused", "refused", "accepted"], 6),
        ("ABC", ["refused", "refused", "refused"], 0),
    ],
)
def test_the_cheapest_are_asked_at_once_and_the_first_yes_takes_the_job(refusing, expected, pay):
    results = finish(begin(market(refusing), ASKING), routes={"A": carry("r")})
    assert logged(results, "offer") == [0, 0, 0]
    assert logged(results, "offer", "amount") == approx([2, 4, 6])
    assert answers(results) == list(zip(expected, "ABC", strict=True))
    assert (results.summary["served"], results.summary["pay"]) == (pay > 0, approx(pay))
    assert results.summary["offers"] == 3


def test_a_rivals_route_changes_only_when_they_accept():
    day = begin(market("A", request("r", at(0, opens=3000), 10, price=50)), ASKING)
    thinking = run_until(day, 300, routes={"A": carry("r")})
    assert list(thinking.plan.routes) == ["A"]
    answered = run_until(day, 600)
    assert list(answered.plan.routes) == ["B"]
    assert answered.problem.request_by_id["r"].carrier == "B"
    assert answered.changes.crowdshippers == ("A", "B")


@pytest.mark.parametrize(
    ("job", "asked"),
    [
        ({"price": 4}, "A"),
        ({"price": 4.1}, "AB"),
        ({"price": 0, "required": True}, "ABC"),
    ],
)
def test_nobody_else_is_asked_who_would_cost_what_the_job_is_worth(job, asked):
    results = finish(begin(market("", request("r", 0, 10, **job)), ASKING), routes={"A": carry("r")})
    assert logged(results, "offer", "crowdshipper") == list(asked)


def test_a_bonus_goes_with_the_job_and_counts_against_its_worth():
    day = begin(market("A", request("r", 0, 10, price=7)), ASKING)
    results = finish(day, routes={"A": carry("r")}, bonus={"A": 1})
    assert logged(results, "offer", "amount") == approx([3, 5])
    assert account(results, "B")[["pay", "bonus"]].tolist() == approx([5, 1])


def test_nobody_has_two_jobs_to_think_about_and_no_van_is_asked():
    day = begin(
        market("", others=[request("s", 0, 10, price=50)]), ASKING | {"backup.vans": 1, "offers.ask": 2}
    )
    results = finish(day, routes={"A": carry("r"), "B": carry("s")})
    offers = sorted((name, parcel) for _, _, name, parcel in story(results, "offer"))
    assert offers == [("A", "r"), ("B", "s"), ("C", "r"), ("D", "s")]


def test_a_job_of_several_parcels_goes_whole_to_those_who_have_room():
    problem = market("A", others=[request("s", 0, 10, price=50)])
    people = [replace(each, max_parcels=1 if each.id == "B" else 2) for each in problem.crowdshippers]
    results = finish(begin(replace(problem, crowdshippers=people), ASKING), routes={"A": carry("r", "s")})
    assert logged(results, "offer", "crowdshipper") == list("AACCDD")
    assert logged(results, "offer", "amount") == approx([22, 22, 6, 6, 8, 8])
    assert logged(results, "delivery", "crowdshipper") == ["C", "C"]


def test_known_expectations_keep_a_rival_from_being_asked():
    problem = market("")
    people = [
        replace(each, expects=Expectation(fixed=5)) if each.id == "B" else each
        for each in problem.crowdshippers
    ]
    day = begin(replace(problem, crowdshippers=people), ASKING | {"offers.expectations_known": True})
    assert logged(finish(day, routes={"A": carry("r")}), "offer", "crowdshipper") == list("ACD")


def test_an_offer_is_withdrawn_if_its_customer_cancels():
    problem = market("A", request(FICKLE, at(0, closes=1000), 10, price=50))
    results = finish(begin(problem, ASKING | CANCELLING), routes={"A": carry(FICKLE)})
    assert answers(results) == [("withdrawn", "B"), ("withdrawn", "C")]
    assert results.summary["pay"] == 0


def test_an_offer_is_withdrawn_from_somebody_who_is_given_other_orders():
    day = begin(market("A", others=[request("s", 5, 10, release=300)]), ASKING)
    run_until(day, 300, routes={"A": carry("r")})
    results = finish(day, routes={"B": carry("s")})
    assert answers(results)[:3] == [("refused", "A"), ("withdrawn", "B"), ("accepted", "C")]
    assert results.summary["served"] == 2


def test_a_rival_goes_on_with_their_own_job_while_they_think():
    # B collects s at 1,020 s, between the offer of r at 900 s and its answer at 1,500 s.
    problem = market("A", request("r", 4, 0, price=50, release=900), [request("s", -5, 10, price=50)])
    day = begin(replace(problem, crowdshippers=problem.crowdshippers[2:]), ASKING)
    run_until(day, 900, routes={"B": carry("s")})
    results = finish(day, routes={"A": carry("r")})
    assert story(results, "pickup") == [(1020, "pickup", "B", "s"), (2280, "pickup", "B", "r")]
    assert results.summary["pay"] == approx(14 + 20)


def test_nobody_else_is_asked_if_a_job_is_to_go_to_one_person():
    results = finish(begin(market("A"), ASKING | {"offers.ask": 1}), routes={"A": carry("r")})
    assert answers(results) == [("refused", "A")]


def test_a_van_is_not_asked_even_if_it_would_cost_nothing():
    day = begin(market("A"), ASKING | {"fleets.vans": {"depot": [0, 0]}})
    assert logged(finish(day, routes={"A": carry("r")}), "offer", "crowdshipper") == list("ABC")


def busy_rival(own_job, settings=None, set_off=600, **terms):
    """B has a job of their own. At 900 s both are offered another, which A refuses at 1,500 s."""
    people = [
        crowdshipper("A", 1, at(10, closes=20000), rate=2),
        crowdshipper("B", 2, at(30, closes=20000), **terms),
    ]
    problem = on_line([request("r", 20, 30, price=500, release=900), own_job], people)
    day = begin(problem, ASKING | {"offers.lead_time": "6h"} | (settings or {}))
    run_until(day, 900, routes={"B": carry("s")}, set_off={"B": set_off})
    return finish(day, routes={"A": carry("r")})


@pytest.mark.parametrize("en_route", [True, False])
def test_a_rival_who_is_driving_to_a_delivery_can_accept_a_job_that_comes_after_it(en_route):
    results = busy_rival(request("s", 3, 19), {"dispatch.en_route": en_route})
    assert answers(results)[1:] == [("refused", "A"), ("accepted", "B")]
    assert logged(results, "pickup") == approx([660, 1680])


def test_an_offer_is_withdrawn_from_a_rival_who_has_failed_to_show_up():
    results = busy_rival(request("s", 3, 19), {"disruption.no_show_share": 1}, set_off=1000)
    assert answers(results)[1:] == [("refused", "A"), ("withdrawn", "B")]


@pytest.mark.parametrize(("en_route", "answer"), [(True, "accepted"), (False, "withdrawn")])
def test_a_rival_who_is_early_and_has_left_for_home_can_accept_only_if_they_can_turn(en_route, answer):
    # The buffer has B at km 15 at 1,860 s. They are there at 1,380 s, and drive on.
    settings = {"dispatch.en_route": en_route, "disruption.buffer": 1, "pay.per_hour": 1}
    results = busy_rival(request("s", 3, 15), settings, hourly_rate=1)
    assert answers(results)[1:] == [("refused", "A"), (answer, "B")]


def with_rivals(seed):
    rng = random.Random(f"rivals {seed}")
    people = with_terms(seed, 10, 12) if rng.random() < 0.6 else random_problem(seed, 10, 12)
    problem = with_notice(people, rng.choice([0, 1800, 20000]))
    settings = PLAIN | random_dispatch(rng, problem) | random_marketplace(rng)
    if "pay.rule" not in settings and rng.random() < 0.3:
        settings["pay.rule"] = "adaptive"
    settings["dispatch.policy"] = rng.choice(["rolling-horizon", "insertion", tipping])
    return load_scenario(None, settings | {"offers.ask": 3, "offers.softness": 3}), problem


@pytest.mark.parametrize("seed", seeds(12))
def test_no_parcel_is_given_twice_and_nobody_is_paid_less_than_they_accepted(seed):
    scenario, problem = with_rivals(seed)
    results = run_scenario(scenario, problem=problem)
    holders = {}
    for event in results.tables["events"].itertuples():
        if event.event == "accepted":
            assert holders.setdefault(event.request, event.crowdshipper) == event.crowdshipper
            paid = account(results, event.crowdshipper)
            assert paid["outcome"] == "no-show" or paid["pay"] >= event.amount - 1e-9
        elif event.event == "stranded":
            holders.pop(event.request, None)
        elif event.event == "pickup" and event.request in holders:
            assert event.crowdshipper == holders[event.request]


@pytest.mark.parametrize("seed", seeds(3))
def test_a_day_with_open_rival_offers_can_be_copied(seed):
    assert_copies_end_alike(*with_rivals(seed), random.Random(seed))
