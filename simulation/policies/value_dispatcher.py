"""Deciding by values that may change from one epoch to the next."""

from dataclasses import replace

from crowdship.model.columns import Floats, ids_of
from simulation.policies.decision import Decision
from simulation.policies.kernels.estimates import NOTABLE_FALL
from simulation.policies.observation import Observation

# With `dispatch.epoch = 0`, values are reviewed at least this often.
LONGEST_PAUSE = 300.0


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
