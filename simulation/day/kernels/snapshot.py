"""What remains of each trip and each request, once a decision made now is in force."""

from math import inf, isnan
from typing import Any, NamedTuple

import numpy as np

from crowdship.kernels.jit import helper, inlined, kernel
from crowdship.kernels.model import Records, expectation, goes_on
from crowdship.kernels.timer import (
    CALL,
    NO_STOP,
    Driver,
    arrival,
    buffer_on_own_trip,
    driver_of,
    find_rides,
    judge_route,
    parcels_of,
    put_own_trip,
    put_place,
)
from crowdship.kernels.timetable.plans import LENIENCY, Timetable
from crowdship.kernels.traffic import speed_range
from crowdship.model.columns import Floats, Numbers, Rows, record
from crowdship.model.pay import earnings, pay_owed, route_pay
from simulation.day.kernels.records import NOBODY, TimingRules
from simulation.day.kernels.trips import cut_leg, idle_until, own_arrival, seconds_left, waits_until

# Where and when a crowdshipper is next free, as far as the platform can tell.
OUTLOOK = record(
    fixed="i4",  # how many of their steps can no longer change. They are next free at the last of these.
    available="?",  # they can still be given a route
    behind="?",  # they cannot keep to the rest of their orders
    free_at="f8",  # it may be long past
    km="f8",  # driven by then
    departed="f8",  # when they leave their origin, or NaN if they are still there by then
    waits_until="f8",
)


class Listed(NamedTuple):
    """The snapshot's requests and routes."""

    request_rows: Numbers
    """In the market. The waiting come first, and then the parcels on board."""
    carriers: Numbers
    stops: Numbers
    """With `carriers`, as in `NumberedRoutes`."""
    closes: Floats
    """For each of those stops, the close of its window."""


@inlined
def _must_pass(calls: Records) -> int:
    """How many steps they keep to in any case, since the last of them only passes through its place."""
    for i in range(len(calls) - 2, 0, -1):
        if calls[i].stop == NO_STOP:
            return i
    return 0


@kernel
def take_turns(table: Timetable, trips: Records, turns: Records) -> None:
    """Have each trip, and its calls, begin at its turn. Nobody turns who must pass through a place."""
    for i in range(len(trips)):
        calls = table.calls[table.firsts[i] : table.firsts[i + 1]]
        turn = turns[i]
        turn.found &= _must_pass(calls) == 0
        if turn.found:
            put_place(calls[0], turn.place)
            calls[0].stopped = goes_on(trips[i].stopped, turn.km, turn.seconds)


@inlined
def _hurries_home(progress: Any, person: Any, driver: Driver, shortest_job: float) -> bool:
    """Whether they are on their last leg, with too little time to spare for even the shortest job."""
    leg = progress.leg
    if not (progress.driving and leg.homeward) or leg.slowdown != 1.0 or person.handling:
        return False
    # In traffic, time that is lost in a slow hour may be made up in a quicker one.
    slowest, quickest = speed_range(driver.speeds, driver.row)
    spare = person.destination.closes - arrival(driver, leg.left, leg.seconds)
    return (spare + 1.0) * quickest < shortest_job * slowest


@helper
def _follow_orders(
    outlook: Any, calls: Records, progress: Any, planned: Driver, rules: TimingRules, now: float
) -> None:
    """Move the outlook on through the steps that begin before a decision made now is in force."""
    must_pass = _must_pass(calls)
    is_there = progress.sent_for_next
    for i in range(1, len(calls) - 1):
        call = calls[i]
        time = outlook.free_at
        opens = max(call.opens, call.held_until)
        begins = max(time, opens) if is_there else max(time, call.set_off, now)
        may_change = begins >= now + rules.delay and i > must_pass and (rules.en_route or not is_there)
        # Where there is no direct way home, they keep to their orders until there is one.
        if may_change and calls[i - 1].home_km < inf:
            return
        if not is_there:
            time = arrival(planned, begins, call.seconds)
            outlook.km += call.km
            if isnan(outlook.departed):
                outlook.departed = begins
        outlook.free_at = max(time, opens) + call.service
        outlook.fixed = i
        is_there = False


