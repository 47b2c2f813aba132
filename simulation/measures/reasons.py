"""Why a request that stayed open to the end was not delivered."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from crowdship.check import KM_SLACK, LOAD_SLACK, TIME_SLACK
from crowdship.problem import Problem, Request
from crowdship.travel import Geometry
from crowdship.travel.base import STEP_SLACK

Floats = NDArray[np.float64]
Index = int | NDArray[np.intp]


def reasons(problem: Problem, unserved: Sequence[Request]) -> Iterator[str]:
    """Judged by what each crowdshipper could have done with that one parcel and no other."""
    for best in best_lone_profits(problem, unserved):
        yield "nobody could" if best == -np.inf else "not profitable" if best <= 0 else "nobody free"


def best_lone_profits(problem: Problem, requests: Sequence[Request]) -> Iterator[float]:
    people, count = problem.crowdshippers, len(problem.crowdshippers)
    if not (people and requests):
        yield from [-np.inf] * len(requests)
        return
    places = [person.origin.place for person in people] + [person.destination.place for person in people]
    places += [visit.place for request in requests for visit in (request.pickup, request.delivery)]
    geometry = problem.travel.geometry(places)
    figures = [
        (c.origin.opens, c.destination.closes, c.capacity, c.pace, c.max_detour, c.rate, c.minimum_pay)
        for c in people
    ]
    opens, closes, capacity, pace, max_detour, rate, minimum = np.array(figures).T
    fixed = np.array([person.fixed_cost + person.parcel_pay for person in people])
    ends = np.array([not person.open_ended for person in people])
    everyone = np.arange(count)
    direct = np.where(ends, legs(geometry, everyone, count + everyone)[0], 0.0)
    usable = np.isfinite(direct) & np.array([c.origin.opens <= c.origin.closes for c in people])
    for number, request in enumerate(requests):
        pickup, delivery, row = request.pickup, request.delivery, 2 * (count + number)
        who = np.flatnonzero(
            usable
            & (opens <= pickup.closes)
            & (closes >= delivery.opens)
            & (capacity + LOAD_SLACK >= request.load)
        )
        if problem.forbidden:
            who = who[np.array([problem.allows(request, people[k]) for k in who.tolist()], dtype=np.bool)]
        out, carry, home = (
            legs(geometry, who, row),
            legs(geometry, row, row + 1),
            legs(geometry, row + 1, count + who),
        )
        home_km, home_seconds = (np.where(ends[who], part, 0.0) for part in home)
        collected = np.maximum(
            np.maximum(opens[who], request.release or -np.inf) + out[1] * pace[who], pickup.opens
        )
        delivered = np.maximum(collected + pickup.service + carry[1] * pace[who], delivery.opens)
        detour = out[0] + carry[0] + home_km - direct[who]
        can = (
            (collected <= pickup.closes + TIME_SLACK)
            & (delivered <= delivery.closes + TIME_SLACK)
            & (delivered + delivery.service + home_seconds * pace[who] <= closes[who] + TIME_SLACK)
            & np.isfinite(detour)
            & (detour <= max_detour[who] + KM_SLACK)
        )
        who, detour = who[can], detour[can]
        yield request.price - np.maximum(minimum[who], fixed[who] + rate[who] * detour).min(initial=np.inf)


def legs(geometry: Geometry, a: Index, b: Index) -> tuple[Floats, Floats]:
    """Km and seconds between places, by their numbers in the geometry."""
    if geometry.rows is not None and geometry.km is not None and geometry.seconds is not None:
        pair = geometry.rows[a], geometry.rows[b]
        return geometry.km[pair], geometry.seconds[pair]
    km = np.linalg.norm(geometry.points[a] - geometry.points[b], axis=-1)
    if geometry.radius:
        km = 2 * geometry.radius * np.arcsin(np.minimum(1, km / (2 * geometry.radius)))
    km = km * geometry.stretch
    seconds = km * geometry.seconds_per_km
    return km, geometry.step * np.ceil(seconds / geometry.step - STEP_SLACK) if geometry.step else seconds
