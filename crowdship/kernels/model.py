"""A problem as a few arrays of records. Distances are km, times are seconds."""

from functools import lru_cache
from math import asin, inf, sqrt
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from crowdship.columns import VISIT_ROW, Crowdshippers, Requests, Rows, columns_of
from crowdship.kernels.jit import by_reference, inlined, kernel, whole
from crowdship.problem import Problem
from crowdship.read_only import read_only_view
from crowdship.ties import km_weight
from crowdship.traffic import HOUR, HOURS
from crowdship.travel.base import STEP_SLACK, Places

Records = Any
"""An array of records, whose fields no type checker knows."""
Index = Any
"""The number of a node, request or crowdshipper: an integer of Python's or NumPy's."""

# Rounding that the kernels forgive, well within the checker's. It is added to the limits when packing.
TIME_SLACK = 1e-6
LOAD_SLACK = 4e-10
KM_SLACK = 1e-8
PAY_SLACK = 5e-8
NO_LIMIT = 1e30
"""Stands for an infinite limit, so that a leg that cannot be travelled still exceeds it."""


def record(**fields: str) -> np.dtype[Any]:
    """A record type whose fields are attributes, with or without compilation."""
    return np.dtype((np.record, np.dtype(list(fields.items()), align=True)), align=True)


def floats(names: str) -> dict[str, str]:
    return dict.fromkeys(names.split(), "f8")


# `load` is the change in load at the node. `anywhere` marks the destination of an open-ended trip.
# `row` is the node's row in the travel tables, and `key` a random number for signatures.
VISIT = record(**floats("x y z opens closes service load"), row="u4", key="i4", anywhere="?")
# `carrier` is -1 for anyone. `required` includes parcels on board. `pairs` begins a range of `Model.pairs`.
REQUEST = record(
    **floats("price load reward"), carrier="i4", pairs="u4", pairs_end="u4", required="?", on_board="?"
)
# A request's further pay with a crowdshipper, which is infinite if the two may not be matched.
PAIR = record(crowdshipper="i8", pay="f8")
# `longest_km` limits the whole route, and is negative for somebody whose own trip cannot be travelled.
# `speeds` is a row of `Model.speeds`, or -1. In traffic, `pace` is that of the fastest hour of their trip,
# whose factor is `top_speed`, so a time worked out from it alone is never too late. `direct_seconds` is their
# own trip at that pace, and their slowest hour takes `slowdown` times as long. Somebody `plain` is not
# slowed, does not mind time and `expects` nothing.
CROWDSHIPPER = record(
    **floats("capacity pace longest_km max_parcels"),
    speeds="i4",
    **dict.fromkeys(["plain", "minds_time", "expects"], "?"),
    **floats("rate fixed_cost parcel_pay minimum_pay direct_km km_weight per_second reward_share"),
    **floats("most_extra direct_seconds top_speed slowdown expects_rate expects_per_second expects_fixed"),
)


@by_reference
class Model(NamedTuple):
    """What no search changes."""

    visits: Records
    """By node."""
    requests: Records
    crowdshippers: Records
    pairs: Records
    """In the order of requests, and then of crowdshippers."""
    speeds: NDArray[np.float64]
    """Rows of 24 factors and the usual seconds that a day covers. Each is followed by its mirror image."""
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
def cost(person: Any, km: float, parcels: Index, rewards: float, extra: float) -> tuple[float, float]:
    """What a search counts for a route of `km` in all that is not empty, and the shortfall within that.

    It is the pay of a record of `model.crowdshippers`, topped up to what they expect, plus the weight of km.
    """
    detour = km - person.direct_km
    earned = person.fixed_cost + person.rate * detour + person.parcel_pay * parcels + rewards
    paid, short = max(person.minimum_pay, earned + person.per_second * extra), 0.0
    if person.expects:
        expected = person.expects_fixed + person.expects_rate * detour + person.expects_per_second * extra
        short = max(0.0, expected - paid)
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


