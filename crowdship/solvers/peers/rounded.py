"""A problem in the whole numbers that the peers need, rounded so that their plans stay feasible."""

import logging
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from math import ceil, floor, inf

import numpy as np
from numpy.typing import NDArray

from crowdship.errors import InputError
from crowdship.model.check import route_faults
from crowdship.model.plan import Plan, Stop, totals
from crowdship.model.problem import HANDLING_IN_WORDS, Crowdshipper, Problem, Visit
from crowdship.model.traffic import HOUR
from crowdship.solvers.interface import Budget, Solution, TracePoint
from crowdship.solvers.ranking import improves
from crowdship.solvers.shortcuts import leg_tables

MOST_MEMBERS = 2_500
"""Requests and crowdshippers together. The peers hold every leg in memory."""
MOST_CELLS = 60_000_000
TICKS_PER_SECOND = 1000
LENGTH_STEPS = 100_000
RATE_STEPS = 1000
FINER_IF_HOURLY = 100
"""A tick is so short that the pay for one needs smaller steps of money."""
LOAD_STEPS = 100_000
NEVER = 10**15
"""A time, length or load beyond any real one, and small enough to add up."""
_ROUNDING = 1e-6

Paths = Iterable[tuple[int, Sequence[int]]]
"""Crowdshippers' numbers, each with the nodes of their stops."""


