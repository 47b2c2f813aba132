"""The orders of crowdshippers as routes for the timer, and what they come to."""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from crowdship.kernels.model import Records
from crowdship.kernels.timer import CALL
from crowdship.kernels.timetable.legs import TURN, find_turns, measure_legs
from crowdship.kernels.timetable.plans import Timetable
from crowdship.model.check import KM_SLACK, TIME_SLACK
from crowdship.model.columns import record
from simulation.day.kernels.records import STEP, Step
from simulation.day.kernels.trips import ask_for_turns, lay_out_orders, measure_efforts
from simulation.day.state import State


class Effort(NamedTuple):
    """What a whole trip comes to."""

    detour_km: float
    extra_seconds: float
    pay: float
    """With the bonuses and offers accepted so far."""
    km_over: float
    """By how much it passes their limit on detour."""
    seconds_over: float
    """The most by which it passes a window, their deadline or their limit on extra time."""

    @property
    def within_limits(self) -> bool:
        return self.km_over <= KM_SLACK and self.seconds_over <= TIME_SLACK

    def breaks_more_than(self, other: "Effort") -> bool:
        """Whether it passes the limits by more. Km come first, since no delay can be blamed for them."""
        if abs(self.km_over - other.km_over) > KM_SLACK:
            return self.km_over > other.km_over
        return self.seconds_over > other.seconds_over + TIME_SLACK


EFFORT = record(**dict.fromkeys(Effort._fields, "f8"))


def turns_at(state: State, trips: Records, when: float) -> Records:
    """For each of these `PROGRESS` records, a `TURN`: the first place to change course from that time on."""
    setup = state.setup
    turns = np.zeros(len(trips), TURN)
    ask_for_turns(trips, setup.people_rows, setup.speeds, setup.timing_rules, state.clock.now, when, turns)
    find_turns(setup.travel, turns)
    return turns


def lay_out(state: State, trips: Records, orders: Sequence[Sequence[Step]]) -> Timetable:
    """Each trip's steps, from the end of its present leg. The legs are yet to be measured."""
    setup = state.setup
    counts = np.fromiter(map(len, orders), np.int64, len(orders))
    steps = np.fromiter(chain.from_iterable(chain.from_iterable(orders)), np.float64).view(STEP)
    table = Timetable(
        calls=np.empty(len(steps) + 2 * len(trips), CALL),
        firsts=np.empty(len(trips) + 1, np.int64),
        carriers=trips["row"].copy(),
        people=setup.people_rows,
        speeds=setup.speeds,
    )
    lay_out_orders(table, trips, setup.request_rows, state.statuses.rows, counts, steps)
    return table


def efforts(state: State, trips: Records, orders: Sequence[Sequence[Step]]) -> list[Effort]:
    """What each trip would come to at the usual pace, if it were given these steps now."""
    table = lay_out(state, trips, orders)
    measure_legs(state.setup.travel, table.calls, table.firsts)
    found = np.empty(len(trips), EFFORT)
    measure_efforts(table, trips, state.clock.now, found)
    return list(map(Effort._make, found.tolist()))
