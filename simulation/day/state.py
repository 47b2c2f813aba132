"""All of a day that changes: what has happened, and what the platform has planned and agreed to."""

import ctypes
from dataclasses import dataclass, field
from functools import cache
from math import inf
from typing import Any

import numpy as np

from crowdship.model.columns import Rows, copy_rows
from crowdship.model.problem import Crowdshipper, Request
from crowdship.read_only import Log
from crowdship.travel import Place
from simulation.day.clock import Clock
from simulation.day.kernels.records import NOBODY, PROGRESS, REQUEST_STATUS, Step
from simulation.day.setup import Setup
from simulation.events import Event
from simulation.policies.observation import Answer


class Table:
    """Records that kernels take as the array `rows`, and Python one at a time: `table.row(3).km += 1`."""

    def __init__(self, rows: Rows) -> None:
        self.rows = rows
        # NumPy's own records take fifty times as long to read and write.
        records: Any = (_structure(rows.dtype) * len(rows)).from_buffer(rows.view(np.uint8).data)
        self.row = records.__getitem__

    @classmethod
    def blank(cls, kind: np.dtype[Any], length: int) -> "Table":
        return cls(np.zeros(length, kind))

    def continued(self, kept: int, length: int) -> "Table":
        """The first `kept` rows, and then blank ones."""
        table = Table.blank(self.rows.dtype, length)
        table.rows[:kept] = self.rows[:kept]
        return table

    def __deepcopy__(self, memo: dict[int, Any]) -> "Table":
        return Table(copy_rows(self.rows))

    def __reduce__(self) -> tuple[Any, ...]:
        return _from_bytes, (self.rows.tobytes(), self.rows.dtype)


def _from_bytes(content: bytes, kind: np.dtype[Any]) -> Table:
    return Table(np.frombuffer(bytearray(content), kind))


@cache
def _structure(kind: np.dtype[Any]) -> type[ctypes.Structure]:
    structure: Any = np.ctypeslib.as_ctypes_type(kind)
    return structure


@dataclass(slots=True)
class Trip:
    """A crowdshipper who has announced themselves and is not gone. Their figures are in `State.progress`."""

    place: Place
    """Where they stand, or where their present leg ends."""
    steps: list[Step] = field(default_factory=list)
    delivered: list[int] = field(default_factory=list)
    stops_made: int = 0


class State:
    """Requests and crowdshippers go by their row in the setup. A row is blank until its release."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.clock = Clock(min(0.0, setup.first_release))
        self.earliest_decision = self.clock.now
        self.events = Log[Event]()
        self.answers = Log[Answer]()

        self.asked = Log[Request]()
        """The requests that have a row so far."""
        self.statuses = Table.blank(REQUEST_STATUS, len(setup.requests))
        self.shortest_job = inf
        """The least service, pickup and delivery together, of any request so far by its own times."""
        self.refused: dict[str, tuple[str, ...]] = {}
        """For each request, the crowdshippers who may not serve it or have refused it for good."""

        self.announced = Log[Crowdshipper]()
        """The crowdshippers who have a row so far, less the vans."""
        self.trips_begun = 0
        self.progress = Table.blank(PROGRESS, len(setup.people))
        self.trips: dict[int, Trip] = {}
        """In the order of their rows."""

        self.changed_requests: set[int] = set()
        self.changed_trips: set[int] = set()
        """With `changed_requests`, those who are new or whose plan was upset since the last decision."""

    @property
    def released(self) -> Rows:
        """The statuses of the requests so far."""
        return self.statuses.rows[: len(self.asked)]

    def unplan(self, request: int) -> None:
        status = self.statuses.row(request)
        status.planned_for = NOBODY
        status.committed = False
        status.set_off = inf

    def wake(self) -> None:
        """Something has happened that calls for a decision."""
        time = max(self.earliest_decision, self.setup.rules.epoch_from(self.clock.now))
        if time < self.clock.next_decision:
            self.clock.decide_at(time)

    def upset(self, trip: int) -> None:
        """A crowdshipper is new, off schedule, or has lost a parcel."""
        self.changed_trips.add(trip)
        self.wake()
