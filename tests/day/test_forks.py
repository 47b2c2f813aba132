"""A fork has the day's past, and a future that is drawn from what the platform knows."""

import copy
import pickle
import random
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from crowdship import InputError
from simulation import Day, load_scenario
from simulation.market.behaviour import Behaviour
from simulation.market.random_streams import RandomStreams
from simulation.scenario import with_settings
from tests.day import golden, scripted
from tests.day.mixes import random_mix
from tests.day.stage import PLAIN, with_notice
from tests.day.test_copies import finish, policy_of, solving
from tests.helpers import at, crowdshipper, on_line, random_problem, request, seeds


def played_until(time, scenario, problem=None):
    """The day at its first decision from that time on."""
    day, policy = Day(scenario, problem=problem), policy_of(scenario)
    while (seen := day.observe()) and seen.now < time:
        day.step(policy(seen))
    return day


def decision_times(scenario, problem):
    day, policy, times = Day(scenario, problem=problem), policy_of(scenario), []
    while seen := day.observe():
        times.append(seen.now)
        day.step(policy(seen))
    return times


def assert_alike(forks, scenario):
    for fork in forks:
        finish(fork, policy_of(scenario))
    for name in ("events", "requests", "crowdshippers"):
        pd.testing.assert_frame_equal(*(fork.results().tables[name] for fork in forks), check_exact=True)


def with_other_future(problem, now, rng):
    """Of those who come after `now`, some never come, and the others come later and on other terms."""
    requests = [
        r if r.release <= now else replace(r, release=r.release + 77, price=3 * r.price)
        for r in problem.requests
        if r.release <= now or rng.random() < 0.6
    ]
    people = [
        c if c.release <= now else replace(c, release=c.release + 33, rate=0.01)
        for c in problem.crowdshippers
        if c.release <= now or rng.random() < 0.6
    ]
    rng.shuffle(requests)
    return replace(problem, requests=requests, crowdshippers=people)


@pytest.mark.parametrize("seed", seeds(20))
def test_two_days_with_one_past_and_different_futures_fork_alike(seed):
    scenario, problem = random_mix(seed)
    if scenario.backup.vans:  # By default the depot is in the middle of all the day's requests.
        scenario = with_settings(scenario, {"backup.vans": 0})
    rng = random.Random(seed)
    last_release = max(member.release for member in (*problem.requests, *problem.crowdshippers))
    times = decision_times(scenario, problem)
    now = rng.choice([time for time in times if time < last_release] or times)
    # Somebody who comes last of all keeps the other day from ending early.
    other = with_other_future(problem, now, rng)
    other = replace(
        other, crowdshippers=[*other.crowdshippers, replace(problem.crowdshippers[0], id="z", release=1e6)]
    )
    days = [played_until(now, scenario, each) for each in (problem, other)]
    assert_alike([day.observe().fork(seed) for day in days], scenario)


def test_days_that_differ_in_all_that_is_hidden_fork_alike():
    """Nothing has come of the seed or of anybody's own terms yet, but all of it will."""
    hidden = PLAIN | golden.POSTED_PAY | golden.DISRUPTION | {"prices.rule": "posted", "prices.base": 4}
    problem = with_notice(random_problem(3, 12, 8), 1e6)
    other = replace(
        problem,
        requests=[replace(r, price=r.price + 10 * (r.price > 4)) for r in problem.requests],
        crowdshippers=[replace(c, rate=5 * c.rate, fixed_cost=2) for c in problem.crowdshippers],
    )
    days = [
        Day(load_scenario(None, hidden | {"seed": seed}), problem=market)
        for seed, market in ((1, problem), (2, other))
    ]
    assert_alike([day.observe().fork(1) for day in days], load_scenario(None, hidden))
    assert not finish(days[0], solving).equals(finish(days[1], solving))


@pytest.mark.parametrize("name", golden.NAMES)
def test_a_fork_keeps_the_past_draws_the_future_and_leaves_the_day_alone(name):
    scenario, problem = golden.scenario_and_problem(name)
    day, policy = Day(scenario, problem=problem), policy_of(scenario)
    for _ in range(6):
        day.step(policy(day.observe()))
    seen = day.observe()
    forks = [seen.fork(seed) for seed in (1, 2)]
    assert forks[0].observe().problem.requests == seen.problem.requests
    assert forks[0].observe().plan.routes == seen.plan.routes
    assert forks[0].profit == day.profit
    one, two = (finish(fork, policy_of(scenario)) for fork in forks)
    real = finish(day, policy)
    pd.testing.assert_frame_equal(real, golden.event_log(name))
    pd.testing.assert_frame_equal(one[one["time"] < seen.now], real[real["time"] < seen.now])
    assert not one.equals(two)
    assert forks[0].profit == approx(forks[0].results().summary["profit"])


