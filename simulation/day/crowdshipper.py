"""The process of one crowdshipper, who drives, waits and serves."""

from collections.abc import Collection, Generator, Sequence
from math import inf, isfinite, isnan, nan
from typing import Any, NamedTuple, Protocol

import simpy

from crowdship.check import KM_SLACK, TIME_SLACK
from crowdship.plan import Stop, final_leg
from crowdship.problem import Crowdshipper, Visit
from crowdship.traffic import arrival, departure, driven
from crowdship.travel import Place
from simulation.day.clock import At, Order
from simulation.day.rules import MOMENT
from simulation.day.state import State
from simulation.events import Event, Kind
from simulation.marketplace.conduct import Conduct

# A place that they only drive through, since the way that leaves it out is slower or does not exist.
PASS = Stop("pass", "")  # type: ignore[arg-type]


class Step(NamedTuple):
    """A stop that a crowdshipper has been told to make."""

    stop: Stop
    visit: Visit
    set_off: float
    """When to start on the leg that leads to it."""
    in_force: float
    """When the decision behind it comes into force. `set_off` is never moved before this."""


def deliveries(steps: Sequence[Step]) -> list[str]:
    return [step.stop.request for step in steps if step.stop.kind == "delivery"]


class Leg(NamedTuple):
    start: Place
    end: Place
    left: float
    km: float
    seconds: float
    """The usual time at this person's pace."""
    stop: Stop | None = None
    homeward: bool = False


class Effort(NamedTuple):
    """What a whole trip comes to."""

    detour_km: float
    extra_seconds: float
    km_over: float
    """By how much it passes their limit on detour."""
    seconds_over: float
    """The most by which it passes a window, their deadline or their limit on extra time."""

    @property
    def within_limits(self) -> bool:
        return self.km_over <= KM_SLACK and self.seconds_over <= TIME_SLACK

    def breaks_more_than(self, other: "Effort") -> bool:
        """Whether it passes the limits by more. Km come first, since no delay can be blamed for them."""
        if abs(self.km_over - other.km_over) > KM_SLACK:
            return self.km_over > other.km_over
        return self.seconds_over > other.seconds_over + TIME_SLACK


class Platform(Protocol):
    """What a crowdshipper tells the platform."""

    def served(self, stop: Stop) -> None: ...
    def off_schedule(self, trip: "Trip") -> None: ...
    def left(self, trip: "Trip") -> None: ...


