"""Asking a crowdshipper before they are sent for a parcel.

An offer is a record apart from anybody's route. Offers that share a request compete, and the first yes takes
it. The plan keeps the job for its first choice meanwhile, and anybody else's route changes when they accept.
"""

from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from crowdship.kernels.model import Records
from crowdship.read_only import shared
from simulation.day.clock import Waits
from simulation.day.customers import Customers
from simulation.day.kernels.records import NOBODY, Step
from simulation.day.state import State
from simulation.day.timetables import Effort, efforts, turns_at
from simulation.day.trips import Trips
from simulation.events import MOMENT, Event, Kind
from simulation.policies.observation import Answer


@shared
class OpenOffer(NamedTuple):
    """An offer that awaits its answer.

    It covers all the new parcels of a route, since many pay only together.
    """

    number: int
    crowdshipper: int
    requests: tuple[int, ...]
    """The new parcels."""
    route: tuple[Step, ...]
    """All the steps that they would then have before them."""
    instead_of: tuple[int, ...] | None
    """The stops that they have before them meanwhile. None if those are the route's, by the plan."""
    stops_made: int
    """How many stops they had made by the time of the offer."""
    parcels: tuple[int, ...]
    """With the figures that follow, those of the whole trip, earlier jobs included."""
    detour_km: float
    extra_seconds: float
    pay: float
    bonus: float
    """The part of the pay that the policy has added to this offer."""
    until: float
    """When the answer comes. They set off for none of the new parcels before then."""