@helper
def _next_free(
    outlook: Any,
    calls: Records,
    progress: Any,
    person: Any,
    driver: Driver,
    turn: Any,
    rules: TimingRules,
    now: float,
) -> None:
    planned = Driver(driver.pace * rules.stretch, driver.speeds, driver.row)
    outlook.free_at = progress.free_at
    outlook.km = progress.km
    outlook.departed = progress.departed
    if progress.driving:
        if turn.found:
            cut_leg(progress, turn)
        outlook.km += progress.leg.km
        outlook.free_at = arrival(planned, now, seconds_left(progress.leg, driver, now))
        if turn.found or progress.leg.homeward:
            outlook.available = turn.found
            return
    _follow_orders(outlook, calls, progress, planned, rules, now)
    outlook.available = True
    if rules.delay and outlook.fixed == len(calls) - 2:
        home = calls[outlook.fixed].home_seconds
        leaves = idle_until(progress, person, driver, rules, outlook.free_at, outlook.departed, home)
        outlook.available = max(outlook.free_at, leaves) >= now + rules.delay


@helper
def _remaining_trip(
    shown: Any,
    outlook: Any,
    calls: Records,
    progress: Any,
    person: Any,
    driver: Driver,
    rules: TimingRules,
    now: float,
    scratch: Records,
) -> None:
    """Make `shown`, a copy of `person`, a trip that starts where they are next free.

    It costs only what is not yet earned, and has only what is left of their limits.
    """
    start = calls[outlook.fixed]
    at_origin = isnan(outlook.departed)
    opens = max(outlook.free_at, now + rules.delay)
    closes = outlook.waits_until
    in_pay = progress.engaged or progress.has_agreed or outlook.fixed > 0
    detour = outlook.km + start.home_km - progress.direct_km if in_pay else 0.0
    extra = 0.0
    if progress.minds_time:
        own_end = own_arrival(progress, person, driver, opens if at_origin else outlook.departed)
        extra = arrival(driver, opens, start.home_seconds) - own_end
        closes = person.origin.closes if at_origin else opens
    closes = max(opens, closes)

    shown.pace = person.pace * rules.stretch
    shown.max_detour = person.max_detour - detour
    shown.max_extra_time = person.max_extra_time - extra
    if shown.max_extra_time < inf and rules.stretch > 1:
        put_own_trip(scratch[:2], opens, closes, start.home_seconds)
        shown.max_extra_time -= buffer_on_own_trip(scratch[:2], driver, rules.stretch)
    if min(shown.max_detour, shown.max_extra_time) < 0:
        # Only a short cut could bring them back within their limit, and they do not wait about for one.
        closes = opens
    origin = shown.origin
    put_place(origin, start)
    origin.opens = start.opens = opens
    origin.closes = start.closes = closes
    origin.service = start.service = 0.0
    shown.stopped = start.stopped = start.stopped or outlook.fixed > 0
    # A parcel that is on board by then is due within its limit.
    for call in calls[outlook.fixed + 1 : -1]:
        if call.pickup <= outlook.fixed:
            call.closes = min(call.closes, call.due)

    parcels, rewards = parcels_of(calls[: outlook.fixed + 1])
    parcels += progress.delivered
    rewards += progress.rewards
    shown.max_parcels = person.max_parcels - parcels
    owed = 0.0
    if in_pay:
        # With no destination, the wait since their last stop is paid only if another job follows it.
        waits_unpaid = person.open_ended and not (
            progress.driving or outlook.fixed or isnan(progress.worked_until)
        )
        unpaid_seconds = opens - progress.worked_until if waits_unpaid else 0.0
        by_tariff = route_pay(person, detour, parcels, extra - unpaid_seconds, rewards)
        owed = pay_owed(by_tariff, progress.bonus, progress.agreed_pay)
        shown.minimum_pay = 0.0
    shown.fixed_cost = earnings(person, detour, parcels, extra, rewards) + progress.bonus - owed
    if person.expects:
        shown.expects_fixed = expectation(person, detour, extra) - owed


@helper
def _can_keep_to(calls: Records, shown: Any, speeds: Floats, scratch: Records) -> bool:
    """Whether the steps after the first call are a feasible route of the remaining trip."""
    for call in calls:
        call.set_off = -inf
    stop = calls[0].stop
    calls[0].stop = NO_STOP
    judged = calls
    if find_rides(calls):  # Judging narrows their windows, which a repair must see as they are.
        judged = scratch[: len(calls)]
        for i in range(len(calls)):
            judged[i] = calls[i]
    verdict = judge_route(judged, shown, driver_of(shown, speeds), LENIENCY)
    calls[0].stop = stop
    return verdict.pay < inf and not verdict.underpaid


