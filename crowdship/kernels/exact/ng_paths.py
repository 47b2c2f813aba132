"""Orienteering with time windows over ng-paths (Baldacci, Mingozzi and Roberti, 2011).

A path collects a weight at each node. It may return to a node once it has forgotten it, and it remembers a
node for as long as every node since has that one in its neighbourhood. Every route is such a path.
"""

from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from crowdship.kernels.exact.graph import Table
from crowdship.kernels.jit import by_reference, helper, inlined, kernel, whole
from crowdship.kernels.model import Index, Records
from crowdship.model.columns import floats, record

CELLS = 128
"""Tables of gains split each node's window into so many cells."""
BUCKETS = 512
MOST_NEIGHBOURS, MOST_RIVALS = 62, 96

# `memory` has a bit for each neighbour of the node. `later` links the paths that wait in one bucket of time.
PATH = record(**floats("time gain"), memory="i8", node="i4", previous="i4", later="i4", dead="?")
RIVAL = record(**floats("time gain"), memory="i8", path="i8")
ARC = record(**floats("duration gain"), to="i8")


@by_reference
class Network(NamedTuple):
    """Costs are infinite where a path may not begin, go or end."""

    opens: NDArray[np.float64]
    closes: NDArray[np.float64]
    begin: NDArray[np.float64]
    end: NDArray[np.float64]
    duration: Table
    cost: Table
    grid_from: NDArray[np.float64]
    """The time at which each node's first cell begins."""
    cell_seconds: NDArray[np.float64]


class _Queue(NamedTuple):
    paths: Records
    rivals: Records
    """For each node, the paths that may dominate a new one."""
    rival_count: NDArray[np.int64]
    first: NDArray[np.int64]
    last: NDArray[np.int64]
    start: float
    per_second: float


@inlined
def cell_of(grid_from: float, cell_seconds: float, time: float) -> int:
    return int(max(0.0, min(CELLS - 1.0, (time - grid_from) / cell_seconds)))


@helper
def _offer(queue: _Queue, count: int, node: Index, time: float, gain: float, memory: int, via: Index) -> int:
    """Queue a path unless another dominates it, and return the new count of paths."""
    rivals, size = queue.rivals[node], queue.rival_count[node]
    for i in range(size - 1, -1, -1):
        rival = rivals[i]
        if (rival.gain >= gain) & (rival.time <= time) & (rival.memory & ~memory == 0):
            return count
    if count == len(queue.paths):
        return count
    kept = 0
    for i in range(size):
        rival = rivals[i]
        if (gain >= rival.gain) & (time <= rival.time) & (memory & ~rival.memory == 0):
            queue.paths[rival.path].dead = True
        else:
            rivals[kept] = rival
            kept += 1
    # Forgetting a rival costs time, but loses no path.
    new = rivals[kept if kept < MOST_RIVALS else count % MOST_RIVALS]
    new.time, new.gain, new.memory, new.path = time, gain, memory, count
    queue.rival_count[node] = min(kept + 1, MOST_RIVALS)
    path = queue.paths[count]
    path.time, path.gain, path.memory, path.node, path.previous = time, gain, memory, node, via
    path.later, path.dead = -1, False
    bucket = min(BUCKETS - 1, int((time - queue.start) * queue.per_second))
    if queue.first[bucket] < 0:
        queue.first[bucket] = count
    else:
        queue.paths[queue.last[bucket]].later = count
    queue.last[bucket] = count
    return count + 1


@helper
def _retire(queue: _Queue, number: Index) -> None:
    """Forget the earlier rivals of a path whose time has come, if it now does as well as they do."""
    path, kept = queue.paths[number], 0
    rivals = queue.rivals[path.node]
    for i in range(queue.rival_count[path.node]):
        rival = rivals[i]
        if (rival.time >= path.time) | (rival.gain > path.gain) | (path.memory & ~rival.memory != 0):
            rivals[kept] = rival
            kept += 1
    queue.rival_count[path.node] = kept


