"""Where a crowdshipper is, how long they wait, and what their orders come to.

`progress` is a `PROGRESS` record, and `person` is the crowdshipper's row of the market's columns.
"""

from math import inf, isnan
from typing import Any

import numpy as np

from crowdship.kernels.jit import inlined, kernel
from crowdship.kernels.model import Records, goes_on
from crowdship.kernels.timer import (
    CALL,
    NO_STOP,
    Driver,
    arrival,
    departure,
    driver_of,
    find_rides,
    parcels_of,
    put_destination,
    put_origin,
    put_place,
    put_stop,
    time_route,
)
from crowdship.kernels.timetable.plans import Timetable
from crowdship.kernels.traffic import driven
from crowdship.model.columns import Floats, Numbers, Rows
from crowdship.model.pay import pay_owed, route_pay
from simulation.day.kernels.records import TimingRules


@inlined
def usual_seconds(driver: Driver, since: float, until: float) -> float:
    """How many usual seconds of a leg they get through between two times."""
    seconds = until - since if driver.row < 0 else driven(driver.speeds, driver.row, since, until)
    return seconds / driver.pace


@inlined
def seconds_done(leg: Any, driver: Driver, now: float) -> float:
    return usual_seconds(driver, leg.left, now) / leg.slowdown


@inlined
def seconds_left(leg: Any, driver: Driver, now: float) -> float:
    return max(0.0, leg.seconds - seconds_done(leg, driver, now))


@inlined
def own_arrival(progress: Any, person: Any, driver: Driver, departed: float) -> float:
    """When their direct trip would have ended. Extra time runs from this."""
    return arrival(driver, min(departed, person.origin.closes), progress.direct_seconds)


@inlined
def waits_until(progress: Any, person: Any, rules: TimingRules, free_at: float, departed: float) -> float:
    """How long they would put off a job, deadlines aside. `departed` is NaN while they have not."""
    keeps_window = not rules.en_route or (progress.minds_time and not rules.limits_wait)
    if isnan(departed) and keeps_window:
        return person.origin.closes
    return max(person.origin.closes, free_at) + rules.patience


@inlined
def idle_until(
    progress: Any,
    person: Any,
    driver: Driver,
    rules: TimingRules,
    free_at: float,
    departed: float,
    home_seconds: float,
) -> float:
    """When they would leave for their destination, which is `home_seconds` away, if no job came."""
    at_origin = isnan(departed)
    if progress.dismissed or (progress.minds_time and not (at_origin or person.open_ended)):
        return free_at
    if home_seconds == inf:
        return -inf
    until = waits_until(progress, person, rules, free_at, departed)
    if not rules.en_route:
        until = person.origin.closes
    deadline = person.destination.closes
    if person.max_extra_time < inf:
        own_end = own_arrival(progress, person, driver, inf if at_origin else departed)
        deadline = min(deadline, own_end + person.max_extra_time)
    return min(until, departure(driver, deadline, home_seconds))


@kernel
def leaves_at(
    trips: Records, people: Rows, speeds: Floats, row: int, rules: TimingRules, home: float
) -> float:
    """`idle_until` for somebody who stands `home` usual seconds from their destination."""
    progress, person = trips[row], people[row]
    driver = driver_of(person, speeds)
    return idle_until(progress, person, driver, rules, progress.free_at, progress.departed, home)


@kernel
def arrives_at(trips: Records, people: Rows, speeds: Floats, row: int) -> float:
    """When the present leg really ends."""
    leg = trips[row].leg
    return arrival(driver_of(people[row], speeds), leg.left, leg.seconds * leg.slowdown)


@kernel
def change_slowdown(
    trips: Records, people: Rows, speeds: Floats, row: int, now: float, slowdown: float
) -> None:
    """Have them drive the rest of the present leg at another slowdown, from where they are now."""
    leg = trips[row].leg
    driver = driver_of(people[row], speeds)
    leg.left = departure(driver, now, seconds_done(leg, driver, now) * slowdown)
    leg.slowdown = slowdown


@kernel
def ask_for_turns(
    trips: Records, people: Rows, speeds: Floats, rules: TimingRules, now: float, when: float, turns: Records
) -> None:
    """Ask in each `TURN` where that trip is expected to be at the time `when`."""
    for i in range(len(trips)):
        progress, turn = trips[i], turns[i]
        turn.after = np.nan
        if progress.driving and rules.en_route:
            driver = driver_of(people[progress.row], speeds)
            put_place(turn.start, progress.leg.start)
            put_place(turn.end, progress.leg.end)
            turn.after = (
                seconds_done(progress.leg, driver, now) + usual_seconds(driver, now, when) / rules.stretch
            )


