"""Running the scenario's solver for a policy."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from crowdship.check import broken_rules
from crowdship.columns import NumberedRoutes, Requests, columns_of, ids_of, in_columns
from crowdship.errors import InputError
from crowdship.plan import Plan
from crowdship.problem import Problem
from crowdship.solvers.interface import Solution
from crowdship.solvers.run import checked_settings, search
from crowdship.solvers.settings import SolverSettings
from crowdship.travel import Matrix
from crowdship.validate import validate
from simulation.chance import Chance
from simulation.day.observation import Observation

# What decides whether a plan is feasible.
_RULES = ("requests", "crowdshippers", "travel", "forbidden", "pair_pay")


class Solver:
    def __init__(self, settings: SolverSettings, chance: Chance) -> None:
        self.searches: list[Solution] = []
        """Those of the decision under way, less their plans."""
        self.checked: Plan | None = None
        """The latest plan found for the snapshot itself, from the plan in force. A solver answers for it."""
        self._settings, self._chance = settings, chance

    def __call__(
        self,
        seen: Observation,
        problem: Problem,
        start: Plan | None,
        values: ArrayLike | None,
        changes: Mapping[str, Any],
    ) -> Solution:
        # Rows with the snapshot's own ids are taken as they are; anything else may come from a user's hand.
        ours = ids_of(problem.requests) is ids_of(seen.problem.requests)
        ours &= ids_of(problem.crowdshippers) is ids_of(seen.problem.crowdshippers)
        # Other columns can only have been made by a built-in policy, which keeps its own start feasible.
        built_in = not ours and isinstance(problem.requests, Requests) and in_columns(problem) is problem
        if not (ours or built_in):
            validate(problem)
        unchanged = all(getattr(problem, name) is getattr(seen.problem, name) for name in _RULES)
        if start is None and unchanged:
            start = seen.plan
        elif start is None:
            from crowdship.draft import feasible_part

            start = feasible_part(problem, seen.plan)
        elif not (built_in or (unchanged and start is seen.plan)) and (
            faults := broken_rules(problem, start)
        ):
            raise InputError(*(f"the starting plan: {fault}" for fault in faults))
        if values is not None:
            problem = _at_values(problem, np.asarray(values, dtype=np.float64))
        if not (problem.requests and problem.crowdshippers):
            return Solution(start, 0.0)
        settings = checked_settings({**dict(self._settings), **changes}) if changes else self._settings
        again = [len(self.searches)] if self.searches else []
        solution = search(problem, start, self._chance.integer("solver", float(seen.now), *again), settings)
        self.searches.append(
            replace(solution, plan=Plan(), trace=tuple(solution.trace), operators=dict(solution.operators))
        )
        # A policy can edit a dict of routes after the search, or give its matrix other tables before it.
        settled = isinstance(solution.plan.routes, NumberedRoutes) and not isinstance(problem.travel, Matrix)
        self.checked = solution.plan if settled and unchanged and start is seen.plan else None
        return solution


def _at_values(problem: Problem, values: Any) -> Problem:
    requests, people = columns_of(problem)
    if values.shape != (len(requests),) or not (np.isfinite(values) & (values >= 0)).all():
        raise InputError(f"values must be {len(requests)} finite numbers of 0 or more, one for each request")
    rows = requests.rows.copy()
    rows["price"] = values
    return replace(problem, requests=Requests(requests.ids, rows, people), crowdshippers=people)
