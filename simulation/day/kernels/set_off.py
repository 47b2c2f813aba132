"""Commitment: when a crowdshipper sets off on each leg of a route. Until then, a leg is open to change."""

from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from crowdship.kernels.jit import borrow, helper, inlined, kernel
from crowdship.kernels.model import Records
from crowdship.kernels.timer import (
    Driver,
    arrival,
    best_departure,
    driver_of,
    latest_departure,
    narrow_to_rides,
    time_route,
)
from crowdship.kernels.timetable.plans import Timetable
from crowdship.model.columns import Numbers
from simulation.day.kernels.records import NOBODY, TimingRules
from simulation.events import MOMENT
from simulation.policies.rules import last_epoch

borrow(last_epoch)


@helper
def _set_off_late(calls: Records, driver: Driver, rules: TimingRules) -> None:
    """On each leg, they set off on the last decision after which the route is still feasible."""
    latest_departure(calls, driver, inf)
    now = free_at = calls[0].opens
    waits_until = calls[0].closes
    for i in range(1, len(calls) - 1):
        call = calls[i]
        last = min(call.latest, waits_until)
        call.set_off = now
        if last < inf:
            call.set_off = max(now, last_epoch(rules.epoch, last - rules.delay) + rules.delay)
        free_at = max(arrival(driver, max(free_at, call.set_off), call.seconds), call.opens) + call.service
        waits_until = free_at + rules.patience


@inlined
def _set_off_together(calls: Records, time: float) -> None:
    for i in range(1, len(calls) - 1):
        calls[i].set_off = time


@inlined
def _extra_seconds(calls: Records, driver: Driver, leave: float) -> float:
    """Of a route whose calls say when they set off, for somebody who leaves their origin at `leave`."""
    end = time_route(calls, driver, leave).end
    return end - arrival(driver, min(leave, calls[0].closes), calls[0].home_seconds)


@helper
def _wait_at_origin(calls: Records, driver: Driver, rules: TimingRules) -> None:
    """Somebody who minds their time waits as much as they can at their origin, and never by choice."""
    timing = time_route(calls, driver, calls[0].opens)
    leave, extra = best_departure(calls, driver, timing.end, timing.waits)
    if rules.commits_late:
        _set_off_late(calls, driver, rules)
        last = calls[1].set_off
        _set_off_together(calls, last)
        if last > leave and _extra_seconds(calls, driver, last) <= extra + MOMENT:
            leave = last
    _set_off_together(calls, leave)


@kernel
def choose_set_offs(table: Timetable, minds_time: NDArray[np.bool_], rules: TimingRules) -> None:
    """Give each stop of a snapshot's routes its `set_off`, by `dispatch.commit`."""
    for route in range(len(table.carriers)):
        calls = table.calls[table.firsts[route] : table.firsts[route + 1]]
        driver = driver_of(table.people[table.carriers[route]], table.speeds)
        narrow_to_rides(calls, driver)
        if minds_time[table.carriers[route]]:
            _wait_at_origin(calls, driver, rules)
        elif rules.commits_late:
            _set_off_late(calls, driver, rules)
        else:
            _set_off_together(calls, calls[0].opens)


@kernel
def follow_set_offs(table: Timetable) -> float:
    """Time a single route whose calls have a policy's own `set_off`. Returns its extra seconds."""
    calls = table.calls
    driver = driver_of(table.people[table.carriers[0]], table.speeds)
    narrow_to_rides(calls, driver)
    return _extra_seconds(calls, driver, max(calls[0].opens, calls[1].set_off))


class Commitments(NamedTuple):
    """What the planned pickups call for. A row may be listed more than once."""

    due: Numbers
    """The crowdshippers who set off for a pickup, or must be asked, before the next possible decision."""
    to_ask: Numbers
    """Those of them who must be asked."""
    next_due: float
    """The last moment to decide before anybody else does either."""


@kernel
def commitments(
    statuses: Records, trips: Records, rules: TimingRules, now: float, horizon: float
) -> Commitments:
    """What falls due before `horizon` must be settled now."""
    due = np.empty(len(statuses), np.int64)
    to_ask = np.empty(len(statuses), np.int64)
    due_count = ask_count = 0
    next_due = inf
    for row in range(len(statuses)):
        status = statuses[row]
        if status.planned_for == NOBODY:
            continue
        set_off_by = status.set_off - rules.delay
        is_unasked = trips[status.planned_for].to_ask and not status.committed
        offer_by = set_off_by - rules.lead_time if is_unasked else inf
        if offer_by < horizon:
            to_ask[ask_count] = status.planned_for
            ask_count += 1
        if offer_by < horizon or now - MOMENT <= set_off_by < horizon:
            due[due_count] = status.planned_for
            due_count += 1
        next_due = min(next_due, offer_by, set_off_by if set_off_by >= horizon else inf)
    return Commitments(due[:due_count], to_ask[:ask_count], next_due)
