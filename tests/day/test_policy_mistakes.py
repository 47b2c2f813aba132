"""A policy's mistakes are refused by name, or do no harm."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import fields, is_dataclass, replace
from itertools import count
from math import inf, nan

import numpy as np
import pandas as pd
import pytest

from crowdship import InputError
from crowdship.model.plan import Plan, Stop
from crowdship.travel import GreatCircle, Matrix, Planar
from simulation import Day, Decision, load_policy, load_scenario
from simulation.report.method import method
from tests.day.stage import day, with_notice
from tests.helpers import at, crowdshipper, on_line, request
from tests.problem.features import with_terms

SMALL = on_line([request("r", 2, 5)], [crowdshipper("A", 0, 10)])
ROUTE = {"A": [Stop("pickup", "r"), Stop("delivery", "r")]}


def spoil(thing, met):
    """Empty or overwrite all that can be reached from it by public names."""
    if isinstance(thing, str | float | int | np.generic | np.random.Generator | None) or id(thing) in met:
        return
    met[id(thing)] = thing
    if isinstance(thing, np.ndarray):
        with suppress(ValueError):
            thing.flags.writeable = thing.flags.owndata or thing.flags.writeable
            thing[...] = np.zeros((), thing.dtype)
        return
    names = {field.name for field in fields(thing)} if is_dataclass(thing) else set()
    parts = [getattr(thing, name) for name in names.union(dir(thing)) if not name.startswith("_")]
    if isinstance(thing, Mapping | list | tuple | set):
        parts += thing.values() if isinstance(thing, Mapping) else thing
    for part in parts:
        if not callable(part):
            spoil(part, met)
    with suppress(AttributeError, TypeError):
        thing.clear()


@pytest.mark.parametrize("travel", [GreatCircle, Matrix])
@pytest.mark.parametrize("pay", ["own", "adaptive"])
def test_nothing_that_a_policy_is_shown_can_change_the_day(travel, pay):
    seed = next(seed for seed in count() if isinstance(with_terms(seed, 20, 8).travel, travel))

    def events(spoils):
        def policy(seen):
            solution = seen.solve()
            routes = {name: tuple(route) for name, route in solution.plan.routes.items()}
            if spoils:
                spoil([seen, solution], {})
            return Decision(Plan(routes))

        settings = {"dispatch.policy": policy, "solver.name": "ruin-recreate", "solver.iterations": 20}
        tables = day(with_notice(with_terms(seed, 20, 8), 9000), settings | {"pay.rule": pay}).tables
        assert (tables["events"]["event"] == "delivery").any()
        return tables["events"], tables["trace"]["profit"], tables["operators"]

    for spoilt, clean in zip(events(True), events(False), strict=True):
        pd.testing.assert_frame_equal(pd.DataFrame(spoilt), pd.DataFrame(clean))


def test_a_plan_that_is_edited_after_the_search_is_checked():
    def policy(seen):
        plan = seen.solve().plan
        plan.routes["A"] = plan.routes["A"][::-1]
        return plan

    with pytest.raises(InputError, match="delivers request r, which is not on board"):
        day(SMALL, {"dispatch.policy": policy})


@pytest.mark.parametrize(
    ("decision", "fault"),
    [
        ({"wake_at": np.array([60.0, 120.0])}, "wake_at must be one time after now"),
        ({"wake_at": np.array([60.0])}, "wake_at must be one time after now"),
        *(({"wake_at": bad}, "wake_at must be") for bad in (0, nan, -inf, True, "09:00", [60], 10**400)),
        ({"wake_at": 1.7e9}, r"wake_at = 1.7e\+09 is over a year ahead"),
        ({"set_off": {"A": 1.7e9}}, r"A: set_off = 1.7e\+09 is over a year ahead"),
        *(({"bonus": {"A": bad}}, "A: a bonus") for bad in (1e9, 1e300, inf, nan, -1, True, np.ones(2))),
    ],
)
@pytest.mark.parametrize("pay", ["own", "adaptive"])
def test_a_bad_time_or_bonus_is_refused_by_name(decision, fault, pay):
    settings = {"dispatch.policy": lambda seen: Decision(routes=ROUTE, **decision), "pay.rule": pay}
    with pytest.raises(InputError, match=fault):
        day(SMALL, settings)


def test_a_policy_may_wake_within_a_second_but_not_for_ever():
    def waking(times):
        def policy(seen):
            woken.append(seen.now)
            return Decision(wake_at=seen.now + 0.001 if len(woken) < times else None)

        return {"dispatch.policy": policy, "dispatch.epoch": 0}

    woken = []
    day(SMALL, waking(4))
    assert woken == pytest.approx([0, 0.001, 0.002, 0.003])
    with pytest.raises(InputError, match="wake_at has been less than a second ahead 100 times"):
        day(SMALL, waking(inf))


def test_a_stepped_day_is_not_credited_to_the_scenarios_policy():
    problem = replace(SMALL, crowdshippers=[crowdshipper("A", at(0, closes=0), 10)])
    stepped, policy = (
        Day(load_scenario(None, {"hindsight.enabled": False}), problem=problem),
        load_policy("nearest"),
    )
    while seen := stepped.observe():
        stepped.step(policy(seen))
    summary = stepped.results().summary
    assert (summary["policy"], summary["served"]) == ("stepped", 1)
    assert "dispatch.policy was not called" in summary["notes"][-1]
    assert "stepped through" in method(stepped.results()) and "rolling-horizon" not in method(
        stepped.results()
    )


def first_seen(problem=SMALL):
    return Day(load_scenario(None, {"hindsight.enabled": False}), problem=with_notice(problem, 0)).observe()


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"travel": Matrix([[0]], [[0]])}, "not a row of the travel matrix"),
        ({"pair_pay": {("r", "A"): nan}}, "pay must be finite"),
    ],
)
def test_the_solver_checks_a_problem_that_has_the_snapshots_own_members(change, fault):
    seen = first_seen()
    with pytest.raises(InputError, match=fault):
        seen.solve(replace(seen.problem, **change))


def test_the_solver_checks_rows_that_come_with_the_snapshots_own_ids():
    seen = first_seen()
    requests = seen.problem.requests
    rows = requests.rows.copy()
    rows["load"] = nan
    with pytest.raises(InputError, match="request r: load must be finite"):
        seen.solve(replace(seen.problem, requests=type(requests)(requests.ids, rows, requests.carriers)))


def test_the_solver_and_the_day_check_a_plan_that_the_solver_found_for_another_problem():
    slow = replace(SMALL, crowdshippers=[crowdshipper("A", 0, at(10, closes=500))])
    hurried = Day(load_scenario(None, {}), problem=with_notice(slow, 0))
    seen = hurried.observe()
    plan = seen.solve(replace(seen.problem, travel=Planar(speed_kmh=600))).plan
    assert plan.served == {"r"}
    with pytest.raises(InputError, match=r"the starting plan: crowdshipper A: is 100\.000 s late"):
        seen.solve(start=plan)
    with pytest.raises(InputError, match=r"impossible: crowdshipper A: is 100\.000 s late"):
        hurried.step(plan)
