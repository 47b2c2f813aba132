"""Pay that is learnt from answers. 1 km takes 60 s."""

from dataclasses import replace
from math import inf

import numpy as np
import pytest
from pytest import approx

from crowdship import Problem, Request
from crowdship.kernels.timetable.plans import timetable_of
from crowdship.model.problem import Crowdshipper, Visit
from crowdship.travel import Matrix, Place
from simulation import load_scenario, run_scenario
from simulation.policies.adaptive_pay import _added_effort, first_offer
from simulation.policies.expectations import Expectations
from simulation.policies.observation import Answer
from tests.day.stage import day, outcomes
from tests.helpers import at, crowdshipper, on_line, request

ADAPTIVE = {"pay.rule": "adaptive", "offers.lead_time": 900, "dispatch.lookahead": False}


def alone(rate, closes=3000, money=1):
    """A detour of 4 km, for a price of 10."""
    parcel = request("r", at(-2, closes=closes), at(8, closes=9000), price=10 * money)
    return on_line([parcel], [crowdshipper("A", 0, at(10, closes=20000), rate=rate * money)])


def offers(results):
    return results.tables["events"].query("event == 'offer'")["amount"].tolist()


@pytest.mark.parametrize(("rate", "hourly_rate"), [(0.7, 0), (0, 12), (0.3, 9), (5, 0)])
def test_answers_reveal_what_a_crowd_expects_for_km_and_for_time(rate, hourly_rate):
    rng, expectations = np.random.default_rng(1), Expectations(price=7)
    for k in range(400):
        km, hours, own = rng.uniform(0, 8), rng.uniform(0.05, 0.5), rng.lognormal(0, 0.2)
        usual = rate * km + hourly_rate * hours
        pay = usual * rng.uniform(0.6, 1.5)
        expectations.learn(Answer(0, str(k), ("r",), pay, km, 3600 * hours, 1, pay >= own * usual))
    per_km, per_hour = expectations.tariff(expectations.of(None), 0.5)
    assert per_km == approx(rate, rel=0.1, abs=0.05)
    assert per_hour == approx(hourly_rate, abs=1.5)


def test_with_more_tries_left_the_first_offer_is_lower():
    pay = np.linspace(0, 1, 121)
    assert [pay[first_offer(1 - pay, pay, tries)] for tries in (1, 2, 3)] == approx([1 / 2, 1 / 3, 1 / 4])


def test_a_refusal_is_followed_by_a_higher_offer_and_the_last_one_is_paid():
    results = day(alone(1.2), ADAPTIVE)
    made = offers(results)
    assert len(made) > 1
    assert made == sorted(set(made))
    assert made[-2] < 4.8 <= made[-1] == approx(results.summary["pay"])


def test_an_offer_that_cannot_be_repeated_starts_higher():
    assert offers(day(alone(1.2, closes=200), ADAPTIVE))[0] > offers(day(alone(1.2), ADAPTIVE))[0]


def test_hidden_rates_change_nothing_until_an_answer_shows_them():
    shown = []

    def policy(seen):
        shown.append(seen.crowdshippers["rate"].tolist() + [c.rate for c in seen.history.crowdshippers])
        return seen.solve()

    runs = []
    for rate in (0.1, 2):
        shown.clear()
        runs.append((offers(day(alone(rate), ADAPTIVE | {"dispatch.policy": policy}))[0], shown[0]))
    assert runs[0] == runs[1]


def test_the_currency_does_not_matter():
    cents = offers(day(alone(1.2, money=100), ADAPTIVE))
    assert cents == approx([100 * amount for amount in offers(day(alone(1.2), ADAPTIVE))])


def test_no_offer_exceeds_the_price_unless_the_parcel_is_required():
    results = day(alone(3), ADAPTIVE)
    assert max(offers(results)) < 10
    required = replace(alone(3), requests=[replace(alone(3).requests[0], required=True)])
    assert outcomes(day(required, ADAPTIVE)) == {"r": "delivered"}


def test_it_earns_more_than_a_tariff_and_less_than_a_platform_that_knows():
    market = {"requests": 80, "crowdshippers": 80, "period": ["08:00", "12:00"], "spare_time": "30min"}
    market |= {"latitude": [38.38, 38.48], "longitude": [27.08, 27.22]}

    def summary(settings):
        shared = {"market": market, "offers.lead_time": 600, "hindsight.iterations": 500}
        return run_scenario(load_scenario(None, shared | settings)).summary

    posted, known = summary({"pay": {"rule": "posted", "per_km": 1}}), summary({})
    adaptive = summary({"pay.rule": "adaptive"})
    assert posted["profit"] < adaptive["profit"] < known["profit"]
    assert adaptive["hindsight_profit"] == approx(known["hindsight_profit"])


def test_an_added_parcel_is_priced_by_its_time_where_the_only_way_leads_past_it():
    """From 0 there is a way to 2 only through 1, so the route without the new stop has no length."""
    table = np.array([[0, 5, inf, 9], [inf, 0, 5, 9], [inf, inf, 0, 9], [inf, inf, inf, 0]])
    start, new, agreed, home = (Visit(Place(0.0, 0.0, node)) for node in range(4))
    parcels = [Request("new", start, new._replace(service=120.0)), Request("agreed", start, agreed)]
    problem = Problem(parcels, [Crowdshipper("A", start, home)], Matrix(table, 60 * table))
    deliveries = timetable_of(problem, carriers=np.array([0, 0]), stops=np.array([1, 3]))
    added = _added_effort(problem.travel, deliveries, is_new=np.array([False, True, False, False]))
    assert added.tolist() == [0, 120]
