"""The log from which every figure is computed."""

from math import nan
from typing import Literal, NamedTuple

from crowdship.read_only import shared
from crowdship.solvers.interface import Solution
from crowdship.travel import Place

# Less than this many seconds is rounding.
MOMENT = 1e-6

Kind = Literal[
    # A request; `amount` is the price asked, or the courier's fee.
    "request",
    "declined",
    "promised",
    "rejected",
    "cancelled",
    "expired",
    "courier",
    # A crowdshipper; `depart` names the request that they set off for, `arrive` has the leg's km.
    "announce",
    "depart",
    "arrive",
    "finish",
    "no-show",
    # Both. An offer has a row for each request, and `amount` is the pay for the whole trip.
    # It is `withdrawn` if it went to several people, and is gone before this one answers.
    # A `bonus` is the part of an accepted offer that the policy added.
    "offer",
    "accepted",
    "refused",
    "withdrawn",
    "bonus",
    "stranded",
    "pickup",
    "delivery",
]


@shared
class Event(NamedTuple):
    time: float
    kind: Kind
    crowdshipper: str = ""
    request: str = ""
    place: Place | None = None
    km: float = nan
    amount: float = nan
    offer: float = nan
    """The number of the offer that it belongs to."""
    seconds: float = nan
    """What a crowdshipper's pickup or delivery takes, with any stop time."""


class Epoch(NamedTuple):
    """One decision: the snapshot's size, how many requests changed hands, and the policy's searches."""

    time: float
    requests: int
    crowdshippers: int
    planned: int
    reassigned: int
    searches: tuple[Solution, ...]
