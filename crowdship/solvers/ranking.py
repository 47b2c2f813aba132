"""Whether a plan is worth having in place of the one that a solver started from."""

from crowdship.kernels.model import km_weight
from crowdship.model.check import KM_SLACK, missing
from crowdship.model.columns import columns_of
from crowdship.model.plan import Plan, totals
from crowdship.model.problem import Problem


def improves(problem: Problem, plan: Plan, start: Plan) -> bool:
    """Required requests rank first, then fewest crowdshippers if the problem says so, then profit.

    Where pay is flat, fewer km break a tie. Any other tie goes to the start, so that a day reassigns nothing
    without a gain.
    """
    left_out, left_before = ({request.id for request in missing(problem, each)} for each in (plan, start))
    if left_out != left_before:
        return left_out < left_before
    if problem.fewest_first and len(plan.routes) != len(start.routes):
        return len(plan.routes) < len(start.routes)
    before, after = totals(problem, start), totals(problem, plan)
    if abs(after.profit - before.profit) > 1e-9 * (before.revenue + before.pay):
        return after.profit > before.profit
    requests, people = columns_of(problem)
    return after.detour_km < before.detour_km - KM_SLACK and km_weight(requests.rows, people.rows) > 0
