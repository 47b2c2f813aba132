"""What carries parcels besides the crowd: the platform's vans, and an outside courier."""

from dataclasses import dataclass, replace
from math import cos, inf, isfinite, radians

from crowdship.errors import InputError
from crowdship.model.problem import Crowdshipper, Problem, Request, Visit
from crowdship.model.traffic import Speeds, arrival, departure
from crowdship.travel import GreatCircle, Place, Planar, Travel
from simulation.events import Event
from simulation.scenario import Scenario
from simulation.scenario.marketplace import BackupSettings


def vans(scenario: Scenario, market: Problem) -> list[Crowdshipper]:
    """Each van's shift is a crowdshipper who starts and ends at the depot."""
    backup = scenario.backup
    if not (backup.vans and market.requests):
        return []
    depot, prefix = _depot(scenario, market), "van-"
    while any(person.id.startswith(prefix) for person in market.crowdshippers):
        prefix = "own-" + prefix
    shifts = [Visit(depot, start, end) for start, end in backup.van_shifts for _ in range(backup.vans)]
    capacity = inf if backup.van_capacity is None else backup.van_capacity
    return [
        Crowdshipper(
            f"{prefix}{number}",
            shift,
            shift,
            capacity,
            backup.van_per_km,
            0.0,
            fixed_cost=backup.van_fixed_cost,
            speed_by_hour=scenario.travel.speed_by_hour,
            reward_share=0.0,
        )
        for number, shift in enumerate(shifts, 1)
    ]


def _depot(scenario: Scenario, market: Problem) -> Place:
    places = [visit.place for request in market.requests for visit in (request.pickup, request.delivery)]
    middle = (sum(place.x for place in places) / len(places), sum(place.y for place in places) / len(places))
    x, y = scenario.backup.van_depot or middle
    if market.travel.geographic and not (abs(x) <= 90 and abs(y) <= 180):
        raise InputError(f"backup.van_depot: {x}, {y} is not a latitude and longitude")
    if isinstance(market.travel, GreatCircle | Planar):
        return Place(x, y)
    squeeze = cos(radians(x)) if market.travel.geographic else 1.0
    return min(places, key=lambda place: (place.x - x) ** 2 + (squeeze * (place.y - y)) ** 2)


@dataclass(frozen=True)
class Courier:
    """Takes one parcel straight from pickup to delivery, at no notice, for a fee."""

    backup: BackupSettings
    travel: Travel
    speed_by_hour: Speeds

    @property
    def exists(self) -> bool:
        return self.backup.courier_fee is not None

    def last_call(self, request: Request) -> float:
        """The last moment at which a direct trip is still in time."""
        seconds = self.travel.leg(request.pickup.place, request.delivery.place)[1]
        if not isfinite(seconds):
            return -inf
        leave = departure(self.speed_by_hour, request.delivery.closes, seconds)
        return min(request.pickup.closes, leave - request.pickup.service)

    def can_take(self, request: Request) -> bool:
        opens = max(request.pickup.opens, request.release or -inf)
        return self.exists and self.last_call(request) >= opens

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
        pickup, delivery, start = request.pickup, request.delivery, max(called, request.pickup.opens)
        seconds = self.travel.leg(pickup.place, delivery.place)[1]
        arrive = max(arrival(self.speed_by_hour, start + pickup.service, seconds), delivery.opens)
        return [
            Event(start, "courier", request=request.id, amount=fee),
            Event(start, "pickup", request=request.id, place=pickup.place),
            Event(arrive, "delivery", request=request.id, place=delivery.place),
        ]