def test_the_rates_of_a_fork_would_have_given_the_answers_so_far():
    settings = golden.TOWN | PLAIN | golden.POSTED_PAY | golden.PAID_TIME
    scenario = load_scenario(
        None, settings | {"market.requests": 40, "market.crowdshippers": 30, "pay.per_hour": 5}
    )
    seen = played_until(9.5 * 3600, scenario).observe()
    answers = seen.history.answers
    assert {answer.accepted for answer in answers} == {True, False}
    rates = set()
    for seed in range(5):
        own = seen.fork(seed)._setup.terms.true_market.crowdshipper_by_id
        for a in answers:
            assert (
                a.pay >= own[a.crowdshipper].pay(a.detour_km, a.parcels, a.extra_seconds) - 1e-6
            ) == a.accepted
        rates.add(own[answers[0].crowdshipper].rate)
    assert len(rates) > 1


WAITING = on_line(
    [request(f"r{i}", at(1, closes=1000), 2, release=0) for i in range(300)],
    [crowdshipper("late", at(50, closes=750), 51, release=750)],
)


def test_a_customer_who_has_not_cancelled_yet_is_less_likely_to():
    """Half of all cancel, evenly over their wait. Of those left after three quarters of it, a fifth will."""
    scenario = load_scenario(None, PLAIN | {"disruption.cancel_share": 0.5, "dispatch.epoch": 750})
    seen = played_until(750, scenario, WAITING).observe()
    cancelled = []
    for seed in range(4):
        fork = seen.fork(seed)
        events = finish(fork, lambda seen: None)
        later = events[(events["event"] == "cancelled") & events["request"].isin(seen.request_ids)]
        assert later["time"].between(750, 1000).all()
        cancelled.append(len(later))
    assert np.mean(cancelled) / len(seen.requests) == approx(0.2, abs=0.05)


def test_no_shows_and_the_rest_of_a_leg_are_drawn_afresh():
    people = [
        crowdshipper("driving", at(0, closes=0), 60),
        crowdshipper("at home", at(0, 900, 900), 9, release=0),
    ]
    problem = on_line([request("r", at(500, closes=700), 501, release=600)], people)
    noise = {
        "disruption.travel_noise": 0.3,
        "disruption.no_show_share": 0.3,
        "dispatch.epoch": 600,
        "dispatch.max_wait": 0,
        "seed": 3,
    }
    seen = played_until(600, load_scenario(None, PLAIN | noise), problem).observe()
    assert 0 < seen.problem.crowdshipper_by_id["driving"].origin.place.x < 60
    ends, shows = set(), set()
    for seed in range(12):
        fork = seen.fork(seed)
        assert fork.observe().crowdshippers["origin"]["x"] == approx(seen.crowdshippers["origin"]["x"])
        finish(fork, lambda seen: None)
        people = fork.results().tables["crowdshippers"].set_index("crowdshipper")
        ends.add(people.loc["driving", "finished"])
        shows.add(people.loc["at home", "outcome"])
    assert (len(ends), shows) == (12, {"idle", "no-show"})


def test_with_a_past_day_a_fork_repeats_the_rest_of_it():
    scenario = load_scenario(None, golden.TOWN | PLAIN | {"dispatch.drawn_days": 1})
    seen = played_until(9 * 3600, scenario).observe()
    events = finish(seen.fork(1), solving)
    come = events[(events["event"] == "request") & (events["time"] > seen.now)]
    releases = sorted(r.release for r in seen.history.past_days[0].requests if r.release > seen.now)
    assert releases
    assert come["time"].tolist() == approx(releases, abs=1e-3)


def test_a_fork_of_a_fork_with_the_same_seed_does_not_know_its_future():
    fork = played_until(8.5 * 3600, golden.scenario_and_problem("plain")[0]).observe().fork(1)
    assert not finish(fork.observe().fork(1), solving).equals(finish(fork.clone(), solving))


def test_a_fork_can_be_written_like_any_day(tmp_path):
    fork = played_until(8.5 * 3600, golden.scenario_and_problem("backup")[0]).observe().fork(1)
    finish(fork, solving)
    fork.results().write(tmp_path / "fork")
    assert "forked at 30600 s with the seed 1" in (tmp_path / "fork" / "summary.json").read_text()
    assert not (tmp_path / "fork" / "instance.csv").exists()


def test_only_the_present_observation_can_be_forked_and_only_with_a_whole_number():
    day = played_until(8.5 * 3600, golden.scenario_and_problem("plain")[0])
    seen = day.observe()
    with pytest.raises(InputError, match=r"whole number, not 0\.5"):
        seen.fork(0.5)
    for other in (copy.deepcopy(seen), pickle.loads(pickle.dumps(seen))):
        with pytest.raises(InputError, match="a copy of an observation"):
            other.fork(1)
    day.step()
    with pytest.raises(InputError, match="moved on from the decision at 30600 s"):
        seen.fork(1)


A, B = (crowdshipper(name, 0, at(10, closes=20000), rate=0.25) for name in "AB")
POSTED = {"pay.rule": "posted", "pay.per_km": 1, "dispatch.commit": "early"}


def first_fork(problem, settings=None):
    return scripted.begin(problem, settings).observe().fork(1)


