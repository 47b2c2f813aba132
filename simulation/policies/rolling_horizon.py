"""Solving the open problem again at each epoch: the default policy, and the same at other values."""

from dataclasses import replace
from math import inf

from crowdship.model.columns import Floats, ids_of
from crowdship.model.problem import News
from simulation.policies.decision import Decision
from simulation.policies.kernels.estimates import NOTABLE_FALL
from simulation.policies.observation import Observation
from simulation.policies.opportunity_cost import OpportunityCosts
from simulation.policies.van_starts import VanStarts

# With `dispatch.epoch = 0`, values are reviewed at least this often.
LONGEST_PAUSE = 300.0


class RollingHorizon:
    """The solver improves the plan in force, with each request's value lowered by its opportunity cost."""

    def __init__(self) -> None:
        self._costs = OpportunityCosts()
        self._vans = VanStarts()

    def __call__(self, seen: Observation) -> Decision | None:
        if not seen.problem.crowdshippers:
            return None
        if not seen.rules.lookahead:
            return Decision(seen.solve().plan)
        # A promise is due long before the carriers that a request might be held back for.
        if seen.rules.promises:
            return Decision(self._vans.solve(seen, seen.problem, seen.values))
        costs, pressing = self._costs.estimate(seen)
        problem = seen.problem
        if pressing and problem.news:
            problem = replace(
                problem, news=News(problem.news.requests.union(pressing), problem.news.crowdshippers)
            )
        plan = self._vans.solve(seen, problem, seen.values - costs)
        review = self._costs.next_review(seen, plan)
        return Decision(plan, wake_at=review if review < inf else None)


class ValueDispatcher:
    def __init__(self) -> None:
        self._told: dict[str, float] = {}

    def decide(self, seen: Observation, values: Floats) -> Decision:
        """The solver attends to the requests whose value has moved, and there is a review next epoch."""
        told, news = dict(zip(ids_of(seen.problem.requests), values.tolist(), strict=True)), seen.problem.news
        assert news is not None
        before = {name: self._told.get(name, 0.0) for name in told}
        moved = {name for name in told if abs(told[name] - before[name]) > NOTABLE_FALL * told[name]}
        self._told = before | {name: told[name] for name in moved}
        problem = replace(seen.problem, news=news._replace(requests=news.requests | moved))
        plan = seen.solve(problem, seen.plan, values=values).plan
        return Decision(plan, wake_at=seen.now + (seen.rules.epoch or LONGEST_PAUSE))
