"""Checking and pricing the plans behind the benchmark's figures."""

import csv
import json
import subprocess
import sys
from pathlib import Path

from crowdship import Plan, Problem, check_plan, plan_profit
from crowdship.model.plan import schedule


def judged_profit(problem: Problem, plan: Plan, instance: Path, stops: Path, audit: Path | None) -> float:
    """Write the plan to `stops`, and end the program unless our checker and the audit both pass it."""
    if faults := check_plan(problem, plan):
        sys.exit(f"{stops.stem}: {faults[0]}")
    profit = plan_profit(problem, plan)
    _write_stops(problem, plan, stops)
    if audit:
        verdict = json.loads(subprocess.check_output([sys.executable, audit, instance, stops]))
        if abs(verdict["profit"] - profit) > 1e-3:
            sys.exit(f"{stops}: the audit makes the profit {verdict['profit']}, not {profit}")
    return profit


def _write_stops(problem: Problem, plan: Plan, path: Path) -> None:
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["crowdshipper", "stop", "request", "x", "y", "arrive", "start", "leave"])
        for name, route in plan.routes.items():
            visits = [stop.visit(problem.request_by_id) for stop in route]
            calls = schedule(problem.travel, problem.crowdshipper_by_id[name], visits)
            for stop, call in zip([("origin", ""), *route, ("destination", "")], calls, strict=True):
                writer.writerow([name, *stop, *call.place[:2], call.arrive, call.start, call.leave])
