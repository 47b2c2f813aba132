"""Carrying a plan over to a problem that has changed."""

from dataclasses import replace

import pytest

from crowdship import solve
from crowdship.model.check import broken_rules, route_faults
from crowdship.solvers.draft import feasible_part
from tests.problem.features import with_terms


@pytest.mark.parametrize("seed", range(30))
def test_just_the_routes_that_are_still_feasible_are_kept(seed):
    problem = with_terms(seed, 9, 5)
    problem = replace(problem, requests=[replace(r, required=False) for r in problem.requests])
    plan = solve(problem, iterations=200).plan
    slower = replace(problem, crowdshippers=[replace(c, pace=2 * c.pace) for c in problem.crowdshippers])
    kept = feasible_part(slower, plan)
    assert not broken_rules(slower, kept)
    people = slower.crowdshipper_by_id
    assert dict(kept.routes) == {
        name: route
        for name, route in plan.routes.items()
        if not any(route_faults(slower, people[name], route))
    }
