"""What `crowdship` exports."""

from collections.abc import Sequence

from crowdship.errors import InfeasibleError as InfeasibleError
from crowdship.errors import InputError as InputError
from crowdship.formats import read_instance as read_instance
from crowdship.formats import write_instance as write_instance
from crowdship.model.check import check_plan as check_plan
from crowdship.model.check import route_faults
from crowdship.model.plan import Plan as Plan
from crowdship.model.plan import Stop as Stop
from crowdship.model.plan import route_totals, totals
from crowdship.model.problem import Crowdshipper as Crowdshipper
from crowdship.model.problem import Expectation as Expectation
from crowdship.model.problem import Handling as Handling
from crowdship.model.problem import Problem as Problem
from crowdship.model.problem import Request as Request
from crowdship.model.problem import Visit as Visit
from crowdship.solvers.interface import Budget as Budget
from crowdship.solvers.interface import Solution as Solution
from crowdship.solvers.run import solve as solve
from crowdship.travel import GreatCircle as GreatCircle
from crowdship.travel import Matrix as Matrix
from crowdship.travel import Place as Place
from crowdship.travel import Planar as Planar


def plan_profit(problem: Problem, plan: Plan) -> float:
    """The prices of the requests that a plan delivers, less its pay.

    Args:
        problem: The problem whose prices and pay apply.
        plan: The plan. `check_plan` says whether it is feasible.
    """
    return totals(problem, plan).profit


def route_profit(problem: Problem, crowdshipper: Crowdshipper, route: Sequence[Stop]) -> float | None:
    """What one route earns, or None if it breaks a rule. An empty route earns 0.

    Args:
        problem: The problem whose rules, prices and pay apply.
        crowdshipper: Who drives the route.
        route: The stops between their origin and their destination.
    """
    if route and any(route_faults(problem, crowdshipper, route)):
        return None
    return route_totals(problem, crowdshipper, route).profit
