"""Section 4.1.1. Each takes up to q requests from one random route, banks them and returns their number."""

import numpy as np

from crowdship.kernels.jit import helper, kernel
from crowdship.kernels.model import NO_LIMIT, Model, delivery_of, leg, origin_of, pickup_of
from crowdship.kernels.random_numbers import below
from crowdship.kernels.routes import Routes, carrier_of, removal_saving, remove
from crowdship.kernels.thesis.choice import Scratch, list_requests, pick, random_route


@kernel
def worst_removal(model: Model, routes: Routes, scratch: Scratch, q: int, p: float) -> int:
    """Lists first the request whose removal costs the least profit."""
    crowdshipper = random_route(routes, -1, scratch)
    if crowdshipper < 0:
        return 0
    items, scores = scratch.items, scratch.scores
    q = min(q, routes.totals[crowdshipper].parcels)
    for removed in range(q):
        count = list_requests(model, routes, crowdshipper, items)
        for i in range(count):
            scores[i] = removal_saving(model, routes, items[i]) - model.requests[items[i]].price
        scratch.bank[removed] = pick(items, scores, count, p, scratch.rng)
        remove(model, routes, scratch.bank[removed])
    return q


@helper
def differences(model: Model, routes: Routes, a: int, b: int) -> tuple[float, float, float]:
    """How far apart two requests of one route are in km, in seconds and in load."""
    origin, visits, stops = origin_of(model, carrier_of(routes, a)), model.visits, routes.stops
    first = origin if model.requests[a].on_board else pickup_of(a)
    second = origin if model.requests[b].on_board else pickup_of(b)
    km = seconds = 0.0
    for i, j in ((first, second), (delivery_of(a), delivery_of(b))):
        km += leg(model, visits[i], visits[j])[0]
        seconds += abs(stops[i].leave - visits[i].service - (stops[j].leave - visits[j].service))
    return min(km, NO_LIMIT), seconds, abs(model.requests[a].load - model.requests[b].load)


@kernel
def shaw_removal(
    model: Model, routes: Routes, scratch: Scratch, q: int, p: float, weights: tuple[float, float, float]
) -> int:
    """Begins with a random request, then lists first the one most like a random one of those chosen."""
    crowdshipper = random_route(routes, -1, scratch)
    if crowdshipper < 0:
        return 0
    items, scores, bank = scratch.items, scratch.scores, scratch.bank
    count = list_requests(model, routes, crowdshipper, items)
    q, terms = min(q, count), np.empty((count, 3))
    bank[0] = items[below(scratch.rng, count)]
    for chosen in range(1, q):
        count -= 1
        for i in range(count):
            if items[i] == bank[chosen - 1]:
                items[i] = items[count]
        like = bank[below(scratch.rng, chosen)]
        for i in range(count):
            terms[i, 0], terms[i, 1], terms[i, 2] = differences(model, routes, like, items[i])
            scores[i] = 0.0
        for term in range(3):
            largest = 1 / NO_LIMIT
            for i in range(count):
                largest = max(largest, terms[i, term])
            for i in range(count):
                scores[i] -= weights[term] * terms[i, term] / largest
        bank[chosen] = pick(items, scores, count, p, scratch.rng)
    for i in range(q):
        remove(model, routes, bank[i])
    return q
