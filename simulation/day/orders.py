"""A decision as orders to crowdshippers: what is wrong with them, and giving them."""

from collections.abc import Iterator
from itertools import pairwise
from math import inf
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from crowdship.kernels.timetable.plans import Timetable, timetable_of
from crowdship.model.check import TIME_SLACK
from crowdship.model.columns import Numbers, columns_of
from crowdship.settings import LONGEST_DURATION
from simulation.day.kernels.records import Step
from simulation.day.kernels.set_off import choose_set_offs, follow_set_offs
from simulation.day.offers import Offers
from simulation.day.snapshot import Snapshot
from simulation.day.state import State
from simulation.day.trips import Trips
from simulation.policies.decision import Decision, ImpossibleDecision, is_number, revise

# A bonus of so many times the largest sum in sight is a mistake, and would drown the others in rounding.
ABSURD_BONUS = 1_000_000


class Moved(NamedTuple):
    dropped: list[int]
    """The rows of the requests that have lost their carrier."""
    reassigned: int
    """How many others have changed hands."""


class Orders:
    """Crowdshippers go by their number in the snapshot. An impossible decision raises at once."""

    def __init__(self, state: State, snapshot: Snapshot, decision: Decision) -> None:
        self._state = state
        self._snapshot = snapshot
        self._decision = decision
        self._requests, self._people = columns_of(snapshot.problem)
        self.routes, self._changed = revise(snapshot.problem, snapshot.plan, decision)
        if faults := [*self._wake_faults(), *self._personal_faults()]:
            raise ImpossibleDecision(*faults)

    def give(self, trips: Trips, offers: Offers) -> Moved:
        """The routes of those who are upset are timed again, even if they stay the same."""
        state, snapshot = self._state, self._snapshot
        trip_rows = snapshot.trip_rows
        own_times = {self._people.number[name] for name in self._decision.set_off}
        upset = [number for number in snapshot.upset if state.trips[trip_rows.item(number)].steps]
        named = sorted({*self._changed, *own_times, *upset})
        new_steps = self._steps(named) if named else {}
        before, after = dict[int, int](), dict[int, int]()
        for number in named:
            row = trip_rows.item(number)
            steps = state.trips[row].steps
            fixed = snapshot.outlooks["fixed"].item(number)
            old, new = steps[fixed:], new_steps.get(number, [])
            is_same = [step.stop for step in old] == [step.stop for step in new]
            if is_same and not (steps and row in state.changed_trips) and number not in own_times:
                continue
            before |= {step.request: row for step in old if step.is_pickup}
            after |= {step.request: row for step in new if step.is_pickup}
            if not is_same:
                offers.set_bonus(row, 0.0)
            turn = snapshot.turns[number : number + 1]
            if new:
                trips.give_orders(row, steps[:fixed] + new, turn)
            else:
                trips.take_out(row, {step.request for step in old}, turn)
        for name, bonus in self._decision.bonus.items():
            offers.set_bonus(trip_rows.item(self._people.number[name]), float(bonus))
        return Moved(
            dropped=[request for request in before if request not in after],
            reassigned=sum(after.get(request, row) != row for request, row in before.items()),
        )

    def _steps(self, numbers: list[int]) -> dict[int, list[Step]]:
        """For each of these crowdshippers who is to have a route."""
        is_named = np.zeros(len(self._people), bool)
        is_named[numbers] = True
        carriers, stops = self.routes.carriers, self.routes.stops
        entries = is_named[carriers]
        steps = steps_of(self._state, self._snapshot, carriers[entries], stops[entries])
        for name, own_times in self._decision.set_off.items():
            number = self._people.number[name]
            table, _ = self._follow(number, _each_leg(own_times, len(steps[number])))
            steps[number] = [
                step._replace(set_off=max(step.in_force, float(call.set_off)), held_until=float(call.opens))
                for step, call in zip(steps[number], table.calls[1:-1], strict=True)
            ]
        return steps

    def _follow(self, number: int, set_offs: list[Any]) -> tuple[Timetable, float]:
        """Their route, timed with a policy's own times to set off, and its extra seconds."""
        route = self.routes.stops_of(number)
        table = timetable_of(self._snapshot.problem, np.full(len(route), number), route)
        table.calls["set_off"][1:-1] = [float(time) for time in set_offs]
        return table, follow_set_offs(table)

    def _wake_faults(self) -> Iterator[str]:
        wake_at = self._decision.wake_at
        if wake_at is None or (isinstance(wake_at, Real) and wake_at == inf):
            return
        if not (is_number(wake_at) and wake_at > self._state.clock.now):
            yield f"wake_at must be one time after now, not {wake_at!r}"
        elif self._is_beyond_the_day(wake_at):
            yield f"wake_at = {wake_at:g} is over a year ahead; it is in seconds of the day"

    def _personal_faults(self) -> Iterator[str]:
        decision = self._decision
        for name in dict.fromkeys([*decision.set_off, *decision.bonus]):
            if name not in self._people.number:
                yield f"crowdshipper {name!r} is not in the snapshot"
                continue
            faults = list(self._bonus_faults(name, decision.bonus.get(name, 0.0)))
            if name in decision.set_off:
                faults += self._set_off_faults(self._people.number[name], decision.set_off[name])
            yield from (f"crowdshipper {name}: {fault}" for fault in faults)

    def _bonus_faults(self, name: str, bonus: Any) -> Iterator[str]:
        if not (is_number(bonus) and bonus >= 0):
            yield f"a bonus is a finite sum of 0 or more, not {bonus!r}"
        elif bonus > ABSURD_BONUS and bonus > ABSURD_BONUS * self._largest_sum():
            yield f"a bonus of {bonus:g} is over {ABSURD_BONUS:,} times any price or rate of pay"
        elif bonus and name in self._state.setup.rules.vans:
            yield "a van is never asked, so it takes no bonus"

    def _is_beyond_the_day(self, time: float) -> bool:
        """Whether it is over a year ahead, and after every window that closes."""
        if time <= self._state.clock.now + LONGEST_DURATION:
            return False
        visits = self._requests.rows["delivery"], self._people.rows["destination"]
        closes = np.concatenate([visit["closes"] for visit in visits])
        return bool(time > closes.max(where=np.isfinite(closes), initial=0.0))

    def _largest_sum(self) -> float:
        """Among the snapshot's values and terms of pay."""
        terms = ("rate", "hourly_rate", "parcel_pay", "fixed_cost", "minimum_pay")
        sums = [self._snapshot.values, *(self._people.rows[term] for term in terms)]
        return float(np.concatenate(sums).max(initial=0.0))

    def _set_off_faults(self, number: int, given: Any) -> Iterator[str]:
        legs = len(self.routes.stops_of(number))
        times = _each_leg(given, legs)
        if not legs:
            yield "has a time to set off, but no route"
        elif len(times) != legs or not all(map(is_number, times)):
            yield f"set_off is a finite time, or one for each of their {legs} legs"
        elif self._is_beyond_the_day(max(times)):
            yield f"set_off = {max(times):g} is over a year ahead; it is in seconds of the day"
        else:
            yield from self._timetable_faults(number, times)

    def _timetable_faults(self, number: int, times: list[Any]) -> Iterator[str]:
        """What a policy's own times spoil in a feasible route."""
        table, extra = self._follow(number, times)
        origin, *stops, destination = table.calls
        until = max(origin.opens, self._snapshot.outlooks["waits_until"][number])
        for leg, call in enumerate(stops, 1):
            if call.set_off > until + TIME_SLACK:
                yield f"will not wait beyond {until:.0f} s to set off on leg {leg}"
            if call.start > call.closes + TIME_SLACK:
                yield f"sets off too late, and misses stop {leg} by {call.start - call.closes:.3f} s"
            until = call.start + call.service + self._state.setup.rules.patience
        late = destination.start - destination.closes
        if late > TIME_SLACK:
            yield f"sets off too late, and reaches the destination {late:.3f} s late"
        over = extra - self._people.rows["max_extra_time"][number]
        if over > TIME_SLACK:
            yield f"waits so long that their extra time is {over:.3f} s over their limit"


def steps_of(state: State, snapshot: Snapshot, carriers: Numbers, stops: Numbers) -> dict[int, list[Step]]:
    """Routes of the snapshot, in the form of `NumberedRoutes`, as steps timed by `dispatch.commit`."""
    in_force = state.clock.now + state.setup.rules.delay
    table = timetable_of(snapshot.problem, carriers, stops)
    choose_set_offs(table, snapshot.minds_time, state.setup.timing_rules)
    numbered = table.calls["stop"].tolist()
    set_offs = table.calls["set_off"].tolist()
    rewards = table.calls["reward"].tolist()
    opens = table.calls["opens"].tolist()

    def step(call: int) -> Step:
        row = snapshot.request_rows.item(numbered[call] >> 1)
        return Step(
            2 * row + (numbered[call] & 1), set_offs[call], in_force, rewards[call], held_until=opens[call]
        )

    spans = zip(table.carriers.tolist(), pairwise(table.firsts.tolist()), strict=True)
    return {carrier: list(map(step, range(first + 1, end - 1))) for carrier, (first, end) in spans}


def _each_leg(times: Any, legs: int) -> list[Any]:
    return list(times) if isinstance(times, list | tuple) or np.ndim(times) else [times] * legs
