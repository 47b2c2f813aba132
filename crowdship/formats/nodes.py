"""What the two classic benchmark formats share: lines of words, and a list of paired nodes."""

from collections.abc import Iterator, Sequence
from math import isfinite
from pathlib import Path
from typing import NamedTuple

from crowdship.errors import InputError
from crowdship.formats.text import MEGABYTE, read_text
from crowdship.problem import Crowdshipper, Problem, Request, Visit
from crowdship.travel import Place, Travel

LARGEST_BENCHMARK = 150 * MEGABYTE
MOST_NODES = 20_001


class Line(NamedTuple):
    number: int
    text: str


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


def read_lines(path: Path) -> list[Line]:
    """The lines that are neither blank nor comments."""
    text = read_text(path, LARGEST_BENCHMARK)
    if text.count("\n") > 10 * MOST_NODES:
        raise InputError(f"{path}: too many lines; the limit is {MOST_NODES:,} nodes")
    lines = (Line(number, line.strip()) for number, line in enumerate(text.split("\n"), 1))
    return [line for line in lines if line.text and not line.text.startswith("#")]


def numbers(path: Path, line: Line, count: int, meaning: str) -> list[float]:
    """Exactly `count` finite numbers."""
    words = line.text.split()
    if len(words) != count:
        raise InputError(f"{path}, line {line.number}: {len(words)} values, where {count} belong: {meaning}")
    try:
        values = list(map(float, words))
    except ValueError as error:
        raise InputError(f"{path}, line {line.number}: {str(error)[:80]}") from None
    if not isfinite(total := sum(map(abs, values))) or total > 1e12:
        raise InputError(f"{path}, line {line.number}: a value is not a number, or is too large")
    return values


def read_nodes(path: Path, lines: Sequence[Line]) -> list[Node]:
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


def fleet_problem(nodes: Sequence[Node], vehicles: int, capacity: float, travel: Travel) -> Problem:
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
