"""The spatial index: blocks of trips that are close in place and time, and which of them a list looks at."""

from math import inf
from typing import Any

import numpy as np

from crowdship.kernels.jit import helper, inlined
from crowdship.kernels.model import Index, Model
from crowdship.kernels.ruin_recreate.state import SCORED, Search
from crowdship.kernels.ruin_recreate.trips import BLOCK, length
from crowdship.model.columns import Floats, Numbers

# In a snapshot, a list is drawn from this many blocks at most: the nearest, which hold good matches enough.
# Without that, the cost of a move would grow with the market.
MOST_BLOCKS = 12
# Where travel is by a table, the index takes a km to be this many seconds.
_SECONDS_PER_KM = 120.0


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
