"""The event log, folded into what happened to each request and each crowdshipper."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from math import nan

from crowdship.model.problem import Problem
from crowdship.travel import Place
from simulation.events import Event


@dataclass(slots=True)
class StopRecord:
    """A stay at one place, as it was logged."""

    kind: str
    place: Place
    arrive: float
    start: float
    leave: float
    request: str = ""


@dataclass(slots=True)
class TripRecord:
    stops: list[StopRecord] = field(default_factory=list)
    set_off: float = nan
    finished: float = nan
    km: float = 0.0
    busy_seconds: float = 0.0
    """Spent driving and serving."""
    parcels: list[str] = field(default_factory=list)
    engaged: bool = False
    """They set off on a job, whether or not they came to carry it."""
    no_show: bool = False
    agreed_pay: float = 0.0
    bonus: float = 0.0
    offers: dict[float, str] = field(default_factory=dict)
    """By its number, the kind of each offer's last event, which is `offer` if it lapsed."""

    @property
    def has_agreed(self) -> bool:
        return "accepted" in self.offers.values()


class EventIndex:
    def __init__(self, problem: Problem, events: Iterable[Event]) -> None:
        self.problem = problem
        self.trips = {person.id: TripRecord() for person in problem.crowdshippers}
        self.parcels: dict[str, dict[str, Event]] = defaultdict(dict)
        """For each request, its last event of each kind."""
        for event in events:
            if event.request:
                self.parcels[event.request][event.kind] = event
            if event.crowdshipper:
                _extend(problem, self.trips[event.crowdshipper], event)


def trip_of(problem: Problem, events: Iterable[Event]) -> TripRecord:
    """From the events of one crowdshipper."""
    trip = TripRecord()
    for event in events:
        _extend(problem, trip, event)
    return trip


def _extend(problem: Problem, trip: TripRecord, event: Event) -> None:
    person, time = problem.crowdshipper_by_id[event.crowdshipper], event.time
    place = event.place or person.origin.place
    match event.kind:
        case "depart":
            if not trip.stops:
                trip.set_off = time
                trip.stops.append(StopRecord("origin", place, time, time, time))
            trip.stops[-1].leave = time
            trip.engaged |= bool(event.request)
        case "arrive":
            trip.km += event.km
            trip.busy_seconds += time - trip.stops[-1].leave
            trip.stops.append(StopRecord("turn", place, time, time, time))
        case "pickup" | "delivery":
            trip.stops[-1] = StopRecord(
                event.kind, place, trip.stops[-1].arrive, time, time + event.seconds, event.request
            )
            trip.busy_seconds += event.seconds
            if event.kind == "delivery":
                trip.parcels.append(event.request)
        case "finish":
            trip.finished = time
            if trip.stops and person.open_ended:
                last = trip.stops[-1]
                trip.stops.append(StopRecord("destination", last.place, last.leave, last.leave, last.leave))
            elif trip.stops:
                trip.stops[-1].kind = "destination"
        case "no-show":
            trip.finished, trip.no_show = time, True
        case "offer" | "accepted" | "refused" | "withdrawn":
            trip.offers[event.offer] = event.kind
            if event.kind == "accepted":
                trip.agreed_pay = max(trip.agreed_pay, event.amount)
        case "bonus":
            trip.bonus += event.amount
