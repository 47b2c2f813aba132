"""Plans, their schedules and their profit, in plain Python."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from math import inf, isfinite
from typing import Literal, NamedTuple

from crowdship.model.problem import Crowdshipper, Problem, Request, Visit, handling_of
from crowdship.model.traffic import Drive, arrival, departure, least_lag
from crowdship.travel import Place, Travel

# No pickup is put off by fewer seconds than this, which are rounding.
LEAST_DELAY = 1e-7


class Stop(NamedTuple):
    """One end of a request.

    Args:
        kind: `"pickup"` or `"delivery"`.
        request: The request's id.
    """

    kind: Literal["pickup", "delivery"]
    request: str

    def visit(self, requests: Mapping[str, Request]) -> Visit:
        request = requests[self.request]
        return request.pickup if self.kind == "pickup" else request.delivery


Route = tuple[Stop, ...]


class LazyRoutes(Mapping[str, Route]):
    """Routes that are built when first read. None is empty or changes, so a plan need not copy them."""


@dataclass(frozen=True)
class Plan:
    """Who carries what, and in which order.

    Args:
        routes: For each crowdshipper's id, the stops between origin and destination. Empty ones are dropped.
    """

    routes: Mapping[str, Sequence[Stop]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not isinstance(self.routes, LazyRoutes):
            routes = {name: tuple(route) for name, route in self.routes.items() if route}
            object.__setattr__(self, "routes", routes)

    @property
    def served(self) -> set[str]:
        """The ids of the requests delivered."""
        return {stop.request for route in self.routes.values() for stop in route if stop.kind == "delivery"}


class Call(NamedTuple):
    """The times at one place of a schedule, and the km driven since the origin."""

    place: Place
    arrive: float
    start: float
    leave: float
    km: float


class Totals(NamedTuple):
    revenue: float
    pay: float
    detour_km: float

    @property
    def profit(self) -> float:
        return self.revenue - self.pay


def final_leg(travel: Travel, crowdshipper: Crowdshipper, place: Place) -> tuple[float, float]:
    """Km and usual seconds, at their own pace, from `place` straight to the crowdshipper's destination."""
    if crowdshipper.open_ended:
        return 0.0, 0.0
    km, seconds = travel.leg(place, crowdshipper.destination.place)
    return km, seconds * crowdshipper.pace


def schedule(
    travel: Travel, crowdshipper: Crowdshipper, visits: Sequence[Visit], leave: float | None = None
) -> list[Call]:
    """The earliest times at the origin, each visit and the destination, whether or not they are late.

    They leave at `leave`, or else when the origin's window opens.
    """
    place, speeds, km = crowdshipper.origin.place, crowdshipper.speed_by_hour, 0.0
    now = crowdshipper.origin.opens if leave is None else leave
    calls = [Call(place, now, now, now, km)]
    for visit in visits:
        length, seconds = travel.leg(place, visit.place)
        arrive = arrival(speeds, now, seconds * crowdshipper.pace)
        start = max(arrive, visit.opens)
        place, now, km = visit.place, start + visit.service, km + length
        calls.append(Call(place, arrive, start, now, km))
    length, seconds = final_leg(travel, crowdshipper, place)
    end = place if crowdshipper.open_ended else crowdshipper.destination.place
    now = arrival(speeds, now, seconds)
    return [*calls, Call(end, now, now, now, km + length)]


def visits_of(problem: Problem, crowdshipper: Crowdshipper, route: Sequence[Stop]) -> list[Visit]:
    """The route's visits as this person makes them, by the `Handling` that holds.

    The first stop of a call includes its stop time. The windows of a parcel with a limit on its time aboard
    are narrowed, so that any schedule within them keeps to that limit.
    """
    requests = problem.request_by_id
    visits = [stop.visit(requests) for stop in route]
    if not (crowdshipper.handling or any(requests[stop.request].handling for stop in route)):
        return visits
    place, stopped = crowdshipper.origin.place, crowdshipper.stopped
    pickups, rides = dict[str, int](), list[_Ride]()
    for i, stop in enumerate(route):
        handling = handling_of(requests[stop.request], crowdshipper.handling)
        if stop.kind == "pickup":
            service, stop_time = handling.pickup_service, handling.pickup_stop_time
            pickups[stop.request] = i
        else:
            service, stop_time = handling.delivery_service, handling.delivery_stop_time
            if stop.request in pickups and handling.max_time_aboard < inf:
                rides.append(_Ride(pickups[stop.request], i, handling.max_time_aboard))
        goes_on = stopped and problem.travel.leg(place, visits[i].place) == (0, 0)
        visits[i] = visits[i]._replace(service=service if goes_on else service + stop_time)
        place, stopped = visits[i].place, True
    return _within_rides(problem.travel, crowdshipper, visits, rides) if rides else visits


class _Ride(NamedTuple):
    """The places of a parcel's two visits in a route, and the most seconds between their starts."""

    pickup: int
    delivery: int
    limit: float


