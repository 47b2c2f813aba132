"""Vehicle routing with occasional drivers (Archetti, Savelsbergh & Speranza 2016). A unit is 1 km.

What the files call a profit is a driver's pay. It is a column of the vertices, or is given for each pair.
"""

import re
from collections import deque
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from crowdship.errors import InputError
from crowdship.formats.benchmarks.lines import Line, numbers, read_lines
from crowdship.model.problem import Crowdshipper, Problem, Request, Visit
from crowdship.travel import Place, Planar

HEADING = re.compile(r"^\W*NUMBER\s+OF\s+OCCASIONAL\s+DRIVERS", re.MULTILINE | re.IGNORECASE)
MOST_OF_EACH = 1_500
"""Vertices, or drivers."""
_COUNTS = ("DIMENSION", "VEHICLE CAPACITY", "NUMBER OF OCCASIONAL DRIVERS")


class Vertex(NamedTuple):
    place: Place
    demand: float
    pay: float | None


def read_vrpod(path: Path) -> Problem:
    """Every request is required and pays nothing, so that profit is minus the vans' km and drivers' pay."""
    lines = _Lines(path)
    lines.skip_title()
    size = lines.count(_COUNTS[0], 2, MOST_OF_EACH)
    if (capacity := lines.figure(_COUNTS[1])) <= 0:
        raise lines.fault("the vans' capacity must be above 0")
    drivers = lines.count(_COUNTS[2], 0, MOST_OF_EACH)
    has_pay = "PROFIT" in lines.after("VERTEX_ID").upper()
    vertices = [_vertex(lines, number, size, has_pay) for number in range(size)]
    depot = Visit(vertices[0].place)
    requests = [
        Request(str(number), depot, Visit(place), demand, required=True, reward=pay or 0.0)
        for number, (place, demand, pay) in enumerate(vertices)
        if number
    ]

    # Two routes that fit in one van can be joined at no cost, so a best plan needs no more vans than this.
    needed = min(len(requests), int(2 * sum(request.load for request in requests) / capacity) + 1)
    people = [Crowdshipper(f"van{k + 1}", depot, depot, capacity, reward_share=0.0) for k in range(needed)]
    forbidden, pair_pay = set[tuple[str, str]](), dict[tuple[str, str], float]()
    if drivers or lines.left:
        lines.after("OCCASIONAL DRIVERS DATA")
    for number in range(1, drivers + 1):
        name, (home, pays) = f"od{number}", _driver(lines, number, size, has_pay)
        people.append(Crowdshipper(name, depot, Visit(home), rate=0.0, max_parcels=1))
        forbidden.update((request.id, name) for request in requests if request.id not in pays)
        pair_pay.update(((customer, name), pay) for customer, pay in pays.items() if pay)
    if lines.left:
        lines.take("nothing")
        raise lines.fault(f"the file goes on after the {drivers} drivers that its heading counts")
    return Problem(requests, people, Planar(speed_kmh=60.0), frozenset(forbidden), pair_pay=pair_pay)


class _Lines:
    """A file's lines, taken in order. A fault names the line that was taken last."""

    def __init__(self, path: Path) -> None:
        self.path, self.left, self.last = path, deque(read_lines(path)), Line(1, "")

    def fault(self, cause: str) -> InputError:
        return InputError(f"{self.path}, line {self.last.number}: {cause}")

    def skip_title(self) -> None:
        while self.left and not self.left[0].text.upper().startswith(_COUNTS):
            self.left.popleft()

    def take(self, meaning: str) -> str:
        if not self.left:
            raise self.fault(f"the file ends here, before {meaning}")
        self.last = self.left.popleft()
        return self.last.text

    def after(self, label: str) -> str:
        """The rest of the next line, which must begin with `label`."""
        text = self.take(f"'{label}'")
        if not (found := re.match(r"\s+".join(label.split()) + r"\b\s*:?", text, re.IGNORECASE)):
            raise self.fault(f"'{label}' belongs here, not '{text[:40]}'")
        return text[found.end() :].strip()

    def numbers(self, text: str, count: int, meaning: str) -> list[float]:
        return numbers(self.path, self.last._replace(text=text), count, meaning)

    def figure(self, label: str) -> float:
        return self.numbers(self.after(label), 1, label)[0]

    def count(self, label: str, least: int, most: int) -> int:
        if not (least <= (figure := self.figure(label)) <= most and figure.is_integer()):
            span = f"a whole number from {least} to {most:,}" if least < most else least
            raise self.fault(f"{label} is {figure:g}, where {span} belongs")
        return int(figure)


def _vertex(lines: _Lines, number: int, size: int, has_pay: bool) -> Vertex:
    text = lines.take(f"vertex {number}")
    if text.upper().startswith("OCCASIONAL"):
        raise lines.fault(f"the table has {number} vertices, but DIMENSION is {size}")
    name, x, y, demand, *pay = lines.numbers(text, 4 + has_pay, "id, x, y, demand" + ", profit" * has_pay)
    if name != number:
        raise lines.fault(f"vertex {name:g} stands where {number} belongs; they count up from the depot, 0")
    if min([demand, *pay]) < 0:
        raise lines.fault(f"the {'demand' if demand < 0 else 'profit'} is negative")
    return Vertex(Place(x, y, number), demand, pay[0] if pay else None)


def _driver(lines: _Lines, number: int, size: int, paid_by_vertex: bool) -> tuple[Place, Mapping[str, float]]:
    """Their destination, and the pair's own pay for each customer whom they may serve."""
    lines.count("OCCASIONAL DRIVER", number, number)
    home = Place(lines.figure("x coordinate"), lines.figure("y coordinate"))
    stated, pays = lines.count("Number of customers", 0, size - 1), dict[str, float]()
    text = lines.after("Subset of customers")
    while True:
        if pair := re.fullmatch(r"customer\s(.*)\sprofit\s(.*)", text, re.IGNORECASE):
            listed = [lines.numbers(" ".join(pair.groups()), 2, "customer, profit")]
            if paid_by_vertex:
                raise lines.fault("a profit is given here and also in the table of vertices")
        else:
            listed = [[name, 0.0] for name in lines.numbers(text, len(text.split()), "customers")]
            if listed and not paid_by_vertex:
                raise lines.fault("no profit is given, either here or in the table of vertices")
        for customer, pay in listed:
            if not (customer.is_integer() and 0 < customer < size):
                raise lines.fault(f"there is no customer {customer:g}; they run from 1 to {size - 1}")
            if f"{customer:g}" in pays or pay < 0:
                raise lines.fault(
                    f"customer {customer:g} {'has a negative profit' if pay < 0 else 'is repeated'}"
                )
            pays[f"{customer:g}"] = pay
        if not lines.left or lines.left[0].text.upper().startswith("OCCASIONAL"):
            break
        text = lines.take("a customer")
    if len(pays) != stated:
        raise lines.fault(
            f"driver {number} lists {len(pays)} customers, but 'Number of customers' is {stated}"
        )
    return home, pays
