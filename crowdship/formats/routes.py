"""The route files in which solutions to Li & Lim's and Sartori & Buriol's benchmarks are exchanged."""

from datetime import date

from crowdship.plan import Plan
from crowdship.problem import Problem
from crowdship.version import VERSION


def routes_text(problem: Problem, plan: Plan, name: str) -> str:
    """A plan for the benchmark called `name` as each route's node numbers, without the depot."""
    lines = [
        f"Instance name : {name}",
        "Authors       : crowdship-sim",
        f"Date          : {date.today()}",
        f"Reference     : crowdship-sim {VERSION}",
        "Solution",
    ]
    for number, route in enumerate(plan.routes.values(), 1):
        nodes = (stop.visit(problem.request_by_id).place.node for stop in route)
        lines.append(f"Route {number} : {' '.join(map(str, nodes))}")
    return "\n".join(lines) + "\n"