@kernel
def describe_trips(
    table: Timetable,
    trips: Records,
    turns: Records,
    rules: TimingRules,
    now: float,
    shortest_job: float,
    outlooks: Records,
    shown: Rows,
) -> None:
    """Fill each trip's `OUTLOOK`, and turn its row in `shown` into what remains of it.

    `trips` is a copy, whose legs are cut at their turns.
    """
    scratch = np.empty(len(table.calls), CALL)
    for i in range(len(trips)):
        progress, outlook = trips[i], outlooks[i]
        person = table.people[progress.row]
        driver = driver_of(person, table.speeds)
        calls = table.calls[table.firsts[i] : table.firsts[i + 1]]
        if len(calls) == 2 and _hurries_home(progress, person, driver, shortest_job):
            continue
        _next_free(outlook, calls, progress, person, driver, turns[i], rules, now)
        if not outlook.available:
            continue
        outlook.waits_until = waits_until(progress, person, rules, outlook.free_at, outlook.departed)
        _remaining_trip(shown[i], outlook, calls, progress, person, driver, rules, now, scratch)
        if outlook.fixed < len(calls) - 2:
            outlook.behind = not _can_keep_to(calls[outlook.fixed :], shown[i], table.speeds, scratch)


@kernel
def list_requests(table: Timetable, outlooks: Records, statuses: Records, numbers: Numbers) -> Listed:
    """`numbers` is told each request's number in the snapshot, or -1. A call with `NO_STOP` has been shed."""
    calls = table.calls
    for row in range(len(statuses)):
        numbers[row] = 0 if statuses[row].waiting else -1
    for i in range(len(outlooks)):
        for c in range(table.firsts[i] + 1, table.firsts[i] + outlooks[i].fixed + 1):
            if calls[c].stop != NO_STOP:
                numbers[calls[c].stop >> 1] = -1

    request_rows = np.empty(len(statuses), np.int64)
    count = 0
    for row in range(len(statuses)):
        if numbers[row] == 0:
            numbers[row] = count
            request_rows[count] = row
            count += 1

    carriers = np.empty(len(calls), np.int64)
    stops = np.empty(len(calls), np.int64)
    closes = np.empty(len(calls))
    listed = carrier = 0
    for i in range(len(outlooks)):
        if not outlooks[i].available:
            continue
        for c in range(table.firsts[i] + outlooks[i].fixed + 1, table.firsts[i + 1] - 1):
            stop = calls[c].stop
            if stop == NO_STOP:
                continue
            row = stop >> 1
            if numbers[row] < 0:
                numbers[row] = count
                request_rows[count] = row
                count += 1
            carriers[listed] = carrier
            stops[listed] = 2 * numbers[row] + (stop & 1)
            closes[listed] = calls[c].closes
            listed += 1
        carrier += 1
    return Listed(request_rows[:count], carriers[:listed], stops[:listed], closes[:listed])


@kernel
def describe_requests(
    listed: Listed, statuses: Records, in_force: float, shown: Rows, values: Floats
) -> None:
    """Bring the market's rows of the listed requests up to date, and say what carrying each is worth.

    A parcel that is on board or committed stays with its crowdshipper.
    """
    holders = np.full(len(shown), NOBODY)
    has_pickup = np.zeros(len(shown), np.bool_)
    for i in range(len(listed.stops)):
        holders[listed.stops[i] >> 1] = listed.carriers[i]
        has_pickup[listed.stops[i] >> 1] |= listed.stops[i] & 1 == 0
        if not has_pickup[listed.stops[i] >> 1]:
            shown[listed.stops[i] >> 1].delivery.closes = listed.closes[i]
    for number in range(len(shown)):
        request, status = shown[number], statuses[listed.request_rows[number]]
        is_planned = holders[number] != NOBODY
        request.on_board = is_planned and not has_pickup[number]
        is_bound = request.on_board or (is_planned and status.committed)
        # Carrying what the courier would take saves just the fee.
        by_courier = not is_bound and in_force <= status.courier_until
        values[number] = status.courier_fee if by_courier else status.stake
        request.required = (status.required and not by_courier) or (is_bound and not request.on_board)
        request.carrier = holders[number] if is_bound else NOBODY
