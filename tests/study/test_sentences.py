"""What a study says of its runs, where the runs are chosen to make an easy claim false."""

import re

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from simulation import load_scenario, run_scenario
from simulation.report.method import method
from simulation.report.study.charts import chart_groups
from simulation.report.study.tables import study_tables
from simulation.report.study.text import answers, study_notes
from simulation.study.run import prepare
from simulation.study.workers.process import Outcome
from tests.helpers import seeds

POSTED = {"prices.rule": "posted", "replications": 4}


@pytest.fixture
def study(workers):
    """Runs a study whose summaries are a function of the scenario and the day."""

    def run(summary_of, settings):
        workers.formula(summary_of)
        return run_scenario(load_scenario(None, settings))

    return run


@pytest.fixture
def by_vans(study):
    """Runs a case for each list of daily profits, with 0, 1, 2 and so on vans. Other figures go by case."""

    def run(*profits, settings=None, **figures):
        def summary_of(scenario, day):
            vans = scenario.backup.vans
            return {"profit": profits[vans][day - 1]} | {name: own[vans] for name, own in figures.items()}

        grid = {"replications": len(profits[0]), "vary.backup.vans": list(range(len(profits)))}
        return study(summary_of, grid | (settings or {}))

    return run


def said(results):
    return " ".join(answers(results))


def answer(results):
    (found,) = results.summary["answers"]
    return found


def narrow_peak(scenario, day):
    """Nobody pays 10 or more, and the best price is 8."""
    price = scenario.prices.base
    return {"profit": (10 + day) * min(price / 8, (10 - price) / 2) if price < 10 else 0.0}


def target(metric="profit", key="prices.base", span="1:12:1", **level):
    return POSTED | {"study.target": {"metric": metric, "key": key, "range": span, **level}}


def optimum(ranges, **more):
    return POSTED | {"study.optimum": {"ranges": ranges, **more}}


def test_a_winner_that_delivers_nothing_is_shown_up(by_vans):
    results = by_vans(
        [0.0],
        [-131.0],
        [-525.0],
        service_rate=[0, 0.25, 1],
        promises_kept_rate=[0, 0.25, 1],
        promises_broken=[4, 3, 0],
    )
    assert "undelivered is 100% there, against 0% with vans 2" in said(results)
    assert "promises broken is 100% there" in said(results)
    assert "A single day cannot tell a lead from chance" in said(results)
    assert any("Broken promises cost nothing" in note for note in study_notes(results))


def test_a_winner_that_is_late_more_often_is_shown_up(by_vans):
    results = by_vans([9, 8], [1, 3], service_rate=[1, 1], on_time_rate=[0.6, 0.9])
    assert "late is 40% there, against 10% with vans 1" in said(results)
    assert "undelivered" not in said(results)


def test_a_baseline_that_wins_by_luck_is_within_chance(by_vans):
    assert "over vans 1, which is within chance" in said(by_vans([10, 20, 33], [12, 21, 27]))


def test_a_clear_lead_over_the_next_best_does_not_hide_a_doubtful_one(by_vans):
    sentence = said(by_vans([10, 20, 30], [9, 19, 28.9], [40, 0, 5]))
    assert "over vans 1, the next best. " in sentence
    assert "over vans 2, which is within chance" in sentence


def test_a_correction_that_overturns_an_interval_is_explained(by_vans):
    results = by_vans([0, 0, 0], [1, -1, 0], [2, -1, 0], [1, -2, 0], [10, 14, 19])
    assert "(95% interval 3.13 to 25.53) over vans 0. That interval is not corrected for making 4" in said(
        results
    )
    assert "Only p is corrected" in study_tables(results)[1].note


@pytest.mark.parametrize("seed", seeds(8))
def test_within_chance_goes_with_exactly_the_intervals_that_include_zero(by_vans, seed):
    rng = np.random.default_rng(seed)
    profits = rng.normal(rng.uniform(0, 6, (4, 1)), 1, (4, 3))
    sentence = said(by_vans(*profits.tolist()))
    leads = re.findall(r"gains \S+ \(95% interval (\S+) to (\S+)\) over ([^.]*)", sentence)
    assert f"comes with vans {profits.mean(axis=1).argmax()}." in sentence
    assert leads
    for low, high, rest in leads:
        assert ("within chance" in rest) == (float(low) <= 0 <= float(high))


@pytest.mark.parametrize(
    ("profits", "words"),
    [
        ([[1, 2], [1, 2]], "Every case has the same mean profit, 1.50."),
        ([[1, 2], [0, 0], [2, 1]], "2 cases share the highest mean profit, 1.50: vans 0 and vans 2."),
        ([[1, 2], [1.002, 2.002]], "it gains 0.00200 over vans 0, on every day alike."),
    ],
)
def test_only_equal_profits_tie(by_vans, profits, words):
    assert words in said(by_vans(*profits))


