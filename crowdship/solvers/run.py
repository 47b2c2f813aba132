"""Running any solver on a problem."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from importlib import import_module
from typing import Any

from pydantic import ValidationError

from crowdship.errors import InfeasibleError, InputError, suggestion
from crowdship.model.check import broken_rules, missing, why_unservable
from crowdship.model.plan import Plan, totals
from crowdship.model.problem import Crowdshipper, Problem, Request, Visit
from crowdship.model.validate import validate
from crowdship.solvers import user
from crowdship.solvers.interface import Budget, Interrupted, Search, Solution
from crowdship.solvers.settings import BUILT_IN, SolverSettings
from crowdship.solvers.shortcuts import with_shortcuts
from crowdship.travel import Place, Planar
from crowdship.user_code.modules import look_again

# The most requests and crowdshippers, together, among whom all shortcuts are found in about a second.
MOST_FOR_SHORTCUTS = 300


def solve(
    problem: Problem,
    solver: str = "ruin-recreate",
    *,
    start: Plan | None = None,
    seed: int = 1,
    **settings: Any,
) -> Solution:
    """Solve a problem and check the plan.

    Args:
        problem: The requests, the crowdshippers and their travel.
        solver: A built-in solver's name, `"module:function"`, or the function itself.
        start: A feasible plan to begin from.
        seed: The source of the search's chance.
        **settings: Keys of a scenario's `[solver]` table, such as `iterations=5000` or `seconds=2`.
    """
    validate(problem)
    if isinstance(solver, str) and solver not in BUILT_IN:
        look_again()
    if start and (faults := broken_rules(problem, start)):
        raise InputError(*(f"the starting plan: {fault}" for fault in faults))
    return solve_checked(problem, start or Plan(), seed, checked_settings({**settings, "name": solver}))


def checked_settings(values: dict[str, Any]) -> SolverSettings:
    try:
        return SolverSettings(**values)
    except ValidationError as error:
        faults = []
        for fault in error.errors():
            key, cause = str(fault["loc"][0]), fault["msg"].removeprefix("Value error, ")
            if fault["type"] == "extra_forbidden":
                cause = f"unknown setting{suggestion(key, SolverSettings.model_fields)}"
            faults.append(f"solver.{key} = {fault['input']!r}: {cause}")
        raise InputError(*faults) from None


def solve_checked(
    problem: Problem,
    start: Plan,
    seed: int,
    settings: SolverSettings,
    on_progress: Callable[[float], None] | None = None,
    may_miss: bool = False,
) -> Solution:
    """Search, then have the plain checker judge and price the plan.

    To leave a required request out is an error, unless the caller says that it `may_miss` some.
    """
    if not may_miss and (faults := _hopeless(problem, start)):
        raise InfeasibleError(*faults)
    try:
        solution = search(problem, start, seed, settings, on_progress)
    except Interrupted as interrupted:
        solution = interrupted.solution
    if faults := broken_rules(problem, solution.plan):
        raise RuntimeError(f"solver {settings.name} returned a plan that breaks the rules: {faults[:5]}")
    if not may_miss and (left_out := missing(problem, solution.plan)):
        crowded = "no plan was found that fits it in beside the other required requests"
        raise InfeasibleError(
            *(f"request {r.id} is required, but {why_unservable(problem, r) or crowded}" for r in left_out)
        )
    return replace(solution, profit=totals(problem, solution.plan).profit)


def _hopeless(problem: Problem, start: Plan) -> list[str]:
    """The required requests that certainly no plan serves, each with its reason, to spare a search."""
    if problem.has_handling:
        return []  # Another stop at the same place may spare a request its stop time.
    names = [r.id for r in missing(problem, start) if not r.on_board and why_unservable(problem, r)]
    if names and problem.travel.geometry([problem.requests[0].pickup.place]).rows is not None:
        # A request that nobody can serve alone may still be served by way of other stops.
        small = len(problem.requests) + len(problem.crowdshippers) <= MOST_FOR_SHORTCUTS
        problem = with_shortcuts(problem) if small else replace(problem, travel=Planar(unit_km=0.0))
    reasons = {name: why_unservable(problem, problem.request_by_id[name]) for name in names}
    return [f"request {name} is required, but {reason}" for name, reason in reasons.items() if reason]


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


def check_solver(name: str, problem: Problem) -> None:
    """Raise an InputError if that solver would refuse the problem. Nothing is compiled."""
    if name in BUILT_IN and (check := getattr(import_module(BUILT_IN[name]), "check", None)):
        check(problem)


def load(name: str) -> Search:
    """The solver of that name, imported and compiled, so that neither counts against a budget."""
    if name not in BUILT_IN:
        user.find(name)
        return user.search
    return _load_built_in(name)


@cache
def _load_built_in(name: str) -> Search:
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
