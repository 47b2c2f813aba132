"""Keeping vans at the depot while the crowd may yet make them needless.

A required request is planned as soon as it is known, so it goes to a van if its crowdshipper has yet to turn
up. The fewest vans that do the work must leave early, and their fixed cost is then spent. So before a van
leaves, the snapshot is solved once more with a forecast crowd. Vans that are not needed soon in that plan are
held back, as long as they could still deliver everything if nobody came. And a crowd that may refuse is
not given a required request so late that no van could step in.
"""

from collections.abc import Collection, Iterable, Sequence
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
from crowdship.solvers.draft import Draft, feasible_part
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
# Vans with fewer parcels than this go for those that the crowd has passed over. More such will come, so to
# hold them back would only leave them less of their shift.
FEWEST_PARCELS = 10
# The moves of the forecast's search for each parcel of a waiting van, and of one that places parcels again.
MOVES_TO_FORECAST, MOVES_TO_PLACE = 40, 10
# Either search gets the moves of so many more parcels, so that a small one is not too short.
EXTRA_PARCELS = 10
# A refusal is mended within so many decisions, of a minute at least. Only requests that are due within so
# many seconds of then are looked at.
ROUNDS_TO_MEND, MINUTE, LONGEST_RESCUE = 2, 60.0, 2 * 3600.0

Pairs = frozenset[tuple[str, str]]


class VanStarts:
    def __init__(self) -> None:
        self._held: frozenset[str] = frozenset()
        """The vans that are held back. Once they may leave, they stay so until one is due to."""
        self._until = -inf
        self._per_parcel = 0.0
        """What a parcel costs in a van that is held back, as its share of a well-filled one."""

    def solve(self, seen: Observation, problem: Problem, values: Floats) -> Plan:
        """A plan for the snapshot, which `problem` is with its own news."""
        rules = seen.rules
        # The budgets below are in the default solver's moves.
        if not (rules.vans and rules.commit == "late" and rules.solver == "ruin-recreate"):
            return seen.solve(problem, seen.plan, values=values).plan
        waiting = _waiting_vans(seen)
        self._held = self._held.intersection(waiting)
        risky = _risky_pairs(seen, waiting)
        usual = self._solve_with_care(seen, problem, values, risky)
        if not waiting:
            return usual.plan
        leaves = _leaving_times(problem, usual.plan)
        next_chance = max(rules.epoch_after(seen.now), seen.now + 1) + rules.delay
        if all(leaves[van] >= next_chance for van in waiting):
            return usual.plan
        problem = replace(seen.problem, forbidden=problem.forbidden | risky)
        return self._review(seen, problem, values, usual, {van: leaves[van] for van in waiting})

    def _solve_with_care(self, seen: Observation, problem: Problem, values: Floats, risky: Pairs) -> Solution:
        """Vans are held and `risky` pairs forbidden, unless a required request would be left out for that."""
        if not (self._held or risky):
            return seen.solve(problem, seen.plan, values=values)
        later = _leaving_later(problem, self._held, self._until, self._per_parcel)
        careful = seen.solve(replace(later, forbidden=problem.forbidden | risky), values=values)
        if left_out := _left_out(problem, careful.plan):
            usual = seen.solve(problem, seen.plan, values=values)
            if not set(left_out).issubset(_left_out(problem, usual.plan)):
                self._held = frozenset()
                return usual
        in_held = _parcels_in(careful.plan, self._held)
        return replace(careful, profit=careful.profit + self._per_parcel * in_held)

    def _review(
        self, seen: Observation, problem: Problem, values: Floats, usual: Solution, leaves: dict[str, float]
    ) -> Plan:
        """The usual plan, or one in which fewer vans leave soon. `leaves` are its times for waiting vans."""
        waiting = list(leaves)
        self._held = frozenset()
        until = seen.rules.epoch_from(seen.now + HOLD) + seen.rules.delay
        soon = [van for van in waiting if leaves[van] < until]
        if _parcels_in(usual.plan, soon) < FEWEST_PARCELS * len(soon):
            return usual.plan
        if not (crowd := likely_crowd(seen, HORIZON, CAUTION)):
            return usual.plan
        hoped_for, hoped_leaves = _solve_with(seen, problem, crowd, values, usual.plan, waiting)
        gain = hoped_for.profit - usual.profit
        going = {van for van in waiting if hoped_leaves[van] < until}
        spare = [van for van in soon if van not in going]
        may_miss = set(_left_out(problem, usual.plan))
        plan = hoped_for.plan
        while len(going) < len(soon):
            held = frozenset(waiting) - going
            later = _leaving_later(problem, held, until)
            start = feasible_part(later, plan)
            left_out = _left_out(later, start)
            moves = MOVES_TO_PLACE * (len(left_out) + EXTRA_PARCELS)
            if_nobody_comes = seen.solve(_with_news(later, left_out), start, values=values, iterations=moves)
            plan = if_nobody_comes.plan
            risk = usual.profit - if_nobody_comes.profit
            if may_miss.issuperset(_left_out(later, plan)) and gain > RISK_WEIGHT * risk:
                self._held = held
                self._until = until
                self._per_parcel = _fixed_cost_per_parcel(problem, usual.plan, soon)
                return plan
            going.add(spare.pop())
        return usual.plan


