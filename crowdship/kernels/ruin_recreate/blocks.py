"""The spatial index: trips that are close in place and time share a block, and a list looks at the nearest.

A block holds its trips as columns in single precision. A pass over it has no branch, so the processor sets
one trip against up to 16 others at a time.
"""

from math import inf, sqrt
from typing import Any

import numpy as np

from crowdship.kernels.jit import helper, inlined
from crowdship.kernels.model import NO_LIMIT, Index, Model, leg, origin_of
from crowdship.kernels.ruin_recreate.state import SCORED, Search, is_tied
from crowdship.model.columns import Floats, Numbers, record
from crowdship.model.traffic import HOUR

BLOCK = 256
single: Any = np.float32
"""Any other number in a sum would make it double, and so half as fast."""
NEVER, ZERO = single(inf), single(0.0)
# Limits are eased by so many seconds and km, and by this share of the problem's extent, so that rounding
# never hides a feasible match.
_SECONDS, _KM, _SHARE = 0.01, 1e-6, 2e-6
# In a snapshot, a list is drawn from this many blocks at most: the nearest, which hold good matches enough.
# Without that, the cost of a move would grow with the market.
MOST_BLOCKS = 12
# Where travel is by a table, the index takes a km to be this many seconds.
_SECONDS_PER_KM = 120.0


def _block(names: str) -> np.dtype[Any]:
    """None of a block's trips can be matched before `earliest` or after `latest`."""
    columns = f"x y z end_x end_y end_z opens closes end_closes km seconds load {names}".split()
    whole_block = [
        "earliest",
        "latest",
        *(f"mean_{name}" for name in ["x", "y", "z", "end_x", "end_y", "end_z", "km"]),
    ]
    return record(**dict.fromkeys(columns, f"{BLOCK}f4"), **dict.fromkeys(whole_block, "f4"))


# `last_call` and `ready` are the pickup's close and the delivery's opening, narrowed by the other end's.
REQUEST_BLOCK = _block("end_opens service end_service last_call ready price reward")
# `load` is the capacity, `per_km` is in seconds, and `returns` is 0 for an open-ended trip.
CROWDSHIPPER_BLOCK = _block(
    "pace per_km returns longest rate fixed minimum weight"
    " reward_share per_second most_extra slowdown expects_rate expects_per_second expects_fixed"
)


@inlined
def _describe(model: Model, block: Any, i: Index, node: Index, lenience: float) -> None:
    """Places and times are counted from the first pickup's, which keeps them small."""
    zero, start, end = model.visits[0], model.visits[node], model.visits[node + 1]
    block.x[i], block.end_x[i] = (start.x - zero.x) * model.stretch, (end.x - zero.x) * model.stretch
    block.y[i], block.end_y[i] = (start.y - zero.y) * model.stretch, (end.y - zero.y) * model.stretch
    block.z[i], block.end_z[i] = (start.z - zero.z) * model.stretch, (end.z - zero.z) * model.stretch
    block.opens[i] = start.opens - zero.opens
    block.closes[i] = (start.closes - zero.opens) * (1 + _SHARE) + lenience
    block.end_closes[i] = (end.closes - zero.opens) * (1 + _SHARE) + lenience
    if i == 0:
        block.earliest, block.latest = inf, -inf


@inlined
def _describe_request(model: Model, block: Any, i: Index, request: Index) -> None:
    parcel, pickup, delivery = (
        model.requests[request],
        model.visits[2 * request],
        model.visits[2 * request + 1],
    )
    block.km[i], block.seconds[i] = leg(model, pickup, delivery)
    block.load[i], block.price[i], block.reward[i] = parcel.load, parcel.price, parcel.reward
    block.service[i], block.end_service[i] = pickup.service, delivery.service
    block.end_opens[i] = delivery.opens - model.visits[0].opens
    seconds = min(block.seconds[i], NO_LIMIT)
    block.last_call[i] = min(block.closes[i], block.end_closes[i] - seconds) if not parcel.on_board else -inf
    block.ready[i] = max(block.end_opens[i], block.opens[i] + (0.0 if parcel.on_board else seconds))
    if is_tied(model, request):
        block.load[i] = inf  # It is nobody's to choose.
    else:
        block.earliest = min(block.earliest, max(block.opens[i], block.end_opens[i]))
        block.latest = max(block.latest, block.closes[i])


@inlined
def _describe_crowdshipper(model: Model, block: Any, i: Index, k: Index, km: float, seconds: float) -> None:
    person = model.crowdshippers[k]
    block.km[i], block.seconds[i], block.pace[i] = person.direct_km, person.direct_seconds, person.pace
    block.load[i] = min(person.capacity, NO_LIMIT)
    block.per_km[i], block.longest[i] = model.seconds_per_km * person.pace, person.longest_km + km
    block.returns[i] = not model.visits[origin_of(model, k) + 1].anywhere
    block.rate[i], block.fixed[i] = person.rate, person.fixed_cost + person.parcel_pay
    block.minimum[i], block.weight[i] = person.minimum_pay, person.km_weight
    block.reward_share[i], block.per_second[i] = person.reward_share, person.hourly_rate / HOUR
    block.most_extra[i], block.slowdown[i] = person.most_extra + 2 * seconds, person.slowdown
    block.expects_rate[i], block.expects_per_second[i] = (
        person.expects_rate,
        person.expects_hourly_rate / HOUR,
    )
    block.expects_fixed[i] = person.expects_fixed if person.expects else -NO_LIMIT
    block.earliest, block.latest = min(block.earliest, block.opens[i]), max(block.latest, block.end_closes[i])


