"""The checker names each rule that a plan breaks, and validation each fault of a problem."""

from math import inf, nan

import pytest
from pytest import approx

from crowdship.errors import InputError
from crowdship.model.check import check_plan, why_unservable
from crowdship.model.plan import Plan, Stop, totals
from crowdship.model.problem import Crowdshipper, Expectation, Problem, Request, Visit
from crowdship.model.validate import validate
from crowdship.travel import Matrix, Place
from tests.helpers import at, crowdshipper, on_line, request

PICK, DROP = Stop("pickup", "r"), Stop("delivery", "r")
BOTH = Plan({"A": [PICK, DROP]})


def one(parcel=None, person=None, **more):
    return on_line([parcel or request("r", -2, 8)], [person or crowdshipper("A", 0, 10)], **more)


def test_a_feasible_plan_has_no_faults_and_pays_for_the_detour():
    assert check_plan(one(), BOTH) == []
    assert totals(one(), BOTH) == approx((10, 4, 4))
    assert totals(one(), Plan()) == (0, 0, 0)


@pytest.mark.parametrize(
    ("terms", "pay"),
    [({"fixed_cost": 3}, 7), ({"parcel_pay": 1}, 5), ({"minimum_pay": 9}, 9), ({"open_ended": True}, 12)],
)
def test_each_term_of_pay(terms, pay):
    assert totals(one(person=crowdshipper("A", 0, 10, **terms)), BOTH).pay == approx(pay)


@pytest.mark.parametrize(
    ("problem", "plan", "fault"),
    [
        (one(request("r", at(-2, closes=119), 8)), BOTH, "1.000 s late for the pickup"),
        (one(request("r", at(-2, service=60), at(8, closes=779))), BOTH, "1.000 s late for the delivery"),
        (one(person=crowdshipper("A", 0, at(10, closes=839))), BOTH, "late at the destination"),
        (one(person=crowdshipper("A", 0, at(10, closes=1000), pace=2)), BOTH, "late at the destination"),
        (one(person=crowdshipper("A", 0, 10, capacity=0.5)), BOTH, "over capacity"),
        (one(person=crowdshipper("A", 0, 10, max_detour=3.9)), BOTH, "over their limit"),
        (one(person=crowdshipper("A", 0, 10, max_extra_time=239)), BOTH, "240.000 s of extra time"),
        (one(person=crowdshipper("A", 0, 10, max_parcels=0)), BOTH, "has 1 to deliver"),
        (one(person=crowdshipper("A", 0, 10, expects=Expectation(1, 15, -0.5))), BOTH, "than the 4.500"),
        (
            one(person=crowdshipper("A", 0, at(10, closes=1679), speed_by_hour=(0.5,) * 24)),
            BOTH,
            "1.000 s late",
        ),
        (one(forbidden=frozenset({("r", "A")})), BOTH, "may not serve"),
        (one(request("r", -2, 8, carrier="B")), BOTH, "may not serve"),
        (one(request("r", -2, 8, carrier="A", on_board=True)), BOTH, "already on board"),
        (one(request("r", -2, 8, carrier="A", on_board=True)), Plan(), "required but not served"),
        (one(request("r", -2, 8, required=True)), Plan(), "required but not served"),
        (one(), Plan({"A": [DROP, PICK]}), "not on board"),
        (one(), Plan({"A": [PICK]}), "never delivers"),
        (one(), Plan({"A": [PICK, DROP, PICK, DROP]}), "served 2 times"),
        (one(), Plan({"B": [PICK, DROP]}), "not in the problem"),
        (one(), Plan({"A": [Stop("pickup", "x")]}), "not in the problem"),
        (one(), Plan({"A": ["r"]}), "not a pickup or delivery"),
    ],
)
def test_a_broken_rule_is_named(problem, plan, fault):
    assert fault in "\n".join(check_plan(problem, plan))


def test_a_blank_matrix_entry_is_no_way():
    a, b = (Visit(Place(0, 0, node)) for node in range(2))
    problem = Problem(
        [Request("r", a, b)], [Crowdshipper("A", a, a)], Matrix([[0, nan], [1, 0]], [[0, 1], [1, 0]])
    )
    assert "cannot be travelled" in check_plan(problem, BOTH)[0]
    assert "no way" in why_unservable(problem, problem.requests[0])


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        ({"hourly_rate": -1}, "hourly_rate must"),
        ({"max_extra_time": -1}, "max_extra_time must"),
        ({"max_parcels": 1.5}, "whole number"),
        ({"speed_by_hour": (1.0,) * 23}, "24 factors"),
        ({"speed_by_hour": (1.0,) * 23 + (0.0,)}, "above 0"),
        ({"speed_by_hour": (1.0,) * 23 + (nan,)}, "finite"),
        ({"expects": 3.0}, "must be an Expectation"),
        ({"expects": Expectation(-1)}, "expects.rate must"),
    ],
)
def test_validation_names_a_senseless_term(terms, cause):
    with pytest.raises(InputError, match=cause):
        validate(one(person=crowdshipper("A", 0, 10, **terms)))


def test_pair_pay_names_the_request_first():
    validate(one(pair_pay={("r", "A"): 1.0, ("gone", "A"): 1.0}))
    with pytest.raises(InputError, match="must come first"):
        validate(one(pair_pay={("A", "r"): 1.0}))


def test_rewards_and_pair_pay_count_towards_the_minimum():
    parcel, terms = request("r", -2, 8, reward=6), {"pair_pay": {("r", "A"): 1.0}}
    for minimum, pay in ((0, 4 + 3 + 1), (9, 9)):
        person = crowdshipper("A", 0, 10, reward_share=0.5, minimum_pay=minimum)
        assert totals(one(parcel, person, **terms), BOTH).pay == approx(pay)


def test_validation_lists_every_fault_at_once():
    requests = [
        request("r", at(0, 9, 5), 1),
        request("r", nan, 1, load=-1),
        request("s", 0, 1, price=inf, on_board=True),
    ]
    with pytest.raises(InputError) as error:
        validate(on_line(requests, [crowdshipper("A", 0, 1, pace=0)]))
    for cause in (
        "used 2 times",
        "not 9 to 5",
        "not finite",
        "load must",
        "price must",
        "no carrier",
        "pace must",
    ):
        assert cause in str(error.value)
