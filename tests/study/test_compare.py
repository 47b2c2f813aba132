"""`compare` pairs two folders' days only if they are the same days."""

from pathlib import Path

import pytest

from simulation.results.results import read_results, write_results
from simulation.scenario import load_scenario
from simulation.study import run_study
from simulation.study.analysis.comparison import compare_folders
from simulation.study.analysis.samples import FILE_CONTENT

HEADER = "id,type,x1,y1,x2,y2,ea1,ld1,ea2,ld2,lc,EW\n"


@pytest.fixture
def folder(workers, tmp_path):
    """The results of a study in a home of its own, with a one-request day for each price."""

    def profit(scenario, replication):
        return {"profit": float(Path(scenario.market.file).read_text().split(",")[-1]) * replication}

    def run(home, prices, scenario='market.file = "day*.csv"'):
        (home := tmp_path / home).mkdir()
        for number, price in enumerate(prices, 1):
            (home / f"day{number}.csv").write_text(f"{HEADER}r,R,38.01,27,38.02,27,0,7200,0,7200,1,{price}")
        (home / "study.toml").write_text(f'mode = "offline"\n{scenario}')
        workers.formula(profit)
        run_study(load_scenario(home / "study.toml"), home / "out")
        return home / "out"

    return run


@pytest.mark.parametrize(
    ("prices", "paired", "days", "note"),
    [
        ([4, 5, 7], False, (3, 3), "ran on different days"),
        ([1, 2, 3, 9], True, (3, 3), "Only the days that A and B share"),
        ([3, 9, 1], True, (2, 2), "Only the days that A and B share"),
    ],
)
def test_the_files_of_a_pattern_are_known_by_their_content(folder, prices, paired, days, note):
    found = compare_folders([folder("north", [1, 2, 3]), folder("south", prices)])
    (change,) = found.changes
    assert (change["paired"], change["days"]) == (paired, days)
    assert note in found.notes[0]


@pytest.mark.parametrize(("prices", "paired"), [([1, 2, 3], True), ([4, 5, 7], False)])
def test_a_folder_without_each_file_s_checksum_is_paired_by_that_of_the_pattern(folder, prices, paired):
    old = read_results(path := folder("north", [1, 2, 3]))
    del old.tables["runs"][FILE_CONTENT]
    write_results(old, path)
    assert compare_folders([path, folder("south", prices)]).changes[0]["paired"] == paired


def test_a_varied_file_is_known_by_its_content(folder):
    varied = 'replications = 2\nvary."market.file" = ["day1.csv", "day2.csv"]'
    found = compare_folders([folder("north", [1, 2], varied), folder("south", [1, 5], varied)])
    assert [change["paired"] for change in found.changes] == [True, False]


def test_days_that_lack_a_metric_are_still_the_same_days(workers, tmp_path):
    for name, lucky_days in {"a": (1, 2), "b": (2, 3)}.items():
        workers.formula(
            lambda s, day, on=lucky_days: {"profit": day, "service_rate": 1 if day in on else None}
        )
        run_study(load_scenario(None, {"replications": 3}), tmp_path / name)
    found = compare_folders([tmp_path / "a", tmp_path / "b"])
    assert [(change["paired"], change["n"]) for change in found.changes] == [(True, 3), (True, 1)]
    assert found.notes == ["Some days of A and B lack the service rate. Only days with a value are compared."]
