"""Workers, interruptions and stale results, through the real command."""

import errno
import json
import os
import shutil
import signal

import psutil
import pytest

from crowdship.errors import InputError
from simulation.scenario import load_scenario
from simulation.study import run_study
from simulation.study.design import digests
from simulation.study.study import Study
from simulation.study.workers.process import worker_count
from tests.helpers import CASES, ROOT
from tests.study.bench import command, has_ended, runs_in, wait_until


def run(bench, settings=None, workers=1):
    return run_study(load_scenario(bench.file, settings), bench.out, workers=workers)


def stored(bench, settings=None):
    return Study(load_scenario(bench.file, settings), bench.out).finished


def test_two_workers_give_one_workers_runs_even_if_one_is_lost(bench, undisturbed):
    bench.ask("crash-once", from_call=3)
    assert run(bench, workers=2).summary["failed"] == 0
    assert len(bench.calls) == 7
    assert runs_in(bench.out) == undisturbed


@pytest.mark.skipif(os.name != "posix", reason="sends signals")
@pytest.mark.parametrize("how", ["Ctrl-C", "kill -9"])
def test_an_interrupted_study_does_only_the_rest(bench, undisturbed, how):
    bench.ask("hang", from_call=4)
    with command("run", bench.file, "--out", bench.out, "--workers", 1) as study:
        wait_until(lambda: len(bench.calls) == 4)
        worker = psutil.Process(bench.calls[-1])
        with pytest.raises(InputError, match="another study is running here"):
            run(bench)
        if how == "Ctrl-C":
            os.killpg(study.pid, signal.SIGINT)
            errors = study.communicate(timeout=30)[1]
            assert study.returncode == 130
            assert "3 of 6 runs are stored" in errors
            assert "Traceback" not in errors
        else:
            study.kill()
        wait_until(lambda: has_ended(worker))
    bench.relent("hang")
    run(bench)
    assert len(bench.calls) == 4 + 3
    assert runs_in(bench.out) == undisturbed


def test_a_full_disk_loses_only_the_run_that_was_being_stored(bench, undisturbed, monkeypatch):
    def fills_up(descriptor):
        if len(bench.calls) == 4:
            os.ftruncate(descriptor, os.fstat(descriptor).st_size - 100)
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", fills_up)
    with pytest.raises(InputError, match=r"No space left on device\. The 3 finished runs are safe"):
        run(bench)
    run(bench)
    assert len(bench.calls) == 4 + 3
    assert runs_in(bench.out) == undisturbed


def test_more_replications_add_only_the_new_runs(bench, undisturbed):
    run(bench, {"replications": 2})
    run(bench)
    assert len(bench.calls) == 6
    assert runs_in(bench.out) == undisturbed
    assert run(bench, {"replications": 1, "study.baseline": 2}).summary["runs"] == 2
    assert len(bench.calls) == 6


def test_no_stale_result_is_reused(bench, monkeypatch):
    day = shutil.copy(CASES / "full.csv", bench.home / "day.csv")
    settings = {"replications": 1, "vary.market.file": ["day.csv"]}
    run(bench, settings)
    assert stored(bench, settings) == 2
    assert Study(load_scenario(bench.out / "scenario.toml"), bench.out).finished == 2
    assert stored(bench, settings | {"seed": 2}) == stored(bench, settings | {"travel.speed_kmh": 31}) == 0
    for file in (day, bench.home / "scripted.py", bench.home / "helper.py"):
        before = file.read_bytes()
        file.write_bytes(before + b"\n")
        assert stored(bench, settings) == 0
        file.write_bytes(before)
    assert stored(bench, settings) == 2
    monkeypatch.setattr(digests, "VERSION", "99")
    monkeypatch.setattr(digests, "product_digest", digests.product_digest.__wrapped__)
    assert stored(bench, settings) == 0


def test_a_file_that_changes_during_a_study_is_noticed(bench):
    study = Study(load_scenario(bench.file), bench.out)
    os.utime(bench.home / "helper.py", (0, 0))
    assert study.inputs.changed(study.cases[0].scenario) is None
    (bench.home / "helper.py").write_text("PARCELS = 12\n")
    assert study.inputs.changed(study.cases[0].scenario) == bench.home / "helper.py"


def test_failing_runs_are_reported_and_the_others_go_on(bench, undisturbed):
    bench.ask("fail")
    with command("run", bench.file, "--out", bench.out, "--workers", 1, "--json") as study:
        printed, errors = study.communicate(timeout=120)
    assert study.returncode == 1
    assert (json.loads(printed)["runs"], json.loads(printed)["failed"]) == (3, 3)
    assert "solver.iterations=2, replication 1" in errors
    assert "[red]no luck" in (bench.out / "failures.csv").read_text()
    bench.relent("fail")
    run(bench)
    assert runs_in(bench.out) == undisturbed
    assert not (bench.out / "failures.csv").exists()


def test_a_run_that_kills_its_process_fails_alone(bench):
    bench.ask("crash")
    results = run(bench, {"replications": 1, "study.keep_runs": True})
    assert "its process died 2 times (exit status 9)" in results.tables["failures"]["error"].item()
    assert (bench.out / results.tables["runs"]["folder"].item() / "stops.csv").is_file()


def test_a_bad_file_in_the_last_case_stops_the_study_before_its_first_run(bench):
    shutil.copy(CASES / "full.csv", bench.home / "a.csv")
    (bench.home / "b.csv").write_text("id,type\n1,R\n")
    with pytest.raises(InputError, match=r"b\.csv"):
        run(bench, {"market.file": "*.csv"})
    assert not bench.calls
    assert not bench.out.exists()


def test_a_dry_run_gives_the_size_and_writes_nothing(bench):
    flags = ("--set", "solver.seconds=1h", "--vary", "seed=1,2", "--workers", 1, "--dry-run")
    with command("run", ROOT / "scenarios" / "thesis.toml", "--out", bench.out, *flags) as study:
        printed = study.communicate(timeout=120)[0]
    assert (
        printed == "30 cases, 3,000 runs. To do: 3,000.0 processor-hours, about 3,000.0 hours on 1 worker.\n"
    )
    assert not bench.out.exists()


def test_time_boxed_runs_get_a_core_each(bench, monkeypatch):
    monkeypatch.setattr("simulation.study.workers.process.cores", lambda: 4)

    def count(wanted, settings):
        return worker_count(Study(load_scenario(bench.file, settings), bench.out), wanted)

    assert (count(None, {}), count(5, {}), count(50, {})) == (4, 5, 6)
    assert count(5, {"solver.seconds": 1}) == 4
    assert count(5, {"solver.seconds": 1, "solver.threads": 2}) == 2
