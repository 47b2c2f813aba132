"""The open problem at a decision, with a feasible plan to start from. It depends only on the state.

The route of somebody who is behind, after a delay or a cancellation, is repaired until it is feasible.
"""

from itertools import compress
from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from crowdship.kernels.model import Records
from crowdship.kernels.timer import NO_STOP
from crowdship.kernels.timetable.legs import measure_legs
from crowdship.kernels.timetable.plans import RouteEffort, time_one_route
from crowdship.model.check import KM_SLACK, TIME_SLACK
from crowdship.model.columns import Crowdshippers, Floats, NumberedRoutes, Numbers, Requests, Rows
from crowdship.model.plan import Plan
from crowdship.model.problem import News, Problem
from crowdship.read_only import FrozenDict, frozen
from simulation.day.kernels.snapshot import (
    OUTLOOK,
    describe_requests,
    describe_trips,
    list_requests,
    take_turns,
)
from simulation.day.state import State
from simulation.day.timetables import lay_out, turns_at
from simulation.policies.observation import Changes


class Snapshot(NamedTuple):
    problem: Problem
    plan: Plan
    values: Floats
    changes: Changes
    request_rows: Numbers
    """For each of the problem's requests, its row in the state."""
    trip_rows: Numbers
    """The same for its crowdshippers, each of whom has an entry in the next three."""
    outlooks: Records
    turns: Records
    minds_time: NDArray[np.bool_]
    upset: list[int]
    """The crowdshippers, by their number in the problem, who are new, behind, or have lost a parcel."""


class _Repaired(NamedTuple):
    """The route of somebody who is behind."""

    trip: int
    """Their place among the trips."""
    calls: Records


def take_snapshot(state: State, due: set[int]) -> Snapshot:
    """`due` are the rows of the crowdshippers who are about to commit."""
    setup, now = state.setup, state.clock.now
    in_force = now + setup.rules.delay

    # What remains of each trip.
    rows = np.fromiter(state.trips, np.int64, len(state.trips))
    trips = state.progress.rows.take(rows)
    turns = turns_at(state, trips, in_force)
    table = lay_out(state, trips, [trip.steps for trip in state.trips.values()])
    take_turns(table, trips, turns)
    measure_legs(setup.travel, table.calls, table.firsts)
    outlooks = np.zeros(len(trips), OUTLOOK)
    remaining = setup.people_rows.take(rows)
    describe_trips(table, trips, turns, setup.timing_rules, now, state.shortest_job, outlooks, remaining)

    changed_requests = set(state.changed_requests)
    repaired = []
    for i in outlooks["behind"].nonzero()[0].tolist():
        calls = table.calls[table.firsts[i] : table.firsts[i + 1]]
        changed_requests.update(
            repair_route(state, rows.item(i), calls, outlooks["fixed"].item(i), remaining[i : i + 1])
        )
        repaired.append(_Repaired(i, calls[outlooks["fixed"].item(i) + 1 :]))

    shown = outlooks["available"].nonzero()[0]
    trip_rows = rows[shown]
    people = _crowdshippers(state, trip_rows, remaining.take(shown))

    # The requests that are open or on board.
    numbers = np.empty(len(state.asked), np.int64)
    listed = list_requests(table, outlooks, state.released, numbers)
    request_rows = setup.request_rows.take(listed.request_rows)
    values = np.empty(len(request_rows))
    describe_requests(listed, state.released, in_force, request_rows, values)
    for route in repaired:
        _bind(request_rows, numbers, route.calls, carrier=int(shown.searchsorted(route.trip)))
    requests = Requests(setup.request_ids[listed.request_rows].tolist(), frozen(request_rows), people)

    number_of = dict(zip(trip_rows.tolist(), range(len(shown)), strict=True))
    upset_rows = state.changed_trips.union(rows.item(route.trip) for route in repaired)
    upset = sorted(number_of[row] for row in upset_rows if row in number_of)
    changes = Changes(
        requests=tuple([state.asked[row].id for row in sorted(changed_requests) if numbers[row] >= 0]),
        crowdshippers=tuple([people.ids[number] for number in upset]),
        due=tuple([setup.people[row].id for row in sorted(due) if row in number_of]),
    )
    problem = Problem(
        requests,
        people,
        setup.travel,
        _forbidden(state, requests, people),
        news=News(frozenset(changes.requests), frozenset(changes.crowdshippers + changes.due)),
        pair_pay=_pair_pay(state, requests, people),
    )
    return Snapshot(
        problem=problem,
        plan=Plan(NumberedRoutes(problem, listed.carriers, listed.stops)),
        values=frozen(values),
        changes=changes,
        request_rows=frozen(listed.request_rows),
        trip_rows=trip_rows,
        outlooks=outlooks.take(shown),
        turns=turns.take(shown),
        minds_time=trips["minds_time"][shown],
        upset=upset,
    )


def _crowdshippers(state: State, trip_rows: Numbers, rows: Rows) -> Crowdshippers:
    """They are given only the profiles of traffic that have been seen so far."""
    setup = state.setup
    profiles = setup.profiles
    if profiles:
        profiles = profiles[: max(rows["speeds"].tolist(), default=-1) + 1]
    return Crowdshippers(setup.people_ids[trip_rows].tolist(), frozen(rows), profiles)