@inlined
def _mean(column: Any, size: int) -> float:
    total = 0.0
    for i in range(size):
        total += column[i]
    return total / size


@helper
def _find_middles(blocks: Any, trips: int) -> None:
    for b in range(len(blocks)):
        block, size = blocks[b], block_size(b, trips)
        block.mean_x = _mean(block.x, size)
        block.mean_y = _mean(block.y, size)
        block.mean_z = _mean(block.z, size)
        block.mean_end_x = _mean(block.end_x, size)
        block.mean_end_y = _mean(block.end_y, size)
        block.mean_end_z = _mean(block.end_z, size)
        block.mean_km = _mean(block.km, size)


@inlined
def block_size(block: Index, trips: Index) -> int:
    return min(BLOCK, trips - block * BLOCK)


@helper
def describe_trips(model: Model, search: Search) -> None:
    """Fill the blocks in `search.order`, and note in `search.positions` where each trip stands."""
    requests, zero, extent, span, pace = len(model.requests), model.visits[0], 0.0, 0.0, 0.0
    for visit in model.visits:
        extent = max(extent, abs(visit.x - zero.x) + abs(visit.y - zero.y) + abs(visit.z - zero.z))
        span = max(span, abs(visit.opens - zero.opens) if visit.opens > -NO_LIMIT else 0.0)
    for person in model.crowdshippers:
        pace = max(pace, person.pace)
    km = _KM + _SHARE * extent * model.stretch
    seconds = _SECONDS + _SHARE * span + km * model.seconds_per_km * pace
    for place in range(len(search.order)):
        first = 0 if place < requests else requests
        trip = first + search.order[place]
        search.positions[trip], b, i = place - first, (place - first) // BLOCK, (place - first) % BLOCK
        if trip < requests:
            _describe(model, search.request_blocks[b], i, 2 * trip, seconds)
            _describe_request(model, search.request_blocks[b], i, trip)
        else:
            _describe(model, search.crowdshipper_blocks[b], i, 2 * trip, seconds)
            _describe_crowdshipper(model, search.crowdshipper_blocks[b], i, trip - requests, km, seconds)
            # A van in use must not drop out of the lists for a cost that its other parcels share.
            search.crowdshipper_blocks[b].fixed[i] -= search.people[trip - requests].outlay
            if (
                search.tied.totals[trip - requests].parcels
                >= model.crowdshippers[trip - requests].max_parcels
            ):
                search.crowdshipper_blocks[b].load[i] = -1.0  # They can take nothing.
    _find_middles(search.request_blocks, requests)
    _find_middles(search.crowdshipper_blocks, len(model.crowdshippers))


@inlined
def length(x: float, y: float, z: float) -> float:
    return sqrt(x * x + y * y + z * z)


@inlined
def _alone(r: Any, i: Index, k: Any, j: Index, legs: Any, rewards: float, terms: bool) -> float:
    """The pay for request `i` of block `r` alone with crowdshipper `j` of block `k`, at their top speed.

    `legs` are the km and seconds to the pickup, and from the delivery. Without `terms`, time has no price.
    """
    out_km, out, home_km, home = legs
    carry = r.seconds[i] * k.pace[j]
    km, collected = out_km + r.km[i] + home_km, max(k.opens[j] + out, r.opens[i])
    delivered = max(collected + r.service[i] + carry, r.end_opens[i])
    end, detour = delivered + r.end_service[i] + home, km - k.km[j]
    fits = (collected <= r.closes[i]) & (delivered <= r.end_closes[i]) & (end <= k.end_closes[j])
    fits &= (r.load[i] <= k.load[j]) & (km <= k.longest[j])
    earned, least = k.fixed[j] + k.rate[j] * detour, k.minimum[j]
    if terms:
        # With further stops they could arrive no sooner and leave no later.
        leave = min(k.closes[j], min(r.closes[i], r.end_closes[i] - carry - r.service[i]) - out)
        busy = out + carry + home - k.seconds[j] + (r.service[i] + r.end_service[i]) / k.slowdown[j]
        extra = max(busy, end - leave - k.seconds[j] * k.slowdown[j])
        fits &= extra <= k.most_extra[j]
        earned += rewards + k.per_second[j] * extra
        least = max(least, k.expects_fixed[j] + k.expects_rate[j] * detour + k.expects_per_second[j] * extra)
    pay = max(least, earned) + k.weight[j] * detour
    return pay if fits else NEVER


