"""How long each route of a plan can wait."""

from math import inf

import numpy as np

from crowdship.kernels.jit import kernel
from crowdship.kernels.timer import driver_of, latest_departure, narrow_to_rides
from crowdship.kernels.timetable.plans import Timetable
from crowdship.model.columns import Floats


@kernel
def last_departures(table: Timetable) -> Floats:
    """For each crowdshipper, the last moment to leave for their route. It is infinite if they have none."""
    leaves = np.full(len(table.people), inf)
    for route in range(len(table.carriers)):
        calls = table.calls[table.firsts[route] : table.firsts[route + 1]]
        driver = driver_of(table.people[table.carriers[route]], table.speeds)
        narrow_to_rides(calls, driver)
        leaves[table.carriers[route]] = min(calls[0].closes, latest_departure(calls, driver, inf))
    return leaves
