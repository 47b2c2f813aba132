"""PyVRP's iterated local search, with requests as shipments that carry prizes."""

import warnings
from collections import defaultdict
from dataclasses import replace
from typing import Any

from crowdship.errors import missing_extra
from crowdship.model.plan import Plan
from crowdship.model.problem import Crowdshipper, Problem
from crowdship.solvers.interface import Budget, Solution
from crowdship.solvers.peers.rounded import (
    LENGTH_STEPS,
    LOAD_STEPS,
    NEVER,
    Paths,
    Progress,
    Rounded,
    check_for_peer,
    run_peer,
)
from crowdship.solvers.settings import SolverSettings

try:
    import pyvrp
    from pyvrp import Activity, ActivityType
    from pyvrp.exceptions import PenaltyBoundWarning
    from pyvrp.search import OPERATORS, LocalSearch, PerturbationManager, compute_neighbours
except ImportError:
    raise missing_extra("peers", "solver pyvrp") from None

FIRST_PENALTY = 30
"""What lateness costs at first, as a multiple of the cost of driving that long. PyVRP then adapts it."""


def check(problem: Problem) -> None:
    check_for_peer("pyvrp", problem, counts_parcels=False)


def search(problem: Problem, start: Plan, budget: Budget, seed: int, settings: SolverSettings) -> Solution:
    check(problem)
    budget.default_to(10_000 if problem.news is None else 200)
    return run_peer("pyvrp", problem, start, budget, lambda progress: _run(Model(problem), progress, seed))