class Trip:
    """One crowdshipper's day. `person` carries the platform's pay, and `row` is their row in the state."""

    def __init__(
        self, state: State, row: int, person: Crowdshipper, platform: Platform, conduct: Conduct
    ) -> None:
        self.row, self.person = row, person
        self.minds_time = person.minds_time or conduct.minds_time(person.id)
        self.place = person.origin.place
        self.free_at = max(state.env.now, person.origin.opens)
        self.steps: list[Step] = []
        self.leg: Leg | None = None
        self.here_for: Stop | None = None
        self.direct_km, self._direct_seconds = final_leg(state.travel, person, self.place)
        self.departed = self.worked_until = nan
        self.legs_begun, self.delivered = 0, list[str]()
        self.km = self.bonus = self.agreed_pay = 0.0
        self.engaged = self.has_agreed = self.dismissed = self._gone = False
        self._state, self._platform, self._conduct, self._slowdown = state, platform, conduct, 1.0
        self._process = state.env.process(self._live())

    def _live(self) -> Generator[simpy.Event, Any, None]:
        """Each turn of the loop looks at the orders afresh, so new orders need only interrupt it."""
        env, speeds = self._state.env, self.person.speed_by_hour
        while not self._gone:
            step = self.steps[0] if self.steps else None
            try:
                if self.leg:
                    yield At(env, arrival(speeds, self.leg.left, self.leg.seconds * self._slowdown))
                    self._arrive(self.leg)
                elif step and step.stop == self.here_for:
                    yield At(env, step.visit.opens)
                    self._serve(step)
                else:
                    when = step.set_off if step else self.idle_until(self.place, self.free_at, self.departed)
                    yield At(env, max(when, self.free_at), Order.DEPARTURE)
                    self._set_off(step)
                self._state.touched.add(self.row)
            except simpy.Interrupt:
                pass

    def waits_until(self, free_at: float, departed: float) -> float:
        """How long they would put off a job, deadlines aside. `departed` is NaN while they have not."""
        rules, closes = self._state.rules, self.person.origin.closes
        return max(closes, free_at) + rules.patience if rules.en_route or not isnan(departed) else closes

    def idle_until(self, place: Place, free_at: float, departed: float) -> float:
        """When they would leave `place` for their destination if no job came."""
        person, rules, at_origin = self.person, self._state.rules, isnan(departed)
        deadline, until = person.destination.closes, self.waits_until(free_at, departed)
        if self.dismissed or (self.minds_time and not (at_origin or person.open_ended)):
            return free_at
        if not rules.en_route or (self.minds_time and at_origin and rules.max_wait is None):
            until = person.origin.closes
        if person.max_extra_time < inf:
            deadline = min(deadline, self.own_arrival(inf if at_origin else departed) + person.max_extra_time)
        seconds = final_leg(self._state.travel, person, place)[1]
        return min(until, departure(person.speed_by_hour, deadline, seconds) if isfinite(seconds) else -inf)

    def own_arrival(self, departed: float) -> float:
        """When their direct trip would have ended. Extra time runs from this."""
        person = self.person
        return arrival(person.speed_by_hour, min(departed, person.origin.closes), self._direct_seconds)

    @property
    def driven(self) -> float:
        """How far along the present leg they are, in its usual seconds."""
        if not self.leg:
            return 0.0
        return driven(self.person.speed_by_hour, self.leg.left, self._state.env.now) / self._slowdown

    @property
    def hurries_home(self) -> bool:
        """Whether they are on their last leg, with too little time to spare for even the shortest job."""
        leg, person = self.leg, self.person
        if not (leg and leg.homeward) or self.steps or self._slowdown != 1.0:
            return False
        # In traffic, time that is lost in a slow hour may be made up in a quicker one.
        factors = person.speed_by_hour or (1.0,)
        spare = person.destination.closes - arrival(person.speed_by_hour, leg.left, leg.seconds)
        return (spare + 1.0) * max(factors) < self._state.shortest_job * min(factors)

    def turning_point(self, done: float) -> Leg | None:
        """The present leg, cut at the first place to turn once `done` of its usual seconds are driven."""
        leg, travel, pace = self.leg, self._state.travel, self.person.pace
        if not (leg and self._state.rules.en_route):
            return None
        place = travel.turn(leg.start, leg.end, done / pace)
        if place is None:
            return None
        km, seconds = travel.leg(leg.start, place)
        if (seconds + travel.leg(place, leg.end)[1]) * pace > leg.seconds + MOMENT:
            return None  # rounded times: carrying on from there would arrive later than the leg itself
        return Leg(leg.start, place, leg.left, km, seconds * pace)

    def effort(self, steps: Sequence[Step], turn: Leg | None = None) -> Effort:
        """What these orders would come to at their usual pace, if they were given now."""
        person, travel, speeds = self.person, self._state.travel, self.person.speed_by_hour
        place, km, here_for, departed = self.place, self.km, self.here_for, self.departed
        time, late = max(self.free_at, self._state.env.now), 0.0
        if leg := self._leg_for(steps, turn):
            place, km, here_for = leg.end, km + leg.km, leg.stop
            time = arrival(speeds, time, max(0.0, leg.seconds - self.driven))
        for step in steps:
            length, seconds = travel.leg(place, step.visit.place)
            time = time if step.stop == here_for else max(time, step.set_off)
            departed = time if isnan(departed) else departed
            time = max(arrival(speeds, time, seconds * person.pace), step.visit.opens)
            late = max(late, time - step.visit.closes)
            place, km, here_for, time = step.visit.place, km + length, None, time + step.visit.service
        length, seconds = final_leg(travel, person, place)
        end, detour = arrival(speeds, time, seconds), km + length - self.direct_km
        extra = end - self.own_arrival(time if isnan(departed) else departed)
        if not isfinite(detour):
            return Effort(detour, extra, inf, inf)
        late = max(late, end - person.destination.closes, extra - person.max_extra_time)
        return Effort(detour, extra, max(0.0, detour - person.max_detour), late)

    def without(self, requests: Collection[str], turn: Leg | None) -> list[Step]:
        """Their orders less these requests. They keep to the planned way if no other is good enough."""
        steps, earliest = [], inf
        for step in self.steps:
            earliest = min(earliest, step.set_off)
            if step.stop.request not in requests:
                steps.append(step._replace(set_off=max(step.in_force, earliest)))
                earliest = inf
        if not (steps or self.legs_begun) or (direct := self.effort(steps, turn)).within_limits:
            return steps
        planned = [
            Step(PASS, Visit(step.visit.place, -inf), step.in_force, step.in_force)
            if step.stop.request in requests
            else step
            for step in self.steps
        ]
        by_the_plan = self.effort(planned, turn)
        return planned if by_the_plan.within_limits or direct.breaks_more_than(by_the_plan) else steps

    def follow(self, steps: list[Step], turn: Leg | None) -> None:
        """Take new orders. They turn at the end of `turn` if the leg no longer leads to their next stop."""
        self.steps, self.leg = steps, self._leg_for(steps, turn)
        if not steps or steps[0].stop != self.here_for:
            self.here_for = None
        self._state.touched.add(self.row)
        self._process.interrupt()

    def _leg_for(self, steps: Sequence[Step], turn: Leg | None) -> Leg | None:
        leg = self.leg
        if leg and (steps[0].stop != leg.stop if steps else not leg.homeward):
            return turn or leg._replace(stop=None)
        return leg

    def _set_off(self, step: Step | None) -> None:
        person, travel, now = self.person, self._state.travel, self._state.env.now
        if not (self.legs_begun or self._conduct.shows_up(person.id)):
            self._leave("no-show")
        elif person.open_ended and not step:
            self._leave("finish")
        else:
            end = step.visit.place if step else person.destination.place
            km, seconds = travel.leg(self.place, end)
            self.leg = Leg(
                self.place, end, now, km, seconds * person.pace, step.stop if step else None, not step
            )
            self.departed = self.departed if self.legs_begun else now
            self.legs_begun += 1
            self._slowdown = self._conduct.slowdown(person.id, self.legs_begun)
            self.engaged |= step is not None
            self._log("depart", step.stop.request if step else "")

    def _arrive(self, leg: Leg) -> None:
        self.place, self.here_for, self.leg = leg.end, leg.stop, None
        self.free_at = self.worked_until = self._state.env.now
        self.km += leg.km
        self._log("arrive", km=leg.km)
        if leg.homeward:
            self._leave("finish")
        elif self._slowdown != 1.0 and leg.seconds:
            self._platform.off_schedule(self)

    def _serve(self, step: Step) -> None:
        del self.steps[0]
        self.here_for = None
        self.free_at = self.worked_until = self._state.env.now + step.visit.service
        if step.stop != PASS:
            self._log(step.stop.kind, step.stop.request)
            self._platform.served(step.stop)
        if step.stop.kind == "delivery":
            self.delivered.append(step.stop.request)

    def _leave(self, kind: Kind) -> None:
        self._gone = True
        self._log(kind)
        self._platform.left(self)

    def _log(self, kind: Kind, request: str = "", km: float = nan) -> None:
        self._state.events.append(Event(self._state.env.now, kind, self.person.id, request, self.place, km))
