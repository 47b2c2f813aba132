"""No day beats its bound, a wider window never lowers the optimum, and only noise breaks a limit."""

import random
from dataclasses import replace
from math import inf

import numpy as np
import pytest
from pytest import approx

from crowdship import solve
from crowdship.model.plan import final_leg
from crowdship.model.problem import Problem, Visit
from crowdship.model.traffic import arrival
from crowdship.travel import Matrix, Place
from simulation import Decision
from simulation.results.hindsight import PAID_MORE, SHORT_CUT
from tests.day.stage import day, outcomes, with_notice
from tests.day.test_properties import at_extremes, random_dispatch, random_marketplace, whimsical
from tests.helpers import at, crowdshipper, on_line, request, seeds
from tests.problem.features import with_terms
from tests.problem.test_time import EIGHT, RUSH

SEARCH = {"solver.name": "ruin-recreate", "solver.iterations": 30}
BOUND = SEARCH | {"hindsight.enabled": True, "hindsight.iterations": 50, "hindsight.bound": "60s"}


def rush_hour(opens=EIGHT, **terms):
    """A detour of 4 km, which takes 8 minutes from 08:00 and 4 minutes from 09:00."""
    person = crowdshipper("A", at(0, opens, EIGHT + 4200), 10, rate=0.0, speed_by_hour=RUSH, **terms)
    return on_line([request("r", -2, 5)], [person])


@pytest.mark.parametrize("commit", ["early", "late"])
def test_the_day_hindsight_and_the_bound_all_miss_the_slow_hour(commit):
    summary = day(rush_hour(hourly_rate=60.0), BOUND | {"dispatch.commit": commit}).summary
    assert [summary[key] for key in ("profit", "hindsight_profit", "hindsight_bound")] == approx([6, 6, 6])
    assert summary["notes"] == []


@pytest.mark.parametrize("solver", ["ruin-recreate", "exact", "alns", "gvns"])
def test_so_does_every_solver_offline(solver):
    settings = {"mode": "offline", "solver.name": solver, "solver.iterations": 30}
    results = day(rush_hour(hourly_rate=60.0, max_extra_time=300), settings)
    assert results.summary["profit"] == approx(6)
    assert results.tables["crowdshippers"]["extra_hours"].item() == approx(240 / 3600)


def test_the_reason_for_an_unserved_request_knows_of_a_later_departure():
    problem = rush_hour(max_extra_time=300)
    assert outcomes(day(problem, {"dispatch.policy": lambda seen: None})) == {"r": "passed over"}
    assert outcomes(day(rush_hour(max_extra_time=200))) == {"r": "nobody could"}


@pytest.mark.parametrize(
    ("limit", "outcome"), [(700, "nobody could"), (900, "no time for the buffer"), (1000, "delivered")]
)
def test_a_buffer_does_not_hide_a_wait_from_the_limit_on_extra_time(limit, outcome):
    """They would be home at 1,400 s in place of 600 s. With the buffer, that looks like 1,550 against 900."""
    person = crowdshipper("A", at(0, closes=0), 10, max_extra_time=limit)
    problem = on_line([request("r", 2, at(5, opens=1100))], [person])
    assert outcomes(day(problem, SEARCH | {"disruption.buffer": 0.5})) == {"r": outcome}


def tipping(seen):
    plan = seen.solve().plan
    return Decision(plan, bonus=dict.fromkeys(plan.routes, 1.0))


TIPPED = on_line([request("r", -2, 5)], [crowdshipper("A", at(0, closes=0), 10, rate=0.6)])
TARIFF = BOUND | {"pay.rule": "posted", "pay.per_km": 0.5, "dispatch.policy": tipping}


def test_a_day_that_pays_bonuses_has_no_share_of_a_hindsight_that_may_not():
    summary = day(TIPPED, TARIFF).summary
    assert summary["profit"] == approx(7)
    assert (
        summary["hindsight_share"] is summary["hindsight_bound"] is summary["hindsight_bound_share"] is None
    )
    assert "hindsight.bonuses = true" in summary["notes"][0]


def test_with_bonuses_hindsight_pays_what_people_expect():
    summary = day(TIPPED, TARIFF | {"hindsight.bonuses": True}).summary
    assert summary["hindsight_profit"] == summary["hindsight_bound"] == approx(10 - 4 * 0.6)
    assert summary["hindsight_share"] == approx(7 / 7.6)


def test_a_day_that_wins_somebody_by_paying_for_a_wait_says_so_and_has_no_bound():
    def dawdle(seen):
        plan = seen.solve().plan
        return Decision(plan, set_off={name: [0, 1000] for name in plan.routes if seen.now == 0})

    settings = TARIFF | {"pay.per_hour": 6, "pay.per_km": 0.4, "dispatch.policy": dawdle}
    summary = day(TIPPED, settings).summary
    assert summary["profit"] == approx(10 - 4 * 0.4 - 6 * 1120 / 3600)
    assert (summary["hindsight_profit"], summary["hindsight_bound"]) == (0, None)
    assert PAID_MORE in summary["notes"][0]