class Model:
    """Alike crowdshippers share a vehicle type. A parcel on board is a client, loaded at the origin."""

    def __init__(self, problem: Problem) -> None:
        people, requests = problem.crowdshippers, problem.requests
        restricted = [r for r in requests if problem.forbidden or r.carrier is not None]
        alike: dict[tuple[Crowdshipper, frozenset[str]], list[int]] = defaultdict(list)
        for k, person in enumerate(people):
            barred = frozenset(request.id for request in restricted if not problem.allows(request, person))
            alike[replace(person, id="", release=None), barred].append(k)
        self.fleets = list(alike.values())
        self.rounded = Rounded(problem, [people[fleet[0]] for fleet in self.fleets])
        self.held = [i for i, request in enumerate(requests) if request.on_board]
        self.shipped = [i for i in range(len(requests)) if self.rounded.can_pick_up(i)]
        # Each set of vehicle types barred to a request is a further kind of load, with no room in them.
        self._bans = [tuple(t for t, (_, barred) in enumerate(alike) if r.id in barred) for r in requests]
        self._dimensions = sorted(set(self._bans) - {()})
        self.data = self._data()

    def _data(self) -> pyvrp.ProblemData:
        rounded, requests = self.rounded, self.rounded.problem.requests
        # PyVRP charges a vehicle that is used for its whole trip, so its own trip comes off its first leg.
        lengths = rounded.lengths.copy()
        for origin in range(rounded.stops, len(lengths), 2):
            lengths[origin] -= lengths[origin, origin + 1]
            lengths[origin, origin] = 0
        paces = sorted({person.pace for person in rounded.people})
        shipments = [
            pyvrp.Shipment(
                2 * i, 2 * i + 1, *self._timings(i), self._amount(i), rounded.prizes[i], requests[i].required
            )
            for i in self.shipped
        ]
        return pyvrp.ProblemData(
            [pyvrp.Location(visit.place.x, visit.place.y) for visit in rounded.visits],
            [self._client(i) for i in self.held],
            [pyvrp.Depot(node) for node in range(rounded.stops, len(lengths))],
            [self._vehicle_type(t, paces.index(person.pace)) for t, person in enumerate(rounded.people)],
            [lengths] * len(paces),
            [self._ticks(pace) for pace in paces],
            shipments=shipments,
        )

    def _ticks(self, pace: float) -> Any:
        """Whoever minds time starts later by their own trip, which comes off their first leg.

        Their route's duration is then their extra time.
        """
        rounded = self.rounded
        ticks = rounded.ticks(pace)
        for t, person in enumerate(rounded.people):
            if person.minds_time:
                origin = rounded.origin(t)
                ticks[origin, : rounded.stops] -= rounded.own_trip(t)
        return ticks

    def _timings(self, i: int) -> tuple[int, int, int, int, int, int]:
        rounded = self.rounded
        return *rounded.timing(rounded.visits[2 * i]), *rounded.timing(rounded.visits[2 * i + 1])

    def _amount(self, i: int) -> list[int]:
        return [self.rounded.loads[i], *(LOAD_STEPS * (self._bans[i] == types) for types in self._dimensions)]

    def _client(self, i: int) -> pyvrp.Client:
        opens, closes, service = self._timings(i)[3:]
        amount = self._amount(i)
        return pyvrp.Client(2 * i + 1, amount, [0] * len(amount), service, opens, closes)

    def _vehicle_type(self, t: int, profile: int) -> pyvrp.VehicleType:
        rounded, person = self.rounded, self.rounded.people[t]
        leaves, arrives = rounded.shift(person)
        timed = {}
        if person.minds_time:
            leaves = min(leaves + rounded.own_trip(t), arrives)
            timed = {
                "start_late": min(rounded.timing(person.origin)[1] + rounded.own_trip(t), arrives),
                "shift_duration": rounded.longest_extra(person),
                "unit_duration_cost": rounded.tick_rates[t],
            }
        return pyvrp.VehicleType(
            len(self.fleets[t]),
            [rounded.capacity(person), *(0 if t in types else NEVER for types in self._dimensions)],
            start_depot=2 * t,
            end_depot=2 * t + 1,
            fixed_cost=rounded.fixed_costs[t],
            tw_early=leaves,
            tw_late=arrives,
            unit_distance_cost=rounded.rates[t],
            profile=profile,
            max_distance=rounded.longest_detour(person),
            **timed,
        )

    def penalties(self) -> pyvrp.PenaltyManager:
        """PyVRP's own bounds suit numbers of another size, so these follow the cost of the longest leg."""
        rounded = self.rounded
        leg = LENGTH_STEPS * rounded.rate_steps + max(rounded.prizes) + max(rounded.fixed_costs) // 20
        ticks = self.data.duration_matrix(0)
        longest = int(ticks[ticks <= rounded.horizon].max())
        sizes = [max(rounded.loads), *[LOAD_STEPS] * len(self._dimensions), longest, LENGTH_STEPS]
        *loads, time, length = (FIRST_PENALTY * leg / (size or LOAD_STEPS) for size in sizes)
        # PyVRP's search never ends if a penalised cost overflows.
        worst = len(rounded.visits) * (2 * rounded.horizon + 10 * LOAD_STEPS * len(sizes))
        highest = min(1e4 * max(*loads, time, length), 2.0**61 / worst)
        bounds = pyvrp.PenaltyParams(min_penalty=0.0, max_penalty=highest)
        return pyvrp.PenaltyManager((loads, time, length), bounds)

    def solution_of(self, plan: Plan) -> pyvrp.Solution:
        activities = {2 * i + 1: Activity(ActivityType.CLIENT, index) for index, i in enumerate(self.held)}
        for index, i in enumerate(self.shipped):
            activities[2 * i] = Activity(ActivityType.PICKUP, index)
            activities[2 * i + 1] = Activity(ActivityType.DELIVERY, index)
        nodes, people = self.rounded.nodes(plan), self.rounded.problem.crowdshippers
        routes = [
            pyvrp.Route(self.data, [activities[node] for node in nodes[people[k].id]], t)
            for t, fleet in enumerate(self.fleets)
            for k in fleet
            if people[k].id in nodes
        ]
        return pyvrp.Solution(self.data, routes)

    def paths(self, solution: pyvrp.Solution) -> Paths:
        free = [iter(fleet) for fleet in self.fleets]
        for route in solution.routes():
            yield (
                next(free[route.vehicle_type()]),
                [self._node(each) for each in route if not each.is_depot()],
            )

    def _node(self, activity: Activity) -> int:
        if activity.is_client():
            return 2 * self.held[activity.idx] + 1
        return 2 * self.shipped[activity.idx] + activity.is_delivery()


def _run(model: Model, progress: Progress, seed: int) -> None:
    """The steps of `pyvrp.solve`, but for the first penalties."""
    data, rng, penalties = model.data, pyvrp.RandomNumberGenerator(seed % 2**32), model.penalties()
    improve = LocalSearch(data, rng, compute_neighbours(data), PerturbationManager())
    for operator in OPERATORS:
        if operator.supports(data):
            improve.add_operator(operator(data))
    first = (
        model.solution_of(progress.plan) if progress.plan.routes else pyvrp.Solution.make_random(data, rng)
    )
    first = improve(first, penalties.max_cost_evaluator(), exhaustive=True)
    progress.offer(model.paths(first))

    class Watch(pyvrp.IteratedLocalSearchCallbacks):
        def on_best(self, best: pyvrp.Solution) -> None:
            progress.offer(model.paths(best))

        def on_iteration(self, *_: Any) -> None:
            progress.iterations += 1

    steps = pyvrp.IteratedLocalSearch(
        data, penalties, improve, first, pyvrp.IteratedLocalSearchParams(callbacks=Watch())
    )
    with warnings.catch_warnings(action="ignore", category=PenaltyBoundWarning):
        steps.run(lambda _: progress.budget.spent(progress.iterations) >= 1, collect_stats=False)
