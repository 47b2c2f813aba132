"""OR-Tools' routing solver with guided local search. An iteration is one plan that it accepts."""

import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import inf
from threading import current_thread, main_thread
from typing import Any, cast

import numpy as np

from crowdship.errors import missing_extra
from crowdship.model.plan import Plan
from crowdship.model.problem import Problem
from crowdship.settings import LONGEST_DURATION
from crowdship.solvers.interface import Budget, Solution
from crowdship.solvers.peers.rounded import NEVER, Paths, Progress, Rounded, check_for_peer, run_peer
from crowdship.solvers.settings import SolverSettings

try:
    from ortools.constraint_solver import pywrapcp, routing_enums_pb2
    from ortools.util.optional_boolean_pb2 import BOOL_FALSE
except ImportError:
    raise missing_extra("peers", "solver ortools") from None

MOST_COST_CELLS = 20_000_000


def check(problem: Problem) -> None:
    check_for_peer("ortools", problem, counts_parcels=True)


def search(problem: Problem, start: Plan, budget: Budget, seed: int, settings: SolverSettings) -> Solution:
    """The search draws no random numbers, so the seed is not used."""
    check(problem)
    budget.default_to(500 if problem.news is None else 20)
    return run_peer("ortools", problem, start, budget, lambda progress: _run(Model(problem), progress))