def in_traffic(seed, requests, crowdshippers):
    """Every feature at random, with sharp changes of speed and most people minding their time."""
    problem, rng = with_terms(seed, requests, crowdshippers), random.Random(f"traffic {seed}")
    speeds = tuple(rng.choice([0.3, 0.5, 1, 1, 1.4]) for _ in range(24))

    def minding(person):
        limit = rng.choice([inf, rng.uniform(600, 4000)])
        return replace(person, speed_by_hour=speeds, hourly_rate=rng.uniform(0, 9), max_extra_time=limit)

    def roomy(parcel):
        pickup = parcel.pickup._replace(opens=parcel.pickup.opens / 3)
        return replace(parcel, pickup=pickup, delivery=parcel.delivery._replace(opens=pickup.opens))

    people = [minding(person) if rng.random() < 0.7 else person for person in problem.crowdshippers]
    parcels = [roomy(parcel) if rng.random() < 0.7 else parcel for parcel in problem.requests]
    problem = replace(problem, requests=parcels, crowdshippers=people)
    return at_extremes(problem, rng) if rng.random() < 0.3 else problem


def random_day(seed, rng, requests):
    problem = with_notice(in_traffic(seed, requests, 5), rng.choice([0, 1800, 20000]))
    settings = random_dispatch(rng, problem) | random_marketplace(rng)
    settings["dispatch.policy"] = rng.choice(["rolling-horizon", "rolling-horizon", "nearest", whimsical])
    if "pay.rule" in settings:
        settings["pay.per_hour"] = rng.choice([0, 6])
    elif rng.random() < 0.3:
        settings["pay.rule"] = "adaptive"
    return problem, settings


@pytest.mark.parametrize("seed", seeds(30))
def test_no_day_beats_its_bound(seed):
    rng = random.Random(f"bound {seed}")
    problem, settings = random_day(seed, rng, 5)
    for key in ("disruption.travel_noise", "offers.softness"):
        settings.pop(key, None)
    settings["hindsight.bonuses"] = settings["dispatch.policy"] is whimsical or rng.random() < 0.3
    summary = day(problem, settings | BOUND).summary
    notes = " ".join(summary["notes"])
    if SHORT_CUT in notes:
        assert isinstance(problem.travel, Matrix)
    elif PAID_MORE in notes:
        assert not settings["hindsight.bonuses"] or any(person.expects for person in problem.crowdshippers)
    else:
        assert summary["profit"] <= summary["hindsight_profit"] + 1e-6
        assert summary["hindsight_profit"] == approx(summary["hindsight_bound"])


def pays_more_for_time_than_expected(person):
    """Such a person may accept a route only because a narrow window makes it last longer."""
    return person.expects is not None and person.hourly_rate > person.expects.hourly_rate


@pytest.mark.parametrize("seed", seeds(30))
def test_a_wider_window_never_lowers_the_optimum(seed):
    rng, problem = random.Random(f"wider {seed}"), in_traffic(seed, 4, 3)
    people = [
        replace(person, expects=None) if pays_more_for_time_than_expected(person) else person
        for person in problem.crowdshippers
    ]
    problem = replace(problem, crowdshippers=people)

    def wider(visit):
        sooner, later = (rng.choice([0, rng.uniform(0, 7000)]) for _ in range(2))
        return visit._replace(opens=visit.opens - sooner, closes=visit.closes + later)

    eased = replace(
        problem,
        requests=[replace(r, pickup=wider(r.pickup), delivery=wider(r.delivery)) for r in problem.requests],
        crowdshippers=[replace(c, origin=wider(c.origin), destination=wider(c.destination)) for c in people],
    )
    before, after = solve(problem, "exact"), solve(eased, "exact")
    assert before.proven_optimal and after.proven_optimal
    assert after.profit >= before.profit - 1e-6


@pytest.mark.parametrize("seed", seeds(50))
def test_nobodys_limit_is_broken_unless_noise_broke_it(seed):
    """Real noise is left to the run's own check, which excuses no more than the delays can explain."""
    rng = random.Random(f"limits {seed}")
    problem, settings = random_day(seed, rng, 9)
    noise = rng.choice([0, 0, 1e-7, 0.3])
    settings |= {"disruption.travel_noise": noise, "disruption.buffer": rng.choice([0, 0.2, 1.0])}
    tables = day(problem, settings | SEARCH).tables
    used = tables["crowdshippers"].query("outcome == 'used' and kind != 'van'").set_index("crowdshipper")
    for name, row in used.iterrows():
        person, stops = problem.crowdshipper_by_id[name], tables["stops"].query("crowdshipper == @name")
        assert row["detour_km"] <= person.max_detour + 1e-4
        assert row["parcels"] <= person.max_parcels
        if noise < 0.1:
            direct = final_leg(problem.travel, person, person.origin.place)[1]
            own_arrival = arrival(person.speed_by_hour, stops["leave"].iloc[0], direct)
            assert (
                stops["arrive"].iloc[-1]
                <= min(own_arrival + person.max_extra_time, person.destination.closes) + 0.1
            )
    assert noise > 0.1 or np.all(tables["requests"]["late_seconds"].dropna() < 0.1)


def test_somebody_with_no_direct_way_home_keeps_to_their_route_until_there_is_one():
    """From place 1, the way to 3 leads only through 2."""
    table = np.full((4, 4), 5.0) - 5 * np.eye(4)
    table[1, 3] = inf
    start, first, second, home = (Visit(Place(0.0, 0.0, node)) for node in range(4))
    requests = [request("r", first, second, 20.0), request("later", second, home, release=300.0)]
    problem = Problem(requests, [crowdshipper("A", start, home, hourly_rate=1.0)], Matrix(table, 100 * table))
    results = day(problem, SEARCH | {"dispatch.commit": "early"})
    assert outcomes(results) == {"r": "delivered", "later": "delivered"}
