"""Whole days, judged by an audit that shares no code with the product."""

import csv
from statistics import mean

import pytest
from pytest import approx

from simulation.run import run_once
from simulation.scenario import load_scenario
from tests.helpers import DATA, audit, needs_shared

pytestmark = needs_shared
RECIPE = DATA / "thesis-recipe"


def audited_day(file, folder, settings=None, service=0, notice=3600):
    market = {"market.file": str(file), "market.request_notice": notice, "market.crowdshipper_notice": notice}
    settings = market | {"travel.service": service, "hindsight.enabled": False} | (settings or {})
    results = run_once(load_scenario(None, settings))
    results.write(folder)
    judged = audit(file, folder / "stops.csv", "--notice", notice, "--service", service)
    assert judged == approx({key: results.summary[key] for key in judged}, abs=0.005)
    return results.summary


@pytest.mark.parametrize(
    ("number", "settings", "service"),
    [
        (1, {"dispatch.commit": "early"}, 0),
        (2, {"dispatch.commit": "early"}, 300),
        (3, {}, 300),
        (4, {"dispatch.en_route": False}, 0),
        (5, {"dispatch.en_route": False, "dispatch.commit": "early"}, 300),
        (6, {"dispatch.epoch": 0, "dispatch.decision_time": 90}, 120),
        (7, {"dispatch.max_wait": 600}, 0),
    ],
)
def test_a_drawn_day_passes_under_each_policy(number, settings, service, tmp_path):
    assert audited_day(RECIPE / f"n100-{number:02}.csv", tmp_path, settings, service)["served"] > 25


@pytest.mark.parametrize(("notice", "share"), [(3600, 0.86), (0, 0.8)])
def test_the_default_policy_earns_most_of_the_best_known_offline_profit(notice, share, tmp_path):
    rows = csv.DictReader((RECIPE / "best-known.csv").read_text().splitlines())
    best = {row["instance"]: float(row["profit"]) for row in rows if row["instance"].startswith("n100-")}
    assert (
        mean(audited_day(RECIPE / name, tmp_path, notice=notice)["profit"] / best[name] for name in best)
        >= share
    )


@pytest.mark.parametrize("number", [0, 1, 3])
def test_a_grubhub_day_passes(number, tmp_path):
    summary = audited_day(DATA / "grubhub" / f"{number}o100t100s1p100", tmp_path)
    assert summary["service_rate"] >= (0.95 if number == 0 else 0.8)
