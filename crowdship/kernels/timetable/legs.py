"""Measuring legs and finding turns: compiled for travel in straight lines, and otherwise leg by leg."""

from itertools import pairwise
from math import isnan
from typing import Any, NamedTuple

import numpy as np

from crowdship.kernels.jit import borrow, inlined, kernel
from crowdship.kernels.model import Records
from crowdship.kernels.timer import count_services
from crowdship.model.columns import PLACE_ROW, Floats, Numbers, Rows, flags, floats, record
from crowdship.travel import GreatCircle, Place, Planar, Travel
from crowdship.travel.base import Places
from crowdship.travel.straight import angle_between, leg_on_globe, leg_on_plane, turn_on_globe, turn_on_plane

borrow(angle_between, leg_on_globe, leg_on_plane, turn_on_globe, turn_on_plane)

# Asked: where somebody can first change course, `after` so many usual seconds from `start` towards `end`.
# A NaN asks nothing. If such a `place` is `found`, `km` and `seconds` are the way there from `start`.
TURN = record(start=PLACE_ROW, end=PLACE_ROW, place=PLACE_ROW, **floats("after km seconds"), **flags("found"))
# With rounded times, going by way of a turn may take longer than the leg. Less than this is no delay.
_ROUNDING = 1e-6


class Straight(NamedTuple):
    """The fields of a `GreatCircle` or a `Planar`."""

    geographic: bool
    speed_kmh: float
    detour_factor: float
    unit_km: float = 1.0
    step: float = 0.0


def _straight(travel: Travel) -> Straight | None:
    if type(travel) is GreatCircle:
        return Straight(True, float(travel.speed_kmh), float(travel.detour_factor))
    if type(travel) is Planar:
        numbers = travel.speed_kmh, travel.detour_factor, travel.unit_km, travel.step
        return Straight(False, *map(float, numbers))
    return None


@inlined
def _leg(travel: Straight, a: Any, b: Any) -> tuple[float, float]:
    return leg_on_globe(travel, a, b) if travel.geographic else leg_on_plane(travel, a, b)


@kernel
def _measure_straight_legs(travel: Straight, calls: Records, firsts: Numbers) -> None:
    for route in range(len(firsts) - 1):
        first, last = firsts[route], firsts[route + 1] - 1
        destination = calls[last]
        for i in range(first, last):
            call = calls[i]
            call.home_km, call.home_seconds = (
                (0.0, 0.0) if destination.anywhere else _leg(travel, call, destination)
            )
            if i > first:
                call.km, call.seconds = _leg(travel, calls[i - 1], call)
        destination.km = calls[last - 1].home_km
        destination.seconds = calls[last - 1].home_seconds
        count_services(calls[first : last + 1])


@kernel
def _count_all_services(calls: Records, firsts: Numbers) -> None:
    for route in range(len(firsts) - 1):
        count_services(calls[firsts[route] : firsts[route + 1]])


def measure_legs(travel: Travel, calls: Records, firsts: Numbers) -> None:
    """Give each call its leg, service and way home. Route i is `calls[firsts[i] : firsts[i + 1]]`."""
    if straight := _straight(travel):
        _measure_straight_legs(straight, calls, firsts)
        return
    places = list(Places(calls))
    anywhere = calls["anywhere"].tolist()
    nothing = 0.0, 0.0
    legs, homes = [], []
    for first, end in pairwise(firsts.tolist()):
        *on_the_way, destination = places[first:end]
        own_homes = [nothing if anywhere[end - 1] else travel.leg(place, destination) for place in on_the_way]
        legs += [nothing, *(travel.leg(a, b) for a, b in pairwise(on_the_way)), own_homes[-1]]
        homes += [*own_homes, nothing]
    calls["km"], calls["seconds"] = np.reshape(legs, (-1, 2)).T
    calls["home_km"], calls["home_seconds"] = np.reshape(homes, (-1, 2)).T
    _count_all_services(calls, firsts)


@kernel
def _own_straight_legs(travel: Straight, requests: Rows) -> tuple[Floats, Floats]:
    km = np.empty(len(requests))
    seconds = np.empty(len(requests))
    for i in range(len(requests)):
        km[i], seconds[i] = _leg(travel, requests[i].pickup, requests[i].delivery)
    return km, seconds


def own_legs(travel: Travel, requests: Rows) -> tuple[Floats, Floats]:
    """Each request's km and seconds from pickup to delivery."""
    if straight := _straight(travel):
        return _own_straight_legs(straight, requests)
    legs = map(travel.leg, Places(requests["pickup"]), Places(requests["delivery"]))
    km, seconds = np.reshape(list(legs), (-1, 2)).T.copy()
    return km, seconds


@inlined
def _costs_no_time(to_turn: float, onward: float, whole: float) -> bool:
    return to_turn + onward <= whole + _ROUNDING


@kernel
def _find_straight_turns(travel: Straight, turns: Records) -> None:
    for i in range(len(turns)):
        turn = turns[i]
        if isnan(turn.after):
            continue
        place = turn.place
        if travel.geographic:
            place.x, place.y = turn_on_globe(travel, turn.start, turn.end, turn.after)
        else:
            place.x, place.y = turn_on_plane(travel, turn.start, turn.end, turn.after)
        if isnan(place.x):
            continue
        place.node = -1
        turn.km, turn.seconds = _leg(travel, turn.start, place)
        turn.found = not travel.step or _costs_no_time(
            turn.seconds, _leg(travel, place, turn.end)[1], _leg(travel, turn.start, turn.end)[1]
        )


def find_turns(travel: Travel, turns: Records) -> None:
    """Answer each `TURN`, of which none is `found` yet."""
    if straight := _straight(travel):
        _find_straight_turns(straight, turns)
        return
    for i in np.flatnonzero(~np.isnan(turns["after"])).tolist():
        start = Place(*turns["start"].item(i))
        end = Place(*turns["end"].item(i))
        if place := travel.turn(start, end, turns["after"].item(i)):
            km, seconds = travel.leg(start, place)
            turns["place"][i] = place
            turns["km"][i] = km
            turns["seconds"][i] = seconds
            turns["found"][i] = _costs_no_time(seconds, travel.leg(place, end)[1], travel.leg(start, end)[1])
