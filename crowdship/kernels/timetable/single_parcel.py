"""What carrying one parcel, and no other, comes to: for many pairs of request and crowdshipper at once."""

from math import inf
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from crowdship.kernels.jit import inlined, kernel
from crowdship.kernels.model import Records, for_kernels
from crowdship.kernels.timer import (
    CALL,
    Verdict,
    buffer_on_own_trip,
    count_services,
    driver_of,
    judge_route,
    put_destination,
    put_origin,
    put_own_trip,
    put_stop,
)
from crowdship.model.check import LOAD_SLACK
from crowdship.model.columns import Floats, Rows, floats, record

# The rows of a request and a crowdshipper, and their legs at the usual pace: out to the pickup, with the
# parcel, home from the delivery, and the own trip. The last two are 0 for somebody with no destination.
PAIRING = record(
    request="i8",
    crowdshipper="i8",
    **floats("out_km out_seconds carry_km carry_seconds home_km home_seconds direct_km direct_seconds"),
)


class Verdicts(NamedTuple):
    """A `Verdict` for each pair."""

    pay: Floats
    underpaid: NDArray[np.bool_]


@inlined
def judge_pair(
    calls: Records, request: Any, person: Any, legs: Any, speeds: Floats, not_before: float, shift: float
) -> Verdict:
    """`calls` is room for four, and `legs` is a `PAIRING`. `shift` is added to the person's own times."""
    if request.load > person.capacity + LOAD_SLACK or person.max_parcels < 1:
        return Verdict(inf, False)
    origin, pickup, delivery, destination = calls[0], calls[1], calls[2], calls[3]
    put_origin(origin, person)
    origin.opens = max(origin.opens + shift, not_before)
    origin.closes += shift
    origin.home_km = legs.direct_km
    origin.home_seconds = legs.direct_seconds
    put_stop(pickup, request, person, 0)
    pickup.km = legs.out_km
    pickup.seconds = legs.out_seconds
    put_stop(delivery, request, person, 1)
    delivery.km = legs.carry_km
    delivery.seconds = legs.carry_seconds
    delivery.reward = request.reward * person.reward_share
    put_destination(destination, person)
    destination.closes += shift
    destination.km = legs.home_km
    destination.seconds = legs.home_seconds
    count_services(calls)
    return judge_route(calls, person, driver_of(person, speeds), 1.0)


@kernel
def _judge_pairs(
    requests: Rows, people: Rows, speeds: Floats, pairs: Records, not_before: Floats, verdicts: Verdicts
) -> None:
    calls = np.empty(4, CALL)
    for i in range(len(pairs)):
        pair = pairs[i]
        request, person = requests[pair.request], people[pair.crowdshipper]
        verdict = judge_pair(calls, request, person, pair, speeds, not_before[i], 0.0)
        verdicts.pay[i] = verdict.pay
        verdicts.underpaid[i] = verdict.underpaid


def judge_pairs(requests: Rows, people: Rows, speeds: Floats, pairs: Records, not_before: Floats) -> Verdicts:
    """For each `PAIRING`, in which the crowdshipper sets off no sooner than `not_before`."""
    verdicts = Verdicts(np.empty(len(pairs)), np.empty(len(pairs), bool))
    _judge_pairs(for_kernels(requests), for_kernels(people), speeds, pairs, not_before, verdicts)
    return verdicts


@kernel
def _stretch(people: Rows, speeds: Floats, direct_seconds: Floats, stretch: float) -> None:
    calls = np.empty(2, CALL)
    for k in range(len(people)):
        person = people[k]
        if person.max_extra_time < inf:
            put_own_trip(calls, person.origin.opens, person.origin.closes, direct_seconds[k])
            person.max_extra_time -= buffer_on_own_trip(calls, driver_of(person, speeds), stretch)
        person.pace *= stretch


def with_buffer(people: Rows, speeds: Floats, direct_seconds: Floats, stretch: float) -> Rows:
    """People as a plan sees them that stretches every travel time."""
    buffered = people.copy()
    _stretch(buffered, speeds, direct_seconds, stretch)
    return buffered