@inlined
def alone_in_straight_lines(r: Any, i: Index, k: Any, j: Index, rewards: float, terms: bool) -> float:
    """A lower bound on the crowdshipper's pay for any route with the request in it."""
    out = length(k.x[j] - r.x[i], k.y[j] - r.y[i], k.z[j] - r.z[i])
    home = length(k.end_x[j] - r.end_x[i], k.end_y[j] - r.end_y[i], k.end_z[j] - r.end_z[i]) * k.returns[j]
    return _alone(r, i, k, j, (out, out * k.per_km[j], home, home * k.per_km[j]), rewards, terms)


@helper
def alone(model: Model, search: Search, request: Index, crowdshipper: Index, rewards: float) -> float:
    """The same for any travel. By a table it is no bound, and a match that needs a short cut ranks last."""
    i, j = search.positions[request], search.positions[len(model.requests) + crowdshipper]
    r, i, k, j = (
        search.request_blocks[i // BLOCK],
        i % BLOCK,
        search.crowdshipper_blocks[j // BLOCK],
        j % BLOCK,
    )
    if not model.table_width:
        return alone_in_straight_lines(r, i, k, j, single(rewards), True)
    in_time = k.opens[j] <= r.closes[i] and max(r.opens[i], r.end_opens[i]) <= k.end_closes[j]
    if not (in_time and r.load[i] <= k.load[j]):
        return NEVER
    origin, pickup = origin_of(model, crowdshipper), 2 * request
    out_km, out = leg(model, model.visits[origin], model.visits[pickup])
    home_km, home = leg(model, model.visits[pickup + 1], model.visits[origin + 1])
    legs = single(out_km), single(out * k.pace[j]), single(home_km), single(home * k.pace[j])
    possible = out + home + r.seconds[i] < inf
    return min(_alone(r, i, k, j, legs, single(rewards), True) if possible else NEVER, single(NO_LIMIT))


def block_order(model: Model) -> Numbers:
    """The requests, and then the crowdshippers, in the order of the leaves of a k-d tree of each."""
    requests, people = len(model.requests), len(model.crowdshippers)
    if max(requests, people) <= BLOCK:
        return np.concatenate([np.arange(requests), np.arange(people)])
    starts, ends = model.visits[::2], model.visits[1::2]
    per_km = model.seconds_per_km / model.stretch or _SECONDS_PER_KM
    axes = np.array(
        [starts["opens"] / per_km, *(visits[axis] for visits in (starts, ends) for axis in "xyz")]
    )
    # Tied requests are nobody's to choose, and so are best kept together.
    is_tied = model.requests["required"] & (model.requests["carrier"] >= 0)
    axes[0, :requests][is_tied] = axes[0].max() + 2 * np.ptp(axes, axis=1).max()
    return np.concatenate([_leaves(axes[:, :requests]), _leaves(axes[:, requests:])])


def _leaves(axes: Floats) -> Numbers:
    """The points' numbers, split again and again across their widest spread, into whole blocks."""
    count = axes.shape[1]
    if count <= BLOCK:
        return np.arange(count)
    order = axes[axes.std(axis=1).argmax()].argsort(kind="stable")
    halves = np.split(order, [BLOCK * (-(-count // BLOCK) // 2)])
    return np.concatenate([half[_leaves(axes[:, half])] for half in halves])


@inlined
def km_between(block: Any, trips: Any, i: Index) -> float:
    """From the block's mean start to that of trip `i` of another block, and between their ends."""
    out = length(block.mean_x - trips.x[i], block.mean_y - trips.y[i], block.mean_z - trips.z[i])
    home = length(
        block.mean_end_x - trips.end_x[i],
        block.mean_end_y - trips.end_y[i],
        block.mean_end_z - trips.end_z[i],
    )
    return out + home


@inlined
def km_to_stops(block: Any, x: float, y: float, z: float) -> float:
    """From a point to the nearer of the block's mean start and its mean end."""
    to_start = length(block.mean_x - x, block.mean_y - y, block.mean_z - z)
    return min(to_start, length(block.mean_end_x - x, block.mean_end_y - y, block.mean_end_z - z))


@helper
def nearest_blocks(search: Search, blocks: int, turn: int) -> tuple[int, bool]:
    """List in `SCORED` the blocks to look at, by `search.block_km`, which is infinite for those to skip.

    Returns how many, and whether any that might hold a match is left out. Ties go to those from `turn` on.
    """
    km, chosen = search.block_km, search.lists[SCORED]
    most = MOST_BLOCKS if search.status[0].snapshot and blocks > MOST_BLOCKS else blocks
    count = possible = 0
    for step in range(blocks):
        block = (turn + step) % blocks
        if km[block] == inf:
            continue
        possible += 1
        if most == blocks:
            chosen[count] = block
            count += 1
        elif count < most or km[block] < km[chosen[most - 1]]:
            count = min(count + 1, most)
            place = count - 1
            while place and km[chosen[place - 1]] > km[block]:
                chosen[place] = chosen[place - 1]
                place -= 1
            chosen[place] = block
    return count, possible > count
