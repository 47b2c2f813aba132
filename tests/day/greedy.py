"""A plain solver for tests of the day: it needs no compiling, and records what it is shown."""

import random

from crowdship.model.check import route_faults
from crowdship.model.plan import Plan, Stop, route_totals

seen = []


def insert(problem, start, budget, seed):
    """Keep the starting plan, and put each open request where it earns most."""
    seen.append((problem, start))
    return _fill(problem, dict(start.routes))


def shuffle(problem, start, budget, seed):
    """Take out what may be taken out and refill at random, so that plans change as much as they can."""
    seen.append((problem, start))
    routes = {}
    for name, route in start.routes.items():
        kept = tuple(stop for stop in route if problem.request_by_id[stop.request].must_serve)
        broken = kept and any(route_faults(problem, problem.crowdshipper_by_id[name], kept))
        routes[name] = route if broken else kept
    return _fill(problem, routes, random.Random(seed))


def _fill(problem, routes, rng=None):
    served = Plan(routes).served
    for request in (r for r in problem.requests if r.id not in served):
        options = []
        for person in problem.crowdshippers:
            route = routes.get(person.id, ())
            before = route_totals(problem, person, route).profit
            for i in range(len(route) + 1):
                for j in range(i, len(route) + 1):
                    ends = Stop("pickup", request.id), Stop("delivery", request.id)
                    new = (*route[:i], ends[0], *route[i:j], ends[1], *route[j:])
                    if not any(route_faults(problem, person, new)):
                        gain = route_totals(problem, person, new).profit - before
                        options.append((rng.random() if rng else gain, person.id, new))
        if options:
            gain, name, route = max(options, key=lambda option: option[0])
            if gain > 0 or request.required:
                routes[name] = route
    return Plan(routes)
