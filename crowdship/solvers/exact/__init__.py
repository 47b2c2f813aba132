"""Proven optima for small problems: list each crowdshipper's routes, then choose among them in HiGHS."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from crowdship.check import missing
from crowdship.errors import InputError
from crowdship.plan import Plan, Route, route_totals, totals
from crowdship.problem import Problem
from crowdship.solvers.exact.routes import Labelling, Stops, members
from crowdship.solvers.interface import Budget, Solution, TracePoint
from crowdship.solvers.packing import pack
from crowdship.solvers.ranking import improves
from crowdship.solvers.settings import SolverSettings

MOST_REQUESTS = 40
MOST_CROWDSHIPPERS = 200
MOST_LABELS = 1_000_000
MOST_ROUTES = 50_000
LISTING_SHARE = 0.7
"""How much of a budget in seconds may go on listing routes; the rest is for choosing among them."""


class Column(NamedTuple):
    crowdshipper: int
    requests: list[int]
    route: Route
    profit: float


def search(problem: Problem, start: Plan, budget: Budget, seed: int, settings: SolverSettings) -> Solution:
    """The optimum, or the best plan found if a budget in seconds ends first. Iterations set no limit."""
    if len(problem.requests) > MOST_REQUESTS or len(problem.crowdshippers) > MOST_CROWDSHIPPERS:
        raise _too_large(problem, f"{MOST_REQUESTS} requests and {MOST_CROWDSHIPPERS} crowdshippers")
    columns, labels, complete = _list_routes(problem, budget)
    # The start may use more of the checker's slack than the labels do.
    columns += _columns_of(problem, start)
    plan, proven = _choose(problem, start, columns, budget)
    if plan is None or not improves(problem, plan, start):
        plan = start
    profit = totals(problem, plan).profit
    trace = [TracePoint(budget.elapsed, labels, profit)]
    proven = proven and complete and not missing(problem, plan)
    return Solution(plan, profit, labels, trace=trace, proven_optimal=proven)


def _too_large(problem: Problem, limit: str) -> InputError:
    return InputError(
        f"solver exact handles at most {limit}, and this problem of {len(problem.requests)} requests and "
        f"{len(problem.crowdshippers)} crowdshippers has more; use ruin-recreate, or a smaller problem"
    )


def _list_routes(problem: Problem, budget: Budget) -> tuple[list[Column], int, bool]:
    """The best route for each crowdshipper and set of requests, the labels made, and whether that is all."""
    stops, labels, complete = Stops(problem), 0, True
    columns: list[Column] = []
    people = problem.crowdshippers if problem.requests else ()
    for k, person in enumerate(people):
        labelling = Labelling(stops, person)
        for _ in labelling.labels():
            labels += 1
            if labels > MOST_LABELS:
                raise _too_large(problem, f"{MOST_LABELS:,} partial routes (wide windows make many)")
            if budget.seconds is not None and budget.elapsed > LISTING_SHARE * budget.seconds:
                complete = False
                break
        for served, (profit, label) in labelling.best.items():
            parts = {served & stops.required, *(served ^ 1 << i for i in members(served & ~stops.required))}
            rivals = (labelling.best.get(part) for part in parts - {served})
            if label and not any(rival and rival[0] >= profit for rival in rivals):
                columns.append(Column(k, list(members(served)), stops.route(label), profit))
        if len(columns) > MOST_ROUTES:
            raise _too_large(problem, f"{MOST_ROUTES:,} routes to choose among (wide windows make many)")
        if not complete:
            break
    return columns, labels, complete


def _columns_of(problem: Problem, plan: Plan) -> Iterator[Column]:
    for k, person in enumerate(problem.crowdshippers):
        if route := tuple(plan.routes.get(person.id, ())):
            names = {stop.request for stop in route}
            served = [i for i, request in enumerate(problem.requests) if request.id in names]
            yield Column(k, served, route, route_totals(problem, person, route).profit)


def _choose(problem: Problem, start: Plan, columns: list[Column], budget: Budget) -> tuple[Plan | None, bool]:
    """Most required requests first, then fewest crowdshippers if the problem says so, then most profit."""
    n, m = len(problem.requests), len(problem.crowdshippers)
    required = {i for i, request in enumerate(problem.requests) if request.must_serve}
    served = start.served
    kept = {i for i in required if problem.requests[i].id in served}
    # A row for each request and each crowdshipper, and one that counts the routes.
    rows = [[*column.requests, n + column.crowdshipper, n + m] for column in columns]
    least, most = [int(i in kept) for i in range(n + m + 1)], [1] * (n + m) + [m]
    chosen: list[Column] | None = None
    proven = True

    def maximise(values: Sequence[float]) -> list[Column]:
        nonlocal chosen, proven
        seconds = None if budget.seconds is None else max(budget.seconds - budget.elapsed, 0.0)
        packing = pack(rows, values, least, most, seconds=seconds)
        proven = proven and packing is not None and packing.proven
        if packing:
            chosen = [columns[index] for index in packing.chosen]
        return chosen or []

    if required != kept:
        for column in maximise([len(required.intersection(column.requests)) for column in columns]):
            for i in required.intersection(column.requests):
                least[i] = 1
    if problem.fewest_first:
        most[-1] = len(maximise([-1] * len(columns)))
    maximise([column.profit for column in columns])
    if chosen is None:
        return None, False
    return Plan({problem.crowdshippers[column.crowdshipper].id: column.route for column in chosen}), proven
