"""Putting requests back."""

from math import inf, log

from crowdship.kernels.jit import helper, inlined
from crowdship.kernels.model import Index, Model, leg
from crowdship.kernels.random_numbers import below, shuffle, uniform
from crowdship.kernels.routes import Routes, carrier_of, insert
from crowdship.kernels.ruin_recreate.bundle import grow, insertion_at_any_pay, prune
from crowdship.kernels.ruin_recreate.place import place
from crowdship.kernels.ruin_recreate.state import QUEUE, TOUCHED, Search, is_tied

# The share of moves that insert by a rule and not at random.
SORTED = 0.4
# The chance of overlooking a position is Christiaens & Vanden Berghe's, except in a share of wild moves,
# which reach routes that no order of greedy insertions builds.
BLINK, WILD_BLINK, WILD = 0.01, 0.3, 0.05
# The mean slack with which a forced route is grown.
SLACK = 0.4
# The share of forced routes that are grown, if they do not yet pay what their crowdshipper expects.
GROWN_IF_SHORT = 0.5
LONGEST, HEAVIEST, DEAREST, TIGHTEST, EARLIEST, LATEST, AT_RANDOM = range(7)


@inlined
def _order(model: Model, search: Search, request: Index, rule: int) -> float:
    """The lower, the sooner a request is inserted. One that must go with a given carrier comes first."""
    parcel, pickup, delivery = (
        model.requests[request],
        model.visits[2 * request],
        model.visits[2 * request + 1],
    )
    if is_tied(model, request):
        return -inf
    if rule == LONGEST:
        return -leg(model, pickup, delivery)[0]
    if rule == HEAVIEST:
        return -parcel.load
    if rule == DEAREST:
        return -(search.parcels[request].penalty if parcel.required else parcel.price)
    if rule == TIGHTEST:
        return delivery.closes - pickup.opens
    if rule == EARLIEST:
        return pickup.opens
    return -delivery.closes if rule == LATEST else 0.0


@inlined
def _sort_queue(model: Model, search: Search) -> None:
    status, queue = search.status[0], search.lists[QUEUE]
    shuffle(search.rng, queue, status.queued)
    rule = below(search.rng, AT_RANDOM) if uniform(search.rng) < SORTED else AT_RANDOM
    for i in range(status.queued):
        request = queue[i]
        order = search.parcels[request].order = _order(model, search, request, rule)
        while i > 0 and search.parcels[queue[i - 1]].order > order:
            queue[i] = queue[i - 1]
            i -= 1
        queue[i] = request


@helper
def recreate(model: Model, routes: Routes, search: Search, seed: int, forced: int, used: int) -> None:
    """Insert the queue, beginning with `seed` on the crowdshipper `forced` unless that is -1.

    `used` is the number of routes that the ruin has left.
    """
    status, rng = search.status[0], search.rng
    is_forced = forced >= 0 and carrier_of(routes, seed) < 0
    may_open = is_forced and used < status.most_used and search.people[forced].opening < inf
    if may_open or (is_forced and routes.totals[forced].parcels):
        cost, pickup_after, delivery_after = insertion_at_any_pay(model, routes, search, seed, forced)
        if cost < inf:
            used += routes.totals[forced].parcels == 0
            insert(model, routes, seed, forced, pickup_after, delivery_after)
            total = routes.totals[forced]
            if not status.all_required and uniform(rng) < (
                GROWN_IF_SHORT if total.shortfall else status.moves.grown
            ):
                grow(model, routes, search, forced, seed, -SLACK * log(uniform(rng)))
                prune(model, routes, search, forced)
    inflation, blink = (
        1.0 - status.moves.inflation * log(uniform(rng)),
        WILD_BLINK if uniform(rng) < WILD else BLINK,
    )
    _sort_queue(model, search)
    # If a bundle did not come to pay, what is dropped from it gets a second chance elsewhere.
    for _ in range(2):
        for i in range(status.queued):
            request = search.lists[QUEUE, i]
            if carrier_of(routes, request) < 0:
                parcel = model.requests[request]
                limit = inf if parcel.required else parcel.price * inflation
                used += place(model, routes, search, request, limit, used < status.most_used, blink)
        short = False
        for i in range(status.touched):
            short |= routes.totals[search.lists[TOUCHED, i]].shortfall > 0
            prune(model, routes, search, search.lists[TOUCHED, i])
        if not short:
            break
