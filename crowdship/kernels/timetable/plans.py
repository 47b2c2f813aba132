"""The routes of a plan as calls, and what they come to."""

from typing import NamedTuple

import numpy as np

from crowdship.kernels.jit import kernel
from crowdship.kernels.model import Records, for_kernels, pack_speeds
from crowdship.kernels.timer import (
    CALL,
    NO_STOP,
    best_departure,
    driver_of,
    narrow_to_rides,
    put_destination,
    put_origin,
    put_stop,
    time_route,
)
from crowdship.kernels.timetable.legs import measure_legs
from crowdship.model.columns import Floats, NumberedRoutes, Numbers, Rows, columns_of
from crowdship.model.problem import Problem

# The share of the checker's slack that a compiled check allows, so that it passes nothing that is wrong.
LENIENCY = 0.5


class Timetable(NamedTuple):
    """Route i is `calls[firsts[i] : firsts[i + 1]]`, and is driven by `people[carriers[i]]`."""

    calls: Records
    firsts: Numbers
    carriers: Numbers
    people: Rows
    speeds: Floats


class RouteEffort(NamedTuple):
    detour_km: float
    extra_seconds: float


@kernel
def _lay_out(table: Timetable, requests: Rows, carriers: Numbers, stops: Numbers) -> int:
    calls = table.calls
    routes = count = 0
    for i in range(len(stops)):
        person = table.people[carriers[i]]
        if i == 0 or carriers[i] != carriers[i - 1]:
            table.firsts[routes] = count
            table.carriers[routes] = carriers[i]
            put_origin(calls[count], person)
            routes += 1
            count += 1
        request = requests[stops[i] >> 1]
        put_stop(calls[count], request, person, stops[i])
        calls[count].reward = request.reward * person.reward_share
        count += 1
        if i == len(stops) - 1 or carriers[i] != carriers[i + 1]:
            put_destination(calls[count], person)
            count += 1
    table.firsts[routes] = count
    return routes


def timetable_of(problem: Problem, carriers: Numbers, stops: Numbers) -> Timetable:
    """Routes in the form of `NumberedRoutes`, with their legs measured."""
    requests, people = columns_of(problem)
    most_routes = min(len(stops), len(people))
    room = Timetable(
        calls=np.empty(len(stops) + 2 * most_routes, CALL),
        firsts=np.empty(most_routes + 1, np.int64),
        carriers=np.empty(most_routes, np.int64),
        people=for_kernels(people.rows),
        speeds=pack_speeds(people.speeds),
    )
    routes = _lay_out(room, for_kernels(requests.rows), for_kernels(carriers), for_kernels(stops))
    firsts = room.firsts[: routes + 1]
    calls = room.calls[: firsts.item(routes)]
    measure_legs(problem.travel, calls, firsts)
    if problem.pair_pay:
        entries = zip(stops.tolist(), carriers.tolist(), strict=True)
        further_pay = [
            problem.pair_pay.get((requests.ids[stop >> 1], people.ids[k]), 0.0) for stop, k in entries
        ]
        calls["reward"][calls["stop"] != NO_STOP] += further_pay
    return Timetable(calls, firsts, room.carriers[:routes], room.people, room.speeds)


@kernel
def _time_one_route(calls: Records, people: Rows, speeds: Floats, row: int) -> tuple[float, float]:
    driver = driver_of(people[row], speeds)
    narrow_to_rides(calls, driver)
    timing = time_route(calls, driver, calls[0].opens)
    best = best_departure(calls, driver, timing.end, timing.waits)
    return timing.km - calls[0].home_km, best.extra


def time_one_route(calls: Records, people: Rows, speeds: Floats, row: int) -> RouteEffort:
    """Its calls get the times of the earliest departure. The extra seconds are those of the best."""
    return RouteEffort(*_time_one_route(calls, for_kernels(people), speeds, row))


@kernel
def _changed(carriers: Numbers, stops: Numbers, other_carriers: Numbers, other_stops: Numbers) -> Numbers:
    changed = np.empty(len(stops) + len(other_stops), np.int64)
    count = i = j = 0
    while i < len(stops) or j < len(other_stops):
        in_both = i < len(stops) and j < len(other_stops) and carriers[i] == other_carriers[j]
        if in_both and stops[i] == other_stops[j]:
            i += 1
            j += 1
            continue
        if j == len(other_stops) or (i < len(stops) and carriers[i] <= other_carriers[j]):
            carrier = carriers[i]
            i += 1
        else:
            carrier = other_carriers[j]
            j += 1
        if count == 0 or changed[count - 1] != carrier:
            changed[count] = carrier
            count += 1
    return changed[:count]


def changed_carriers(routes: NumberedRoutes, other: NumberedRoutes) -> list[int]:
    """The rows of the crowdshippers whose route differs between two plans of one problem."""
    return _changed(routes.carriers, routes.stops, other.carriers, other.stops).tolist()
