"""Small problems that can be worked out on paper, random ones, and the outside data sets."""

import io
import json
import os
import random
import sys
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import replace
from math import inf
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np
import pytest

from crowdship.model.columns import columns_of
from crowdship.model.problem import Crowdshipper, Problem, Request, Visit
from crowdship.travel import GreatCircle, Matrix, Place, Planar
from tests import checker

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
DATA = SHARED / "data"
CASES = ROOT / "tests" / "data" / "cases"
RECIPE = ROOT / "benchmarks" / "data" / "thesis-recipe"
needs_shared = pytest.mark.skipif(
    not DATA.is_dir(), reason="the outside data sets are not beside the checkout"
)

LINE = Planar(speed_kmh=60)  # 1 km takes 60 s


def seeds(count):
    """The seeds of a property test. `CROWDSHIP_TEST_EFFORT=50` makes them 50 times as many."""
    return range(count * int(os.environ.get("CROWDSHIP_TEST_EFFORT", 1)))


def at(x, opens=0.0, closes=inf, service=0.0, y=0.0):
    """A visit to km `x` of a line."""
    return Visit(Place(float(x), float(y)), opens, closes, service)


def _visit(where):
    return where if isinstance(where, Visit) else at(where)


def request(name, pickup, delivery, price=10.0, **more):
    return Request(name, _visit(pickup), _visit(delivery), price=price, **more)


def crowdshipper(name, origin, destination, **more):
    return Crowdshipper(name, _visit(origin), _visit(destination), **more)


def on_line(requests, crowdshippers, **more):
    return Problem(requests, crowdshippers, LINE, **more)


def random_problem(seed, requests=6, crowdshippers=3):
    """A problem with a random mix of every feature but required requests and parcels on board."""
    rng = random.Random(seed)
    nodes = 2 * (requests + crowdshippers)
    places = [Place(38 + rng.random() / 10, 27 + rng.random() / 10, node) for node in range(nodes)]
    noise = np.random.default_rng(seed).uniform(1, 12, (2, nodes, nodes)) * (1 - np.eye(nodes))
    travel = rng.choice([GreatCircle(), Planar(unit_km=100, step=60), Matrix(noise[0], 120 * noise[1])])

    def trip(service):
        times = sorted(rng.uniform(0, 20000) for _ in range(4))
        if rng.random() < 0.5:
            times = [times[0], times[2], times[0], times[3] + 3000]
        return Visit(places.pop(), *times[:2], service), Visit(places.pop(), *times[2:], service)

    def sometimes(value, otherwise=0.0):
        return value if rng.random() < 0.25 else otherwise

    people = [
        Crowdshipper(
            f"c{k}",
            *trip(0.0),
            capacity=rng.randint(3, 12),
            rate=rng.uniform(0.3, 1),
            open_ended=sometimes(True, False),
            fixed_cost=sometimes(2.0),
            parcel_pay=sometimes(1.0),
            minimum_pay=sometimes(4.0),
            max_detour=sometimes(12.0, inf),
            pace=sometimes(1.5, 1.0),
        )
        for k in range(crowdshippers)
    ]
    parcels = [
        Request(f"r{i}", *trip(sometimes(120.0)), rng.randint(1, 5), rng.uniform(3, 12))
        for i in range(requests)
    ]
    forbidden = frozenset((r.id, c.id) for r in parcels for c in people if rng.random() < 0.1)
    return Problem(parcels, people, travel, forbidden)


def midway(problem, plan, seed):
    """The problem and plan as a snapshot might have them: parcels on board, bound or required."""
    from crowdship.model.plan import Plan, schedule

    rng = random.Random(seed)
    requests, people, routes = dict(problem.request_by_id), dict(problem.crowdshipper_by_id), {}
    for name, route in plan.routes.items():
        done = rng.randrange(len(route))
        call = schedule(problem.travel, people[name], [stop.visit(requests) for stop in route])[done]
        people[name] = replace(people[name], origin=Visit(call.place, call.leave, call.leave), max_detour=inf)
        for stop in route[:done]:
            if stop.kind == "pickup":
                requests[stop.request] = replace(requests[stop.request], carrier=name, on_board=True)
            else:
                del requests[stop.request]
        for stop in route[done:]:
            if stop.kind == "pickup" and rng.random() < 0.5:
                carrier = rng.choice([None, name])
                requests[stop.request] = replace(requests[stop.request], required=True, carrier=carrier)
        routes[name] = route[done:]
    return replace(problem, requests=list(requests.values()), crowdshippers=list(people.values())), Plan(
        routes
    )


def audit(folder, instance=None):
    """Fails the test unless the independent checker finds no fault in a results folder, and its totals."""
    verdict = checker.check(folder, instance)
    assert not verdict.faults, verdict.faults
    summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
    reported = {key: summary[key] for key in verdict.totals}
    assert reported == pytest.approx(verdict.totals, abs=1e-4), (reported, verdict.totals)


def command(*arguments):
    """Run `crowdship-sim` in this process. Returns its exit `code`, and the text of `out` and `err`."""
    from simulation.cli import main

    out, err, code = io.StringIO(), io.StringIO(), 0
    with redirect_stdout(out), redirect_stderr(err), patch.object(sys, "argv", ["", *map(str, arguments)]):
        try:
            main()
        except SystemExit as done:
            code = done.code or 0
    return SimpleNamespace(code=code, out=out.getvalue(), err=err.getvalue())


def in_columns(problem):
    requests, people = columns_of(problem)
    return replace(problem, requests=requests, crowdshippers=people)
