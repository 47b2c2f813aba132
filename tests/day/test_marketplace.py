"""Prices, pay, offers, promises, the backup and disruption, on a line where 1 km takes 60 s."""

from dataclasses import replace
from math import isnan

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from crowdship.errors import InputError
from simulation.market.behaviour import Behaviour
from simulation.market.random_streams import RandomStreams
from simulation.runs.run import run_once
from simulation.scenario import load_scenario
from tests.day import greedy, rules
from tests.day.stage import day, outcomes, story
from tests.helpers import at, crowdshipper, on_line, request

HOME = at(10, closes=20000)
# A detour of 4 km, for which A expects 4.
ONE = on_line([request("r", at(-2, closes=3000), at(8, closes=9000), price=10)], [crowdshipper("A", 0, HOME)])
HINDSIGHT = {"hindsight.enabled": True}


def posted(per_km, **more):
    return {"pay.rule": "posted", "pay.per_km": per_km} | {f"pay.{key}": value for key, value in more.items()}


def drawn(**settings):
    small = {
        "market.requests": 40,
        "market.crowdshippers": 40,
        "hindsight.enabled": False,
        "solver.iterations": 50,
    }
    return run_once(
        load_scenario(None, small | {key.replace("__", "."): value for key, value in settings.items()})
    )


@pytest.mark.parametrize(
    ("settings", "revenue", "pay"),
    [
        ({}, 10, 4),
        ({"prices.share": 0.8}, 8, 4),
        ({"prices.rule": "posted", "prices.base": 2, "prices.per_km": 0.5}, 7, 4),
        ({"prices.rule": "tests.day.rules:by_weight"}, 4.5, 4),
        ({"pay.margin": 0.25}, 10, 5),
        ({"pay.minimum": 6}, 10, 6),
        (posted(0.5, per_parcel=3), 10, 5),
        ({"pay.rule": "tests.day.rules:more_for_large_vehicles"}, 10, 7),
    ],
)
@pytest.mark.parametrize("mode", ["day", "offline"])
def test_prices_and_pay(settings, revenue, pay, mode):
    prompt = {"dispatch.commit": "early", "dispatch.max_wait": 0} if mode == "day" else {}
    on_the_dot = replace(ONE, crowdshippers=[crowdshipper("A", at(0, closes=0), HOME)])
    summary = day(on_the_dot, settings | prompt | {"mode": mode}).summary
    assert (summary["revenue"], summary["pay"], summary["profit"]) == approx((revenue, pay, revenue - pay))
    assert (summary["customer_surplus"], summary["crowdshipper_surplus"]) == approx((10 - revenue, pay - 4))
    assert summary["earnings_per_hour"] == approx(pay / (4 / 60))


def test_the_solver_sees_the_pay_that_is_really_due():
    assert outcomes(day(ONE, {"pay.minimum": 11})) == {"r": "not profitable"}


def test_a_minimum_that_is_not_used_up_makes_the_next_parcel_free():
    requests = [
        request("first", at(0, closes=0), at(10, opens=5000)),
        request("cheap", -1, 10, price=1, release=600),
    ]
    summary = day(on_line(requests, [crowdshipper("A", 0, HOME)]), {"pay.minimum": 5}).summary
    assert (summary["served"], summary["pay"]) == (2, 5)


def test_a_tariff_above_every_willingness_serves_nobody():
    assert drawn(prices__rule="posted", prices__base=10.01).summary["unserved"] == {"declined": 40}


def test_posted_pay_below_every_expectation_is_always_refused():
    summary = drawn(pay__rule="posted", pay__per_km=0.4).summary
    assert summary["offers"] > 10
    assert (summary["offer_acceptance_rate"], summary["served"], summary["pay"]) == (0, 0, 0)


