"""What the days of a study share, what they pass on to its report, and whose code they can run."""

import json
import subprocess

import pytest

from crowdship.errors import InputError
from simulation import load_scenario, run_scenario
from simulation.results.results import Results
from tests.helpers import command
from tests.study.bench import process

SMALL = {"market.requests": 15, "market.crowdshippers": 15, "hindsight.iterations": 300, "replications": 2}


def test_cases_that_differ_only_in_dispatch_search_once_for_each_days_hindsight(workers):
    varied = {"vary.market.requests": [10, 40], "vary.dispatch.epoch": ["5min", "1h", "4h"]}
    runs = run_scenario(load_scenario(None, SMALL | varied)).tables["runs"]
    assert sum(job.hindsight is None for job in workers.jobs) == 4
    days = runs.groupby(["market.requests", "replication"])["hindsight_profit"]
    assert list(days.nunique()) == [1] * 4
    assert runs["hindsight_profit"].nunique() == 4
    assert (runs.filter(like="unserved_").sum(axis=1) == runs["requests"] - runs["served"]).all()


def test_a_case_that_beats_the_hindsight_raises_it_for_all(workers):
    def answer(job):
        profit = job.scenario.dispatch.epoch
        best = max(profit, 100) if job.hindsight is None else max(profit, job.hindsight.profit)
        return Results({"profit": profit, "hindsight_profit": best, "hindsight_share": profit / best})

    workers.answer = answer
    runs = run_scenario(load_scenario(None, {"vary.dispatch.epoch": [50, 200, 100]})).tables["runs"]
    assert list(runs["hindsight_share"]) == [0.25, 1, 0.5]


def test_a_note_of_the_runs_reaches_the_dry_run_and_the_report(workers, tmp_path):
    (tmp_path / "day.csv").write_text(
        "id,type,x1,y1,x2,y2,ea1,ld1,ea2,ld2,lc,EW,release\n"
        "ann,C,38.00,27,38.03,27,28800,28800,28800,72000,100,0.75,25200\n"
        "a,R,38.01,27,38.02,27,28800,30600,64800,68400,1,10,25200\n"
    )
    (file := tmp_path / "study.toml").write_text(
        'market.file = "day.csv"\nhindsight.enabled = false\nvary."market.request_notice" = [0, "1h"]'
    )
    note = "No effect on this market: market.request_notice."
    assert note in command("run", file, "--out", tmp_path / "out", "--dry-run").out
    assert note in command("run", file, "--out", tmp_path / "out").out


def test_a_limit_of_any_case_is_checked_before_the_first_run(workers, monkeypatch):
    def size_fault(problem):
        return "too many places" if len(problem.requests) > 10 else None

    monkeypatch.setattr("simulation.runs.run.size_fault", size_fault)
    with pytest.raises(InputError, match="too many places"):
        run_scenario(load_scenario(None, {"mode": "offline", "vary.market.requests": [5, 11]}))
    assert not workers.jobs


NOTEBOOK = """
import json
from crowdship import InputError
from simulation import load_policy, load_scenario, run_scenario

def serving(hours):
    nearest = load_policy("nearest")
    return lambda seen: nearest(seen) if seen.now < 3600 * hours else None

class Idle:
    def __call__(self, seen):
        return None

def broken(seen):
    raise ValueError("no luck")

def flat_price(*arguments, **more):
    return PRICE

PRICE = 4.0
settings = SMALL | {"hindsight.enabled": False, "prices.rule": flat_price}
policies = {"vary.dispatch.policy": [serving(48), serving(0), Idle, "__main__:broken"]}
results = run_scenario(load_scenario(None, settings | policies), workers=2)
try:
    run_scenario(load_scenario(None, settings | {"dispatch.policy": broken}), workers=1)
except InputError as error:
    runs = results.tables["runs"]
    print(json.dumps([list(runs["served"]), list(runs["revenue"]), results.summary["failed"], str(error)]))
"""


def test_code_from_a_notebook_runs_on_workers_and_a_study_that_wholly_fails_raises():
    with process("-c", f"SMALL = {SMALL}\n{NOTEBOOK}", stdout=subprocess.PIPE) as running:
        served, revenue, failed, error = json.loads(running.communicate()[0])
    assert min(served[:2]) > 0
    assert served[2:] == [0] * 4
    assert revenue == [4 * number for number in served]
    assert failed == 2
    assert "every run of the study failed" in error and "no luck" in error
