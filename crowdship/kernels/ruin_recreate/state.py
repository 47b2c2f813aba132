"""What a search keeps beside its routes."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from crowdship.kernels.chance import Rng
from crowdship.kernels.jit import inlined
from crowdship.kernels.model import Index, Records, floats, record

# `rank` is what serving it counts for ahead of any money, and `worth` the price that the search sees.
# `queued` is the last move that queued it, and `was_served` says how that move found it.
PARCEL = record(**floats("worth order"), rank="i8", queued="i8", candidates="i4", was_served="?", cut="?")
# `touched` is the last move that changed the route, and `scanned` the last insertion that looked at it.
# `strayed` marks a route that may differ from the best plan's. The rest serves `keep_gains`.
PERSON = record(touched="i8", scanned="i8", gain="f8", rank="i8", used="i4", group="i4", strayed="?")
# `alone` is a lower bound on the pay for a route with this request alone. `cost` is the added pay that the
# last scan found, which holds for as long as the route has this `signature`.
CANDIDATE = record(crowdshipper="i4", alone="f4", signature="i8", cost="f8")
TUNING = (
    "most_removed longest_string split blink route_blink inflation force retried focus person_seed "
    "adjacent skip gap_weight growth decay missing_seed sorted a b c d"
)
COUNTS = "move insertion touched queued strayed missing used most_used rank best_rank best_used accepted"
STATUS = record(
    **floats(f"profit best_profit scale {TUNING}"), **dict.fromkeys(COUNTS.split(), "i8"), fewest_first="?"
)


class Search(NamedTuple):
    status: Records
    """One record: the settings, the lengths of the lists below, and the plans' totals."""
    parcels: Records
    people: Records
    candidates: Records
    """For each request, the crowdshippers who would carry it most cheaply."""
    near: NDArray[np.int32]
    """For each stop the nearest stops, and then for each crowdshipper the requests that suit them best."""
    trips: NDArray[np.float64]
    """Requests and crowdshippers by column, from which those lists are made when first needed."""
    lists: NDArray[np.int64]
    """The rows named below."""
    rng: Rng


TOUCHED, QUEUE, STRAYED, MISSING, SEEDS, SPARE = range(6)


@inlined
def touch(search: Search, crowdshipper: Index) -> bool:
    """Note that this move changes a route, and return whether that is new."""
    status, person = search.status[0], search.people[crowdshipper]
    if person.touched == status.move:
        return False
    person.touched = status.move
    search.lists[TOUCHED, status.touched] = crowdshipper
    status.touched += 1
    return True


@inlined
def enqueue(search: Search, request: Index, served: bool) -> None:
    """Have this move try to insert a request."""
    status, parcel = search.status[0], search.parcels[request]
    if parcel.queued != status.move:
        parcel.queued, parcel.was_served = status.move, served
        search.lists[QUEUE, status.queued] = request
        status.queued += 1
