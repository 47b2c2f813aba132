"""What each trip and each request comes to, in time and money."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from math import isnan, nan
from typing import NamedTuple

from crowdship.model.pay import pay_owed
from crowdship.model.plan import final_leg
from crowdship.model.problem import Crowdshipper, Problem, Request
from crowdship.model.traffic import arrival
from crowdship.read_only import Log
from simulation.events import Event
from simulation.market.terms import Terms
from simulation.results.event_index import TripRecord, trip_of
from simulation.scenario import Scenario

# Later than this is late; less is rounding.
LATE_SECONDS = 0.005
NOT_OWED = ("declined", "cancelled")
"""A request that ends so is no longer required."""
CLOSING = ("delivery", "declined", "rejected", "cancelled", "expired")


class TripAccount(NamedTuple):
    direct_km: float
    waiting_seconds: float
    """Standing about on the way, or at the origin after its window has closed."""
    detour_km: float = 0.0
    extra_seconds: float = 0.0
    pay: float = 0.0
    expected_pay: float = 0.0


class RequestAccount(NamedTuple):
    late_seconds: float
    promise: str
    courier_fee: float
    penalty: float


def settle_trip(terms: Terms, person: Crowdshipper, trip: TripRecord) -> TripAccount:
    direct_km, direct_seconds = final_leg(terms.problem.travel, person, person.origin.place)
    idle_cost = terms.idle_cost(person.id)
    if trip.no_show or isnan(trip.finished):
        return TripAccount(direct_km, 0.0, pay=idle_cost)
    # Whoever stays on at their origin has been waiting since their window closed.
    closes = person.origin.closes
    left = min(trip.set_off, closes) if trip.stops else max(closes, person.release or 0.0)
    # Somebody with no destination may wait on after their last stop, and is not paid for that.
    end = max(trip.stops[-1].leave, trip.finished) if trip.stops else trip.finished
    waiting = max(0.0, end - left - trip.busy_seconds)
    if not trip.engaged:
        return TripAccount(direct_km, waiting, pay=trip.agreed_pay + idle_cost)
    detour = trip.km - direct_km
    extra = trip.stops[-1].arrive - arrival(person.speed_by_hour, left, direct_seconds)

    def pay(problem: Problem) -> float:
        carrier = problem.crowdshipper_by_id.get(person.id, person)
        rewards = sum(problem.reward(problem.request_by_id[name], carrier) for name in trip.parcels)
        return carrier.pay(detour, len(trip.parcels), extra, rewards)

    paid = pay_owed(pay(terms.problem), trip.bonus, trip.agreed_pay)
    return TripAccount(
        direct_km, waiting, detour, extra, paid + idle_cost, pay(terms.true_market) + idle_cost
    )


def settle_request(
    scenario: Scenario, terms: Terms, request: Request, story: Mapping[str, Event]
) -> RequestAccount:
    late = story["delivery"].time - request.delivery.closes if "delivery" in story else nan
    late = 0.0 if late <= LATE_SECONDS else late
    promise = "no" if "rejected" in story else ""
    if "promised" in story:
        promise = "void" if "cancelled" in story else "kept" if late == 0 else "broken"
    penalty = scenario.disruption.late_penalty * (late > 0)
    penalty += scenario.promises.penalty * (promise == "broken")
    if not any(kind in story for kind in ("delivery", *NOT_OWED)):
        penalty += terms.cost_of_missing(request)
    return RequestAccount(late, promise, story["courier"].amount if "courier" in story else 0.0, penalty)


class RunningProfit:
    """A request counts once it is delivered or closed, and a crowdshipper's pay once their trip is over."""

    def __init__(self) -> None:
        self._read = 0
        self._profit = 0.0
        self._of_trips: dict[str, Log[Event]] = defaultdict(Log)
        self._of_requests: dict[str, Log[Event]] = defaultdict(Log)
        """With `_of_trips`, the events of those that do not count yet."""

    def after(self, events: Sequence[Event], scenario: Scenario, terms: Terms) -> float:
        """`events` is the day's log, which only grows."""
        problem = terms.problem
        for event in events[self._read :]:
            if event.crowdshipper:
                self._of_trips[event.crowdshipper].append(event)
            if event.request:
                self._of_requests[event.request].append(event)
            if event.kind == "finish":
                trip = trip_of(problem, self._of_trips.pop(event.crowdshipper))
                self._profit -= settle_trip(terms, problem.crowdshipper_by_id[event.crowdshipper], trip).pay
            elif event.kind in CLOSING:
                request = problem.request_by_id[event.request]
                story: dict[str, Event] = {each.kind: each for each in self._of_requests.pop(request.id)}
                account = settle_request(scenario, terms, request, story)
                revenue = request.price if event.kind == "delivery" else 0.0
                self._profit += revenue - account.courier_fee - account.penalty
        self._read = len(events)
        return self._profit