class Offers:
    """Crowdshippers and requests go by their row."""

    def __init__(self, state: State, customers: Customers, trips: Trips) -> None:
        self._state = state
        self._customers = customers
        self._trips = trips
        self._open: dict[int, OpenOffer] = {}
        self._made = 0
        self._refusals: dict[int, tuple[int, ...]] = {}
        """For each request, who has refused it, once for each time."""

    def set_bonus(self, row: int, amount: float) -> None:
        """Somebody who is promised a bonus is asked, even on a day when nobody else is."""
        state, rules = self._state, self._state.setup.rules
        progress = state.progress.row(row)
        if amount and not progress.to_ask:
            # It is too late to ask about what they are already sent for.
            for step in state.trips[row].steps:
                if step.is_pickup and step.set_off < state.clock.now + rules.delay - MOMENT:
                    state.statuses.row(step.request).committed = True
        progress.next_bonus = amount
        progress.to_ask = amount > 0 or (rules.offers and state.setup.people[row].id not in rules.vans)

    def _unasked(self, row: int) -> list[int]:
        """The requests in their orders that they have yet to be asked about."""
        state = self._state
        if not state.progress.row(row).to_ask:
            return []
        pickups = [step.request for step in state.trips[row].steps if step.is_pickup]
        return [request for request in pickups if not state.statuses.row(request).committed]

    def is_free(self, row: int) -> bool:
        """Whether they are somebody to ask, who has no offer to think about and none coming."""
        is_thinking = any(offer.crowdshipper == row for offer in self._open.values())
        return bool(self._state.progress.row(row).to_ask) and not is_thinking and not self._unasked(row)

    def make(self, rows: list[int]) -> list[OpenOffer]:
        """Ask each of these crowdshippers about the new parcels that the plan has for them."""
        state = self._state
        until = state.clock.now + state.setup.rules.delay
        new_parcels = [self._hold_until(row, until) for row in rows]
        routes = [state.trips[row].steps for row in rows]
        found = efforts(state, state.progress.rows.take(rows), routes)
        made = []
        for row, requests, route, effort in zip(rows, new_parcels, routes, found, strict=True):
            bonus = state.progress.row(row).next_bonus
            self.set_bonus(row, 0.0)
            made.append(self._send(row, requests, route, effort, bonus, until, instead_of=None))
        return made

    def make_rival(self, first: OpenOffer, row: int, route: list[Step]) -> bool:
        """Offer the same job to somebody else, if they can keep to this route. Their orders do not change."""
        state = self._state
        turn = turns_at(state, state.progress.rows.take([row]), first.until)
        effort = self._trips.effort(row, route, turn)
        if effort.within_limits:
            stops = tuple(step.stop for step in state.trips[row].steps)
            self._send(row, first.requests, route, effort, first.bonus, first.until, instead_of=stops)
        return effort.within_limits

    def _send(
        self,
        row: int,
        requests: Sequence[int],
        route: list[Step],
        effort: Effort,
        bonus: float,
        until: float,
        instead_of: tuple[int, ...] | None,
    ) -> OpenOffer:
        state = self._state
        self._made += 1
        offer = OpenOffer(
            number=self._made,
            crowdshipper=row,
            requests=tuple(requests),
            route=tuple(route),
            instead_of=instead_of,
            stops_made=state.trips[row].stops_made,
            parcels=(*state.trips[row].delivered, *(step.request for step in route if step.is_delivery)),
            detour_km=effort.detour_km,
            extra_seconds=effort.extra_seconds,
            pay=effort.pay + bonus,
            bonus=bonus,
            until=until,
        )
        self._open[offer.number] = offer
        self._log("offer", offer, offer.requests)
        state.clock.start(self._await_answer, offer.number)
        return offer

    def _hold_until(self, row: int, time: float) -> list[int]:
        """Commit and return the requests that they are to be asked about. None is fetched before then."""
        state = self._state
        requests = self._unasked(row)
        steps = state.trips[row].steps
        if steps[0].request in requests and steps[0].set_off < time:
            self._trips.look_again(row)
        for place, step in enumerate(steps):
            if step.is_pickup and step.request in requests:
                steps[place] = step._replace(in_force=time, set_off=max(step.set_off, time))
                status = state.statuses.row(step.request)
                status.committed = True
                status.set_off = steps[place].set_off
        return requests

    def _await_answer(self, number: int) -> Waits:
        state = self._state
        yield state.clock.at(self._open[number].until)
        offer = self._open.pop(number)
        if offer.instead_of is None:
            self._settle_planned(offer)
        else:
            self._settle_rival(offer, offer.instead_of)

    def _settle_planned(self, offer: OpenOffer) -> None:
        """It stands for those of its requests that have not been cancelled or taken back."""
        statuses, row = self._state.statuses, offer.crowdshipper
        standing = [request for request in offer.requests if statuses.row(request).planned_for == row]
        if standing and not self._is_accepted(offer, standing):
            self.take_back(row, standing)

    def _settle_rival(self, offer: OpenOffer, instead_of: tuple[int, ...]) -> None:
        state, row = self._state, offer.crowdshipper
        turn = turns_at(state, state.progress.rows.take([row]), state.clock.now)
        steps = self._what_remains(offer, instead_of, turn)
        if not steps:
            self._log("withdrawn", offer, offer.requests)
        elif self._is_accepted(offer, offer.requests):
            self._trips.give_orders(row, steps, turn)
            for request in offer.requests:
                state.statuses.row(request).committed = True
            state.upset(row)

    def _what_remains(self, offer: OpenOffer, instead_of: tuple[int, ...], turn: Records) -> list[Step]:
        """The steps that a yes would give them now. There are none if the job or the chance of it is gone."""
        state, row = self._state, offer.crowdshipper
        statuses = [state.statuses.row(request) for request in offer.requests]
        if not all(status.waiting and status.planned_for == NOBODY for status in statuses):
            return []
        if row not in state.trips or not self._trips.can_turn(row, turn):
            return []
        # Their orders must be what they were, less some stops that they have made and the route begins with.
        ahead = tuple(step.stop for step in state.trips[row].steps)
        made = state.trips[row].stops_made - offer.stops_made
        if (*(step.stop for step in offer.route[:made]), *ahead) != instead_of:
            return []
        steps = list(offer.route[made:])
        return steps if self._trips.effort(row, steps, turn).within_limits else []

    def _is_accepted(self, offer: OpenOffer, standing: Sequence[int]) -> bool:
        """Get their answer, and note it."""
        state = self._state
        name = state.setup.people[offer.crowdshipper].id
        requests = self._ids(offer.requests)
        accepted = state.setup.behaviour.accepts(
            crowdshipper=name,
            requests=requests,
            pay=offer.pay,
            km=offer.detour_km,
            parcels=self._ids(offer.parcels),
            extra_seconds=offer.extra_seconds,
        )
        answer = Answer(
            time=offer.until,
            crowdshipper=name,
            requests=requests,
            pay=offer.pay,
            detour_km=offer.detour_km,
            extra_seconds=offer.extra_seconds,
            parcels=len(offer.parcels),
            accepted=accepted,
        )
        state.answers.append(answer)
        self._log("accepted" if accepted else "refused", offer, standing)
        if accepted:
            self._agree(offer)
        else:
            self._note_refusal(offer.crowdshipper, standing)
        return accepted

    def _agree(self, offer: OpenOffer) -> None:
        state = self._state
        progress = state.progress.row(offer.crowdshipper)
        progress.has_agreed = True
        progress.agreed_pay = max(offer.pay, progress.agreed_pay)
        progress.bonus += offer.bonus
        if offer.bonus:
            name = state.setup.people[offer.crowdshipper].id
            state.events.append(Event(state.clock.now, "bonus", name, amount=offer.bonus, offer=offer.number))

    def _note_refusal(self, row: int, requests: Iterable[int]) -> None:
        state = self._state
        for request in requests:
            self._refusals[request] = (*self._refusals.get(request, ()), row)
            if self._refusals[request].count(row) > state.setup.rules.retries:
                name = state.asked[request].id
                state.refused[name] = (*state.refused.get(name, ()), state.setup.people[row].id)

    def take_back(self, row: int, requests: Collection[int]) -> None:
        """Remove requests from their orders, with any that they were not asked about or cannot await."""
        state = self._state
        dropped = dict.fromkeys([*requests, *self._unasked(row)])
        dropped |= dict.fromkeys(self._trips.too_late_without(row, dropped))
        turn = turns_at(state, state.progress.rows.take([row]), state.clock.now)
        self._trips.take_out(row, dropped, turn)
        self.set_bonus(row, 0.0)
        for request in dropped:
            if state.statuses.row(request).waiting:
                self._customers.put_back(request)
        state.upset(row)

    def _ids(self, requests: Iterable[int]) -> tuple[str, ...]:
        return tuple([self._state.asked[request].id for request in requests])

    def _log(self, kind: Kind, offer: OpenOffer, requests: Iterable[int]) -> None:
        state = self._state
        name = state.setup.people[offer.crowdshipper].id
        for request in self._ids(requests):
            event = Event(
                state.clock.now, kind, name, request, km=offer.detour_km, amount=offer.pay, offer=offer.number
            )
            state.events.append(event)