class Model:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.rounded = problem, Rounded(problem, problem.crowdshippers)
        self.vehicles = range(len(problem.crowdshippers))
        origins = [self.rounded.origin(k) for k in self.vehicles]
        self.manager = pywrapcp.RoutingIndexManager(
            len(self.rounded.visits), len(origins), origins, [origin + 1 for origin in origins]
        )
        self.routing = pywrapcp.RoutingModel(self.manager)
        self._add_costs()
        self._add_time()
        self._add_load()
        self._add_parcel_count()
        self._add_requests()

    def _add_costs(self) -> None:
        """Every vehicle pays for its whole trip, used or not, so the own trips add up to a constant."""
        rounded, routing = self.rounded, self.routing
        rates = sorted(set(rounded.rates))
        # A table for each rate guides the search best. If that is too many, lengths pay for the rest.
        rates = rates[:: -(-len(rates) * rounded.lengths.size // MOST_COST_CELLS)]
        origins, tables = np.arange(rounded.stops, len(rounded.lengths), 2), {}
        for rate in rates:
            costs = rounded.lengths * rate
            costs[origins, : rounded.stops] += np.array(rounded.fixed_costs)[:, None]
            costs[origins, origins + 1] += [
                rounded.tick_rates[k] * rounded.own_trip(k) for k in self.vehicles
            ]
            tables[rate] = routing.RegisterTransitMatrix(costs.tolist())
        limits = [rounded.longest_detour(person) for person in rounded.people]
        if min(limits) < NEVER or set(rates) != set(rounded.rates):
            longest = (rounded.lengths[origins, origins + 1] + limits).tolist()
            lengths = routing.RegisterTransitMatrix(rounded.lengths.tolist())
            routing.AddDimensionWithVehicleCapacity(lengths, 0, longest, True, "length")
        for k, rate in enumerate(rounded.rates):
            nearest = max(each for each in rates if each <= rate)
            routing.SetVehicleUsedWhenEmpty(True, k)
            routing.SetArcCostEvaluatorOfVehicle(tables[nearest], k)
            if rate > nearest:
                routing.GetDimensionOrDie("length").SetSpanCostCoefficientForVehicle(rate - nearest, k)

    def _add_time(self) -> None:
        rounded, routing = self.rounded, self.routing
        timings = [rounded.timing(visit) for visit in rounded.visits[: rounded.stops]]
        service = np.zeros((len(rounded.visits), 1), np.int64)
        service[: rounded.stops, 0] = [timing[2] for timing in timings]
        tables = {
            pace: routing.RegisterTransitMatrix((rounded.ticks(pace) + service).tolist())
            for pace in sorted({person.pace for person in rounded.people})
        }
        transits = [tables[person.pace] for person in rounded.people]
        routing.AddDimensionWithVehicleTransits(transits, NEVER, NEVER - 1, False, "time")
        time = routing.GetDimensionOrDie("time")
        for node, (opens, closes, _) in enumerate(timings):
            time.CumulVar(self.manager.NodeToIndex(node)).SetRange(opens, closes)
        for k, person in enumerate(rounded.people):
            leaves, arrives = rounded.shift(person)
            latest = min(rounded.timing(person.origin)[1], arrives) if person.minds_time else leaves
            time.CumulVar(routing.Start(k)).SetRange(leaves, latest)
            time.CumulVar(routing.End(k)).SetMax(arrives)
            if person.minds_time:
                time.SetSpanCostCoefficientForVehicle(rounded.tick_rates[k], k)
                time.SetSpanUpperBoundForVehicle(rounded.own_trip(k) + rounded.longest_extra(person), k)

    def _add_parcel_count(self) -> None:
        requests = len(self.problem.requests)
        limits = [int(min(person.max_parcels, requests)) for person in self.rounded.people]
        if min(limits) < requests:
            counts = self.routing.RegisterUnaryTransitVector([0, 1] * requests + [0, 0] * len(limits))
            self.routing.AddDimensionWithVehicleCapacity(counts, 0, limits, True, "parcels")

    def _add_load(self) -> None:
        """A parcel on board is loaded at the origin."""
        rounded = self.rounded
        changes = [change for load in rounded.loads for change in (load, -load)] + [0, 0] * len(self.vehicles)
        room = [rounded.capacity(person) for person in rounded.people]
        for k, person in enumerate(rounded.people):
            held = (i for i, r in enumerate(self.problem.requests) if r.on_board and r.carrier == person.id)
            changes[rounded.origin(k)] = sum(rounded.loads[i] for i in held)
            room[k] = max(room[k], changes[rounded.origin(k)])
        loads = self.routing.RegisterUnaryTransitVector(changes)
        self.routing.AddDimensionWithVehicleCapacity(loads, 0, room, True, "load")

    def _add_requests(self) -> None:
        rounded, routing, problem = self.rounded, self.routing, self.problem
        time, solver = routing.GetDimensionOrDie("time"), routing.solver()
        # A required request is a very dear optional one, so that a first plan always exists.
        dear = 4 * int(rounded.lengths.max()) * max(rounded.rates) + 2 * max(rounded.fixed_costs)
        dear += max(rounded.tick_rates) * rounded.horizon
        dear = 10 * (dear + max(rounded.prizes)) + 1
        for i, request in enumerate(problem.requests):
            pickup, delivery = self.manager.NodeToIndex(2 * i), self.manager.NodeToIndex(2 * i + 1)
            routing.AddDisjunction([delivery], dear if request.must_serve else rounded.prizes[i])
            routing.AddDisjunction([pickup], 0)
            if not rounded.can_pick_up(i):
                for index in [pickup] if request.on_board else [pickup, delivery]:
                    routing.ActiveVar(index).SetValue(0)
            else:
                routing.AddPickupAndDelivery(pickup, delivery)
                solver.Add(routing.VehicleVar(pickup) == routing.VehicleVar(delivery))
                solver.Add(time.CumulVar(pickup) <= time.CumulVar(delivery))
            if problem.forbidden or request.carrier is not None:
                barred = [k for k in self.vehicles if not problem.allows(request, problem.crowdshippers[k])]
                routing.VehicleVar(delivery).RemoveValues(barred)

    def assignment_of(self, plan: Plan) -> Any:
        """None if rounding has made the plan infeasible."""
        nodes, index = self.rounded.nodes(plan), self.manager.NodeToIndex
        routes = [[index(node) for node in nodes.get(person.id, ())] for person in self.rounded.people]
        return self.routing.ReadAssignmentFromRoutes(routes, True)

    def paths(self) -> Paths:
        """The plan that the search has just accepted."""
        routing = self.routing
        for k in self.vehicles:
            index, nodes = routing.Start(k), []
            while not routing.IsEnd(index := routing.NextVar(index).Value()):
                nodes.append(self.manager.IndexToNode(index))
            yield k, nodes


def _run(model: Model, progress: Progress) -> None:
    routing, budget = model.routing, progress.budget
    parameters = _parameters(model.problem, budget)
    least_cost, checks, seconds = inf, 0, inf if budget.seconds is None else budget.seconds
    spent = budget.spent(0) >= 1

    def on_plan() -> None:
        nonlocal least_cost, checks, spent
        progress.iterations, checks = progress.iterations + 1, 0
        if (cost := routing.CostVar().Min()) < least_cost:
            least_cost = cost
            progress.offer(model.paths())
        spent = budget.spent(progress.iterations) >= 1

    def must_stop() -> bool:
        nonlocal checks
        checks += 1
        # Where no move is feasible, no further plan would ever be accepted.
        stuck = checks > 100 * model.rounded.lengths.size
        return spent or stuck or bool(interrupts) or budget.elapsed > seconds

    routing.AddAtSolutionCallback(on_plan)
    routing.AddSearchMonitor(routing.solver().CustomLimit(must_stop))
    try:
        with _deferred_interrupts(routing.CancelSearch) as interrupts:
            routing.CloseModelWithParameters(parameters)
            first = model.assignment_of(progress.plan) if progress.plan.routes else None
            if first:
                routing.SolveFromAssignmentWithParameters(first, parameters)
            else:
                routing.SolveWithParameters(parameters)
    finally:
        # The callbacks hold the model that holds them, in a cycle that Python's collector cannot see.
        model = routing = cast(Any, None)


def _parameters(problem: Problem, budget: Budget) -> Any:
    parameters, first = pywrapcp.DefaultRoutingSearchParameters(), routing_enums_pb2.FirstSolutionStrategy
    # Its insertion heuristics serve whatever fits, however much money that loses, and take long over it.
    all_required = all(request.must_serve for request in problem.requests)
    parameters.first_solution_strategy = (
        first.PARALLEL_CHEAPEST_INSERTION if all_required else first.ALL_UNPERFORMED
    )
    parameters.local_search_metaheuristic = routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    seconds = LONGEST_DURATION if budget.seconds is None else budget.seconds - budget.elapsed
    parameters.time_limit.FromMilliseconds(max(1, int(1000 * seconds)))
    parameters.use_multi_armed_bandit_concatenate_operators = True
    if not all_required:
        moves = parameters.local_search_operators
        moves.use_global_cheapest_insertion_path_lns = moves.use_local_cheapest_insertion_path_lns = (
            BOOL_FALSE
        )
        moves.use_relocate_path_global_cheapest_insertion_insert_unperformed = BOOL_FALSE
    return parameters


@contextmanager
def _deferred_interrupts(cancel: Callable[[], None]) -> Iterator[list[int]]:
    """Note Ctrl-C and raise it afterwards: an exception in a callback would not get through OR-Tools."""
    interrupts: list[int] = []
    if (
        current_thread() is not main_thread()
        or signal.getsignal(signal.SIGINT) is not signal.default_int_handler
    ):
        yield interrupts
        return

    def note(number: int, _: Any) -> None:
        interrupts.append(number)
        cancel()

    signal.signal(signal.SIGINT, note)
    try:
        yield interrupts
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    if interrupts:
        raise KeyboardInterrupt
