"""The default policy: solve the open problem again at each epoch."""

from dataclasses import replace
from math import inf

from crowdship.model.problem import News
from simulation.policies.decision import Decision
from simulation.policies.observation import Observation
from simulation.policies.opportunity_cost import OpportunityCosts


class RollingHorizon:
    """The solver improves the plan in force, with each request's value lowered by its opportunity cost."""

    def __init__(self) -> None:
        self._costs = OpportunityCosts()

    def __call__(self, seen: Observation) -> Decision | None:
        if not seen.problem.crowdshippers:
            return None
        # A promise is due long before the carriers that a request might be held back for.
        if not seen.rules.lookahead or seen.rules.promises:
            return Decision(seen.solve().plan)
        costs, pressing = self._costs.estimate(seen)
        problem = seen.problem
        if pressing and problem.news:
            problem = replace(
                problem, news=News(problem.news.requests.union(pressing), problem.news.crowdshippers)
            )
        plan = seen.solve(problem, seen.plan, values=seen.values - costs).plan
        review = self._costs.next_review(seen, plan)
        return Decision(plan, wake_at=review if review < inf else None)
