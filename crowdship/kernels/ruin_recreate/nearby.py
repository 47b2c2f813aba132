"""Short lists of what is near what, each made when it is first needed.

A list costs one pass over the blocks that are near it. A snapshot needs only the lists around its news.
"""

from math import inf
from typing import Any

import numpy as np

from crowdship.kernels.jit import helper, inlined, whole
from crowdship.kernels.model import NO_LIMIT, Index, Model, allows, leg, origin_of, reward
from crowdship.kernels.ruin_recreate.blocks import (
    BLOCK,
    NEVER,
    ZERO,
    alone,
    alone_in_straight_lines,
    block_size,
    km_between,
    km_to_stops,
    length,
    nearest_blocks,
    single,
)
from crowdship.kernels.ruin_recreate.estimate import least_cost
from crowdship.kernels.ruin_recreate.state import SCORED, SPARE, Search

_LOW = 0xFFFFFFFF
UNLISTED = -1
# Somebody with tied stops looks cheap for any request alone, since they are paid already. So this many times
# as many as a list takes are tried beside those stops first.
SHORTLIST = 3
# Between neighbours, a second between their windows counts as this many seconds of driving.
GAP_WEIGHT = single(0.3)


@inlined
def _key(score: float, tie: Index) -> int:
    """A whole number that sorts as the score does, and then as `tie`."""
    bits = whole(single(score).view(np.int32))
    return (bits ^ ((bits >> 31) & 0x7FFFFFFF)) << 32 | tie


@helper
def _thin(keys: Any, count: int, most: int) -> int:
    """Keep the `most` lowest keys and at most a quarter more, by bisection. Returns how many are kept."""
    low, high, kept = keys[0], keys[0], count
    for i in range(count):
        low, high = min(low, keys[i]), max(high, keys[i])
    while 4 * kept > 5 * most:
        middle, under = (low >> 1) + (high >> 1) + (low & high & 1), 0
        for i in range(count):
            under += keys[i] <= middle
        low, high, kept = (low, middle, under) if under >= most else (middle + 1, high, kept)
    kept = 0
    for i in range(count):
        key = keys[np.uint64(kept)] = keys[i]
        kept += key <= high
    return kept


