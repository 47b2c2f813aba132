"""Each operator on a line, where a km costs 1 and the answer can be worked out on paper."""

from collections import Counter
from dataclasses import replace

import pytest

from crowdship.kernels.routes import plan_of
from crowdship.model.check import check_plan
from crowdship.model.plan import Plan, Stop, totals
from crowdship.model.problem import Expectation
from crowdship.solvers.interface import Budget
from crowdship.solvers.run import solve
from crowdship.solvers.settings import SolverSettings
from crowdship.solvers.thesis import gvns, operators
from crowdship.solvers.thesis.state import State
from tests.helpers import at, crowdshipper, on_line, random_problem, request
from tests.problem.features import under_way, with_terms

ALWAYS_BEST = 1e6


def plan(**routes):
    """Routes as text: a capital letter picks a request up, and a small one delivers it."""
    return Plan(
        {
            name: [Stop("pickup" if letter.isupper() else "delivery", letter.lower()) for letter in text]
            for name, text in routes.items()
        }
    )


def spell(state):
    return " ".join(
        name + ":" + "".join(s.request.upper() if s.kind == "pickup" else s.request for s in route)
        for name, route in plan_of(state.problem, state.trial).routes.items()
    )


def outcomes(problem, start, *steps, times=300, **settings):
    """How often each plan results from applying the steps to the start."""
    state = State(problem, start, Budget(), 1, SolverSettings(**{"greediness": ALWAYS_BEST, **settings}))
    seen = Counter()
    for _ in range(times):
        for step in steps:
            step(state)
        seen[spell(state)] += 1
        state.gain()
        state.reject()
    return seen


def taking(removal, q):
    return lambda state: removal(state, q)


EVERYTHING = taking(operators.random_removal, 9)
# On the way from 0 to 10: a and b are alike, and c is far from both.
TRIO = on_line(
    [request("a", 1, 2, 5.0), request("b", 1.1, 2.1, 3.0), request("c", 8, 12, 6.0)],
    [crowdshipper("k", 0, 10)],
)


def test_worst_removal_takes_the_request_whose_loss_hurts_least():
    """Without c, 6 is lost and 4 km are saved; without b, 3 is lost; without a, 5."""
    assert set(outcomes(TRIO, plan(k="ABabCc"), taking(operators.worst_removal, 1))) == {"k:ABab"}
    assert set(outcomes(TRIO, plan(k="ABabCc"), taking(operators.worst_removal, 2))) == {"k:Aa"}


def test_shaw_removal_takes_a_random_request_and_the_one_most_like_it():
    """a and b take each other, and c takes b, so b never stays."""
    seen = outcomes(TRIO, plan(k="ABabCc"), taking(operators.shaw_removal, 2))
    assert seen == pytest.approx({"k:Cc": 200, "k:Aa": 100}, abs=30)


def test_shaw_removal_by_load_alone_pairs_the_requests_of_like_load():
    loads = [replace(r, load=load) for r, load in zip(TRIO.requests, (1.0, 9.0, 2.0), strict=True)]
    step = taking(operators.shaw_removal, 2)
    seen = outcomes(replace(TRIO, requests=loads), plan(k="ABabCc"), step, shaw_distance=0, shaw_time=0)
    assert seen == pytest.approx({"k:Bb": 200, "k:Aa": 100}, abs=30)


def test_random_removal_takes_any_request_of_one_route_and_all_if_q_is_larger():
    seen = outcomes(TRIO, plan(k="ABabCc"), taking(operators.random_removal, 1))
    assert seen == pytest.approx({"k:ABab": 100, "k:AaCc": 100, "k:BbCc": 100}, abs=30)
    two = replace(TRIO, crowdshippers=[crowdshipper(name, 0, 10) for name in "kmn"])
    assert set(outcomes(two, plan(k="ABab", m="Cc"), EVERYTHING)) == {"k:ABab", "m:Cc"}


# Carrying a from 0 to 4 for 5 costs k 0, m 2, n 4 and o 6.
QUEUE = on_line([request("a", 0, 4, 5.0)], [crowdshipper(name, 0, 4 - i) for i, name in enumerate("kmno")])


def test_greedy_insertion_gives_a_request_to_the_cheapest_crowdshipper():
    assert set(outcomes(QUEUE, plan(o="Aa"), EVERYTHING, operators.greedy_insertion)) == {"k:Aa"}