class Rounded:
    """Request i has nodes 2i and 2i + 1. The origin and destination of each of `people` follow."""

    def __init__(self, problem: Problem, people: Sequence[Crowdshipper]) -> None:
        self.problem, self.people = problem, people
        self.visits = [visit for request in problem.requests for visit in (request.pickup, request.delivery)]
        self.stops = len(self.visits)
        self.visits += [visit for person in people for visit in (person.origin, person.destination)]
        self._zero = min(visit.opens for visit in self.visits)
        km, self._seconds = leg_tables(problem.travel, [visit.place for visit in self.visits])
        for k, person in enumerate(people):
            if person.open_ended:
                km[:, self.origin(k) + 1] = self._seconds[:, self.origin(k) + 1] = 0.0
        possible = np.isfinite(km)
        self.horizon = ceil(self._last_finish(float(self._seconds[possible].max())) * TICKS_PER_SECOND)
        """No route ends later. A leg that cannot be travelled takes longer than this."""
        self._per_km = LENGTH_STEPS / (float(km[possible].max()) or 1.0)
        # A missing leg is ruled out by its time, so its length need only be harmless.
        self.lengths = np.rint(np.where(possible, km * self._per_km, LENGTH_STEPS)).astype(np.int64)
        # Where prices or fixed costs dwarf the pay for any leg, they set the scale, lest anything overflow.
        dearest = max(*(r.price for r in problem.requests), *(person.fixed_cost for person in people))
        highest_rate = max(dearest * self._per_km / LENGTH_STEPS / 1e4, *(person.rate for person in people))
        per_tick = [person.hourly_rate / HOUR / TICKS_PER_SECOND for person in people]
        longest_leg = float(self._seconds[possible].max()) * TICKS_PER_SECOND
        highest_rate = max(highest_rate, max(per_tick) * longest_leg * self._per_km / LENGTH_STEPS)
        self.rate_steps = RATE_STEPS * (FINER_IF_HOURLY if any(per_tick) else 1)
        per_rate = self.rate_steps / (highest_rate or 1.0)
        self._per_money = self._per_km * per_rate
        # Somebody who is not paid by the km costs one step for it, so that of equal plans the shorter wins.
        self.rates = [max(1, round(person.rate * per_rate)) for person in people]
        self.tick_rates = [round(rate * self._per_money) for rate in per_tick]
        loads = [request.load for request in problem.requests]
        # A power of ten keeps decimal loads exact, so that a full vehicle still fits.
        self._per_load = 10.0 ** ceil(np.log10(LOAD_STEPS / (max(loads) or 1.0)))
        self.loads = [ceil(load * self._per_load - _ROUNDING) for load in loads]
        gains = [r.price - people[0].parcel_pay - problem.reward(r, people[0]) for r in problem.requests]
        self.prizes = [round(max(0.0, gain) * self._per_money) for gain in gains]
        self._least_reward = min(request.reward for request in problem.requests)
        self._tied = Counter(request.carrier for request in problem.requests if request.must_serve)
        # More than two plans' lengths and prizes differ by, so that the count of vehicles ranks first.
        vehicle = (self.stops + 1) * LENGTH_STEPS * self.rate_steps + sum(self.prizes)
        vehicle += len(people) * max(self.tick_rates) * self.horizon
        self.fixed_costs = [
            round(person.fixed_cost * self._per_money) + vehicle * problem.fewest_first for person in people
        ]

    def _last_finish(self, longest_leg: float) -> float:
        step = longest_leg * max(c.pace for c in self.people) + max(visit.service for visit in self.visits)
        bound = max(visit.opens for visit in self.visits) + (self.stops + 1) * (step + 1)
        return max(min(bound, max(c.destination.closes for c in self.people)) - self._zero, 0.0)

    def origin(self, k: int) -> int:
        return self.stops + 2 * k

    def ticks(self, pace: float) -> NDArray[np.int64]:
        """Travel times. An idle crowdshipper's own trip takes none, since they may fail to make it."""
        ticks = np.ceil(np.minimum(self._seconds * (pace * TICKS_PER_SECOND) - _ROUNDING, self.horizon + 1))
        origins = np.arange(self.stops, len(self.visits), 2)
        ticks[origins, origins + 1] = 0
        return ticks.astype(np.int64)

    def timing(self, visit: Visit) -> tuple[int, int, int]:
        """When a visit opens and closes, and its service time."""
        opens = ceil((visit.opens - self._zero) * TICKS_PER_SECOND - _ROUNDING)
        closes = floor(min((visit.closes - self._zero) * TICKS_PER_SECOND + _ROUNDING, self.horizon))
        return opens, max(opens, closes), ceil(visit.service * TICKS_PER_SECOND - _ROUNDING)

    def can_pick_up(self, i: int) -> bool:
        """Whether request i has a pickup to make, in a window that opens before its delivery's closes."""
        request = self.problem.requests[i]
        return not request.on_board and self.timing(request.pickup)[0] <= self.timing(request.delivery)[1]

    def shift(self, person: Crowdshipper) -> tuple[int, int]:
        """When a crowdshipper may leave, and by when they must arrive."""
        return self.timing(person.origin._replace(closes=person.destination.closes))[:2]

    def own_trip(self, k: int) -> int:
        """The time that the direct trip takes, or 0 if there is no way."""
        seconds = self._seconds[self.origin(k), self.origin(k) + 1] * self.people[k].pace
        return floor(seconds * TICKS_PER_SECOND + _ROUNDING) if seconds < inf else 0

    def longest_extra(self, person: Crowdshipper) -> int:
        return floor(min(max(0.0, person.max_extra_time) * TICKS_PER_SECOND + _ROUNDING, NEVER))

    def capacity(self, person: Crowdshipper) -> int:
        return floor(min(person.capacity * self._per_load + _ROUNDING, NEVER))

    def longest_detour(self, person: Crowdshipper) -> int:
        """What somebody expects becomes the detour that any one parcel pays for, or those tied to them."""
        km = person.max_detour
        if person.expects and person.expects.rate > person.rate:
            each = person.parcel_pay + person.reward_share * self._least_reward
            spare = person.fixed_cost + each * max(1, self._tied[person.id]) - person.expects.fixed
            km = min(km, spare / (person.expects.rate - person.rate))
        return floor(min(max(0.0, km) * self._per_km, NEVER))

    def nodes(self, plan: Plan) -> dict[str, list[int]]:
        pickups = {request.id: 2 * i for i, request in enumerate(self.problem.requests)}
        return {
            name: [pickups[stop.request] + (stop.kind == "delivery") for stop in route]
            for name, route in plan.routes.items()
        }


