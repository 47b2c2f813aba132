"""The records that both the day's processes and its kernels use."""

from math import inf
from typing import NamedTuple

from crowdship.model.columns import PLACE_ROW, flags, floats, record
from crowdship.read_only import shared

NOBODY = -1

REQUEST_STATUS = record(
    waiting="?",  # released, and neither picked up nor closed
    required="?",  # from the start, or by a promise that binds
    committed="?",  # its crowdshipper has accepted it, is thinking about it, or can no longer be asked
    planned_for="i4",  # the crowdshipper whose orders include the pickup, or NOBODY
    set_off="f8",  # when they will set off for the pickup
    picked_up="f8",  # when its pickup began, once it has
    stake="f8",  # what is lost if it is not delivered: its price, and the penalty if it was promised
    courier_fee="f8",
    courier_until="f8",  # the courier's last call, or minus infinity if they are not worth calling
)

# `seconds` is the usual time at the usual pace. The leg takes `slowdown` times as long as planned.
LEG = record(start=PLACE_ROW, end=PLACE_ROW, **floats("left km seconds slowdown"), **flags("homeward"))

PROGRESS = record(
    row="i8",
    leg=LEG,  # the present leg or the last one. Somebody who is not driving stands at its end.
    driving="?",
    sent_for_next="?",  # the leg's end is the place of their next step, and they set off for that step
    stopped="?",  # they have served a stop where their present leg starts, or where they stand
    dismissed="?",  # the day is over, so they wait no longer
    minds_time="?",  # by the platform's terms or by their own
    legs_begun="i4",
    free_at="f8",  # the end of their last leg or service
    departed="f8",  # NaN while they are at their origin
    worked_until="f8",  # as `free_at`, but NaN before the first leg has ended
    km="f8",  # driven on finished legs
    direct_km="f8",  # their own trip
    direct_seconds="f8",
    delivered="i4",
    engaged="?",  # they have set off on a job
    has_agreed="?",  # they have accepted an offer
    to_ask="?",  # they get an offer before they are sent for a parcel
    rewards="f8",  # of the parcels delivered
    agreed_pay="f8",  # the highest offer that they have accepted
    bonus="f8",  # the sum of the bonuses in those offers
    next_bonus="f8",  # what the policy adds to their next offer
)


@shared
class Step(NamedTuple):
    """A stop that a crowdshipper has been told to make."""

    stop: int
    """Twice the request's row, plus 1 for a delivery."""
    set_off: float
    """When to start on the leg that leads to it."""
    in_force: float
    """When the decision behind it comes into force. `set_off` is never moved before this."""
    reward: float = 0.0
    """The pay that comes with the parcel itself."""
    passing: bool = False
    """They call there and serve nothing, since the way that leaves it out is slower or does not exist."""
    held_until: float = -inf
    """Service does not begin before this, so that the parcel is not on board for too long."""

    @property
    def request(self) -> int:
        return self.stop >> 1

    @property
    def is_pickup(self) -> bool:
        return not (self.stop & 1 or self.passing)

    @property
    def is_delivery(self) -> bool:
        return bool(self.stop & 1 and not self.passing)


STEP = record(**dict.fromkeys(Step._fields, "f8"))


class TimingRules(NamedTuple):
    """Those of the platform's `Rules` that kernels need."""

    epoch: float
    delay: float
    lead_time: float
    stretch: float
    patience: float
    en_route: bool
    limits_wait: bool
    commits_late: bool
