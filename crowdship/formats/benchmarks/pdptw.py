"""The two classic pickup-and-delivery benchmarks, and the route files in which solutions are exchanged.

In Li & Lim (2001), a unit of length is 1 km and takes 1 minute. Sartori & Buriol (2020) are on roads, and a
minute of their matrix also counts as 1 km of cost. Both list their nodes in pairs.
"""

from collections.abc import Iterator, Sequence
from datetime import date
from pathlib import Path
from typing import NamedTuple

import numpy as np

from crowdship.errors import InputError
from crowdship.formats.benchmarks.lines import MOST_NODES, Line, numbers, read_lines
from crowdship.formats.tables.text import refuse_other_formats
from crowdship.model.plan import Plan
from crowdship.model.problem import Crowdshipper, Problem, Request, Visit
from crowdship.travel import Matrix, Place, Planar, Travel
from crowdship.version import VERSION


def read_li_lim(path: Path) -> Problem:
    first, *rest = read_lines(path)
    # The speed is 0 in some of the published files, and every study takes it as 1.
    vehicles, capacity, _ = numbers(path, first, 3, "vehicles, capacity, speed")
    if vehicles < 1 or not vehicles.is_integer() or capacity < 0:
        raise InputError(
            f"{path}, line {first.number}: vehicles must be a whole number above 0, and capacity 0 or more"
        )
    return _fleet_problem(_read_nodes(path, rest), int(vehicles), capacity, Planar(speed_kmh=60.0))


def read_sartori(path: Path) -> Problem:
    lines = read_lines(path)
    keys = [line.text[:20].partition(":")[0].strip().upper() for line in lines]
    if missing := [key for key in ("CAPACITY", "NODES", "EDGES") if key not in keys]:
        if "DIMENSION" in keys:
            refuse_other_formats(path)
        raise InputError(*(f"{path}: a Sartori & Buriol file needs a line {key}" for key in missing))
    stated = lines[keys.index("CAPACITY")]
    (capacity,) = numbers(path, Line(stated.number, stated.text.partition(":")[2]), 1, "the capacity")
    if capacity < 0:
        raise InputError(f"{path}, line {stated.number}: the capacity is negative")
    node_lines = lines[keys.index("NODES") + 1 : keys.index("EDGES")]
    nodes = _read_nodes(path, node_lines)
    for line, node in zip(node_lines, nodes, strict=True):
        if abs(node.x) > 90 or abs(node.y) > 180:
            raise InputError(
                f"{path}, line {line.number}: {node.x}, {node.y} is not a latitude and longitude"
            )
    end = keys.index("EOF") if "EOF" in keys else len(lines)
    travel = _matrix(path, lines[keys.index("EDGES") + 1 : end], len(nodes))
    return _fleet_problem(nodes, len(nodes), capacity, travel)


def _matrix(path: Path, lines: Sequence[Line], size: int) -> Matrix:
    if len(lines) != size:
        raise InputError(f"{path}: EDGES has {len(lines)} rows, but there are {size} nodes")
    minutes = np.array([np.array(numbers(path, line, size, "the minutes to each node")) for line in lines])
    if negative := np.flatnonzero((minutes < 0).any(axis=1)).tolist():
        raise InputError(
            *(f"{path}, line {lines[row].number}: a travel time is negative" for row in negative)
        )
    return Matrix(minutes, 60 * minutes, geographic=True)


class Node(NamedTuple):
    """Times are minutes. `pickup` and `delivery` name the other end of the request, or are 0."""

    id: float
    x: float
    y: float
    demand: float
    earliest: float
    latest: float
    service: float
    pickup: float
    delivery: float


def _read_nodes(path: Path, lines: Sequence[Line]) -> list[Node]:
    if not 0 < len(lines) <= MOST_NODES:
        raise InputError(f"{path}: {len(lines):,} nodes, where 1 to {MOST_NODES:,} belong")
    nodes, faults = list[Node](), list[str]()
    for line in lines:
        try:
            nodes.append(Node(*numbers(path, line, len(Node._fields), ", ".join(Node._fields))))
        except InputError as error:
            faults += error.faults
    faults = faults or [
        f"{path}, line {line.number}: {fault}"
        for index, line in enumerate(lines)
        for fault in _node_faults(nodes, index)
    ]
    if faults:
        raise InputError(*faults)
    return nodes


def _node_faults(nodes: Sequence[Node], index: int) -> Iterator[str]:
    node = nodes[index]
    if node.id != index:
        yield f"node {node.id:g} stands where node {index} belongs; nodes count up from the depot, 0"
        return
    if node.latest < node.earliest:
        yield f"the window closes at {node.latest:g}, before it opens at {node.earliest:g}"
    if node.service < 0:
        yield "the service time is negative"
    if index == 0:
        return
    other = node.pickup + node.delivery
    if bool(node.pickup) == bool(node.delivery):
        yield "a node must name either its pickup or its delivery, and give 0 for the other"
    elif not (other.is_integer() and 0 < other < len(nodes)):
        yield f"its other end, node {other:g}, is not in the file"
    elif (nodes[int(other)].pickup if node.delivery else nodes[int(other)].delivery) != index:
        yield f"its other end, node {other:g}, does not name node {index} in return"
    elif node.delivery and not 0 <= node.demand == -nodes[int(other)].demand:
        yield f"a pickup's demand must be 0 or more, and that of its delivery, node {other:g}, the opposite"


def _fleet_problem(nodes: Sequence[Node], vehicles: int, capacity: float, travel: Travel) -> Problem:
    """Every request is required and pays nothing, and a km costs 1, so that profit is minus the length.

    A request's id is its pickup node's. Each place keeps its node's number, which route files need.
    """
    visits = [
        Visit(Place(node.x, node.y, index), 60 * node.earliest, 60 * node.latest, 60 * node.service)
        for index, node in enumerate(nodes)
    ]
    requests = [
        Request(str(index), visits[index], visits[int(node.delivery)], node.demand, required=True)
        for index, node in enumerate(nodes)
        if index and node.delivery
    ]
    depot = visits[0]._replace(service=0.0)
    fleet = [Crowdshipper(str(k + 1), depot, depot, capacity) for k in range(min(vehicles, len(requests)))]
    return Problem(requests, fleet, travel, fewest_first=True)


def routes_text(problem: Problem, plan: Plan, name: str) -> str:
    """A plan for the benchmark called `name` as each route's node numbers, without the depot."""
    lines = [
        f"Instance name : {name}",
        "Authors       : crowdship-sim",
        f"Date          : {date.today()}",
        f"Reference     : crowdship-sim {VERSION}",
        "Solution",
    ]
    for number, route in enumerate(plan.routes.values(), 1):
        nodes = (stop.visit(problem.request_by_id).place.node for stop in route)
        lines.append(f"Route {number} : {' '.join(map(str, nodes))}")
    return "\n".join(lines) + "\n"
