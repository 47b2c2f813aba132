"""A run's check of its own stops: each route is complete and possible, and km and money add up again.

It works from the logged stops and the market, and from nothing that the engine has worked out.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from math import inf, isclose

import pandas as pd

from crowdship.model.check import KM_SLACK, LOAD_SLACK
from crowdship.model.plan import final_leg
from crowdship.model.problem import Crowdshipper, Problem, handling_of
from crowdship.model.traffic import HOUR, HOURS, arrival, speed_changes
from simulation.results.accounts import LATE_SECONDS
from simulation.results.event_index import EventIndex, StopRecord
from simulation.results.summary import Selection
from simulation.scenario import Scenario


def audit(
    problem: Problem, index: EventIndex, tables: Mapping[str, pd.DataFrame], profit: float, scenario: Scenario
) -> None:
    """`profit` leaves out the idle cost of vans. Any fault is the program's own, and raises RuntimeError."""
    if faults := list(_faults(problem, index, tables, profit, scenario)):
        raise RuntimeError(f"the run failed its own check in {len(faults)} places: {'; '.join(faults[:5])}")


def _faults(
    problem: Problem, index: EventIndex, tables: Mapping[str, pd.DataFrame], profit: float, scenario: Scenario
) -> Iterator[str]:
    requests, people = Selection(tables["requests"]), Selection(tables["crowdshippers"])
    carried = Counter[str](requests.where(requests["carried_by"] == "courier")["request"])
    total = -(requests.total("courier_fee") + requests.total("penalty"))
    paid = people.where((people["outcome"] == "used") | (people["pay"] != 0))
    for name, reported_km in zip(paid["crowdshipper"], paid["detour_km"].tolist(), strict=True):
        person, trip = problem.crowdshipper_by_id[name], index.trips[name]
        pay = trip.agreed_pay
        if trip.engaged:
            noisy = scenario.mode == "day" and scenario.disruption.travel_noise > 0
            excused = _delay_by_noise(problem, person, trip.stops) if noisy else 0.0
            km, extra = _effort(problem, person, trip.stops)
            faults = [
                *_parcel_faults(problem, person, trip.stops, excused),
                *(_call_faults(problem, person, trip.stops) if problem.has_handling else ()),
                *_departure_faults(scenario, person, trip.stops[0]),
                *_leg_faults(problem, person, trip.stops, noisy),
                *_limit_faults(person, trip.stops[-1], km, extra, excused),
            ]
            if not isclose(km, reported_km, abs_tol=100 * KM_SLACK):
                faults.append(f"drives a detour of {km:.6f} km, not {reported_km}")
            yield from (f"crowdshipper {name} {fault}" for fault in faults)
            parcels = [problem.request_by_id[h.request] for h in trip.stops if h.kind == "delivery"]
            rewards = sum(problem.reward(parcel, person) for parcel in parcels)
            pay = max(pay, person.pay(km, len(parcels), extra, rewards) + trip.bonus)
        carried.update(stop.request for stop in trip.stops if stop.kind == "delivery")
        total -= pay
    delivered = Counter(requests.where(requests["outcome"] == "delivered")["request"])
    for name in (carried - delivered) + (delivered - carried):
        yield f"request {name} is delivered {carried[name]} times, but reported {delivered[name]} times"
    total += sum(problem.request_by_id[name].price for name in carried)
    if not isclose(total, profit, rel_tol=1e-8, abs_tol=1e-5):
        yield f"the stops give a profit of {total:.6f}, not {profit:.6f}"


def _parcel_faults(
    problem: Problem, person: Crowdshipper, stops: Sequence[StopRecord], excused: float
) -> Iterator[str]:
    aboard: dict[str, float] = {}
    picked_up: dict[str, float] = {}
    for stop in (stop for stop in stops if stop.request):
        request = problem.request_by_id[stop.request]
        visit = request.pickup if stop.kind == "pickup" else request.delivery
        if stop.place[:2] != visit.place[:2] or not problem.allows(request, person):
            yield f"may not make the {stop.kind} of {request.id} there"
        if not visit.opens - LATE_SECONDS <= stop.start <= visit.closes + excused + LATE_SECONDS:
            yield f"makes the {stop.kind} of {request.id} outside its window"
        handling = handling_of(request, person.handling)
        if stop.leave < stop.start + getattr(handling, f"{stop.kind}_service") - LATE_SECONDS:
            yield f"cuts the {stop.kind} of {request.id} short"
        ride = stop.start - picked_up.setdefault(request.id, stop.start)
        if ride > handling.max_time_aboard + excused + LATE_SECONDS:
            yield f"keeps {request.id} on board for {ride:.3f} s, which is too long"
        if stop.kind == "pickup":
            aboard[request.id] = request.load
            if sum(aboard.values()) > person.capacity + LOAD_SLACK:
                yield f"is over capacity with {request.id}"
        elif aboard.pop(request.id, None) is None:
            yield f"delivers {request.id}, which is not on board"
    yield from (f"never delivers {name}" for name in aboard)
    if sum(stop.kind == "delivery" for stop in stops) > person.max_parcels:
        yield "carries more parcels than their limit"


