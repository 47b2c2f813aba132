"""The table format of Cankuş (2022), section 5.1, with some optional columns of ours."""

import csv
import io
from collections.abc import Mapping, Sequence
from operator import attrgetter
from pathlib import Path
from typing import Any

from crowdship.errors import InputError
from crowdship.formats.tables.escaping import as_text
from crowdship.formats.tables.header import Column
from crowdship.formats.trips.columns import TripOptions
from crowdship.formats.trips.days import count_from, day_start, only_date
from crowdship.formats.trips.reader import (
    TRAITS,
    Layout,
    as_crowdshippers,
    as_requests,
    check_size,
    read_trips,
)
from crowdship.model.problem import Crowdshipper, Handling, Problem, Request
from crowdship.travel import GreatCircle

_COORDINATES = {"start_lat": "x1", "start_lon": "y1", "end_lat": "x2", "end_lon": "y2"}
_WINDOWS = {"start_opens": "ea1", "start_closes": "ld1", "end_opens": "ea2", "end_closes": "ld2"}
_OPTIONAL = dict.fromkeys(
    ("release", "required", "kind", "pace", *TRAITS, "slowed_by_traffic", *Handling._fields)
)
_NONE_STATED = Handling()
THESIS: Layout = {
    "id": Column("id"),
    "type": Column("type"),
    **{field: Column(name, degrees=True) for field, name in _COORDINATES.items()},
    **{field: Column(name) for field, name in {**_WINDOWS, "size": "lc", "money": "EW"}.items()},
    **{name: Column(name, needed=False) for name in _OPTIONAL},
}


def read_thesis(path: Path, speed_kmh: float, service: float) -> Problem:
    file = read_trips(path, THESIS, TripOptions())
    trips = count_from(file.trips, day_start(file, only_date([file]))) if file.dated else file.trips
    requests, people = trips[trips["is_request"]], trips[~trips["is_request"]]
    for side in (requests, people):
        check_size(file.table.source, side)
    return Problem(
        as_requests(requests, (service, service)), as_crowdshippers(people), GreatCircle(speed_kmh)
    )


def write_instance(problem: Problem, path: str | Path) -> None:
    """Write the thesis format, with every number exact.

    Args:
        problem: What to write. Its speed and service times are not part of the format.
        path: The CSV file.
    """
    Path(path).write_text(instance_text(problem), encoding="utf-8", newline="")


def instance_text(
    problem: Problem,
    kinds: Mapping[str, str] | None = None,
    traffic: bool = False,
    services: tuple[float, float] | None = None,
) -> str:
    """With `traffic`, or if it slows anybody, a column says whom it slows.

    Given the usual `services` at a pickup and a delivery, columns hold those that differ.
    """
    _check_fits(problem)
    people = problem.crowdshippers
    traffic = traffic or any(person.speed_by_hour for person in people)
    sides = _crowdshipper_columns(people, kinds or {}, traffic), _request_columns(problem.requests, services)
    header = [c.name for c in THESIS.values() if c.needed or any(any(side.get(c.name, ())) for side in sides)]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(header)
    for side in sides:
        blanks = [""] * len(side["id"])
        writer.writerows(zip(*(side.get(name, blanks) for name in header), strict=True))
    return text.getvalue()


def _check_fits(problem: Problem) -> None:
    people = problem.crowdshippers
    lost = {
        "coordinates on a plane": not problem.travel.geographic,
        "forbidden pairs": problem.forbidden,
        "ranking by fewest crowdshippers": problem.fewest_first,
        "a request's carrier": any(request.carrier is not None for request in problem.requests),
        "crowdshippers with no destination": any(person.open_ended for person in people),
        "pay other than a rate": any(c.fixed_cost or c.parcel_pay or c.minimum_pay for c in people),
        "rewards": problem.pair_pay or any(request.reward for request in problem.requests),
        "a crowdshipper's handling": any(person.handling or person.stopped for person in people),
        "expectations apart from pay": any(person.expects for person in people),
    }
    if any(lost.values()):
        raise InputError(f"the thesis format cannot hold {', '.join(what for what in lost if lost[what])}")


def _request_columns(
    requests: Sequence[Request], services: tuple[float, float] | None
) -> dict[str, list[str]]:
    columns = _columns(requests, "pickup", "delivery", size="load", money="price")
    columns["type"] = ["R"] * len(requests)
    columns["required"] = ["1" if request.required else "" for request in requests]
    handlings = [_own_handling(request, services) for request in requests]
    if handlings.count(_NONE_STATED) == len(handlings):
        return columns
    return columns | {name: _exact(handlings, name) for name in Handling._fields}


def _own_handling(request: Request, services: tuple[float, float] | None) -> Handling:
    handling = request.handling or _NONE_STATED
    if services and request.pickup.service != services[0]:
        handling = handling._replace(pickup_service=request.pickup.service)
    if services and request.delivery.service != services[1]:
        handling = handling._replace(delivery_service=request.delivery.service)
    return handling


def _crowdshipper_columns(
    people: Sequence[Crowdshipper], kinds: Mapping[str, str], traffic: bool
) -> dict[str, list[str]]:
    columns = _columns(people, "origin", "destination", size="capacity", money="rate")
    columns["type"] = ["C"] * len(people)
    columns["kind"] = [as_text(kinds.get(person.id, "")) for person in people]
    for trait, usual in TRAITS.items():
        columns[trait] = _exact(people, trait, usual)
    if traffic:
        columns["slowed_by_traffic"] = ["0" if person.speed_by_hour is None else "1" for person in people]
    return columns


def _columns(members: Sequence[Any], start: str, end: str, size: str, money: str) -> dict[str, list[str]]:
    """Those that both sides have. The other arguments name the members' fields."""
    names = (*_COORDINATES.values(), *_WINDOWS.values(), "lc", "EW", "release")
    places = [f"{visit}.place.{axis}" for visit in (start, end) for axis in "xy"]
    windows = [f"{visit}.{edge}" for visit in (start, end) for edge in ("opens", "closes")]
    fields = (*places, *windows, size, money, "release")
    columns = {name: _exact(members, field) for name, field in zip(names, fields, strict=True)}
    return columns | {"id": [as_text(member.id) for member in members]}


def _exact(members: Sequence[Any], field: str, usual: float | None = None) -> list[str]:
    return [
        "" if number is None or number == usual else repr(float(number)).removesuffix(".0")
        for number in map(attrgetter(field), members)
    ]
