"""What was written against a release, or stored by one, keeps working."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from openpyxl import load_workbook
from pytest import approx

from simulation import read_results
from tests.helpers import ROOT, command
from tests.release.surface import surface

HERE = Path(__file__).parent
FOLDERS = ["day", "plan", "study", "zones", "target"]


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(HERE / "format-1", tmp_path / "stored")


def test_no_public_name_argument_flag_or_key_has_gone_or_changed():
    pinned = (HERE / "surface.txt").read_text(encoding="utf-8").splitlines()
    assert set(pinned) - set(surface()) == set(), "these are promised, and must stay"
    assert set(surface()) - set(pinned) == set(), "add these to surface.txt, if they are to be kept for good"


@pytest.mark.parametrize("name", FOLDERS)
def test_a_folder_of_format_1_opens_whole_and_is_reported(stored, name):
    results = read_results(stored / name)
    assert results.summary == json.loads((stored / name / "summary.json").read_text())
    for file in set((stored / name).glob("*.csv")) - {stored / name / "instance.csv"}:
        assert results.tables[file.stem].shape == pd.read_csv(file).shape
    assert command("report", stored / name, "--xlsx").code == 0
    assert load_workbook(stored / name / "results.xlsx", read_only=True).sheetnames[0] == "Headlines"
    profit = (
        results.tables["cases"]["mean"].iloc[0] if "cases" in results.tables else results.summary["profit"]
    )
    assert f"{profit:,.2f}" in (stored / name / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", FOLDERS)
def test_a_resolved_scenario_of_format_1_runs_into_its_folder_and_loses_no_key_or_column(stored, name):
    old = read_results(stored / name)
    done = command("run", stored / name / "scenario.toml", "--out", stored / name, "--workers", 1)
    assert done.code == 0, done.err
    new = read_results(stored / name)
    assert set(old.summary) <= set(new.summary)
    assert all(set(table) <= set(new.tables[key]) for key, table in old.tables.items())
    assert new.files.get("instance.csv") == old.files.get("instance.csv")


def test_a_scenario_and_an_instance_of_format_1_keep_their_optimum(stored):
    done = command("run", stored / "scenario.toml", "--out", stored / "new", "--json")
    assert json.loads(done.out)["profit"] == approx(read_results(stored / "plan").summary["profit"])


def test_a_folder_of_a_newer_format_is_refused(stored):
    file = stored / "day" / "summary.json"
    file.write_text(json.dumps(json.loads(file.read_text()) | {"format": 2}))
    done = command("report", stored / "day")
    assert done.code == 2
    assert "format 2" in done.err and "upgrade" in done.err


def test_importing_the_simulation_does_not_wait_for_the_statistics():
    code = "import sys; from simulation import run_scenario; sys.exit('scipy.stats' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT).returncode == 0