def _bind(requests: Rows, numbers: Numbers, calls: Records, carrier: int) -> None:
    """What somebody keeps who is behind stays with them, in windows and limits that they can meet."""
    for call in calls[calls["stop"] != NO_STOP]:
        request = requests[numbers[call.stop >> 1]]
        request.required = True
        request.carrier = carrier
        visit = request["delivery" if call.stop & 1 else "pickup"]
        visit["opens"] = call.opens
        visit["closes"] = call.closes
        if call.max_time_aboard < inf:
            request.max_time_aboard = call.max_time_aboard
            request.handling = True


def _forbidden(state: State, requests: Requests, people: Crowdshippers) -> frozenset[tuple[str, str]]:
    """A request that has its carrier is forbidden to everybody else as it is."""
    refused, present = state.refused, people.number
    if not refused:
        return frozenset()
    names = filter(refused.__contains__, compress(requests.ids, (requests.rows["carrier"] < 0).tolist()))
    return frozenset([(name, person) for name in names for person in refused[name] if person in present])


def _pair_pay(state: State, requests: Requests, people: Crowdshippers) -> FrozenDict[tuple[str, str], float]:
    return FrozenDict(
        ((request, person), pay)
        for (request, person), pay in state.setup.terms.problem.pair_pay.items()
        if request in requests.number and person in people.number
    )


def repair_route(state: State, row: int, calls: Records, fixed: int, person: Rows) -> list[int]:
    """Shed the jobs that can go, and widen the windows and limits of the rest.

    `calls` are all of the trip's, of which so many steps are `fixed`. `person` is an array of one row, the
    remaining trip. Both are changed: a call that is shed gets `NO_STOP`. Returns the requests that are shed.
    """
    whole = calls[fixed:]
    whole["opens"] = np.maximum(whole["opens"], whole["held_until"])
    requests = (whole["stop"][1:-1] >> 1).tolist()
    collected = {stop >> 1 for stop in calls["stop"][1 : fixed + 1].tolist()}
    stays = [request in collected or _must_stay(state, row, request) for request in requests]
    places = np.flatnonzero([True, *stays, True])
    fewer = whole.take(places)
    measure_legs(state.setup.travel, fewer, np.array([0, len(fewer)]))
    whole_effort = _time_as_held(state, whole, person)
    effort = _time_as_held(state, fewer, person)

    if _needs_short_cuts(fewer, effort, whole.take(places), whole_effort, person["max_detour"].item(0)):
        _widen(state, whole, whole_effort, person)
        return []
    whole["stop"][1:-1][~np.array(stays)] = NO_STOP
    if any(stays):
        _widen(state, fewer, effort, person)
        whole["closes"][places] = fewer["closes"]
        whole["max_time_aboard"][places] = fewer["max_time_aboard"]
    return [request for request, is_kept in zip(requests, stays, strict=True) if not is_kept]


def _time_as_held(state: State, calls: Records, person: Rows) -> RouteEffort:
    """No pickup is put off further than it is held already, whatever the limits on board."""
    limits = calls["max_time_aboard"].copy()
    calls["max_time_aboard"] = inf
    effort = time_one_route(calls, person, state.setup.speeds, 0)
    calls["max_time_aboard"] = limits
    return effort


def _must_stay(state: State, row: int, request: int) -> bool:
    status = state.statuses.row(request)
    in_force = state.clock.now + state.setup.rules.delay
    if not status.waiting or status.committed or (status.required and in_force > status.courier_until):
        return True
    next_step = state.trips[row].steps[0]
    is_under_way = state.progress.row(row).sent_for_next and not next_step.passing
    return bool(is_under_way and next_step.request == request)


def _needs_short_cuts(
    fewer: Records, effort: RouteEffort, in_whole: Records, whole_effort: RouteEffort, max_detour: float
) -> bool:
    """Whether leaving out the other stops would break a limit, or break it by more.

    `in_whole` has the same calls as `fewer`, with their times in the whole route.
    """
    allowed = np.maximum(in_whole["start"][1:-1], fewer["closes"][1:-1])
    if (fewer["start"][1:-1] > allowed + TIME_SLACK).any():
        return True
    if effort.detour_km > whole_effort.detour_km + KM_SLACK and not effort.detour_km < max_detour:
        return True
    return bool(fewer["start"][-1] > in_whole["start"][-1] + TIME_SLACK)


def _widen(state: State, calls: Records, effort: RouteEffort, person: Rows) -> None:
    """The windows and limits of timed calls, and of the person, until the route keeps to them."""
    calls["closes"][1:] = np.maximum(calls["closes"][1:], calls["start"][1:])
    person["destination"]["closes"] = calls["closes"][-1]
    if np.isfinite(calls["max_time_aboard"]).any():
        starts = dict(zip(calls["stop"][1:].tolist(), calls["start"][1:].tolist(), strict=True))
        for call in calls[1:-1]:
            if call.stop & 1 and call.stop - 1 in starts:
                call.max_time_aboard = max(call.max_time_aboard, call.start - starts[call.stop - 1])
        effort = time_one_route(calls.copy(), person, state.setup.speeds, 0)
    person["max_detour"] = max(person["max_detour"].item(0), effort.detour_km)
    person["max_extra_time"] = max(person["max_extra_time"].item(0), effort.extra_seconds)
    for name in ("expects", "expects_rate", "expects_hourly_rate", "expects_fixed"):
        person[name] = 0
