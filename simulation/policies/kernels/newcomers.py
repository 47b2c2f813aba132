"""What a request may yet earn with somebody who is still to come."""

from math import exp, expm1, inf, sqrt
from typing import Any, NamedTuple

import numpy as np

from crowdship.kernels.jit import borrow, helper, inlined, kernel
from crowdship.kernels.model import Index, Records, speeds_row
from crowdship.kernels.timer import CALL
from crowdship.kernels.timetable.single_parcel import PAIRING, judge_pair
from crowdship.kernels.traffic import speed_range
from crowdship.model.columns import Floats, Rows
from crowdship.model.pay import earnings
from crowdship.model.traffic import HOUR
from crowdship.travel.straight import point_in_space

borrow(point_in_space)

# Bounds are eased by so many seconds, which is more than the checker forgives.
_ROUNDING = 1e-3


class Sample(NamedTuple):
    """Arrivals that may yet come. For request r, the kth comes at `earliest[k] + phase[k] * span[r]`."""

    people: Rows
    """The arrivals are like these, who are repeated if they are fewer."""
    speeds: Floats
    """A table from `pack_speeds`."""
    points: Floats
    """For each of the people, the points in space of their origin and their destination."""
    earliest: Floats
    phase: Floats
    span: Floats
    weight: Floats
    """For each request, how many real arrivals each of the sample stands for."""


class Parcels(NamedTuple):
    rows: Rows
    geographic: bool
    km: Floats
    seconds: Floats
    values: Floats


@inlined
def _put_points(points: Floats, i: Index, start: Any, end: Any, geographic: bool) -> None:
    points[i, 0, 0], points[i, 0, 1], points[i, 0, 2] = point_in_space(start, geographic)
    points[i, 1, 0], points[i, 1, 1], points[i, 1, 2] = point_in_space(end, geographic)


@kernel
def put_people(people: Rows, points: Floats, count: int, more: Rows, geographic: bool) -> None:
    """Add `more` to a ring of people and their points, which has taken `count` so far."""
    for i in range(len(more)):
        place = (count + i) % len(people)
        people[place] = more[i]
        _put_points(points, place, more[i].origin, more[i].destination, geographic)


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
    for k in range(table.shape[1]):
        like = k % len(sample.people)
        person = sample.people[like]
        for axis in range(3):
            table[X + axis, k] = sample.points[like, 0, axis]
            table[END_X + axis, k] = sample.points[like, 1, axis]
        table[GOES_ON, k] = not person.open_ended
        table[DIRECT, k] = _distance(sample.points, like) * table[GOES_ON, k]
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
def _test_all(table: Floats, parcels: Parcels, points: Floats, r: int, straight: float) -> None:
    """Note each person's straight lines `OUT` and `HOME`, and whether the parcel `MAY_PAY` with them."""
    request, value = parcels.rows[r], parcels.values[r]
    x, y, z = points[r, 0, 0], points[r, 0, 1], points[r, 0, 2]
    end_x, end_y, end_z = points[r, 1, 0], points[r, 1, 1], points[r, 1, 2]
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
    people, arrivals = sample.people, len(sample.phase)
    table = np.empty((MAY_PAY + 1, arrivals))
    points = np.empty((len(parcels.rows), 2, 3))
    _describe(sample, table)
    calls: Records = np.empty(4, CALL)
    pairings: Records = np.empty(1, PAIRING)
    profits = np.empty(arrivals)
    expected = np.zeros(len(parcels.rows))
    for r in range(len(parcels.rows)):
        request, value = parcels.rows[r], parcels.values[r]
        _put_points(points, r, request.pickup, request.delivery, parcels.geographic)
        straight = _distance(points, r)
        if not (straight > 0 and parcels.km[r] < inf):
            continue
        _test_all(table, parcels, points, r, straight)
        km_scale = parcels.km[r] / straight
        seconds_scale = parcels.seconds[r] / straight
        legs = pairings[0]  # Taken here, since Numba frees an array after its last mention.
        legs.carry_km = parcels.km[r]
        legs.carry_seconds = parcels.seconds[r]
        count = 0
        for k in range(arrivals):
            if not table[MAY_PAY, k]:
                continue
            legs.out_km = table[OUT, k] * km_scale
            legs.out_seconds = table[OUT, k] * seconds_scale
            legs.home_km = table[HOME, k] * km_scale
            legs.home_seconds = table[HOME, k] * seconds_scale
            legs.direct_km = table[DIRECT, k] * km_scale
            legs.direct_seconds = table[DIRECT, k] * seconds_scale
            comes = sample.earliest[k] + sample.phase[k] * sample.span[r]
            person = people[k % len(people)]
            verdict = judge_pair(calls, request, person, legs, sample.speeds, comes, comes - person.release)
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
