"""What holds for any market under any mix of settings."""

import random
from collections import Counter
from dataclasses import replace
from math import inf

import pandas as pd
import pytest
from pytest import approx

from crowdship.model.check import broken_rules, missing
from crowdship.travel import Matrix
from simulation import Decision
from simulation.scenario.dispatch import POLICIES
from tests.day import greedy
from tests.day.stage import assert_routes_are_real, day, with_notice
from tests.helpers import CASES, random_problem, seeds
from tests.problem.features import with_terms

SEEDS = seeds(40)


def random_dispatch(rng, problem):
    past = [str(CASES / "greedy-trap.csv")] * problem.travel.geographic
    return {
        "solver.name": rng.choice(["tests.day.greedy:insert", "tests.day.greedy:shuffle"]),
        "dispatch.epoch": rng.choice([0, 300, 777.7]),
        "dispatch.commit": rng.choice(["early", "late"]),
        "dispatch.en_route": rng.random() < 0.7,
        "dispatch.lookahead": rng.random() < 0.6,
        "dispatch.past_days": rng.choice([[], past]),
        "dispatch.max_wait": rng.choice([None, None, 0, 600]),
        "dispatch.decision_time": rng.choice([0, 0, 100, 1000]),
    }


def random_marketplace(rng):
    options = [
        {"prices.share": 0.9},
        {"pay.minimum": 2},
        {
            "pay.rule": "posted",
            "pay.per_km": 0.5,
            "pay.per_parcel": 1,
            "offers.expectations_known": rng.random() < 0.3,
        },
        {"offers.answer_time": rng.choice([60, 900])},
        {"offers.lead_time": 600},
        {"offers.softness": 1},
        {
            "promises.answer_within": 3000,
            "promises.penalty": 5,
            "promises.accept": rng.choice(["planned", "all"]),
        },
        {"backup.vans": 1, "backup.van_fixed_cost": 3, "backup.van_per_km": 0.4},
        {"backup.courier_fee": 8},
        {"disruption.cancel_share": 0.4},
        {"disruption.no_show_share": 0.3},
        {"disruption.travel_noise": 0.4, "disruption.late_penalty": 2},
        {"disruption.buffer": 0.2},
    ]
    settings = {key: value for option in options if rng.random() < 0.4 for key, value in option.items()}
    if "prices.share" not in settings and rng.random() < 0.3:
        settings |= {"prices.rule": "posted", "prices.base": 4, "prices.per_km": 0.3}
    return settings


def random_market(seed, rng):
    return with_notice(random_problem(seed, requests=9, crowdshippers=5), rng.choice([0, 1800, 20000]))


@pytest.mark.parametrize("seed", SEEDS)
def test_without_delays_every_route_is_real_and_in_time(seed):
    rng = random.Random(seed)
    problem = random_market(seed, rng)
    greedy.seen.clear()
    results = day(problem, random_dispatch(rng, problem))
    assert_routes_are_real(problem, results)
    assert results.summary["late"] == 0
    assert all(not broken_rules(*seen) and not missing(*seen) for seen in greedy.seen)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_books_balance_under_any_settings(seed):
    rng = random.Random(f"marketplace {seed}")
    problem = random_market(seed, rng)
    settings = random_dispatch(rng, problem) | random_marketplace(rng)
    greedy.seen.clear()
    results = day(problem, settings)
    summary, tables = results.summary, results.tables
    requests, people, events = tables["requests"], tables["crowdshippers"], tables["events"]

    assert all(not broken_rules(*seen) for seen in greedy.seen)
    assert_routes_are_real(
        problem, results, "disruption.travel_noise" not in settings and not shortcuts(problem)
    )
    ends = events[events["event"].isin(["delivery", "declined", "rejected", "cancelled", "expired"])]
    assert Counter(ends["request"]) == Counter(request.id for request in problem.requests)
    gone = events[events["event"].isin(["finish", "no-show"])]
    assert sorted(gone["crowdshipper"]) == sorted(people["crowdshipper"])
    assert summary["served"] + sum(summary["unserved"].values()) == summary["requests"]

    revenue = events.loc[
        (events["event"] == "request") & events["request"].isin(delivered(events)), "amount"
    ].sum()
    costs = people["pay"].sum() + events.loc[events["event"] == "courier", "amount"].sum()
    penalties = settings.get("disruption.late_penalty", 0) * summary["late"]
    penalties += settings.get("promises.penalty", 0) * summary["promises_broken"]
    assert summary["profit"] == approx(revenue - costs - penalties, abs=0.005)
    assert tables["hours"]["profit"].sum() == approx(summary["profit"], abs=0.005)

    assert_offers_are_honoured(events, people.set_index("crowdshipper"))
    if "promises.answer_within" in settings:
        asked = events[events["event"] == "request"].set_index("request")["time"]
        answers = events[events["event"].isin(["promised", "rejected", "declined", "cancelled"])]
        assert (answers.groupby("request")["time"].min() - asked <= 3000).all()
    assert set(requests["outcome"]) - {"delivered"} == set(summary["unserved"])
    pd.testing.assert_frame_equal(day(problem, settings).tables["events"], events)