def _call_faults(problem: Problem, person: Crowdshipper, stops: Sequence[StopRecord]) -> Iterator[str]:
    """A stop that they come to from elsewhere takes its stop time as well."""
    for before, stop in pairwise(stops):
        is_elsewhere = problem.travel.leg(before.place, stop.place) != (0, 0)
        if stop.request and (is_elsewhere or before.kind == "origin"):
            handling = handling_of(problem.request_by_id[stop.request], person.handling)
            needed = getattr(handling, f"{stop.kind}_stop_time") + getattr(handling, f"{stop.kind}_service")
            if stop.leave < stop.start + needed - LATE_SECONDS:
                yield f"cuts the stop time at the {stop.kind} of {stop.request} short"


def _departure_faults(scenario: Scenario, person: Crowdshipper, first: StopRecord) -> Iterator[str]:
    if (first.kind, first.place[:2]) != ("origin", person.origin.place[:2]):
        yield "does not start at their origin"
    dispatch, earliest, latest = scenario.dispatch, person.origin.opens, person.origin.closes
    if scenario.mode == "day":
        earliest = max(earliest, person.release or 0.0)
        if dispatch.en_route and dispatch.max_wait is not None:
            latest += dispatch.max_wait
        elif dispatch.en_route and not person.minds_time:
            latest = inf
    if not earliest - LATE_SECONDS <= first.leave <= latest + LATE_SECONDS:
        yield "leaves outside their window"


def _leg_faults(
    problem: Problem, person: Crowdshipper, stops: Sequence[StopRecord], noisy: bool
) -> Iterator[str]:
    last = stops[-1]
    is_home = person.open_ended or last.place[:2] == person.destination.place[:2]
    if last.kind != "destination" or not is_home:
        yield "never reaches their destination"
    for before, stop in pairwise(stops):
        soonest = before.leave if noisy else _usual_arrival(problem, person, before, stop)
        if not soonest - LATE_SECONDS <= stop.arrive <= stop.start + LATE_SECONDS:
            yield f"is at a {stop.kind} sooner than they could be"


def _limit_faults(
    person: Crowdshipper, last: StopRecord, km: float, extra: float, excused: float
) -> Iterator[str]:
    if last.arrive > person.destination.closes + excused + LATE_SECONDS:
        yield f"arrives {last.arrive - person.destination.closes:.3f} s beyond their deadline"
    if extra > person.max_extra_time + excused + LATE_SECONDS:
        yield f"spends {extra:.3f} s of extra time, over their limit of {person.max_extra_time:g}"
    if km > person.max_detour + 100 * KM_SLACK:
        yield f"drives {km:.3f} km further, over their limit of detour of {person.max_detour:g}"


def _effort(problem: Problem, person: Crowdshipper, stops: Sequence[StopRecord]) -> tuple[float, float]:
    """The detour in km, and the extra seconds. These run from the close of their window at the latest."""
    km = sum(problem.travel.leg(before.place, stop.place)[0] for before, stop in pairwise(stops))
    direct_km, direct_seconds = final_leg(problem.travel, person, person.origin.place)
    own_arrival = arrival(person.speed_by_hour, min(stops[0].leave, person.origin.closes), direct_seconds)
    return km - direct_km, stops[-1].arrive - own_arrival


def _usual_arrival(problem: Problem, person: Crowdshipper, before: StopRecord, stop: StopRecord) -> float:
    seconds = problem.travel.leg(before.place, stop.place)[1]
    return arrival(person.speed_by_hour, before.leave, seconds * person.pace)


def _delay_by_noise(problem: Problem, person: Crowdshipper, stops: Sequence[StopRecord]) -> float:
    """The most lateness that their slow legs can have caused. A delay grows wherever traffic slows down."""
    delay = sum(
        max(0.0, stop.arrive - _usual_arrival(problem, person, before, stop))
        for before, stop in pairwise(stops)
    )
    if speeds := person.speed_by_hour:
        for change in speed_changes(speeds, stops[0].leave, stops[-1].arrive):
            hour = round(change / HOUR)
            delay *= max(1.0, speeds[(hour - 1) % HOURS] / speeds[hour % HOURS])
    return delay
