"""What it costs to deliver every order with vans that have a fixed cost.

    python benchmarks/solver/fleet.py spare SCENARIO [--seconds 20]
    python benchmarks/solver/fleet.py others [--seconds 5]
    python benchmarks/solver/fleet.py pyvrp [--seconds 5]
    python benchmarks/solver/fleet.py crowd SCENARIO

`spare` gives the scenario 9 to 16 of `[backup]`'s vans in each shift, offline and as a live day. `others`
sets invented days beside a search for the fewest vans. `pyvrp` sets days with one depot beside PyVRP's
own model of them, and needs the `peers` extra. `crowd` adds shoppers, with and without look-ahead.
"""

import argparse
import random
from dataclasses import replace
from functools import partial
from itertools import product
from math import cos, sin, sqrt, tau
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

from crowdship import (
    Crowdshipper,
    Place,
    Plan,
    Planar,
    Problem,
    Request,
    Stop,
    Visit,
    check_plan,
    plan_profit,
    solve,
)
from simulation import load_scenario, run_scenario

HOUR = 3600
TRAVEL = Planar(speed_kmh=25, detour_factor=1.3)
FIXED_COST, PER_KM = 130.0, 0.3
REQUIRED = {"market.required": True, "hindsight.enabled": False}
SHOPPERS = {
    "market.period": ["08:00", "20:00"],
    "market.departure_window": "20min",
    "market.spare_time": "45min",
    "market.max_parcels": 3,
    "market.kinds.shopper": {"starts_at": "pickups", "max_trip_km": 6},
    "pay.rule": "posted",
    "pay.per_km": 1,
}


class Shape(NamedTuple):
    orders: int
    stores: int
    radius_km: float
    slot_hours: int
    capacity: float = 600


OTHERS = [Shape(150, 1, 6, 2), Shape(300, 5, 8, 1), Shape(400, 2, 5, 4, 120), Shape(800, 6, 9, 2)]
ONE_DEPOT = [Shape(100, 1, 6, 2, 250), Shape(400, 1, 8, 2, 250), Shape(400, 1, 8, 4, 2000)]