def shortcuts(problem):
    """Whether a cancelled stop can leave a longer way than before."""
    return isinstance(problem.travel, Matrix)


def delivered(events):
    return events.loc[events["event"] == "delivery", "request"]


def assert_offers_are_honoured(events, people):
    offers, accepted, refused = (events["event"] == "offer").any(), set(), set()
    for event in events.itertuples():
        pair = event.crowdshipper, event.request
        if event.event == "offer":
            assert pair not in refused
        elif event.event == "refused":
            refused.add(pair)
        elif event.event == "accepted":
            accepted.add(pair)
            person = people.loc[event.crowdshipper]
            assert person["outcome"] == "no-show" or person["pay"] >= event.amount
        elif event.event == "depart" and event.request and offers:
            assert pair in accepted or people.loc[event.crowdshipper, "kind"] == "van"


def at_extremes(problem, rng):
    """With some windows endless or an instant long, and some prices and pay zero."""

    def window(visit):
        return visit._replace(closes=rng.choice([inf, visit.opens, visit.closes, visit.closes, visit.closes]))

    def maybe_zero(value):
        return 0.0 if rng.random() < 0.15 else value

    requests = [
        replace(r, pickup=window(r.pickup), delivery=window(r.delivery), price=maybe_zero(r.price))
        for r in problem.requests
    ]
    people = [
        replace(c, origin=window(c.origin), destination=window(c.destination), rate=maybe_zero(c.rate))
        for c in problem.crowdshippers
    ]
    return replace(problem, requests=requests, crowdshippers=people)


def whimsical(seen):
    """Plans at random, and adds bonuses."""
    plan = greedy.shuffle(seen.problem, seen.plan, None, int(seen.rng.integers(1000)))
    lucky = [name for name in plan.routes if name not in seen.rules.vans and seen.rng.random() < 0.3]
    return Decision(plan, bonus=dict.fromkeys(lucky, 1.0), wake_at=seen.now + 2000)


@pytest.mark.parametrize("seed", seeds(60))
def test_any_policy_passes_the_days_own_check_on_any_market(seed):
    rng = random.Random(f"extremes {seed}")
    problem = with_terms(seed, 9, 5) if rng.random() < 0.6 else random_problem(seed, 9, 5)
    problem = with_notice(at_extremes(problem, rng) if rng.random() < 0.6 else problem, rng.choice([0, 9000]))
    settings = random_dispatch(rng, problem) | random_marketplace(rng)
    settings |= {"dispatch.policy": rng.choice([*POLICIES, whimsical]), "solver.name": "ruin-recreate"}
    if "pay.rule" not in settings and rng.random() < 0.4:
        settings["pay.rule"] = "adaptive"
    settings |= {"solver.iterations": 20, "hindsight.enabled": True, "hindsight.iterations": 100}
    summary = day(problem, settings).summary
    assert summary["served"] + sum(summary["unserved"].values()) == 9
    assert summary["late"] == 0 or "disruption.travel_noise" in settings
    if summary["hindsight_profit"] is not None and summary["profit"] > summary["hindsight_profit"] + 1e-6:
        assert any("more than its hindsight" in note for note in summary["notes"])
        assert shortcuts(problem) or problem.travel.step or settings["dispatch.policy"] is whimsical


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("seed", SEEDS[::5])
def test_two_days_that_are_the_same_until_a_moment_have_the_same_events_until_then(seed, policy):
    rng = random.Random(f"peeking {seed} {policy}")
    problem, moment = with_notice(random_problem(seed, 12, 6), 1800), 5000
    settings = random_dispatch(rng, problem) | random_marketplace(rng) | {"backup.van_depot": [38.05, 27.05]}
    settings["dispatch.policy"] = policy
    if policy == "consensus":
        settings |= {"dispatch.options": {"futures": 2, "hours": 1}, "solver.name": "ruin-recreate"}
    if "pay.rule" not in settings and seed % 2:
        settings["pay.rule"] = "adaptive"
    if isinstance(problem.travel, Matrix):
        settings["backup.vans"] = 0
    other = replace(
        problem,
        requests=[r if r.release <= moment else replace(r, price=100.0, load=0.0) for r in problem.requests],
        crowdshippers=[c for c in problem.crowdshippers if c.release <= moment],
    )
    first, second = (
        day(market, settings).tables["events"].query(f"time <= {moment}") for market in (problem, other)
    )
    pd.testing.assert_frame_equal(first, second)


@pytest.mark.parametrize("seed", SEEDS[::4])
def test_the_order_of_rows_changes_nothing(seed):
    rng = random.Random(f"rows {seed}")
    problem = random_market(seed, rng)
    settings = random_dispatch(rng, problem)
    backwards = replace(problem, requests=problem.requests[::-1], crowdshippers=problem.crowdshippers[::-1])
    pd.testing.assert_frame_equal(
        day(problem, settings).tables["events"], day(backwards, settings).tables["events"]
    )
