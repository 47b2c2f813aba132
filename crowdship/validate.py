"""Whether a problem makes sense, before any solver sees it."""

from collections import Counter
from collections.abc import Iterator
from math import isfinite, isnan

from crowdship.errors import InputError
from crowdship.problem import Crowdshipper, Problem, Request, Visit
from crowdship.travel import Matrix, Place, Travel


def validate(problem: Problem) -> None:
    """Raise an InputError that lists every fault of the problem."""
    faults = []
    for kind, members in (("request", problem.requests), ("crowdshipper", problem.crowdshippers)):
        counts = Counter(member.id for member in members)
        faults += [
            f"{kind} {name}: the id is used {count} times" for name, count in counts.items() if count > 1
        ]
        faults += [f"{kind} {name!r}: the id must be text" for name in counts if not isinstance(name, str)]
    for request in problem.requests:
        faults += [f"request {request.id}: {fault}" for fault in _request_faults(problem, request)]
    for person in problem.crowdshippers:
        faults += [f"crowdshipper {person.id}: {fault}" for fault in _crowdshipper_faults(problem, person)]
    if faults:
        raise InputError(*faults)


def _request_faults(problem: Problem, request: Request) -> Iterator[str]:
    yield from _visit_faults(problem.travel, "pickup", request.pickup)
    yield from _visit_faults(problem.travel, "delivery", request.delivery)
    yield from _amount_faults(load=request.load, price=request.price)
    if request.carrier is not None and request.carrier not in problem.crowdshipper_by_id:
        yield f"its carrier {request.carrier!r} is not in the problem"
    if request.on_board and request.carrier is None:
        yield "it is on board, but has no carrier"


def _crowdshipper_faults(problem: Problem, person: Crowdshipper) -> Iterator[str]:
    yield from _visit_faults(problem.travel, "origin", person.origin)
    yield from _visit_faults(problem.travel, "destination", person.destination)
    yield from _amount_faults(rate=person.rate, parcel_pay=person.parcel_pay, minimum_pay=person.minimum_pay)
    for name, limit in (("capacity", person.capacity), ("max_detour", person.max_detour)):
        if not limit >= 0:
            yield f"{name} must be 0 or more, not {limit}"
    if not isfinite(person.fixed_cost):
        yield f"fixed_cost must be finite, not {person.fixed_cost}"
    if not (isfinite(person.pace) and person.pace > 0):
        yield f"pace must be above 0, not {person.pace}"


def _amount_faults(**amounts: float) -> Iterator[str]:
    for name, amount in amounts.items():
        if not (isfinite(amount) and amount >= 0):
            yield f"{name} must be finite and 0 or more, not {amount}"


def _visit_faults(travel: Travel, name: str, visit: Visit) -> Iterator[str]:
    place = visit.place
    if not isinstance(place, Place):
        yield f"the {name} must be at a Place, not {place!r}"
    elif not (isfinite(place.x) and isfinite(place.y)):
        yield f"the {name} has coordinates that are not finite"
    elif travel.geographic and not (abs(place.x) <= 90 and abs(place.y) <= 180):
        yield f"the {name} at {place.x}, {place.y} is not a latitude and longitude"
    elif isinstance(travel, Matrix) and not 0 <= place.node < len(travel.km):
        yield f"the {name} is at node {place.node}, which is not a row of the travel matrix"
    if not isfinite(visit.opens) or isnan(visit.closes) or visit.closes < visit.opens:
        yield f"the {name} window must open and then close, not {visit.opens} to {visit.closes}"
    yield from _amount_faults(service=visit.service)