def invented_day(shape: Shape, seed: int, packed_at_dawn: bool = False) -> Problem:
    """Two shifts, with vans to spare. The depot is the first store.

    An order is packed two hours before its slot and takes 2 min to load, unless it is `packed_at_dawn`.
    """
    rng = random.Random(seed)

    def somewhere(radius_km: float) -> Place:
        km, angle = radius_km * sqrt(rng.random()), rng.uniform(0, tau)
        return Place(km * cos(angle), km * sin(angle))

    stores = [Place(0.0, 0.0), *(somewhere(0.7 * shape.radius_km) for _ in range(shape.stores - 1))]
    requests = []
    for number in range(shape.orders):
        opens = HOUR * rng.randrange(9, 21, shape.slot_hours)
        closes = opens + HOUR * shape.slot_hours
        store = rng.choice(stores)
        pickup = Visit(store) if packed_at_dawn else Visit(store, opens - 2 * HOUR, closes, 120)
        delivery = Visit(somewhere(shape.radius_km), opens, closes, 300)
        release = max(0.0, pickup.opens - 3 * HOUR)
        requests.append(
            Request(str(number), pickup, delivery, rng.randint(2, 18), release=release, required=True)
        )
    shifts = [Visit(stores[0], 8 * HOUR, 15 * HOUR), Visit(stores[0], 15 * HOUR, 22 * HOUR)]
    vans = [
        Crowdshipper(f"van-{number}", shift, shift, shape.capacity, PER_KM, 0.0, fixed_cost=FIXED_COST)
        for number, shift in enumerate(shifts * (shape.orders // 16))
    ]
    return Problem(requests, vans, TRAVEL)


def row(*cells: Any) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def cost_and_vans(problem: Problem, plan: Plan) -> str:
    assert not check_plan(problem, plan)
    return f"{-plan_profit(problem, plan):,.0f} ({len(plan.routes)})"


def summary_of(scenario: Path, keys: dict[str, Any]) -> dict[str, Any]:
    """Of one run, whatever study the scenario holds."""
    plain = load_scenario(scenario, REQUIRED).model_copy(update={"vary": {}})
    day = {"promises": {}} if keys.get("mode") == "offline" else {}
    tree = plain.model_dump(exclude_defaults=True, exclude={"study", *day})
    return run_scenario(load_scenario(None, tree | keys)).summary


def spare(scenario: Path, seconds: float) -> None:
    row("Vans a shift", f"Offline in {seconds:g} s", "Live day")
    for vans in range(9, 17):
        keys = {"backup.vans": vans}
        offline = summary_of(scenario, keys | {"mode": "offline", "solver.seconds": seconds})
        both = offline, summary_of(scenario, keys)
        assert not any(summary["required_undelivered"] for summary in both)
        row(vans, *(f"{summary['total_cost']:,.0f} ({summary['vans_used']})" for summary in both))


def others(seconds: float) -> None:
    row("Orders, stores, radius, slot, capacity", "Offline", "Fewest vans first", "Live day")
    for seed, shape in enumerate(OTHERS):
        problem = invented_day(shape, seed)
        plans = [solve(each, seconds=seconds).plan for each in (problem, replace(problem, fewest_first=True))]
        depot, shifts = [0, 0], [["08:00", "15:00"], ["15:00", "22:00"]]
        terms = {"capacity": shape.capacity, "fixed_cost": FIXED_COST, "per_km": PER_KM}
        fleet = {"count": len(problem.crowdshippers) // 2, "depot": depot, "shifts": shifts, **terms}
        scenario = load_scenario(None, REQUIRED | {"fleets.vans": fleet})
        live = run_scenario(scenario, problem=replace(problem, crowdshippers=[])).summary
        assert not live["required_undelivered"]
        costs = [cost_and_vans(problem, plan) for plan in plans]
        row(tuple(shape), *costs, f"{live['total_cost']:,.0f} ({live['vans_used']})")


def by_pyvrp(problem: Problem, seconds: float, units_per_km: int) -> Plan:
    """Customers with windows, and vans that may come back to reload."""
    import pyvrp
    from pyvrp.stop import MaxRuntime

    places = [
        problem.crowdshippers[0].origin.place,
        *(request.delivery.place for request in problem.requests),
    ]
    legs = np.array([[TRAVEL.leg(a, b) for b in places] for a in places])
    clients = [
        pyvrp.Client(
            row, [int(r.load)], [0], int(r.delivery.service), int(r.delivery.opens), int(r.delivery.closes)
        )
        for row, r in enumerate(problem.requests, 1)
    ]
    shifts = [problem.crowdshippers[first::2] for first in range(2)]
    kinds = [
        pyvrp.VehicleType(
            num_available=len(vans),
            capacity=[int(vans[0].capacity)],
            fixed_cost=round(units_per_km * FIXED_COST / PER_KM),
            tw_early=int(vans[0].origin.opens),
            tw_late=int(vans[0].destination.closes),
            reload_depots=[0],
        )
        for vans in shifts
    ]
    lengths, whole_seconds = np.round(units_per_km * legs[:, :, 0]), np.ceil(legs[:, :, 1])
    locations = [pyvrp.Location(place.x, place.y) for place in places]
    data = pyvrp.ProblemData(locations, clients, [pyvrp.Depot(0)], kinds, [lengths], [whole_seconds])
    free = [list(vans) for vans in shifts]
    routes = {}
    for route in pyvrp.solve(data, MaxRuntime(seconds), seed=1).best.routes():
        trips: list[list[str]] = []
        for activity in route:
            if activity.is_depot():
                trips.append([])
            else:
                trips[-1].append(problem.requests[activity.idx].id)
        stops = [Stop(kind, name) for trip in trips for kind in ("pickup", "delivery") for name in trip]
        routes[free[route.vehicle_type()].pop().id] = stops
    return Plan(routes)


def beside_pyvrp(seconds: float) -> None:
    row("Orders, stores, radius, slot, capacity", "ruin-recreate", "PyVRP")
    for seed, shape in enumerate(ONE_DEPOT):
        problem = invented_day(shape, seed, packed_at_dawn=True)
        # PyVRP's penalties do not follow the unit of cost, so it gets the better of two runs.
        tries = [by_pyvrp(problem, seconds, units_per_km) for units_per_km in (100, 1000)]
        plans = solve(problem, seconds=seconds).plan, max(tries, key=partial(plan_profit, problem))
        row(tuple(shape), *(cost_and_vans(problem, plan) for plan in plans))


def crowd(scenario: Path) -> None:
    row("Shoppers", "Pay for a parcel", "With look-ahead", "Without", "Missed")
    for shoppers, pay in ((400, 2), (400, 4), (80, 2)):
        keys = SHOPPERS | {"market.crowdshippers": shoppers, "pay.per_parcel": pay}
        runs = {
            (ahead, vans): summary_of(
                scenario, keys | {"dispatch.lookahead": ahead, "backup.vans": vans, "seed": vans}
            )
            for ahead, vans in product((True, False), (9, 12, 16))
        }
        means = [
            fmean(run["total_cost"] for key, run in runs.items() if key[0] == ahead)
            for ahead in (True, False)
        ]
        row(
            shoppers,
            pay,
            *(f"{mean:,.0f}" for mean in means),
            sum(run["required_undelivered"] for run in runs.values()),
        )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("part", choices=["spare", "others", "pyvrp", "crowd"])
    parser.add_argument("scenario", type=Path, nargs="?")
    parser.add_argument("--seconds", type=float)
    arguments = parser.parse_args()
    if arguments.part in ("spare", "crowd") and not arguments.scenario:
        parser.error(f"{arguments.part} needs a scenario")
    match arguments.part:
        case "spare":
            spare(arguments.scenario, arguments.seconds or 20)
        case "others":
            others(arguments.seconds or 5)
        case "pyvrp":
            beside_pyvrp(arguments.seconds or 5)
        case "crowd":
            crowd(arguments.scenario)


if __name__ == "__main__":
    main()
