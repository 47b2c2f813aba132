"""A finished day as a plan of its hindsight's problem, and what it did that no plan may."""

from dataclasses import replace
from itertools import pairwise

from crowdship.model.check import PAY_SLACK, route_faults
from crowdship.model.plan import Plan, Route, Stop, route_totals
from crowdship.model.problem import Crowdshipper, Problem
from simulation.market.terms import Terms
from simulation.results.accounts import settle_trip
from simulation.results.event_index import EventIndex, TripRecord

LEFT_OUT = "left required requests out"
SHORT_CUT = "took a short cut by way of a place that no plan calls at"
PAID_MORE = (
    "paid for a wait, a turn or a cancelled job, and so won somebody whom the tariff for their stops alone "
    "would not (hindsight.bonuses = true lets hindsight use them)"
)


def day_as_plan(problem: Problem, index: EventIndex) -> Plan:
    """The day's routes, less those that no plan may have."""
    routes = {}
    for name, person in problem.crowdshipper_by_id.items():
        route = _route_of(index.trips[name])
        if route and not any(route_faults(problem, person, route)):
            routes[name] = route
    return Plan(routes)


def liberties(problem: Problem, terms: Terms, index: EventIndex) -> list[str]:
    """What the day gained by, and no plan of `problem` may do."""
    found = {_liberty(problem, terms, person, index.trips[person.id]) for person in problem.crowdshippers}
    if any(request.required and "delivery" not in index.parcels[request.id] for request in problem.requests):
        found.add(LEFT_OUT)
    return [liberty for liberty in (LEFT_OUT, SHORT_CUT, PAID_MORE) if liberty in found]


def _liberty(problem: Problem, terms: Terms, person: Crowdshipper, trip: TripRecord) -> str | None:
    if not (route := _route_of(trip)):
        return None
    paid = settle_trip(terms, terms.problem.crowdshipper_by_id[person.id], trip).pay
    can_be_driven = not any(route_faults(problem, replace(person, expects=None), route))
    if can_be_driven and paid >= route_totals(problem, person, route).pay - PAY_SLACK:
        return PAID_MORE if any(route_faults(problem, person, route)) else None
    turned = any(stop.kind == "turn" and stop.place != last.place for last, stop in pairwise(trip.stops))
    return SHORT_CUT if turned else None


def _route_of(trip: TripRecord) -> Route:
    stops = [stop for stop in trip.stops if stop.request]
    return tuple(Stop("pickup" if stop.kind == "pickup" else "delivery", stop.request) for stop in stops)
