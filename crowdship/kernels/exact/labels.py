"""Partial routes of one crowdshipper: extending, bounding, finishing and comparing them."""

from math import inf
from typing import Any

from numpy.typing import NDArray

from crowdship.kernels.exact.graph import Graph, driver_in, least_seconds
from crowdship.kernels.jit import helper, inlined, whole
from crowdship.kernels.model import Index, Records
from crowdship.kernels.timer import arrival, best_departure
from crowdship.model.columns import floats, record

# `leave` is the earliest time of leaving `node`, which is -1 at the origin, and `departs` the latest
# departure from the origin. `busy` is driving and service in usual seconds, and so leaves out waiting.
# Prizes, worth and fees are counted at the pickup. `pay` is the least that any way of going on will earn
# them, minimum aside; `bound` is the most that it is worth; and `value` is that of going home from here.
LABEL = record(
    **floats("leave departs busy km load prize worth fees pay bound value"),
    key="i8",
    **dict.fromkeys(("node", "previous", "rival", "parcels", "required"), "i4"),
)
# A label's three sets of requests: those on board, those picked up, and those that it cannot pick up now.
ABOARD, TAKEN, CLOSED = range(3)
Sets = NDArray[Any]


@inlined
def has(sets: Sets, which: int, request: Index) -> bool:
    return sets[which, request >> 6] >> (request & 63) & 1 != 0


@inlined
def flip(sets: Sets, which: int, request: Index) -> None:
    sets[which, request >> 6] ^= 1 << (request & 63)


@inlined
def leg_to(graph: Graph, label: Any, node: Any) -> tuple[float, float]:
    """Km and usual seconds from a label's place to a record of `graph.nodes`."""
    if label.node < 0:
        return node.first_km, node.first_seconds
    row = graph.nodes[label.node].row
    return graph.legs.km[row, node.row], graph.legs.seconds[row, node.row] * graph.terms[0].pace


@helper
def take(graph: Graph, label: Any, sets: Sets, request: Index) -> None:
    node = graph.nodes[2 * request]
    label.prize += node.prize
    label.worth += node.worth
    label.fees += node.fee
    label.parcels += 1
    label.required += node.required
    flip(sets, TAKEN, request)
    flip(sets, CLOSED, request)


@helper
def move(graph: Graph, label: Any, sets: Sets, number: Index) -> bool:
    """Take a label on to a node, and say whether it is in time."""
    node, terms = graph.nodes[number], graph.terms[0]
    km, seconds = leg_to(graph, label, node)
    start = max(arrival(driver_in(graph), label.leave, seconds), node.opens)
    label.departs = max(terms.opens, min(label.departs, node.latest - (label.busy + seconds) * terms.quick))
    label.node, label.leave = number, start + node.service
    label.busy += seconds + node.service / terms.slow
    label.km += km
    label.load += node.load
    flip(sets, ABOARD, number >> 1)
    if not number & 1:
        take(graph, label, sets, number >> 1)
    return start <= node.latest


@inlined
def _least_extra(terms: Any, busy: float, late: float) -> float:
    """The least extra time of a route that is so busy, and ends so long after the latest direct trip."""
    more = busy - terms.direct_seconds
    return max(late, more * (terms.quick if more > 0 else terms.slow))


@inlined
def _earned(terms: Any, detour: float, extra: float, fees: float) -> float:
    return terms.fixed_cost + terms.rate * detour + terms.time_rate * extra + fees


@inlined
def _expected(terms: Any, detour: float, extra: float) -> float:
    return terms.expected_fixed + terms.expected_rate * detour + terms.expected_time_rate * extra


@inlined
def _out_of_bounds(terms: Any, detour: float, extra: float, fees: float) -> bool:
    """Whether a route breaks a limit, given at least this detour and extra time, and at most these fees."""
    if detour > terms.max_detour or extra > terms.max_extra_time:
        return True
    if terms.expects and terms.rate <= terms.expected_rate and terms.time_rate <= terms.expected_time_rate:
        return max(terms.minimum_pay, _earned(terms, detour, extra, fees)) < _expected(terms, detour, extra)
    return False


