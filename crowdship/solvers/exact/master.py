"""The master problem: choosing among the routes found so far, in part or whole."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from crowdship.model.plan import Plan, Route, Stop, route_totals
from crowdship.model.problem import Problem
from crowdship.solvers.exact.graphs import Numbers
from crowdship.solvers.exact.meter import Meter, Spent
from crowdship.solvers.exact.pricing import Stops
from crowdship.solvers.exact.relaxation import Values
from crowdship.solvers.packing import pack, relax, uses_of

# Many dual prices are optimal. With the requests' rows short by this share, HiGHS gives those that value the
# requests most, which leave the least to be gained by long routes and so make pricing easiest.
SHORTFALL = 1e-4
# The linear programme keeps about so many routes for each of its rows. The others wait until they would pay.
ROUTES_PER_ROW = 6
# The work that HiGHS is counted as doing for each route.
RELAXING, PACKING = 5_000, 100_000


class Objective(NamedTuple):
    """A route is worth its requests' `worth`, less `pay_weight` times its pay, less `per_route`."""

    worth: Values
    pay_weight: float = 0.0
    per_route: float = 0.0

    @property
    def step(self) -> float:
        """The least by which one plan can beat another: objectives without pay are counts."""
        return 0.0 if self.pay_weight else 1.0


class Duals(NamedTuple):
    requests: Values
    route: float
    """What any route must make up for: the objective's own charge, and the price of a place in the fleet."""
    crowdshippers: Values
    """What each gains on their best known route at these prices, or 0."""
    fixed: float
    """The prices of all the requests and places in the fleet. With what everybody can gain, a bound."""
    losses: Values
    """Each route's reduced cost."""

    @property
    def total(self) -> float:
        return self.fixed + float(self.crowdshippers.sum())


