from dataclasses import replace
from math import exp

import pytest

from crowdship.errors import InputError
from crowdship.model.plan import Plan, Stop, totals
from crowdship.model.problem import News
from crowdship.solvers.interface import Budget
from crowdship.solvers.run import solve, solve_checked
from crowdship.solvers.settings import SolverSettings
from crowdship.solvers.thesis import alns
from crowdship.solvers.thesis.state import State
from tests.helpers import at, crowdshipper, midway, on_line, random_problem, request
from tests.problem.features import under_way, with_terms

SEARCHES = ["ls", "sa", "alns", "alns-no-temp", "gvns"]
MARKET = random_problem(5, requests=30, crowdshippers=15)
ONE = on_line([request("r", 1, 2)], [crowdshipper("a", 0, 3), crowdshipper("b", 0, 3)])


def fresh(problem=MARKET, **settings):
    return State(problem, Plan(), Budget(), 1, SolverSettings(**settings))


@pytest.mark.parametrize("name", SEARCHES)
def test_a_search_starts_from_init_improves_on_it_and_repeats_exactly(name):
    init = solve(MARKET, "init", seed=3)
    assert solve(MARKET, name, seed=3, iterations=0).plan == init.plan
    solution, again = (solve(MARKET, name, seed=3, iterations=2000, temperature=0.1) for _ in range(2))
    assert (solution.plan, solution.operators) == (again.plan, again.operators)
    profits = [point.profit for point in solution.trace]
    assert (
        profits == sorted(profits) and profits[0] == pytest.approx(init.profit) and profits[-1] > profits[0]
    )
    assert solution.iterations == solution.trace[-1].iterations == 2000


@pytest.mark.parametrize(("name", "kinds"), [("ls", 2), ("sa", 2), ("alns", 6), ("gvns", 12)])
def test_each_algorithm_counts_its_own_operators(name, kinds):
    counts = solve(MARKET, name, iterations=1000).operators
    assert len(counts) == kinds
    assert sum(count.uses for kind, count in counts.items() if "insertion" not in kind) == 1000
    assert 0 < sum(count.successes for count in counts.values()) < 2000


def test_init_depends_on_the_seed_and_makes_no_insertion_at_a_loss():
    assert solve(MARKET, "init", seed=1).plan != solve(MARKET, "init", seed=2).plan
    assert solve(on_line([request("r", 0, 4, 7.9)], [crowdshipper("k", 0, 0)]), "init").plan == Plan()


@pytest.mark.parametrize("as_published", [True, False])
def test_sa_returns_its_best_plan_unless_asked_for_its_last(as_published):
    hot = {"iterations": 300, "temperature": 1000, "cooling": 1, "as_published": as_published}
    best, last = solve(MARKET, "sa", **hot), solve(MARKET, "sa", sa_returns="last", **hot)
    assert best.profit == pytest.approx(best.trace[-1].profit) == last.trace[-1].profit
    assert last.profit < best.profit - 1


@pytest.mark.parametrize("name", SEARCHES[:4])
def test_a_round_is_one_iteration_except_in_gvns(name):
    rounds, iterations = solve(MARKET, name, rounds=150), solve(MARKET, name, iterations=150)
    assert (rounds.plan, rounds.iterations, rounds.operators) == (iterations.plan, 150, iterations.operators)


def test_a_round_of_gvns_is_a_shake_and_a_whole_descent():
    """Each descent ends with h_max failures in a row, and no default budget cuts the rounds short."""
    solution = solve(MARKET, "gvns", rounds=600)
    counts = {kind: count for kind, count in solution.operators.items() if "insertion" not in kind}
    descents = [count for kind, count in counts.items() if "random" not in kind]
    assert solution.iterations - sum(count.uses for count in descents) == 2 * 600
    assert sum(count.uses - count.successes for count in descents) > 10 * 600
    assert solution.plan == solve(MARKET, "gvns", iterations=solution.iterations).plan
    assert solve(ONE, "gvns", rounds=50, h_max=3, seconds=600).iterations == 50 * (2 + 3)


@pytest.mark.parametrize("name", SEARCHES)
def test_the_first_budget_to_run_out_ends_the_search(name):
    assert solve(MARKET, name, rounds=0, iterations=30).iterations == 0
    assert solve(MARKET, name, rounds=1000, iterations=30).iterations == 30
    assert solve(MARKET, name, rounds=10**12, seconds=0).iterations == 0