@pytest.mark.parametrize("p", [1.0, 2.0, 3.0])
def test_entry_i_of_n_is_picked_when_y_to_the_p_falls_between_i_and_i_plus_one_nths(p):
    seen = outcomes(QUEUE, plan(o="Aa"), EVERYTHING, operators.greedy_insertion, times=3000, greediness=p)
    expected = {
        f"{k}:Aa": 3000 * (((i + 1) / 4) ** (1 / p) - (i / 4) ** (1 / p)) for i, k in enumerate("kmno")
    }
    assert seen == pytest.approx(expected, abs=80)


def test_random_insertion_picks_evenly_and_at_a_loss_only_as_published():
    steps = EVERYTHING, operators.random_insertion
    assert outcomes(QUEUE, plan(k="Aa"), *steps) == pytest.approx({f"{k}:Aa": 75 for k in "kmno"}, abs=25)
    assert set(outcomes(QUEUE, plan(k="Aa"), *steps, as_published=False)) == {"k:Aa", "m:Aa", "n:Aa"}


def test_regret_insertion_serves_first_the_request_with_most_to_lose():
    """k has time for one parcel, and is free for both; m costs 2 for a and 6 for b; z could take both."""
    requests = [request("a", at(0, closes=0), 2), request("b", at(0, closes=0), 4)]
    people = [crowdshipper("k", 0, 4, capacity=1), crowdshipper("m", 0, 1, capacity=1)]
    problem = on_line(requests, [*people, crowdshipper("z", 0, 0, rate=9.0)])
    assert set(outcomes(problem, plan(z="ABab"), EVERYTHING, operators.regret_insertion)) == {"k:Bb m:Aa"}
    assert "k:Aa m:Bb" in outcomes(problem, plan(z="ABab"), EVERYTHING, operators.greedy_insertion)


def test_the_bank_takes_in_unserved_requests_only_if_not_as_published():
    problem = on_line(
        [request(name, at(0, closes=0), 4) for name in "ab"], [crowdshipper("k", 0, 4, capacity=1)]
    )
    steps = EVERYTHING, operators.greedy_insertion
    assert set(outcomes(problem, plan(k="Aa"), *steps)) == {"k:Aa"}
    assert set(outcomes(problem, plan(k="Aa"), *steps, as_published=False)) == {"k:Aa", "k:Bb"}


def test_a_second_pass_places_a_request_that_pays_only_once_another_is_carried():
    problem = on_line([request("a", 0, 4, 1.0), request("b", 0, 4, 9.0)], [crowdshipper("k", 0, 0)])
    assert solve(problem, "init").plan.served == {"b"}
    assert solve(problem, "init", passes=2).plan.served == {"a", "b"}


SPACED = [request("a", 1, 2), request("b", 4, 5), request("c", 7, 8)]


def test_intra_exchange_swaps_two_requests_of_a_route():
    """From BAC: swapping a and b saves 8 km, a and c adds 6, b and c adds 8."""
    problem, start = on_line(SPACED, [crowdshipper("k", 0, 9)]), plan(k="BbAaCc")
    assert set(outcomes(problem, start, operators.random_intra_exchange)) == {
        "k:AaBbCc",
        "k:BbCcAa",
        "k:CcAaBb",
    }
    seen = outcomes(problem, start, operators.greedy_intra_exchange)
    assert seen == pytest.approx({"k:AaBbCc": 200, "k:BbCcAa": 100}, abs=30)


def test_inter_exchange_swaps_requests_of_two_routes():
    """c belongs with m, and swapping it for a is best; only b as the anchor leaves no such choice."""
    problem = on_line(SPACED, [crowdshipper("k", 0, 3), crowdshipper("m", 3, 9)])
    start, good, poor = plan(k="Cc", m="AaBb"), "k:Aa m:CcBb", "k:Bb m:AaCc"
    assert outcomes(problem, start, operators.random_inter_exchange) == pytest.approx(
        {good: 150, poor: 150}, abs=30
    )
    dear = replace(problem, crowdshippers=[crowdshipper("k", 0, 3, rate=5.0), crowdshipper("m", 3, 9)])
    assert outcomes(dear, start, operators.greedy_inter_exchange) == pytest.approx(
        {good: 225, poor: 75}, abs=30
    )


def test_an_exchange_that_would_be_late_is_not_listed():
    problem = on_line([request("a", at(1, closes=60), 2), SPACED[1]], [crowdshipper("k", 0, 9)])
    assert set(outcomes(problem, plan(k="AaBb"), operators.random_intra_exchange)) == {"k:AaBb"}


ALL_ORDERS = {"AaBb", "ABab", "ABba", "BAab", "BAba", "BbAa"}


