"""The cost of plans for VRPOD, beside the best known.

    python benchmarks/outside/vrpod.py FOLDER [--all] [--seconds 10] [--pyvrp]

FOLDER is a clone of github.com/rmartinsanta/ac-VRPOD, whose `MinKnownVal.tsv` gives the best-known costs. The
instances solved are every 13th of that file, from the 4th. To choose instances and costs yourself, put the
instances in FOLDER beside a `published.csv` with the columns `instance` (a file) and `cost`.

The target is a mean gap of at most 0.5% in 10 s. Each plan is priced by `cost_of`, which shares no code with
the product.
"""

import argparse
import csv
import re
from collections.abc import Mapping, Sequence
from itertools import groupby, pairwise
from math import dist
from pathlib import Path
from statistics import fmean

import numpy as np

from crowdship import Plan, Problem, Stop, read_instance, solve

# Best-known costs are taken to two decimals.
ROUNDING = 0.005
USUAL_INSTANCES = slice(3, None, 13)


def best_known(folder: Path, every_instance: bool = False) -> dict[Path, float]:
    """The cost, by the instance's file."""
    if (listing := folder / "published.csv").is_file():
        with listing.open(encoding="utf-8-sig") as table:
            return {folder / row["instance"]: float(row["cost"]) for row in csv.DictReader(table)}
    if not (listing := folder / "MinKnownVal.tsv").is_file():
        return {}
    rows = sorted(line.split() for line in listing.read_text(encoding="utf-8").strip().splitlines())
    chosen = rows if every_instance else rows[USUAL_INSTANCES]
    return {folder / "instances" / "all" / name: round(float(cost), 2) for name, cost in chosen}


def cost_of(text: str, routes: Mapping[str, Sequence[tuple[str, str]]]) -> float:
    """By the published rules. A van that comes back to the depot to load again counts as another van."""
    head, *drivers = re.split(r"OCCASIONAL DRIVER\b:?\s*\d+", text)
    capacity = float(re.findall(r"CAPACITY\D*(\d+)", head)[0])
    rows = [line.split() for line in head.splitlines() if re.match(r"\s*\d+\s+-?\d", line)]
    vertices = {row[0]: [*map(float, row[1:]), 0.0] for row in rows}
    served, cost = [], 0.0
    for name, route in routes.items():
        # Whatever is still on board at the depot can as well be loaded then.
        tours = [
            [stop[1] for stop in stops]
            for kind, stops in groupby(route, lambda stop: stop[0])
            if kind == "delivery"
        ]
        served += [customer for tour in tours for customer in tour]
        if name.startswith("od"):
            ((customer,),), subset = tours, drivers[int(name[2:]) - 1].partition("Subset of customers")[2]
            pays = dict(re.findall(r"customer\s+(\d+)\s+profit\s+(\S+)", subset, re.IGNORECASE))
            cost += float(
                (pays or {other: vertices[other][3] for other in re.findall(r"\d+", subset)})[customer]
            )
            continue
        for tour in tours:
            assert sum(vertices[customer][2] for customer in tour) <= capacity
            cost += sum(dist(vertices[a][:2], vertices[b][:2]) for a, b in pairwise(["0", *tour, "0"]))
    assert sorted(served) == sorted(vertices.keys() - {"0"})
    return cost


def by_pyvrp(problem: Problem, seconds: float) -> Plan:
    """As PyVRP models deliveries from a depot. Each driver has room for one, and a table of their pay."""
    import pyvrp
    from pyvrp.stop import MaxRuntime

    requests, people = problem.requests, problem.crowdshippers
    vans, drivers = [c for c in people if c.rate], [c for c in people if not c.rate]
    places = [requests[0].pickup.place, *(request.delivery.place for request in requests)]
    tables = [np.array([[problem.travel.leg(a, b)[0] for b in places] for a in places])]
    for driver in drivers:
        table = np.tile(
            [0, *(problem.reward(r, driver) if problem.allows(r, driver) else 1e4 for r in requests)],
            (len(places), 1),
        )
        tables.append(np.where(np.eye(len(places)), 0, table))
    # Its default penalties suit costs of this size.
    costs, capacity = [np.rint(1000 * table).astype(int) for table in tables], int(vans[0].capacity)
    kinds = [pyvrp.VehicleType(len(vans), [capacity, len(requests)])]
    kinds += [pyvrp.VehicleType(1, [capacity, 1], profile=k) for k in range(1, len(tables))]
    clients = [pyvrp.Client(k, [int(r.load), 1], [0, 0]) for k, r in enumerate(requests, 1)]
    locations = [pyvrp.Location(*place[:2]) for place in places]
    data = pyvrp.ProblemData(
        locations, clients, [pyvrp.Depot(0)], kinds, costs, [0 * table for table in costs]
    )
    routes, free = {}, iter(vans)
    for route in pyvrp.solve(data, MaxRuntime(seconds), seed=1, collect_stats=False).best.routes():
        carrier = drivers[route.vehicle_type() - 1] if route.vehicle_type() else next(free)
        routes[carrier.id] = [Stop("delivery", requests[stop.idx].id) for stop in route if stop.is_client()]
    return Plan(routes)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--all", action="store_true", help="every instance that has a best-known cost")
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--pyvrp", action="store_true")
    options = parser.parse_args()
    published = best_known(options.folder, options.all)
    if not published:
        parser.error(f"{options.folder} has no costs in a MinKnownVal.tsv or a published.csv; see --help")
    print("| Instance | Cost | Best known | Gap |\n|---|--:|--:|--:|")
    gaps, reached, beaten = [], 0, 0
    for file, best in published.items():
        problem = read_instance(file)
        plan = (
            by_pyvrp(problem, options.seconds)
            if options.pyvrp
            else solve(problem, seconds=options.seconds).plan
        )
        cost = cost_of(file.read_text(encoding="utf-8"), plan.routes)
        gaps.append(cost / best - 1)
        reached, beaten = reached + (cost <= best + ROUNDING), beaten + (cost < best - ROUNDING)
        print(f"| {file.stem} | {cost:.2f} | {best:.2f} | {gaps[-1]:z.2%} |", flush=True)
    print(
        f"\nMean gap {fmean(gaps):z.2%}, worst {max(gaps):z.2%}; {reached} reached, of which {beaten} beaten."
    )


if __name__ == "__main__":
    main()
