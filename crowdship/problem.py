"""The crowdshipping problem. Distances are km, times are seconds."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import inf
from typing import NamedTuple

from crowdship.travel import GreatCircle, Place, Travel


class Visit(NamedTuple):
    """A place, the window in which service there may start, and how long service takes."""

    place: Place
    opens: float = 0.0
    closes: float = inf
    service: float = 0.0


@dataclass(frozen=True, slots=True)
class Request:
    """A parcel to carry, and the price that the platform earns by delivering it."""

    id: str
    pickup: Visit
    delivery: Visit
    load: float = 1.0
    price: float = 0.0
    release: float | None = None
    """When the platform learns of it. Solvers ignore this."""
    required: bool = False
    """Every plan must serve it, whatever it costs."""
    carrier: str | None = None
    """The id of the only crowdshipper who may serve it."""
    on_board: bool = False
    """`carrier` already holds it: it takes up room from the start, and has a delivery but no pickup."""

    @property
    def must_serve(self) -> bool:
        return self.required or self.on_board


@dataclass(frozen=True, slots=True)
class Crowdshipper:
    """Somebody who makes a trip anyway, and carries parcels for pay.

    They leave within the origin's window and finish by `destination.closes`. Neither end has a
    service time, and arriving before `destination.opens` is a free wait.
    """

    id: str
    origin: Visit
    destination: Visit
    capacity: float = inf
    rate: float = 1.0
    """Pay for each km of detour."""
    release: float | None = None
    """When the platform learns of them. Solvers ignore this."""
    open_ended: bool = False
    """They have no destination: the route ends at its last stop, and `destination.place` is ignored."""
    fixed_cost: float = 0.0
    """Paid once if they carry anything. Negative in a snapshot, for a minimum that is not yet used up."""
    parcel_pay: float = 0.0
    """Paid for each delivery."""
    minimum_pay: float = 0.0
    """The least that they are paid if they carry anything."""
    max_detour: float = inf
    """The longest detour that they will make, in km."""
    pace: float = 1.0
    """Multiplies every travel time: 2 is half the usual speed."""

    def pay(self, detour_km: float, parcels: int) -> float:
        """What the platform pays for a route that is not empty."""
        return max(self.minimum_pay, self.fixed_cost + self.rate * detour_km + self.parcel_pay * parcels)


class News(NamedTuple):
    """The ids in a snapshot that deserve a search's attention first. Solvers may ignore this."""

    requests: frozenset[str]
    crowdshippers: frozenset[str]


@dataclass(frozen=True)
class Problem:
    """Choose routes that maximise the prices of the requests served, less the crowdshippers' pay."""

    requests: Sequence[Request]
    crowdshippers: Sequence[Crowdshipper]
    travel: Travel = field(default_factory=GreatCircle)
    forbidden: frozenset[tuple[str, str]] = frozenset()
    """Pairs of request id and crowdshipper id that no plan may match."""
    fewest_first: bool = False
    """Plans rank by fewest crowdshippers used, and only then by profit, as in the classic benchmarks."""
    news: News | None = None

    @cached_property
    def request_by_id(self) -> dict[str, Request]:
        return {request.id: request for request in self.requests}

    @cached_property
    def crowdshipper_by_id(self) -> dict[str, Crowdshipper]:
        return {crowdshipper.id: crowdshipper for crowdshipper in self.crowdshippers}

    def allows(self, request: Request, crowdshipper: Crowdshipper) -> bool:
        """Whether the two may be matched, windows and capacity aside."""
        return (
            request.carrier in (None, crowdshipper.id) and (request.id, crowdshipper.id) not in self.forbidden
        )
