"""The profit of the thesis's searches at several budgets, read off one long search of each instance.

None of the five looks at its budget, so its best plan after r rounds is what `solver.rounds = r` returns.
"""

from collections.abc import Sequence

from crowdship import Plan, Problem, solve
from crowdship.solvers.interface import Budget
from crowdship.solvers.settings import SolverSettings
from crowdship.solvers.thesis import gvns
from crowdship.solvers.thesis.state import State
from simulation import load_scenario
from simulation.market import build_market
from simulation.market.random_streams import RandomStreams


def instance(seed: int, size: int, replication: int) -> tuple[Problem, int]:
    """The problem and the solver's seed that a study gives to this replication."""
    settings = {"mode": "offline", "seed": seed, "market.requests": size, "market.crowdshippers": size}
    market = build_market(load_scenario(None, settings), replication)
    return market.problem, RandomStreams(seed, replication).integer("solver")


def profits_by_rounds(problem: Problem, seed: int, name: str, budgets: Sequence[int]) -> list[float]:
    """The best profit after each of the rising budgets."""
    if name != "gvns":
        trace = solve(problem, name, seed=seed, rounds=budgets[-1]).trace
        return [max(point.profit for point in trace if point.iterations <= rounds) for rounds in budgets]
    # Its trace counts operators, not rounds.
    state, profits = State(problem, Plan(), Budget(), seed, SolverSettings(rounds=budgets[-1])), []
    for rounds in budgets:
        while state.rounds < rounds and state.next_round():
            gvns.shake_and_descend(state)
        profits.append(state.best_value.profit)
    return profits