@inlined
def cut_leg(progress: Any, turn: Any) -> None:
    """End the present leg at a turn."""
    leg = progress.leg
    put_place(leg.end, turn.place)
    leg.km = turn.km
    leg.seconds = turn.seconds
    leg.homeward = False
    progress.sent_for_next = False


@kernel
def redirect(trips: Records, i: int, has_steps: bool, same_next_step: bool, turns: Records) -> bool:
    """Let a trip take new orders. Returns whether it now ends its leg at `turns[0]`, which led elsewhere."""
    progress = trips[i]
    progress.sent_for_next &= same_next_step
    on_course = progress.sent_for_next if has_steps else progress.leg.homeward
    if on_course or not (progress.driving and turns[0].found):
        return False
    cut_leg(progress, turns[0])
    return True


@inlined
def _put_step(call: Any, step: Any, request: Any, person: Any) -> None:
    put_stop(call, request, person, int(step.stop))
    call.reward = step.reward
    call.held_until = step.held_until
    if step.passing:
        call.stop = NO_STOP
        call.opens = -inf
        call.closes = call.max_time_aboard = inf
        call.parcel_time = 0.0


@inlined
def _note_dues(calls: Records, statuses: Records) -> None:
    """When each parcel with a limit on board is due, if its pickup is or was as early as it may be."""
    find_rides(calls)
    for call in calls[1:-1]:
        if call.max_time_aboard < inf:
            since = calls[call.pickup].held_until if call.pickup else statuses[call.stop >> 1].picked_up
            call.due = max(call.opens, since + call.max_time_aboard)


@kernel
def lay_out_orders(
    table: Timetable, trips: Records, requests: Rows, statuses: Records, counts: Numbers, steps: Records
) -> None:
    """Each trip's calls: the end of its leg, so many of the `STEP`s as it `counts`, and its destination."""
    laid = taken = 0
    for i in range(len(trips)):
        progress = trips[i]
        person = table.people[progress.row]
        table.firsts[i] = laid
        calls = table.calls[laid : laid + counts[i] + 2]
        put_origin(calls[0], person)
        put_place(calls[0], progress.leg.end)
        calls[0].stopped = progress.stopped
        if progress.driving:
            calls[0].stopped = goes_on(progress.stopped, progress.leg.km, progress.leg.seconds)
        is_limited = False
        for place in range(1, counts[i] + 1):
            step = steps[taken]
            _put_step(calls[place], step, requests[int(step.stop) >> 1], person)
            if place > 1 or not progress.sent_for_next:
                calls[place].set_off = step.set_off
            is_limited |= calls[place].max_time_aboard < inf
            taken += 1
        put_destination(calls[-1], person)
        if is_limited:
            _note_dues(calls, statuses)
        laid += len(calls)
    table.firsts[len(trips)] = laid


@kernel
def service_of(trips: Records, people: Rows, requests: Rows, row: int, stop: int, passing: bool) -> float:
    """The seconds that a step takes somebody who stands at its place."""
    calls = np.empty(1, CALL)
    put_stop(calls[0], requests[stop >> 1], people[row], stop)
    return (0.0 if passing else calls[0].parcel_time) + (0.0 if trips[row].stopped else calls[0].stop_time)


@kernel
def measure_efforts(table: Timetable, trips: Records, now: float, efforts: Records) -> None:
    """Fill an `EFFORT` for each trip, if its orders were given now and driven at the usual pace."""
    for i in range(len(trips)):
        progress, effort = trips[i], efforts[i]
        person = table.people[progress.row]
        driver = driver_of(person, table.speeds)
        calls = table.calls[table.firsts[i] : table.firsts[i + 1]]
        leave = max(progress.free_at, now)
        km = progress.km
        if progress.driving:
            leave = arrival(driver, leave, seconds_left(progress.leg, driver, now))
            km += progress.leg.km
        departed = max(leave, calls[1].set_off) if isnan(progress.departed) else progress.departed
        for call in calls:
            call.opens = max(call.opens, call.held_until)
            call.closes = min(call.closes, call.due)
        timing = time_route(calls, driver, leave)
        effort.detour_km = km + timing.km - progress.direct_km
        effort.extra_seconds = timing.end - own_arrival(progress, person, driver, departed)
        if not effort.detour_km < inf:
            effort.km_over = effort.seconds_over = effort.pay = inf
            continue
        effort.km_over = max(0.0, effort.detour_km - person.max_detour)
        effort.seconds_over = max(timing.late, effort.extra_seconds - person.max_extra_time)
        parcels, rewards = parcels_of(calls)
        by_tariff = route_pay(
            person,
            effort.detour_km,
            progress.delivered + parcels,
            effort.extra_seconds,
            progress.rewards + rewards,
        )
        effort.pay = pay_owed(by_tariff, progress.bonus, progress.agreed_pay)
