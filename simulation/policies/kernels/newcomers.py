"""What a request may yet earn with somebody who is still to come."""

from math import exp, expm1, inf, sqrt
from typing import NamedTuple

import numpy as np

from crowdship.kernels.jit import borrow, helper, inlined, kernel
from crowdship.kernels.model import Index, Records, speeds_row
from crowdship.kernels.timer import CALL
from crowdship.kernels.timetable.single_parcel import PAIRING, judge_pair
from crowdship.kernels.traffic import speed_range
from crowdship.model.columns import VISIT_ROW, Floats, Rows, ends_of
from crowdship.model.pay import earnings
from crowdship.model.traffic import HOUR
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
def _length(x: float, y: float, z: float) -> float:
    return sqrt(x * x + y * y + z * z)


@inlined
def _distance(points: Floats, i: Index) -> float:
    """Between the two ends of a request or a person."""
    return _length(
        points[i, 0, 0] - points[i, 1, 0],
        points[i, 0, 1] - points[i, 1, 1],
        points[i, 0, 2] - points[i, 1, 2],
    )


@helper
def expected_best(profits: Floats, weight: float) -> float:
    """The mean of the best of some rising profits, if each turns up a Poisson(`weight`) number of times."""
    absent = exp(-weight)
    mean = 0.0
    for i in range(len(profits)):
        mean = profits[i] + absent * mean
    return mean * -expm1(-weight)


# The rows of a table with a column for each person of the sample, for a first test that spares most pairs the
# timer. It has no branch, so the processor takes many people at a time.
(X, Y, Z, END_X, END_Y, END_Z, GOES_ON, DIRECT, PER_USUAL, PER_SERVICE) = range(10)
(LONGEST, MOST_EXTRA, FIXED, PER_KM, PER_SECOND, OUT, HOME, MAY_PAY) = range(10, 18)


@helper
def _describe(sample: Sample, table: Floats) -> None:
    for k in range(len(sample.people)):
        person = sample.people[k]
        for axis in range(3):
            table[X + axis, k] = sample.points[k, 0, axis]
            table[END_X + axis, k] = sample.points[k, 1, axis]
        table[GOES_ON, k] = not person.open_ended
        table[DIRECT, k] = _distance(sample.points, k) * table[GOES_ON, k]
        slowest, quickest = speed_range(sample.speeds, speeds_row(person))
        # The fewest seconds that a usual second of driving takes, and that a second of service delays them.
        table[PER_USUAL, k] = person.pace / quickest
        table[PER_SERVICE, k] = slowest / quickest
        table[LONGEST, k] = person.destination.closes - person.origin.opens + _ROUNDING
        table[MOST_EXTRA, k] = person.max_extra_time
        table[FIXED, k] = earnings(person, 0.0, 1, 0.0, 0.0)
        table[PER_KM, k] = person.rate
        table[PER_SECOND, k] = person.hourly_rate / HOUR


@helper
def _test_all(table: Floats, parcels: Parcels, r: int, straight: float) -> None:
    """Note each person's straight lines `OUT` and `HOME`, and whether the parcel `MAY_PAY` with them."""
    request, value = parcels.rows[r], parcels.values[r]
    x, y, z = parcels.points[r, 0, 0], parcels.points[r, 0, 1], parcels.points[r, 0, 2]
    end_x, end_y, end_z = parcels.points[r, 1, 0], parcels.points[r, 1, 1], parcels.points[r, 1, 2]
    km_scale = parcels.km[r] / straight
    seconds_scale = parcels.seconds[r] / straight
    services = request.pickup.service + request.delivery.service
    people = table.shape[1]
    for k in range(people):
        table[OUT, k] = _length(table[X, k] - x, table[Y, k] - y, table[Z, k] - z)
    for k in range(people):
        home = _length(table[END_X, k] - end_x, table[END_Y, k] - end_y, table[END_Z, k] - end_z)
        table[HOME, k] = home * table[GOES_ON, k]
    for k in range(people):
        whole = table[OUT, k] + straight + table[HOME, k]
        detour = whole - table[DIRECT, k]
        extra = detour * seconds_scale * table[PER_USUAL, k] + services * table[PER_SERVICE, k] - _ROUNDING
        least_pay = table[FIXED, k] + table[PER_KM, k] * detour * km_scale + table[PER_SECOND, k] * extra
        in_time = whole * seconds_scale * table[PER_USUAL, k] + services <= table[LONGEST, k]
        table[MAY_PAY, k] = in_time & (extra <= table[MOST_EXTRA, k]) & (least_pay < value)


@kernel
def expected_profits(parcels: Parcels, sample: Sample) -> Floats:
    """For each request, the expected best profit as a newcomer's only parcel.

    Straight lines, stretched as the request's own trip is, spare a search of the roads for each pair.
    """
    people = sample.people
    table = np.empty((MAY_PAY + 1, len(people)))
    _describe(sample, table)
    calls: Records = np.empty(4, CALL)
    pairings: Records = np.empty(1, PAIRING)
    profits = np.empty(len(people))
    expected = np.zeros(len(parcels.rows))
    for r in range(len(parcels.rows)):
        request, value = parcels.rows[r], parcels.values[r]
        straight = _distance(parcels.points, r)
        if not (straight > 0 and parcels.km[r] < inf):
            continue
        _test_all(table, parcels, r, straight)
        km_scale = parcels.km[r] / straight
        seconds_scale = parcels.seconds[r] / straight
        legs = pairings[0]  # Taken here, since Numba frees an array after its last mention.
        legs.carry_km = parcels.km[r]
        legs.carry_seconds = parcels.seconds[r]
        count = 0
        for k in range(len(people)):
            if not table[MAY_PAY, k]:
                continue
            legs.out_km = table[OUT, k] * km_scale
            legs.out_seconds = table[OUT, k] * seconds_scale
            legs.home_km = table[HOME, k] * km_scale
            legs.home_seconds = table[HOME, k] * seconds_scale
            legs.direct_km = table[DIRECT, k] * km_scale
            legs.direct_seconds = table[DIRECT, k] * seconds_scale
            comes = sample.earliest[k] + sample.phase[k] * sample.span[r]
            verdict = judge_pair(
                calls, request, people[k], legs, sample.speeds, comes, comes - people[k].release
            )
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