@helper
def lowest(search: Search, scores: Any, blocks: int, numbers: Any, first: int, most: int) -> int:
    """List in `SPARE` the `numbers` of the `most` lowest finite scores, and return how many there are.

    `scores` has a row for each block, of which `SCORED` lists so many `blocks` as count. Ties go to the
    numbers that come soonest from `first` on.
    """
    least, keys, chosen, scored = search.least, search.keys, search.lists[SPARE], search.lists[SCORED]
    # If `most` columns each have a score under some limit, so have all that are wanted.
    width = min(BLOCK, len(numbers))
    for i in range(width):
        least[i] = NEVER
    for b in range(blocks):
        row = scores[scored[b]]
        for i in range(width):
            least[i] = min(least[i], row[i])
    columns = 0
    for i in range(width):
        chosen[np.uint64(columns)] = _key(least[i], i)
        columns += least[i] < NEVER
    columns, limit = _thin(chosen, columns, most) if columns else 0, -NEVER
    for i in range(columns):
        limit = max(limit, least[chosen[i] & _LOW])
    limit, columns = limit if columns >= most else single(3e38), 0
    for i in range(width):
        chosen[np.uint64(columns)] = i
        columns += least[i] <= limit

    count = 0
    for b in range(blocks):
        row, start = scores[scored[b]], scored[b] * BLOCK
        for i in range(columns):
            column = np.uint64(chosen[i])
            keys[np.uint64(count)] = start + whole(column)
            count += row[column] <= limit
    for i in range(count):
        tie = numbers[keys[i]] - first
        keys[i] = _key(scores[keys[i] // BLOCK, keys[i] % BLOCK], tie + (len(numbers) if tie < 0 else 0))
    count = _thin(keys, count, most) if count else 0
    for i in range(count):
        key, rank = keys[i], 0
        for j in range(count):
            rank += keys[j] < key
        number = (key & _LOW) + first
        chosen[rank] = number - (len(numbers) if number >= len(numbers) else 0)
    return min(count, most)


@inlined
def _score_crowdshippers(model: Model, search: Search, request: int, order: Any) -> int:
    """What each would be paid for this request alone. Returns the number of blocks scored."""
    r, i = search.request_blocks[search.positions[request] // BLOCK], search.positions[request] % BLOCK
    parcel, blocks = model.requests[request], search.crowdshipper_blocks
    for b in range(len(blocks)):
        k = blocks[b]
        in_time = k.earliest <= r.closes[i] and k.latest >= max(r.opens[i], r.end_opens[i])
        search.block_km[b] = km_between(k, r, i) - k.mean_km if in_time else inf
    scored, search.parcels[request].cut = nearest_blocks(search, len(blocks), request)
    for b in search.lists[SCORED, :scored]:
        k, scores, size = blocks[b], search.crowdshipper_scores[b], block_size(b, len(order))
        if model.table_width:
            for j in range(size):
                scores[j] = alone(
                    model, search, request, order[b * BLOCK + j], r.reward[i] * k.reward_share[j]
                )
        elif search.status[0].terms:
            for j in range(size):
                scores[j] = alone_in_straight_lines(r, i, k, j, r.reward[i] * k.reward_share[j], True)
        else:
            for j in range(size):
                scores[j] = alone_in_straight_lines(r, i, k, j, ZERO, False)
    for pair in range(parcel.pairs, parcel.pairs_end):
        k = model.pairs[pair].crowdshipper
        j, pay = search.positions[len(model.requests) + k], reward(model, request, k)
        score = alone(model, search, request, k, pay) if pay < inf else NEVER
        search.crowdshipper_scores[j // BLOCK, j % BLOCK] = score
    return scored


@inlined
def _count_tied_stops(model: Model, search: Search, request: int, count: int) -> None:
    """Raise the scores of the crowdshippers in `SPARE` to what the request costs beside their tied stops."""
    for i in range(count):
        k = search.lists[SPARE, i]
        total = search.tied.totals[k]
        if total.parcels and total.feasible:
            place = search.positions[len(model.requests) + k]
            scores = search.crowdshipper_scores[place // BLOCK]
            bound = total.pay + least_cost(model, search.tied, request, k)
            scores[place % BLOCK] = max(scores[place % BLOCK], bound)


@helper
def _list_candidates(model: Model, search: Search, request: int) -> None:
    people, width, order = (
        len(model.crowdshippers),
        search.candidates.shape[1],
        search.order[len(model.requests) :],
    )
    listed, candidates, carrier = (
        search.parcels[request],
        search.candidates[request],
        model.requests[request].carrier,
    )
    if carrier >= 0:
        listed.candidates, candidates[0].crowdshipper = 1, carrier
        return
    # A fleet of equals is shared out among the requests' lists.
    first = model.visits[2 * request].key % people if people > width else 0
    scored = _score_crowdshippers(model, search, request, order)
    if search.status[0].snapshot and model.metric:
        shortlisted = lowest(search, search.crowdshipper_scores, scored, order, first, SHORTLIST * width)
        _count_tied_stops(model, search, request, shortlisted)
    found = lowest(search, search.crowdshipper_scores, scored, order, first, width)
    for i in range(found):
        k = search.lists[SPARE, i]
        j = search.positions[len(model.requests) + k]
        candidate, score = candidates[i], search.crowdshipper_scores[j // BLOCK, j % BLOCK]
        candidate.crowdshipper, candidate.signature = k, -1
        candidate.alone, candidate.cost = score if model.metric else -NO_LIMIT, score
    listed.candidates = found
    listed.cut |= found == width < people
    if model.metric and not listed.cut:
        listed.excluded = -1
        for i in range(found):
            listed.excluded &= ~(whole(1) << (whole(candidates[i].crowdshipper) & 63))
    listed.indifferent = found > 1 and candidates[0].cost == candidates[found - 1].cost


@inlined
def count_candidates(model: Model, search: Search, request: Index) -> int:
    if search.parcels[request].candidates == UNLISTED:
        _list_candidates(model, search, request)
    return whole(search.parcels[request].candidates)


@helper
def _list_suited(model: Model, search: Search, crowdshipper: int) -> None:
    requests, blocks = len(model.requests), search.request_blocks
    j, row, order = (
        search.positions[requests + crowdshipper],
        2 * requests + crowdshipper,
        search.order[:requests],
    )
    k, j = search.crowdshipper_blocks[j // BLOCK], j % BLOCK
    for b in range(len(blocks)):
        r = blocks[b]
        in_time = k.opens[j] <= r.latest and k.end_closes[j] >= r.earliest
        search.block_km[b] = km_between(r, k, j) if in_time else inf
    scored = nearest_blocks(search, len(blocks), crowdshipper)[0]
    for b in search.lists[SCORED, :scored]:
        r, scores, size = blocks[b], search.request_scores[b], block_size(b, requests)
        if model.table_width:
            for i in range(size):
                rewards = r.reward[i] * k.reward_share[j]
                scores[i] = alone(model, search, order[b * BLOCK + i], crowdshipper, rewards) - r.price[i]
        elif search.status[0].terms:
            for i in range(size):
                pay = alone_in_straight_lines(r, i, k, j, r.reward[i] * k.reward_share[j], True)
                scores[i] = pay - r.price[i]
        else:
            for i in range(size):
                scores[i] = alone_in_straight_lines(r, i, k, j, ZERO, False) - r.price[i]
    first, count = model.visits[origin_of(model, crowdshipper)].key % requests, 0
    for i in range(lowest(search, search.request_scores, scored, order, first, search.near.shape[1] // 2)):
        search.near[row, count] = search.lists[SPARE, i]
        count += allows(model, search.lists[SPARE, i], crowdshipper)
    search.listed[row] = count


@inlined
def suited_row(model: Model, search: Search, crowdshipper: Index) -> int:
    """The row of `search.near` with the requests that pay best on this trip."""
    row = 2 * len(model.requests) + crowdshipper
    if search.listed[row] == UNLISTED:
        _list_suited(model, search, crowdshipper)
    return row


@inlined
def _apart(stop: Any, r: Any, i: Index) -> tuple[float, float]:
    """The seconds between a stop and each end of a request, by straight lines and by their windows."""
    x, y, z, opens, closes, per_km = stop
    to_pickup = length(r.x[i] - x, r.y[i] - y, r.z[i] - z) * per_km
    to_delivery = length(r.end_x[i] - x, r.end_y[i] - y, r.end_z[i] - z) * per_km
    return (
        to_pickup + GAP_WEIGHT * max(r.opens[i] - closes, opens - r.last_call[i], ZERO),
        to_delivery + GAP_WEIGHT * max(r.ready[i] - closes, opens - r.end_closes[i], ZERO),
    )


@helper
def _apart_by_any_travel(
    model: Model, search: Search, node: int, stop: Any, other: int
) -> tuple[float, float]:
    i = search.positions[other]
    pickup, delivery = _apart(stop, search.request_blocks[i // BLOCK], i % BLOCK)
    if model.table_width:
        pickup += single(min(leg(model, model.visits[node], model.visits[2 * other])[1], NO_LIMIT))
        delivery += single(min(leg(model, model.visits[node], model.visits[2 * other + 1])[1], NO_LIMIT))
    return pickup, delivery


@helper
def _list_neighbours(model: Model, search: Search, node: int) -> None:
    requests, own, per_km = len(model.requests), search.positions[node >> 1], single(model.seconds_per_km)
    r, i, order = search.request_blocks[own // BLOCK], own % BLOCK, search.order[:requests]
    if node & 1:
        stop = r.end_x[i], r.end_y[i], r.end_z[i], r.ready[i], r.end_closes[i], per_km
    else:
        stop = r.x[i], r.y[i], r.z[i], r.opens[i], max(r.last_call[i], r.opens[i]), per_km
    for b in range(len(search.request_blocks)):
        search.block_km[b] = km_to_stops(search.request_blocks[b], stop[0], stop[1], stop[2])
    search.block_km[own // BLOCK] = -1.0
    blocks = nearest_blocks(search, len(search.request_blocks), own // BLOCK)[0]
    for b in search.lists[SCORED, :blocks]:
        r, scores = search.request_blocks[b], search.request_scores[b]
        if model.table_width:
            for i in range(block_size(b, requests)):
                scores[i] = min(_apart_by_any_travel(model, search, node, stop, order[b * BLOCK + i]))
        else:
            for i in range(block_size(b, requests)):
                pickup, delivery = _apart(stop, r, i)
                scores[i] = min(pickup, delivery)
    search.request_scores[own // BLOCK, own % BLOCK] = NEVER
    search.listed[node] = lowest(
        search, search.request_scores, blocks, order, node >> 1, search.near.shape[1]
    )
    for i in range(search.listed[node]):
        pickup, delivery = _apart_by_any_travel(model, search, node, stop, search.lists[SPARE, i])
        search.near[node, i] = 2 * search.lists[SPARE, i] + (delivery < pickup)


@inlined
def count_neighbours(model: Model, search: Search, node: Index) -> int:
    """How many stops `search.near[node]` lists: the nearer end of each nearby request."""
    if search.listed[node] == UNLISTED:
        _list_neighbours(model, search, node)
    return whole(search.listed[node])
