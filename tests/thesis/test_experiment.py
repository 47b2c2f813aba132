"""The comparison with the thesis's Table 4, from stored runs whose profits are chosen by the test."""

import io
from math import sqrt

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from rich.console import Console

from benchmarks.thesis.traces import instance, profits_by_rounds
from simulation import load_scenario, write_html
from simulation.report import thesis
from simulation.report.study.console import print_study
from simulation.results.folder import claim_folder
from simulation.results.results import read_results
from simulation.runs.run import run_once
from simulation.study import run_study
from simulation.study.study import Record, Study
from simulation.study.thesis import FIVE, INIT, InstanceSet, agreement, findings, published, table4
from tests.helpers import ROOT

REPLICA = ROOT / "scenarios" / "thesis-replica.toml"
SIZES = ("50&50", "75&75", "100&100")
LIKE_THE_THESIS = {"ls": 0.7, "gvns": 0.71, "alns-no-temp": 0.69, "alns": 0.35, "sa": 0.05}


def starts(count):
    """Profits whose sample deviation is exactly 1, so that a gain is its own effect size."""
    values = np.random.default_rng(1).normal(size=count)
    return 10 + (values - values.mean()) / values.std(ddof=1)


def instance_set(size, gains, count=100, variant=""):
    columns = {name: starts(count) + gain for name, gain in (gains | {INIT: 0.0}).items()}
    return InstanceSet(f"{size}{variant}", size, pd.DataFrame(columns), list(gains), variant)


def rows_of(found):
    return {(row["algorithm"], row["against"]): row for row in table4(found, True)}


@pytest.mark.parametrize("size", SIZES)
def test_gains_as_large_as_the_published_ones_give_its_f_and_p(size):
    """The thesis rounds F and cuts p off at three decimals."""
    gains = {name: sqrt(2 * published(size, name, INIT).f / 100) for name in FIVE}
    rows = rows_of(instance_set(size, gains))
    for row in (rows[name, INIT] for name in FIVE):
        assert (row["f"], row["p"]) == approx((row["published_f"], row["published_p"]), abs=0.002)
        assert row["effect_size"] == approx(gains[row["algorithm"]]) == row["published_effect_size"]
        assert row["agrees"] is True


def test_effect_sizes_do_not_depend_on_the_number_of_instances_but_verdicts_do():
    few, many = (rows_of(instance_set("75&75", LIKE_THE_THESIS, count))["ls", INIT] for count in (10, 100))
    assert few["effect_size"] == approx(0.7) == many["effect_size"]
    assert (few["agrees"], many["agrees"]) == (False, True)


def test_a_search_that_ends_below_init_does_not_agree_with_one_that_improves_on_it():
    row = rows_of(instance_set("75&75", LIKE_THE_THESIS | {"ls": -0.7}))["ls", INIT]
    assert row["p"] < 0.001 and row["effect_size"] == approx(-0.7) and row["agrees"] is False


def test_only_tests_that_the_thesis_made_are_counted():
    two = instance_set("75&75", {"ls": 0.7, "sa": 0.5})
    (score,) = agreement([two], table4(two, True))
    assert score[:3] == ("75&75", 2, 1)
    assert score.effect_distance == approx((0.7 - sqrt(0.46662) + 0.5 - sqrt(0.004)) / 2)
    other_size = instance_set("60&60", LIKE_THE_THESIS)
    assert agreement([other_size], table4(other_size, True)) == []


def test_each_variant_of_the_experiment_has_its_own_total():
    instance_sets = [instance_set(size, LIKE_THE_THESIS, variant=v) for size in SIZES[:2] for v in ("a", "b")]
    scores = agreement(instance_sets, [row for each in instance_sets for row in table4(each, True)])
    assert [score[:2] for score in scores if score.tests > 11] == [("all sizes, a", 22), ("all sizes, b", 22)]


@pytest.mark.parametrize(
    ("size", "changes", "verdicts"),
    [
        ("75&75", {}, "holds holds holds"),
        ("50&50", {}, "holds holds fails"),
        ("50&50", {"alns": 0.1}, "holds holds holds"),
        ("100&100", {"alns": 0.1}, "holds holds fails"),
        ("100&100", {"alns": -0.5}, "holds holds fails"),
        ("100&100", {"sa": 0.4}, "holds holds fails"),
        ("100&100", {"sa": -1.0}, "holds holds holds"),
        ("100&100", {"gvns": 1.2}, "fails fails holds"),
        ("100&100", {"alns": 0.75}, "fails holds holds"),
    ],
)
def test_the_findings_follow_the_profits_and_the_third_the_published_table(size, changes, verdicts):
    assert [
        row.verdict for row in findings(instance_set(size, LIKE_THE_THESIS | changes))
    ] == verdicts.split()


def test_the_report_leads_with_the_verdict_and_marks_each_disagreement(tmp_path):
    """Ten instances and gains of √10 times the size give the F values of a hundred."""
    scenario = load_scenario(REPLICA, {"replications": 10})
    study = Study(scenario, tmp_path / "out")
    claim_folder(study.folder)
    for run in study.pending():
        start, gain = starts(10)[run.replication - 1], LIKE_THE_THESIS[run.series.scenario.solver.name]
        summary = {"profit": start + gain * sqrt(10), "start_profit": start}
        study.store.add(run.series.digest, Record(run.replication, 1.0, summary))
    run_study(scenario, study.folder)
    results, console = read_results(study.folder), Console(file=io.StringIO(), width=80)
    print_study(results, console)
    shown, page = console.file.getvalue(), write_html(study.folder).read_text(encoding="utf-8")
    assert shown.startswith("Verdict: 30 of 33 tests agree")
    assert page.split("<h3>")[1].startswith("Verdict: 30 of 33 tests agree")
    assert page.rindex("** NO") < page.index("<h2>Against the thesis")
    assert page.count("** NO") == 3 and "Figure 1" in page
    assert [line.split()[:2] for line in shown.splitlines() if "** NO" in line] == [
        ["50&50", "alns"],
        ["50&50", "alns"],
        ["50&50", "All"],
    ]
    for words in (
        "calibrated",
        "text contradicts",
        "differ in power",
        "Figure 1. Box plots of profit: 50&50",
    ):
        assert words in " ".join(shown.split())
    *_, effects = thesis.charts(results)
    assert [len(trace["x"]) for trace in effects.figure["data"][1:]] == [30, 3]


def test_the_replica_is_the_time_boxed_experiment_at_one_budget(tmp_path):
    boxed, replica = (Study(load_scenario(file), tmp_path) for file in (REPLICA.with_stem("thesis"), REPLICA))
    assert (boxed.runs, boxed.seconds_left()) == (1500, 500 * (100 + 150 + 300))
    assert [c.scenario.market for c in replica.cases] == [c.scenario.market for c in boxed.cases]
    assert replica.runs == 1500 and not replica.time_boxed
    assert len({case.scenario.solver.rounds for case in replica.cases}) == 1


@pytest.mark.parametrize("name", ["gvns", "alns"])
def test_the_benchmarks_read_off_a_trace_what_a_run_at_that_budget_gives(name):
    settings = {"mode": "offline", "solver.name": name, "market.requests": 40, "market.crowdshippers": 40}
    runs = [run_once(load_scenario(None, settings | {"solver.rounds": r}), 2) for r in (0, 40, 900)]
    profits = profits_by_rounds(*instance(1, 40, 2), name, (0, 40, 900))
    assert profits == approx([run.summary["profit"] for run in runs]) and profits[0] < profits[-1]
