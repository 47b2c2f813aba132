"""The open problem at one epoch, as an ordinary Problem with a feasible plan to start from."""

from dataclasses import dataclass, replace
from math import inf, isfinite

from crowdship.check import KM_SLACK, TIME_SLACK
from crowdship.plan import Call, Plan, Route, detour_km, final_leg, schedule
from crowdship.problem import Crowdshipper, News, Problem, Request, Visit
from crowdship.travel import Travel
from simulation.day.book import Book
from simulation.day.lookahead import Lookahead
from simulation.day.outlook import Outlook, outlook
from simulation.day.policy import Policy
from simulation.day.traveller import Traveller
from simulation.marketplace.limits import acceptable_detour


@dataclass(frozen=True)
class Snapshot:
    problem: Problem
    start: Plan
    outlooks: dict[str, Outlook]


def take_snapshot(
    book: Book, travel: Travel, policy: Policy, lookahead: Lookahead | None, now: float
) -> Snapshot:
    in_force = now + policy.delay
    requests = {name: book.courier.worth_to_plan(book.requests[name], in_force) for name in book.waiting}
    people, routes, outlooks = [], {}, {}
    for name, traveller in book.travellers.items():
        ahead = outlook(traveller, travel, policy, now)
        for step in traveller.steps[: ahead.fixed]:
            requests.pop(step.stop.request, None)
        if not ahead.available:
            continue
        person = _from_here(book, traveller, ahead, travel, policy, in_force)
        if route := tuple(step.stop for step in traveller.steps[ahead.fixed :]):
            _bind(book, name, route, requests)
            # Somebody who is still waiting for their time to set off cannot have fallen behind.
            waits = not traveller.leg and traveller.steps[ahead.fixed].set_off >= person.origin.opens
            if not (waits and policy.late) or name in book.new_crowdshippers or name in book.behind:
                person, route = _make_feasible(book, traveller, person, route, requests, travel)
            routes[name] = route
        people.append(person)
        outlooks[name] = ahead
    if lookahead:
        book.new_requests.update(lookahead.discount(requests, in_force))
    forbidden = frozenset(
        (request, name)
        for request, names in book.forbidden.items()
        if request in requests
        for name in names
        if name in outlooks
    )
    news = News(
        frozenset(book.new_requests & requests.keys()), frozenset(book.new_crowdshippers & outlooks.keys())
    )
    return Snapshot(
        Problem(list(requests.values()), people, travel, forbidden, news=news), Plan(routes), outlooks
    )


def _from_here(
    book: Book, traveller: Traveller, ahead: Outlook, travel: Travel, policy: Policy, in_force: float
) -> Crowdshipper:
    """The crowdshipper from where they are next free, costing only what they have not yet earned."""
    person = traveller.person
    opens = max(ahead.free_at, in_force)
    closes = max(opens, policy.waits_until(person, ahead.free_at, ahead.at_origin, has_job=True))
    fixed_cost, minimum, detour = person.fixed_cost, person.minimum_pay, 0.0
    parcels = traveller.delivered + sum(
        step.stop.kind == "delivery" for step in traveller.steps[: ahead.fixed]
    )
    if traveller.engaged or ahead.fixed or person.id in book.agreed_pay:
        detour = ahead.km + final_leg(travel, person, ahead.place)[0] - traveller.direct_km
        detour = detour if isfinite(detour) else 0.0
        earned = person.fixed_cost + person.rate * detour + person.parcel_pay * parcels
        fixed_cost, minimum = min(0.0, earned - max(minimum, book.agreed_pay.get(person.id, 0.0))), 0.0
    limit = acceptable_detour(person, book.known_rates.get(person.id), parcels + 1)
    return Crowdshipper(
        person.id,
        Visit(ahead.place, opens, closes),
        person.destination,
        person.capacity,
        person.rate,
        person.release,
        person.open_ended,
        fixed_cost,
        person.parcel_pay,
        minimum,
        max(0.0, limit - detour),
        person.pace * policy.stretch,
    )


def _bind(book: Book, name: str, route: Route, requests: dict[str, Request]) -> None:
    """Parcels on board, and those offered, stay with their crowdshipper."""
    to_collect = {stop.request for stop in route if stop.kind == "pickup"}
    for stop in route:
        if stop.request not in to_collect:
            held = book.on_board.get(stop.request)
            if held is None or held.carrier != name:
                held = replace(book.requests[stop.request], carrier=name, on_board=True)
            requests[stop.request] = book.on_board[stop.request] = held
        elif stop.kind == "pickup" and stop.request in book.offered:
            requests[stop.request] = replace(book.requests[stop.request], carrier=name, required=True)


def _make_feasible(
    book: Book,
    traveller: Traveller,
    person: Crowdshipper,
    route: Route,
    requests: dict[str, Request],
    travel: Travel,
) -> tuple[Crowdshipper, Route]:
    """After a delay or a cancellation: shed the jobs that can be shed, and widen the windows of the rest."""
    visits = [stop.visit(requests) for stop in route]
    calls = schedule(travel, person, visits)
    too_far = person.max_detour < inf and detour_km(travel, person, calls) > person.max_detour + KM_SLACK
    if not too_far and _lateness(person, visits, calls) <= TIME_SLACK / 2:
        book.behind.discard(person.id)
        return person, route
    book.behind.add(person.id)
    begun = traveller.leg.stop if traveller.leg else traveller.here_for
    kept = tuple(s for s in route if requests[s.request].must_serve or (begun and s.request == begun.request))
    if isfinite(schedule(travel, person, [stop.visit(requests) for stop in kept])[-1].arrive):
        book.new_requests.update(stop.request for stop in route)
        route = kept
    book.new_crowdshippers.add(person.id)
    calls = schedule(travel, person, [stop.visit(requests) for stop in route])
    for stop, call in zip(route, calls[1:], strict=False):
        visit = stop.visit(requests)
        widened = {stop.kind: visit._replace(closes=max(visit.closes, call.start))}
        requests[stop.request] = replace(requests[stop.request], carrier=person.id, required=True, **widened)  # type: ignore[arg-type]
    if not route:
        return person, route
    destination = person.destination._replace(closes=max(person.destination.closes, calls[-1].arrive))
    max_detour = max(person.max_detour, detour_km(travel, person, calls))
    return replace(person, destination=destination, max_detour=max_detour), route


def _lateness(person: Crowdshipper, visits: list[Visit], calls: list[Call]) -> float:
    return max(
        call.start - visit.closes
        for visit, call in zip([*visits, person.destination], calls[1:], strict=True)
    )
