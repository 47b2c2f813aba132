"""Keeping each request's opportunity cost up to date.

`estimates` has a record for each request of the day, and `numbers` are the places in it of a snapshot's.
"""

from math import inf, isnan, nan

import numpy as np

from crowdship.kernels.jit import kernel
from crowdship.kernels.model import Records
from crowdship.model.columns import Floats, Numbers, Rows, floats, record

# A cost is estimated again when this share of its request's time has gone, within these bounds.
STALE_SHARE, SOONEST, LATEST = 0.25, 300.0, 5400.0
# A fall by this share of the request's value deserves the solver's attention.
NOTABLE_FALL = 0.05
# `told` is the cost when the solver's attention was last drawn to the request.
ESTIMATE = record(**floats("cost value stale_at told"))
UNKNOWN = np.array((0.0, nan, -inf, nan), ESTIMATE)


@kernel
def find_stale(estimates: Records, numbers: Numbers, requests: Rows, values: Floats, now: float) -> Numbers:
    """The snapshot's requests that need a new estimate. Those that must be served lose theirs."""
    stale = np.empty(len(numbers), np.int64)
    count = 0
    for i in range(len(numbers)):
        estimate = estimates[numbers[i]]
        if requests[i].required or requests[i].on_board:
            estimate.cost = 0.0
            estimate.value = estimate.told = nan
            estimate.stale_at = -inf
        elif estimate.stale_at <= now or estimate.value != values[i]:
            stale[count] = i
            count += 1
    return stale[:count]


@kernel
def renew(
    estimates: Records, numbers: Numbers, values: Floats, costs: Floats, last_calls: Floats, now: float
) -> Numbers:
    """Note some new costs, and return the places of those among them that have fallen notably."""
    fallen = np.empty(len(numbers), np.int64)
    count = 0
    for i in range(len(numbers)):
        estimate = estimates[numbers[i]]
        estimate.cost = costs[i]
        estimate.value = values[i]
        estimate.stale_at = now + min(max(STALE_SHARE * (last_calls[i] - now), SOONEST), LATEST)
        if estimate.told - costs[i] > NOTABLE_FALL * values[i]:
            estimate.told = costs[i]
            fallen[count] = i
            count += 1
        elif isnan(estimate.told) or costs[i] > estimate.told:
            estimate.told = costs[i]
    return fallen[:count]


@kernel
def first_review(estimates: Records, numbers: Numbers, holders: Numbers, now: float) -> float:
    """When the first cost goes stale that may be all that keeps a request out of the plan."""
    first = inf
    for i in range(len(numbers)):
        estimate = estimates[numbers[i]]
        is_held_back = holders[i] < 0 and estimate.cost > NOTABLE_FALL * (estimate.value - estimate.cost)
        if is_held_back and estimate.stale_at > now:
            first = min(first, estimate.stale_at)
    return first
