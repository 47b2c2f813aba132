"""The code that runs is the code that was named, in the state that it was left in."""

import importlib
import sys

import pytest

from crowdship import InputError
from crowdship.user_code.modules import look_in
from simulation import Day, load_scenario, run_scenario
from simulation.study.run import prepare

# The revenue is the price, since the courier delivers the one request for nothing.
SCENARIO = """
market = { requests = 1, crowdshippers = 0, price = 1000, deliver_within = "9h" }
hindsight.enabled = false
backup.courier_fee = 0
dispatch.policy = "insertion"
prices.rule = "tariff:price"
"""


def idle(seen, **options):
    given.append(repr(options))
    for value in options.values():
        if isinstance(value, list):
            value.clear()


given = []


@pytest.fixture
def folder(tmp_path):
    def folder(name, **modules):
        (tmp_path / name).mkdir(exist_ok=True)
        (tmp_path / name / "s.toml").write_text(SCENARIO)
        for module, text in modules.items():
            (tmp_path / name / f"{module}.py").write_text(text)
        return tmp_path / name

    yield folder
    look_in(None)
    for name in ("tariff", "rates"):
        sys.modules.pop(name, None)


def revenue(folder, **settings):
    results = run_scenario(load_scenario(folder / "s.toml", settings), workers=1)
    return (
        results.tables["runs"]["revenue"].tolist() if "runs" in results.tables else results.summary["revenue"]
    )


BY_HELPER = "import rates\ndef price(request, km): return rates.BASE"


def test_modules_of_one_name_in_two_folders_are_kept_apart(folder):
    a, b = (folder(name, tariff=BY_HELPER, rates=f"BASE = {base}") for name, base in (("a", 1), ("b", 2)))
    assert [revenue(a), revenue(b), revenue(a)] == [1, 2, 1]
    assert revenue(a, **{"vary.code_folder": [str(a), str(b)]}) == [1, 2]
    with pytest.raises(InputError, match="there is no module tariff"):
        revenue(folder("c"))


def test_the_module_beside_the_scenario_comes_before_one_that_the_script_has_imported(folder, monkeypatch):
    monkeypatch.syspath_prepend(folder("script", tariff="def price(request, km): return 1"))
    theirs = importlib.import_module("tariff")
    assert revenue(folder("a", tariff="def price(request, km): return 2")) == 2
    assert revenue(folder("b")) == 1
    assert sys.modules["tariff"] is theirs


def test_two_days_in_turns_each_keep_their_own_rule(folder):
    settings = {"offers.rule": "tariff:accepts", "market.crowdshippers": 3, "market.spare_time": "9h"}
    settings |= {"backup.courier_fee": None}
    rule = "def price(request, km): return 900\ndef accepts(offer): return {}"
    files = [folder(name, tariff=rule.format(yes)) / "s.toml" for name, yes in (("a", 1), ("b", 0))]
    days = [Day(load_scenario(file, settings)) for file in files]
    while any(day.observe() for day in days):
        for day in days:
            if seen := day.observe():
                day.step(seen.solve())
    assert [day.results().summary["offer_acceptance_rate"] for day in days] == [1, 0]


def test_a_module_with_the_name_of_a_library_is_refused(folder):
    with pytest.raises(InputError, match=r"random\.py has the name of a library"):
        revenue(folder("a", random="def uniform(request, km): return 1"), **{"prices.rule": "random:uniform"})


def test_an_edited_file_is_read_again(folder):
    assert revenue(folder("a", tariff=BY_HELPER, rates="BASE = 1")) == 1
    assert revenue(folder("a", rates="BASE = 2")) == 2


def test_an_edit_to_a_module_that_the_user_imported_is_refused_until_it_is_reloaded(folder, monkeypatch):
    monkeypatch.syspath_prepend(a := folder("a", tariff="def price(request, km): return 1"))
    tariff = importlib.import_module("tariff")
    folder("a", tariff="def price(request, km): return 22")
    for settings in ({}, {"prices.rule": tariff.price, "replications": 2}):
        with pytest.raises(InputError, match=r"edited since it was imported.*importlib.reload\(tariff\)"):
            revenue(a, **settings)
    importlib.reload(tariff)
    assert revenue(a) == 22


STATEFUL = """
import threading
import rates
LOCK, calls, MODEL = threading.Lock(), [], None
class Weights:
    factor = 1
def price(request, km):
    calls.append(km)
    return rates.BASE * Weights.factor + len(calls)
"""


@pytest.mark.parametrize("as_callable", [False, True])
def test_every_run_of_a_study_starts_from_the_modules_as_they_were_left(folder, monkeypatch, as_callable):
    monkeypatch.syspath_prepend(a := folder("a", tariff=STATEFUL, rates="BASE = 1"))
    tariff = importlib.import_module("tariff")
    tariff.rates.BASE, tariff.Weights.factor = 5, 10
    scenario = load_scenario(
        a / "s.toml", {"replications": 2, "prices.rule": tariff.price if as_callable else "tariff:price"}
    )
    assert run_scenario(scenario, out=a / "out", workers=1).tables["runs"]["revenue"].tolist() == [51, 51]
    assert prepare(scenario, a / "out").study.finished == 2
    tariff.rates.BASE = 6
    assert prepare(scenario, a / "out").study.finished == 0


def test_a_value_that_cannot_reach_a_worker_is_refused(folder):
    a = folder("a", tariff=STATEFUL, rates="BASE = 1")
    assert revenue(a) == 2
    sys.modules["tariff"].MODEL = (line for line in ())
    with pytest.raises(InputError, match=r"tariff\.MODEL is not what the module's file makes it"):
        revenue(a, replications=2)


def test_options_may_be_lists_tables_and_functions_and_each_day_gets_its_own(folder):
    options = {"margins": [0.5, [1]], "by_kind": {"car": True}, "choose": min}
    a = folder("a", tariff="def price(request, km): return 1")
    scenario = load_scenario(a / "s.toml", {"dispatch.options": options, "dispatch.policy": idle})
    for _ in range(2):
        given.clear()
        run_scenario(scenario)
        assert given[0] == repr(options)
    with pytest.raises(
        InputError, match=r"^setting: dispatch.options.when: should be a finite number[^\n]*$"
    ):
        load_scenario(a / "s.toml", {"dispatch.options.when": [None]})