class Master:
    """A row for each request, one for each crowdshipper and one for the fleet. `chosen` is the best plan."""

    def __init__(self, problem: Problem, start: Plan) -> None:
        self.problem, self.requests = problem, len(problem.requests)
        self._routes: list[tuple[int, Stops]] = []
        self._rows: list[list[int]] = []
        self._pay: list[float] = []
        self._known: dict[tuple[int, ...], int] = {}
        self._stops = [Stop(kind, r.id) for r in problem.requests for kind in ("pickup", "delivery")]
        numbers = {stop: number for number, stop in enumerate(self._stops)}
        for k, person in enumerate(problem.crowdshippers):
            if person.id in start.routes:
                self.add(k, [tuple(numbers[stop] for stop in start.routes[person.id])])
        self.chosen = self._active = np.arange(len(self))
        self._priced = 0

    def __len__(self) -> int:
        return len(self._routes)

    def aim_at(self, objective: Objective, fleet: int | None = None) -> None:
        """From now on, plans serve the required requests that the best one does, with at most this fleet."""
        people, served = len(self.problem.crowdshippers), self.plan().served
        kept = [request.must_serve and request.id in served for request in self.problem.requests]
        self.objective, self._least = objective, np.concatenate([kept, np.zeros(people + 1)])
        self._most = np.append(np.ones(self.requests + people), people + 1 if fleet is None else fleet)

    def add(self, k: int, routes: Iterable[Stops]) -> int:
        """Add a crowdshipper's routes, and count those that are the cheapest known for their requests."""
        problem, count = self.problem, len(self)
        for stops in routes:
            rows = [*sorted(stop >> 1 for stop in stops if stop & 1), self.requests + k]
            pay = route_totals(problem, problem.crowdshippers[k], self._route(stops)).pay
            rival = self._known.get(tuple(rows))
            if rival is None or pay < self._pay[rival]:
                self._known[tuple(rows)] = len(self)
                self._routes.append((k, stops))
                self._rows.append([*rows, self.requests + len(problem.crowdshippers)])
                self._pay.append(pay)
        return len(self) - count

    def _route(self, stops: Stops) -> Route:
        return tuple(self._stops[stop] for stop in stops)

    def plan(self) -> Plan:
        routes = (self._routes[column] for column in self.chosen.tolist())
        return Plan({self.problem.crowdshippers[k].id: self._route(stops) for k, stops in routes})

    def _values(self, columns: Numbers) -> Values:
        objective = self.objective
        worth = self._uses(columns)[: self.requests].T @ objective.worth
        return np.asarray(worth - objective.pay_weight * np.array(self._pay)[columns] - objective.per_route)

    def _uses(self, columns: Numbers) -> Any:
        return uses_of([self._rows[column] for column in columns.tolist()], len(self._most))

    @property
    def value(self) -> float:
        """The best plan's."""
        return float(self._values(self.chosen).sum())

    def duals(self, rounding: float, meter: Meter) -> Duals:
        """Dual prices that are optimal for all the routes known."""
        everything, n = np.arange(len(self)), self.requests
        uses, values, prices = self._uses(everything).T, self._values(everything), np.zeros(len(self._most))
        most, room = self._most.copy(), ROUTES_PER_ROW * len(self._most)
        most[:n] -= SHORTFALL
        active = np.union1d(np.union1d(self._active, self.chosen), everything[self._priced :])
        while len(active):
            rows = [self._rows[column] for column in active.tolist()]
            relaxed = relax(rows, values[active], self._least, most, seconds=meter.seconds_left)
            meter.spend(1_000_000 + RELAXING * len(active))
            if relaxed is None:
                raise Spent
            prices = np.where(self._least, relaxed.prices, np.maximum(relaxed.prices, 0.0))
            whole = active[relaxed.shares > 0.5]
            entering = np.setdiff1d(np.flatnonzero(values - uses @ prices > rounding), active)
            if not len(entering):
                self._offer(whole)
                break
            active = np.union1d(active, entering)
        # Worked out afresh, the crowdshippers' prices make the bound independent of HiGHS's tolerances.
        duals = self.at_prices(prices[:n], self.objective.per_route + float(prices[-1]))
        self._active, self._priced = active[np.argsort(duals.losses[active], kind="stable")[:room]], len(self)
        return duals

    def at_prices(self, requests: Values, route: float) -> Duals:
        """Any prices for the requests and for a route, with the crowdshippers' that go with them."""
        everything, best = np.arange(len(self)), np.zeros(len(self.problem.crowdshippers))
        prices = np.concatenate([requests, best, [route - self.objective.per_route]])
        gains = self._values(everything) - self._uses(everything).T @ prices
        people = np.array([k for k, _ in self._routes], np.int64)
        np.maximum.at(best, people, gains)
        return Duals(requests, route, best, float(prices @ self._most), best[people] - gains)

    def losses(self, duals: Duals) -> Values:
        """Every route's reduced cost, those added since the prices were set included."""
        everything, charge = np.arange(len(self)), duals.route - self.objective.per_route
        prices = np.concatenate([duals.requests, duals.crowdshippers, [charge]])
        return np.asarray(self._uses(everything).T @ prices - self._values(everything))

    def _offer(self, columns: Numbers) -> None:
        used = self._uses(columns) @ np.ones(len(columns))
        if ((self._least <= used) & (used <= self._most)).all() and self._values(columns).sum() > self.value:
            self.chosen = columns

    def choose(self, columns: Numbers, meter: Meter, nodes: int) -> bool:
        """Improve the best plan with these routes, and say whether it is now the best that they make."""
        core = np.union1d(columns, self.chosen)
        rows, start = (
            [self._rows[column] for column in core.tolist()],
            np.searchsorted(core, self.chosen).tolist(),
        )
        limits = self._least, self._most
        packing = pack(
            rows, self._values(core), *limits, seconds=meter.seconds_left, nodes=nodes, start=start
        )
        if packing:
            self._offer(core[packing.chosen])
        meter.spend(1_000_000 + PACKING * len(core))
        return packing is not None and packing.proven
