"""VROOM on the classic sets. It has no prices, so it is no solver of the product's."""

import numpy as np
import vroom

from crowdship.model.plan import Plan, Stop
from crowdship.model.problem import Problem, Visit

# VROOM counts in whole numbers: here thousandths of a minute and of a km.
PER_SECOND, PER_KM = 1000 / 60, 1000
EXPLORATION_LEVEL = 5


def solve(problem: Problem) -> Plan:
    """Fewest vehicles first, by a fixed cost for each that is ten times the longest leg."""
    depot = problem.crowdshippers[0].origin
    visits = [depot] + [end for request in problem.requests for end in (request.pickup, request.delivery)]
    legs = np.array([[problem.travel.leg(a.place, b.place) for b in visits] for a in visits])
    model = vroom.Input()
    # Times are rounded up, so that VROOM's plans hold in exact time.
    model.set_durations_matrix("car", np.ceil(legs[..., 1] * PER_SECOND - 1e-6))
    model.set_costs_matrix("car", np.round(legs[..., 0] * PER_KM))
    costs = vroom.VehicleCosts(fixed=round(10 * legs[..., 0].max() * PER_KM))
    for k, person in enumerate(problem.crowdshippers):
        capacity = [round(person.capacity)]
        model.add_vehicle(vroom.Vehicle(k, 0, 0, capacity=capacity, time_window=_window(depot), costs=costs))
    for r, request in enumerate(problem.requests):
        steps = [
            vroom.ShipmentStep(i, i, 0, round(visits[i].service * PER_SECOND), [_window(visits[i])])
            for i in (2 * r + 1, 2 * r + 2)
        ]
        model.add_shipment(*steps, vroom.Amount([round(request.load)]))
    routes: dict[str, list[Stop]] = {}
    for step in model.solve(EXPLORATION_LEVEL, nb_threads=1).routes.itertuples():
        if step.type in ("pickup", "delivery"):
            stop = Stop(step.type, problem.requests[(step.id - 1) // 2].id)
            routes.setdefault(problem.crowdshippers[step.vehicle_id].id, []).append(stop)
    return Plan(routes)


def _window(visit: Visit) -> vroom.TimeWindow:
    return vroom.TimeWindow(round(visit.opens * PER_SECOND), round(visit.closes * PER_SECOND))
