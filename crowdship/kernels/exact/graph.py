"""One crowdshipper's pricing problem as arrays. Node 2i picks up their request i, and 2i + 1 delivers it."""

from math import inf
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from crowdship.kernels.jit import by_reference, helper, inlined, kernel, pasted
from crowdship.kernels.model import Index, Records
from crowdship.kernels.timer import Driver
from crowdship.model.columns import floats, record

Table = NDArray[np.float64]

# Service can start between `earliest` and `latest` only. `load` is the change in load. The legs `first` from
# the origin and `last` to the destination are direct, whereas `home` is the least by way of any stops. Their
# seconds are usual seconds at the crowdshipper's pace. The rest describes the node's request: `worth` is what
# serving it adds to the objective, `prize` is that less its dual price, and `fee` is the pay for carrying it.
# `row` is the node's row in the tables of legs, and `key` a random number for hashing.
NODE = record(
    **floats("opens closes earliest latest service load"),
    **floats("first_km first_seconds last_km last_seconds home_km home_seconds worth prize fee"),
    row="i8",
    key="i8",
    required="?",
    on_board="?",
)

# A route's value is its prizes, less `pay_weight` times its pay.
# The crowdshipper leaves between `opens` and `closes`, and must `arrive_by` a time. No route of theirs
# ends after `deadline`. In their day a usual second of driving takes between `quick` and `slow` seconds.
# Rates for time are by the second.
TERMS = record(
    **floats("pay_weight opens closes arrive_by deadline direct_km direct_seconds pace quick slow"),
    **floats("capacity max_detour max_extra_time max_parcels"),
    **floats("fixed_cost rate time_rate minimum_pay highest_fee"),
    **floats("expected_fixed expected_rate expected_time_rate"),
    expects="?",
    minds_time="?",
    comparable="?",  # Whether a partial route can dominate another at all.
)


class Legs(NamedTuple):
    """Among all the stops of a problem, by `row`. The least are by way of any other stops."""

    km: Table
    seconds: Table
    least_km: Table
    least_seconds: Table


@by_reference
class Graph(NamedTuple):
    nodes: Records
    """Requests are in order of falling prize."""
    terms: Records
    """One record."""
    legs: Legs
    speeds: Table
    """The crowdshipper's own, from `pack_speeds`; empty without traffic."""
    calls: Records
    """Scratch space, in which a route can be laid out as `CALL`s."""


@pasted
def driver_in(graph: Graph) -> Driver:
    """For the timer. The graph's seconds are at the crowdshipper's pace already."""
    return Driver(1.0, graph.speeds, 0 if len(graph.speeds) else -1)


@inlined
def least_seconds(graph: Graph, a: Any, b: Any) -> float:
    """The fewest usual seconds of driving between two records of `graph.nodes`."""
    return graph.legs.least_seconds[a.row, b.row] * graph.terms[0].pace


@helper
def _in_time(graph: Graph, a: Index, b: Index, c: Index, d: Index) -> bool:
    """Whether a route might call at four nodes in this order."""
    time, last = -inf, -1
    for number in (a, b, c, d):
        node = graph.nodes[number]
        if node.on_board and not number & 1:
            if last >= 0 and not graph.nodes[last].on_board:
                return False
            continue
        if last >= 0:
            time += least_seconds(graph, graph.nodes[last], node) * graph.terms[0].quick
        time = max(time, node.earliest)
        if time > node.latest:
            return False
        time, last = time + node.service, number
    return True


@helper
def _may_follow(graph: Graph, a: Index, b: Index) -> bool:
    """Whether b can come straight after a in some order of the four stops of their two requests."""
    other_a, other_b = a ^ 1, b ^ 1
    if b == other_a or a == b:
        return a < b
    if graph.terms[0].max_parcels < 2:
        return False
    if a & 1 and not b & 1:
        return _in_time(graph, other_a, a, b, other_b)
    both_on_board = graph.nodes[a].on_board and graph.nodes[b].on_board
    if abs(graph.nodes[a].load) + abs(graph.nodes[b].load) > graph.terms[0].capacity and not both_on_board:
        return False
    if a & 1:
        return _in_time(graph, other_a, other_b, a, b) or _in_time(graph, other_b, other_a, a, b)
    if b & 1:
        return _in_time(graph, other_b, a, b, other_a)
    return _in_time(graph, a, b, other_a, other_b) or _in_time(graph, a, b, other_b, other_a)


@kernel
def arcs_of(graph: Graph, per_km: float, per_second: float) -> tuple[Table, Table]:
    """The least time from the start of one service to the next, and the cost, infinite if there is no arc."""
    nodes, terms = graph.nodes, graph.terms[0]
    duration, cost = np.empty((len(nodes), len(nodes))), np.empty((len(nodes), len(nodes)))
    for a in range(len(nodes)):
        for b in range(len(nodes)):
            seconds = graph.legs.seconds[nodes[a].row, nodes[b].row] * terms.pace
            duration[a, b], cost[a, b] = nodes[a].service + seconds * terms.quick, inf
            if nodes[a].earliest + duration[a, b] <= nodes[b].latest and _may_follow(graph, a, b):
                busy = nodes[a].service / terms.slow + seconds
                cost[a, b] = per_km * graph.legs.km[nodes[a].row, nodes[b].row] + per_second * busy
    return duration, cost


@kernel
def shorten(table: Table, via: int) -> None:
    """One step of Floyd and Warshall's algorithm."""
    onward = table[via].copy()
    for a in range(len(table)):
        there, row = table[a, via], table[a]
        for b in range(len(table)):
            row[b] = min(row[b], there + onward[b])
