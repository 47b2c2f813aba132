"""Waiting until an exact time, in a fixed order within one instant."""

from enum import IntEnum
from math import inf, nextafter

import simpy
from simpy.events import EventPriority


class Order(IntEnum):
    """What comes first within one instant. SimPy's own 0 is for starting and interrupting processes."""

    HAPPENING = 1  # arrivals, cancellations, answers and stops
    EPOCH = 2
    DEPARTURE = 3
    EXPIRY = 4


class At(simpy.Event):
    """Happens at `time`, or now if that has passed, or never if it is infinite.

    A `simpy.Timeout` would order ties by creation, and could miss its time by a rounding error.
    """

    def __init__(self, env: simpy.Environment, time: float, order: Order = Order.HAPPENING) -> None:
        super().__init__(env)
        if time < inf:
            delay = max(0.0, time - env.now)
            if delay and env.now + delay != time:
                delay = nextafter(delay, inf if env.now + delay < time else 0.0)
            self._ok, self._value = True, None
            env.schedule(self, EventPriority(order), delay)
