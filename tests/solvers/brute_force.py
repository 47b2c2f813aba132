"""The optimum of a tiny problem by trying every plan, judged by the plain checker alone."""

from itertools import combinations, product

from crowdship.model.check import route_faults
from crowdship.model.plan import Stop, route_totals


def orders(waiting, aboard):
    """Every order of the stops in which no delivery precedes its pickup."""
    if not waiting and not aboard:
        yield ()
    for name in waiting:
        for rest in orders(waiting - {name}, aboard | {name}):
            yield (Stop("pickup", name), *rest)
    for name in aboard:
        for rest in orders(waiting, aboard - {name}):
            yield (Stop("delivery", name), *rest)


def brute_force(problem):
    """The best profit, or None if the required requests cannot all be served."""
    names = [request.id for request in problem.requests]
    held = {request.id for request in problem.requests if request.on_board}
    best = {}
    for person in problem.crowdshippers:
        best[person.id, frozenset()] = 0.0
        for size in range(1, len(names) + 1):
            for chosen in map(frozenset, combinations(names, size)):
                profits = [
                    route_totals(problem, person, route).profit
                    for route in orders(chosen - held, chosen & held)
                    if not any(route_faults(problem, person, route))
                ]
                if profits:
                    best[person.id, chosen] = max(profits)
    people = [person.id for person in problem.crowdshippers]
    ranks = []
    for carriers in product(*([*people, None][: len(people) + (not r.must_serve)] for r in problem.requests)):
        keys = [(k, frozenset(n for n, c in zip(names, carriers, strict=True) if c == k)) for k in people]
        if all(key in best for key in keys):
            used = len(set(carriers) - {None}) * problem.fewest_first
            ranks.append((-used, sum(best[key] for key in keys)))
    return max(ranks)[1] if ranks else None