def test_a_refused_parcel_goes_to_somebody_else_if_the_offer_leaves_time():
    people = [crowdshipper("A", 0, HOME, rate=2), crowdshipper("B", 1, HOME, rate=0.5)]
    results = day(
        on_line(ONE.requests, people), posted(1) | {"offers.answer_time": 60, "offers.lead_time": 900}
    )
    assert story(results, "offer", "refused", "accepted") == [
        (1800, "offer", "A", "r"),
        (1860, "refused", "A", "r"),
        (2100, "offer", "B", "r"),
        (2160, "accepted", "B", "r"),
    ]
    assert results.summary["pay"] == approx(6)


def test_a_platform_that_knows_expectations_makes_no_offer_that_would_be_refused():
    results = day(ONE, posted(0.5, per_parcel=1) | {"offers.expectations_known": True})
    assert (results.summary["offers"], results.summary["served"]) == (0, 0)
    assert day(ONE, posted(0.5, per_parcel=2.1) | {"offers.expectations_known": True}).summary["served"] == 1


def test_the_dispatcher_and_a_pay_rule_are_not_shown_what_they_should_not_know():
    greedy.seen.clear()
    secretive = on_line(ONE.requests, [crowdshipper("A", 0, HOME, rate=0.123)])
    tariff = {"prices.rule": "posted", "prices.base": 9, "dispatch.lookahead": False}
    day(secretive, tariff | {"pay.rule": "tests.day.rules:more_for_large_vehicles"})
    assert isnan(rules.shown[-1].rate)
    assert {(p.requests[0].price, p.crowdshippers[0].rate) for p, _ in greedy.seen} == {(9, 1.5)}


def test_soft_acceptance_follows_the_logistic_curve():
    behaviour = Behaviour(load_scenario(None, {"offers.softness": 2}), ONE, RandomStreams(1))
    for pay, share in ((4, 0.5), (6, 0.731), (0, 0.119)):
        assert np.mean([behaviour.accepts("A", (str(i),), pay, 4, ["r"]) for i in range(4000)]) == approx(
            share, abs=0.025
        )


def test_an_acceptance_rule_of_your_own():
    far = on_line([request("r", at(-3, closes=3000), 8)], ONE.crowdshippers)
    settings = {"offers.rule": "tests.day.rules:never_far"}
    assert (outcomes(day(ONE, settings)), outcomes(day(far, settings))) == (
        {"r": "delivered"},
        {"r": "refused"},
    )


@pytest.mark.parametrize(
    ("name", "cause"), [("negative", "not -1"), ("broken", "ZeroDivision"), ("none", "no function")]
)
def test_a_wrong_rule_is_named(name, cause):
    with pytest.raises(InputError, match=rf"prices\.rule.*{name}.*{cause}"):
        day(ONE, {"prices.rule": f"tests.day.rules:{name}"})


def test_who_accepted_is_paid_even_if_the_customer_cancels(monkeypatch):
    monkeypatch.setattr(Behaviour, "cancels_at", lambda self, request, now=0: 2000)
    results = day(ONE, {"offers.lead_time": 3000})
    assert (outcomes(results), results.summary["profit"]) == ({"r": "cancelled"}, approx(-4))


def test_a_customer_hears_no_if_nobody_is_planned_in_time():
    problem = on_line(ONE.requests, [crowdshipper("A", 0, HOME, release=900)])
    assert story(day(problem, {"promises.answer_within": 700}), "rejected") == [(600, "rejected", "", "r")]
    assert outcomes(day(problem, {"promises.answer_within": 700})) == {"r": "not planned in time"}
    assert day(problem, {"promises.answer_within": 900}).summary["promises_kept_rate"] == 1


def test_a_yes_binds_the_platform_even_against_a_better_request():
    better = request("better", at(0, closes=3000), at(10, opens=15000), price=99, release=900)
    problem = on_line(
        [request("r", at(0, 2500, 3000), at(8, 5000, 9000)), better], [crowdshipper("A", 0, HOME, capacity=1)]
    )
    assert outcomes(day(problem, {"solver.name": "ruin-recreate"}))["better"] == "delivered"
    assert (
        outcomes(day(problem, {"solver.name": "ruin-recreate", "promises.answer_within": 300}))["r"]
        == "delivered"
    )


