"""Running any solver on a problem."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from importlib import import_module
from typing import Any

from crowdship.check import broken_rules, missing, why_unservable
from crowdship.errors import InfeasibleError, InputError
from crowdship.plan import Plan, totals
from crowdship.problem import Crowdshipper, Problem, Request, Visit
from crowdship.solvers.interface import Budget, Search, Solution
from crowdship.solvers.settings import BUILT_IN, SolverSettings
from crowdship.travel import Place, Planar
from crowdship.validate import validate


def solve(
    problem: Problem,
    solver: str = "ruin-recreate",
    *,
    start: Plan | None = None,
    seed: int = 1,
    **settings: Any,
) -> Solution:
    """Solve a problem and check the plan. `settings` are the keys of a scenario's `[solver]` table."""
    validate(problem)
    if start and (faults := broken_rules(problem, start)):
        raise InputError(*(f"the starting plan: {fault}" for fault in faults))
    return solve_checked(problem, start or Plan(), seed, SolverSettings(name=solver, **settings))


def solve_checked(
    problem: Problem,
    start: Plan,
    seed: int,
    settings: SolverSettings,
    on_progress: Callable[[float], None] | None = None,
) -> Solution:
    """Search, then have the plain checker judge and price the plan."""
    for request in problem.requests:
        if request.must_serve and not problem.fewest_first and (reason := why_unservable(problem, request)):
            raise InfeasibleError(f"request {request.id} is required, but {reason}")
    solution = search(problem, start, seed, settings, on_progress)
    if faults := broken_rules(problem, solution.plan):
        raise RuntimeError(f"solver {settings.name} returned a plan that breaks the rules: {faults[:5]}")
    if left_out := missing(problem, solution.plan):
        crowded = "no plan was found that fits it in beside the other required requests"
        raise InfeasibleError(
            *(f"request {r.id} is required, but {why_unservable(problem, r) or crowded}" for r in left_out)
        )
    return replace(solution, profit=totals(problem, solution.plan).profit)


def search(
    problem: Problem,
    start: Plan,
    seed: int,
    settings: SolverSettings,
    on_progress: Callable[[float], None] | None = None,
) -> Solution:
    """One timed search of a problem that is known to be valid. Required requests may be left out."""
    solver = load(settings.name)
    budget = Budget(settings.iterations, settings.seconds, on_progress)
    solution = solver(problem, start, budget, seed, settings)
    return replace(solution, seconds=budget.elapsed)


@cache
def load(name: str) -> Search:
    """The solver of that name, imported and compiled, so that neither counts against a budget."""
    module = import_module(BUILT_IN[name])
    # A module whose kernels a small problem does not all reach compiles them in its own `warm_up`.
    if hasattr(module, "warm_up"):
        module.warm_up()
    else:
        module.search(small_problem(), Plan(), Budget(iterations=200), 0, SolverSettings(name=name))
    return module.search


def small_problem() -> Problem:
    """Three parcels and two crowdshippers on a line."""
    visits = [Visit(Place(float(x), 0.0), 0.0, 86400.0) for x in range(8)]
    requests = [Request(str(i), visits[i + 1], visits[i + 4], price=5.0) for i in range(3)]
    return Problem(requests, [Crowdshipper(name, visits[0], visits[7], 2.0) for name in "ab"], Planar())
