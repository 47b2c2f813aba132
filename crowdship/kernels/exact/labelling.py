"""The search over one crowdshipper's partial routes, in layers of time.

Each layer keeps the labels with the highest bounds, up to a width. The highest bound among those that did
not fit is remembered, so a search of any width ends with a valid bound, and a wide one with the best route.
"""

from math import inf
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from crowdship.kernels.exact.graph import Graph, Table
from crowdship.kernels.exact.labels import (
    ABOARD,
    CLOSED,
    Sets,
    dominates,
    finish,
    flip,
    has,
    leg_to,
    look_ahead,
    move,
    subset,
    take,
)
from crowdship.kernels.exact.ng_paths import cell_of
from crowdship.kernels.jit import by_reference, helper, inlined, kernel, whole
from crowdship.kernels.model import Index, Records
from crowdship.model.columns import floats, record

TIME_LAYERS = 200

# A step from a label to a node, which waits in its layer. `next` links a layer's steps, and the free ones.
STEP = record(bound="f8", label="i4", node="i4", next="i4")
# Only routes worth more than `bar` are sought, and `cut` is the highest bound that was dropped for lack of
# room. A `margin` above 0 asks for all routes above the bar. Otherwise the bar rises to the best route found,
# and in a search that is `proving` to the cut too, since a route below it cannot lower the bound.
STATUS = record(
    **floats("bar cut margin"),
    **dict.fromkeys(("width", "labels", "steps", "free", "layer", "place", "queued", "kept", "work"), "i8"),
    proving="?",
)


@by_reference
class Outlook(NamedTuple):
    """What the relaxation says that a label can still gain. Each split of the prizes gives one bound."""

    cost: Table
    """Infinite for the arcs that no route above the bar uses. Empty if there is no relaxation."""
    after: NDArray[np.float64]
    """By node, cell of time and split."""
    weights: Table
    """By node and split."""
    grid_from: NDArray[np.float64]
    cell_seconds: NDArray[np.float64]
    per_km: float
    per_second: float
    constant: float


@by_reference
class Labelling(NamedTuple):
    status: Records
    labels: Records
    sets: Sets
    steps: Records
    queue: NDArray[np.int64]
    """The steps of the layer in hand, as a heap by bound."""
    layers: NDArray[np.int64]
    """The first step of each layer."""
    rivals: NDArray[np.int32]
    """A hash table of labels, by node and parcels on board."""
    gained: NDArray[np.float64]
    """Scratch space, one for each split."""


@helper
def _branch(graph: Graph, outlook: Outlook, search: Labelling, number: Index) -> None:
    """Queue each step from a label that might lead to a route above the bar."""
    status, label, sets = search.status[0], search.labels[number], search.sets[number]
    nodes, terms, gained = graph.nodes, graph.terms[0], search.gained
    depth = 2 * whole(label.parcels)
    for split in range(len(gained)):
        gained[split] = label.prize - terms.pay_weight * label.fees - outlook.constant
    for request in range(len(nodes) >> 1):
        if has(sets, ABOARD, request):
            depth -= 1
            for split in range(len(gained)):
                gained[split] -= outlook.weights[2 * request + 1, split]
    for request in range(len(nodes) >> 1):
        to = 2 * request + has(sets, ABOARD, request)
        node = nodes[to]
        full = label.parcels >= terms.max_parcels or label.load + node.load > terms.capacity
        if not to & 1 and (full or has(sets, CLOSED, request)):
            continue
        if len(gained) and label.node >= 0 and outlook.cost[label.node, to] == inf:
            continue
        km, seconds = leg_to(graph, label, node)
        start, bound = max(label.leave + seconds * terms.quick, node.opens), label.bound
        if start > node.latest:
            continue
        if len(gained):
            spent = outlook.per_km * (label.km + km) + outlook.per_second * (label.busy + seconds)
            cell = cell_of(outlook.grid_from[to], outlook.cell_seconds[to], start)
            for split in range(len(gained)):
                bound = min(
                    bound, gained[split] + outlook.weights[to, split] + outlook.after[to, cell, split] - spent
                )
                if bound <= status.bar:
                    break
        if bound > status.bar:
            share = (start - terms.opens) / max(terms.deadline - terms.opens, 1.0)
            layer = max(status.layer + 1, depth + int(TIME_LAYERS * min(share, 1.0)))
            _queue(search, layer, number, to, bound)


