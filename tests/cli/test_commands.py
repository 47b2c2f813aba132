"""The commands, run as a user runs them."""

import csv
import json
import os
import signal
import subprocess
import sys
import time

import pytest
from pytest import approx

from tests.helpers import CASES, ROOT, command

SMALL = "[market]\nrequests = 30\ncrowdshippers = 30\n[hindsight]\niterations = 2000\n"
REPEATABLE = ("stops.csv", "requests.csv", "crowdshippers.csv", "events.csv", "hours.csv", "instance.csv")


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "small.toml").write_text(SMALL)


def process(*arguments, **environment):
    return subprocess.Popen(
        [sys.executable, "-m", "simulation", *map(str, arguments)],
        env=os.environ | {"PYTHONPATH": str(ROOT)} | environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def test_init_then_run_reports_a_day(tmp_path):
    assert command("init").code == 0
    (tmp_path / "scenarios" / "izmir.toml").write_text(SMALL)
    assert "kept" in command("init").out
    done = command("run", "scenarios/izmir.toml")
    summary = json.loads((tmp_path / "outputs" / "izmir" / "summary.json").read_text())
    assert summary["requests"] == 30
    assert f"{summary['profit']:.2f}" in done.out
    assert 0 < summary["profit"] <= summary["hindsight_profit"]


def test_a_run_repeats_exactly_from_its_resolved_scenario_under_another_hash_seed(tmp_path):
    noisy = [
        "--set=disruption.travel_noise=0.2",
        "--set=disruption.cancel_share=0.2",
        "--set=offers.softness=1",
    ]
    assert command("run", "small.toml", "--out", "a", *noisy).code == 0
    again = process("run", "a/scenario.toml", "--out", "b", "--json", PYTHONHASHSEED="4242")
    assert json.loads(again.communicate()[0])["format"] == 1
    for name in REPEATABLE:
        assert (tmp_path / "a" / name).read_bytes() == (tmp_path / "b" / name).read_bytes()


def test_generate_writes_the_market_that_a_scenario_draws(tmp_path):
    command("generate", "--requests", 30, "--crowdshippers", 30, "--seed", 7, "--out", "day.csv")
    drawn = command("run", "small.toml", "--set", "seed=7", "--out", "a", "--json")
    assert (tmp_path / "day.csv").read_text() == (tmp_path / "a" / "instance.csv").read_text()
    (tmp_path / "file.toml").write_text('seed = 7\nmarket.file = "day.csv"\nhindsight.enabled = false')
    assert json.loads(command("run", "file.toml", "--json").out)["profit"] == json.loads(drawn.out)["profit"]


@pytest.mark.parametrize(
    "case", list(csv.DictReader((CASES / "optima.csv").read_text().splitlines())), ids=lambda c: c["instance"]
)
def test_solve_finds_every_known_optimum(case):
    summary = json.loads(command("solve", CASES / case["instance"], "--json").out)
    assert (summary["profit"], summary["served"]) == (
        approx(float(case["profit"]), abs=1e-3),
        int(case["served"]),
    )


@pytest.mark.parametrize("name", ["no-requests", "no-crowdshippers", "never-worth-it"])
def test_an_empty_day_is_reported_without_nan(name, tmp_path):
    (tmp_path / "empty.toml").touch()
    done = command("run", "empty.toml", "--set", f"market.file={CASES / name}.csv")
    assert done.code == 0
    assert "nan" not in done.out.lower().split()
    assert json.loads((tmp_path / "outputs" / "empty" / "summary.json").read_text())["profit"] == 0


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["run", "nowhere.toml"], "nowhere.toml"),
        (["run", "small.toml", "--set", "dispatch.epok=1"], "did you mean 'epoch'"),
        (["run", "small.toml", "--set", "seed"], "KEY=VALUE"),
        (["run", "small.toml", "--set", "seed.x=1"], "seed"),
        (["run", "small.toml", "--out", "."], "did not write"),
        (["run", "small.toml", "--out", "small.toml"], "is a file"),
        (["solve", "nowhere.csv"], "nowhere.csv"),
        (["solve", CASES / "full.csv", "--seconds", "-1"], "solver.seconds"),
        (["generate", "--requests", "-1", "--crowdshippers", "1", "--out", "x.csv"], "market.requests"),
        (["report", "."], "not a results folder"),
    ],
)
def test_bad_input_exits_2_with_its_cause(arguments, cause):
    done = command(*arguments)
    assert (done.code, done.out) == (2, "")
    assert cause in done.err


def test_a_required_request_that_nobody_can_serve_is_named_and_no_result_is_written(tmp_path):
    lines = (CASES / "pickup-closed.csv").read_text().splitlines()
    (tmp_path / "must.csv").write_text(
        "\n".join([f"{lines[0]},required", f"{lines[1]},", *(f"{x},1" for x in lines[2:])])
    )
    done = command("solve", "must.csv")
    assert done.code == 2
    assert "request 0 is required, but nobody" in done.err
    assert not (tmp_path / "outputs").exists()


def test_help_imports_nothing_heavy():
    script = "import sys, simulation.cli; print({'numpy', 'pydantic', 'numba'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True).strip() == "set()"


@pytest.mark.skipif(os.name == "nt", reason="sends a POSIX signal")
def test_ctrl_c_stops_without_a_traceback_and_keeps_the_earlier_result(tmp_path):
    command("run", "small.toml")
    before = (tmp_path / "outputs" / "small" / "summary.json").read_text()
    (tmp_path / "endless.py").write_text(
        "import pathlib\ndef solve(*arguments):\n    pathlib.Path('begun').touch()\n    while True: pass\n"
    )
    running = process("run", "small.toml", "--set", "solver.name=endless:solve")
    try:
        while not (tmp_path / "begun").exists() and running.poll() is None:
            time.sleep(0.05)
        running.send_signal(signal.SIGINT)
        errors = running.communicate(timeout=60)[1]
    finally:
        running.kill()
    assert (running.returncode, errors.strip()) == (130, "Stopped.")
    assert (tmp_path / "outputs" / "small" / "summary.json").read_text() == before
