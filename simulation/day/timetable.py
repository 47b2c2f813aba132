"""Commitment: when a crowdshipper sets off on each leg of a route."""

from collections.abc import Sequence
from itertools import pairwise
from math import inf

from crowdship.plan import final_leg
from crowdship.problem import Crowdshipper, Visit
from crowdship.travel import Travel
from simulation.day.policy import Policy


def set_off_times(
    travel: Travel, policy: Policy, person: Crowdshipper, visits: Sequence[Visit]
) -> list[float]:
    """For a snapshot's crowdshipper. Until its time comes, a leg is open to change.

    Early, that is at once. Late, it is the last decision after which the route is still feasible.
    """
    now = person.origin.opens
    if not policy.late or not visits:
        return [now] * len(visits)
    places = [person.origin.place, *(visit.place for visit in visits)]
    legs = [travel.leg(a, b)[1] * person.pace for a, b in pairwise(places)]
    latest = [person.destination.closes - final_leg(travel, person, places[-1])[1]]
    for visit, seconds in zip(reversed(visits), reversed(legs), strict=True):
        latest.append(min(visit.closes, latest[-1] - visit.service) - seconds)
    times, free_at, waits_until = [], now, person.origin.closes
    for visit, seconds, last in zip(visits, legs, reversed(latest), strict=False):
        last = min(last, waits_until)
        times.append(max(now, policy.epoch_by(last - policy.delay) + policy.delay) if last < inf else now)
        free_at = max(max(free_at, times[-1]) + seconds, visit.opens) + visit.service
        waits_until = free_at + policy.max_wait if policy.en_route else inf
    return times