def _within_rides(
    travel: Travel, crowdshipper: Crowdshipper, visits: list[Visit], rides: Sequence[_Ride]
) -> list[Visit]:
    """Put each pickup off by as little as will do. That helps only while its parcel would wait on board."""
    opens = [visit.opens for visit in visits]
    for ride in rides:
        opens[ride.pickup] = max(opens[ride.pickup], opens[ride.delivery] - ride.limit)
    for _ in range(len(rides) + 1):
        held = [visit._replace(opens=time) for visit, time in zip(visits, opens, strict=True)]
        calls = schedule(travel, crowdshipper, held)[1:]
        is_settled = True
        for ride in rides:
            start = calls[ride.pickup].start
            waited = sum(call.start - call.arrive for call in calls[ride.pickup + 1 : ride.delivery + 1])
            delay = min(calls[ride.delivery].start - start - ride.limit, waited)
            if delay > LEAST_DELAY:
                opens[ride.pickup] = start + delay
                is_settled = False
        if is_settled:
            break
    for ride in rides:
        start, delivery = calls[ride.pickup].start, held[ride.delivery]
        if isfinite(start):
            held[ride.pickup] = held[ride.pickup]._replace(opens=start)
            held[ride.delivery] = delivery._replace(closes=min(delivery.closes, start + ride.limit))
    return held


def best_departure(travel: Travel, crowdshipper: Crowdshipper, visits: Sequence[Visit]) -> float:
    """The first departure within the origin's window that takes the least extra time and misses no window.

    This is the model's one rule of departure. Leaving later pays while it shortens a wait, and after that
    only if it misses slow traffic.
    """
    origin, speeds = crowdshipper.origin, crowdshipper.speed_by_hour
    if origin.closes == origin.opens:
        return origin.opens
    calls = schedule(travel, crowdshipper, visits)
    waits = any(call.start > call.arrive for call in calls)
    if not isfinite(calls[-1].arrive) or not (waits or speeds):
        return origin.opens
    legs = [travel.leg(a.place, b.place)[1] * crowdshipper.pace for a, b in pairwise(calls[:-1])]
    legs.append(final_leg(travel, crowdshipper, calls[-2].place)[1])

    def last_departure(end: float) -> float:
        leave = departure(speeds, end, legs[-1])
        for visit, seconds in zip(reversed(visits), reversed(legs[:-1]), strict=True):
            leave = departure(speeds, min(visit.closes, leave - visit.service), seconds)
        return max(origin.opens, min(origin.closes, leave))

    first = last_departure(calls[-1].arrive) if waits else origin.opens
    direct = final_leg(travel, crowdshipper, origin.place)[1]
    if not (speeds and isfinite(direct)):
        return first
    last = last_departure(crowdshipper.destination.closes)
    if last <= first:
        return first
    route = Drive(speeds, legs, [visit.service for visit in visits])
    return least_lag(route, Drive(speeds, [direct]), first, last)[0]


def best_schedule(travel: Travel, crowdshipper: Crowdshipper, visits: Sequence[Visit]) -> list[Call]:
    """The schedule from `best_departure`, which is the one whose extra time is paid and limited."""
    return schedule(travel, crowdshipper, visits, best_departure(travel, crowdshipper, visits))


def extra_seconds(travel: Travel, crowdshipper: Crowdshipper, calls: Sequence[Call]) -> float:
    """How much later a schedule ends than the crowdshipper's own trip would, begun at the same time."""
    direct = final_leg(travel, crowdshipper, crowdshipper.origin.place)[1]
    return calls[-1].arrive - arrival(crowdshipper.speed_by_hour, calls[0].leave, direct)


def detour_km(travel: Travel, crowdshipper: Crowdshipper, calls: Sequence[Call]) -> float:
    """How much longer a schedule is than the crowdshipper's own trip."""
    return calls[-1].km - final_leg(travel, crowdshipper, crowdshipper.origin.place)[0]


def route_effort(travel: Travel, crowdshipper: Crowdshipper, visits: Sequence[Visit]) -> tuple[float, float]:
    """A route's detour in km and its extra seconds. The seconds are left at 0 unless they mind time."""
    if not crowdshipper.minds_time:
        return detour_km(travel, crowdshipper, schedule(travel, crowdshipper, visits)), 0.0
    calls = best_schedule(travel, crowdshipper, visits)
    return detour_km(travel, crowdshipper, calls), extra_seconds(travel, crowdshipper, calls)


def route_totals(problem: Problem, crowdshipper: Crowdshipper, route: Sequence[Stop]) -> Totals:
    if not route:
        return Totals(0.0, 0.0, 0.0)
    requests = problem.request_by_id
    detour, extra = route_effort(problem.travel, crowdshipper, visits_of(problem, crowdshipper, route))
    parcels = [requests[stop.request] for stop in route if stop.kind == "delivery"]
    rewards = sum(problem.reward(parcel, crowdshipper) for parcel in parcels)
    pay = crowdshipper.pay(detour, len(parcels), extra, rewards)
    return Totals(sum(parcel.price for parcel in parcels), pay, detour)


def totals(problem: Problem, plan: Plan) -> Totals:
    """A plan's revenue, pay and detour."""
    routes = [
        route_totals(problem, problem.crowdshipper_by_id[name], route) for name, route in plan.routes.items()
    ]
    return Totals(*(sum((route[column] for route in routes), 0.0) for column in range(3)))