@kernel
def _measure_own_trips(model: Model) -> None:
    """Work out what follows from the trip of each. `longest_km` comes in as the longest detour."""
    for k in range(len(model.crowdshippers)):
        person, node = model.crowdshippers[k], origin_of(model, k)
        origin, destination = model.visits[node], model.visits[node + 1]
        person.slowdown = 1.0
        if person.speeds >= 0:
            first, slowest = whole(origin.opens // 3600), inf
            for hour in range(first, first + 24):
                if hour == first or 3600.0 * hour <= destination.closes:
                    factor = model.speeds[person.speeds, hour % 24]
                    person.top_speed, slowest = max(person.top_speed, factor), min(slowest, factor)
            person.pace, person.slowdown = person.pace / person.top_speed, person.top_speed / slowest
        km, seconds = leg(model, origin, destination)
        if km < inf:
            person.direct_km, person.direct_seconds = km, seconds * person.pace
            longest = min(km + person.longest_km + KM_SLACK, NO_LIMIT)
            if model.metric and model.seconds_per_km and person.most_extra < NO_LIMIT:
                driving = (person.most_extra + person.direct_seconds) / (model.seconds_per_km * person.pace)
                longest = min(longest, driving + KM_SLACK)
            person.longest_km = longest
        else:
            person.longest_km = -NO_LIMIT


def pack(problem: Problem) -> Model:
    """The problem as arrays. If it is made of columns, this takes no pass over its members in Python."""
    parcels, people = columns_of(problem)
    stops, nodes = 2 * len(parcels), 2 * (len(parcels) + len(people))
    ends = np.concatenate([parcels.ends, people.ends]).reshape(-1).view(VISIT_ROW)
    geometry = problem.travel.geometry(Places(ends))
    requests, pairs = _pack_requests(problem, parcels, people)

    visits = np.zeros(nodes, VISIT)
    visits["x"], visits["y"], visits["z"] = geometry.points.T
    visits["opens"], visits["closes"] = ends["opens"], np.minimum(ends["closes"], NO_LIMIT) + TIME_SLACK
    visits["service"][:stops] = ends["service"][:stops]
    visits["opens"][stops + 1 :: 2] = -NO_LIMIT
    visits["load"][0:stops:2], visits["load"][1:stops:2] = requests["load"], -requests["load"]
    visits["anywhere"][stops + 1 :: 2] = people.rows["open_ended"]
    visits["key"] = _scramble(np.arange(1, nodes + 1, dtype=np.uint64))
    km, seconds, width = np.empty(0), np.empty(0), 0
    if geometry.rows is not None and geometry.km is not None:
        visits["row"], width = np.maximum(geometry.rows, 0), len(geometry.km)
        km, seconds = (np.asarray(table, np.float64).ravel() for table in (geometry.km, geometry.seconds))
    # Numba would compile all kernels again for tables that differ in being read-only.
    km, seconds = read_only_view(km), read_only_view(seconds)

    curvature = 0.5 / geometry.radius if geometry.radius else 0.0
    straight = map(float, (curvature, geometry.stretch, geometry.seconds_per_km, geometry.step, STEP_SLACK))
    crowdshippers = _pack_crowdshippers(people.rows, km_weight(parcels.rows, people.rows))
    rewarded = bool(problem.pair_pay or requests["reward"].any())
    tables = pack_speeds(tuple(people.speeds)), km, seconds, width, not width
    model = Model(visits, requests, crowdshippers, pairs, *tables, *straight, rewarded)  # type: ignore[call-arg, arg-type]
    _measure_own_trips(model)
    return model


def _scramble(numbers: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """A 31-bit hash of each number."""
    mixed = numbers * np.uint64(0x9E3779B97F4A7C15)
    return ((mixed ^ (mixed >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)) >> np.uint64(33)


def _pack_requests(problem: Problem, parcels: Requests, people: Crowdshippers) -> tuple[Records, Records]:
    rows, requests = parcels.rows, np.zeros(len(parcels), REQUEST)
    for name in ("price", "load", "reward", "carrier", "on_board"):
        requests[name] = rows[name]
    requests["required"] = rows["required"] | rows["on_board"]
    if not (problem.forbidden or problem.pair_pay):
        return requests, np.empty(0, PAIR)
    index, number = parcels.number, people.number
    terms = {**problem.pair_pay, **dict.fromkeys(problem.forbidden, inf)}
    named = sorted((index[r], number[k], pay) for (r, k), pay in terms.items() if r in index and k in number)
    bounds = np.searchsorted([pair[0] for pair in named], np.arange(len(requests) + 1))
    requests["pairs"], requests["pairs_end"] = bounds[:-1], bounds[1:]
    return requests, np.array([pair[1:] for pair in named], PAIR)


def _pack_crowdshippers(rows: Rows, weight: float) -> Records:
    people = np.zeros(len(rows), CROWDSHIPPER)
    for name in ("pace", "max_parcels", "rate", "fixed_cost", "parcel_pay", "minimum_pay", "reward_share"):
        people[name] = rows[name]
    people["capacity"], people["longest_km"] = rows["capacity"] + LOAD_SLACK, rows["max_detour"]
    people["most_extra"] = np.minimum(rows["max_extra_time"], NO_LIMIT) + TIME_SLACK
    people["speeds"], people["km_weight"] = np.maximum(2 * rows["speeds"], -1), weight
    people["per_second"], expects = rows["hourly_rate"] / HOUR, rows["expects"]
    minds_time = (people["per_second"] > 0) | (rows["max_extra_time"] < inf)
    if expects.any():
        people["expects"] = expects
        people["expects_rate"], people["expects_fixed"] = rows["expects_rate"], rows["expects_fixed"]
        people["expects_per_second"] = rows["expects_hourly_rate"] / HOUR
        minds_time |= expects & (rows["expects_hourly_rate"] > 0)
    people["minds_time"], people["plain"] = minds_time, ~(minds_time | expects | (rows["speeds"] >= 0))
    return people


@lru_cache(maxsize=8)
def pack_speeds(profiles: tuple[tuple[float, ...], ...]) -> NDArray[np.float64]:
    """As `Model.speeds`, in which the nth profile is row 2n."""
    rows = [(*factors, HOUR * sum(factors)) for profile in profiles for factors in (profile, profile[::-1])]
    return np.array(rows, np.float64).reshape(-1, HOURS + 1)
