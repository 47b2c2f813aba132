"""A plain-Python judge of any plan. It shares nothing with the kernels."""

from collections import Counter
from collections.abc import Iterator, Sequence
from math import inf, isfinite

from crowdship.model.plan import Plan, Stop, detour_km, route_effort, route_totals, schedule, visits_of
from crowdship.model.problem import Crowdshipper, Problem, Request

# Rounding that the checker forgives. Solvers allow themselves a tenth of each, or less.
TIME_SLACK = 1e-4
LOAD_SLACK = 1e-8
KM_SLACK = 1e-6
PAY_SLACK = 1e-6


def check_plan(problem: Problem, plan: Plan) -> list[str]:
    """The rules that a plan breaks, in words. An empty list means that it is feasible.

    Args:
        problem: The problem whose rules apply.
        plan: The plan to judge.
    """
    return broken_rules(problem, plan) or [
        f"request {request.id} is required but not served" for request in missing(problem, plan)
    ]


def missing(problem: Problem, plan: Plan) -> list[Request]:
    """The requests that must be served and are not."""
    served = plan.served
    return [request for request in problem.requests if request.must_serve and request.id not in served]


def broken_rules(problem: Problem, plan: Plan) -> list[str]:
    """What is wrong with the plan's routes, leaving aside which requests it serves."""
    faults = []
    for name, route in plan.routes.items():
        if name in problem.crowdshipper_by_id:
            crowdshipper = problem.crowdshipper_by_id[name]
            faults += [
                f"crowdshipper {name}: {fault}" for fault in route_faults(problem, crowdshipper, route)
            ]
        else:
            faults.append(f"crowdshipper {name!r} is not in the problem")
    if not faults:
        counts = Counter(
            stop.request for route in plan.routes.values() for stop in route if stop.kind == "delivery"
        )
        faults += [f"request {name} is served {count} times" for name, count in counts.items() if count > 1]
    return faults


def route_faults(problem: Problem, crowdshipper: Crowdshipper, route: Sequence[Stop]) -> Iterator[str]:
    for stop in route:
        if not isinstance(stop, Stop) or stop.kind not in ("pickup", "delivery"):
            yield f"{stop!r} is not a pickup or delivery Stop"
            return
        if stop.request not in problem.request_by_id:
            yield f"request {stop.request!r} is not in the problem"
            return
    yield from _load_faults(problem, crowdshipper, route)
    yield from _travel_faults(problem, crowdshipper, route)
    if crowdshipper.expects is not None and route:
        visits = visits_of(problem, crowdshipper, route)
        expected = crowdshipper.expects.pay(*route_effort(problem.travel, crowdshipper, visits))
        pay = route_totals(problem, crowdshipper, route).pay
        if pay < expected - PAY_SLACK:
            yield f"is paid {pay:.3f}, less than the {expected:.3f} that they expect"


def _load_faults(problem: Problem, crowdshipper: Crowdshipper, route: Sequence[Stop]) -> Iterator[str]:
    requests = [problem.request_by_id[stop.request] for stop in route]
    aboard = {request.id: request.load for request in requests if request.on_board}
    for stop, request in zip(route, requests, strict=True):
        if stop.kind == "pickup":
            if request.id in aboard or request.on_board:
                yield f"picks up request {request.id}, which is already on board"
            aboard[request.id] = request.load
            if sum(aboard.values()) > crowdshipper.capacity + LOAD_SLACK:
                yield f"is over capacity after picking up request {request.id}"
        else:
            if aboard.pop(request.id, None) is None:
                yield f"delivers request {request.id}, which is not on board"
            if not problem.allows(request, crowdshipper):
                yield f"may not serve request {request.id}"
    for name in aboard:
        yield f"never delivers request {name}"
    parcels = sum(stop.kind == "delivery" for stop in route)
    if parcels > crowdshipper.max_parcels:
        yield f"has {parcels} to deliver, over their limit of {crowdshipper.max_parcels:g}"


def _travel_faults(problem: Problem, crowdshipper: Crowdshipper, route: Sequence[Stop]) -> Iterator[str]:
    visits = visits_of(problem, crowdshipper, route)
    calls = schedule(problem.travel, crowdshipper, visits)
    detour = detour_km(problem.travel, crowdshipper, calls)
    if not (isfinite(detour) and isfinite(calls[-1].arrive)):
        yield "needs a leg that cannot be travelled"
        return
    for stop, visit, call in zip(route, visits, calls[1:], strict=False):
        late = call.start - stop.visit(problem.request_by_id).closes
        if late > TIME_SLACK:
            yield f"is {late:.3f} s late for the {stop.kind} of request {stop.request}"
        elif call.start > visit.closes + TIME_SLACK:
            yield f"keeps request {stop.request} on board {call.start - visit.closes:.3f} s too long"
    if calls[-1].arrive > crowdshipper.destination.closes + TIME_SLACK:
        yield f"is {calls[-1].arrive - crowdshipper.destination.closes:.3f} s late at the destination"
    if detour > crowdshipper.max_detour + KM_SLACK:
        yield f"makes a detour of {detour:.3f} km, over their limit of {crowdshipper.max_detour:g}"
    if crowdshipper.max_extra_time < inf:
        extra = route_effort(problem.travel, crowdshipper, visits)[1]
        if extra > crowdshipper.max_extra_time + TIME_SLACK:
            yield f"spends {extra:.3f} s of extra time, over their limit of {crowdshipper.max_extra_time:g}"


def why_unservable(problem: Problem, request: Request) -> str | None:
    """Why no crowdshipper could serve the request even if it were the only one, or None if one could."""
    if not isfinite(sum(problem.travel.leg(request.pickup.place, request.delivery.place))):
        return "there is no way from its pickup to its delivery"
    allowed = [
        person
        for person in problem.crowdshippers
        if problem.allows(request, person) and person.max_parcels >= 1
    ]
    if not allowed:
        return "there is no crowdshipper who may carry it"
    roomy = [person for person in allowed if request.load <= person.capacity + LOAD_SLACK]
    if not roomy:
        return f"its load of {request.load:g} is more than anyone can carry"
    route = (Stop("pickup", request.id), Stop("delivery", request.id))[request.on_board :]
    if all(any(_travel_faults(problem, person, route)) for person in roomy):
        return "nobody with room for it can reach it within their own and its windows and limits"
    return None
