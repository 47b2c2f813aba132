"""Three simple policies to compare others with."""

import numpy as np

from crowdship.model.plan import Plan
from simulation.policies.observation import Observation


def nearest(seen: Observation) -> Plan:
    """Each request, in order of arrival, goes to the nearest of those who can carry it at a profit."""
    draft, problem = seen.draft(), seen.problem
    for request in draft.unplanned:
        pickup = problem.requests[request].pickup.place
        able = np.flatnonzero(draft.gains(request) > 0).tolist()
        km = [problem.travel.leg(problem.crowdshippers[k].origin.place, pickup)[0] for k in able]
        if able:
            draft.insert(request, able[np.argmin(km)])
    return draft.plan


def insertion(seen: Observation) -> Plan:
    """Each request, in order of arrival, goes where it adds the least pay. If none pays, it waits."""
    draft = seen.draft()
    for request in draft.unplanned:
        gains = draft.gains(request)
        if (gains > 0).any():
            draft.insert(request, int(gains.argmax()))
    return draft.plan


def matching(seen: Observation) -> Plan:
    """Assign the waiting requests, one to a crowdshipper, for the most profit. Then do so with the rest."""
    from scipy.optimize import linear_sum_assignment

    draft = seen.draft()
    while waiting := draft.unplanned:
        gains = np.array([draft.gains(request) for request in waiting]).clip(min=0)
        pairs = [
            pair for pair in zip(*linear_sum_assignment(gains, maximize=True), strict=True) if gains[pair]
        ]
        if not pairs:
            break
        for row, crowdshipper in pairs:
            draft.insert(waiting[row], int(crowdshipper))
    return draft.plan
