"""Fastest paths between the junctions of a network and the points where somebody stops."""

from collections.abc import Collection
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from crowdship.travel.roads.network import Network

TREE_BYTES = 500_000_000
ROW_BYTES = 300_000_000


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
