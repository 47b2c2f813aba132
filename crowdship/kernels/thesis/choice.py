"""The y**p rule, and the lists that it picks from."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from crowdship.kernels.jit import helper, whole
from crowdship.kernels.model import Model, is_stop, origin_of
from crowdship.kernels.random_numbers import Rng, below, uniform
from crowdship.kernels.routes import Routes


class Scratch(NamedTuple):
    """The random numbers, and space for lists as long as the requests or the crowdshippers are many."""

    rng: Rng
    bank: NDArray[np.int64]
    """The thesis's U: requests waiting to be inserted."""
    items: NDArray[np.int64]
    """The thesis's L: the requests or crowdshippers to pick from."""
    scores: NDArray[np.float64]
    """What each item is worth."""


def new_scratch(model: Model, rng: Rng) -> Scratch:
    longest = max(len(model.requests), len(model.crowdshippers))
    return Scratch(
        rng, np.zeros(len(model.requests), np.int64), np.zeros(longest, np.int64), np.zeros(longest)
    )


@helper
def rank(items: NDArray[np.int64], scores: NDArray[np.float64], count: int, index: int) -> None:
    """Reorder the first `count` so that `index` holds what it would if sorted, best first (Hoare's FIND)."""
    low, high = 0, count - 1
    while low < high:
        pivot, i, j = scores[index], low, high
        while i <= j:
            while scores[i] > pivot:
                i += 1
            while scores[j] < pivot:
                j -= 1
            if i <= j:
                items[i], items[j] = items[j], items[i]
                scores[i], scores[j] = scores[j], scores[i]
                i, j = i + 1, j - 1
        if j < index:
            low = i
        if index < i:
            high = j


@helper
def pick(items: NDArray[np.int64], scores: NDArray[np.float64], count: int, p: float, rng: Rng) -> int:
    """L[floor(y**p * |L|)], where L is the first `count` items, best first."""
    index = int(uniform(rng) ** p * count)
    if p != 1.0:  # Otherwise every item is as likely as the next, in any order.
        rank(items, scores, count, index)
    return items[index]


@helper
def random_route(routes: Routes, other_than: int, scratch: Scratch) -> int:
    """A crowdshipper who carries something, or -1."""
    count = 0
    for k in range(len(routes.totals)):
        if routes.totals[k].parcels and k != other_than:
            scratch.items[count] = k
            count += 1
    return scratch.items[below(scratch.rng, count)] if count else -1


@helper
def list_requests(model: Model, routes: Routes, crowdshipper: int, items: NDArray[np.int64]) -> int:
    """Write a route's requests into `items`, and return how many they are."""
    node, count = whole(routes.stops[origin_of(model, crowdshipper)].next), 0
    while is_stop(model, node):
        if node & 1:
            items[count] = node >> 1
            count += 1
        node = whole(routes.stops[node].next)
    return count


@helper
def random_request(model: Model, routes: Routes, crowdshipper: int, scratch: Scratch) -> int:
    """One of the requests of a route that is not empty."""
    count = list_requests(model, routes, crowdshipper, scratch.items)
    return scratch.items[below(scratch.rng, count)]
