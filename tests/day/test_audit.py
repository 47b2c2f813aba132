"""Whole days, judged by a checker that shares no code with the product."""

import csv
import json
import random
import subprocess
import sys
from statistics import mean

import pytest
from pytest import approx

from simulation import load_scenario, run_scenario
from tests import checker
from tests.helpers import DATA, RECIPE, SHARED, audit, needs_shared

OUTSIDE_AUDIT = SHARED / "tools" / "audit.py"


def audited_day(file, folder, settings=None, service=0, notice=3600):
    market = {"market.file": str(file), "market.request_notice": notice, "market.crowdshipper_notice": notice}
    settings = market | {"travel.service": service, "hindsight.enabled": False} | (settings or {})
    results = run_scenario(load_scenario(None, settings), out=folder)
    audit(folder, file)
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


@pytest.mark.parametrize("mode", ["day", "offline"])
def test_people_with_paid_time_and_limits_pass(mode, tmp_path):
    market = {
        "requests": 40,
        "crowdshippers": 40,
        "latitude": [38.40, 38.45],
        "longitude": [27.10, 27.17],
        "hourly_rate": [2, 4],
        "max_extra_time": "3h",
        "max_parcels": 2,
    }
    settings = {"mode": mode, "market": market, "travel.service": 60, "hindsight.enabled": False}
    results = run_scenario(load_scenario(None, settings), out=tmp_path)
    audit(tmp_path)
    assert results.summary["served"] > 5


def write_meal_day(folder):
    """Two hours of 30 orders from 4 restaurants, with 6 couriers, in Grubhub's format."""
    rng = random.Random(1)

    def place():
        return rng.randrange(5000), rng.randrange(5000)

    def write(name, header, rows):
        with (folder / name).open("w", newline="") as file:
            csv.writer(file, delimiter="\t").writerows([header.split(","), *rows])

    orders = []
    for number in range(30):
        placed = rng.randrange(120)
        ready = placed + rng.randrange(5, 20)
        orders.append((f"o{number}", *place(), placed, f"r{rng.randrange(4)}", ready))
    couriers = [(f"c{number}", *place(), 15 * number, 15 * number + 120) for number in range(6)]
    terms = "pickup service minutes,dropoff service minutes,maximum click-to-door,pay per order"
    folder.mkdir()
    write("instance_parameters.txt", f"meters_per_minute,{terms}", [(320, 4, 2, 60, 10)])
    write("restaurants.txt", "restaurant,x,y", [(f"r{number}", *place()) for number in range(4)])
    write("orders.txt", "order,x,y,placement_time,restaurant,ready_time", orders)
    write("couriers.txt", "courier,x,y,on_time,off_time", couriers)


def test_a_small_day_of_meals_passes(tmp_path):
    write_meal_day(tmp_path / "meals")
    assert audited_day(tmp_path / "meals", tmp_path / "out")["served"] > 20


@needs_shared
@pytest.mark.parametrize("number", [0, 1, 3])
def test_a_grubhub_day_passes(number, tmp_path):
    summary = audited_day(DATA / "grubhub" / f"{number}o100t100s1p100", tmp_path)
    assert summary["service_rate"] >= (0.95 if number == 0 else 0.8)


@pytest.mark.skipif(not OUTSIDE_AUDIT.is_file(), reason="the outside audit is not beside the checkout")
def test_the_outside_audit_agrees_with_the_checker(tmp_path):
    file = RECIPE / "n50-01.csv"
    audited_day(file, tmp_path, service=120, notice=3600)
    options = ["--notice", "3600", "--service", "120"]
    command = [sys.executable, OUTSIDE_AUDIT, file, tmp_path / "stops.csv", *options]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    theirs = json.loads(done.stdout)
    ours = checker.check(tmp_path, file).totals
    assert theirs == approx({key: ours[key] for key in theirs}, abs=0.005)
