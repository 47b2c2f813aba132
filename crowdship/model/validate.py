"""Whether a problem makes sense, before any solver sees it."""

from collections import Counter
from collections.abc import Iterator, Sequence
from math import inf, isfinite, isnan

from crowdship.errors import InputError
from crowdship.model.problem import Crowdshipper, Expectation, Handling, Problem, Request, Visit
from crowdship.model.traffic import HOURS
from crowdship.travel import Matrix, Place, Travel
from crowdship.travel.matrix import Located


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
    faults += pair_pay_faults(problem)
    if faults:
        raise InputError(*faults)


def pair_pay_faults(problem: Problem) -> Iterator[str]:
    for pair, pay in problem.pair_pay.items():
        yield from (f"pair_pay of {pair!r}: {fault}" for fault in _pair_faults(problem, pair, pay))


def speed_faults(speeds: Sequence[float]) -> list[str]:
    if len(speeds) != HOURS:
        return [f"speed_by_hour must have {HOURS} factors, one for each hour, not {len(speeds)}"]
    if not (min(speeds) > 0 and isfinite(sum(speeds))):
        return ["every factor of speed_by_hour must be finite and above 0"]
    return []


def _request_faults(problem: Problem, request: Request) -> Iterator[str]:
    yield from _visit_faults(problem.travel, "pickup", request.pickup)
    yield from _visit_faults(problem.travel, "delivery", request.delivery)
    yield from _amount_faults(load=request.load, price=request.price, reward=request.reward)
    yield from _handling_faults(request.handling)
    if request.carrier is not None and request.carrier not in problem.crowdshipper_by_id:
        yield f"its carrier {request.carrier!r} is not in the problem"
    if request.on_board and request.carrier is None:
        yield "it is on board, but has no carrier"


def _crowdshipper_faults(problem: Problem, person: Crowdshipper) -> Iterator[str]:
    yield from _visit_faults(problem.travel, "origin", person.origin)
    yield from _visit_faults(problem.travel, "destination", person.destination)
    yield from _amount_faults(rate=person.rate, parcel_pay=person.parcel_pay, minimum_pay=person.minimum_pay)
    yield from _amount_faults(hourly_rate=person.hourly_rate, reward_share=person.reward_share)
    yield from _handling_faults(person.handling)
    # Somebody under way may have overdrawn a limit that a short cut still to come will restore.
    least = -inf if person.origin.opens == person.origin.closes else 0
    for name, floor in (
        ("capacity", 0),
        ("max_parcels", 0),
        ("max_detour", least),
        ("max_extra_time", least),
    ):
        if not getattr(person, name) >= floor:
            yield f"{name} must be 0 or more, not {getattr(person, name)}"
    if isfinite(person.max_parcels) and person.max_parcels % 1:
        yield f"max_parcels must be a whole number, not {person.max_parcels}"
    if not isfinite(person.fixed_cost):
        yield f"fixed_cost must be finite, not {person.fixed_cost}"
    if not (isfinite(person.pace) and person.pace > 0):
        yield f"pace must be above 0, not {person.pace}"
    if person.speed_by_hour is not None:
        yield from speed_faults(person.speed_by_hour)
    if isinstance(expects := person.expects, Expectation):
        yield from _amount_faults(
            **{"expects.rate": expects.rate, "expects.hourly_rate": expects.hourly_rate}
        )
        if not isfinite(expects.fixed):
            yield f"expects.fixed must be finite, not {expects.fixed}"
    elif expects is not None:
        yield f"expects must be an Expectation or None, not {expects!r}"


def _handling_faults(handling: object) -> Iterator[str]:
    if isinstance(handling, Handling):
        stated = {f"handling.{name}": time for name, time in handling._asdict().items() if time is not None}
        if stated.get("handling.max_time_aboard") == inf:
            del stated["handling.max_time_aboard"]
        yield from _amount_faults(**stated)
    elif handling is not None:
        yield f"handling must be a Handling or None, not {handling!r}"


def _pair_faults(problem: Problem, pair: tuple[str, str], pay: float) -> Iterator[str]:
    """Like forbidden pairs, these may name people and parcels that a snapshot or a sample has left out."""
    if not (isinstance(pair, tuple) and len(pair) == 2 and all(isinstance(name, str) for name in pair)):
        yield "the key must be a request's id and a crowdshipper's id"
    elif (
        pair[0] in problem.crowdshipper_by_id
        and pair[1] in problem.request_by_id
        and pair[0] not in problem.request_by_id
    ):
        yield "the request's id must come first"
    yield from _amount_faults(pay=pay)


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
    elif isinstance(travel, Matrix) and not _has_row(travel, place):
        yield f"the {name} is at node {place.node}, which is not a row of the travel matrix"
    if not isfinite(visit.opens) or isnan(visit.closes) or visit.closes < visit.opens:
        yield f"the {name} window must open and then close, not {visit.opens} to {visit.closes}"
    yield from _amount_faults(service=visit.service)


def _has_row(travel: Matrix, place: Place) -> bool:
    """A matrix that knows where its rows are finds the row of a place that has none yet."""
    return (place.node >= 0 or isinstance(travel, Located)) and place.node < len(travel.km)
