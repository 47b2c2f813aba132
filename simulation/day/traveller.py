"""The process of one crowdshipper, who drives, waits and serves."""

from collections.abc import Callable, Collection, Generator
from dataclasses import dataclass, replace
from math import inf, isfinite
from typing import Any, NamedTuple, Protocol

import simpy

from crowdship.plan import Stop, final_leg
from crowdship.problem import Crowdshipper, Visit
from crowdship.travel import Place, Travel
from simulation.day.clock import At, Order
from simulation.day.policy import MOMENT, Policy
from simulation.events import Event


@dataclass(slots=True)
class Step:
    """A stop that a crowdshipper has been told to make."""

    stop: Stop
    visit: Visit
    set_off: float
    """When to start on the leg that leads to it."""
    in_force: float
    """When the decision behind it comes into force. `set_off` is never moved before this."""


class Leg(NamedTuple):
    start: Place
    end: Place
    left: float
    km: float
    seconds: float
    """The usual time at this person's pace."""
    stop: Stop | None = None
    homeward: bool = False


class Listener(Protocol):
    """What a crowdshipper tells the platform."""

    def picked_up(self, request: str) -> None: ...
    def off_schedule(self, traveller: "Traveller") -> None: ...
    def left(self, traveller: "Traveller") -> None: ...


@dataclass(frozen=True)
class Surroundings:
    env: simpy.Environment
    travel: Travel
    policy: Policy
    log: Callable[[Event], None]


class Traveller:
    """Its public attributes are what the platform can see. `person` carries the platform's pay."""

    def __init__(
        self,
        world: Surroundings,
        person: Crowdshipper,
        platform: Listener,
        shows_up: bool,
        slowdown: Callable[[int], float],
    ) -> None:
        self.person = person
        self.place = person.origin.place
        self.free_at = max(world.env.now, person.origin.opens)
        self.steps: list[Step] = []
        self.leg: Leg | None = None
        self.here_for: Stop | None = None
        self.legs_begun = self.delivered = 0
        self.km = 0.0
        self.direct_km = final_leg(world.travel, person, self.place)[0]
        self.engaged = False
        self._world, self._platform, self._shows_up, self._draw_slowdown = world, platform, shows_up, slowdown
        self._slowdown = 1.0
        self._gone = False
        self._process = world.env.process(self._live())

    def _live(self) -> Generator[simpy.Event, Any, None]:
        """Each turn of the loop looks at the orders afresh, so new orders need only interrupt it."""
        env = self._world.env
        while not self._gone:
            step = self.steps[0] if self.steps else None
            try:
                if self.leg:
                    yield At(env, self.leg.left + self.leg.seconds * self._slowdown)
                    self._arrive(self.leg)
                elif step and step.stop == self.here_for:
                    yield At(env, step.visit.opens)
                    self._serve(step)
                else:
                    when = (
                        step.set_off
                        if step
                        else self.idle_until(self.place, self.free_at, not self.legs_begun)
                    )
                    yield At(env, max(when, self.free_at), Order.DEPARTURE)
                    self._set_off(step)
            except simpy.Interrupt:
                pass

    def idle_until(self, place: Place, free_at: float, at_origin: bool) -> float:
        """When they would leave `place` for their destination if no job came."""
        seconds = final_leg(self._world.travel, self.person, place)[1]
        latest = self.person.destination.closes - seconds if isfinite(seconds) else -inf
        return min(latest, self._world.policy.waits_until(self.person, free_at, at_origin, has_job=False))

    @property
    def driven(self) -> float:
        """How far along the present leg they are, in its usual seconds."""
        return (self._world.env.now - self.leg.left) / self._slowdown if self.leg else 0.0

    def turning_point(self, driven: float) -> Leg | None:
        """The present leg, cut at the first place to turn once `driven` of its usual seconds are done."""
        leg, travel, pace = self.leg, self._world.travel, self.person.pace
        if not (leg and self._world.policy.en_route):
            return None
        place = travel.turn(leg.start, leg.end, driven / pace)
        if place is None:
            return None
        km, seconds = travel.leg(leg.start, place)
        if (seconds + travel.leg(place, leg.end)[1]) * pace > leg.seconds + MOMENT:
            return None  # rounded times: carrying on from there would arrive later than the leg itself
        return Leg(leg.start, place, leg.left, km, seconds * pace)

    def follow(self, steps: list[Step], turn: Leg | None) -> None:
        """Take new orders. They turn at the end of `turn` if the leg no longer leads to their next stop."""
        self.steps = steps
        heading = steps[0].stop if steps else None
        if self.leg and (heading != self.leg.stop or (not steps and not self.leg.homeward)):
            self.leg = turn or self.leg._replace(stop=None)
        if heading != self.here_for:
            self.here_for = None
        self._process.interrupt()

    def without(self, requests: Collection[str]) -> list[Step]:
        """Their orders less these requests. A leg that takes the place of others starts when they did."""
        steps, earliest = [], inf
        for step in self.steps:
            earliest = min(earliest, step.set_off)
            if step.stop.request not in requests:
                steps.append(replace(step, set_off=max(step.in_force, earliest)))
                earliest = inf
        return steps

    def _set_off(self, step: Step | None) -> None:
        person, travel = self.person, self._world.travel
        if not self._shows_up:
            self._leave("no-show")
            return
        if step:
            end, (km, seconds) = step.visit.place, travel.leg(self.place, step.visit.place)
            seconds *= person.pace
        else:
            end, (km, seconds) = person.destination.place, final_leg(travel, person, self.place)
            if person.open_ended or not isfinite(seconds):
                self._leave("finish")
                return
        self.leg = Leg(
            self.place, end, self._world.env.now, km, seconds, step.stop if step else None, not step
        )
        self.legs_begun += 1
        self._slowdown = self._draw_slowdown(self.legs_begun)
        self.engaged |= step is not None
        self._log("depart", step.stop.request if step else "")

    def _arrive(self, leg: Leg) -> None:
        self.place, self.here_for, self.leg = leg.end, leg.stop, None
        self.free_at = self._world.env.now
        self.km += leg.km
        self._log("arrive", km=leg.km)
        if leg.homeward:
            self._leave("finish")
        elif self._slowdown != 1.0 and leg.seconds:
            self._platform.off_schedule(self)

    def _serve(self, step: Step) -> None:
        del self.steps[0]
        self.here_for = None
        self.free_at = self._world.env.now + step.visit.service
        self._log(step.stop.kind, step.stop.request)
        if step.stop.kind == "pickup":
            self._platform.picked_up(step.stop.request)
        else:
            self.delivered += 1

    def _leave(self, kind: Any) -> None:
        self._gone = True
        self._log(kind)
        self._platform.left(self)

    def _log(self, kind: Any, request: str = "", **more: float) -> None:
        self._world.log(Event(self._world.env.now, kind, self.person.id, request, self.place, **more))
