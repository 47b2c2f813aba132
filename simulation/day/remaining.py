"""What remains of a crowdshipper's trip once a decision made now is in force."""

from math import inf, isfinite, isnan
from typing import NamedTuple

from crowdship.plan import final_leg
from crowdship.problem import Crowdshipper, Visit
from crowdship.traffic import HOUR, Drive, Speeds, arrival, driven, least_lag
from crowdship.travel import Place
from simulation.day.crowdshipper import PASS, Leg, Trip, deliveries
from simulation.day.state import State


class NextFree(NamedTuple):
    """Where and when a crowdshipper is next free, as far as the platform can tell."""

    place: Place
    time: float
    """It may be long past."""
    km: float
    """Driven by then."""
    departed: float
    """When they leave their origin, or NaN if they are still there by then."""
    fixed: int = 0
    """How many of their steps can no longer change."""
    turn: Leg | None = None
    """The part of the present leg that they drive in any case."""
    available: bool = True
    holds_until: float = -inf
    """If nothing happens to them, this is true for every decision that comes into force by then."""


def next_free(state: State, trip: Trip) -> NextFree:
    """Follow their orders up to the moment when a decision made now would come into force."""
    rules, now, speeds = state.rules, state.env.now, trip.person.speed_by_hour
    in_force, holds_until = now + rules.delay, inf
    place, time, km, here_for, departed = trip.place, trip.free_at, trip.km, trip.here_for, trip.departed
    passes = max((count for count, step in enumerate(trip.steps, 1) if step.stop == PASS), default=0)
    if leg := trip.leg:
        done = trip.driven
        turn = None if passes else trip.turning_point(done + driven(speeds, now, in_force) / rules.stretch)
        ahead, holds_until = turn or leg, -inf
        place, km, here_for = ahead.end, km + ahead.km, ahead.stop
        time = arrival(speeds, now, max(0.0, ahead.seconds - done) * rules.stretch)
        if turn or leg.homeward:
            return NextFree(
                place, time, km, departed, 0, turn, turn is not None, -inf if rules.en_route else inf
            )
    fixed = 0
    for step in trip.steps:
        there = step.stop == here_for
        begins = max(time, step.visit.opens) if there else max(time, step.set_off, now)
        may_change = begins >= in_force and fixed >= passes and (rules.en_route or not there)
        # Where there is no direct way home, they keep to their orders until there is one.
        if may_change and isfinite(final_leg(state.travel, trip.person, place)[0]):
            holds_until = min(holds_until, begins)
            break
        if not there:
            length, seconds = state.travel.leg(place, step.visit.place)
            time, km = arrival(speeds, begins, seconds * trip.person.pace * rules.stretch), km + length
            departed = begins if isnan(departed) else departed
        place, time = step.visit.place, max(time, step.visit.opens) + step.visit.service
        fixed, holds_until, here_for = fixed + 1, -inf, None
    leaves = inf
    if rules.delay and fixed == len(trip.steps):
        leaves = max(time, trip.idle_until(place, time, departed))
    if trip.minds_time:
        holds_until = min(holds_until, trip.person.origin.closes if isnan(departed) else -inf)
    return NextFree(place, time, km, departed, fixed, None, leaves >= in_force, min(holds_until, leaves))


def from_there(state: State, trip: Trip, free: NextFree) -> Crowdshipper:
    """The crowdshipper as a trip that starts where they are next free, and costs what is not yet earned."""
    person, rules = trip.person, state.rules
    opens = max(free.time, state.env.now + rules.delay)
    closes = trip.waits_until(free.time, free.departed)
    parcels = trip.delivered + deliveries(trip.steps[: free.fixed]) if free.fixed else trip.delivered
    in_pay = trip.engaged or free.fixed or trip.has_agreed
    detour = extra = 0.0
    if in_pay or trip.minds_time:
        km, seconds = final_leg(state.travel, person, free.place)
        detour = free.km + km - trip.direct_km if in_pay else 0.0
        if trip.minds_time:
            since = trip.own_arrival(opens if isnan(free.departed) else free.departed)
            extra = arrival(person.speed_by_hour, opens, seconds) - since
    if trip.minds_time:
        closes = person.origin.closes if isnan(free.departed) else opens
    closes = max(opens, closes)
    detour_left = person.max_detour - detour
    extra_left = person.max_extra_time - extra
    if extra_left < inf and rules.stretch > 1:
        seconds = final_leg(state.travel, person, free.place)[1]
        extra_left -= buffer_on_own_trip(person.speed_by_hour, seconds, rules.stretch, opens, closes)
    if min(detour_left, extra_left) < 0:
        # Only a short cut could bring them back within their limit, and they do not wait about for one.
        closes = opens
    fixed_cost, minimum, owed = person.fixed_cost + person.hourly_rate * extra / HOUR, person.minimum_pay, 0.0
    if in_pay:
        earned = fixed_cost + person.rate * detour + person.parcel_pay * len(parcels) + trip.bonus
        earned += state.rewards(person, parcels)
        # With no destination, the wait since their last stop is paid only if another job follows it.
        unpaid = opens - trip.worked_until if person.open_ended and not (trip.leg or free.fixed) else 0.0
        unpaid = 0.0 if isnan(unpaid) else person.hourly_rate * unpaid / HOUR
        owed = max(earned - unpaid, minimum + trip.bonus, trip.agreed_pay)
        fixed_cost, minimum = earned - owed, 0.0
    expects = person.expects and person.expects._replace(fixed=person.expects.pay(detour, extra) - owed)
    return Crowdshipper(
        id=person.id,
        origin=Visit(free.place, opens, closes),
        destination=person.destination,
        capacity=person.capacity,
        rate=person.rate,
        release=person.release,
        open_ended=person.open_ended,
        fixed_cost=fixed_cost,
        parcel_pay=person.parcel_pay,
        minimum_pay=minimum,
        max_detour=detour_left,
        pace=person.pace * rules.stretch,
        hourly_rate=person.hourly_rate,
        max_extra_time=extra_left,
        max_parcels=person.max_parcels - len(parcels),
        speed_by_hour=person.speed_by_hour,
        reward_share=person.reward_share,
        expects=expects,
    )


def buffer_on_own_trip(speeds: Speeds, seconds: float, stretch: float, opens: float, closes: float) -> float:
    """The most that the buffer adds to a trip of so many usual seconds, begun between two times.

    A solver measures extra time from the stretched trip, but a person's limit runs from the real one.
    """
    if speeds is None or seconds == inf:
        return seconds * (stretch - 1)
    return -least_lag(Drive(speeds, [seconds]), Drive(speeds, [seconds * stretch]), opens, closes)[1]
