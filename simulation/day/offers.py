"""Asking a crowdshipper before they are sent for a parcel."""

from collections.abc import Callable, Collection, Generator
from math import inf
from typing import Any

import simpy

from crowdship.plan import final_leg
from simulation.day.book import Book
from simulation.day.clock import At
from simulation.day.traveller import Step, Surroundings, Traveller
from simulation.events import Event, Kind

Ask = Callable[[str, tuple[str, ...], float, float, int], bool]
"""Whether a crowdshipper accepts these requests, given the whole trip's pay, detour and parcels."""


class OfferDesk:
    """An offer covers all the new parcels of a route, since many pay only together."""

    def __init__(
        self,
        world: Surroundings,
        book: Book,
        lead_time: float,
        asks: Callable[[str], bool],
        ask: Ask,
        take_back: Callable[[Traveller, Collection[str]], None],
    ) -> None:
        self._world, self._book, self._lead_time = world, book, lead_time
        self._asks, self._ask, self._take_back = asks, ask, take_back

    def unoffered(self, traveller: Traveller) -> list[Step]:
        """The pickups in their orders that they have yet to be asked about."""
        if not self._asks(traveller.person.id):
            return []
        return [
            s for s in traveller.steps if s.stop.kind == "pickup" and s.stop.request not in self._book.offered
        ]

    def due(self, traveller: Traveller) -> float:
        """The last moment at which a decision can make their next offer."""
        first = min((step.set_off for step in self.unoffered(traveller)), default=inf)
        return first - self._world.policy.delay - self._lead_time

    def make(self, traveller: Traveller) -> None:
        in_force = self._world.env.now + self._world.policy.delay
        steps = self.unoffered(traveller)
        for step in steps:
            step.in_force, step.set_off = in_force, max(step.set_off, in_force)
        requests = tuple(step.stop.request for step in steps)
        self._book.offered.update(requests)
        person, detour = traveller.person, self._whole_detour(traveller)
        parcels = traveller.delivered + sum(step.stop.kind == "delivery" for step in traveller.steps)
        pay = max(person.pay(detour, parcels), self._book.agreed_pay.get(person.id, 0.0))
        self._log("offer", person.id, requests, pay, detour)
        self._world.env.process(self._answer(traveller, in_force, requests, pay, detour, parcels))

    def _answer(
        self,
        traveller: Traveller,
        time: float,
        requests: tuple[str, ...],
        pay: float,
        detour: float,
        parcels: int,
    ) -> Generator[simpy.Event, Any, None]:
        yield At(self._world.env, time)
        book, name = self._book, traveller.person.id
        standing = tuple(request for request in requests if book.planned.get(request) == name)
        if not standing:
            return
        if self._ask(name, requests, pay, detour, parcels):
            book.agreed_pay[name] = max(pay, book.agreed_pay.get(name, 0.0))
            self._log("accepted", name, standing, pay, detour)
        else:
            for request in standing:
                book.forbidden.setdefault(request, set()).add(name)
            self._log("refused", name, standing, pay, detour)
            self._take_back(traveller, standing)

    def _whole_detour(self, traveller: Traveller) -> float:
        travel, leg = self._world.travel, traveller.leg
        place, km = (leg.end, traveller.km + leg.km) if leg else (traveller.place, traveller.km)
        for step in traveller.steps:
            place, km = step.visit.place, km + travel.leg(place, step.visit.place)[0]
        return km + final_leg(travel, traveller.person, place)[0] - traveller.direct_km

    def _log(self, kind: Kind, name: str, requests: tuple[str, ...], pay: float, detour: float) -> None:
        for request in requests:
            self._world.log(Event(self._world.env.now, kind, name, request, km=detour, amount=pay))
