"""The crowdshipping problem. Distances are km, times are seconds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import inf
from typing import NamedTuple

from crowdship.model.pay import expected_pay, route_pay
from crowdship.travel import GreatCircle, Place, Travel

HANDLING_IN_WORDS = "stop times, service that differs between carriers, or a limit on time aboard"


class Visit(NamedTuple):
    """A call at a place.

    Args:
        place: Where it is.
        opens: The earliest start of service, in seconds of the day. Whoever comes sooner waits.
        closes: The latest start of service.
        service: The seconds that service takes.
    """

    place: Place
    opens: float = 0.0
    closes: float = inf
    service: float = 0.0


class Handling(NamedTuple):
    """The seconds that stops take, and a parcel's limit on board, as a request or a crowdshipper has them.

    For each field, the request's own value holds, or else its carrier's. None leaves it open. A *call* is a
    run of stops with no travel between them. Its first stop takes its stop time as well as its service.

    Args:
        pickup_stop_time: For a call that begins with a pickup. By default 0.
        delivery_stop_time: For a call that begins with a delivery. By default 0.
        pickup_service: For each pickup, in place of the `service` of its visit.
        delivery_service: For each delivery, likewise.
        max_time_aboard: From the start of a pickup to the start of its delivery. By default no limit.
    """

    pickup_stop_time: float | None = None
    delivery_stop_time: float | None = None
    pickup_service: float | None = None
    delivery_service: float | None = None
    max_time_aboard: float | None = None


@dataclass(frozen=True, slots=True)
class Request:
    """A parcel to carry, and the price that the platform earns by delivering it.

    Args:
        id: Its name, which no other request has.
        pickup: Where and when it is collected.
        delivery: Where and when it is handed over.
        load: How much of a crowdshipper's capacity it takes.
        price: What the platform earns if it is delivered.
        release: When the platform learns of it, in seconds of the day. Solvers ignore this.
        required: Whether every plan must serve it, whatever it costs.
        carrier: The id of the only crowdshipper who may serve it.
        on_board: Whether `carrier` holds it already. It then takes up room from the start, and has no pickup.
        reward: Pay for carrying it, which is multiplied by the carrier's `reward_share`.
        handling: Its own stop times, times of service and limit on board, which come before its carrier's.
    """

    id: str
    pickup: Visit
    delivery: Visit
    load: float = 1.0
    price: float = 0.0
    release: float | None = None
    required: bool = False
    carrier: str | None = None
    on_board: bool = False
    reward: float = 0.0
    handling: Handling | None = None

    @property
    def must_serve(self) -> bool:
        return self.required or self.on_board


class Expectation(NamedTuple):
    """The least pay for which somebody will drive a route.

    Args:
        rate: For each km of detour.
        hourly_rate: For each hour of extra time.
        fixed: Once. Negative in a snapshot, for pay already earned beyond what they expected.
    """

    rate: float = 0.0
    hourly_rate: float = 0.0
    fixed: float = 0.0

    def pay(self, detour_km: float, extra_seconds: float = 0.0) -> float:
        """What they expect for a detour of `detour_km` km that takes `extra_seconds` of extra time."""
        return expected_pay(self.fixed, self.rate, self.hourly_rate, detour_km, extra_seconds)


@dataclass(frozen=True, slots=True)
class Crowdshipper:
    """Somebody who makes a trip anyway, and carries parcels for pay: an occasional driver.

    Their *extra time* is their arrival at the destination, less the arrival of the direct trip begun at
    the same departure. They depart at whichever time in their window makes it least.

    Args:
        id: Their name, which no other crowdshipper has.
        origin: Where they start, and the window in which they leave. Neither end has a service time.
        destination: Where they finish, by the close of its window. Arriving early is a free wait.
        capacity: The most load that they hold at once.
        rate: Pay for each km of detour.
        release: When the platform learns of them, in seconds of the day. Solvers ignore this.
        open_ended: Whether the route ends at its last stop. `destination.place` is then ignored.
        fixed_cost: Paid once if they carry anything. Negative in a snapshot, for a minimum not yet used up.
        parcel_pay: Paid for each delivery.
        minimum_pay: The least that they are paid if they carry anything.
        max_detour: The longest detour that they will make, in km.
        pace: Multiplies every travel time: 2 is half the usual speed.
        hourly_rate: Pay for each hour of extra time.
        max_extra_time: The most extra time that they will spend, in seconds.
        max_parcels: The most deliveries on their whole route, those of parcels on board included.
        speed_by_hour: 24 factors on their speed, from midnight; None if traffic does not slow them.
        reward_share: The share of each request's `reward` that they are paid: 0 for the platform's own van.
        expects: If given, they drive only a route whose pay is at least this.
        handling: Their stop times, times of service and limit on board, where a request has none of its own.
        stopped: Whether they have just served a stop at their origin, so that more there take no stop time.
    """

    id: str
    origin: Visit
    destination: Visit
    capacity: float = inf
    rate: float = 1.0
    release: float | None = None
    open_ended: bool = False
    fixed_cost: float = 0.0
    parcel_pay: float = 0.0
    minimum_pay: float = 0.0
    max_detour: float = inf
    pace: float = 1.0
    hourly_rate: float = 0.0
    max_extra_time: float = inf
    max_parcels: float = inf
    speed_by_hour: tuple[float, ...] | None = None
    reward_share: float = 1.0
    expects: Expectation | None = None
    handling: Handling | None = None
    stopped: bool = False

    @property
    def minds_time(self) -> bool:
        """Whether extra time changes their pay, or which routes they will drive."""
        return bool(
            self.hourly_rate or self.max_extra_time < inf or (self.expects and self.expects.hourly_rate)
        )

    def pay(self, detour_km: float, parcels: int, extra_seconds: float = 0.0, rewards: float = 0.0) -> float:
        """What the platform pays for a route that is not empty.

        Args:
            detour_km: How much longer the route is than their own trip, in km.
            parcels: The number of deliveries.
            extra_seconds: Their extra time, in seconds.
            rewards: The sum of `Problem.reward` over the parcels delivered.
        """
        return route_pay(self, detour_km, parcels, extra_seconds, rewards)


class SettledHandling(NamedTuple):
    """A `Handling` with nothing left open."""

    pickup_stop_time: float
    delivery_stop_time: float
    pickup_service: float
    delivery_service: float
    max_time_aboard: float


def handling_of(request: Request, carrier: Handling | None) -> SettledHandling:
    """What holds if somebody with this handling carries the request."""
    usual = SettledHandling(0.0, 0.0, request.pickup.service, request.delivery.service, inf)
    if request.handling is None and carrier is None:
        return usual
    stated = [each for each in (request.handling, carrier) if each is not None]
    choices = zip(*stated, usual, strict=True)
    return SettledHandling(*(next(value for value in values if value is not None) for values in choices))


class News(NamedTuple):
    """The ids in a snapshot that deserve a search's attention first. Solvers may ignore this."""

    requests: frozenset[str]
    crowdshippers: frozenset[str]


