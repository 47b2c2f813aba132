"""Section 4.1.2. A request lists each crowdshipper who can take it once, at their best positions."""

from math import inf
from typing import NamedTuple

import numpy as np

from crowdship.kernels.insertion import best_insertion
from crowdship.kernels.jit import helper, inlined, kernel
from crowdship.kernels.model import Model
from crowdship.kernels.random_numbers import below, shuffle
from crowdship.kernels.routes import Routes, carrier_of, insert
from crowdship.kernels.thesis.choice import Scratch, pick, rank


class Rules(NamedTuple):
    """What an insertion lists, and how it picks."""

    p: float
    passes: int
    least_gain: float
    """An optional request is listed only where it gains more than this."""
    waiting: int
    """How many of the optional requests that were already unserved join the bank."""
    fewest_first: bool
    """An idle crowdshipper is listed only for a required request that no busy one can take."""


@inlined
def _gain(model: Model, routes: Routes, scratch: Scratch, rules: Rules, request: int, k: int) -> float:
    """The profit gained by the best insertion into one route; minus infinity if it is not to be listed."""
    parcel = model.requests[request]
    gain = parcel.price - best_insertion(model, routes, request, k, 0.0, scratch.rng)[0]
    return gain if parcel.required or gain > rules.least_gain else -inf


@helper
def _list_carriers(model: Model, routes: Routes, scratch: Scratch, rules: Rules, request: int) -> int:
    count = 0
    for idle in (False, True):
        for k in range(len(routes.totals)):
            if not rules.fewest_first or idle == (routes.totals[k].parcels == 0):
                gain = _gain(model, routes, scratch, rules, request, k)
                if gain > -inf:
                    scratch.items[count], scratch.scores[count] = k, gain
                    count += 1
        if count or not (rules.fewest_first and model.requests[request].required):
            break
    return count


@helper
def _pick_carrier(model: Model, routes: Routes, scratch: Scratch, rules: Rules, request: int) -> int:
    count = _list_carriers(model, routes, scratch, rules, request)
    return pick(scratch.items, scratch.scores, count, rules.p, scratch.rng) if count else -1


@helper
def _give(model: Model, routes: Routes, scratch: Scratch, request: int, crowdshipper: int) -> None:
    _, pickup_after, delivery_after = best_insertion(model, routes, request, crowdshipper, 0.0, scratch.rng)
    insert(model, routes, request, crowdshipper, pickup_after, delivery_after)


@helper
def _fill_bank(model: Model, routes: Routes, scratch: Scratch, rules: Rules, removed: int) -> int:
    """Add the unserved requests that get another chance, put required ones first, and return the size."""
    bank, size, optional = scratch.bank, removed, 0
    for request in range(len(model.requests)):
        if carrier_of(routes, request) < 0 and (rules.waiting or model.requests[request].required):
            banked = False
            for i in range(removed):
                banked = banked or bank[i] == request
            if not banked and model.requests[request].required:
                bank[size] = request
                size += 1
            elif not banked:
                scratch.items[optional] = request
                optional += 1
    for i in range(min(optional, rules.waiting)):
        drawn = below(scratch.rng, optional - i)
        bank[size], scratch.items[drawn] = scratch.items[drawn], scratch.items[optional - i - 1]
        size += 1
    if size > removed:
        shuffle(scratch.rng, bank, size)
    front = 0
    for i in range(size):
        if model.requests[bank[i]].required:
            bank[front], bank[i] = bank[i], bank[front]
            front += 1
    return size


@kernel
def insert_in_order(model: Model, routes: Routes, scratch: Scratch, size: int, rules: Rules) -> None:
    """Offer each of the bank's first `size` requests to its list, in the bank's order."""
    for _ in range(rules.passes):
        left = 0
        for i in range(size):
            request = scratch.bank[i]
            crowdshipper = _pick_carrier(model, routes, scratch, rules, request)
            if crowdshipper >= 0:
                _give(model, routes, scratch, request, crowdshipper)
            else:
                scratch.bank[left] = request
                left += 1
        if left == size:
            break
        size = left


@kernel
def greedy_insertion(model: Model, routes: Routes, scratch: Scratch, removed: int, rules: Rules) -> None:
    insert_in_order(model, routes, scratch, _fill_bank(model, routes, scratch, rules, removed), rules)


@helper
def _best_and_kth(
    model: Model, routes: Routes, scratch: Scratch, rules: Rules, request: int, k: int
) -> tuple[float, float]:
    """The gains of a request's first and k-th entries, or minus infinity for one that it lacks."""
    count, best = _list_carriers(model, routes, scratch, rules, request), -inf
    for i in range(count):
        best = max(best, scratch.scores[i])
    if count < k:
        return best, -inf
    rank(scratch.items, scratch.scores, count, k - 1)
    return best, scratch.scores[k - 1]


@kernel
def regret_insertion(
    model: Model, routes: Routes, scratch: Scratch, removed: int, rules: Rules, k: int
) -> None:
    """Offer first the request whose first and k-th entries differ most; ties go to the greater gain."""
    size, bank = _fill_bank(model, routes, scratch, rules, removed), scratch.bank
    best, kth, stale = np.empty(size), np.empty(size), np.empty(size, np.bool_)
    for i in range(size):
        stale[i] = True
    # Every request is looked at again after each insertion, so a further pass would place no more.
    while True:
        first, most = -1, (False, -inf, -inf)
        for i in range(size):
            if stale[i]:
                best[i], kth[i] = _best_and_kth(model, routes, scratch, rules, bank[i], k)
            if best[i] > -inf:
                urgency = (model.requests[bank[i]].required, best[i] - kth[i], best[i])
                if urgency > most:
                    first, most = i, urgency
        if first < 0:
            return
        request, size = bank[first], size - 1
        bank[first], best[first], kth[first] = bank[size], best[size], kth[size]
        carrier = _pick_carrier(model, routes, scratch, rules, request)
        # A regret changes only if this route is among the request's first k entries, before or after.
        for i in range(size):
            gain = _gain(model, routes, scratch, rules, bank[i], carrier)
            stale[i] = rules.fewest_first or (gain > -inf and gain >= kth[i])
        _give(model, routes, scratch, request, carrier)
        for i in range(size):
            stale[i] = stale[i] or _gain(model, routes, scratch, rules, bank[i], carrier) > kth[i]
