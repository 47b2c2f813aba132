"""What a search keeps beside its routes."""

from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from crowdship.kernels.jit import by_reference, inlined, whole
from crowdship.kernels.model import Index, Model, Records
from crowdship.kernels.random_numbers import Rng
from crowdship.kernels.routes import Routes
from crowdship.model.columns import flags, floats, integers, record

# `rank` is what serving a required request counts for ahead of any money, and `penalty` what leaving it out
# costs a move. `queued` is the last move that queued it, and `was_served` says how that move found it.
# `offered` is the last move that offered it to a growing route.
# `cut` says that its list of candidates leaves some out, and `indifferent` that those listed cost the same.
# Bit i of `excluded` says that nobody can carry it whose number ends in those six bits.
PARCEL = record(
    **floats("penalty order"),
    rank="i8",
    queued="i8",
    offered="i8",
    excluded="i8",
    candidates="i4",
    was_served="?",
    cut="?",
    indifferent="?",
)
# `touched` is the last move that changed the route, and `scanned` the last insertion that looked at it.
# `strayed` marks a route that may differ from the best plan's. `outlay` is a van's fixed cost, and 0 for
# anybody else. `opening` is added to the cost of a route's first parcel: infinity keeps a van off the roster,
# and less than 0 waives its outlay. The rest serves `keep_gains`.
PERSON = record(
    **integers("touched scanned rank"), **floats("outlay opening gain"), used="i4", group="i4", strayed="?"
)
# `alone` is a lower bound on the pay for any route of theirs with this request. `cost` is one on the pay
# that it would add, which holds for as long as their route has this `signature`.
CANDIDATE = record(crowdshipper="u4", alone="f4", signature="i4", cost="f4")
# The little of a route that going through a list of candidates needs. While a move is changing the route, it
# has a signature that nothing matches and a pay that makes every bound infinite.
BRIEF = record(signature="i4", pay="f4")


class Moves(NamedTuple):
    """How large and how bold the moves of a search are."""

    most_removed: int
    """A ruin goes on until it has from one to so many requests."""
    most_retried: int
    """Each ruined route is offered so many unserved requests."""
    inflation: float
    """Prices are raised by this multiple on average, so that parcels which pay only together get in."""
    grown: float
    """The share of forced moves that go on to grow the route."""
    reordering: float
    """The share of moves that remove tied requests too, which can only come back in another order."""


MOVES = record(most_removed="i8", most_retried="i8", **floats("inflation grown reordering"))
STATUS = record(
    moves=MOVES,
    # The totals of the current plan, and of the best.
    **floats("profit best_profit"),
    **integers("rank best_rank used best_used"),
    scale="f8",  # the usual pay for a parcel
    **floats("least_penalty growth relief"),  # amounts of money for `adapt_penalties`
    **integers("move insertion"),  # how many have been made
    **integers("touched queued strayed missing"),  # the lengths of the lists
    **integers("pooled pooled_stops"),  # how full the pool is
    most_used="i8",  # a limit on the crowdshippers used
    fewest_missing="i8",
    streak="i8",  # so many moves in a row start from one piece of news
    reorders="?",  # this move removes tied requests too
    terms="?",  # somebody is not plain, or there are rewards
    has_vans="?",  # somebody has an outlay
    **flags("fewest_first shrinking all_required snapshot"),
)


@by_reference
class Search(NamedTuple):
    status: Records
    """One record, with the totals of the current plan and the best."""
    parcels: Records
    people: Records
    briefs: Records
    candidates: Records
    """For each request, the crowdshippers who would carry it most cheaply."""
    near: NDArray[np.int32]
    """For each stop the nearest stops, and then for each crowdshipper the requests that suit them best."""
    listed: NDArray[np.int8]
    """The length of each row of `near`."""
    order: NDArray[np.int64]
    """The requests in the order of their blocks, and then the crowdshippers. `positions` is its inverse."""
    positions: NDArray[np.int64]
    request_blocks: Records
    crowdshipper_blocks: Records
    request_scores: NDArray[np.float32]
    """Scratch space, like the next five. The scores beyond the last trip are infinite."""
    crowdshipper_scores: NDArray[np.float32]
    block_km: NDArray[np.float64]
    least: NDArray[np.float32]
    keys: NDArray[np.int64]
    estimates: NDArray[np.float64]
    lists: NDArray[np.int64]
    """The rows named below."""
    tied: Routes
    """A snapshot's starting routes, with only the requests that are tied to them."""
    rng: Rng


# The routes that this move has changed, the requests that it tries to insert, the routes that may differ from
# the best plan's, the required requests that the current plan leaves out, those offered to a growing
# route, the routes that a request may choose beside those on its list, the blocks scored, and scratch space.
TOUCHED, QUEUE, STRAYED, MISSING, OFFERED, OPTIONS, SCORED, SPARE = range(8)


@inlined
def is_tied(model: Model, request: Index) -> bool:
    """Whether it must be served, and by one crowdshipper."""
    parcel = model.requests[request]
    return parcel.required and parcel.carrier >= 0


@inlined
def is_excluded(search: Search, request: Index, crowdshipper: Index) -> bool:
    """Whether its list of candidates has shown that they cannot carry it."""
    return search.parcels[request].excluded >> (whole(crowdshipper) & 63) & 1 == 1


@inlined
def waived(search: Search, crowdshipper: Index) -> float:
    """The part of their pay that the search takes as spent already."""
    return max(0.0, -search.people[crowdshipper].opening)


@inlined
def begin_move(search: Search) -> None:
    status = search.status[0]
    status.move += 1
    status.touched = status.queued = 0


@inlined
def touch(search: Search, crowdshipper: Index) -> bool:
    """Note that this move changes a route, and return whether that is new."""
    status, person = search.status[0], search.people[crowdshipper]
    if person.touched == status.move:
        return False
    person.touched = status.move
    search.briefs[crowdshipper].signature, search.briefs[crowdshipper].pay = -2, -inf
    search.lists[TOUCHED, status.touched] = crowdshipper
    status.touched += 1
    return True


@inlined
def summarise(search: Search, routes: Routes, crowdshipper: Index) -> None:
    """Bring a route's brief up to date, once no move is changing it."""
    brief, total = search.briefs[crowdshipper], routes.totals[crowdshipper]
    brief.signature, brief.pay = (total.signature ^ (total.signature >> 30)) & 0x7FFFFFFF, total.pay


@inlined
def enqueue(search: Search, request: Index, served: bool) -> None:
    """Have this move try to insert a request."""
    status, parcel = search.status[0], search.parcels[request]
    if parcel.queued != status.move:
        parcel.queued, parcel.was_served = status.move, served
        search.lists[QUEUE, status.queued] = request
        status.queued += 1
