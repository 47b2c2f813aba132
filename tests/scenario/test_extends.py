"""One scenario file built on another."""

from pathlib import Path

import pytest

from crowdship.errors import InputError
from simulation.scenario import load_scenario, to_toml, with_settings
from simulation.study.design.cases import expand
from simulation.study.study import Study
from simulation.study.summary import _with_whole_paths


@pytest.fixture
def load(tmp_path):
    def load(base, own, settings=None):
        (tmp_path / "base").mkdir(exist_ok=True)
        (tmp_path / "base" / "city.toml").write_text(base)
        (tmp_path / "own.toml").write_text(f'extends = "base/city.toml"\n{own}')
        return load_scenario(tmp_path / "own.toml", settings)

    return load


def test_tables_are_merged_and_the_nearest_setting_holds(load):
    base = "seed = 5\n[market]\nrequests = 7\ncrowdshippers = 8\nprice = [1, 2]"
    scenario = load(base, "market.crowdshippers = 9\nmarket.price = [3, 4]", {"seed": 6})
    flat = {"seed": 6, "market": {"requests": 7, "crowdshippers": 9, "price": [3, 4]}}
    assert to_toml(scenario) == to_toml(load_scenario(None, flat))


def test_a_key_that_is_set_or_varied_again_is_no_longer_varied_by_the_base(load):
    base = "[vary]\nseed = [1, 2]\nmarket.requests = [3, 4]\nmarket.crowdshippers = [5, 6]"
    scenario = load(base, "seed = 3\n[vary]\nmarket.requests = [7, 8]")
    assert scenario.vary == {"market.crowdshippers": [5, 6], "market.requests": [7, 8]}


def test_files_and_code_are_found_beside_the_scenario_that_names_them(load, tmp_path):
    (tmp_path / "base").mkdir()
    for name in ("day.csv", "base/day.csv"):
        (tmp_path / name).touch()
    base = 'market.file = "day.csv"\nsolver.name = "mine:solve"'
    scenario = with_settings(load(base, ""), {"seed": 2})
    assert (scenario.market.file, scenario.code_folder) == (
        str(tmp_path / "base" / "day.csv"),
        str(tmp_path / "base"),
    )
    assert load(base, 'market.file = "day.csv"').market.file == str(tmp_path / "day.csv")


@pytest.mark.parametrize(
    ("base", "own", "settings", "cause"),
    [
        ("[market]\nrequests = -1", "[market]\nprice = 3", {}, "city.toml, line 2: market.requests"),
        ("[market]\nrequests = 1", "market.requests = -1", {}, "own.toml, line 2: market.requests"),
        ('extends = "../own.toml"', "", {}, "in a circle"),
        ('extends = "town.toml"', "", {}, "city.toml, line 1: extends: there is no such file"),
        ("extends = 3", "", {}, "in quotes"),
        ("", "", {"extends": "base/city.toml"}, "cannot be set"),
    ],
)
def test_a_fault_is_placed_in_the_file_that_has_it(load, base, own, settings, cause):
    with pytest.raises(InputError, match=cause):
        load(base, own, settings)


def test_a_path_belongs_to_the_file_that_wrote_it_though_another_holds_the_same_text(
    load, tmp_path, monkeypatch
):
    for folder in ("", "base", "here"):
        (tmp_path / folder).mkdir(exist_ok=True)
        (tmp_path / folder / "day.csv").touch()
    monkeypatch.chdir(tmp_path / "here")

    def files(base, own, settings=None):
        cases = expand(load(base, own, settings))
        return [Path(case.scenario.market.file).parent.relative_to(tmp_path).name for case in cases]

    named = 'market.file = "day.csv"'
    assert files(named, f'[[case]]\nname = "day.csv"\n[[case]]\nname = "own"\n{named}') == ["base", ""]
    assert files(named, 'dispatch.past_days = ["day.csv"]') == ["base"]
    assert files(named, "", {"dispatch.past_days": ["day.csv"]}) == ["base"]
    assert files('vary.market.file = ["day.csv"]', 'dispatch.past_days = ["day.csv"]') == ["base"]
    assert files(named, "", {"market": {"file": Path("day.csv")}}) == ["here"]
    assert files(named, "", {"vary.market.file": ["day.csv"]}) == ["here"]


def test_code_is_taken_from_beside_the_file_that_names_it_or_refused(load, tmp_path):
    (tmp_path / "base").mkdir()
    for name in ("mine.py", "base/mine.py"):
        (tmp_path / name).touch()
    base = 'dispatch.policy = "mine:decide"'
    assert load(base, '[[case]]\nname = "mine:decide"').code_folder == str(tmp_path / "base")
    assert load(base, base).code_folder == str(tmp_path)
    with pytest.raises(InputError, match="comes from one folder"):
        load(base, 'solver.name = "mine:solve"')


TARIFF = '[pay]\nrule = "posted"\nper_km = 0.3\nper_hour = 12\nminimum = 3'


@pytest.mark.parametrize(("own", "settings"), [('pay.rule = "adaptive"', {}), ("", {"pay.rule": "adaptive"})])
def test_a_rule_on_top_of_a_file_leaves_its_tariff_unused(load, own, settings):
    scenario = load(TARIFF, own, settings)
    assert (scenario.pay.per_km, scenario.pay.per_hour, scenario.pay.minimum) == (0, 0, 3)
    assert scenario._source.unused == ('Not used with pay.rule = "adaptive": pay.per_km, pay.per_hour.',)
    assert load(TARIFF, own, {"pay.rule": "posted"}).pay.per_km == 0.3


@pytest.mark.parametrize("base", [TARIFF, "pay.per_km = 0.3"])
@pytest.mark.parametrize(
    "own",
    [
        'vary.pay.rule = ["posted", "own"]',
        'case = [{name = "a", pay.rule = "posted"}, {name = "b", pay.rule = "own"}]',
    ],
)
def test_a_rule_can_be_varied_over_a_tariff(load, base, own):
    assert [case.scenario.pay.per_km for case in expand(load(base, own))] == [0.3, 0]


def test_a_tariff_beside_or_on_top_of_another_rule_is_a_mistake(load):
    with pytest.raises(
        InputError, match='per_km, per_hour have no effect unless rule = "posted"; set that rule'
    ):
        load(TARIFF, "", {"pay.rule": "adaptive", "pay.per_km": 1, "pay.per_hour": 1})
    with pytest.raises(InputError, match="per_km has no effect"):
        load('pay.rule = "adaptive"', "pay.per_km = 1")


def test_offline_mode_on_top_of_a_day_leaves_its_offers_unused(load):
    scenario = load("offers.answer_time = 60", "", {"mode": "offline"})
    assert scenario._source.unused == ('Not used with mode = "offline": offers.answer_time.',)


def test_a_study_s_stored_scenario_names_each_file_that_its_cases_read(load, tmp_path):
    (tmp_path / "base").mkdir()
    for name in ("day.csv", "base/day.csv"):
        (tmp_path / name).touch()
    own = '[[case]]\nname = "day.csv"\ndispatch.past_days = ["day.csv"]'
    stored = _with_whole_paths(Study(load('vary.market.file = ["day.csv"]', own), tmp_path / "out"))
    assert stored.vary == {"market.file": [str(tmp_path / "base" / "day.csv")]}
    assert stored.case == ({"name": "day.csv", "dispatch.past_days": [str(tmp_path / "day.csv")]},)
