"""Problems and plans in columns stand in for those made of objects."""

import pickle
from dataclasses import replace

import pytest

from crowdship.kernels.timetable.plans import changed_carriers
from crowdship.model.check import broken_rules
from crowdship.model.columns import NumberedRoutes, columns_of
from crowdship.model.plan import Plan, Stop
from tests.helpers import crowdshipper, in_columns, on_line, request
from tests.problem.features import with_terms


def both(*names):
    return [Stop(kind, name) for kind in ("pickup", "delivery") for name in names]


PROBLEM = on_line([request(name, 1, 2) for name in "abcd"], [crowdshipper(name, 0, 3) for name in "KLM"])


@pytest.mark.parametrize("seed", range(10))
def test_columns_give_back_the_same_objects(seed):
    problem = with_terms(seed)
    held = replace(problem.requests[0], carrier="c1", on_board=True, release=5.0)
    problem = replace(problem, requests=[held, *problem.requests[1:]])
    columns = in_columns(problem)
    assert columns.requests[-1] == problem.requests[-1]
    assert columns == problem
    assert pickle.loads(pickle.dumps(columns)).crowdshippers == problem.crowdshippers
    assert columns_of(columns)[0] is columns.requests


def test_a_carrier_is_found_again_when_the_crowdshippers_are_replaced():
    problem = in_columns(replace(PROBLEM, requests=[request("a", 1, 2, carrier="M")]))
    fewer = replace(problem, crowdshippers=problem.crowdshippers[1:])
    assert columns_of(fewer)[0].rows["carrier"].tolist() == [1]


def test_numbered_routes_are_an_ordinary_plan():
    plan = Plan({"M": both("a", "c"), "K": both("d")})
    routes = NumberedRoutes.of(PROBLEM, plan)
    assert (routes.carriers.tolist(), routes.stops.tolist()) == ([0, 0, 2, 2, 2, 2], [6, 7, 0, 4, 1, 5])
    assert Plan(routes) == plan == Plan(routes)
    assert len(routes) == 2
    assert not broken_rules(PROBLEM, Plan(routes))
    assert Plan(NumberedRoutes.of(PROBLEM, Plan())) == Plan()


@pytest.mark.parametrize(
    ("routes", "changed"),
    [
        ({"K": both("a", "b"), "L": both("c")}, []),
        ({"K": both("b", "a"), "L": both("c")}, [0]),
        ({"K": both("a", "b"), "M": both("c")}, [1, 2]),
        ({"K": both("a", "b"), "L": both("c") + both("d")}, [1]),
        ({}, [0, 1]),
    ],
)
def test_changed_routes_are_listed(routes, changed):
    before = NumberedRoutes.of(PROBLEM, Plan({"K": both("a", "b"), "L": both("c")}))
    after = NumberedRoutes.of(PROBLEM, Plan(routes))
    assert changed_carriers(before, after) == changed_carriers(after, before) == changed