def test_progress_is_the_share_of_the_rounds():
    shares = []
    solve_checked(MARKET, Plan(), 1, SolverSettings(name="gvns", rounds=200), shares.append)
    assert shares == sorted(shares) and 0.4 < shares[len(shares) // 2] < 0.6 and 0.95 < shares[-1] <= 1


def test_only_alns_with_a_temperature_heeds_it():
    def plans(name):
        return [solve(MARKET, name, iterations=300, temperature=t).operators for t in (0, 1000)]

    (cold, hot), (without, ignored) = plans("alns"), plans("alns-no-temp")
    assert cold != hot and without == ignored


@pytest.mark.parametrize(("gain", "temperature"), [(-1.0, 10.0), (-5.0, 2.0), (-3.0, 3.0)])
def test_a_loss_is_accepted_with_probability_e_to_the_gain_over_the_temperature(gain, temperature):
    state = fresh()
    share = sum(state.anneals(gain, temperature) for _ in range(20000)) / 20000
    assert share == pytest.approx(exp(gain / temperature), abs=0.01)
    assert not state.anneals(gain, 0.0) and not state.anneals(gain, 5e-324)


def test_q_runs_from_4_to_the_larger_of_5_and_a_share_of_the_requests():
    for state, most in ((fresh(), 12), (fresh(ONE), 5)):
        assert {state.draw_q() for _ in range(500)} == set(range(4, most + 1))


def test_weights_follow_the_mean_score_and_the_wheel_follows_the_weights():
    wheel = alns.Wheel("a", "b", "c")
    for y, score in ((0.1, 33), (0.3, 9), (0.5, 0)):
        wheel.spin(y)
        wheel.reward(score)
    wheel.update_weights(0.1)
    assert wheel.weights == pytest.approx([0.9 + 0.1 * 42 / 2, 0.9, 1.0])
    assert [wheel.spin(w / 4.9) for w in (0, 2.99, 3.01, 3.89, 3.91, 4.899)] == list("aabbcc")


def test_the_memory_of_visited_plans_is_bounded(monkeypatch):
    monkeypatch.setattr(alns, "MOST_VISITED", 2)
    visited = alns.Visited(1)
    assert [visited.add(signature) for signature in (1, 2, 3, 2, 1)] == [False, True, True, False, True]


@pytest.mark.parametrize("seed", range(12))
def test_no_heuristic_beats_the_exact_solver_offline_or_in_a_snapshot(seed):
    problem = random_problem(seed)
    for each, start in ((problem, None), midway(problem, solve(problem, "exact").plan, seed)):
        best = solve(each, "exact", start=start).profit
        for name in SEARCHES:
            found = solve(each, name, start=start, iterations=150, as_published=seed % 2 == 0)
            assert found.profit <= best + 1e-7


@pytest.mark.parametrize("name", SEARCHES)
@pytest.mark.parametrize("unit", [1024.0, 1 / 1024])
def test_the_unit_of_money_does_not_change_the_plan_if_the_temperature_is_in_it_too(name, unit):
    fields = "rate", "fixed_cost", "parcel_pay", "minimum_pay"
    scaled = replace(
        MARKET,
        requests=[replace(r, price=r.price * unit) for r in MARKET.requests],
        crowdshippers=[replace(c, **{f: getattr(c, f) * unit for f in fields}) for c in MARKET.crowdshippers],
    )
    assert (
        solve(scaled, name, iterations=300, temperature=10 * unit).plan
        == solve(MARKET, name, iterations=300).plan
    )


@pytest.mark.parametrize("name", SEARCHES)
def test_nothing_is_reassigned_without_a_gain(name):
    start = Plan({"b": [Stop("pickup", "r"), Stop("delivery", "r")]})
    assert all(solve(ONE, name, start=start, iterations=count).plan == start for count in range(20, 26))
    assert solve(replace(ONE, news=News(frozenset(), frozenset())), name, start=start).iterations == 0


@pytest.mark.parametrize("name", SEARCHES)
@pytest.mark.parametrize("seed", range(10))
def test_with_every_term_a_search_prices_its_plan_as_the_checker_does_and_never_worsens_it(name, seed):
    whole = with_terms(seed, 20, 8)
    for problem, start in ((whole, Plan()), under_way(whole, solve(whole, "init").plan, seed)):
        found = solve(problem, name, start=start, iterations=100, as_published=seed % 2 == 0)
        assert found.trace[-1].profit == pytest.approx(found.profit)
        assert found.profit >= totals(problem, start).profit - 1e-9


@pytest.mark.parametrize("name", SEARCHES)
@pytest.mark.parametrize("pay", [{"rate": 0.0, "parcel_pay": 3.0}, {"rate": 0.1, "minimum_pay": 3.0}])
def test_a_search_moves_to_fewer_km_at_equal_pay_but_not_at_a_trifle_more(name, pay):
    people = [crowdshipper(str(y), at(0, y=y), at(10, y=y), **pay) for y in (5, 3, 1, 2, 4)]
    people.append(crowdshipper("dearer", 0, 10, rate=0.0, parcel_pay=3.000001))
    start = Plan({"5": [Stop("pickup", "r"), Stop("delivery", "r")]})
    solution = solve(on_line([request("r", 1, 9)], people), name, start=start, iterations=300)
    assert (list(solution.plan.routes), solution.profit) == (["1"], 7.0)


@pytest.mark.parametrize("name", SEARCHES)
def test_a_tiny_or_empty_problem_does_not_wait_for_the_clock(name):
    assert solve(ONE, name, seconds=600).iterations == 200
    for problem in (replace(ONE, requests=[]), replace(ONE, crowdshippers=[]), on_line([], [])):
        assert solve(problem, name, seconds=600).plan == Plan()


@pytest.mark.parametrize("name", ["init", *SEARCHES])
def test_required_requests_are_served_at_a_loss_by_the_fewest_if_so_ranked(name):
    requests = [request(str(x), x, x, 0.0, required=True) for x in (-5, 5)]
    problem = on_line(requests, [crowdshipper("west", -5, -5), crowdshipper("east", 5, 5)], fewest_first=True)
    solution = solve(problem, name, iterations=200)
    assert (len(solution.plan.routes), solution.profit) == (1, -20)


@pytest.mark.parametrize(
    "setting",
    [
        {"greediness": 0.5},
        {"cooling": 1.5},
        {"regret": 1},
        {"h_max": 0},
        {"rounds": -1},
        {"sa_returns": "first"},
    ],
)
def test_parameters_out_of_range_are_refused(setting):
    with pytest.raises(InputError, match=f"solver.{next(iter(setting))}"):
        solve(ONE, "gvns", **setting)