def own_terms(fork):
    return fork._setup.terms.true_market


def test_a_fork_has_the_pairs_of_those_who_are_known_and_no_others():
    requests = [request("r", 2, 5), request("later", 2, 5, release=600)]
    pairs = [(parcel, person) for parcel in ("r", "later") for person in "AB"]
    problem = on_line(
        requests, [A, replace(B, release=600)], forbidden=frozenset(pairs), pair_pay=dict.fromkeys(pairs, 2)
    )
    own = own_terms(first_fork(problem))
    assert (own.forbidden, dict(own.pair_pay)) == ({("r", "A")}, {("r", "A"): 2})


@pytest.mark.parametrize(
    ("settings", "is_known"),
    [({}, True), (POSTED, False), (POSTED | {"offers.expectations_known": True}, True)],
)
def test_a_fork_keeps_rates_and_rewards_only_if_the_platform_can_see_them(settings, is_known):
    own = own_terms(first_fork(on_line([request("r", 2, 5, reward=3)], [A]), settings))
    assert (own.crowdshipper_by_id["A"].rate == 0.25) == is_known
    assert own.request_by_id["r"].reward == (3 if is_known else 0)


def test_the_hidden_rates_of_a_fork_are_in_proportion_to_the_first_price():
    def rate(first, second):
        requests = [request("r", 2, 5, price=first), request("s", 2, 5, price=second)]
        return own_terms(first_fork(on_line(requests, [A]), POSTED)).crowdshipper_by_id["A"].rate

    assert rate(1000, 7) == approx(100 * rate(10, 10))
    assert rate(10, 10) > 0


def test_the_first_answer_already_tells_a_fork_what_others_expect():
    def expected_by_a_stranger(own_rate):
        day = scripted.begin(on_line([request("r", -2, 0)], [replace(A, rate=own_rate), B]), POSTED)
        seen = scripted.run_until(day, 300, routes={"A": scripted.carry("r")})
        return sum(own_terms(seen.fork(seed)).crowdshipper_by_id["B"].pay(4, 1, 240) for seed in range(3))

    assert expected_by_a_stranger(own_rate=2) > expected_by_a_stranger(own_rate=0.5)


def test_a_customer_who_has_declined_has_declined_in_a_fork_too():
    problem = on_line([request("declined", 2, 5, price=0.25), request("r", 2, 5)], [A])
    fork = first_fork(problem, {"prices.rule": "posted", "prices.base": 0.5})
    assert fork.observe().request_ids == ["r"]
    assert own_terms(fork).request_by_id["declined"].price == 0


def test_with_no_past_day_people_go_on_coming_for_four_hours_and_then_the_fork_closes():
    results = scripted.finish(first_fork(on_line([request(f"r{number}", 2, 5) for number in range(45)], [])))
    releases = scripted.logged(results, "request")
    assert max(releases) == approx(3.75 * 3600, abs=0.25 * 3600)
    assert len(scripted.logged(results, "expired")) == len(releases)


@pytest.mark.parametrize("notice", ["10min", "24h"])
@pytest.mark.parametrize("side", ["requests", "crowdshippers"])
def test_a_fork_repeats_only_those_of_a_past_day_who_came_after_this_instant(side, notice):
    town = golden.TOWN | {
        "market.requests": 8,
        "market.crowdshippers": 8,
        "dispatch.drawn_days": 1,
        "dispatch.epoch": 0,
    }
    day = scripted.begin(None, town | {"market.request_notice": notice, "market.crowdshipper_notice": notice})
    seen = day.observe()
    releases = sorted(member.release for member in getattr(seen.history.past_days[0], side))
    if notice == "10min":
        seen = scripted.run_until(day, next(time for time in releases if time > seen.now))
        assert seen.now < releases[-1]
    drawn = [each.release for each in getattr(own_terms(seen.fork(1)), side) if each.id.startswith("drawn")]
    assert sorted(drawn) == [time for time in releases if time > seen.now]


@pytest.mark.parametrize(("share", "now", "cancel"), [(0.5, 3750, 0.2), (1, 3750, 1), (1, 4000, 0)])
def test_the_chance_of_a_cancellation_goes_by_how_much_of_the_time_since_the_release_is_left(
    share, now, cancel
):
    behaviour = Behaviour(load_scenario(None, {"disruption.cancel_share": share}), WAITING, RandomStreams(1))
    requests = [request(f"r{number}", at(1, closes=4000), 2, release=3000) for number in range(2000)]
    assert np.mean([behaviour.cancels_at(each, now) is not None for each in requests]) == approx(
        cancel, abs=0.025
    )


def test_a_fork_has_somebody_on_a_slow_leg_where_they_are():
    person = crowdshipper(scripted.SLOW, at(0, closes=0), at(10, closes=9000))
    seen = scripted.run_until(
        scripted.begin(on_line([], [person]), scripted.NOISY | {"dispatch.max_wait": 0}), 300
    )
    assert scripted.shown(seen.fork(1).observe(), scripted.SLOW).origin.place.x == approx(2.5, abs=0.01)