def _waiting_vans(seen: Observation) -> list[str]:
    """Those whose fixed cost is yet to be spent."""
    people = columns_of(seen.problem)[1]
    fixed_costs, numbers = people.rows["fixed_cost"], people.number
    present = sorted((van for van in seen.rules.vans if van in numbers), key=numbers.__getitem__)
    return [van for van in present if fixed_costs[numbers[van]] > PAY_SLACK]


def _risky_pairs(seen: Observation, waiting: list[str]) -> Pairs:
    """Of the crowd and each required request that a van has or can take, but could not after a refusal.

    One that is planned with the crowd already stays there, since a van for it would often go out in vain.
    """
    requests, people = columns_of(seen.problem)
    rows, rules = requests.rows, seen.rules
    if not (rules.may_refuse and rows["required"].any()):
        return frozenset()
    after_refusal = seen.now + ROUNDS_TO_MEND * max(rules.epoch, rules.delay, MINUTE) + rules.delay
    is_near = (
        np.minimum(rows["pickup"]["closes"], rows["delivery"]["closes"]) < after_refusal + LONGEST_RESCUE
    )
    numbers = np.flatnonzero(is_near & rows["required"] & (rows["carrier"] < 0)).tolist()
    # A mere promise is not worth a van as insurance.
    numbers = [number for number in numbers if seen.history.requests[seen.request_numbers[number]].required]
    if not numbers:
        return frozenset()
    holders = NumberedRoutes.of(seen.problem, seen.plan).holders
    spare = [people.number[van] for van in waiting]
    now = Draft(seen.problem, Plan(), seen.values)
    later = Draft(_leaving_later(seen.problem, waiting, after_refusal), Plan(), seen.values)

    def is_risky(number: int) -> bool:
        if holders[number] >= 0:
            van_can_take = people.ids[holders[number]] in rules.vans
        else:
            van_can_take = bool(np.isfinite(now.gains(number)[spare]).any())
        return van_can_take and not np.isfinite(later.gains(number)[spare]).any()

    crowd = [name for name in people.ids if name not in rules.vans]
    return frozenset((requests.ids[number], name) for number in filter(is_risky, numbers) for name in crowd)


def _fixed_cost_per_parcel(problem: Problem, plan: Plan, vans: Sequence[str]) -> float:
    people = columns_of(problem)[1]
    fixed_costs = people.rows["fixed_cost"][[people.number[van] for van in vans]]
    return float(fixed_costs.sum() / _parcels_in(plan, vans))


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


def _parcels_in(plan: Plan, vans: Iterable[str]) -> int:
    return sum(len(plan.routes.get(van, ())) for van in vans) // 2


def _leaving_later(problem: Problem, vans: Collection[str], time: float, per_parcel: float = 0.0) -> Problem:
    """Without a cost `per_parcel`, no crowdshipper would get one from them until a whole van could go."""
    people = columns_of(problem)[1]
    rows = copy_rows(people.rows)
    origins = rows["origin"]
    held = [people.number[van] for van in vans]
    origins["opens"][held] = np.clip(time, origins["opens"][held], origins["closes"][held])
    rows["parcel_pay"][held] += per_parcel
    return _with_people(problem, Crowdshippers(people.ids, rows, people.speeds))


def _solve_with(
    seen: Observation,
    problem: Problem,
    crowd: list[Crowdshipper],
    values: Floats,
    plan: Plan,
    waiting: list[str],
) -> tuple[Solution, dict[str, float]]:
    """The plan if that crowd were known to come, and when each route of it must begin."""
    # No file can hold such ids.
    newcomers = Crowdshippers.of([replace(person, id=f"\0{i}") for i, person in enumerate(crowd)])
    problem = _with_people(problem, columns_of(problem)[1].joined(newcomers))
    problem = _with_news(problem, people=waiting)
    parcels = _parcels_in(plan, waiting)
    start = feasible_part(problem, plan)
    found = seen.solve(
        problem, start, values=values, iterations=MOVES_TO_FORECAST * (parcels + EXTRA_PARCELS)
    )
    return found, _leaving_times(problem, found.plan)
