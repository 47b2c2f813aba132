import gc
import sys
from dataclasses import replace
from importlib import import_module
from math import inf

import pytest

from crowdship.errors import InputError
from crowdship.model.plan import Plan
from crowdship.model.problem import Expectation, Problem, Visit
from crowdship.solvers.run import small_problem, solve
from crowdship.travel import Matrix, Place
from tests.helpers import at, crowdshipper, midway, on_line, random_problem, request
from tests.problem.features import with_terms

ITERATIONS = {"pyvrp": 300, "ortools": 40}


@pytest.fixture(params=ITERATIONS)
def peer(request):
    pytest.importorskip(request.param)
    return lambda problem, **more: solve(problem, request.param, iterations=ITERATIONS[request.param], **more)


def plain_pay(problem):
    people = [replace(person, minimum_pay=0.0, parcel_pay=0.5) for person in problem.crowdshippers]
    return replace(problem, crowdshippers=people)


def test_a_peer_reaches_most_optima_offline_and_in_snapshots_and_never_beats_one(peer):
    reached = 0
    for seed in range(10):
        problem = plain_pay(random_problem(seed))
        for each, start in ((problem, None), midway(problem, solve(problem, "init").plan, seed)):
            gap = solve(each, "exact", start=start).profit - peer(each, start=start).profit
            assert gap > -1e-7
            reached += gap < 0.01
    assert reached >= 17


def test_only_the_detour_is_charged_and_somebody_who_cannot_make_their_trip_stays_idle(peer):
    people = [
        crowdshipper("late", 0, at(100, closes=60)),
        crowdshipper("k", 0, 100),
        crowdshipper("near", 0, 0),
    ]
    solution = peer(on_line([request("r", 1, 2, 5.0)], people))
    assert (list(solution.plan.routes), solution.profit) == (["k"], pytest.approx(5))


def test_a_window_and_a_capacity_that_are_met_exactly_are_used(peer):
    requests = [
        request(name, at(1, 60, 60), at(2, 120, 120), load=load) for name, load in (("a", 0.1), ("b", 0.2))
    ]
    assert peer(on_line(requests, [crowdshipper("k", 0, 2, capacity=0.3)])).plan.served == {"a", "b"}


def test_a_parcel_on_board_stays_with_its_carrier_and_takes_up_room(peer):
    requests = [request("held", 0, 9, carrier="k", on_board=True), request("new", at(1, closes=60), 2)]
    people = [crowdshipper("k", 0, 3, capacity=1), crowdshipper("idle", 8, 9)]
    assert peer(on_line(requests, people)).plan.routes == {"k": (("delivery", "held"),)}


def test_required_requests_go_to_the_fewest_if_so_ranked(peer):
    requests = [request(str(x), x, x, 0.0, required=True) for x in (-5, 5)]
    problem = on_line(requests, [crowdshipper("west", -5, -5), crowdshipper("east", 5, 5)])
    assert peer(problem).profit == 0
    assert peer(replace(problem, fewest_first=True)).profit == -20


def test_a_problem_with_nothing_to_do_ends_with_an_empty_plan(peer):
    a, b = Visit(Place(0.0, 0.0, 0)), Visit(Place(0.0, 0.0, 1))
    cut_off = [[0, float("inf")], [1, 0]]
    assert (
        peer(Problem([request("r", a, b)], [crowdshipper("k", a, a)], Matrix(cut_off, cut_off))).plan
        == Plan()
    )
    assert peer(on_line([], [crowdshipper("k", 0, 1)])).plan == Plan()


def test_odd_requests_and_scales_spoil_nothing_else(peer):
    due_before_ready = request("odd", at(1, 500, 600), at(2, 0, 100))
    assert peer(on_line([due_before_ready], [crowdshipper("k", 0, 3)])).plan == Plan()
    requests = [due_before_ready, request("dear", 1, 2, 1e12), request("next year", at(1, 3e7), 2, 1e9)]
    assert peer(on_line(requests, [crowdshipper("k", 0, 3, rate=1e-3)])).plan.served == {"dear", "next year"}


def test_a_peer_prices_and_limits_extra_time(peer):
    reached = 0
    for seed in range(8):
        problem = with_terms(seed, 5, 3)
        plain = {"speed_by_hour": None, "expects": None, "reward_share": 1.0, "max_parcels": inf}
        people = [replace(person, **plain) for person in problem.crowdshippers]
        problem = plain_pay(replace(problem, crowdshippers=people, pair_pay={}))
        reached += peer(problem).profit > solve(problem).profit - 0.01
    assert reached >= 7


