"""A problem as a few arrays of records. Distances are km, times are seconds."""

from functools import lru_cache
from math import asin, inf, isnan, sqrt
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from crowdship.kernels.jit import borrow, by_reference, helper, inlined, kernel, whole
from crowdship.model.columns import (
    HANDLING,
    UNSTATED,
    VISIT_ROW,
    Crowdshippers,
    Floats,
    Requests,
    Rows,
    columns_of,
    ends_of,
    flags,
    floats,
    record,
)
from crowdship.model.pay import earnings, expected_pay, pay_owed, route_pay
from crowdship.model.problem import Problem
from crowdship.model.traffic import HOUR, HOURS, speed_changes
from crowdship.read_only import read_only_view
from crowdship.travel.base import STEP_SLACK, Geometry, Places, Travel
from crowdship.travel.straight import GreatCircle, Planar, point_in_space

borrow(point_in_space, earnings, route_pay, pay_owed, expected_pay)

Records = Any
"""An array of records, whose fields no type checker knows."""
Index = Any
"""The number of a node, request or crowdshipper: an integer of Python's or NumPy's."""

# Rounding that the kernels forgive, well within the checker's. It is added to the limits when packing.
TIME_SLACK = 1e-6
LOAD_SLACK = 4e-10
KM_SLACK = 1e-8
PAY_SLACK = 5e-8
# Where pay does not grow with km, plans of equal pay are told apart by their km. A km weighs this share of
# the usual pay: far above rounding, and far below any sum that matters.
KM_WEIGHT = 1e-5
NO_LIMIT = 1e30
"""Stands for an infinite limit, so that a leg that cannot be travelled still exceeds it."""
# In a row of `Model.speeds`: the usual seconds that a day covers, the least and the greatest factor, and from
# `STEADY` on, the seconds from the start of each hour until speed changes.
WHOLE_DAY, SLOWEST, QUICKEST, STEADY = range(HOURS, HOURS + 4)

# `load` is the change in load at the node. `anywhere` marks the destination of an open-ended trip.
# `service` is the least that any carrier takes for it.
# `row` is the node's row in the travel tables, and `key` a random number for signatures.
VISIT = record(**floats("x y z opens closes service load"), row="u4", key="i4", anywhere="?")
# A stop's part of its request's `Handling`, and the `service` that holds if nobody states one.
HANDLED = record(**floats("own_service usual_service stop_time max_time_aboard"))
# `carrier` is -1 for anyone. `required` includes parcels on board. `pairs` begins a range of `Model.pairs`.
REQUEST = record(
    **floats("price load reward"), carrier="i4", pairs="u4", pairs_end="u4", required="?", on_board="?"
)
# A request's further pay with a crowdshipper, which is infinite if the two may not be matched.
PAIR = record(request="i8", crowdshipper="i8", pay="f8")
# `longest_km` limits the whole route, and is negative for somebody whose own trip cannot be travelled.
# `speeds` is a row of `Model.speeds`, or -1. In traffic, `pace` is that of the fastest hour of their trip,
# whose factor is `top_speed`, so a time worked out from it alone is never too late. `direct_seconds` is their
# own trip at that pace, and their slowest hour takes `slowdown` times as long. Somebody `plain` is not
# slowed, does not mind time and `expects` nothing, in a problem with no limit on board.
CROWDSHIPPER = record(
    **floats("capacity pace longest_km max_parcels"),
    speeds="i4",
    **flags("plain minds_time expects stopped"),
    **floats("rate fixed_cost parcel_pay minimum_pay direct_km km_weight hourly_rate reward_share"),
    **floats("most_extra direct_seconds top_speed slowdown expects_rate expects_hourly_rate expects_fixed"),
    **HANDLING,
)


@by_reference
class Model(NamedTuple):
    """What no search changes."""

    visits: Records
    """By node."""
    requests: Records
    crowdshippers: Records
    handled: Records
    """By stop. It is empty in a problem with no `Handling`."""
    pairs: Records
    """In the order of requests, and then of crowdshippers."""
    speeds: NDArray[np.float64]
    """A row for each profile of traffic, and then one for its mirror image. It begins with the 24 factors."""
    table_km: NDArray[np.float64]
    table_seconds: NDArray[np.float64]
    table_width: int
    """0 if travel is in straight lines, and so symmetric."""
    metric: bool
    """Whether a scan may assume that calling somewhere on the way never saves time or distance."""
    curvature: float
    stretch: float
    seconds_per_km: float
    step: float
    step_slack: float
    rewarded: bool
    """Whether any pay depends on which parcel is carried."""
    limits_rides: bool
    """Whether any parcel's time aboard is limited."""
    bundling: bool = False
    """Whether a route that pays less than expected counts as feasible, so that a bundle can be built up."""


