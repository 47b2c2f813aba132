"""Legs, turns and map geometry on a road network, by the fastest paths."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import lru_cache
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from crowdship.errors import InputError
from crowdship.travel.base import Geometry, Place
from crowdship.travel.matrix import MAX_SNAP_M, Located, Snapped
from crowdship.travel.roads.network import TIME_UNIT, Network, km_and_seconds, load_network
from crowdship.travel.roads.rules import Mode
from crowdship.travel.straight import coordinates, on_globe

TREE_BYTES = 500_000_000
ROW_BYTES = 300_000_000
CREDIT = "© OpenStreetMap contributors, ODbL"
MAX_PLACES_AT_ONCE = 12_000


class Graph:
    """The network with each run of points between two nodes joined into one edge.

    The nodes are the `stops`, numbered first, and the points where roads meet or end. A search from a
    node gives a tree of paths to all the others. Recent trees are kept, and so is the far smaller part of
    each that concerns the stops, so that a large map needs no more searches than a small one.
    """

    def __init__(self, network: Network, stops: Collection[int]) -> None:
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import dijkstra

        chain = network.chain
        ends = np.ones(len(chain), dtype=np.bool_)
        ends[np.intersect1d(network.segments, network.segments + 1, assume_unique=True)] = False
        meetings = np.union1d(chain[ends], np.flatnonzero(np.bincount(chain) > 1))
        first = np.array(sorted(stops), dtype=np.int64)
        self.points = np.r_[first, np.setdiff1d(meetings, first, assume_unique=True)]
        self.node = np.full(len(network.coordinates), -1)
        """The node at each point of the network, or -1."""
        self.node[self.points] = np.arange(size := len(self.points))
        self._stops = len(first)

        entries = np.flatnonzero(self.node[chain] >= 0)
        onward = np.roll(entries, -1)
        start, end = np.r_[entries, onward], np.r_[onward, entries]
        cost = np.r_[np.add.reduceat(network.along, entries), np.add.reduceat(network.against, entries)]
        # Of several roads between the same two nodes, only the fastest is an edge.
        by_cost = np.argsort(cost, kind="stable")[: np.isfinite(cost).sum()]
        pairs = self.node[chain[start[by_cost]]] * size + self.node[chain[end[by_cost]]]
        self._pairs, fastest = np.unique(pairs, return_index=True)
        edges = by_cost[fastest]
        self._start, self._end = start[edges], end[edges]
        tails, heads = (side.astype(np.int32) for side in np.divmod(self._pairs, size))
        forward = csr_array((cost[edges], (tails, heads)), shape=(size, size))
        backward = forward.T.tocsr()

        # The caches do not refer to self, so that their memory is freed as soon as the graph is dropped.
        count, self._trees_kept = len(first), max(2, TREE_BYTES // (12 * size))
        keep_rows = lru_cache(max(2, ROW_BYTES // (16 * count + 256)))
        self._tree = tree = lru_cache(self._trees_kept)(
            lambda node: dijkstra(forward, indices=node, return_predecessors=True)
        )
        self._to_stops = keep_rows(lambda node: tree(node)[0][:count].copy())
        self._from_stops = keep_rows(lambda node: dijkstra(backward, indices=node)[:count].copy())

    def cost(self, a: int, b: int) -> float:
        """Of the fastest path from node a to node b."""
        return (self._to_stops(a) if b < self._stops else self._tree(a)[0]).item(b)

    def costs(self, nodes: NDArray[np.int64]) -> NDArray[np.float64]:
        """From each of the sorted, distinct `nodes` to each."""
        table = np.empty((len(nodes), len(nodes)))
        stops, others = np.split(nodes, [np.searchsorted(nodes, self._stops)])
        # With too many trees to keep until the next call, search back from the few other nodes instead.
        from_trees = nodes if others.size and 2 * len(nodes) <= self._trees_kept else others
        for row, node in enumerate(stops[: len(nodes) - len(from_trees)].tolist()):
            table[row, : len(stops)] = self._to_stops(node)[stops]
        for row, node in enumerate(from_trees.tolist(), len(nodes) - len(from_trees)):
            table[row] = self._tree(node)[0][nodes]
        if len(from_trees) < len(nodes):
            for column, node in enumerate(others.tolist(), len(stops)):
                table[: len(stops), column] = self._from_stops(node)[stops]
        return table

    def path(self, a: int, b: int) -> tuple[list[int], NDArray[np.float64]]:
        """The nodes of the fastest path, and the cost up to each."""
        costs, previous = self._tree(a)
        nodes = [b]
        while nodes[-1] != a:
            nodes.append(previous.item(nodes[-1]))
        nodes.reverse()
        return nodes, costs[nodes]

    def entries(self, nodes: list[int]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """Where in the network's chain each segment of a path starts and ends."""
        path = np.array(nodes)
        edges = np.searchsorted(self._pairs, path[:-1] * len(self.points) + path[1:])
        start, reach = self._start[edges], self._end[edges] - self._start[edges]
        count = np.abs(reach)
        step = np.repeat(np.sign(reach), count)
        starts = np.repeat(start, count) + step * (
            np.arange(count.sum()) - np.repeat(count.cumsum() - count, count)
        )
        return starts, starts + step


