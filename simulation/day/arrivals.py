"""Releasing requests and crowdshippers at their times, and the customers who cancel."""

from simulation.day.clock import Waits
from simulation.day.customers import Customers
from simulation.day.kernels.records import NOBODY
from simulation.day.offers import Offers
from simulation.day.state import State
from simulation.day.trips import Trips
from simulation.events import Event


class Arrivals:
    def __init__(self, state: State, customers: Customers, trips: Trips, offers: Offers) -> None:
        self._state = state
        self._customers = customers
        self._trips = trips
        self._offers = offers
        self.requests_released = 0
        self.people_released = 0
        """With `requests_released`, how many of all in the setup have come, whether or not they take part."""
        self._cancels_at: dict[int, float] = {}

    def start(self) -> None:
        """Go on from now: with those who are yet to come, and with the requests that may yet be cancelled."""
        state = self._state
        state.clock.start(self._release_requests, 0)
        state.clock.start(self._release_crowdshippers, 0)
        for row in state.released["waiting"].nonzero()[0].tolist():
            self._draw_cancellation(row)

    def forget_future(self) -> None:
        """Stop all that `start` has begun, in a paused day."""
        for routine in (self._release_requests, self._release_crowdshippers, self._cancel):
            self._state.clock.forget(routine)
        self._cancels_at.clear()

    def _release_requests(self, _: int) -> Waits:
        state, setup = self._state, self._state.setup
        for request in setup.all_requests[self.requests_released :]:
            yield state.clock.at(request.release or 0.0)
            self.requests_released += 1
            now = state.clock.now
            state.events.append(
                Event(now, "request", "", request.id, request.pickup.place, amount=request.price)
            )
            if setup.terms.declines(request):
                state.events.append(Event(now, "declined", request=request.id))
                continue
            row = self._customers.receive(request)
            state.wake()
            self._draw_cancellation(row)

    def _release_crowdshippers(self, _: int) -> Waits:
        state, setup = self._state, self._state.setup
        for person in setup.all_people[self.people_released :]:
            yield state.clock.at(person.release or 0.0)
            self.people_released += 1
            now = state.clock.now
            state.events.append(Event(now, "announce", person.id, place=person.origin.place))
            if person.id in setup.left_out:
                state.events.append(Event(now, "finish", person.id, place=person.origin.place))
                continue
            if person.id not in setup.rules.vans:
                state.announced.append(person)
            row = self._trips.begin(person)
            self._offers.set_bonus(row, 0.0)
            state.upset(row)

    def _draw_cancellation(self, row: int) -> None:
        state = self._state
        time = state.setup.behaviour.cancels_at(state.asked[row], state.clock.now)
        if time is not None:
            self._cancels_at[row] = time
            state.clock.start(self._cancel, row)

    def _cancel(self, row: int) -> Waits:
        """It is too late once the parcel is picked up."""
        state = self._state
        yield state.clock.at(self._cancels_at[row])
        del self._cancels_at[row]
        status = state.statuses.row(row)
        if status.waiting:
            carrier = status.planned_for
            self._customers.close(row, "cancelled")
            if carrier != NOBODY:
                self._offers.take_back(carrier, [row])