@inlined
def pickup_of(request: Index) -> int:
    return 2 * request


@inlined
def delivery_of(request: Index) -> int:
    return 2 * request + 1


@inlined
def origin_of(model: Model, crowdshipper: Index) -> int:
    return 2 * (len(model.requests) + crowdshipper)


@inlined
def is_stop(model: Model, node: Index) -> bool:
    """Whether the node is a pickup (even) or a delivery (odd), of request `node >> 1`."""
    return node < 2 * len(model.requests)


@inlined
def leg(model: Model, a: Any, b: Any) -> tuple[float, float]:
    """Km and seconds, at the usual pace, between two records of `model.visits`."""
    if b.anywhere:
        return 0.0, 0.0
    if model.table_width:
        cell = np.uint64(whole(a.row) * model.table_width + whole(b.row))
        return model.table_km[cell], model.table_seconds[cell]
    x, y, z = a.x - b.x, a.y - b.y, a.z - b.z
    square = x * x + y * y + z * z
    km = sqrt(square)
    bend = square * (model.curvature * model.curvature)
    if bend < 1e-4:  # Up to 127 km on the globe, this series for the arc is exact to 13 digits.
        km *= model.stretch * (1.0 + bend * (1 / 6 + bend * (3 / 40)))
    else:
        km = model.stretch * asin(min(1.0, km * model.curvature)) / model.curvature
    seconds = km * model.seconds_per_km
    if model.step:
        seconds = model.step * np.ceil(seconds / model.step - model.step_slack)
    return km, seconds


@inlined
def first_stated(own: float, carriers: float, usual: float) -> float:
    """The rule of `Handling`: a request's own time, else its carrier's, else the usual."""
    return own if own != UNSTATED else carriers if carriers != UNSTATED else usual


@inlined
def goes_on(stopped: bool, km: float, seconds: float) -> bool:
    """Whether the stop at the end of this leg is part of a call that has begun, and so takes no stop time."""
    return stopped and km == 0 and seconds == 0


@inlined
def service_at(model: Model, person: Any, node: Index, before: Index, km: float, seconds: float) -> float:
    """What a node takes a record of `model.crowdshippers`, who comes by this leg from the node `before`."""
    if node >= len(model.handled):
        return model.visits[node].service
    return _handled_service(model, person, whole(node), whole(before), km, seconds)


@helper
def _handled_service(model: Model, person: Any, node: int, before: int, km: float, seconds: float) -> float:
    stop = model.handled[node]
    service = person.delivery_service if node & 1 else person.pickup_service
    service = first_stated(stop.own_service, service, stop.usual_service)
    if goes_on(is_stop(model, before) or person.stopped, km, seconds):
        return service
    stop_time = person.delivery_stop_time if node & 1 else person.pickup_stop_time
    return service + first_stated(stop.stop_time, stop_time, 0.0)


@inlined
def expectation(person: Any, detour: float, extra: float) -> float:
    """What the `expects_` fields of a record come to."""
    return expected_pay(person.expects_fixed, person.expects_rate, person.expects_hourly_rate, detour, extra)


@inlined
def speeds_row(row: Any) -> int:
    """Where `pack_speeds` has the traffic of a row of the columns, or -1."""
    return max(2 * whole(row.speeds), -1)


@inlined
def minds_time(row: Any) -> bool:
    """`Crowdshipper.minds_time`, for a row of the columns."""
    return row.hourly_rate > 0 or row.max_extra_time < inf or (row.expects and row.expects_hourly_rate > 0)


@inlined
def cost(person: Any, km: float, parcels: Index, rewards: float, extra: float) -> tuple[float, float]:
    """What a search counts for a route of `km` in all that is not empty, and the shortfall within that.

    It is the pay of a record of `model.crowdshippers`, topped up to what they expect, plus the weight of km.
    """
    detour = km - person.direct_km
    paid = route_pay(person, detour, parcels, extra, rewards)
    short = max(0.0, expectation(person, detour, extra) - paid) if person.expects else 0.0
    return paid + short + person.km_weight * detour, short