@dataclass(frozen=True)
class Problem:
    """Choose routes that maximise the prices of the requests served, less the crowdshippers' pay.

    Args:
        requests: The parcels.
        crowdshippers: The people who could carry them.
        travel: A `GreatCircle`, `Planar` or `Matrix`. By default, great circles at 30 km/h.
        forbidden: Pairs of request id and crowdshipper id that no plan may match.
        fewest_first: Whether plans rank by fewest crowdshippers used, and only then by profit.
        news: In a snapshot, the ids of the `requests` and `crowdshippers` that deserve attention first.
        pair_pay: Further pay if a certain crowdshipper carries a request, by request id and crowdshipper id.
    """

    requests: Sequence[Request]
    crowdshippers: Sequence[Crowdshipper]
    travel: Travel = field(default_factory=GreatCircle)
    forbidden: frozenset[tuple[str, str]] = frozenset()
    fewest_first: bool = False
    news: News | None = None
    pair_pay: Mapping[tuple[str, str], float] = field(default_factory=dict, hash=False)

    @cached_property
    def request_by_id(self) -> dict[str, Request]:
        return {request.id: request for request in self.requests}

    @cached_property
    def crowdshipper_by_id(self) -> dict[str, Crowdshipper]:
        return {crowdshipper.id: crowdshipper for crowdshipper in self.crowdshippers}

    @cached_property
    def has_handling(self) -> bool:
        """Whether any request or crowdshipper has a `Handling`."""
        return any(member.handling for side in (self.requests, self.crowdshippers) for member in side)

    def allows(self, request: Request, crowdshipper: Crowdshipper) -> bool:
        """Whether the two may be matched, windows and capacity aside."""
        return (
            request.carrier in (None, crowdshipper.id) and (request.id, crowdshipper.id) not in self.forbidden
        )

    def reward(self, request: Request, crowdshipper: Crowdshipper) -> float:
        """What `crowdshipper` is paid for carrying `request` itself: its reward and the pair's pay."""
        shared = request.reward * crowdshipper.reward_share
        return shared + self.pair_pay.get((request.id, crowdshipper.id), 0.0)
