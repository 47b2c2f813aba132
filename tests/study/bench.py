"""Studies of a scripted solver, which compiles nothing and misbehaves on request."""

import csv
import os
import subprocess
import sys
import time
from contextlib import contextmanager

import psutil

from tests.helpers import ROOT

# Each call is logged. From the call numbered in a file named `hang`, `crash` or `fail`, it does that;
# `crash-once` removes itself first.
SOLVER = """
import os, time
from pathlib import Path

from crowdship.model.check import broken_rules
from crowdship.model.plan import Plan, Stop
from helper import PARCELS

CONTROL = Path({control!r})


def first_fit(problem, start, budget, seed):
    with (CONTROL / "calls").open("a") as log:
        print(os.getpid(), file=log)
    calls = len((CONTROL / "calls").read_text().split())
    asked = [f.name for f in CONTROL.iterdir() if f.name != "calls" and calls >= int(f.read_text() or 0)]
    print("chatter")
    if "crash-once" in asked:
        (CONTROL / "crash-once").unlink()
        os._exit(9)
    while "hang" in asked and (CONTROL / "hang").exists():
        time.sleep(0.02)
    if budget.iterations == 2 and "crash" in asked:
        os._exit(9)
    if budget.iterations == 2 and "fail" in asked:
        raise ValueError("[red]no luck")
    routes = {{}}
    for request in problem.requests[: PARCELS * budget.iterations]:
        route = (Stop("pickup", request.id), Stop("delivery", request.id))
        for person in problem.crowdshippers:
            if person.id not in routes and not broken_rules(problem, Plan({{person.id: route}})):
                routes[person.id] = route
                break
    return Plan(routes)
"""
SCENARIO = """
mode = "offline"
replications = 3
market = { requests = 12, crowdshippers = 12 }
solver.name = "scripted:first_fit"
vary."solver.iterations" = [1, 2]
"""


class Bench:
    """A folder with a study of six runs in it."""

    def __init__(self, folder):
        self.home, self.control, self.out = folder / "home", folder / "control", folder / "out"
        self.home.mkdir()
        self.control.mkdir()
        self.file = self.home / "study.toml"
        self.file.write_text(SCENARIO)
        (self.home / "scripted.py").write_text(SOLVER.format(control=str(self.control)))
        (self.home / "helper.py").write_text("PARCELS = 6\n")

    def ask(self, behaviour, from_call=0):
        (self.control / behaviour).write_text(str(from_call))

    def relent(self, behaviour):
        (self.control / behaviour).unlink()

    @property
    def calls(self):
        """The process of each call so far."""
        log = self.control / "calls"
        return [int(pid) for pid in log.read_text().split()] if log.exists() else []


@contextmanager
def process(*arguments, **options):
    """Python with these arguments, in a process group of its own, ended when the block is."""
    environment = {**os.environ, "PYTHONPATH": str(ROOT)}
    line = [sys.executable, *map(str, arguments)]
    with subprocess.Popen(line, env=environment, text=True, start_new_session=True, **options) as running:
        try:
            yield running
        finally:
            running.kill()


def command(*arguments):
    return process("-m", "simulation", *arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE)


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def has_ended(running):
    try:
        return running.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def runs_in(folder):
    """The rows of `runs.csv` as written, timings aside."""
    with (folder / "runs.csv").open() as file:
        return [
            [cell for cell in row.items() if "solve_seconds" not in cell[0]] for row in csv.DictReader(file)
        ]
