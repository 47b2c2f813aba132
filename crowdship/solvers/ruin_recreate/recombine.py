"""Recombining pooled routes by set packing."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from crowdship.kernels.model import Model
from crowdship.kernels.routes import Routes, lay_routes
from crowdship.kernels.ruin_recreate.pool import POOLED, Pool
from crowdship.kernels.ruin_recreate.settle import ROUNDING
from crowdship.model.columns import Numbers
from crowdship.solvers.packing import Relaxation, pack, relax
from crowdship.solvers.ruin_recreate.searcher import Searcher, kinds_of

# A pool has two places for each move, of which half may be filled, and takes 50 MB at most.
MOST_PLACES, STOPS_PER_PLACE = 1 << 19, 16
# The relaxation takes in so many routes for each request at a time, and so many times at most.
BATCH, LEAST_BATCH, BATCHES = 4, 1500, 6
# Branch and bound gets the routes of least reduced cost, so many for each request, and so many nodes.
CORE, LEAST_CORE, NODES = 2, 300, 200
# It gets more routes only if the search has made this many moves for each, to keep its share of the time.
MOVES_PER_COLUMN = 600


def new_pool(model: Model, moves: int) -> Pool:
    places = min(MOST_PLACES, 2 << moves.bit_length())
    return Pool(np.zeros(places, POOLED), np.empty(STOPS_PER_PLACE * places, np.int32), kinds_of(model))


class _Columns:
    """The best plan's routes and then the pooled ones, those from the best plans first.

    There is a row for each request, one for each kind of crowdshipper, and a last one for the fleet's size.
    """

    def __init__(self, searchers: Sequence[Searcher], leader: Searcher) -> None:
        model, kinds = leader.model, leader.pool.kinds
        self.requests, self.kinds = len(model.requests), kinds
        own, stops = self._routes_of(leader.best)
        pooled = []
        for searcher in searchers:
            pooled.append(searcher.pool.routes[searcher.pool.routes["length"] > 0])
            pooled[-1]["first"] += len(stops)
            stops = np.concatenate([stops, searcher.pool.stops[: searcher.status["pooled_stops"]]])
        routes = np.concatenate(pooled)
        self.routes = np.concatenate([own, routes[np.argsort(-routes["company"], kind="stable")]])
        self.stops, self.own = stops, np.arange(len(own))
        self.fleet = [self.requests + len(kinds)] if leader.status["fewest_first"] else []
        sizes = np.bincount(kinds, minlength=len(kinds))
        self.least = np.concatenate([model.requests["required"], np.zeros(len(kinds) + 1)])
        self.most = np.concatenate([np.ones(self.requests), sizes, [len(own)]])

    def _routes_of(self, plan: Routes) -> tuple[NDArray[np.void], NDArray[np.int32]]:
        used = np.flatnonzero(plan.totals["parcels"])
        totals, following, stops = plan.totals[used], plan.stops["next"].tolist(), []
        for k in used.tolist():
            node = 2 * (self.requests + k)
            while (node := following[node]) < 2 * self.requests:
                stops.append(node)
        routes = np.zeros(len(used), POOLED)
        routes["profit"], routes["kind"] = totals["revenue"] - totals["pay"], self.kinds[used]
        routes["first"], routes["length"] = np.cumsum(totals["stops"]) - totals["stops"], totals["stops"]
        return routes, np.array(stops, np.int32)

    def paths(self, which: Numbers) -> list[tuple[int, list[int]]]:
        """The kind of crowdshipper and the stops of each route."""
        spans = self.routes[["kind", "first", "length"]][which].tolist()
        return [(kind, self.stops[first : first + length].tolist()) for kind, first, length in spans]

    def packing(
        self, which: Numbers
    ) -> tuple[list[list[int]], NDArray[np.float64], NDArray[np.float64], NDArray[np.float64]]:
        """The arguments for `pack` or `relax`."""
        rows = [
            [node >> 1 for node in path if node & 1] + [self.requests + kind, *self.fleet]
            for kind, path in self.paths(which)
        ]
        return rows, self.routes["profit"][which], self.least, self.most

    def losses(self, prices: NDArray[np.float64]) -> NDArray[np.float64]:
        """Every route's reduced cost."""
        routes = self.routes
        running = np.concatenate([[0.0], np.cumsum(prices[self.stops >> 1] * (self.stops & 1))])
        parcels = running[routes["first"] + routes["length"]] - running[routes["first"]]
        return parcels + prices[self.requests + routes["kind"]] + prices[self.fleet].sum() - routes["profit"]