class Progress:
    """The best plan that a peer has offered, as our checker judges and prices it."""

    def __init__(self, problem: Problem, start: Plan, budget: Budget) -> None:
        self.problem, self.plan, self.budget, self.iterations = problem, start, budget, 0
        self.trace: list[TracePoint] = []

    def offer(self, paths: Paths) -> None:
        """Keep a peer's plan if it is better, leaving out any route that breaks a rule."""
        requests, routes = self.problem.requests, {}
        for k, nodes in paths:
            person = self.problem.crowdshippers[k]
            route = [Stop("delivery" if node % 2 else "pickup", requests[node // 2].id) for node in nodes]
            if route and not any(route_faults(self.problem, person, route)):
                routes[person.id] = route
        if improves(self.problem, Plan(routes), self.plan):
            self.plan = Plan(routes)
            self._note()

    def _note(self) -> None:
        self.trace.append(
            TracePoint(self.budget.elapsed, self.iterations, totals(self.problem, self.plan).profit)
        )

    def solution(self) -> Solution:
        self._note()
        return Solution(self.plan, self.trace[-1].profit, self.iterations, trace=self.trace)


def _expectation_is_modelled(person: Crowdshipper, rewarded: bool) -> bool:
    """Whether every route meets it, or it comes to no more than a limit on the detour."""
    if not (expects := person.expects):
        return True
    if expects.rate <= person.rate:
        return expects.fixed <= person.fixed_cost + person.parcel_pay
    by_parcel = person.parcel_pay or (rewarded and person.reward_share)
    return not by_parcel and expects.hourly_rate == person.hourly_rate


@cache
def _warn_of_expectations(name: str) -> None:
    logging.getLogger("crowdship").warning(
        f"Solver {name} cannot model what crowdshippers expect in full. Its routes all pay enough, but it "
        "misses some that do, such as bundles that pay enough only together."
    )


def check_for_peer(name: str, problem: Problem, counts_parcels: bool) -> None:
    """Refuse what the peer cannot model."""
    people, members = problem.crowdshippers, len(problem.requests) + len(problem.crowdshippers)
    limits = {
        f"more than {MOST_MEMBERS:,} requests and crowdshippers together": members > MOST_MEMBERS,
        "so many different speeds in a problem of this size": (
            len({person.pace for person in people}) * (2 * members) ** 2 > MOST_CELLS
        ),
        "a minimum pay": any(person.minimum_pay or person.fixed_cost < 0 for person in people),
        "pay for each parcel that differs between crowdshippers": len({c.parcel_pay for c in people}) > 1,
        "rewards that differ between crowdshippers": (
            len({c.reward_share for c in people}) > 1 and any(r.reward for r in problem.requests)
        ),
        "pay for a pair of request and crowdshipper": any(problem.pair_pay.values()),
        "speeds that change with the hour": any(person.speed_by_hour is not None for person in people),
        "what somebody expects for their time": any(
            c.expects and c.expects.hourly_rate > c.hourly_rate for c in people
        ),
        HANDLING_IN_WORDS: problem.has_handling,
        "max_parcels": not counts_parcels and any(c.max_parcels < len(problem.requests) for c in people),
    }
    if faults := [what for what, met in limits.items() if met]:
        raise InputError(*(f"solver {name} cannot model {what}; use ruin-recreate" for what in faults))


def run_peer(
    name: str, problem: Problem, start: Plan, budget: Budget, run: Callable[[Progress], None]
) -> Solution:
    """Let `run` offer its plans for a problem that the peer can model."""
    people = problem.crowdshippers
    rewarded = any(request.reward for request in problem.requests)
    if not all(_expectation_is_modelled(person, rewarded) for person in people):
        _warn_of_expectations(name)
    progress = Progress(problem, start, budget)
    if problem.requests and people:
        run(progress)
    return progress.solution()
