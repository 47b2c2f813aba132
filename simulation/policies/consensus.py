"""Consensus among sampled futures, after Bent and Van Hentenryck (2004)."""

from collections.abc import Sequence

import numpy as np

from crowdship.errors import InputError
from crowdship.model.problem import Problem
from simulation.policies.decision import Decision, is_number
from simulation.policies.futures import Future
from simulation.policies.observation import Observation
from simulation.policies.opportunity_cost import OpportunityCosts
from simulation.policies.rolling_horizon import ValueDispatcher

# A request keeps its value if this share of the futures agree on its carrier.
NEUTRAL = 0.4
# Its opportunity cost counts in full at half the votes, and not at all if the futures are unanimous.
COST_WEIGHT = 2.0


class Consensus:
    """Each future is solved together with the snapshot, and votes on who should carry each known request.

    The more futures give a request to one crowdshipper who is here now, the more it is worth to the solver.
    So a parcel goes at a loss if others are likely to join it, and waits if a better carrier is likely.

    Args:
        futures: How many at most. Each repeats one of the past days, or else draws from the day so far.
        hours: How far they look ahead.
        weight: The share of a request's value that lies between no votes and all of them.
        iterations: The solver's budget for each future at each decision, for each 100 known requests.
    """

    def __init__(
        self, futures: int = 8, hours: float = 4.0, weight: float = 0.4, iterations: int = 150
    ) -> None:
        counts = all(isinstance(count, int) and 1 <= count <= 10**6 for count in (futures, iterations))
        if not (counts and is_number(hours) and 0 < hours <= 48 and is_number(weight) and weight >= 0):
            raise InputError(
                "dispatch.options: consensus takes futures and iterations of 1 or more, hours from 0 to 48, "
                "and a weight of 0 or more"
            )
        self._count, self._horizon, self._weight, self._iterations = futures, 3600 * hours, weight, iterations
        self._futures, self._costs, self._dispatcher = list[Future](), OpportunityCosts(), ValueDispatcher()

    def __call__(self, seen: Observation) -> Decision | None:
        if not (seen.problem.crowdshippers and seen.problem.requests):
            return None
        days: Sequence[Problem | None] = seen.history.past_days[: self._count]
        self._futures = self._futures or [Future(day, self._horizon) for day in days or [None] * self._count]
        budget = self._iterations * -(-len(seen.requests) // 100)
        carriers = np.array([future.carriers(seen, iterations=budget) for future in self._futures])
        agreeing = ((carriers[:, None] == carriers) & (carriers >= 0)).mean(axis=1).max(axis=0)
        values = seen.values * (1 + self._weight * (agreeing - NEUTRAL))
        if not seen.rules.promises:
            values -= COST_WEIGHT * self._costs.estimate(seen)[0] * (1 - agreeing)
        return self._dispatcher.decide(seen, np.maximum(values, 0))