@helper
def look_ahead(graph: Graph, label: Any, sets: Sets) -> float:
    """Close the requests that are out of reach, and bound the value of every way of going on."""
    nodes, terms, least_km = graph.nodes, graph.terms[0], graph.legs.least_km
    here, direct_end = nodes[label.node], arrival(driver_in(graph), label.departs, terms.direct_seconds)
    km, seconds, service = here.home_km, here.home_seconds, 0.0
    end = label.leave + seconds * terms.quick
    for request in range(len(nodes) >> 1):
        if has(sets, ABOARD, request):
            drop = nodes[2 * request + 1]
            there = least_seconds(graph, here, drop)
            start = max(label.leave + there * terms.quick, drop.earliest)
            if start > drop.latest:
                return -inf
            km = max(km, least_km[here.row, drop.row] + drop.home_km)
            seconds, service = max(seconds, there + drop.home_seconds), service + drop.service
            end = max(end, start + drop.service + drop.home_seconds * terms.quick)
    busy, driven = label.busy + service / terms.slow, label.km - terms.direct_km
    end = max(end, label.leave + service + seconds * terms.quick)
    detour, extra = driven + km, _least_extra(terms, busy + seconds, end - direct_end)
    room = min(terms.max_parcels - label.parcels, len(nodes) >> 1)
    fees = label.fees + room * terms.highest_fee
    if end > terms.deadline or _out_of_bounds(terms, detour, extra, fees):
        return -inf
    label.pay = _earned(terms, detour, extra, label.fees)
    prizes, count, lowest_fee, net = 0.0, 0, inf, 0.0
    for request in range(len(nodes) >> 1):
        if has(sets, CLOSED, request):
            continue
        pickup, drop = nodes[2 * request], nodes[2 * request + 1]
        there, ride = least_seconds(graph, here, pickup), least_seconds(graph, pickup, drop)
        start = max(label.leave + there * terms.quick, pickup.earliest)
        shut = start > pickup.latest or room < 1
        if not shut and (terms.minds_time or terms.expects or terms.max_detour < inf):
            way = least_km[here.row, pickup.row] + least_km[pickup.row, drop.row] + drop.home_km
            stay = (pickup.service + drop.service) / terms.slow
            done = max(start + pickup.service + ride * terms.quick, drop.earliest) + drop.service
            late = done + drop.home_seconds * terms.quick - direct_end
            longer = _least_extra(terms, busy + stay + max(seconds, there + ride + drop.home_seconds), late)
            shut = _out_of_bounds(terms, driven + way, longer, fees)
        if shut:
            flip(sets, CLOSED, request)
        elif pickup.prize > 0:
            lowest_fee = min(lowest_fee, pickup.fee)
            net += max(0.0, pickup.prize - terms.pay_weight * pickup.fee)
            if count < room:
                prizes, count = prizes + pickup.prize, count + 1
    if count:
        net = min(net, prizes - terms.pay_weight * min(lowest_fee, prizes / max(terms.pay_weight, 1e-300)))
    floor = max(terms.minimum_pay, _expected(terms, detour, extra)) if terms.expects else terms.minimum_pay
    best = min(net - terms.pay_weight * label.pay, prizes - terms.pay_weight * floor)
    return label.prize + best


@helper
def _extra_time(graph: Graph, labels: Records, label: Any, end: float) -> float:
    """Of the route that goes home from here and can end at `end`."""
    terms, calls = graph.terms[0], graph.calls
    first = len(calls) - 1
    calls[first].seconds = graph.nodes[label.node].last_seconds
    calls[first].closes = terms.arrive_by
    while label.node >= 0:
        node = graph.nodes[label.node]
        label = labels[whole(label.previous)]
        first -= 1
        calls[first].seconds = leg_to(graph, label, node)[1]
        calls[first].service = node.service
        calls[first].closes = node.closes
    origin = calls[first - 1]
    origin.opens = terms.opens
    origin.closes = terms.closes
    origin.service = 0.0
    origin.home_seconds = terms.direct_seconds
    return best_departure(calls[first - 1 :], driver_in(graph), end, True).extra


@helper
def finish(graph: Graph, labels: Records, label: Any) -> float:
    """The value of going home with nothing on board; minus infinity if that is no feasible route."""
    node, terms, extra = graph.nodes[label.node], graph.terms[0], 0.0
    end = arrival(driver_in(graph), label.leave, node.last_seconds)
    detour = label.km + node.last_km - terms.direct_km
    if end > terms.deadline:
        return -inf
    if terms.minds_time:
        extra = _extra_time(graph, labels, label, end)
    pay = max(terms.minimum_pay, _earned(terms, detour, extra, label.fees))
    if detour > terms.max_detour or extra > terms.max_extra_time:
        return -inf
    if terms.expects and pay < _expected(terms, detour, extra):
        return -inf
    return label.prize - terms.pay_weight * pay


@inlined
def subset(a: Sets, b: Sets, which: int) -> bool:
    more = 0
    for word in range(a.shape[1]):
        more |= a[which, word] & ~b[which, word]
    return more == 0


@inlined
def _richer(terms: Any, a: Any, b: Any, lead: float) -> bool:
    """Whether a, with this lead in prizes, is worth as much as b after any way of going on."""
    # Saving km or fees saves nothing while the minimum pay applies.
    if lead < 0 and a.pay < terms.minimum_pay and terms.pay_weight:
        return False
    return lead >= terms.pay_weight * (terms.rate * (a.km - b.km) + a.fees - b.fees)


@inlined
def dominates(terms: Any, a: Any, a_sets: Sets, b: Any, b_sets: Sets, margin: float) -> bool:
    """Whether a can go on in every way that b can, and is then better by `margin` or as good in any plan.

    Both are at one node with the same parcels on board.
    """
    if a.leave > b.leave or not subset(a_sets, b_sets, CLOSED):
        return False
    if not _richer(terms, a, b, a.prize - b.prize - margin):
        part = margin > 0 and a.required == b.required and subset(a_sets, b_sets, TAKEN)
        if not (part and _richer(terms, a, b, a.worth - b.worth)):
            return False
    if a.km > b.km and (terms.expects or terms.max_detour < inf):
        return False
    if a.parcels > b.parcels and terms.max_parcels < inf:
        return False
    if terms.expects and (terms.rate - terms.expected_rate) * (a.km - b.km) + a.fees - b.fees < 0:
        return False
    if terms.minds_time and terms.opens < terms.closes:
        return a.departs >= b.departs and a.busy <= max(b.busy, (b.leave - b.departs) / terms.quick)
    return True
