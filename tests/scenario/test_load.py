"""Scenario files are checked whole before anything runs."""

import pytest

from crowdship.errors import InputError
from crowdship.settings import parse_duration
from simulation.scenario import load_scenario, to_toml, with_settings
from simulation.scenario.load import parse_value
from tests.helpers import ROOT


def load(tmp_path, text, settings=None):
    (tmp_path / "s.toml").write_text(text, encoding="utf-8")
    return load_scenario(tmp_path / "s.toml", settings)


@pytest.mark.parametrize(
    ("text", "seconds"), [(90, 90), ("90s", 90), ("5min", 300), ("1.5h", 5400), ("1h 30min", 5400)]
)
def test_durations(text, seconds):
    assert parse_duration(text) == seconds


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sed = 1", "line 1: sed: unknown key; did you mean 'seed'"),
        ("\n[dispatch]\nepoc = 5", "line 3: dispatch.epoc: unknown key; did you mean 'epoch'"),
        ("[market]\nepoch = 5", "line 2: market.epoch: unknown key; did you mean 'dispatch.epoch'"),
        ("[dispach]\nepoch = 5", "line 1: dispach: unknown key; did you mean 'dispatch'"),
        ('dispatch.epoch = "5km"', "line 1: dispatch.epoch: a duration is"),
        ('dispatch.epoch = "5m"', "a duration is"),
        ("dispatch.epoch = -5", "between 0 and a year"),
        ("dispatch.epoch = nan", "between 0 and a year"),
        ("dispatch.epoch = 5min", "need straight quotes"),
        ('seed = "1"', "should be a whole number"),
        ("seed = true", "should be a whole number"),
        ("travel.speed_kmh = inf", "finite"),
        ('solver.name = "alsn"', "did you mean 'alns'"),
        ('market.file = "nowhere.csv"', "line 1: market.file: there is no such file"),
        ('market.file = "C:\\Users\\me.csv"', "single quotes"),
        ("market = 3", "should be a table"),
        ("study.baseline = [1]", "line 1: study.baseline: should be text in quotes, or a whole number, or"),
        ("[pay]\nper_km = 1", 'line 1: pay: per_km has no effect unless rule = "posted"'),
        ("promises.penalty = 1", "unless answer_within is set"),
        ("promises.answer_within = 60", "at least 300 s"),
        ('mode = "offline"\ndisruption.buffer = 0.1', 'no effect unless mode = "day"'),
        ('backup.van_shifts = [["9h", "8h"]]', "must end after it starts"),
    ],
)
def test_a_fault_names_file_line_key_and_cause(tmp_path, text, message):
    with pytest.raises(InputError) as error:
        load(tmp_path, text)
    assert "s.toml" in str(error.value)
    assert message in str(error.value)


def test_all_faults_come_at_once(tmp_path):
    with pytest.raises(InputError) as error:
        load(tmp_path, 'sed = 1\nmode = "night"\n[travel]\nspeed_kmh = 0', {"solver.iteration": 5})
    assert len(error.value.faults) == 4


def test_a_file_is_relative_to_its_scenario_and_a_typed_one_to_the_current_folder(tmp_path, monkeypatch):
    (tmp_path / "here").mkdir()
    for folder in (tmp_path, tmp_path / "here"):
        (folder / "day.csv").touch()
    monkeypatch.chdir(tmp_path / "here")
    assert load(tmp_path, 'market.file = "day.csv"').market.file == str(tmp_path / "day.csv")
    assert load(tmp_path, "", {"market.file": "day.csv"}).market.file == str(tmp_path / "here" / "day.csv")


def test_a_resolved_scenario_reads_back_the_same(tmp_path):
    scenario = load_scenario(
        None, {"dispatch.max_wait": "1h", "backup.van_shifts": [["8h", "16h"]], "backup.vans": 1}
    )
    assert load(tmp_path, to_toml(scenario)).model_dump() == scenario.model_dump()
    assert with_settings(scenario, {"seed": 2}).dispatch == scenario.dispatch


def test_the_example_shows_the_defaults():
    assert load_scenario(ROOT / "scenarios" / "izmir.toml").model_dump() == load_scenario().model_dump()


@pytest.mark.parametrize(
    ("text", "value"),
    [("3", 3), ("0.5", 0.5), ("true", True), ("5min", "5min"), ("[1, 2]", [1, 2]), ("2022-02-17",) * 2],
)
def test_typed_values(text, value):
    assert parse_value(text) == value


def test_an_unknown_key_with_brackets_is_named(tmp_path):
    with pytest.raises(InputError, match=r"x\[1\]: unknown key"):
        load(tmp_path, '"x[1]" = 1')


def test_a_non_breaking_space_is_named(tmp_path):
    with pytest.raises(InputError, match=r"line 2.*non-breaking space"):
        load(tmp_path, "\nseed =\xa03")


def test_an_epoch_too_short_for_the_clock_to_move_is_refused(tmp_path):
    with pytest.raises(InputError, match="at least a second"):
        load(tmp_path, "dispatch.epoch = 1e-300")
