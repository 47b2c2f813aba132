"""Grubhub's meal-delivery days (Reyes et al. 2018): metres on a plane, and minutes from the day's start."""

from math import inf
from pathlib import Path

import numpy as np

from crowdship.errors import InputError
from crowdship.formats.tables.reader import read_table
from crowdship.formats.tables.table import Table
from crowdship.formats.times.rows import LATEST_START
from crowdship.formats.trips.reader import MOST_IN_A_DAY
from crowdship.model.problem import Crowdshipper, Problem, Request, Visit
from crowdship.travel import Place, Planar

COURIER_RATE = 0.75
"""Pay for each km: the middle of the thesis's range, since the files pay couriers by the order and hour."""

_MINUTES = ("pickup service minutes", "dropoff service minutes", "maximum click-to-door")
_FILES = {
    "instance_parameters.txt": ("meters_per_minute", *_MINUTES, "pay per order"),
    "restaurants.txt": ("restaurant", "x", "y"),
    "orders.txt": ("order", "x", "y", "placement_time", "restaurant", "ready_time"),
    "couriers.txt": ("courier", "x", "y", "on_time", "off_time"),
}


def read_grubhub(folder: Path) -> Problem:
    if missing := [name for name in _FILES if not (folder / name).exists()]:
        raise InputError(f"{folder}: a folder is read as a Grubhub day, and this has no {', '.join(missing)}")
    tables = [read_table(folder / name, columns) for name, columns in _FILES.items()]
    settings, kitchens, orders, shifts = tables
    if len(settings) != 1:
        raise InputError(f"{settings.source}: one row of values is needed, and there are {len(settings)}")
    for table in tables:
        if len(table) > MOST_IN_A_DAY:
            raise InputError(f"{table.source}: {len(table):,} rows, and the limit is {MOST_IN_A_DAY:,}")
    speed = settings.numbers("meters_per_minute", 1).item(0)
    requests, couriers = _requests(settings, kitchens, orders), _couriers(shifts)
    if faults := [fault for table in tables for fault in table.faults()]:
        raise InputError(*faults)
    return Problem(requests, couriers, Planar(speed * 60 / 1000, unit_km=0.001, step=60.0))


def _requests(settings: Table, kitchens: Table, orders: Table) -> list[Request]:
    """The files' times are the middle of a service, and ours are its start."""
    collect, hand_over, promise = (_seconds(settings, name)[0] for name in _MINUTES)
    settings.complain(np.array([promise < hand_over / 2]), _MINUTES[2], "it leaves no time for a drop-off")
    price = settings.numbers("pay per order", 0).item(0)
    kitchen = dict(zip(kitchens.ids("restaurant"), _places(kitchens), strict=True))
    names = orders.labels("restaurant")
    orders.complain(
        np.array([name not in kitchen for name in names], bool), "restaurant", "not in restaurants.txt"
    )
    times = _seconds(orders, "placement_time"), _seconds(orders, "ready_time")
    return [
        Request(
            order,
            Visit(kitchen[name], max(0.0, ready - collect / 2), inf, collect),
            Visit(place, 0.0, placed + promise - hand_over / 2, hand_over),
            price=price,
            release=placed,
        )
        for order, name, place, placed, ready in zip(
            orders.ids("order"), names, _places(orders), *times, strict=True
        )
        if name in kitchen
    ]


def _couriers(shifts: Table) -> list[Crowdshipper]:
    starts, ends = _seconds(shifts, "on_time"), _seconds(shifts, "off_time")
    shifts.complain(np.less(ends, starts), "off_time", "the shift ends before it starts")
    return [
        Crowdshipper(name, Visit(at, on, off), Visit(at, 0.0, off), inf, COURIER_RATE, on, open_ended=True)
        for name, at, on, off in zip(shifts.ids("courier"), _places(shifts), starts, ends, strict=True)
    ]


def _places(table: Table) -> list[Place]:
    return list(map(Place, table.numbers("x").tolist(), table.numbers("y").tolist()))


def _seconds(table: Table, column: str) -> list[float]:
    return (60 * table.numbers(column, 0, LATEST_START / 60)).tolist()
