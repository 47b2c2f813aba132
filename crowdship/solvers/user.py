"""Users' own solvers, named `package.module:function`. Nothing that they return is trusted unchecked."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from crowdship.errors import InputError
from crowdship.model.check import broken_rules, missing
from crowdship.model.plan import Plan, totals
from crowdship.model.problem import Problem
from crowdship.solvers.interface import Budget, OperatorCount, Solution, TracePoint
from crowdship.solvers.settings import SolverSettings
from crowdship.user_code import call_guarded, find_function, why_not_callable

DEFAULT_ITERATIONS = 1000


def search(problem: Problem, start: Plan, budget: Budget, seed: int, settings: SolverSettings) -> Solution:
    """Call `function(problem, start, budget, seed)`, then check and price what it returns."""
    name = settings.name
    function = find(name)
    # Otherwise a loop on `budget.spent` would never end.
    budget.default_to(DEFAULT_ITERATIONS)
    # Copies, so that sorting or emptying them cannot change the problem that judges the plan.
    theirs = replace(problem, requests=list(problem.requests), crowdshippers=list(problem.crowdshippers))
    result = call_guarded(f"solver {name}", function, theirs, Plan(start.routes), budget, seed)
    solution = result if isinstance(result, Solution) else Solution(result, 0.0)
    if not isinstance(solution.plan, Plan):
        raise InputError(
            f"solver {name} must return a Plan or a Solution, not {type(solution.plan).__name__}"
        )
    plan, promised = Plan(solution.plan.routes), start.served
    faults = broken_rules(problem, plan) or [
        f"it drops request {request.id}, which is {'on board' if request.on_board else 'required'} "
        "and which the starting plan served"
        for request in missing(problem, plan)
        if request.id in promised
    ]
    if faults:
        raise InputError(*(f"solver {name} returned a plan that cannot be used: {fault}" for fault in faults))
    profit = totals(problem, plan).profit
    try:
        trace = [TracePoint(float(at), int(count), float(best)) for at, count, best in solution.trace]
        counts = {str(key): OperatorCount(*map(int, pair)) for key, pair in solution.operators.items()}
    except (AttributeError, TypeError, ValueError):
        raise InputError(
            f"solver {name}: a Solution's trace must hold (seconds, iterations, profit), "
            "and its operators must map names to (uses, successes)"
        ) from None
    trace = trace or [TracePoint(budget.elapsed, solution.iterations, profit)]
    return replace(solution, plan=plan, profit=profit, trace=trace, operators=counts)


def find(name: str) -> Callable[..., Any]:
    function = find_function("solver", name)
    if why_not_callable(function, arguments=4):
        raise InputError(f"solver {name} must take four arguments: problem, start, budget, seed")
    return function