@inlined
def reward(model: Model, request: Index, crowdshipper: Index) -> float:
    """What the crowdshipper is paid for this parcel itself; infinite if the two may not be matched."""
    parcel = model.requests[request]
    if parcel.carrier >= 0 and parcel.carrier != crowdshipper:
        return inf
    paid = parcel.reward * model.crowdshippers[crowdshipper].reward_share if model.rewarded else 0.0
    first, end = whole(parcel.pairs), whole(parcel.pairs_end)
    while first < end:
        middle = (first + end) >> 1
        pair = model.pairs[middle]
        if pair.crowdshipper == crowdshipper:
            return paid + pair.pay
        first, end = (middle + 1, end) if pair.crowdshipper < crowdshipper else (first, middle)
    return paid


@inlined
def allows(model: Model, request: Index, crowdshipper: Index) -> bool:
    """Whether the two may be matched, windows and capacity aside."""
    return reward(model, request, crowdshipper) < inf


@inlined
def _key(node: Index) -> int:
    """A 31-bit hash of the node."""
    mixed = np.multiply(np.uint64(node + 1), np.uint64(0x9E3779B97F4A7C15))
    mixed = np.multiply(mixed ^ (mixed >> np.uint64(29)), np.uint64(0xBF58476D1CE4E5B9))
    return whole(mixed >> np.uint64(33))


@inlined
def _fill_visit(model: Model, node: Index, row: Any, geographic: bool, unit_km: float) -> Any:
    visit = model.visits[node]
    x, y, z = point_in_space(row, geographic)
    visit.x = x * unit_km
    visit.y = y * unit_km
    visit.z = z
    visit.opens = row.opens
    visit.closes = min(row.closes, NO_LIMIT) + TIME_SLACK
    visit.service = row.service if is_stop(model, node) else 0.0
    visit.key = _key(node)
    return visit


@inlined
def _fill_request(model: Model, request: Index, row: Any, geographic: bool, unit_km: float) -> None:
    _fill_visit(model, pickup_of(request), row.pickup, geographic, unit_km).load = row.load
    _fill_visit(model, delivery_of(request), row.delivery, geographic, unit_km).load = -row.load
    parcel = model.requests[request]
    parcel.price = row.price
    parcel.load = row.load
    parcel.reward = row.reward
    parcel.carrier = row.carrier
    parcel.on_board = row.on_board
    parcel.required = row.required or row.on_board


@inlined
def _fill_terms(person: Any, row: Any) -> None:
    person.pace = row.pace
    person.speeds = speeds_row(row)
    person.capacity = row.capacity + LOAD_SLACK
    person.max_parcels = row.max_parcels
    person.most_extra = min(row.max_extra_time, NO_LIMIT) + TIME_SLACK
    person.rate = row.rate
    person.hourly_rate = row.hourly_rate
    person.fixed_cost = row.fixed_cost
    person.parcel_pay = row.parcel_pay
    person.minimum_pay = row.minimum_pay
    person.reward_share = row.reward_share
    person.expects = row.expects
    person.expects_rate = row.expects_rate
    person.expects_hourly_rate = row.expects_hourly_rate
    person.expects_fixed = row.expects_fixed
    person.minds_time = minds_time(row)
    person.plain = not (person.minds_time or row.expects or row.speeds >= 0)
    person.stopped = row.stopped
    person.pickup_stop_time = row.pickup_stop_time
    person.delivery_stop_time = row.delivery_stop_time
    person.pickup_service = row.pickup_service
    person.delivery_service = row.delivery_service
    person.max_time_aboard = row.max_time_aboard