def test_cases_with_other_seeds_are_not_said_to_meet_the_same_days(study):
    results = study(lambda s, day: {"profit": s.seed * day}, {"replications": 3, "vary.seed": [1, 2]})
    assert "same days" not in said(results)


def test_the_only_case_that_finished_is_named(workers, by_vans, monkeypatch):
    finish = workers.wait

    def fail_without_vans():
        ((run, outcome),) = finish()
        return [(run, outcome if run.series.scenario.backup.vans else Outcome(None, error="no luck"))]

    monkeypatch.setattr(workers, "wait", fail_without_vans)
    sentence = said(by_vans([9, 9], [1, 1]))
    assert sentence == "The mean profit with vans 1 is 1.00. These figures leave out 2 runs that failed."


def test_no_interval_is_cut(study):
    def summary_of(scenario, day):
        share = [1, 1, 0.7][day - 1]
        return {"profit": 1.0, "service_rate": share, "hindsight_share": share}

    results = study(summary_of, {"replications": 3})
    means = results.tables["cases"].set_index("figure")
    assert list(means.loc[["service_rate", "hindsight_share"], "high"]) == approx(
        [0.9 + 0.4303] * 2, abs=1e-4
    )
    assert any(
        note.startswith("Some intervals of the service rate reach past") for note in study_notes(results)
    )


def test_a_day_without_a_hindsight_borrows_none_and_the_study_says_so(study):
    def summary_of(scenario, day):
        paid_bonuses = scenario.dispatch.policy == "nearest" and day > 1
        best = None if paid_bonuses else 10.0
        return {"profit": 5.0, "hindsight_profit": best, "hindsight_share": best and 0.5}

    results = study(summary_of, {"replications": 3, "vary.dispatch.policy": ["matching", "nearest"]})
    shares = results.tables["cases"].query("figure == 'hindsight_share'")
    assert list(shares["n"]) == [3, 1]
    assert any(
        "no value in 2 of 6 runs" in note and "1 of 3 days with nearest" in note
        for note in study_notes(results)
    )
    assert (
        "not all over the same days"
        in next(t for t in study_tables(results) if t.name == "hindsight_share").note
    )


@pytest.mark.parametrize("span", ["0:200", "0:100", "0:500", "1:200", "0:200:1"])
def test_an_optimum_finds_a_narrow_peak_in_a_wide_range(study, span):
    found = answer(study(narrow_peak, optimum({"prices.base": span})))
    assert (found["values"], found["trials"]) == ({"prices.base": 8}, 20)


def test_a_target_finds_a_narrow_peak_in_a_wide_range(study):
    assert answer(study(narrow_peak, target(span="0:100", at_least=5)))["value"] == 4
    assert answer(study(narrow_peak, target(span="0:100", at_least=5, find="greatest")))["value"] == 8


@pytest.mark.parametrize(
    "settings",
    [
        optimum({"prices.base": "0:200"}),
        optimum({"prices.base": "1:4:1", "dispatch.epoch": "1min:10min"}, trials=8),
        optimum({"prices.base": "1:4:1"}, limit={"metric": "profit", "at_least": 9}),
        target(span="0:100", at_least=9),
    ],
)
def test_equal_results_give_no_winner_and_put_nothing_out_of_reach(study, settings):
    found = answer(study(lambda scenario, day: {"profit": day}, settings))
    assert (found["reached"], found["best_case"]) == (False, None)
    assert "no effect" in found["sentence"]
    assert "out of reach" not in found["sentence"]


def test_a_tie_is_named_and_goes_to_the_setting_that_delivers_most(study):
    def summary_of(scenario, day):
        return {
            "profit": min(scenario.prices.base, 3) + day,
            "service_rate": 1 - abs(scenario.prices.base - 4) / 10,
        }

    found = answer(study(summary_of, optimum({"prices.base": "1:5:1"})))
    assert found["sentence"].startswith("3 of the 5 settings tried share the highest mean profit.")
    assert found["values"] == {"prices.base": 4}


def test_a_key_without_effect_is_named_beside_one_that_has_some(study):
    ranges = {"prices.base": "1:3:1", "dispatch.epoch": "1min:2min:1min"}
    sentence = said(study(lambda s, day: {"profit": s.prices.base * day}, optimum(ranges)))
    assert "Wherever only the time between decisions differed, the mean profit was the same." in sentence
    assert "The range of the base price ends there" in sentence


@pytest.mark.parametrize(("span", "is_open"), [("0.5:0.9:0.1", True), ("0.5:1:0.1", False)])
def test_a_wider_range_is_advised_only_if_there_is_one(study, span, is_open):
    settings = optimum({"disruption.cancel_share": span})
    assert (
        "a wider one" in said(study(lambda s, day: {"profit": s.disruption.cancel_share}, settings))
    ) == is_open


def test_a_limit_that_is_met_only_on_average_says_so(study):
    def summary_of(scenario, day):
        return {"profit": scenario.prices.base, "service_rate": 0.4 + 0.3 * (day % 2)}

    settings = optimum({"prices.base": "1:2:1"}, limit={"metric": "service_rate", "at_least": 0.5})
    assert "meets the limit, though the interval lies on both sides" in said(study(summary_of, settings))


