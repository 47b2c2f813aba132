"""A problem as a few arrays of records. Distances are km, times are seconds."""

from itertools import chain
from math import asin, inf, sqrt
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from crowdship.kernels.jit import inlined, kernel, whole
from crowdship.problem import Problem
from crowdship.travel.base import STEP_SLACK

Records = Any
"""An array of records, whose fields no type checker knows."""
Index = Any
"""The number of a node, request or crowdshipper: an integer of Python's or NumPy's."""

# Rounding that the kernels forgive, well within the checker's. It is added to the limits when packing.
TIME_SLACK = 1e-6
LOAD_SLACK = 4e-10
KM_SLACK = 1e-8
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
# `carrier` is -1 for anyone. `required` includes parcels on board. Bans are a range of `Model.banned`.
REQUEST = record(**floats("price load"), carrier="i4", bans="u4", bans_end="u4", required="?", on_board="?")
# `longest_km` limits the whole route, and is negative for somebody whose own trip cannot be travelled.
CROWDSHIPPER = record(**floats("capacity rate fixed_cost parcel_pay minimum_pay pace longest_km direct_km"))


class Model(NamedTuple):
    """What no search changes."""

    visits: Records
    """By node."""
    requests: Records
    crowdshippers: Records
    banned: NDArray[np.int64]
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
def pay(person: Any, km: float, parcels: Index) -> float:
    """What a record of `model.crowdshippers` is paid for a route of `km` in all that is not empty."""
    earned = person.fixed_cost + person.rate * (km - person.direct_km) + person.parcel_pay * parcels
    return max(person.minimum_pay, earned)


@inlined
def allows(model: Model, request: Index, crowdshipper: Index) -> bool:
    """Whether the two may be matched, windows and capacity aside."""
    parcel = model.requests[request]
    if parcel.carrier >= 0 and parcel.carrier != crowdshipper:
        return False
    ban = whole(parcel.bans)
    while ban < parcel.bans_end and model.banned[ban] != crowdshipper:
        ban += 1
    return ban == parcel.bans_end


@kernel
def _measure_own_trips(model: Model) -> None:
    for k in range(len(model.crowdshippers)):
        person, origin = model.crowdshippers[k], origin_of(model, k)
        km, _ = leg(model, model.visits[origin], model.visits[origin + 1])
        person.direct_km = km if km < inf else 0.0
        person.longest_km = min(km + person.longest_km + KM_SLACK, NO_LIMIT) if km < inf else -NO_LIMIT


def pack(problem: Problem) -> Model:
    """The problem as arrays. It takes a few microseconds for each request and crowdshipper."""
    ends = [end for request in problem.requests for end in (request.pickup, request.delivery)]
    ends += [end for person in problem.crowdshippers for end in (person.origin, person.destination)]
    geometry = problem.travel.geometry([end[0] for end in ends])
    requests, banned = _pack_requests(problem)
    stops = 2 * len(requests)

    visits = np.zeros(len(ends), VISIT)
    visits["x"], visits["y"], visits["z"] = geometry.points.T
    visits["opens"] = [end[1] for end in ends]
    visits["closes"] = np.minimum([end[2] for end in ends], NO_LIMIT) + TIME_SLACK
    visits["service"][:stops] = [end[3] for end in ends[:stops]]
    visits["opens"][stops + 1 :: 2] = -NO_LIMIT
    visits["load"][0:stops:2], visits["load"][1:stops:2] = requests["load"], -requests["load"]
    visits["anywhere"][stops + 1 :: 2] = [person.open_ended for person in problem.crowdshippers]
    visits["key"] = _scramble(np.arange(1, len(ends) + 1, dtype=np.uint64))
    km, seconds, width = np.empty(0), np.empty(0), 0
    if geometry.rows is not None and geometry.km is not None:
        visits["row"], width = np.maximum(geometry.rows, 0), len(geometry.km)
        km, seconds = (np.require(t, np.float64, ["C", "W"]).ravel() for t in (geometry.km, geometry.seconds))

    curvature = 0.5 / geometry.radius if geometry.radius else 0.0
    straight = map(float, (curvature, geometry.stretch, geometry.seconds_per_km, geometry.step, STEP_SLACK))
    people = _pack_crowdshippers(problem)
    model = Model(visits, requests, people, banned, km, seconds, width, not width, *straight)
    _measure_own_trips(model)
    return model


def _scramble(numbers: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """A 31-bit hash of each number."""
    mixed = numbers * np.uint64(0x9E3779B97F4A7C15)
    return ((mixed ^ (mixed >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)) >> np.uint64(33)


def _pack_requests(problem: Problem) -> tuple[Records, NDArray[np.int64]]:
    requests = np.zeros(len(problem.requests), REQUEST)
    number = {person.id: k for k, person in enumerate(problem.crowdshippers)}
    requests["price"] = [request.price for request in problem.requests]
    requests["load"] = [request.load for request in problem.requests]
    requests["carrier"] = [-1 if r.carrier is None else number[r.carrier] for r in problem.requests]
    requests["required"] = [request.required or request.on_board for request in problem.requests]
    requests["on_board"] = [request.on_board for request in problem.requests]
    if not problem.forbidden:
        return requests, np.empty(0, np.int64)
    index = {request.id: r for r, request in enumerate(problem.requests)}
    pairs = sorted((index[r], number[k]) for r, k in problem.forbidden if r in index and k in number)
    bounds = np.searchsorted([r for r, _ in pairs], np.arange(len(requests) + 1))
    requests["bans"], requests["bans_end"] = bounds[:-1], bounds[1:]
    return requests, np.array([k for _, k in pairs], np.int64)


def _pack_crowdshippers(problem: Problem) -> Records:
    rows = [
        (c.capacity + LOAD_SLACK, c.rate, c.fixed_cost, c.parcel_pay, c.minimum_pay, c.pace, c.max_detour, 0)
        for c in problem.crowdshippers
    ]
    return np.fromiter(chain.from_iterable(rows), np.float64, 8 * len(rows)).view(CROWDSHIPPER)
