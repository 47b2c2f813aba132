"""The SimPy clock of a day. It keeps a fixed order within one instant, and can be copied while it runs."""

from collections.abc import Callable, Generator
from enum import IntEnum
from math import inf
from typing import Any, NamedTuple

import simpy
from simpy.events import NORMAL

from crowdship.read_only import shared

Waits = Generator[simpy.Event, Any, None]
Routine = Callable[[int], Waits]
"""The code of a process, which is given the number of whatever it looks after.

A generator cannot be copied, so a copy of the clock starts each routine again. A routine must therefore keep
its progress in the day's state, and from there go straight to the wait that it was in.
"""


class Order(IntEnum):
    """What comes first within one instant."""

    START = 0  # SimPy's own, for starting and interrupting processes
    HAPPENING = 1  # arrivals, cancellations, answers and stops
    DECISION = 2
    DEPARTURE = 3
    EXPIRY = 4


@shared
class Moment(NamedTuple):
    """When an alarm goes off. Moments sort as SimPy processes them."""

    time: float
    order: Order
    number: int


class Alarm(simpy.Event):
    """Unlike a `simpy.Timeout`, it has an `Order` within its instant."""

    time: float
    order: Order
    number: int
    delay: float

    @property
    def moment(self) -> Moment:
        return Moment(self.time, self.order, self.number)


Task = tuple[Routine, int]
"""A routine, and the number that it is given."""


class Clock(simpy.Environment):
    """It is copied only at a decision. The copy is paused until `resume`."""

    def __init__(self, now: float) -> None:
        super().__init__(float(now))
        self.next_decision = inf
        self._decision = Alarm(self)
        self._processes: dict[Task, simpy.Process] = {}
        self._alarms_set = 0
        self._last: Alarm | None = None
        """The day lasts until this alarm, even if nobody waits for it any longer."""
        self._paused: dict[Task | None, Moment] = {}
        """What each task of a copy waits for. Under None is the last alarm."""
        self._handed_back: Alarm | None = None

    def start(self, routine: Routine, number: int) -> None:
        self._processes[routine, number] = simpy.Process(self, self._run(routine, number))

    def interrupt(self, routine: Routine, number: int) -> None:
        self._processes[routine, number].interrupt()

    def _run(self, routine: Routine, number: int, alarm: Alarm | None = None) -> Waits:
        self._handed_back = alarm
        yield from routine(number)
        del self._processes[routine, number]

    def at(self, time: float, order: Order = Order.HAPPENING) -> Alarm:
        """An event at `time`, or now if that has passed, or never if it is infinite."""
        if alarm := self._handed_back:
            self._handed_back = None
            return alarm
        now = self.now
        return self._set(Alarm(self), now, time if time > now else now, order)

    def _set(self, alarm: Alarm, now: float, time: float, order: Order) -> Alarm:
        self._alarms_set += 1
        alarm.number = self._alarms_set
        alarm.order = order
        alarm.delay = time - now
        alarm.time = time = now + alarm.delay  # A fraction of a second may be rounded in its last digit.
        if time < inf:
            last = self._last
            if not last or time > last.time or (time == last.time and order >= last.order):
                self._last = alarm
            alarm.succeed()
        return alarm

    def schedule(self, event: simpy.Event, priority: Any = NORMAL, delay: float = 0) -> None:
        """SimPy calls this when an event succeeds. An alarm is put at its own time and order."""
        if type(event) is Alarm:
            priority, delay = event.order, event.delay
        simpy.Environment.schedule(self, event, priority, delay)

    def decide_at(self, time: float) -> None:
        """This replaces any earlier call."""
        self.next_decision = time
        self._decision = self.at(time, Order.DECISION)

    def run_to_decision(self) -> bool:
        """Returns False if everything has happened without one."""
        try:
            while not self._decision.processed:
                self.step()
        except simpy.core.EmptySchedule:
            return False
        return True

    def __reduce__(self) -> tuple[Any, ...]:
        paused = dict(self._paused)
        for task, process in self._processes.items():
            assert isinstance(process.target, Alarm)
            paused[task] = process.target.moment
        if self._last and not self._last.processed:
            paused[None] = self._last.moment
        return Clock, (self.now,), {"_paused": paused, "next_decision": self.next_decision}

    def forget(self, routine: Routine, number: int | None = None) -> None:
        """Take a task out of a paused clock, or all those of a routine. No trace of its alarm is left."""
        self._paused = {
            task: moment
            for task, moment in self._paused.items()
            if task and not (task[0] == routine and number in (None, task[1]))
        }

    def start_up(self) -> None:
        """Run the processes that were just started until each is waiting, so that they can be copied."""
        started = self.at(self.now, Order.START)
        while not started.processed:
            self.step()

    def resume(self) -> None:
        """Start the processes of a copy, with their alarms in the order of the original's."""
        if not self._paused:
            return
        waits = sorted(self._paused.items(), key=lambda wait: wait[1])
        now = self.now
        self._paused = {}
        # Only from 0 can every time be reached without rounding.
        super().__init__(0.0)
        alarms = [Alarm(self) for _ in waits]
        for (task, _), alarm in zip(waits, alarms, strict=True):
            if task:
                self._processes[task] = simpy.Process(self, self._run(*task, alarm))
                self.step()
        self._set(Alarm(self), 0.0, now, Order.START)
        for (_, moment), alarm in zip(waits, alarms, strict=True):
            self._set(alarm, 0.0, moment.time, moment.order)
        self.step()
