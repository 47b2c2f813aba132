"""A results folder is replaced whole or not at all, and only if it is ours."""

import os
from pathlib import Path

import pandas as pd
import pytest

from crowdship.errors import InputError
from simulation.results.results import Results, read_results


def results(mark, *tables):
    return Results({"format": 1, "mark": mark}, {name: pd.DataFrame({"mark": [mark]}) for name in tables})


def test_a_folder_of_somebody_elses_is_left_alone(tmp_path):
    (tmp_path / "summary.json").write_text("mine")
    with pytest.raises(InputError, match="did not write"):
        results(1).write(tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_new_result_removes_the_old_one_but_not_the_users_files(tmp_path):
    results(1, "old").write(tmp_path)
    for name in ("notes.txt", "report.html"):
        (tmp_path / name).write_text("text")
    results(2, "new").write(tmp_path)
    names = sorted(path.name for path in tmp_path.glob("[!.]*"))
    assert names == ["new.csv", "notes.txt", "previous", "report.html", "summary.json"]
    assert list(read_results(tmp_path / "previous" / "1").tables) == ["old"]


@pytest.mark.parametrize("failing_call", range(14))
def test_an_interruption_at_any_step_leaves_one_whole_result(tmp_path, monkeypatch, failing_call):
    results(1, "a", "old").write(tmp_path)
    calls = iter(range(1000))

    def fragile(function):
        def call(*arguments, **more):
            if next(calls) == failing_call:
                raise KeyboardInterrupt
            return function(*arguments, **more)

        return call

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(os, "fsync", fragile(os.fsync))
        for name in ("rename", "replace", "unlink", "rmdir"):
            patch.setattr(Path, name, fragile(getattr(Path, name)))
        results(2, "a", "new").write(tmp_path)
    found = read_results(tmp_path)
    mark = found.summary["mark"]
    assert {name: table["mark"][0] for name, table in found.tables.items()} == dict.fromkeys(
        ("a", "old" if mark == 1 else "new"), mark
    )


def test_a_full_disk_is_reported_and_loses_nothing(tmp_path, monkeypatch):
    results(1, "a").write(tmp_path)

    def full(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space left"):
        results(2, "a").write(tmp_path)
    assert read_results(tmp_path).summary["mark"] == 1


def test_ids_come_back_as_they_went_in(tmp_path):
    ids = ["007", "=1+1", "NA", "-5", "İzmir, 1", ""]
    Results({"format": 1}, {"requests": pd.DataFrame({"request": ids, "price": 1.0})}).write(tmp_path)
    assert "\n'=1+1," in (tmp_path / "requests.csv").read_text(encoding="utf-8")
    assert read_results(tmp_path).tables["requests"]["request"].tolist() == ids


def test_a_newer_format_is_refused(tmp_path):
    Results({"format": 2}).write(tmp_path)
    with pytest.raises(InputError, match="newer crowdship-sim"):
        read_results(tmp_path)


def test_what_a_file_manager_leaves_does_not_fill_a_folder(tmp_path):
    for name in (".DS_Store", "Thumbs.db", "desktop.ini", "._a.csv"):
        (tmp_path / name).write_bytes(b"\0\xff")
    (tmp_path / ".env").touch()
    with pytest.raises(InputError, match=r"did not write \('\.env'\)"):
        results(1, "a").write(tmp_path)
    (tmp_path / ".env").unlink()
    results(1, "a").write(tmp_path)
    (tmp_path / ".crowdship-sim").unlink()
    assert list(read_results(tmp_path).tables) == ["a"]
    assert (tmp_path / ".DS_Store").read_bytes() == b"\0\xff"


def hold_open(patch, file):
    """As on Windows, where such a file can be read, but neither replaced nor removed."""

    def refusing(function):
        def call(*paths, **more):
            if file in map(Path, paths):
                raise PermissionError(13, "Access is denied")
            return function(*paths, **more)

        return call

    for name in ("replace", "unlink"):
        patch.setattr(os, name, refusing(getattr(os, name)))


@pytest.mark.parametrize("name", ["a.csv", "b.csv", "old.csv", "summary.json"])
def test_a_file_that_is_open_elsewhere_is_named_and_both_results_stay_whole(tmp_path, monkeypatch, name):
    results(1, "a", "b", "old").write(tmp_path)
    before = {file: file.read_bytes() for file in tmp_path.glob("[!.]*.*")}
    with monkeypatch.context() as patch:
        hold_open(patch, tmp_path / name)
        for attempt in (results(2, "a", "b").write, read_results):
            with pytest.raises(InputError, match=f"{name}: cannot be replaced: .* close it"):
                attempt(tmp_path)
    assert {file: file.read_bytes() for file in tmp_path.glob("[!.]*.*")} == before
    found = read_results(tmp_path)
    assert (found.summary["mark"], list(found.tables)) == (2, ["a", "b"])


def test_a_file_that_was_saved_while_new_results_waited_is_not_replaced(tmp_path, monkeypatch):
    results(1, "a").write(tmp_path)
    with monkeypatch.context() as patch, pytest.raises(InputError):
        hold_open(patch, tmp_path / "a.csv")
        results(2, "a").write(tmp_path)
    (tmp_path / "a.csv").write_text("my sums")
    with pytest.raises(InputError, match=r"a\.csv: has been changed"):
        read_results(tmp_path)
    (tmp_path / "a.csv").rename(tmp_path / "mine.csv")
    assert read_results(tmp_path).summary["mark"] == 2
