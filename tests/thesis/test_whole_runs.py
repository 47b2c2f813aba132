"""The thesis's algorithms, the exact solver and the manual's own solver, from a scenario to its results."""

import csv
import re
import sys

import pytest

from crowdship import read_instance, solve
from simulation import load_scenario, run_scenario
from tests.helpers import CASES, RECIPE, ROOT, audit

SEARCHES = ["ls", "sa", "alns", "alns-no-temp", "gvns"]


def run(name, size, out=None, **settings):
    market = {"market.requests": size, "market.crowdshippers": size, "hindsight.enabled": False}
    return run_scenario(load_scenario(settings={"solver.name": name, **market, **settings}), out=out)


@pytest.mark.parametrize(("number", "name"), list(enumerate(SEARCHES, 1)))
def test_each_search_runs_a_whole_day_that_passes_the_audit(number, name, tmp_path):
    file = RECIPE / f"n50-{number:02}.csv"
    settings = {"market.file": str(file), "solver.name": name, "solver.iterations": 60}
    settings |= {"travel.service": 120, "hindsight.enabled": False}
    results = run_scenario(load_scenario(settings=settings), out=tmp_path)
    audit(tmp_path, file)
    assert results.summary["served"] > 8 and results.tables["operators"]["uses"].sum() > 1000


@pytest.mark.parametrize("row", list(csv.DictReader((CASES / "optima.csv").read_text().splitlines())))
def test_exact_proves_each_known_optimum(row):
    solution = solve(read_instance(CASES / row["instance"]), "exact")
    assert solution.proven_optimal
    assert solution.profit == pytest.approx(float(row["profit"]), abs=1e-4)


def test_exact_says_so_in_the_summary_and_its_day_earns_no_more_than_its_optimum():
    offline, day = run("exact", 12, mode="offline").summary, run("exact", 12).summary
    assert offline["proven_optimal"] is True
    assert 0 < day["profit"] <= offline["profit"] + 1e-6


@pytest.mark.parametrize("mode", ["offline", "day"])
def test_the_manuals_own_solver_runs(mode, tmp_path, monkeypatch):
    page = (ROOT / "docs" / "own-solver.md").read_text(encoding="utf-8")
    (tmp_path / "cheapest.py").write_text(re.search(r"```python\n(.*?)```", page, re.S)[1])
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    assert run("cheapest:insert", 20, mode=mode).summary["profit"] > 0
