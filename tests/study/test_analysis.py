"""A study's tables, from stored runs whose figures are chosen by the test."""

import io
import json
import shutil

import numpy as np
import pytest
from pytest import approx
from rich.console import Console

from crowdship.errors import InputError
from simulation.report.study.console import print_study
from simulation.results.folder import claim_folder
from simulation.results.results import read_results
from simulation.scenario import load_scenario
from simulation.study import run_study
from simulation.study.analysis.comparison import compare_folders
from simulation.study.study import Record, Study
from tests.helpers import CASES, ROOT


@pytest.fixture
def analyse(tmp_path):
    def finish(settings, summary_of, file=None):
        scenario = load_scenario(file, settings)
        study = Study(scenario, tmp_path / "out")
        claim_folder(study.folder)
        for run in study.pending():
            summary = summary_of(run.series.scenario, run.replication)
            study.store.add(run.series.digest, Record(run.replication, 1.0, summary))
        run_study(scenario, study.folder)
        return read_results(study.folder)

    return finish


def shown(results):
    console = Console(file=io.StringIO(), width=100)
    print_study(results, console)
    return console.file.getvalue()


def test_cases_are_paired_by_replication_and_corrected_together(analyse):
    profits = {"ls": [10, 50, 900], "sa": [11, 52, 903], "gvns": [11, 49, 900]}
    results = analyse(
        {"replications": 3, "vary.solver.name": list(profits)},
        lambda scenario, replication: {"profit": profits[scenario.solver.name][replication - 1]},
    )
    sa, gvns = results.tables["differences"].to_dict("records")
    assert (sa["baseline"], sa["difference"], sa["wins"]) == ("ls", 2, 3)
    assert sa["p_holm"] == approx(2 * (1 - (12 / 14) ** 0.5))
    assert (gvns["wins"], gvns["ties"], gvns["losses"], gvns["p_holm"]) == (1, 1, 1, 1)
    means = results.tables["table3"].set_index("algorithm")["mean"]
    assert means["Chameleon"] == approx((11 + 52 + 903) / 3)
    assert 'add "init"' in shown(results)


def test_replications_of_one_file_count_as_one_observation(analyse, tmp_path):
    for name in "ab":
        shutil.copy(CASES / "full.csv", tmp_path / f"{name}.csv")
    results = analyse(
        {"replications": 3, "market.file": str(tmp_path / "*.csv")},
        lambda scenario, replication: {"profit": replication + 10 * scenario.market.file.endswith("b.csv")},
    )
    assert [name[-5:] for name in results.tables["runs"]["market.file"]] == 3 * ["a.csv"] + 3 * ["b.csv"]
    assert list(results.tables["cases"].loc[0, ["n", "mean"]]) == [2, 7]


@pytest.mark.parametrize(("replications", "words"), [(1, "one replication"), (3, "no variance")])
def test_no_spread_is_said_in_words(analyse, tmp_path, replications, words):
    results = analyse(
        {"replications": replications, "vary.solver.name": ["init", "ls", "sa"]},
        lambda scenario, replication: {"profit": 0.0, "service_rate": 0.0, "hindsight_share": None},
    )
    assert words in shown(results)
    written = [file.read_text() for file in (tmp_path / "out").glob("*.csv")]
    assert "nan" not in " ".join([shown(results), json.dumps(results.summary), *written]).lower()


def test_further_figures_are_reported_and_a_misspelt_one_is_named(analyse):
    results = analyse(
        {"replications": 2, "study.figures": ["on_time_rate"]},
        lambda scenario, replication: {"profit": 1.0, "on_time_rate": replication / 2, "detour_km": 3.0},
    )
    assert results.summary["figures"] == ["profit", "on_time_rate"]
    assert "75.00" in shown(results)
    with pytest.raises(InputError, match="did you mean 'detour_km'"):
        analyse({"replications": 2, "study.figures": ["detuor_km"]}, lambda *_: {"profit": 1.0})


def test_names_stay_text(analyse):
    names = ["[red]", "007", "NA", "=1+1"]
    results = analyse(
        {"case": [{"name": name, "seed": i} for i, name in enumerate(names)]}, lambda *_: {"profit": 1}
    )
    assert list(results.tables["runs"]["case"]) == names
    assert all(name in shown(results) for name in names)


@pytest.mark.parametrize(
    ("gains", "verdicts"),
    [
        ({"ls": 30, "gvns": 30.2, "alns-no-temp": 29.9, "alns": 1, "sa": -20}, ["holds", "holds", "holds"]),
        ({"ls": 30, "gvns": 60, "alns-no-temp": 30, "alns": 1, "sa": 0}, ["fails", "fails", "holds"]),
        ({"ls": 30, "gvns": 30, "alns-no-temp": 30, "alns": 31, "sa": 0}, ["fails", "holds", "fails"]),
    ],
)
def test_the_verdicts_follow_the_profits(analyse, gains, verdicts):
    def summary_of(scenario, replication):
        start = np.random.default_rng(replication).normal(100, 10)
        return {"profit": start + gains[scenario.solver.name], "start_profit": start}

    results = analyse({"replications": 10}, summary_of, ROOT / "scenarios" / "thesis.toml")
    # The thesis has ALNS improve on Init at the two larger sizes only, so there the third verdict turns.
    larger = [*verdicts[:2], "fails" if verdicts[2] == "holds" else "holds"]
    assert list(results.tables["findings"]["verdict"]) == verdicts + 2 * larger
    assert set(results.tables["findings"].query("finding == 2")["paired_verdict"]) == {"fails"}
    tests = results.tables["table4"].set_index(["set", "algorithm", "against"]).sort_index()
    assert tests.loc[("75&75", "alns", "Init"), "published_f"] == 6.027
    assert tests.loc[("100&100", "All algorithms", "each other"), "published_p"] == 2.353e-08
    assert "Figure 1. Box plots of profit: 50&50" in shown(results)


def test_no_three_solvers_lead_if_all_five_tie(analyse):
    results = analyse(
        {"replications": 2},
        lambda scenario, replication: {"profit": replication, "start_profit": replication},
        ROOT / "scenarios" / "thesis.toml",
    )
    assert set(results.tables["findings"].query("finding == 1")["verdict"]) == {"fails"}


def test_the_thesis_experiment_has_its_published_size(tmp_path):
    study = Study(load_scenario(ROOT / "scenarios" / "thesis.toml"), tmp_path)
    assert (study.runs, study.seconds_left()) == (1500, 500 * (100 + 150 + 300))


@pytest.mark.parametrize("file", sorted((ROOT / "scenarios").glob("*.toml")), ids=lambda file: file.name)
def test_every_case_of_a_shipped_scenario_is_valid(file, tmp_path):
    assert Study(load_scenario(file), tmp_path).runs >= 1


def test_folders_are_compared_in_pairs_only_where_their_days_match(workers, tmp_path):
    workers.formula(lambda s, day: {"profit": 100.0 * day + day * (s.market.requests == 6)})
    for name, settings in {"a": {}, "b": {"market.requests": 6}, "c": {"seed": 2}}.items():
        run_study(load_scenario(None, {"replications": 3, **settings}), tmp_path / name)
    same_days, other_days = compare_folders([tmp_path / name for name in "abc"]).changes
    assert (same_days["paired"], same_days["difference"]) == (True, 2)
    assert same_days["high"] == approx(2 + 4.3027 / 3**0.5, abs=1e-3)
    assert not other_days["paired"] and other_days["high"] > 200