def recombine(
    searchers: Sequence[Searcher], leader: Searcher, moves: int, seconds_left: Callable[[], float]
) -> None:
    """Improve the leader's best plan with the routes that all searchers have pooled in so many moves."""
    columns, rounding = _Columns(searchers, leader), 10 * ROUNDING * leader.status["scale"]
    relaxed, active = _relax(columns, rounding, seconds_left)
    if relaxed is None:
        return
    # Most of the relaxation is whole already, and those parts are had even if branching runs out of time.
    if relaxed.bound > leader.status["best_profit"] + rounding:
        _adopt(leader, columns, _rounded(columns, active, relaxed.shares))
    if relaxed.bound > leader.status["best_profit"] + rounding:
        _adopt(leader, columns, _branch(columns, relaxed, moves, seconds_left))


def _adopt(leader: Searcher, columns: _Columns, chosen: Numbers) -> None:
    """Lay these routes, insert what they leave out, and keep the parts that beat the best plan."""
    paths, combined = columns.paths(chosen), leader.best.copy()
    free = {kind: np.flatnonzero(columns.kinds == kind).tolist() for kind, _ in paths}
    carriers = [k for kind, path in paths for k in [free[kind].pop(0)] * len(path)]
    nodes = [node for _, path in paths for node in path]
    lay_routes(leader.model, combined, np.array(carriers, np.int64), np.array(nodes, np.int64))
    leader.restart(combined)
    leader.construct(np.arange(columns.requests))


def _rounded(columns: _Columns, active: Numbers, shares: NDArray[np.float64]) -> Numbers:
    """The routes with the greatest shares, as far as they fit together."""
    order = active[_least(-shares, -1e-6, len(shares))]
    room, chosen = columns.most.tolist(), []
    for column, rows in zip(order.tolist(), columns.packing(order)[0], strict=True):
        if all(room[row] for row in rows):
            chosen.append(column)
            for row in rows:
                room[row] -= 1
    return np.array(chosen, np.int64)


def _relax(
    columns: _Columns, rounding: float, seconds_left: Callable[[], float]
) -> tuple[Relaxation | None, Numbers]:
    """The relaxation and the routes in it, which grow by those that its prices favour."""
    relaxed, active, began = None, np.empty(0, np.int64), seconds_left()
    batch = max(LEAST_BATCH, BATCH * columns.requests)
    entering = np.arange(min(len(columns.routes), len(columns.own) + batch))
    for _ in range(BATCHES):
        # Half of the time is left for branch and bound.
        if not len(entering) or seconds_left() < max(began / 2, 0.0):
            break
        wider = np.union1d(active, entering)
        if (better := relax(*columns.packing(wider), seconds=max(seconds_left(), 0.0))) is None:
            break
        relaxed, active = better, wider
        losses = columns.losses(relaxed.prices)
        losses[active] = 0.0
        entering = _least(losses, -rounding, batch)
    return relaxed, active


def _branch(columns: _Columns, relaxed: Relaxation, moves: int, seconds_left: Callable[[], float]) -> Numbers:
    """The best choice among the routes of least reduced cost, and among more of them while that is easy."""
    chosen, losses = columns.own, columns.losses(relaxed.prices)
    size = max(LEAST_CORE, CORE * columns.requests)
    while seconds_left() > 0:
        promising = _least(losses, relaxed.bound - columns.routes["profit"][chosen].sum(), size)
        core, seconds = np.union1d(promising, chosen), max(seconds_left(), 0.0)
        start = np.searchsorted(core, chosen).tolist()
        packing = pack(*columns.packing(core), seconds=seconds, nodes=NODES, start=start)
        if packing is None:
            break
        chosen = core[packing.chosen]
        if not packing.proven or len(promising) < size or (size := 3 * size) * MOVES_PER_COLUMN > moves:
            break
    return chosen


def _least(losses: NDArray[np.float64], limit: float, most: int) -> Numbers:
    under = np.flatnonzero(losses < limit)
    return under[np.argsort(losses[under], kind="stable")[:most]]