def test_a_no_show_breaks_a_promise_and_costs_the_penalty():
    results = day(ONE, {"disruption.no_show_share": 1, "promises.answer_within": 300, "promises.penalty": 7})
    assert outcomes(results) == {"r": "no-show"}
    assert (results.summary["promises_broken"], results.summary["profit"]) == (1, -7)


@pytest.mark.parametrize("mode", ["day", "offline"])
@pytest.mark.parametrize(("fee", "carrier", "profit"), [(3, "courier", 7), (5, "crowd", 6)])
def test_the_courier_takes_what_the_crowd_would_carry_for_more(fee, carrier, profit, mode):
    results = day(ONE, {"backup.courier_fee": fee, "mode": mode} | HINDSIGHT)
    assert (results.tables["requests"]["carried_by"][0], results.summary["profit"]) == (
        carrier,
        approx(profit),
    )
    assert results.summary.get("hindsight_profit", profit) == approx(profit)


def test_a_van_works_its_shift_and_costs_its_fixed_sum_once():
    requests = [
        request(name, at(1, opens, opens + 600), 5) for name, opens in (("a", 0), ("b", 0), ("night", 9000))
    ]
    vans = {"vans": 2, "van_depot": [0, 0], "van_shifts": [[0, "1h"]], "van_fixed_cost": 3, "van_per_km": 0.5}
    results = day(on_line(requests, []), {"backup": vans})
    assert outcomes(results) == {"a": "delivered", "b": "delivered", "night": "nobody could"}
    assert [results.summary[key] for key in ("vans_used", "backup_cost", "pay")] == [1, approx(3 + 5), 0]


def test_emissions_set_the_detour_against_a_trip_of_its_own():
    summary = day(ONE, {"emissions.kg_per_km": 0.2}).summary
    assert (summary["co2_kg"], summary["own_trips_co2_kg"]) == approx((0.2 * 4, 0.2 * 10))


def test_travel_noise_has_the_mean_and_spread_asked_for():
    behaviour = Behaviour(load_scenario(None, {"disruption.travel_noise": 0.3}), ONE, RandomStreams(1))
    factors = [behaviour.slowdown("A", leg) for leg in range(5000)]
    assert (np.mean(factors), np.std(factors)) == approx((1, 0.3), abs=0.015)


def test_a_buffer_buys_punctuality_and_a_late_parcel_is_still_delivered():
    bare, buffered = (drawn(disruption__travel_noise=0.3, disruption__buffer=share) for share in (0, 1))
    assert bare.summary["late"] > buffered.summary["late"]
    assert len(story(bare, "pickup")) == len(story(bare, "delivery"))


def test_zero_noise_is_no_noise():
    zeros = drawn(disruption__travel_noise=0, disruption__cancel_share=0, offers__softness=0, pay__margin=0)
    pd.testing.assert_frame_equal(zeros.tables["events"], drawn().tables["events"])


def test_a_tariff_changes_nobodys_arrival_delay_or_no_show():
    def people(base):
        results = drawn(
            prices__rule="posted",
            prices__base=base,
            disruption__no_show_share=0.3,
            disruption__travel_noise=0.3,
        )
        events = results.tables["events"].query("event in ('depart', 'arrive')")
        first = events.groupby(["crowdshipper", "event"]).first().unstack()
        pace = (first["time"]["arrive"] - first["time"]["depart"]) / first["km"]["arrive"]
        return results.tables["crowdshippers"], pace, results.summary["served"]

    (low, low_pace, low_served), (high, high_pace, high_served) = people(6), people(9)
    assert low_served != high_served
    assert low["release"].equals(high["release"])
    assert (low["outcome"] == "no-show").equals(high["outcome"] == "no-show")
    assert low_pace.to_numpy() == approx(high_pace.to_numpy())


@pytest.mark.parametrize("settings", [{"disruption.travel_noise": 0.1}, {"offers.softness": 1}])
def test_hindsight_is_left_out_where_it_has_no_meaning(settings):
    summary = day(ONE, settings | HINDSIGHT).summary
    assert summary["hindsight_profit"] is None
    assert "no hindsight figure" in summary["notes"][0]
