"""Holding a request back for somebody yet to come."""

from dataclasses import replace
from math import exp

import numpy as np
import pytest
from pytest import approx

from crowdship import InputError, Problem, write_instance
from simulation.policies.kernels.newcomers import expected_best
from tests.day.stage import day, outcomes, story
from tests.helpers import at, crowdshipper, request

MYOPIC = {"dispatch.lookahead": False}
# On the equator, where 0.01 degrees are 1.11 km. Going out of their way costs "leaving" 8.9 of the 10.
PARCEL = request("r", at(0, closes=9000), at(0.05, closes=12000), release=3600)
LEAVING = crowdshipper("leaving", at(0.04, 3600, 3700), at(0.05, closes=5000), release=3600)


def commuter(time):
    """Somebody on the parcel's own way, who is gone again in a quarter of an hour."""
    return crowdshipper(f"at {time}", at(0, time, time + 300), at(0.05, closes=time + 900), release=time)


def carrier(people, settings=None):
    return [event[2] for event in story(day(Problem([PARCEL], people), settings), "pickup")]


def test_the_expected_best_of_poisson_arrivals():
    found = expected_best(np.array([2.0, 5.0]), 0.5)
    assert found == approx(5 * (1 - exp(-0.5)) + 2 * exp(-0.5) * (1 - exp(-0.5)))


def test_a_poor_match_is_passed_over_when_the_day_so_far_has_had_better_ones():
    people = [*map(commuter, (0, 600, 1200, 1800)), LEAVING, commuter(6000)]
    assert carrier(people, MYOPIC) == ["leaving"]
    assert carrier(people) == ["at 6000"]


def test_the_days_own_future_is_no_reason_to_wait_but_a_past_day_is(tmp_path):
    people = [LEAVING, commuter(6000)]
    write_instance(Problem([], [commuter(5000), commuter(7000)]), tmp_path / "past.csv")
    assert carrier(people) == ["leaving"]
    assert carrier(people, {"dispatch.past_days": [str(tmp_path / "past.csv")]}) == ["at 6000"]


def test_a_request_that_was_held_back_is_served_in_the_end_and_earns_its_whole_price():
    patient = replace(LEAVING, origin=at(0.02, 3600, 3700), destination=at(0.05, closes=12000))
    results = day(Problem([PARCEL], [*map(commuter, (0, 600, 1200, 1800)), patient]))
    assert results.tables["epochs"]["planned"].iloc[0] == 0
    assert (outcomes(results), results.summary["revenue"]) == ({"r": "delivered"}, 10)


def test_the_day_itself_is_refused_as_a_past_day(tmp_path):
    write_instance(Problem([], [LEAVING]), tmp_path / "today.csv")
    with pytest.raises(InputError, match="its future"):
        carrier([LEAVING], {"dispatch.past_days": [str(tmp_path / "today.csv")]})
