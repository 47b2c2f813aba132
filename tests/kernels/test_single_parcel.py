"""Carrying one parcel, worked out for many pairs at once, agrees with the checker."""

from dataclasses import replace
from itertools import product
from math import inf

import numpy as np
import pytest
from pytest import approx

from crowdship.kernels.model import pack_speeds
from crowdship.kernels.timetable.single_parcel import PAIRING, judge_pairs
from crowdship.model.check import route_faults
from crowdship.model.columns import columns_of
from crowdship.model.plan import Stop, final_leg, route_totals
from tests.helpers import seeds
from tests.problem.features import with_terms


@pytest.mark.parametrize("seed", seeds(12))
def test_feasibility_and_pay_are_the_checkers(seed):
    problem = replace(with_terms(seed, 12, 12), forbidden=frozenset(), pair_pay={})
    travel, pairs = problem.travel, list(product(problem.requests, problem.crowdshippers))
    legs = [
        [
            travel.leg(c.origin.place, r.pickup.place),
            travel.leg(r.pickup.place, r.delivery.place),
            *(np.divide(final_leg(travel, c, start.place), [1, c.pace]) for start in (r.delivery, c.origin)),
        ]
        for r, c in pairs
    ]
    numbers = product(range(12), range(12))
    pairings = np.array([(*pair, *np.ravel(own)) for pair, own in zip(numbers, legs, strict=True)], PAIRING)
    requests, people = columns_of(problem)
    at_any_time = np.full(len(pairs), -inf)
    pay, underpaid = judge_pairs(
        requests.rows, people.rows, pack_speeds(people.speeds), pairings, at_any_time
    )
    expected = []
    for r, c in pairs:
        route = Stop("pickup", r.id), Stop("delivery", r.id)
        expected.append(inf if any(route_faults(problem, c, route)) else route_totals(problem, c, route).pay)
    assert np.where(underpaid, inf, pay).ravel().tolist() == approx(expected)
    assert 0 < np.isfinite(expected).sum() < len(pairs)
