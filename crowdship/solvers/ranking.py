"""Whether a plan is worth having in place of the one that a solver started from."""

from crowdship.check import missing
from crowdship.plan import Plan, totals
from crowdship.problem import Problem


def improves(problem: Problem, plan: Plan, start: Plan) -> bool:
    """Required requests rank first, then fewest crowdshippers if the problem says so, then profit.

    A tie goes to the start, so that a day reassigns nothing without a gain.
    """
    left_out, left_before = ({request.id for request in missing(problem, each)} for each in (plan, start))
    if left_out != left_before:
        return left_out < left_before
    if problem.fewest_first and len(plan.routes) != len(start.routes):
        return len(plan.routes) < len(start.routes)
    before = totals(problem, start)
    return totals(problem, plan).profit - before.profit > 1e-9 * (before.revenue + before.pay)
