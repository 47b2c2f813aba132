"""Tables of legs, and the shortest ways through them.

Travel need not obey the triangle inequality: a stop that is out of reach directly may be within reach by
way of another. Only the shortest way through all stops proves that it is not.
"""

from collections.abc import Sequence
from dataclasses import replace
from math import inf

import numpy as np
from numpy.typing import NDArray

from crowdship.model.problem import Problem, Visit
from crowdship.travel import Matrix, Place, Travel

Table = NDArray[np.float64]


def leg_tables(travel: Travel, places: Sequence[Place]) -> tuple[Table, Table]:
    """Km and seconds from each place to each other."""
    numbers = np.arange(len(places))
    return travel.geometry(places).legs(numbers[:, None], numbers)


def shortest(table: Table) -> Table:
    """The least total from each row to each column by way of any others (Floyd and Warshall)."""
    best = table.copy()
    for via in range(len(best)):
        np.minimum(best, best[:, via, None] + best[via], out=best)
    return best


def with_shortcuts(problem: Problem) -> Problem:
    """An easier problem, in which every leg is as quick as the quickest way through the problem's places."""
    nodes: dict[Place, int] = {}

    def moved(visit: Visit) -> Visit:
        return visit._replace(place=visit.place._replace(node=nodes.setdefault(visit.place, len(nodes))))

    requests = [replace(r, pickup=moved(r.pickup), delivery=moved(r.delivery)) for r in problem.requests]
    people = [
        replace(c, origin=moved(c.origin), destination=moved(c.destination), max_detour=inf)
        for c in problem.crowdshippers
    ]
    seconds = shortest(leg_tables(problem.travel, list(nodes))[1])
    return replace(problem, requests=requests, crowdshippers=people, travel=Matrix(seconds, seconds))