def test_a_metric_that_most_days_lack_gives_no_interval_and_says_how_many_have_it(study):
    def summary_of(scenario, day):
        has_a_delivery = scenario.prices.base <= 9 and day == 1
        return {"profit": 1.0, "wait_seconds_median": scenario.prices.base if has_a_delivery else None}

    found = answer(study(summary_of, target("wait_seconds_median", at_most=9000, find="greatest")))
    assert (found["value"], found["low"], found["high"]) == (9, None, None)
    assert "only 1 of 4 days had a value" in found["sentence"]
    best = said(study(summary_of, optimum({"prices.base": "8:10:1"}, minimise="wait_seconds_median")))
    assert "not over the same days" in best


def test_a_target_on_punctuality_names_what_is_never_delivered(study):
    def summary_of(scenario, day):
        return {"profit": 0.0, "on_time_rate": 1.0, "service_rate": scenario.backup.vans / 4}

    found = answer(study(summary_of, target("on_time_rate", "backup.vans", "1:4", at_least=0.95)))
    assert (found["value"], found["low"]) == (1, None)
    for words in ("among those delivered", "75% there, against 0% with 4 vans", "on_time_service_rate"):
        assert words in found["sentence"]


def test_a_mean_is_not_rounded_to_the_level_that_it_misses(study):
    settings = target("service_rate", span="1:2:1", at_least=0.95)
    results = study(lambda s, day: {"profit": 0.0, "service_rate": 0.47499 * s.prices.base}, settings)
    assert "with 94.998%" in said(results)


@pytest.mark.parametrize(
    "asked", [{"relative": 0.01}, {"half_width": 5}, {"half_width": 5, "of": "differences"}]
)
def test_equal_days_give_no_precision(study, asked):
    settings = {"vary.backup.vans": [0, 1], "study.precision": asked | {"max_replications": 12}}
    found = answer(study(lambda scenario, day: {"profit": 3.0}, settings))
    assert (found["reached"], found["replications"], found["half_width"]) == (False, 12, None)
    assert "no variance" in found["sentence"]


def test_ten_equal_days_do_not_stop_the_search_for_precision(study):
    results = study(lambda scenario, day: {"profit": float(day == 15)}, {"study.precision.half_width": 0.5})
    assert (answer(results)["reached"], answer(results)["replications"]) == (True, 20)


def test_two_close_values_among_many_days_give_no_precision(study):
    def summary_of(scenario, day):
        return {"profit": 0.0, "wait_seconds_median": 100 + day / 100 if day < 3 else None}

    asked = {"metric": "wait_seconds_median", "relative": 0.01, "max_replications": 12}
    found = answer(study(summary_of, {"study.precision": asked}))
    assert not found["reached"]
    assert "only 2 of 12 replications" in found["sentence"]


@pytest.mark.parametrize("seed", seeds(6))
def test_an_answer_on_a_ragged_curve_is_true_of_the_runs_and_keeps_to_its_budget(
    study, workers, seed, tmp_path
):
    rng = np.random.default_rng(seed)
    days, size = int(rng.integers(1, 4)), int(rng.choice([1, 5, 60]))
    waits = rng.integers(0, rng.integers(1, 9), (size, 1)) + rng.integers(
        0, rng.integers(1, 3), (size, 2 * days)
    )
    waits = np.where(rng.random(waits.shape) < rng.choice([0, 0.5]), np.nan, waits)

    def summary_of(scenario, day):
        wait = float(waits[scenario.backup.vans, day - 1])
        return {"profit": 1.0, "service_rate": 0.5, "wait_seconds_p90": None if np.isnan(wait) else wait}

    span, level = f"0:{size - 1}", int(rng.integers(0, 8))
    if seed % 2:
        settings = optimum({"backup.vans": span}, maximise="wait_seconds_p90")
    else:
        settings = target("wait_seconds_p90", "backup.vans", span, at_least=level)
    settings |= {"replications": days}
    results = study(summary_of, settings)
    assert len(workers.jobs) <= prepare(load_scenario(None, settings), tmp_path).most_runs
    tried = sorted({job.scenario.backup.vans for job in workers.jobs})
    means = pd.DataFrame(waits[:, :days]).mean(axis=1)[tried]
    found = answer(results)
    if seed % 2:
        has_winner = means.notna().any() and (len(tried) == 1 or means.nunique(dropna=False) > 1)
        assert found["reached"] == has_winner
        assert not has_winner or means[found["values"]["backup.vans"]] == means.max()
    else:
        assert found["value"] == next(iter(means.index[means >= level]), None)
    texts = [said(results), method(results), str(study_tables(results)), *study_notes(results)]
    texts += [chart.caption for charts in chart_groups(results).values() for chart in charts]
    assert not re.search(r"\b(nan|inf|None\b(?! of))\b", " ".join(texts))