@inlined
def _measure_own_trip(model: Model, person: Any, origin: Any, destination: Any, max_detour: float) -> None:
    person.slowdown = 1.0
    person.top_speed = 1.0
    if person.speeds >= 0:
        person.top_speed = 0.0
        first = whole(origin.opens // HOUR)
        slowest = inf
        for hour in range(first, first + HOURS):
            if hour > first and HOUR * hour > destination.closes:
                break
            factor = model.speeds[person.speeds, hour % HOURS]
            person.top_speed = max(person.top_speed, factor)
            slowest = min(slowest, factor)
        person.pace /= person.top_speed
        person.slowdown = person.top_speed / slowest
    km, seconds = leg(model, origin, destination)
    if not km < inf:
        person.longest_km = -NO_LIMIT
        return
    person.direct_km = km
    person.direct_seconds = seconds * person.pace
    person.longest_km = min(km + max_detour + KM_SLACK, NO_LIMIT)
    if model.metric and model.seconds_per_km and person.most_extra < NO_LIMIT:
        driving = (person.most_extra + person.direct_seconds) / (model.seconds_per_km * person.pace)
        person.longest_km = min(person.longest_km, driving + KM_SLACK)


@kernel
def _usual_pay_if_flat(people: Rows) -> float:
    """NaN if everybody is paid for every km."""
    is_flat = False
    total = 0.0
    for person in people:
        unused_minimum = person.minimum_pay - person.fixed_cost - person.parcel_pay
        is_flat |= unused_minimum >= 1e-9 * person.rate or person.rate == 0
        total += max(person.minimum_pay, person.parcel_pay, person.rate)
    return total / len(people) if is_flat else np.nan


def km_weight(requests: Rows, people: Rows) -> float:
    """What a search adds to the pay for each km of detour."""
    usual = _usual_pay_if_flat(for_kernels(people))
    if isnan(usual):
        return 0.0
    return KM_WEIGHT * float(usual or (len(requests) and np.median(requests["price"])) or 1.0)


@kernel
def _fill(
    model: Model, requests: Rows, people: Rows, geographic: bool, unit_km: float, km_weight: float
) -> None:
    """Fill a model of zeros from the columns."""
    for request in range(len(requests)):
        _fill_request(model, request, requests[request], geographic, unit_km)
    for i in range(len(model.pairs)):
        parcel = model.requests[model.pairs[i].request]
        if not parcel.pairs_end:
            parcel.pairs = i
        parcel.pairs_end = i + 1
    for k in range(len(people)):
        row = people[k]
        origin = _fill_visit(model, origin_of(model, k), row.origin, geographic, unit_km)
        destination = _fill_visit(model, origin_of(model, k) + 1, row.destination, geographic, unit_km)
        destination.opens = -NO_LIMIT
        destination.anywhere = row.open_ended
        person = model.crowdshippers[k]
        person.km_weight = km_weight
        _fill_terms(person, row)
        _measure_own_trip(model, person, origin, destination, row.max_detour)


def _pack_handling(model: Model, requests: Rows, people: Rows) -> None:
    """Note each stop's handling. Its visit gets the service and the window that are best for any carrier."""
    model.crowdshippers["plain"] &= not model.limits_rides
    visits = model.visits[: len(model.handled)]
    for first, end in enumerate(("pickup", "delivery")):
        stops = model.handled[first::2]
        stops["own_service"] = requests[f"{end}_service"]
        stops["usual_service"] = requests[end]["service"]
        stops["stop_time"] = requests[f"{end}_stop_time"]
        stops["max_time_aboard"] = requests["max_time_aboard"]
        services = _each_carriers(stops["own_service"], people[f"{end}_service"], stops["usual_service"])
        visits["service"][first::2] = services.min(axis=0)
    longest = _each_carriers(requests["max_time_aboard"], people["max_time_aboard"], inf).max(axis=0)
    visits["opens"][::2] = np.maximum(visits["opens"][::2], visits["opens"][1::2] - longest)


def _each_carriers(own: Floats, carriers: Floats, usual: Floats | float) -> Floats:
    """`first_stated`, with a column for each request. Its rows include the least and the most of all."""
    stated = carriers[carriers != UNSTATED]
    rows: list[Any] = [stated.min(), stated.max()] if len(stated) else []
    if len(stated) < len(carriers) or not rows:
        rows.append(usual)
    return np.array([np.where(own != UNSTATED, own, row) for row in rows])


def _limits_rides(rows: Rows) -> bool:
    return bool(np.count_nonzero(rows["max_time_aboard"] != UNSTATED))


def pack(problem: Problem, bundling: bool = False) -> Model:
    """The problem as arrays. If it is made of columns, this takes no pass over its members in Python."""
    parcels, people = columns_of(problem)
    travel = problem.travel
    geometry = _geometry(travel, parcels, people)
    visits = np.zeros(2 * (len(parcels) + len(people)), VISIT)
    km = seconds = _NO_TABLE
    width = 0
    if geometry.rows is not None and geometry.km is not None and geometry.seconds is not None:
        visits["row"] = np.maximum(geometry.rows, 0)
        km = _flat(geometry.km)
        seconds = _flat(geometry.seconds)
        width = len(geometry.km)
    is_handled = np.count_nonzero(parcels.rows["handling"]) or np.count_nonzero(people.rows["handling"])
    model = Model(
        visits=visits,
        requests=np.zeros(len(parcels), REQUEST),
        crowdshippers=np.zeros(len(people), CROWDSHIPPER),
        handled=np.empty(2 * len(parcels), HANDLED) if is_handled else _NOT_HANDLED,
        pairs=_pack_pairs(problem, parcels, people),
        speeds=pack_speeds(people.speeds),
        table_km=km,
        table_seconds=seconds,
        table_width=width,
        metric=not width,
        curvature=0.5 / geometry.radius if geometry.radius else 0.0,
        stretch=float(geometry.stretch),
        seconds_per_km=float(geometry.seconds_per_km),
        step=float(geometry.step),
        step_slack=STEP_SLACK,
        rewarded=bool(problem.pair_pay or np.count_nonzero(parcels.rows["reward"])),
        limits_rides=bool(is_handled) and (_limits_rides(parcels.rows) or _limits_rides(people.rows)),
        bundling=bundling,
    )
    unit_km = float(travel.unit_km) if isinstance(travel, Planar) else 1.0
    weight = km_weight(parcels.rows, people.rows)
    _fill(
        model, for_kernels(parcels.rows), for_kernels(people.rows), bool(travel.geographic), unit_km, weight
    )
    if is_handled:
        _pack_handling(model, parcels.rows, people.rows)
    return model


def _geometry(travel: Travel, parcels: Requests, people: Crowdshippers) -> Geometry:
    """Its points are not needed, so straight lines need no pass over the places."""
    if type(travel) in (GreatCircle, Planar):
        return _without_places(travel)
    ends = np.concatenate([ends_of(parcels.rows), ends_of(people.rows)])
    return travel.geometry(Places(ends.reshape(-1).view(VISIT_ROW)))


@lru_cache(maxsize=8)
def _without_places(travel: Travel) -> Geometry:
    return travel.geometry([])


def for_kernels(array: NDArray[Any]) -> NDArray[Any]:
    """Contiguous and read-only, since Numba compiles a kernel again for each other kind of array."""
    layout = array.flags
    if layout.c_contiguous and not layout.writeable:
        return array
    return read_only_view(np.ascontiguousarray(array))


def _flat(table: NDArray[np.float64]) -> NDArray[np.float64]:
    return for_kernels(np.asarray(table, np.float64).ravel())


_NO_TABLE = _flat(np.empty(0))
_NOT_HANDLED = np.empty(0, HANDLED)


def _pack_pairs(problem: Problem, parcels: Requests, people: Crowdshippers) -> Records:
    if not (problem.forbidden or problem.pair_pay):
        return np.empty(0, PAIR)
    terms = {**problem.pair_pay, **dict.fromkeys(problem.forbidden, inf)}
    request_numbers, people_numbers = parcels.number, people.number
    pairs = [
        (request_numbers[request], people_numbers[person], pay)
        for (request, person), pay in terms.items()
        if request in request_numbers and person in people_numbers
    ]
    return np.array(sorted(pairs), PAIR)


@lru_cache(maxsize=8)
def pack_speeds(profiles: tuple[tuple[float, ...], ...]) -> NDArray[np.float64]:
    """As `Model.speeds`, in which the nth profile is row 2n."""
    rows = [_speeds_row(factors) for profile in profiles for factors in (profile, profile[::-1])]
    return np.array(rows, np.float64).reshape(-1, STEADY + HOURS)


@lru_cache(maxsize=4096)
def _speeds_row(factors: tuple[float, ...]) -> tuple[float, ...]:
    steady = []
    for hour in range(HOURS):
        begins, next_day = HOUR * hour, HOUR * (hour + HOURS)
        steady.append(next(speed_changes(factors, begins, next_day), next_day) - begins)
    return (*factors, HOUR * sum(factors), min(factors), max(factors), *steady)
