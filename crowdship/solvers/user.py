"""Users' own solvers, named `package.module:function`. Nothing that they return is trusted unchecked."""

import sys
import traceback
from collections.abc import Callable
from contextlib import redirect_stdout
from dataclasses import replace
from importlib import import_module
from inspect import isfunction, signature
from pathlib import Path
from typing import Any

from crowdship.check import broken_rules, missing
from crowdship.errors import InputError, suggestion
from crowdship.plan import Plan, totals
from crowdship.problem import Problem
from crowdship.solvers.interface import Budget, Solution, TracePoint
from crowdship.solvers.settings import SolverSettings

DEFAULT_ITERATIONS = 1000


def search(problem: Problem, start: Plan, budget: Budget, seed: int, settings: SolverSettings) -> Solution:
    """Call `function(problem, start, budget, seed)`, then check and price what it returns."""
    name = settings.name
    function = find(name)
    # Otherwise a loop on `budget.spent` would never end.
    budget.default_to(DEFAULT_ITERATIONS)
    # Copies, so that sorting or emptying them cannot change the problem that judges the plan.
    theirs = replace(problem, requests=list(problem.requests), crowdshippers=list(problem.crowdshippers))
    try:
        with redirect_stdout(sys.stderr):
            result = function(theirs, Plan(start.routes), budget, seed)
    except (Exception, SystemExit) as error:
        raise InputError(f"solver {name} failed: {_describe(error)}") from error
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
    trace = solution.trace or [TracePoint(budget.elapsed, solution.iterations, profit)]
    return replace(solution, plan=plan, profit=profit, trace=trace)


def find(name: str) -> Callable[..., Any]:
    """The function of that name, from Python's path or the current folder."""
    module_name, function_name = name.split(":")
    if (folder := str(Path.cwd())) not in sys.path:
        sys.path.append(folder)
    try:
        with redirect_stdout(sys.stderr):
            module = import_module(module_name)
    except (Exception, SystemExit) as error:
        if isinstance(error, ModuleNotFoundError) and f"{module_name}.".startswith(f"{error.name}."):
            hint = "; leave out '.py'" if module_name.endswith(".py") else ""
            raise InputError(
                f"solver {name}: there is no module {module_name} beside the scenario, in the current folder "
                f"or among the installed packages{hint}"
            ) from None
        raise InputError(f"solver {name} could not be imported: {_describe(error)}") from error
    function = getattr(module, function_name, None)
    if not callable(function):
        hint = suggestion(function_name, [key for key, value in vars(module).items() if isfunction(value)])
        place = getattr(module, "__file__", None) or module_name
        raise InputError(f"solver {name}: {place} has no function '{function_name}'{hint}")
    try:
        signature(function).bind(*range(4))
    except TypeError:
        raise InputError(f"solver {name} must take four arguments: problem, start, budget, seed") from None
    except ValueError:
        pass  # A compiled function need not say what it takes.
    return function


def _describe(error: BaseException) -> str:
    """The error, and the last line of the user's own code that it passed through."""
    text = f"{type(error).__name__}: {error}"
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if not frame.filename.startswith((str(Path(__file__).parents[1]), "<"))
        and Path(frame.filename).parent.name != "importlib"
    ]
    theirs = [frame for frame in frames if not frame.filename.startswith((sys.prefix, sys.base_prefix))]
    if frames:
        frame = (theirs or frames)[-1]
        text += f" ({frame.filename}, line {frame.lineno})"
    return text
