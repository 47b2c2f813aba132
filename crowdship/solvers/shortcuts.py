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
from crowdship.travel.base import STEP_SLACK, Geometry

Table = NDArray[np.float64]


def leg_tables(travel: Travel, places: Sequence[Place]) -> tuple[Table, Table]:
    """Km and seconds from each place to each other."""
    return legs_between(travel.geometry(places), slice(None), slice(None))


def legs_between(geometry: Geometry, sources: slice, targets: slice) -> tuple[Table, Table]:
    """Km and seconds from some of a geometry's places to others."""
    from scipy.spatial.distance import cdist

    if geometry.rows is not None and geometry.km is not None and geometry.seconds is not None:
        cells = np.ix_(geometry.rows[sources], geometry.rows[targets])
        return geometry.km[cells], geometry.seconds[cells]
    km = cdist(geometry.points[sources], geometry.points[targets])
    if geometry.radius:
        km = 2 * geometry.radius * np.arcsin(np.minimum(km / (2 * geometry.radius), 1.0))
    km *= geometry.stretch
    seconds = km * geometry.seconds_per_km
    return km, geometry.step * np.ceil(seconds / geometry.step - STEP_SLACK) if geometry.step else seconds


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
