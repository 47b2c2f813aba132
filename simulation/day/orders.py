"""A decision as orders to crowdshippers: what is wrong with them, and giving them."""

from collections.abc import Iterator
from dataclasses import replace
from math import inf
from numbers import Real
from typing import Any

import numpy as np

from crowdship.columns import NumberedRoutes, columns_of
from crowdship.plan import Plan, Route
from crowdship.settings import LONGEST_DURATION
from simulation.day.crowdshipper import Step, Trip
from simulation.day.decision import Decision, changed_routes, is_number, plan_faults
from simulation.day.offers import Offers
from simulation.day.snapshot import Snapshot, Snapshots
from simulation.day.state import State
from simulation.day.timetable import set_off_times, timetable_faults

# A bonus of so many times the largest sum in sight is a mistake, and would drown the others in rounding.
ABSURD_BONUS = 1_000_000


class Orders:
    def __init__(self, state: State, snapshots: Snapshots, snapshot: Snapshot, decision: Decision) -> None:
        self._state, self._snapshots, self._snapshot, self._decision = state, snapshots, snapshot, decision
        self._requests, self._people = columns_of(snapshot.problem)
        self._routes = changed_routes(snapshot.problem, snapshot.plan, decision)

    def faults(self, checked: Plan | None) -> list[str]:
        """`checked` is a plan that is known to be possible."""
        decision = self._decision
        if self._routes and (decision.plan is not checked or decision.routes):
            problem = replace(self._snapshot.problem, travel=self._state.travel)
            if faults := list(plan_faults(problem, self._snapshot.plan, self._routes)):
                return faults
        return list(self._other_faults())

    def give(self, offers: Offers, disturbed: set[int]) -> tuple[list[str], int]:
        """Returns the requests that have lost their carrier, and how many others have changed hands.

        The routes of those who are `disturbed` are timed again, even if they stay the same.
        """
        state, decision, people, behind = self._state, self._decision, self._people, self._snapshots.behind
        in_force = state.env.now + state.rules.delay
        upset = (state.trips[row].person.id for row in disturbed | behind.keys() if state.trips[row].steps)
        named = {*self._routes, *decision.set_off, *(name for name in upset if name in people.number)}
        before, after = dict[str, int](), dict[str, int]()
        for name in sorted(named, key=people.number.__getitem__):
            trip, route = self._route(name)
            free = self._snapshots.free[trip.row]
            old = tuple(step.stop for step in trip.steps[free.fixed :])
            if route == old and not (trip.steps and trip.row in disturbed) and name not in decision.set_off:
                continue
            before |= {stop.request: trip.row for stop in old if stop.kind == "pickup"}
            after |= {stop.request: trip.row for stop in route if stop.kind == "pickup"}
            if route != old:
                offers.set_bonus(trip, 0.0)
            if not route:
                state.give_orders(trip, trip.without({stop.request for stop in old}, free.turn), free.turn)
                continue
            visits = [stop.visit(state.market.request_by_id) for stop in route]
            if name in decision.set_off:
                times = [max(in_force, float(time)) for time in _each_leg(decision.set_off[name], len(route))]
            else:
                wider = {step.stop: step.visit for step in behind.get(trip.row, ())}
                shown = [wider.get(stop, visit) for stop, visit in zip(route, visits, strict=True)]
                person = people[people.number[name]]
                times = set_off_times(state.travel, state.rules, person, shown, trip.minds_time)
            steps = [Step(*step, in_force) for step in zip(route, visits, times, strict=True)]
            state.give_orders(trip, trip.steps[: free.fixed] + steps, free.turn)
        for name, bonus in decision.bonus.items():
            offers.set_bonus(self._route(name)[0], float(bonus))
        dropped = [name for name in before if name not in after]
        return dropped, sum(after.get(name, row) != row for name, row in before.items())

    def _route(self, name: str) -> tuple[Trip, Route]:
        """The trip of one of the snapshot's crowdshippers, and the route that they are to have."""
        number, old = self._people.number[name], self._snapshot.plan.routes
        assert isinstance(old, NumberedRoutes)
        trip = self._state.trips[self._snapshot.crowdshipper_rows.item(number)]
        return trip, self._routes[name] if name in self._routes else old.route(number)

    def _other_faults(self) -> Iterator[str]:
        decision, wake_at = self._decision, self._decision.wake_at
        if wake_at is None or (isinstance(wake_at, Real) and wake_at == inf):
            pass
        elif not (is_number(wake_at) and wake_at > self._state.env.now):
            yield f"wake_at must be one time after now, not {wake_at!r}"
        elif self._is_beyond_the_day(wake_at):
            yield f"wake_at = {wake_at:g} is over a year ahead; it is in seconds of the day"
        for name in dict.fromkeys([*decision.set_off, *decision.bonus]):
            if name not in self._people.number:
                yield f"crowdshipper {name!r} is not in the snapshot"
                continue
            bonus = decision.bonus.get(name, 0.0)
            if not (is_number(bonus) and bonus >= 0):
                yield f"crowdshipper {name}: a bonus is a finite sum of 0 or more, not {bonus!r}"
            elif bonus > ABSURD_BONUS and bonus > ABSURD_BONUS * self._largest_sum():
                yield (
                    f"crowdshipper {name}: a bonus of {bonus:g} is over {ABSURD_BONUS:,} times any price or "
                    "rate of pay"
                )
            elif bonus and name in self._state.rules.vans:
                yield f"crowdshipper {name}: a van is never asked, so it takes no bonus"
            if name in decision.set_off:
                yield from (f"crowdshipper {name}: {fault}" for fault in self._timing_faults(name))

    def _is_beyond_the_day(self, time: float) -> bool:
        """Whether it is over a year ahead, and after every window that closes."""
        if time <= self._state.env.now + LONGEST_DURATION:
            return False
        visits = self._requests.rows["delivery"], self._people.rows["destination"]
        closes = np.concatenate([visit["closes"] for visit in visits])
        return bool(time > closes.max(where=np.isfinite(closes), initial=0.0))

    def _largest_sum(self) -> float:
        """Among the snapshot's values and terms of pay."""
        terms = ("rate", "hourly_rate", "parcel_pay", "fixed_cost", "minimum_pay")
        sums = [self._snapshot.values, *(self._people.rows[term] for term in terms)]
        return float(np.concatenate(sums).max(initial=0.0))

    def _timing_faults(self, name: str) -> Iterator[str]:
        state, requests, (trip, route) = self._state, self._requests, self._route(name)
        times = _each_leg(self._decision.set_off[name], len(route))
        if not route:
            yield "has a time to set off, but no route"
        elif len(times) != len(route) or not all(map(is_number, times)):
            yield f"set_off is a finite time, or one for each of their {len(route)} legs"
        elif self._is_beyond_the_day(max(times)):
            yield f"set_off = {max(times):g} is over a year ahead; it is in seconds of the day"
        else:
            free, person = self._snapshots.free[trip.row], self._people[self._people.number[name]]
            visits = [getattr(requests[requests.number[stop.request]], stop.kind) for stop in route]
            until = trip.waits_until(free.time, free.departed)
            yield from timetable_faults(state.travel, state.rules, person, visits, times, until)


def _each_leg(times: Any, legs: int) -> list[Any]:
    return list(times) if isinstance(times, list | tuple) or np.ndim(times) else [times] * legs
