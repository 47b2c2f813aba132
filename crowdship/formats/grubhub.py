"""Grubhub's meal-delivery days (Reyes et al. 2018): metres on a plane, and minutes from the day's start."""

from math import inf
from pathlib import Path

from crowdship.formats.table import Table, read_table
from crowdship.problem import Crowdshipper, Problem, Request, Visit
from crowdship.travel import Place, Planar

COURIER_RATE = 0.75
"""Pay for each km: the middle of the thesis's range, since the files pay couriers by the order and hour."""

_RULES = (
    "meters_per_minute",
    "pickup service minutes",
    "dropoff service minutes",
    "maximum click-to-door",
    "pay per order",
)


def read_grubhub(folder: Path) -> Problem:
    rules = read_table(folder / "instance_parameters.txt", _RULES)
    speed, collect, hand_over, promise, price = (rules.numbers(name, 0).item(0) for name in _RULES)
    kitchens = read_table(folder / "restaurants.txt", ("restaurant", "x", "y"))
    kitchen = dict(zip(kitchens.cells["restaurant"], _places(kitchens), strict=True))
    orders = read_table(
        folder / "orders.txt", ("order", "x", "y", "placement_time", "restaurant", "ready_time")
    )
    requests = [
        Request(
            name,
            Visit(kitchen[restaurant], ready - 30 * collect, inf, 60 * collect),
            Visit(place, 0.0, placed + 60 * promise - 30 * hand_over, 60 * hand_over),
            price=price,
            release=placed,
        )
        for name, restaurant, place, placed, ready in zip(
            orders.cells["order"],
            orders.cells["restaurant"],
            _places(orders),
            _seconds(orders, "placement_time"),
            _seconds(orders, "ready_time"),
            strict=True,
        )
    ]
    shifts = read_table(folder / "couriers.txt", ("courier", "x", "y", "on_time", "off_time"))
    couriers = [
        Crowdshipper(name, Visit(at, on, off), Visit(at, 0.0, off), inf, COURIER_RATE, on, open_ended=True)
        for name, at, on, off in zip(
            shifts.cells["courier"],
            _places(shifts),
            _seconds(shifts, "on_time"),
            _seconds(shifts, "off_time"),
            strict=True,
        )
    ]
    for table in (rules, kitchens, orders, shifts):
        table.raise_faults()
    return Problem(requests, couriers, Planar(speed * 60 / 1000, unit_km=0.001, step=60.0))


def _places(table: Table) -> list[Place]:
    return list(map(Place, table.numbers("x").tolist(), table.numbers("y").tolist()))


def _seconds(table: Table, column: str) -> list[float]:
    return (60 * table.numbers(column, 0)).tolist()
