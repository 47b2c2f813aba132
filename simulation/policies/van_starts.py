"""Keeping vans at the depot while the crowd may yet make them needless.

A required request is planned as soon as it is known, so it goes to a van if its crowdshipper has yet to turn
up. The fewest vans that do the work must leave early, and their fixed cost is then spent. So before a van
leaves, the snapshot is solved once more with a forecast crowd. Vans that are not needed soon in that plan are
held back, as long as they could still deliver everything if nobody came.
"""

from collections.abc import Collection, Iterable
from dataclasses import replace
from math import inf

import numpy as np

from crowdship.kernels.timetable.plans import timetable_of
from crowdship.model.check import PAY_SLACK
from crowdship.model.columns import (
    Crowdshippers,
    Floats,
    NumberedRoutes,
    Requests,
    columns_of,
    copy_rows,
    ids_of,
)
from crowdship.model.plan import Plan
from crowdship.model.problem import Crowdshipper, News, Problem
from crowdship.solvers.draft import feasible_part
from crowdship.solvers.interface import Solution
from simulation.policies.forecast import likely_crowd
from simulation.policies.kernels.departures import last_departures
from simulation.policies.observation import Observation

# Vans are held for so many seconds at a time, against the crowd of the next so many.
HOLD, HORIZON = 1800.0, 6 * 3600.0
# A plan that knows the forecast crowd beforehand gets more from it than a day would, so it gets this share.
CAUTION = 0.7
# The gain with that crowd must exceed this share of the loss if nobody came at all.
RISK_WEIGHT = 0.5
# The moves of that search for each parcel of a waiting van, and of one that finds parcels a place again.
MOVES_TO_FORECAST, MOVES_TO_PLACE = 40, 10


class VanStarts:
    def __init__(self) -> None:
        self._held: frozenset[str] = frozenset()
        self._until = -inf

    def solve(self, seen: Observation, problem: Problem, values: Floats) -> Plan:
        """A plan for the snapshot, which `problem` is with its own news."""
        rules = seen.rules
        if seen.now + rules.delay >= self._until:
            self._held = frozenset()
        usual = self._solve_with_held(seen, problem, values)
        # The budgets below are in the default solver's moves.
        may_hold = rules.vans and rules.commit == "late" and rules.solver == "ruin-recreate"
        if not (may_hold and (waiting := _waiting_vans(seen))):
            return usual.plan
        leaves = _leaving_times(problem, usual.plan)
        next_chance = max(rules.epoch_after(seen.now), seen.now + 1) + rules.delay
        if all(leaves[van] >= next_chance for van in waiting):
            return usual.plan
        return self._review(seen, values, usual, {van: leaves[van] for van in waiting})

    def _solve_with_held(self, seen: Observation, problem: Problem, values: Floats) -> Solution:
        """The vans are let go as soon as a required request would be left out for them."""
        if not self._held:
            return seen.solve(problem, seen.plan, values=values)
        held = seen.solve(_leaving_later(problem, self._held, self._until), values=values)
        if left_out := _left_out(problem, held.plan):
            usual = seen.solve(problem, seen.plan, values=values)
            if not set(left_out).issubset(_left_out(problem, usual.plan)):
                self._held = frozenset()
                return usual
        return held

    def _review(self, seen: Observation, values: Floats, usual: Solution, leaves: dict[str, float]) -> Plan:
        """The usual plan, or one in which fewer vans leave soon. `leaves` are its times for waiting vans."""
        problem, waiting = seen.problem, list(leaves)
        until = seen.rules.epoch_from(seen.now + HOLD) + seen.rules.delay
        if not (crowd := likely_crowd(seen, HORIZON, CAUTION)):
            return usual.plan
        hoped_for, hoped_leaves = _solve_with(seen, crowd, values, usual.plan, waiting)
        gain = hoped_for.profit - usual.profit
        going = {van for van in waiting if hoped_leaves[van] < until}
        soon = [van for van in waiting if leaves[van] < until]
        spare = [van for van in soon if van not in going]
        may_miss = set(_left_out(problem, usual.plan))
        plan = hoped_for.plan
        while len(going) < len(soon):
            held = frozenset(waiting) - going
            later = _leaving_later(problem, held, until)
            start = feasible_part(later, plan)
            left_out = _left_out(later, start)
            moves = MOVES_TO_PLACE * (len(left_out) + 10)
            if_nobody_comes = seen.solve(_with_news(later, left_out), start, values=values, iterations=moves)
            plan = if_nobody_comes.plan
            risk = usual.profit - if_nobody_comes.profit
            if may_miss.issuperset(_left_out(later, plan)) and gain > RISK_WEIGHT * risk:
                self._held, self._until = held, until
                return plan
            going.add(spare.pop())
        return usual.plan


def _waiting_vans(seen: Observation) -> list[str]:
    """Those whose fixed cost is yet to be spent."""
    people = columns_of(seen.problem)[1]
    fixed_costs, numbers = people.rows["fixed_cost"], people.number
    present = sorted((van for van in seen.rules.vans if van in numbers), key=numbers.__getitem__)
    return [van for van in present if fixed_costs[numbers[van]] > PAY_SLACK]


def _leaving_times(problem: Problem, plan: Plan) -> dict[str, float]:
    routes = NumberedRoutes.of(problem, plan)
    leaves = last_departures(timetable_of(problem, routes.carriers, routes.stops))
    return dict(zip(ids_of(problem.crowdshippers), leaves.tolist(), strict=True))


def _left_out(problem: Problem, plan: Plan) -> list[str]:
    """The required requests that the plan does not serve."""
    requests = columns_of(problem)[0]
    must_serve = requests.rows["required"] | requests.rows["on_board"]
    is_left_out = must_serve & (NumberedRoutes.of(problem, plan).holders < 0)
    return [requests.ids[number] for number in np.flatnonzero(is_left_out).tolist()]


def _with_news(problem: Problem, requests: Iterable[str] = (), people: Iterable[str] = ()) -> Problem:
    return replace(problem, news=News(frozenset(requests), frozenset(people)))


def _with_people(problem: Problem, people: Crowdshippers) -> Problem:
    """`people` begin with the problem's own."""
    requests = columns_of(problem)[0]
    return replace(problem, requests=Requests(requests.ids, requests.rows, people), crowdshippers=people)


def _leaving_later(problem: Problem, vans: Collection[str], time: float) -> Problem:
    people = columns_of(problem)[1]
    rows = copy_rows(people.rows)
    origins = rows["origin"]
    held = [people.number[van] for van in vans if van in people.number]
    origins["opens"][held] = np.clip(time, origins["opens"][held], origins["closes"][held])
    return _with_people(problem, Crowdshippers(people.ids, rows, people.speeds))


def _solve_with(
    seen: Observation, crowd: list[Crowdshipper], values: Floats, plan: Plan, waiting: list[str]
) -> tuple[Solution, dict[str, float]]:
    """The plan if that crowd were known to come, and when each route of it must begin."""
    # No file can hold such ids.
    newcomers = Crowdshippers.of([replace(person, id=f"\0{i}") for i, person in enumerate(crowd)])
    problem = _with_people(seen.problem, columns_of(seen.problem)[1].joined(newcomers))
    problem = _with_news(problem, people=waiting)
    parcels = sum(len(plan.routes.get(van, ())) for van in waiting) // 2
    start = Plan(dict(plan.routes))
    found = seen.solve(problem, start, values=values, iterations=MOVES_TO_FORECAST * (parcels + 10))
    return found, _leaving_times(problem, found.plan)