class Roads(Located):
    """The fastest way by road, in the largest connected part of an OpenStreetMap file.

    `speeds` replaces the usual km/h for some classes of road. A place travels from the nearest point of a
    road; the few metres to that point cost nothing. A place more than `max_snap_m` away is an InputError.
    """

    def __init__(
        self,
        file: str | PathLike[str],
        mode: Mode = "car",
        speeds: Mapping[str, float] | None = None,
        max_snap_m: float = MAX_SNAP_M,
    ) -> None:
        self._network = network = load_network(Path(file), mode, speeds or {})
        segments = network.segments
        ends = network.chain[np.r_[segments, segments + 1]]
        self._is_junction = np.bincount(ends) > 2
        if network.stoppable[segments].any():
            segments = segments[network.stoppable[segments]]
        # Half of each segment's length goes to either end, so that samples are even along the roads.
        km = km_and_seconds(np.minimum(network.along, network.against)[segments])[0]
        points, end = np.unique(network.chain[np.r_[segments, segments + 1]], return_inverse=True)
        self._reach = np.cumsum(np.bincount(end, np.r_[km, km]))
        super().__init__(
            points, network.coordinates[points], max_snap_m, f"connected road in {Path(file).name}"
        )
        self._stops: set[int] = set()
        self._built: Graph | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_built": None}

    def snap(self, points: ArrayLike) -> list[Snapped]:
        snapped = super().snap(points)
        self._expect(found.place.node for found in snapped if not found.fault)
        return snapped

    def sample(self, shares: ArrayLike) -> list[Place]:
        chosen = np.searchsorted(self._reach[:-1], np.ravel(shares) * self._reach[-1], side="right")
        points = self._nodes[chosen].tolist()
        self._expect(points)
        return [self._place(point) for point in points]

    def leg(self, a: Place, b: Place) -> tuple[float, float]:
        graph, start, end = self._between(a, b)
        milliseconds, centimetres = divmod(graph.cost(start, end), TIME_UNIT)
        return centimetres / 1e5, milliseconds / 1e3

    def size_fault(self, places: Sequence[Place]) -> str | None:
        if len(places) <= MAX_PLACES_AT_ONCE:
            return None
        count = len(set(self._nodes_of(places)))
        fault = (
            f"one problem on roads may have {MAX_PLACES_AT_ONCE:,} distinct places, and this has {count:,}"
        )
        return fault if count > MAX_PLACES_AT_ONCE else None

    def geometry(self, places: Sequence[Place]) -> Geometry:
        if fault := self.size_fault(places):
            raise InputError(f"{fault}; use a sample of the market, or run it as a day with shorter windows")
        graph, found = self._locate(places)
        nodes, rows = np.unique(found, return_inverse=True)
        km = graph.costs(nodes)
        seconds = np.empty_like(km)
        for block in range(0, len(nodes), 256):  # In blocks, to need no third table.
            km[block : block + 256], seconds[block : block + 256] = km_and_seconds(km[block : block + 256])
        return Geometry(on_globe(coordinates(places)), rows=rows.astype(np.int64), km=km, seconds=seconds)

    def turn(self, a: Place, b: Place, seconds: float) -> Place | None:
        """The next junction."""
        graph, start, end = self._between(a, b)
        if seconds <= 0 and start != end:
            return a
        nodes, costs = graph.path(start, end)
        points = graph.points[nodes[:-1]]
        ahead = points[self._is_junction[points] & (km_and_seconds(costs[:-1])[1] >= seconds)]
        return self._place(ahead.item(0)) if ahead.size else None

    def path(self, a: Place, b: Place) -> NDArray[np.float64]:
        """Rows of latitude, longitude and seconds since a, for the points of the road from a to b."""
        graph, start, end = self._between(a, b)
        network = self._network
        starts, ends = graph.entries(graph.path(start, end)[0])
        costs = np.where(ends > starts, network.along[starts], network.against[ends])
        points = np.r_[graph.points[start], network.chain[ends]]
        return np.column_stack([network.coordinates[points], km_and_seconds(np.r_[0, costs.cumsum()])[1]])

    def lines(self) -> list[tuple[int, NDArray[np.float64]]]:
        """Each road's rank (0 main road, 1 street, 2 path) and its rows of latitude and longitude."""
        network = self._network
        firsts = np.setdiff1d(np.arange(len(network.chain)), network.segments + 1, assume_unique=True)
        shapes = np.split(network.coordinates[network.chain], firsts[1:])
        return list(zip(network.ranks[firsts].tolist(), shapes, strict=True))

    def _place(self, point: int) -> Place:
        latitude, longitude = self._network.coordinates[point].tolist()
        return Place(latitude, longitude, point)

    def _expect(self, points: Iterable[int]) -> None:
        """Make these points nodes of the graph when it is next used."""
        if new := set(points) - self._stops:
            self._stops |= new
            if self._built and (self._built.node[list(new)] < 0).any():
                self._built = None

    def _between(self, a: Place, b: Place) -> tuple[Graph, int, int]:
        if (graph := self._built) and a.node >= 0 and b.node >= 0:
            start, end = graph.node.item(a.node), graph.node.item(b.node)
            if start >= 0 and end >= 0:
                return graph, start, end
        graph, nodes = self._locate((a, b))
        return graph, nodes.item(0), nodes.item(1)

    def _locate(self, places: Sequence[Place]) -> tuple[Graph, NDArray[np.int64]]:
        """The graph, and each place's node in it."""
        points = self._nodes_of(places)
        self._expect(point for point in points if not self._is_junction[point])
        self._built = self._built or Graph(self._network, self._stops)
        return self._built, self._built.node[points]
