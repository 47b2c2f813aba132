"""The process of each crowdshipper, who drives, waits and serves, and how they take new orders."""

from collections.abc import Collection, Sequence
from math import inf, nan

import numpy as np
import simpy

from crowdship.kernels.model import Records
from crowdship.kernels.timetable.legs import TURN
from crowdship.model.problem import Crowdshipper
from crowdship.travel import Place
from simulation.day.clock import Order, Waits
from simulation.day.customers import Customers
from simulation.day.kernels.records import Step
from simulation.day.kernels.trips import arrives_at, change_slowdown, leaves_at, redirect, service_of
from simulation.day.state import State, Trip
from simulation.day.timetables import Effort, efforts
from simulation.events import MOMENT, Event, Kind

NO_TURN = np.zeros(1, TURN)


class Trips:
    """Crowdshippers go by their row. A `turn` is an array of one `TURN`."""

    def __init__(self, state: State, customers: Customers) -> None:
        self._state = state
        self._customers = customers

    def begin(self, person: Crowdshipper) -> int:
        """Start the trip of the next crowdshipper of the setup, and return their row."""
        state = self._state
        row = state.trips_begun
        state.trips_begun += 1
        state.trips[row] = Trip(person.origin.place)
        progress = state.progress.row(row)
        progress.row = row
        progress.leg.end = person.origin.place
        progress.minds_time = person.minds_time or state.setup.behaviour.minds_time(person.id)
        progress.free_at = max(state.clock.now, person.origin.opens)
        progress.departed = progress.worked_until = nan
        if not person.open_ended:
            direct = state.setup.travel.leg(person.origin.place, person.destination.place)
            progress.direct_km, progress.direct_seconds = direct
        state.clock.start(self._live, row)
        return row

    def _live(self, row: int) -> Waits:
        """Each turn of the loop looks at the orders afresh, so new orders need only interrupt it."""
        state, setup, clock = self._state, self._state.setup, self._state.clock
        trip, progress = state.trips[row], state.progress.row(row)
        while row in state.trips:
            try:
                if progress.driving:
                    yield clock.at(arrives_at(state.progress.rows, setup.people_rows, setup.speeds, row))
                    self._arrive(row)
                elif progress.sent_for_next:
                    step = trip.steps[0]
                    opens = max(setup.visits[step.stop].opens, step.held_until)
                    yield clock.at(-inf if step.passing else opens)
                    self._serve(row)
                else:
                    when = trip.steps[0].set_off if trip.steps else self._idle_until(row)
                    yield clock.at(max(when, progress.free_at), Order.DEPARTURE)
                    self._set_off(row)
            except simpy.Interrupt:
                pass

    def _way_home(self, row: int) -> tuple[float, float]:
        """Km and usual seconds."""
        state = self._state
        progress, person = state.progress.row(row), state.setup.people[row]
        if person.open_ended or not progress.legs_begun:
            return progress.direct_km, progress.direct_seconds
        return state.setup.travel.leg(state.trips[row].place, person.destination.place)

    def _idle_until(self, row: int) -> float:
        state, setup = self._state, self._state.setup
        home = self._way_home(row)[1]
        return leaves_at(state.progress.rows, setup.people_rows, setup.speeds, row, setup.timing_rules, home)

    def _set_off(self, row: int) -> None:
        state, setup = self._state, self._state.setup
        trip, progress, person = state.trips[row], state.progress.row(row), setup.people[row]
        step = trip.steps[0] if trip.steps else None
        if not (progress.legs_begun or setup.behaviour.shows_up(person.id)):
            self._leave(row, "no-show")
            return
        if person.open_ended and not step:
            self._leave(row, "finish")
            return
        way_home = None if step else self._way_home(row)
        self._log(row, "depart", state.asked[step.request].id if step and not step.passing else "")
        if not progress.legs_begun:
            progress.departed = state.clock.now
        progress.legs_begun += 1
        progress.driving = True
        progress.sent_for_next = step is not None
        progress.engaged |= step is not None
        end = setup.visits[step.stop].place if step else person.destination.place
        leg = progress.leg
        leg.start = trip.place
        leg.end = end
        leg.km, leg.seconds = way_home or setup.travel.leg(trip.place, end)
        leg.left = state.clock.now
        leg.homeward = step is None
        leg.slowdown = setup.behaviour.slowdown(person.id, progress.legs_begun)
        trip.place = end

    def _arrive(self, row: int) -> None:
        state = self._state
        progress = state.progress.row(row)
        leg = progress.leg
        progress.driving = False
        progress.free_at = progress.worked_until = state.clock.now
        progress.km += leg.km
        progress.stopped &= not (leg.km or leg.seconds)
        self._log(row, "arrive", km=leg.km)
        if leg.homeward:
            self._leave(row, "finish")
        elif leg.slowdown != 1.0 and leg.seconds:
            state.upset(row)

    def _serve(self, row: int) -> None:
        state = self._state
        trip, progress = state.trips[row], state.progress.row(row)
        step = trip.steps.pop(0)
        trip.stops_made += 1
        service = self._service(row, step)
        progress.stopped = True
        progress.sent_for_next = False
        progress.free_at = progress.worked_until = state.clock.now + service
        if step.is_pickup:
            self._log(row, "pickup", state.asked[step.request].id, seconds=service)
            self._customers.picked_up(step.request)
        elif step.is_delivery:
            self._log(row, "delivery", state.asked[step.request].id, seconds=service)
            trip.delivered.append(step.request)
            progress.delivered += 1
            progress.rewards += step.reward

    def _service(self, row: int, step: Step) -> float:
        state, setup = self._state, self._state.setup
        if not (setup.people[row].handling or state.asked[step.request].handling):
            return 0.0 if step.passing else setup.visits[step.stop].service
        rows = state.progress.rows, setup.people_rows, setup.request_rows
        return service_of(*rows, row, step.stop, step.passing)

    def _leave(self, row: int, kind: Kind) -> None:
        state = self._state
        self._log(row, kind)
        state.changed_trips.discard(row)
        for step in state.trips.pop(row).steps:
            if step.is_pickup:
                name = state.setup.people[row].id
                state.events.append(Event(state.clock.now, "stranded", name, state.asked[step.request].id))
                self._customers.put_back(step.request)
                state.wake()

    def _log(self, row: int, kind: Kind, request: str = "", km: float = nan, seconds: float = nan) -> None:
        state = self._state
        name = state.setup.people[row].id
        place = state.trips[row].place
        state.events.append(Event(state.clock.now, kind, name, request, place, km, seconds=seconds))

    def give_orders(self, row: int, steps: list[Step], turn: Records) -> None:
        """They change course at `turn` if their leg no longer leads to their next step."""
        state = self._state
        trip = state.trips[row]
        if redirect(state.progress.rows, row, bool(steps), _begin_alike(steps, trip.steps), turn):
            trip.place = Place(*turn["place"].item(0))
        trip.steps = steps
        for step in steps:
            if step.is_pickup:
                status = state.statuses.row(step.request)
                status.planned_for = row
                status.set_off = step.set_off
        self.look_again(row)

    def look_again(self, row: int) -> None:
        """Have them look at their orders afresh, once the caller has changed them."""
        self._state.clock.interrupt(self._live, row)

    def too_late_without(self, row: int, requests: Collection[int]) -> list[int]:
        """Their other requests, if they would leave their origin before the first of those is in force."""
        state = self._state
        others = [step for step in state.trips[row].steps if step.passing or step.request not in requests]
        if not others or state.progress.row(row).legs_begun:
            return []
        if others[0].in_force <= max(state.clock.now, self._idle_until(row)) + MOMENT:
            return []
        return [step.request for step in others if step.is_pickup]

    def take_out(self, row: int, requests: Collection[int], turn: Records) -> None:
        """Leave these requests out of their orders. They keep to the planned way if no other will do."""
        direct, by_the_plan = list[Step](), list[Step]()
        earliest = inf
        for step in self._state.trips[row].steps:
            earliest = min(earliest, step.set_off)
            if step.passing or step.request not in requests:
                direct.append(step._replace(set_off=max(step.in_force, earliest)))
                by_the_plan.append(step)
                earliest = inf
            else:
                by_the_plan.append(Step(step.stop, step.in_force, step.in_force, passing=True))
        steps = direct
        if direct or self._state.progress.row(row).legs_begun:
            effort = self.effort(row, direct, turn)
            if not effort.within_limits:
                planned_effort = self.effort(row, by_the_plan, turn)
                if planned_effort.within_limits or effort.breaks_more_than(planned_effort):
                    steps = by_the_plan
        self.give_orders(row, steps, turn)

    def can_turn(self, row: int, turn: Records) -> bool:
        """Whether they could still take new orders. Somebody on their way home needs a place to turn."""
        progress = self._state.progress.row(row)
        return bool(turn["found"].item(0) or not (progress.driving and progress.leg.homeward))

    def effort(self, row: int, steps: list[Step], turn: Records) -> Effort:
        """What their trip would come to with these orders."""
        state = self._state
        trips = state.progress.rows.take([row])
        redirect(trips, 0, bool(steps), _begin_alike(steps, state.trips[row].steps), turn)
        return efforts(state, trips, [steps])[0]

    def dismiss_all(self) -> None:
        """Nothing more will happen, so those who have no deadline go home."""
        for row in self._state.trips:
            self._state.progress.row(row).dismissed = True
            self.give_orders(row, [], NO_TURN)

    def forget_delays(self) -> list[int]:
        """Stop the processes of those who are driving, in a paused day, and return their rows."""
        driving = [row for row in self._state.trips if self._state.progress.row(row).driving]
        for row in driving:
            self._state.clock.forget(self._live, row)
        return driving

    def draw_delay(self, row: int) -> None:
        """Let somebody drive on, with the rest of their leg at the slowdown that the setup now draws."""
        state, setup = self._state, self._state.setup
        slowdown = setup.behaviour.slowdown(setup.people[row].id, state.progress.row(row).legs_begun)
        if slowdown != state.progress.row(row).leg.slowdown:
            change_slowdown(
                state.progress.rows, setup.people_rows, setup.speeds, row, state.clock.now, slowdown
            )
        state.clock.start(self._live, row)


def _begin_alike(steps: Sequence[Step], others: Sequence[Step]) -> bool:
    return (
        bool(steps and others) and steps[0].stop == others[0].stop and steps[0].passing == others[0].passing
    )
