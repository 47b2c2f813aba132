"""A lower bound on what an insertion adds to a route's pay, from one pass without a branch.

It takes each end of the request on its own, so it overlooks only that the pickup delays the delivery. It is
exact more often than not, and several times as quick as `best_insertion`, which then needs to confirm it.
"""

from math import inf

from crowdship.kernels.jit import helper, whole
from crowdship.kernels.model import TIME_SLACK, Model, cost, origin_of, reward, service_at
from crowdship.kernels.routes import Routes
from crowdship.kernels.ruin_recreate.blocks import length

# The km that stand for being late by a second or over capacity by a unit, and those that no route reaches.
_PENALTY, _IMPOSSIBLE = 1e20, 1e9


@helper
def least_cost(model: Model, routes: Routes, request: int, crowdshipper: int) -> float:
    """Infinite if the request cannot be inserted. Where travel is by a table, there is no other bound."""
    stops, visits, total = routes.stops, model.visits, routes.totals[crowdshipper]
    person, parcel = model.crowdshippers[crowdshipper], model.requests[request]
    rewards = total.rewards + reward(model, request, crowdshipper)
    if not (total.feasible and rewards < inf and total.parcels < person.max_parcels):
        return inf
    if model.table_width or parcel.on_board:
        return -inf
    p, d, stretch, per_km = visits[2 * request], visits[2 * request + 1], model.stretch, model.seconds_per_km
    node, room, per_km = origin_of(model, crowdshipper), person.capacity - parcel.load, per_km * person.pace
    end, here = node + 1, visits[node]
    carry = length(p.x - d.x, p.y - d.y, p.z - d.z) * stretch
    to_pickup = length(p.x - here.x, p.y - here.y, p.z - here.z) * stretch
    to_delivery, picking_up, least = 0.0, inf, inf
    # What each end takes as a call of its own. Beside a stop at the same place, it may take no stop time.
    own_pickup = service_at(model, person, 2 * request, node, inf, inf)
    own_delivery = service_at(model, person, 2 * request + 1, node, inf, inf)
    has_stop_times = own_pickup != p.service or own_delivery != d.service
    loading, delivering, delivering_next = p.service, d.service, d.service
    while node != end:
        stop = stops[node]
        node = whole(stop.next)
        here, latest = visits[node], stops[node].latest
        counted = 0.0 if here.anywhere else stretch
        from_pickup = length(p.x - here.x, p.y - here.y, p.z - here.z) * counted
        from_delivery = length(d.x - here.x, d.y - here.y, d.z - here.z) * counted
        last_leave = latest - from_delivery * per_km
        if has_stop_times:
            loading = own_pickup if min(to_pickup, from_pickup, carry) > 0 else p.service
            delivering = own_delivery if min(to_delivery, from_delivery) > 0 else d.service
            delivering_next = own_delivery if min(carry, from_delivery) > 0 else d.service
        picking_up += _PENALTY * max(stop.load - room, 0.0)

        # The delivery here and the pickup earlier; then both here; then the pickup here.
        late = max(stop.leave + to_delivery * per_km, d.opens) - min(d.closes, last_leave - delivering)
        least = min(least, picking_up + to_delivery + from_delivery - stop.km + _PENALTY * max(late, 0.0))
        start = max(stop.leave + to_pickup * per_km, p.opens)
        over = max(start - p.closes, stop.load - room, 0.0)
        leave = start + loading
        late = max(leave + carry * per_km, d.opens) - min(d.closes, last_leave - delivering_next)
        least = min(least, to_pickup + carry + from_delivery - stop.km + _PENALTY * max(late, over))
        late = leave + from_pickup * per_km - latest
        picking_up = min(picking_up, to_pickup + from_pickup - stop.km + _PENALTY * max(late, over))
        to_pickup, to_delivery = from_pickup, from_delivery

    km, extra = total.km + least, 0.0
    if person.minds_time:
        service = (total.service + p.service + d.service) / person.slowdown
        extra = max(km * per_km - person.direct_seconds + service, total.least_extra - TIME_SLACK)
    if least > _IMPOSSIBLE or km > person.longest_km or extra > person.most_extra:
        return inf
    return cost(person, km, total.parcels + 1, rewards, extra)[0] - total.pay
