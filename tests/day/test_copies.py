"""A running day can be copied, and the copy is independent of it."""

import copy
import pickle
import random

import pandas as pd
import pytest

from crowdship import InputError
from simulation import Day, Decision, load_policy, load_scenario
from tests.day import golden, scripted
from tests.day.mixes import random_mix
from tests.helpers import at, crowdshipper, on_line, request, seeds

WAYS = [Day.clone, copy.deepcopy, copy.copy, lambda day: pickle.loads(pickle.dumps(day))]


def policy_of(scenario):
    return load_policy(scenario.dispatch.policy, **scenario.dispatch.options)


def finish(day, policy):
    while seen := day.observe():
        day.step(policy(seen))
    return day.results().tables["events"]


def assert_copies_end_alike(scenario, problem, rng):
    """Copies are taken along the way, and finished only after the original."""
    day, policy, twins = Day(scenario, problem=problem), policy_of(scenario), []
    while seen := day.observe():
        if not twins or (rng.random() < 0.1 and len(twins) < 3):
            twins.append((rng.choice(WAYS)(day), copy.deepcopy(policy), day.profit))
        day.step(policy(seen))
    events = day.results().tables["events"]
    for twin, own_policy, profit in twins:
        assert twin.profit == profit
        pd.testing.assert_frame_equal(finish(twin, own_policy), events, check_exact=True)
        assert twin.profit == day.profit


@pytest.mark.parametrize("name", golden.NAMES)
def test_a_copy_of_each_pinned_day_ends_with_its_exact_events(name):
    assert_copies_end_alike(*golden.scenario_and_problem(name), random.Random(name))


@pytest.mark.parametrize("seed", seeds(20))
def test_so_does_a_copy_under_any_mix_of_features(seed):
    assert_copies_end_alike(*random_mix(seed), random.Random(seed))


@pytest.mark.parametrize("seed", seeds(6))
def test_a_day_that_is_handed_on_from_copy_to_copy_ends_as_it_would_have(seed):
    scenario, problem = random_mix(100 + seed)
    events = finish(Day(scenario, problem=problem), policy_of(scenario))
    day, policy = Day(scenario, problem=problem), policy_of(scenario)
    while day.observe():
        day = day.clone().clone()
        day.step(policy(day.observe()))
    pd.testing.assert_frame_equal(day.clone().results().tables["events"], events, check_exact=True)


def midway():
    scenario = golden.scenario_and_problem("disruption")[0]
    day = Day(scenario)
    for _ in range(8):
        day.step(day.observe().solve())
    return day


def solving(seen):
    return seen.solve()


@pytest.mark.parametrize("way", WAYS)
def test_other_decisions_in_a_copy_leave_the_original_alone(way):
    day = midway()
    twin = way(day)
    twin.observe().rng.random(5)
    idle = finish(twin, lambda seen: None)
    assert day.observe().rng.random() == midway().observe().rng.random()
    events = finish(day, solving)
    pd.testing.assert_frame_equal(events, finish(midway(), solving))
    assert len(idle) < len(events)


def test_a_decision_on_the_original_can_be_tried_in_a_copy():
    day = midway()
    decision = day.observe().solve()
    twin = day.clone()
    twin.step(decision)
    day.step(decision)
    pd.testing.assert_frame_equal(finish(twin, solving), finish(day, solving))


def test_a_copy_that_refuses_a_decision_can_still_go_on():
    twin = midway().clone()
    with pytest.raises(InputError, match="wake_at"):
        twin.step(Decision(wake_at=0))
    pd.testing.assert_frame_equal(finish(twin, solving), finish(midway(), solving))


def test_a_day_with_nobody_in_it_can_be_copied():
    day = Day(load_scenario(None, {"market.requests": 0, "market.crowdshippers": 0}))
    assert day.clone().observe() is None


def test_a_copy_meets_everybody_who_is_yet_to_come():
    requests = [request(f"r{time}", 1, 2, release=time) for time in (0, 300, 600)]
    people = [crowdshipper(f"c{time}", 0, 10, release=time) for time in (0, 300, 600)]
    results = scripted.finish(scripted.begin(on_line(requests, people)).clone())
    assert scripted.logged(results, "request") == scripted.logged(results, "announce") == [0, 300, 600]


def test_a_copy_closes_when_the_day_does_although_everybody_has_gone_before():
    # A would have stayed until 5,000 s, but is given a job and is home at 600 s.
    person = crowdshipper("A", at(0, closes=5000), 10, hourly_rate=1)
    day = scripted.begin(
        on_line([request("r", 2, 5), request("s", 2, 5)], [person]), {"dispatch.commit": "early"}
    )
    scripted.run_until(day, 300, routes={"A": scripted.carry("r")})
    copied, original = (scripted.logged(scripted.finish(each), "expired") for each in (day.clone(), day))
    assert copied == original
