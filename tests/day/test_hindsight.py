"""Bounds in a run's results, and how far the hindsight search has converged."""

import json
import os
import signal
import sys

import pytest
from pytest import approx

from crowdship.solvers.exact.generation import Generation
from simulation import load_scenario, run_scenario
from simulation.report.day.metrics import headlines, sections
from simulation.results import hindsight
from simulation.results.results import Results
from tests.helpers import command

SMALL = {"market.requests": 14, "market.crowdshippers": 14, "hindsight.iterations": 0}


def summary_of(settings):
    return run_scenario(load_scenario(None, SMALL | settings)).summary


def shown(summary):
    return {figure.key: figure.text for section in sections(Results(summary)) for figure in section.figures}


def test_a_bound_that_closes_raises_hindsight_to_the_optimum_whatever_the_search_found():
    quick, long = (summary_of({"hindsight.bound": "60s", "hindsight.iterations": n}) for n in (0, 5000))
    assert quick["hindsight_profit"] == quick["hindsight_bound"] == approx(long["hindsight_profit"])
    assert quick["hindsight_bound_share"] == quick["hindsight_share"]
    assert " to " not in shown(quick)["hindsight_share"]


def test_an_open_bound_gives_the_share_as_a_range():
    summary = summary_of({"hindsight.bound": 0})
    assert summary["hindsight_bound"] > summary["hindsight_profit"]
    low, high = (summary["profit"] / summary[key] for key in ("hindsight_bound", "hindsight_profit"))
    assert (
        shown(summary)["hindsight_share"]
        == headlines(Results(summary))[1].figure.text
        == f"{low:.1%} to {high:.1%}"
    )


def test_a_day_too_large_for_a_bound_keeps_its_hindsight(monkeypatch):
    monkeypatch.setattr(hindsight, "MOST_FOR_EXACT", 5)
    summary = summary_of({"hindsight.bound": "60s"})
    assert summary["hindsight_profit"] > 0 and summary["hindsight_bound"] is None
    assert "There is no bound on hindsight: it takes at most 5 requests." in summary["notes"]


def test_the_cases_of_a_study_share_one_bound():
    settings = SMALL | {"hindsight.bound": "60s", "vary.dispatch.policy": ["nearest", "insertion"]}
    runs = run_scenario(load_scenario(None, settings), workers=1).tables["runs"]
    assert runs["hindsight_bound"].tolist() == runs["hindsight_profit"].tolist()
    assert runs["hindsight_bound_share"].tolist() == approx(
        (runs["profit"] / runs["hindsight_bound"]).tolist()
    )


@pytest.mark.parametrize("courier", [{}, {"backup.courier_fee": 6}])
def test_an_offline_bound_counts_what_the_courier_earns(courier):
    proven, early = (
        summary_of({"mode": "offline", "solver.name": "exact"} | courier | more)
        for more in ({}, {"solver.seconds": 0})
    )
    assert (proven["upper_bound"], proven["optimality_gap"]) == (proven["profit"], 0)
    assert early["profit"] <= proven["profit"] < early["upper_bound"]
    assert early["optimality_gap"] == approx(1 - early["profit"] / early["upper_bound"])
    assert shown(proven)["optimality_gap"] == "0.00%"


def test_a_large_day_says_how_much_a_shorter_search_finds(monkeypatch):
    monkeypatch.setattr(hindsight, "LARGE_DAY", 100)
    market = {"market.requests": 100, "market.crowdshippers": 100, "dispatch.policy": "nearest"}
    short, full = (summary_of(market | {"hindsight.iterations": n}) for n in (100, 400))
    assert full["hindsight_search_gain"] == approx(1 - short["hindsight_profit"] / full["hindsight_profit"])
    assert any("had not converged" in note for note in full["notes"])


def test_ctrl_c_during_a_proof_still_writes_the_plan_and_its_bound(tmp_path, monkeypatch):
    def endless(generation):
        os.kill(os.getpid(), signal.SIGINT)
        while True:
            generation.meter.spend(0)

    exact_run = ["--set", "mode=offline", "--set", "solver.name=exact", "--set", "market.requests=8"]
    summary_of({"mode": "offline", "solver.name": "exact"})
    monkeypatch.setattr(Generation, "run", endless)
    monkeypatch.setattr(os, "_exit", sys.exit)
    (tmp_path / "empty.toml").write_text("")
    done = command("run", tmp_path / "empty.toml", *exact_run, "--out", tmp_path / "out")
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert done.code == 130 and "Ctrl-C" in summary["notes"][-1]
    assert 0 < summary["profit"] < summary["upper_bound"]
