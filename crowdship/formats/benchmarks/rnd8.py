"""The dynamic courier days of Mitrović-Minić, Krishnamurti & Laporte (2004): km on a plane, and minutes."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import floor, hypot
from pathlib import Path

import numpy as np

from crowdship.errors import InputError
from crowdship.formats.benchmarks.lines import Line, numbers, read_lines
from crowdship.formats.times.rows import LATEST_START
from crowdship.model.problem import Crowdshipper, Problem, Request, Visit
from crowdship.travel import Geometry, Place, Planar
from crowdship.travel.base import STEP_SLACK
from crowdship.travel.straight import coordinates, on_plane

HEADING = re.compile(
    r"^\W*(?:Number\s+of\s+requests\s+is\b(?P<count>.*)|Req\s+no\.\s+Time-in)", re.MULTILINE | re.IGNORECASE
)
DEPOT = Place(20.0, 30.0)
_USUAL_DAY = 10 * 3600.0
MOST_REQUESTS = 2_500
_COLUMNS = "number, release, then service, x, y, earliest and latest of the pickup and of the delivery"


@dataclass(frozen=True)
class NearestMinute(Planar):
    """Straight lines whose times are rounded to the nearest minute. A leg once begun is driven to its end.

    A way round can then be a minute quicker than the direct one, so the kernels are given tables.
    """

    def leg(self, a: Place, b: Place) -> tuple[float, float]:
        km = hypot(a.x - b.x, a.y - b.y) * self.unit_km * self.detour_factor
        return km, 60.0 * floor(km * 60 / self.speed_kmh + 0.5 + STEP_SLACK)

    def geometry(self, places: Sequence[Place]) -> Geometry:
        xy = coordinates(places).reshape(-1, 2) * self.unit_km
        points, rows = np.unique(xy[:, 0] + 1j * xy[:, 1], return_inverse=True)
        km = np.abs(points[:, None] - points) * self.detour_factor
        seconds = 60 * np.floor(km * (60 / self.speed_kmh) + (0.5 + STEP_SLACK))
        return Geometry(on_plane(xy), rows=rows.astype(np.int64), km=km, seconds=seconds)

    def turn(self, a: Place, b: Place, seconds: float) -> Place | None:
        return None


def read_rnd8(path: Path) -> Problem:
    """Every request is required and pays nothing, and a km costs 1, so that profit is minus the km driven.

    The fleet has no limit, so there is a vehicle for each request. None returns to the depot.
    """
    requests, faults, first_line = list[Request](), list[str](), dict[str, int]()
    for line in _rows(path):
        try:
            values = numbers(path, line, 12, _COLUMNS)
        except InputError as error:
            faults += error.faults
            continue
        name, causes = f"{values[0]:.15g}", list(_faults(values))
        if first_line.setdefault(name, line.number) != line.number:
            causes.append(f"request {name} is also on line {first_line[name]}")
        faults += [f"{path}, line {line.number}: {cause}" for cause in causes]
        ends = _visit(*values[2:7]), _visit(*values[7:])
        requests.append(Request(name, *ends, load=0.0, release=60 * values[1], required=True))
    if faults:
        raise InputError(*faults)
    day = Visit(DEPOT, 0.0, max(_USUAL_DAY, *(r.delivery.closes + r.delivery.service for r in requests)))
    fleet = [Crowdshipper(str(k + 1), day, day, release=0.0, open_ended=True) for k in range(len(requests))]
    return Problem(requests, fleet, NearestMinute(speed_kmh=60.0))


def _rows(path: Path) -> list[Line]:
    """The lines after the heading, which must be as many as it says."""
    lines = read_lines(path)
    marks = {index: found for index, line in enumerate(lines) if (found := HEADING.match(line.text))}
    rows = lines[min(marks, default=-1) + 1 :]
    while rows and not re.match(r"[-+]?\d", rows[0].text):
        del rows[0]
    if not 0 < len(rows) <= MOST_REQUESTS:
        raise InputError(f"{path}: {len(rows):,} requests, where 1 to {MOST_REQUESTS:,} belong")
    for index, found in marks.items():
        if found["count"] is not None and (stated := found["count"].strip()) != str(len(rows)):
            raise InputError(
                f"{path}, line {lines[index].number}: the number of requests is given as '{stated[:20]}', "
                f"but {len(rows):,} lines follow the heading"
            )
    return rows


def _visit(service: float, x: float, y: float, earliest: float, latest: float) -> Visit:
    return Visit(Place(x, y), 60 * earliest, 60 * latest, 60 * service)


def _faults(values: Sequence[float]) -> Iterator[str]:
    release, pickup, delivery = values[1], values[2:7], values[7:]
    for name, (service, _, _, earliest, latest) in (("pickup", pickup), ("delivery", delivery)):
        if latest < earliest:
            yield f"the {name} window closes at {latest:g}, before it opens at {earliest:g}"
        elif latest < release:
            yield f"the {name} window closes at {latest:g}, before the request is known at {release:g}"
        if service < 0:
            yield f"the service time of the {name} is negative"
    times = [release, *pickup[3:], *delivery[3:]]
    if min(times) < 0 or 60 * max(times) > LATEST_START:
        yield f"times must lie between 0 and {LATEST_START / 60:,.0f} minutes"
