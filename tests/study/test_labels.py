"""Keys, metrics and settings in the words of tables, charts and the paragraph of method."""

import pytest

from simulation import load_scenario, run_scenario
from simulation.labels.keys import label_of
from simulation.labels.metrics import METRICS, flatten
from simulation.report.method import method
from simulation.report.study.charts import chart_groups
from simulation.scenario import Scenario
from simulation.scenario.keys import kind_of, setting_as_written

SCHEMA = Scenario.model_json_schema()


def keys_in(schema, prefix=""):
    """With "x" for a name of the user's."""
    if "$ref" in schema:
        schema = SCHEMA["$defs"][schema["$ref"].rpartition("/")[2]]
    inner = dict(schema.get("properties", {}))
    if isinstance(schema.get("additionalProperties"), dict):
        inner["x"] = schema["additionalProperties"]
    if not inner:
        yield prefix.removesuffix(".")
    for name, part in inner.items():
        yield from keys_in(part, f"{prefix}{name}.")


def test_every_quantity_has_a_title_and_no_two_keys_share_one():
    keys = [key for key in keys_in(SCHEMA) if not key.startswith("study.")]
    untitled = [key for key in keys if kind_of(key) != "other" and label_of(key).title == key]
    assert untitled == [], "give these a line in simulation/labels/keys.py"
    assert len({label_of(key).title for key in keys}) == len(keys) > 100
    assert len({what.title for what in METRICS.values()}) == len(METRICS)


@pytest.mark.parametrize(
    ("key", "label"),
    [
        ("pay.per_km", ("Pay per km", "money units")),
        ("pay.per_parcel_km", ("Pay per parcel-km", "money units")),
        ("market.kinds.e_bike_km.max_trip_km", ("Limit on trip length for kind e_bike_km", "km")),
        ("dispatch.options.radius_km", ("Policy option radius_km", "")),
        ("market.encoding", ("market.encoding", "")),
    ],
)
def test_a_title_loses_no_word(key, label):
    assert label_of(key) == label


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("market.request_notice", 5400.0, "1 h 30 min"),
        ("market.deliver_within", [3600.0, 90.0], "[1 h, 1 min 30 s]"),
        ("backup.van_shifts", [[28800.0, 93600.0]], "[[08:00, 26:00]]"),
        ("solver.seconds", 0.25, "0.25 s"),
        ("market.price", [60.0, 120.0], "[60, 120]"),
    ],
)
def test_times_are_written_as_people_write_them(key, value, words):
    assert setting_as_written(key, value) == words


@pytest.mark.parametrize("mode", ["day", "offline"])
def test_every_number_of_a_summary_has_a_label_and_punctuality_counts_all_requests(mode):
    market = {"requests": 8, "crowdshippers": 20, "price": [0, 12]}
    summary = run_scenario(
        load_scenario(None, {"mode": mode, "market": market, "solver.iterations": 5})
    ).summary
    numbers = {name for name, value in flatten(summary) if type(value) in (int, float)}
    assert numbers - set(METRICS) <= {"seed", "replication", "unit_km"}
    assert 0 < summary["on_time_service_rate"] == (summary["served"] - summary["late"]) / 8 < 1


@pytest.fixture
def study(workers):
    workers.formula(lambda scenario, day: {"profit": day * (1 + scenario.pay.per_km)})
    return lambda settings: run_scenario(
        load_scenario(None, {"replications": 2, "pay.rule": "posted"} | settings)
    )


def test_every_chart_names_its_metric_and_a_difference_names_its_baseline(study):
    groups = chart_groups(study({"vary.pay.per_km": [0.8, 1.0]}))
    for chart in (chart for group in groups.values() for chart in group):
        axes = " ".join(chart.figure["layout"][axis]["title"]["text"] for axis in ("xaxis", "yaxis"))
        for text in (chart.title, chart.caption, axes):
            assert "profit" in text.lower()
            assert ("pay per km 0.8" in text) == chart.name.endswith("differences")


def test_the_method_names_the_cases_and_gives_times_in_plain_words(study):
    cases = [{"name": "slow", "travel": {"speed_kmh": 9}}, {"name": "fast"}]
    times = {
        "dispatch.epoch": "10min",
        "market.request_notice": "2h",
        "solver.seconds": 600,
        "study.time_scale": 0.1,
    }
    text = method(study({"vary.pay.per_km": [0.8, 1.0], "case": cases} | times))
    assert 'differ in pay per km and the settings named "slow" and "fast"' in text
    for words in (
        "every 10 min",
        "request_notice = 2 h",
        "budget of 1 min",
        "as late as their route allowed",
    ):
        assert words in text
    assert "epoch" not in text and "600" not in text


def test_the_method_claims_no_test_and_no_precision_that_there_was_not(study):
    assert "Student" not in method(study({"replications": 1, "vary.pay.per_km": [0.8, 1.0]}))
    assert "common random numbers" not in method(study({"vary.seed": [1, 2]}))
    assert "stopped at 10, before" in method(
        study({"study.precision": {"half_width": 0.01, "max_replications": 10}})
    )


def test_the_method_says_when_hindsight_could_pay_bonuses(workers):
    workers.formula(lambda scenario, day: {"profit": 1.0, "hindsight_profit": 2.0, "hindsight_share": 0.5})
    for bonuses in (True, False):
        text = method(run_scenario(load_scenario(None, {"replications": 2, "hindsight.bonuses": bonuses})))
        assert ("pay anybody what they expect" in text) == bonuses
