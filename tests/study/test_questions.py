"""Ranges, targets, optima and precisions, on markets whose answers are known."""

import numpy as np
import pytest
from pytest import approx

from crowdship.errors import InputError
from simulation import load_scenario, run_scenario
from simulation.study.design.cases import expand
from simulation.study.questions.grid import Trial, minimise
from tests.helpers import command, seeds


@pytest.fixture
def nine_customers(tmp_path):
    """They will pay 1 to 9, and one crowdshipper carries everything for nothing."""
    rows = ["id,type,x1,y1,x2,y2,ea1,ld1,ea2,ld2,lc,EW", "ann,C,38.00,27,38.03,27,0,9000,0,72000,100,0"]
    rows += [f"r{k},R,38.01,27,38.02,27,0,72000,0,72000,1,{k}" for k in range(1, 10)]
    (tmp_path / "day.csv").write_text("\n".join(rows))
    return {
        "mode": "offline",
        "market.file": tmp_path / "day.csv",
        "prices": {"rule": "posted", "base": 1},
        "solver.iterations": 20,
    }


def answer(settings, out=None):
    (found,) = run_scenario(load_scenario(None, settings), out=out).summary["answers"]
    return found


def noise(replication):
    return np.random.default_rng(replication).normal()


@pytest.mark.parametrize(
    ("key", "written", "values"),
    [
        ("market.crowdshippers", "50:200:50", [50, 100, 150, 200]),
        ("market.crowdshippers", [5, "200:60:70"], [5, 200, 130, 60]),
        ("disruption.cancel_share", "0.1:0.3:0.1", [0.1, 0.2, 0.3]),
        ("dispatch.epoch", "30min:1.5h:30min", ["30min", "60min", "90min"]),
        ("market.period", [["08:00:00", "12:00:00"]], [["08:00:00", "12:00:00"]]),
        ("solver.name", ["a:b"], ["a:b"]),
    ],
)
def test_a_range_is_written_out_and_nothing_else_is(key, written, values):
    assert [case.settings[key] for case in expand(load_scenario(None, {f"vary.{key}": written}))] == values


@pytest.mark.parametrize(
    ("key", "written", "cause"),
    [
        ("dispatch.epoch", "08:00:00", "looks like a time of day"),
        ("market.requests", "1:9", "first:last:step"),
        ("market.requests", "1:9:0", "never leads"),
        ("market.requests", "1:9:0.5", "whole number"),
        ("market.requests", "1:1000000000000:1", "at most 10,000 cases"),
    ],
)
def test_a_bad_range_is_refused(key, written, cause):
    with pytest.raises(InputError, match=cause):
        expand(load_scenario(None, {f"vary.{key}": written}))


def test_the_best_price_for_nine_customers_is_five(nine_customers, workers):
    best = answer(nine_customers | {"study.optimum.ranges": {"prices.base": "1:9:0.5"}})
    assert (best["values"], best["mean"]) == ({"prices.base": 5}, 25)


def test_a_limit_on_service_lowers_the_best_price(nine_customers, workers):
    limit = {"metric": "service_rate", "at_least": 0.7}
    best = answer(nine_customers | {"study.optimum": {"ranges": {"prices.base": "1:9:1"}, "limit": limit}})
    assert (best["values"], best["mean"]) == ({"prices.base": 3}, 21)


def test_the_greatest_price_that_serves_six_of_nine_is_four(nine_customers, workers):
    target = {"key": "prices.base", "range": "1:9", "metric": "served", "at_least": 6, "find": "greatest"}
    found = answer(nine_customers | {"study.target": target})
    assert found["value"] == 4
    assert len(workers.jobs) < 12


def test_a_targets_interval_ends_where_the_means_interval_meets_the_level(workers):
    workers.formula(lambda s, day: {"profit": s.market.crowdshippers + [-3, 0, 3][day - 1]})
    target = {"key": "market.crowdshippers", "range": "1:60", "metric": "profit", "at_least": 30}
    found = answer({"replications": 3, "study.target": target})
    # The half-width is 4.303 * 3 / sqrt(3) = 7.45.
    assert (found["low"], found["value"], found["high"]) == (23, 30, 38)
    assert "is 30 (95% interval 23 to 38)" in found["sentence"]
    far = answer({"replications": 3, "study.target": target | {"at_least": 99}})
    assert (far["reached"], far["value"]) == (False, None)
    assert "out of reach" in far["sentence"]


def test_the_winner_is_reported_on_fresh_days_and_a_second_search_runs_nothing(workers, tmp_path):
    def summary_of(scenario, day):
        lucky = 100 * (day <= 2)
        return {"profit": lucky + day - (scenario.prices.base - 6) ** 2 - (scenario.prices.per_km - 2) ** 2}

    workers.formula(summary_of)
    ranges = {"prices.base": "1:9:1", "prices.per_km": "0:8:1"}
    settings = {"replications": 2, "prices.rule": "posted", "prices.base": 1}
    settings["study.optimum"] = {"ranges": ranges, "trials": 25, "fresh_days": 3}
    best = answer(settings, tmp_path)
    assert (best["values"], best["mean"]) == ({"prices.base": 6, "prices.per_km": 2}, 4)
    assert len(workers.jobs) <= 2 * 25 + 3
    workers.jobs.clear()
    assert answer(settings, tmp_path) == best
    assert not workers.jobs


@pytest.mark.parametrize("seed", seeds(4))
def test_the_optimiser_comes_close_to_the_bottom_of_a_bowl_within_its_trials(seed):
    rng, keys = np.random.default_rng(seed), 1 + seed % 4
    centre, weights, costs = rng.uniform(5, 35, keys), rng.uniform(1, 3, keys), {}

    def evaluate(points):
        costs.update({point: weights @ (point - centre) ** 2 for point in points})
        return [Trial(costs[point], 0.0) for point in points]

    minimise(evaluate, [41] * keys, 20 * keys)
    assert len(costs) <= 20 * keys
    assert np.abs(min(costs, key=costs.get) - centre).max() <= 1.5


def test_replications_are_added_until_the_interval_is_narrow_or_the_limit_is_met(workers):
    workers.formula(lambda scenario, day: {"profit": 50 + 10 * noise(day)})
    found = answer({"study.precision.half_width": 3})
    assert found["reached"] and found["half_width"] <= 3
    assert found["replications"] == len(workers.jobs) == approx((1.96 * 10 / 3) ** 2, rel=0.5)
    short = answer({"study.precision": {"half_width": 0.1, "max_replications": 12}})
    assert (short["reached"], short["replications"]) == (False, 12)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ('target = {key="market.crowdshipper", range="1:9", metric="profit", at_least=1}', "crowdshippers'"),
        ('target = {key="market.requests", range="1:9", metric="service_rate", at_least=90}', "write 0.9"),
        ('target = {key="market.requests", range="1:9", metric="proft", at_least=1}', "mean 'profit'"),
        ('target = {key="market.requests", range=5, metric="profit", at_least=1}', "target.range: should"),
        ('target = {key="solver.name", range="1:9", metric="profit", at_least=1}', "no range"),
        ('optimum.ranges = {"market.requests" = 5}', "range"),
        ('optimum.ranges = {"market.requests" = "-5:5"}', "market.requests"),
        ("precision = {}", "half_width or relative"),
    ],
)
def test_an_ill_posed_question_is_refused_by_a_dry_run(table, cause, tmp_path):
    (file := tmp_path / "ask.toml").write_text(f"[study]\n{table}")
    done = command("run", file, "--dry-run", "--out", tmp_path / "out")
    assert done.code == 2
    assert cause in done.err
