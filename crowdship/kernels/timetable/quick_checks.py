"""Checks of problems and plans in columns, quick enough for every decision of a day.

They pass nothing that is wrong. Where they are not sure, the plain checks have the last word and say why.
"""

from math import inf
from typing import Any

import numpy as np
from numpy.typing import NDArray

from crowdship.kernels.jit import inlined, kernel
from crowdship.kernels.model import Records, for_kernels
from crowdship.kernels.timer import driver_of, judge_route
from crowdship.kernels.timetable.plans import LENIENCY, Timetable, timetable_of
from crowdship.model.check import LOAD_SLACK
from crowdship.model.columns import UNSTATED, Crowdshippers, NumberedRoutes, Requests, Rows, columns_of
from crowdship.model.problem import Problem
from crowdship.model.validate import pair_pay_faults, speed_faults
from crowdship.travel import Matrix
from crowdship.travel.matrix import Located


@inlined
def _is_amount(amount: float) -> bool:
    return 0 <= amount < inf


@inlined
def _is_visit(visit: Any, geographic: bool, first_node: float, nodes: float) -> bool:
    if geographic and not (abs(visit.x) <= 90 and abs(visit.y) <= 180):
        return False
    is_place = abs(visit.x) < inf and abs(visit.y) < inf and first_node <= visit.node < nodes
    return is_place and abs(visit.opens) < inf and visit.closes >= visit.opens and _is_amount(visit.service)


@inlined
def _is_time_or_unstated(seconds: float) -> bool:
    return seconds == UNSTATED or _is_amount(seconds)


@inlined
def _has_sound_handling(row: Any) -> bool:
    return (
        _is_time_or_unstated(row.pickup_stop_time)
        and _is_time_or_unstated(row.delivery_stop_time)
        and _is_time_or_unstated(row.pickup_service)
        and _is_time_or_unstated(row.delivery_service)
        and (row.max_time_aboard == UNSTATED or row.max_time_aboard >= 0)
    )


@inlined
def _has_sound_terms(person: Any) -> bool:
    least = -inf if person.origin.opens == person.origin.closes else 0.0
    return (
        _is_amount(person.rate)
        and _is_amount(person.hourly_rate)
        and _is_amount(person.parcel_pay)
        and _is_amount(person.minimum_pay)
        and _is_amount(person.reward_share)
        and _is_amount(person.expects_rate)
        and _is_amount(person.expects_hourly_rate)
        and abs(person.fixed_cost) < inf
        and abs(person.expects_fixed) < inf
        and 0 < person.pace < inf
        and person.capacity >= 0
        and person.max_parcels >= 0
        and person.max_parcels == np.floor(person.max_parcels)
        and person.max_detour >= least
        and person.max_extra_time >= least
    )


@kernel
def _are_valid(
    requests: Rows, people: Rows, profiles: int, geographic: bool, first_node: float, nodes: float
) -> bool:
    for i in range(len(requests)):
        request = requests[i]
        if not (
            _is_visit(request.pickup, geographic, first_node, nodes)
            and _is_visit(request.delivery, geographic, first_node, nodes)
            and _is_amount(request.load)
            and _is_amount(request.price)
            and _is_amount(request.reward)
            and _has_sound_handling(request)
            and (0 if request.on_board else -1) <= request.carrier < len(people)
        ):
            return False
    for k in range(len(people)):
        person = people[k]
        if not (
            _is_visit(person.origin, geographic, first_node, nodes)
            and _is_visit(person.destination, geographic, first_node, nodes)
            and _has_sound_terms(person)
            and _has_sound_handling(person)
            and person.speeds < profiles
        ):
            return False
    return True


def is_surely_valid(problem: Problem) -> bool:
    """Whether the problem is in columns, and `validate` would find no fault."""
    requests, people, travel = problem.requests, problem.crowdshippers, problem.travel
    if not (isinstance(requests, Requests) and isinstance(people, Crowdshippers)):
        return False
    if requests.carriers.ids != people.ids or len(requests.number) + len(people.number) < len(requests) + len(
        people
    ):
        return False
    if any(pair_pay_faults(problem)) or any(map(speed_faults, people.speeds)):
        return False
    # A place that is on no node yet is put on one by travel that knows where its nodes are.
    first_node = 0.0 if isinstance(travel, Matrix) and not isinstance(travel, Located) else -inf
    nodes = float(len(travel.km)) if isinstance(travel, Matrix) else inf
    rows = for_kernels(requests.rows), for_kernels(people.rows)
    return _are_valid(*rows, len(people.speeds), bool(travel.geographic), first_node, nodes)


@inlined
def _carries_rightly(
    calls: Records, person: Any, carrier: int, requests: Rows, done: NDArray[np.int8]
) -> bool:
    """Whether each parcel is theirs to take, fits, and is picked up once and then delivered.

    `done` counts the stops made so far for each request, by anybody.
    """
    load = 0.0
    aboard = parcels = 0
    for i in range(1, len(calls) - 1):
        request = requests[calls[i].stop >> 1]
        if request.on_board:
            load += request.load
            aboard += 1
    for i in range(1, len(calls) - 1):
        number, delivers = calls[i].stop >> 1, calls[i].stop & 1
        request = requests[number]
        if done[number] + request.on_board != delivers or (
            request.carrier >= 0 and request.carrier != carrier
        ):
            return False
        done[number] += 1
        if delivers:
            load -= request.load
            aboard -= 1
            parcels += 1
        else:
            load += request.load
            aboard += 1
            if load > person.capacity + LENIENCY * LOAD_SLACK:
                return False
    return aboard == 0 and parcels <= person.max_parcels


@kernel
def _all_hold(table: Timetable, requests: Rows) -> bool:
    done = np.zeros(len(requests), np.int8)
    for route in range(len(table.carriers)):
        calls = table.calls[table.firsts[route] : table.firsts[route + 1]]
        person = table.people[table.carriers[route]]
        if not _carries_rightly(calls, person, table.carriers[route], requests, done):
            return False
        verdict = judge_route(calls, person, driver_of(person, table.speeds), LENIENCY)
        if verdict.pay == inf or verdict.underpaid:
            return False
    return True


def surely_holds(problem: Problem, routes: NumberedRoutes) -> bool:
    """Whether `broken_rules` would find no fault."""
    requests, people = columns_of(problem)
    if problem.forbidden:
        holders, numbers = routes.holders.tolist(), requests.number
        for request, person in problem.forbidden:
            holder = holders[numbers[request]] if request in numbers else -1
            if holder >= 0 and people.ids[holder] == person:
                return False
    return _all_hold(timetable_of(problem, routes.carriers, routes.stops), for_kernels(requests.rows))