@inlined
def _queue(search: Labelling, layer: Index, label: Index, node: Index, bound: float) -> None:
    status = search.status[0]
    if status.free >= 0:
        number, status.free = status.free, search.steps[status.free].next
    elif status.steps < len(search.steps):
        number, status.steps = status.steps, status.steps + 1
    else:
        _drop(status, bound)
        return
    step = search.steps[number]
    step.bound, step.label, step.node, step.next = bound, label, node, search.layers[layer]
    search.layers[layer] = number


@inlined
def _drop(status: Any, bound: float) -> None:
    status.cut = max(status.cut, bound)
    if status.proving:
        status.bar = max(status.bar, bound)


@helper
def _sift(search: Labelling, place: Index) -> None:
    queue, steps, size = search.queue, search.steps, search.status[0].queued
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size and steps[queue[child + 1]].bound > steps[queue[child]].bound:
            child += 1
        if steps[queue[child]].bound <= steps[queue[place]].bound:
            break
        queue[place], queue[child], place = queue[child], queue[place], child


@helper
def _next_layer(search: Labelling) -> None:
    status = search.status[0]
    for i in range(status.queued):
        search.steps[search.queue[i]].next, status.free = status.free, search.queue[i]
    status.layer, status.queued, status.kept = status.layer + 1, 0, 0
    number = search.layers[status.layer]
    while number >= 0:
        search.queue[status.queued], number = number, whole(search.steps[number].next)
        status.queued += 1
    for place in range(status.queued // 2, -1, -1):
        _sift(search, place)


@helper
def _try(graph: Graph, search: Labelling, previous: Index, node: Index, bound: float) -> bool:
    """Make the label that a step leads to, and keep it unless it is infeasible, hopeless or dominated."""
    status, labels, terms = search.status[0], search.labels, graph.terms[0]
    labels[status.labels] = labels[previous]
    label, sets, empty = labels[status.labels], search.sets[status.labels], True
    for which in range(3):
        for word in range(sets.shape[1]):
            sets[which, word] = search.sets[previous, which, word]
    label.previous, label.key = previous, label.key ^ graph.nodes[node | 1].key
    status.work += len(graph.nodes)
    if not move(graph, label, sets, node):
        return False
    label.bound = min(bound, look_ahead(graph, label, sets))
    if label.bound <= status.bar:
        return False
    slot = (label.key ^ graph.nodes[node].key >> 20) & len(search.rivals) - 1
    other = whole(search.rivals[slot]) if terms.comparable else 0
    while other:
        rival, theirs = labels[other], search.sets[other]
        alike = rival.key == label.key and rival.node == node
        alike = alike and dominates(terms, rival, theirs, label, sets, status.margin)
        if alike and subset(sets, theirs, ABOARD) and subset(theirs, sets, ABOARD):
            return False
        other, status.work = whole(rival.rival), status.work + 2
    label.rival, search.rivals[slot] = search.rivals[slot], status.labels
    for word in range(sets.shape[1]):
        empty &= sets[ABOARD, word] == 0
    label.value = finish(graph, labels, label) if empty else -inf
    if not status.margin:
        status.bar = max(status.bar, label.value)
    status.labels += 1
    return True


@helper
def _begin(graph: Graph, outlook: Outlook, search: Labelling) -> None:
    label, sets = search.labels[0], search.sets[0]
    label.node, label.leave, label.departs = -1, graph.terms[0].opens, graph.terms[0].closes
    label.previous, label.value = -1, -inf
    for request in range(len(graph.nodes) >> 1):
        if graph.nodes[2 * request].on_board:
            take(graph, label, sets, request)
            flip(sets, ABOARD, request)
            label.load += graph.nodes[2 * request].load
    search.status[0].labels = 1
    if label.parcels <= graph.terms[0].max_parcels:
        _branch(graph, outlook, search, 0)


@kernel
def advance(graph: Graph, outlook: Outlook, search: Labelling, work: int) -> bool:
    """Search until `status.work` reaches `work`, and say whether the search has ended."""
    status = search.status[0]
    if not status.labels:
        _begin(graph, outlook, search)
    while status.work < work:
        if status.queued:
            number = search.queue[0]
            step = search.steps[number]
            if step.bound > status.bar and status.kept < status.width and status.labels < len(search.labels):
                status.queued -= 1
                search.queue[0] = search.queue[status.queued]
                _sift(search, 0)
                step.next, status.free = status.free, number
                if _try(graph, search, whole(step.label), whole(step.node), step.bound):
                    status.kept += 1
                    _branch(graph, outlook, search, status.labels - 1)
                continue
            _drop(status, step.bound)
        if status.layer + 1 == len(search.layers):
            return True
        _next_layer(search)
    return False
