"""Making a feasible route of the orders of somebody who is behind, after a delay or a cancellation."""

import numpy as np

from crowdship.kernels.model import Records
from crowdship.kernels.timer import NO_STOP
from crowdship.kernels.timetable.legs import measure_legs
from crowdship.kernels.timetable.plans import RouteEffort, time_one_route
from crowdship.model.check import KM_SLACK, TIME_SLACK
from crowdship.model.columns import Rows
from simulation.day.state import State


def repair_route(state: State, row: int, calls: Records, fixed: int, person: Rows) -> list[int]:
    """Shed the jobs that can go, and widen the windows and limits of the rest.

    `calls` are all of the trip's, of which so many steps are `fixed`. `person` is an array of one row, the
    remaining trip. Both are changed: a call that is shed gets `NO_STOP`. Returns the requests that are shed.
    """
    whole = calls[fixed:]
    requests = (whole["stop"][1:-1] >> 1).tolist()
    collected = {stop >> 1 for stop in calls["stop"][1 : fixed + 1].tolist()}
    stays = [request in collected or _must_stay(state, row, request) for request in requests]
    places = np.flatnonzero([True, *stays, True])
    fewer = whole.take(places)
    measure_legs(state.setup.travel, fewer, np.array([0, len(fewer)]))
    whole_effort = time_one_route(whole, person, state.setup.speeds, 0)
    effort = time_one_route(fewer, person, state.setup.speeds, 0)

    if _needs_short_cuts(fewer, effort, whole.take(places), whole_effort, person["max_detour"].item(0)):
        _widen(whole, np.arange(len(whole)), whole, whole_effort, person)
        return []
    whole["stop"][1:-1][~np.array(stays)] = NO_STOP
    if any(stays):
        _widen(whole, places, fewer, effort, person)
    return [request for request, is_kept in zip(requests, stays, strict=True) if not is_kept]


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


def _widen(calls: Records, places: Rows, timed: Records, effort: RouteEffort, person: Rows) -> None:
    """`timed` are the calls at these places, with their times."""
    closes = np.maximum(timed["closes"][1:], timed["start"][1:])
    calls["closes"][places[1:]] = closes
    person["destination"]["closes"] = closes[-1]
    person["max_detour"] = max(person["max_detour"].item(0), effort.detour_km)
    person["max_extra_time"] = max(person["max_extra_time"].item(0), effort.extra_seconds)
    for name in ("expects", "expects_rate", "expects_hourly_rate", "expects_fixed"):
        person[name] = 0
