"""The compiled part of looking ahead: what a request may yet earn with somebody who is still to come."""

from math import exp, expm1, inf, sqrt
from typing import Any, NamedTuple

import numpy as np

from crowdship.kernels.jit import borrow, helper, inlined, kernel
from crowdship.kernels.model import Index, Records
from crowdship.kernels.timer import CALL, driver_of
from crowdship.kernels.timetable.single_parcel import PAIRING, judge_pair
from crowdship.model.columns import VISIT_ROW, Floats, Rows, ends_of
from crowdship.model.pay import route_pay
from crowdship.model.traffic import HOURS
from crowdship.travel.straight import point_on_globe

borrow(point_on_globe)

# Bounds are eased by so many seconds, which is more than the checker forgives.
_ROUNDING = 1e-3


class Sample(NamedTuple):
    """People who may yet come. For request r, person k comes at `earliest[k] + phase[k] * span[r]`."""

    people: Rows
    speeds: Floats
    """A table from `pack_speeds`."""
    points: Floats
    """For each person, the points in space of their origin and their destination."""
    earliest: Floats
    phase: Floats
    span: Floats
    weight: Floats
    """For each request, how many real arrivals each person stands for."""


class Parcels(NamedTuple):
    rows: Rows
    points: Floats
    """For each, the points in space of its pickup and its delivery."""
    km: Floats
    seconds: Floats
    values: Floats


@kernel
def _points(ends: Rows, geographic: bool) -> Floats:
    points = np.zeros((len(ends), 2, 3))
    for i in range(len(ends)):
        for end in range(2):
            visit, point = ends[i, end], points[i, end]
            point[0], point[1], point[2] = point_on_globe(visit) if geographic else (visit.x, visit.y, 0.0)
    return points


def points_of(rows: Rows, geographic: bool) -> Floats:
    """For each request or crowdshipper, the points in space of their two ends."""
    return _points(ends_of(rows).view(VISIT_ROW), geographic)


@inlined
def _distance(points: Floats, i: Index, end: Index, others: Floats, j: Index, other_end: Index) -> float:
    x = points[i, end, 0] - others[j, other_end, 0]
    y = points[i, end, 1] - others[j, other_end, 1]
    z = points[i, end, 2] - others[j, other_end, 2]
    return sqrt(x * x + y * y + z * z)


@helper
def expected_best(profits: Floats, weight: float) -> float:
    """The mean of the best of some rising profits, if each turns up a Poisson(`weight`) number of times."""
    absent = exp(-weight)
    mean = 0.0
    for i in range(len(profits)):
        mean = profits[i] + absent * mean
    return mean * -expm1(-weight)


@inlined
def _may_pay(
    request: Any, person: Any, legs: Any, shift: float, quickest: float, slowest: float, value: float
) -> bool:
    """A first test, which spares most pairs the timer. It takes every leg at the day's quickest hour."""
    services = request.pickup.service + request.delivery.service
    driving = (legs.out_seconds + legs.carry_seconds + legs.home_seconds) * person.pace
    end = person.origin.opens + driving / quickest + services
    collected = person.origin.opens + shift + legs.out_seconds * person.pace / quickest
    extra = (driving - legs.direct_seconds * person.pace + services * slowest) / quickest - _ROUNDING
    detour = legs.out_km + legs.carry_km + legs.home_km - legs.direct_km
    return (
        (end <= person.destination.closes + _ROUNDING)
        & (collected <= request.pickup.closes + _ROUNDING)
        & (extra <= person.max_extra_time)
        & (route_pay(person, detour, 1, extra, 0.0) < value)
    )


@kernel
def expected_profits(parcels: Parcels, sample: Sample) -> Floats:
    """For each request, the expected best profit as a newcomer's only parcel.

    Straight lines, stretched as the request's own trip is, spare a search of the roads for each pair.
    """
    people = sample.people
    direct = np.zeros(len(people))
    quickest = np.ones(len(people))
    slowest = np.ones(len(people))
    most = np.array([sample.speeds[row, :HOURS].max() for row in range(len(sample.speeds))])
    least = np.array([sample.speeds[row, :HOURS].min() for row in range(len(sample.speeds))])
    for k in range(len(people)):
        if not people[k].open_ended:
            direct[k] = _distance(sample.points, k, 0, sample.points, k, 1)
        row = driver_of(people[k], sample.speeds).row
        if row >= 0:
            quickest[k] = most[row]
            slowest[k] = least[row]

    calls: Records = np.empty(4, CALL)
    pairings: Records = np.empty(1, PAIRING)
    profits = np.empty(len(people))
    expected = np.zeros(len(parcels.rows))
    for r in range(len(parcels.rows)):
        request, value = parcels.rows[r], parcels.values[r]
        straight = _distance(parcels.points, r, 0, parcels.points, r, 1)
        if not (straight > 0 and parcels.km[r] < inf):
            continue
        km_scale = parcels.km[r] / straight
        seconds_scale = parcels.seconds[r] / straight
        legs = pairings[0]  # Taken here, since Numba frees an array after its last mention.
        legs.carry_km = parcels.km[r]
        legs.carry_seconds = parcels.seconds[r]
        count = 0
        for k in range(len(people)):
            person = people[k]
            out = _distance(sample.points, k, 0, parcels.points, r, 0)
            home = 0.0 if person.open_ended else _distance(sample.points, k, 1, parcels.points, r, 1)
            legs.out_km = out * km_scale
            legs.out_seconds = out * seconds_scale
            legs.home_km = home * km_scale
            legs.home_seconds = home * seconds_scale
            legs.direct_km = direct[k] * km_scale
            legs.direct_seconds = direct[k] * seconds_scale
            comes = sample.earliest[k] + sample.phase[k] * sample.span[r]
            shift = comes - person.release
            if not _may_pay(request, person, legs, shift, quickest[k], slowest[k], value):
                continue
            verdict = judge_pair(calls, request, person, legs, sample.speeds, comes, shift)
            if verdict.pay < value and not verdict.underpaid:
                count = _insert_sorted(profits, count, value - verdict.pay)
        expected[r] = expected_best(profits[:count], sample.weight[r])
    return expected


@inlined
def _insert_sorted(rising: Floats, count: int, amount: float) -> int:
    place = count
    while place and rising[place - 1] > amount:
        rising[place] = rising[place - 1]
        place -= 1
    rising[place] = amount
    return count + 1