@kernel
def best_paths(
    network: Network,
    weights: NDArray[np.float64],
    remembers: NDArray[np.bool_],
    needed: Table,
    gains: Table,
    paths: Records,
) -> tuple[float, int, int]:
    """The greatest gain of a whole path, its index in `paths`, and the number of paths made.

    If `paths` fills up the gain is infinite. Otherwise `gains[v, c]` becomes the most that a path can have
    gained before it calls at v in cell c or sooner. Paths that have gained no more than `needed` are dropped.
    """
    size = len(weights)
    arcs, arcs_from = np.empty(size * size, ARC), np.zeros(size + 1, np.int64)
    bit, neighbours = np.zeros((size, size), np.int64), np.empty((size, MOST_NEIGHBOURS), np.int64)
    start, end = inf, -inf
    for a in range(size):
        start, end = min(start, network.opens[a]), max(end, network.closes[a])
        made, known = arcs_from[a], 0
        for b in range(size):
            if network.cost[a, b] < inf:
                arc = arcs[made]
                arc.to, arc.duration, arc.gain = b, network.duration[a, b], weights[b] - network.cost[a, b]
                made += 1
            if remembers[a, b] and known < MOST_NEIGHBOURS:
                bit[a, b], neighbours[a, known] = 1 << known, b
                known += 1
        arcs_from[a + 1] = made
        for cell in range(CELLS):
            gains[a, cell] = -inf
    rivals, first = np.empty((size, MOST_RIVALS), RIVAL), np.empty(BUCKETS, np.int64)
    for bucket in range(BUCKETS):
        first[bucket] = -1
    per_second = BUCKETS / max(end - start, 1.0)
    queue = _Queue(paths, rivals, np.zeros(size, np.int64), first, first.copy(), start, per_second)
    count, best, best_path, recalled = 0, -inf, -1, np.empty(MOST_NEIGHBOURS + 1, np.int64)
    # The best path so far at each node that remembers nothing dismisses most new ones at a glance.
    floor = np.zeros(size, RIVAL)
    for a in range(size):
        floor[a].gain = -inf
        if network.begin[a] < inf:
            count = _offer(queue, count, a, network.opens[a], weights[a] - network.begin[a], 0, -1)
    for bucket in range(BUCKETS):
        while first[bucket] >= 0:
            number = first[bucket]
            path = paths[number]
            first[bucket], a = path.later, whole(path.node)
            cell = cell_of(network.grid_from[a], network.cell_seconds[a], path.time)
            if path.dead or path.gain <= needed[a, cell]:
                continue
            _retire(queue, number)
            gains[a, cell] = max(gains[a, cell], path.gain - weights[a])
            if path.gain - network.end[a] > best:
                best, best_path = path.gain - network.end[a], number
            if not path.memory and path.gain > floor[a].gain:
                floor[a].gain, floor[a].time = path.gain, path.time
            recalled[0], known, place = a, 1, 0
            while path.memory >> place:
                recalled[known] = neighbours[a, place]
                known += path.memory >> place & 1
                place += 1
            for i in range(arcs_from[a], arcs_from[a + 1]):
                b, gain = arcs[i].to, path.gain + arcs[i].gain
                time = max(path.time + arcs[i].duration, network.opens[b])
                beaten = (gain <= floor[b].gain) & (time >= floor[b].time)
                if beaten | (time > network.closes[b]) | (path.memory & bit[a, b] != 0):
                    continue
                memory = 0
                for j in range(known):
                    memory |= bit[b, recalled[j]]
                count = _offer(queue, count, b, time, gain, memory, number)
            if count == len(paths):
                return inf, count - 1, count
    for a in range(size):
        for cell in range(1, CELLS):
            gains[a, cell] = max(gains[a, cell], gains[a, cell - 1])
    return best, best_path, count


@kernel
def nodes_of(paths: Records, number: int) -> NDArray[np.int64]:
    """The nodes of a path, the last one first."""
    length, link = 0, number
    while link >= 0:
        length, link = length + 1, whole(paths[link].previous)
    nodes = np.empty(length, np.int64)
    for i in range(length):
        nodes[i], number = paths[number].node, whole(paths[number].previous)
    return nodes


@kernel
def drop_arcs(
    network: Network, weights: NDArray[np.float64], before: Table, after: Table, bar: float
) -> None:
    """Remove the arcs on which no path gains more than `bar`, given the most before and after a call."""
    for a in range(len(weights)):
        useful = np.zeros(len(weights), np.bool_)
        for cell in range(CELLS):
            if before[a, cell] == (before[a, cell - 1] if cell else -inf):
                continue
            time = max(network.opens[a], network.grid_from[a] + cell * network.cell_seconds[a])
            for b in range(len(weights)):
                reached = time + network.duration[a, b]
                if network.cost[a, b] < inf and not useful[b] and reached <= network.closes[b]:
                    rest = after[b, cell_of(network.grid_from[b], network.cell_seconds[b], reached)]
                    useful[b] = before[a, cell] + weights[a] - network.cost[a, b] + weights[b] + rest > bar
        for b in range(len(weights)):
            if not useful[b]:
                network.cost[a, b] = inf