def test_a_peer_prefers_fewer_km_at_flat_pay_and_asks_nobody_who_expects_more(peer):
    flat = {"rate": 0.0, "parcel_pay": 3.0}
    people = [crowdshipper(str(y), at(0, y=y), at(10, y=y), **flat) for y in (4, 2, 3)]
    people.append(crowdshipper("proud", at(0, y=1), at(10, y=1), expects=Expectation(rate=9.0), **flat))
    assert list(peer(on_line([request("r", 1, 9)], people)).plan.routes) == ["2"]


def test_a_reward_counts_towards_what_somebody_expects(peer):
    """The detour is 4 km."""
    person = crowdshipper("k", 0, 10, rate=0.0, expects=Expectation(rate=1.0))
    for reward, served in ((4.1, {"r"}), (3.9, set())):
        assert peer(on_line([request("r", -2, 8, reward=reward)], [person])).plan.served == served


@pytest.mark.parametrize(
    ("terms", "reward", "warns"),
    [
        ({"expects": Expectation(rate=0.5)}, 1.0, False),
        ({"expects": Expectation(rate=2.0), "fixed_cost": 1.0}, 0.0, False),
        ({"expects": Expectation(rate=2.0), "parcel_pay": 1.0}, 0.0, True),
        ({"expects": Expectation(rate=2.0)}, 1.0, True),
        ({"expects": Expectation(rate=2.0), "hourly_rate": 9.0}, 0.0, True),
        ({"expects": Expectation(fixed=2.0)}, 0.0, True),
    ],
)
def test_a_peer_says_when_it_models_an_expectation_only_in_part(peer, terms, reward, warns, monkeypatch):
    warned = []
    monkeypatch.setattr("crowdship.solvers.peers.rounded._warn_of_expectations", warned.append)
    peer(on_line([request("r", 1, 2, reward=reward)], [crowdshipper("k", 0, 3, **terms)]))
    assert bool(warned) == warns


def test_only_ortools_counts_parcels():
    pytest.importorskip("ortools")
    pytest.importorskip("pyvrp")
    problem = on_line([request(name, 1, 2) for name in "abc"], [crowdshipper("k", 0, 3, max_parcels=2)])
    assert len(solve(problem, "ortools", iterations=20).plan.served) == 2
    with pytest.raises(InputError, match="cannot model max_parcels"):
        solve(problem, "pyvrp")


@pytest.mark.parametrize(
    ("terms", "what"),
    [
        ({"speed_by_hour": (1.0,) * 24}, "speeds that change"),
        ({"reward_share": 0.0}, "rewards that differ"),
        ({"expects": Expectation(hourly_rate=9.0)}, "expects for their time"),
    ],
)
def test_a_term_that_cannot_be_modelled_is_named(peer, terms, what):
    people = [crowdshipper("k", 0, 1, **terms), crowdshipper("m", 0, 1)]
    with pytest.raises(InputError, match=what):
        peer(on_line([request("r", 0, 1, reward=1.0)], people))


def test_what_cannot_be_modelled_is_refused(peer):
    people = [crowdshipper("k", 0, 1, minimum_pay=3.0), crowdshipper("m", 0, 1, parcel_pay=1.0)]
    with pytest.raises(InputError, match=r"(?s)cannot model a minimum pay.*cannot model pay for each parcel"):
        peer(on_line([request("r", 0, 1)], people))


@pytest.mark.parametrize(("name", "package"), [("pyvrp", "pyvrp"), ("ortools", "ortools.constraint_solver")])
def test_a_peer_that_is_not_installed_says_how_to_install_it(name, package, monkeypatch):
    monkeypatch.setitem(sys.modules, package, None)
    monkeypatch.delitem(sys.modules, f"crowdship.solvers.peers.{name}", raising=False)
    with pytest.raises(InputError, match=f"solver {name} needs the 'peers' extra"):
        import_module(f"crowdship.solvers.peers.{name}")


def test_ortools_lets_go_of_each_model():
    from crowdship.solvers.peers.ortools import Model

    solve(small_problem(), "ortools", iterations=3)
    gc.collect()
    assert not [each for each in gc.get_objects() if type(each) is Model]
