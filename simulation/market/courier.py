"""An outside courier."""

from dataclasses import dataclass, replace
from math import floor, inf, isfinite

from crowdship.model.problem import Handling, Request, handling_of
from crowdship.model.traffic import HOUR, HOURS, Speeds, arrival, departure
from crowdship.travel import Travel
from simulation.events import Event
from simulation.scenario.marketplace import BackupSettings


@dataclass(frozen=True)
class Courier:
    """Takes one parcel straight from pickup to delivery, at no notice, for a fee."""

    backup: BackupSettings
    travel: Travel
    speed_by_hour: Speeds
    handling: Handling | None

    @property
    def exists(self) -> bool:
        return self.backup.courier_fee is not None

    def last_call(self, request: Request) -> float:
        """The last moment at which a direct trip is still in time."""
        loading, seconds = self._loading_and_driving(request)
        if not isfinite(seconds):
            return -inf
        leave = departure(self.speed_by_hour, request.delivery.closes, seconds)
        return min(request.pickup.closes, leave - loading)

    def can_take(self, request: Request) -> bool:
        opens = max(self._first_call(request), request.release or -inf)
        return self.exists and self.last_call(request) >= opens and self._keeps_to_limit(request)

    def _loading_and_driving(self, request: Request) -> tuple[float, float]:
        """The seconds at the pickup, and the usual seconds from there to the delivery."""
        handling = handling_of(request, self.handling)
        seconds = self.travel.leg(request.pickup.place, request.delivery.place)[1]
        return handling.pickup_stop_time + handling.pickup_service, seconds

    def _first_call(self, request: Request) -> float:
        """Any sooner, the parcel would not be ready, or would wait on board for too long."""
        limit = handling_of(request, self.handling).max_time_aboard
        return max(request.pickup.opens, request.delivery.opens - limit)

    def _keeps_to_limit(self, request: Request) -> bool:
        """On the time aboard, whenever in its windows the trip is made."""
        limit = handling_of(request, self.handling).max_time_aboard
        if limit == inf:
            return True
        loading, seconds = self._loading_and_driving(request)
        first, last = self._first_call(request), self.last_call(request)
        if self.speed_by_hour:
            hours = range(floor(first / HOUR), floor(min(last + limit, first + HOURS * HOUR) / HOUR) + 1)
            seconds /= min(self.speed_by_hour[hour % HOURS] for hour in hours)
        return loading + seconds <= limit

    def fee(self, request: Request) -> float | None:
        """What the courier would charge, or None if they cannot take it or are not worth calling."""
        if not self.can_take(request):
            return None
        km = self.travel.leg(request.pickup.place, request.delivery.place)[0]
        fee = (self.backup.courier_fee or 0.0) + self.backup.courier_per_km * km
        return fee if request.required or fee < request.price else None

    def worth_to_plan(self, request: Request) -> Request:
        """The request as a solver should see it: carrying what the courier would take saves just the fee."""
        fee = self.fee(request)
        return request if fee is None else replace(request, price=fee, required=False)

    def trip(self, request: Request, called: float, fee: float) -> list[Event]:
        pickup, delivery = request.pickup, request.delivery
        start = max(called, self._first_call(request))
        loading, seconds = self._loading_and_driving(request)
        arrive = max(arrival(self.speed_by_hour, start + loading, seconds), delivery.opens)
        return [
            Event(start, "courier", request=request.id, amount=fee),
            Event(start, "pickup", request=request.id, place=pickup.place),
            Event(arrive, "delivery", request=request.id, place=delivery.place),
        ]
