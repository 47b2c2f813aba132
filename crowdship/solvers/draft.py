"""A plan that is built up one request at a time."""

import numpy as np
from numpy.typing import NDArray

from crowdship.errors import InputError
from crowdship.kernels.draft import insert_cheapest, insertion_costs, try_routes
from crowdship.kernels.model import pack
from crowdship.kernels.random_numbers import new_rng
from crowdship.kernels.routes import plan_of, routes_of
from crowdship.model.columns import NumberedRoutes, columns_of
from crowdship.model.plan import Plan
from crowdship.model.problem import Problem

# A required request is worth this many times the most valuable one.
REQUIRED_WORTH = 1e6


class Draft:
    """A copy of a feasible plan to add to. Requests and crowdshippers go by their place in the problem."""

    def __init__(self, problem: Problem, plan: Plan, values: NDArray[np.float64]) -> None:
        self._problem, self._model, self._rng = problem, pack(problem), new_rng(0)
        self._routes = routes_of(problem, self._model, plan)
        self._carriers = self._routes.stops["route"][1 : 2 * len(problem.requests) : 2]
        self._values = values + REQUIRED_WORTH * values.max(initial=1.0) * self._model.requests["required"]

    @property
    def unplanned(self) -> list[int]:
        """The requests that are in no route."""
        return np.flatnonzero(self._carriers < 0).tolist()

    @property
    def plan(self) -> Plan:
        """The routes as they now stand."""
        return plan_of(self._problem, self._routes)

    def gains(self, request: int) -> NDArray[np.float64]:
        """For each crowdshipper, an unplanned request's value less the pay that it adds to their route.

        It is minus infinity if the request does not fit. A required request counts as far more valuable.
        """
        costs = np.empty(len(self._problem.crowdshippers))
        insertion_costs(self._model, self._routes, self._unplanned(request), self._rng, costs)
        return self._values[request] - costs

    def insert(self, request: int, crowdshipper: int) -> None:
        """Put an unplanned request into the cheapest places of a crowdshipper's route."""
        people, request = self._problem.crowdshippers, self._unplanned(request)
        crowdshipper = _number("crowdshipper", crowdshipper, len(people))
        if not insert_cheapest(self._model, self._routes, request, crowdshipper, self._rng):
            name = self._problem.requests[request].id
            raise InputError(f"request {name} does not fit into the route of {people[crowdshipper].id}")

    def _unplanned(self, request: int) -> int:
        request = _number("request", request, len(self._carriers))
        if self._carriers[request] >= 0:
            raise InputError(f"request {self._problem.requests[request].id} is in a route already")
        return request


def feasible_part(problem: Problem, plan: Plan) -> Plan:
    """A plan of another problem, less the stops and the routes that this one does not allow."""
    (requests, people), routes = columns_of(problem), {}
    carriers, on_board = requests.rows["carrier"].tolist(), requests.rows["on_board"].tolist()
    for name in filter(people.number.__contains__, plan.routes):
        route, allowed = plan.routes[name], (-1, people.number[name])
        collected = {stop.request for stop in route if stop.kind == "pickup"}
        routes[name] = tuple(
            stop
            for stop in route
            if (row := requests.number.get(stop.request)) is not None
            and carriers[row] in allowed
            and (stop.request, name) not in problem.forbidden
            and (stop.kind == "delivery" if on_board[row] else stop.request in collected)
        )
    numbered, model = NumberedRoutes.of(problem, Plan(routes)), pack(problem)
    tried = routes_of(problem, model, Plan())
    try_routes(model, tried, numbered.carriers, numbered.stops)
    kept = tried.totals["feasible"].astype(bool)[numbered.carriers]
    return Plan(NumberedRoutes(problem, numbered.carriers[kept], numbered.stops[kept]))


def _number(what: str, number: int, count: int) -> int:
    if not (isinstance(number, int | np.integer) and 0 <= number < count):
        raise InputError(f"a draft takes a {what} by its place among the problem's {count}, not {number!r}")
    return int(number)
