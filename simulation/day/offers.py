"""Asking a crowdshipper before they are sent for a parcel."""

from collections import Counter
from collections.abc import Callable, Collection, Generator
from itertools import count
from typing import Any

import simpy

from simulation.day.clock import At
from simulation.day.crowdshipper import Trip, deliveries
from simulation.day.observation import Answer
from simulation.day.rules import MOMENT
from simulation.day.state import State
from simulation.events import Event, Kind
from simulation.marketplace.conduct import Conduct


class Offers:
    """An offer covers all the new parcels of a route, since many pay only together."""

    def __init__(
        self, state: State, conduct: Conduct, take_back: Callable[[Trip, Collection[str]], None]
    ) -> None:
        self.answers: list[Answer] = []
        self.bonuses: dict[int, float] = {}
        """What the policy adds to each crowdshipper's next offer."""
        self._state, self._conduct, self._take_back = state, conduct, take_back
        self._numbers, self._refusals = count(1), Counter[tuple[str, str]]()

    def set_bonus(self, trip: Trip, amount: float) -> None:
        """Somebody who is promised a bonus is asked, even on a day when nobody else is."""
        state, rules = self._state, self._state.rules
        if (
            amount and not state.to_ask[trip.row]
        ):  # It is too late to ask about what they are already sent for.
            for step in trip.steps:
                if step.stop.kind == "pickup" and step.set_off < state.env.now + rules.delay - MOMENT:
                    state.offered[state.row[step.stop.request]] = True
        self.bonuses[trip.row] = amount
        state.to_ask[trip.row] = amount > 0 or (rules.offers and trip.person.id not in rules.vans)

    def unoffered(self, trip: Trip) -> list[str]:
        """The requests in their orders that they have yet to be asked about."""
        state = self._state
        pickups = (step.stop.request for step in trip.steps if step.stop.kind == "pickup")
        return [name for name in pickups if state.to_ask[trip.row] and not state.offered[state.row[name]]]

    def make(self, trip: Trip) -> None:
        state, requests, bonus = self._state, self.unoffered(trip), self.bonuses[trip.row]
        in_force = state.env.now + state.rules.delay
        for place, step in enumerate(trip.steps):
            if step.stop.kind == "pickup" and step.stop.request in requests:
                trip.steps[place] = step = step._replace(
                    in_force=in_force, set_off=max(step.set_off, in_force)
                )
                row = state.row[step.stop.request]
                state.offered[row], state.set_off[row] = True, step.set_off
        state.touched.add(trip.row)
        self.set_bonus(trip, 0.0)
        person, effort = trip.person, trip.effort(trip.steps)
        detour, extra = effort.detour_km, effort.extra_seconds
        parcels = trip.delivered + deliveries(trip.steps)
        usual = person.pay(detour, len(parcels), extra, state.rewards(person, parcels))
        pay = max(usual + trip.bonus, trip.agreed_pay) + bonus
        offer = Answer(in_force, person.id, tuple(requests), pay, detour, extra, len(parcels), False)
        self._log("offer", offer, offer.requests, number := next(self._numbers))
        state.env.process(self._answer(trip, offer, parcels, bonus, number))

    def _answer(
        self, trip: Trip, offer: Answer, parcels: list[str], bonus: float, number: int
    ) -> Generator[simpy.Event, Any, None]:
        state, name = self._state, offer.crowdshipper
        yield At(state.env, offer.time)
        standing = [r for r in offer.requests if state.planned_for[state.row[r]] == trip.row]
        if not standing:
            return
        accepted = self._conduct.accepts(*offer[1:5], parcels, offer.extra_seconds)
        self.answers.append(offer._replace(accepted=accepted))
        self._log("accepted" if accepted else "refused", offer, standing, number)
        if accepted:
            trip.agreed_pay, trip.has_agreed = max(offer.pay, trip.agreed_pay), True
            trip.bonus += bonus
            state.touched.add(trip.row)
            if bonus:
                state.events.append(Event(state.env.now, "bonus", name, amount=bonus, offer=number))
            return
        for request in standing:
            self._refusals[request, name] += 1
            if self._refusals[request, name] > state.rules.retries:
                state.forbidden.setdefault(request, set()).add(name)
        self._take_back(trip, standing)

    def _log(self, kind: Kind, offer: Answer, requests: Collection[str], number: int) -> None:
        now, name = self._state.env.now, offer.crowdshipper
        self._state.events += [
            Event(now, kind, name, r, None, offer.detour_km, offer.pay, number) for r in requests
        ]
