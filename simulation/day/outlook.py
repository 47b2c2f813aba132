"""Where and when a crowdshipper is next free, as far as the platform can tell."""

from typing import NamedTuple

from crowdship.travel import Place, Travel
from simulation.day.policy import Policy
from simulation.day.traveller import Leg, Traveller


class Outlook(NamedTuple):
    place: Place
    free_at: float
    """When they are done with what can no longer change. It may be long past."""
    km: float
    """Driven by then."""
    fixed: int = 0
    """How many of their steps can no longer change."""
    at_origin: bool = False
    turn: Leg | None = None
    """The part of the present leg that they drive in any case."""
    available: bool = True


def outlook(traveller: Traveller, travel: Travel, policy: Policy, now: float) -> Outlook:
    """Follow their orders up to the moment when a plan made now would come into force."""
    in_force = now + policy.delay
    place, time, km, here_for = traveller.place, traveller.free_at, traveller.km, traveller.here_for
    if leg := traveller.leg:
        driven = traveller.driven
        turn = traveller.turning_point(driven + policy.delay / policy.stretch)
        ahead = turn or leg
        place, km, here_for = ahead.end, km + ahead.km, ahead.stop
        time = now + max(0.0, ahead.seconds - driven) * policy.stretch
        if turn or leg.homeward:
            return Outlook(place, time, km, turn=turn, available=turn is not None)
    fixed = 0
    for step in traveller.steps:
        if step.stop != here_for:
            if max(time, step.set_off, now) >= in_force:
                break
            length, seconds = travel.leg(place, step.visit.place)
            time = max(time, step.set_off, now) + seconds * traveller.person.pace * policy.stretch
            km += length
        elif policy.en_route and max(time, step.visit.opens) >= in_force:
            break
        place, time = step.visit.place, max(time, step.visit.opens) + step.visit.service
        fixed += 1
    at_origin = not (traveller.legs_begun or fixed)
    leaves_first = (
        policy.delay > 0
        and fixed == len(traveller.steps)
        and max(time, traveller.idle_until(place, time, at_origin)) < in_force
    )
    return Outlook(place, time, km, fixed, at_origin, available=not leaves_first)