def test_intra_relocate_moves_a_request_within_its_route():
    problem, start = on_line(SPACED[:2], [crowdshipper("k", 0, 9)]), plan(k="BbAa")
    assert set(outcomes(problem, start, operators.random_intra_relocate)) == {f"k:{o}" for o in ALL_ORDERS}
    assert set(outcomes(problem, start, operators.greedy_intra_relocate)) == {"k:AaBb"}
    small = replace(problem, crowdshippers=[crowdshipper("k", 0, 9, capacity=1)])
    assert set(outcomes(small, start, operators.random_intra_relocate)) == {"k:AaBb", "k:BbAa"}


def test_inter_relocate_moves_a_request_to_another_crowdshipper():
    problem = on_line(SPACED[:2], [crowdshipper(name, 0, 9) for name in "km"])
    start = plan(k="Aa", m="Bb")
    anywhere = {f"{name}:{order}" for name in "km" for order in ALL_ORDERS}
    assert set(outcomes(problem, start, operators.random_inter_relocate)) == anywhere
    assert set(outcomes(problem, start, operators.greedy_inter_relocate)) == {"k:AaBb", "m:AaBb"}


def test_greedy_relocate_weighs_paid_time():
    """AaBb is 2 km longer than ABba, but drives to a's delivery in the time that ABba waits for b."""
    requests = [request("a", at(1, closes=60), 9), request("b", at(2, opens=3600), 3)]
    by_km = on_line(requests, [crowdshipper("k", at(0, closes=0), 3)])
    by_time = replace(by_km, crowdshippers=[replace(by_km.crowdshippers[0], hourly_rate=60.0)])
    assert "k:AaBb" not in outcomes(by_km, plan(k="ABba"), operators.greedy_intra_relocate)
    assert set(outcomes(by_time, plan(k="ABba"), operators.greedy_intra_relocate)) == {"k:AaBb"}


@pytest.mark.parametrize(
    "terms",
    [
        {"max_extra_time": 1.0},
        {"expects": Expectation(rate=1.0, fixed=2.0), "rate": 0.0, "parcel_pay": 1.5},
        {"speed_by_hour": (0.5,) + (9.0,) * 23},
    ],
)
def test_relocate_lists_no_place_that_breaks_a_rule_of_time_or_pay(terms):
    problem = on_line(SPACED[:2], [crowdshipper("k", 0, at(9, closes=3600), **terms)])
    if "speed_by_hour" in terms:
        problem = replace(problem, requests=[SPACED[0], request("b", 4, at(5, closes=600))])
    legal = {f"k:{order}" for order in ALL_ORDERS if not check_plan(problem, plan(k=order))}
    assert set(outcomes(problem, plan(k="AaBb"), operators.random_intra_relocate)) == legal
    assert len(legal) < len(ALL_ORDERS)


def test_relocate_gives_nothing_to_somebody_who_takes_no_more_parcels():
    problem = on_line(SPACED[:2], [crowdshipper(name, 0, 9, max_parcels=1) for name in "km"])
    assert set(outcomes(problem, plan(k="Aa", m="Bb"), operators.random_inter_relocate)) == {"k:Aa m:Bb"}


REMOVALS = operators.shaw_removal, operators.worst_removal, operators.random_removal
INSERTIONS = operators.random_insertion, operators.greedy_insertion, operators.regret_insertion
SMALL_MOVES = gvns.SHAKING[:4] + gvns.DESCENT[:4]


@pytest.mark.parametrize("draw", [random_problem, with_terms])
@pytest.mark.parametrize("seed", range(40))
def test_after_any_operators_the_plan_is_feasible_and_its_cached_profit_right(draw, seed):
    problem, start = draw(seed, requests=12, crowdshippers=4), Plan()
    problem = replace(problem, requests=[replace(r, price=3 * r.price) for r in problem.requests])
    if seed % 2:
        problem, start = under_way(problem, solve(problem, "init").plan, seed)
    state = State(problem, start, Budget(), seed, SolverSettings(as_published=seed % 3 > 0))

    def any_of(choices):
        return choices[int(state.random() * len(choices))]

    for _ in range(60):
        if state.random() < 0.4:
            any_of(REMOVALS)(state, any_of([1, 2, 5]))
            any_of(INSERTIONS)(state)
        else:
            any_of(SMALL_MOVES)(state)
        if state.gain() > float("-inf") and state.random() < 0.8:
            state.accept()
        else:
            state.reject()
        now = plan_of(problem, state.trial)
        assert check_plan(problem, now) == []
        assert now == plan_of(problem, state.current)
        assert state.current_value.profit == pytest.approx(totals(problem, now).profit, abs=1e-8)
