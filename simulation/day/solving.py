"""Running the scenario's solver for a policy. Whatever the policy hands over is checked, each time."""

from collections.abc import Mapping
from dataclasses import replace
from math import inf
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from crowdship.errors import InputError
from crowdship.kernels.timetable.quick_checks import is_surely_valid, surely_holds
from crowdship.model.check import broken_rules
from crowdship.model.columns import NumberedRoutes, Requests, columns_of, copy_rows
from crowdship.model.plan import Plan
from crowdship.model.problem import Problem
from crowdship.model.validate import validate
from crowdship.read_only import Log
from crowdship.solvers.draft import feasible_part
from crowdship.solvers.interface import Solution
from crowdship.solvers.run import checked_settings, search
from crowdship.solvers.settings import SolverSettings
from simulation.market.random_streams import RandomStreams
from simulation.policies.observation import Observation


class Solver:
    def __init__(self, settings: SolverSettings, streams: RandomStreams) -> None:
        self.searches = Log[Solution]()
        """Those of the decision under way, less their plans."""
        self._settings = settings
        self._streams = streams

    def __call__(
        self,
        seen: Observation,
        problem: Problem,
        start: Plan | None,
        values: ArrayLike | None,
        changes: Mapping[str, Any],
    ) -> Solution:
        if not is_surely_valid(problem):
            validate(problem)
        if start is None:
            start = _routes_that_hold(problem, seen.plan)
        elif faults := _faults(problem, start):
            raise InputError(*(f"the starting plan: {fault}" for fault in faults))
        if values is not None:
            problem = _at_values(problem, np.asarray(values, dtype=np.float64))
        if not (problem.requests and problem.crowdshippers):
            return Solution(start, 0.0)
        settings = checked_settings({**dict(self._settings), **changes}) if changes else self._settings
        again = [len(self.searches)] if self.searches else []
        solution = search(problem, start, self._streams.integer("solver", float(seen.now), *again), settings)
        self.searches.append(
            replace(solution, plan=Plan(), trace=tuple(solution.trace), operators=dict(solution.operators))
        )
        return solution


def _is_numbered(problem: Problem, plan: Plan) -> bool:
    return isinstance(plan.routes, NumberedRoutes) and plan.routes.numbers(problem)


def _faults(problem: Problem, plan: Plan) -> list[str]:
    if _is_numbered(problem, plan) and surely_holds(problem, NumberedRoutes.of(problem, plan)):
        return []
    return broken_rules(problem, plan)


def _routes_that_hold(problem: Problem, plan: Plan) -> Plan:
    if _is_numbered(problem, plan) and not _faults(problem, plan):
        return plan
    return feasible_part(problem, plan)


def _at_values(problem: Problem, values: Any) -> Problem:
    requests, people = columns_of(problem)
    if values.shape != (len(requests),) or np.count_nonzero((values >= 0) & (values < inf)) < len(values):
        raise InputError(f"values must be {len(requests)} finite numbers of 0 or more, one for each request")
    rows = copy_rows(requests.rows)
    rows["price"] = values
    return replace(problem, requests=Requests(requests.ids, rows, people), crowdshippers=people)
