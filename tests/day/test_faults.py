"""Small days whose right result can be worked out on paper, and that are easy to get wrong."""

import gc
import random
from dataclasses import replace

import pytest
from pytest import approx

from crowdship.errors import InputError
from simulation import Day, load_scenario, run_scenario
from simulation.market import build_market
from simulation.runs.run import check_run, run_once
from tests.day.stage import day, outcomes
from tests.helpers import ROOT, at, command, crowdshipper, on_line, request

CASES = ROOT / "tests" / "data" / "faults" / "day"


def run(case, settings=None):
    return run_once(load_scenario(CASES / case / "scenario.toml", settings))


def metrics(results, *names):
    return [results.summary[name] for name in names]


@pytest.mark.parametrize("mode", ["day", "offline"])
def test_somebody_with_no_deadline_still_drives_home_and_is_paid_for_it(mode):
    results = run("no-deadline-never-home", {"mode": mode})
    assert metrics(results, "detour_km", "pay", "profit") == approx([4.4478, 4.4478, 5.5522], abs=1e-4)
    assert results.tables["stops"]["stop"].iloc[-1] == "destination"
    assert results.summary.get("hindsight_profit", 5.5522) == approx(5.5522, abs=1e-4)


@pytest.mark.parametrize("suffix", ["", "-no-way"])
def test_a_cancellation_makes_no_other_parcel_late(suffix):
    folder = CASES / "cancel-on-matrix"
    files = {
        "travel.distances": str(folder / f"km{suffix}.csv"),
        "travel.times": str(folder / f"min{suffix}.csv"),
    }
    results = run("cancel-on-matrix", files)
    assert outcomes(results) == {"long": "delivered", "short": "cancelled"}
    assert metrics(results, "late", "profit") == approx([0, 8])


def test_nobody_is_told_no_whom_the_courier_could_serve():
    assert metrics(run("courier-rejected"), "promises_kept_rate", "profit") == approx([1, 6])


def test_an_emission_factor_for_an_unknown_kind_is_refused():
    with pytest.raises(InputError, match=r"emissions\.kinds.*'Cyclist'.*cyclist"):
        run("emission-kind-typo")


@pytest.mark.parametrize("policy", ["rolling-horizon", "insertion", "matching"])
def test_equal_pay_is_decided_by_km(policy):
    assert run("flat-pay-ignores-km", {"dispatch.policy": policy}).summary["profit"] == approx(7)


def test_a_day_has_one_hindsight_whatever_its_policy():
    cases = run_scenario(load_scenario(CASES / "hindsight-cancel" / "scenario.toml"), workers=1).tables[
        "runs"
    ]
    assert cases["hindsight_profit"].tolist() == approx([20, 20])
    assert cases["hindsight_share"].tolist() == approx([1, 0.5])


def test_vans_are_not_counted_among_the_crowd():
    assert run("hours-count-vans").tables["hours"]["crowdshippers"].sum() == 0


@pytest.mark.parametrize("settings", [{}, {"solver.name": "ruin-recreate"}, {"mode": "day"}])
def test_parcels_that_meet_an_expectation_only_together_are_carried(settings):
    assert run("known-rates-bundle", settings).summary["profit"] == approx(15.9555, abs=1e-4)


def test_waiting_at_a_stop_is_limited_by_extra_time_and_not_by_max_wait():
    assert run("max-wait").summary["waiting_hours"] > 9.46
    assert outcomes(run("max-wait", {"market.max_extra_time": "15min"})) == {"a": "nobody could"}


def test_no_requests_have_no_service_rate():
    assert run("no-requests-rate").summary["service_rate"] is None


def test_pay_below_what_everybody_expects_is_named_as_the_cause():
    assert outcomes(run("nobody-free-idle")) == {"a": "pay too low"}


def test_offers_at_one_instant_are_each_counted():
    results = run("offers-undercounted")
    assert metrics(results, "offers", "offer_acceptance_rate") == approx([3, 1 / 3])
    assert results.tables["crowdshippers"]["offers_refused"].tolist() == [2]


@pytest.mark.parametrize("binding", [True, False])
def test_a_promised_parcel_is_not_called_unprofitable(binding):
    found = outcomes(run("promised-not-profitable", {"promises.binding": binding}))
    assert found == {"a": "delivered", "b": "nobody free"}


@pytest.mark.parametrize("size", [400, 40])
def test_past_days_are_sampled_as_today_is_unless_they_are_samples_already(tmp_path, size):
    def write(name, size=400):
        rng = random.Random(name)
        rows = [f"c{k},C,38,{27 + rng.random()},38.1,27,0,900,0,80000,9,1,0" for k in range(size)]
        head = ["id,type,x1,y1,x2,y2,ea1,ld1,ea2,ld2,lc,EW,release", "r,R,38,27,38.1,27,0,900,0,9000,1,9,0"]
        (tmp_path / name).write_text("\n".join(head + rows))
        return str(tmp_path / name)

    files = {"market.file": write("today.csv"), "dispatch.past_days": [write("past.csv", size)]}
    days = Day(load_scenario(None, files | {"market.crowdshipper_sample": 0.1})).observe().history.past_days
    assert sum(len(past.crowdshippers) for past in days) / len(days) == approx(40, abs=6)


def test_a_day_too_large_for_hindsight_is_told_beforehand_and_kept(monkeypatch):
    for module in ("simulation.runs.run", "simulation.results.hindsight"):
        monkeypatch.setattr(f"{module}.size_fault", lambda problem: "too many places")
    scenario = load_scenario(CASES / "no-deadline-never-home" / "scenario.toml")
    assert check_run(scenario, build_market(scenario, 1)) == [
        "There will be no hindsight figure: too many places."
    ]
    summary = run_once(scenario).summary
    assert (summary["served"], summary["hindsight_profit"]) == (1, None)
    assert summary["notes"] == ["There is no hindsight figure: too many places."]


VANS = {"vans": 3, "van_depot": [0, 0], "van_fixed_cost": 120, "van_per_km": 0}


@pytest.mark.parametrize(
    ("promises", "profit"),
    [({"penalty": 10}, -10), ({"penalty": 10, "binding": True}, -110), ({"penalty": 200}, -110)],
)
def test_a_van_is_started_only_if_it_costs_less_than_the_penalties(promises, profit):
    settings = {"backup": VANS, "promises": {"answer_within": 300, "accept": "all"} | promises}
    assert day(on_line([request("r", at(1, closes=3000), 5)], []), settings).summary["profit"] == approx(
        profit
    )


# A is 10 minutes from the pickup, which closes after 20. The trip is a detour of 4 km for a price of 10.
PARCEL = request("r", at(10, closes=1200), at(22, closes=4000), load=2, release=10)
PERSON = crowdshipper("A", at(0, closes=3000), at(20, closes=4000), capacity=2)


@pytest.mark.parametrize(
    ("parcel", "person", "settings", "reason"),
    [
        ({}, {}, {}, "delivered"),
        ({"load": 3}, {}, {}, "too heavy"),
        ({"load": 3}, {}, {"backup.courier_fee": 99}, "not profitable"),
        ({"pickup": at(10, closes=609)}, {}, {}, "nobody could"),
        ({"delivery": at(22, closes=1329)}, {}, {}, "nobody could"),
        ({}, {"destination": at(20, closes=1449)}, {}, "nobody could"),
        ({}, {"origin": at(0, 601, 3000)}, {}, "nobody could"),
        ({}, {"release": 601}, {}, "nobody could"),
        ({}, {"max_detour": 3.9}, {}, "nobody could"),
        ({}, {"max_extra_time": 239}, {}, "nobody could"),
        ({}, {"max_parcels": 0}, {}, "nobody could"),
        ({}, {"pace": 2.1}, {}, "nobody could"),
        ({"price": 3.9}, {}, {}, "not profitable"),
        ({}, {"hourly_rate": 91}, {}, "not profitable"),
        (
            {},
            {},
            {"pay": {"rule": "posted", "per_km": 0.9}, "offers.expectations_known": True},
            "pay too low",
        ),
        ({}, {}, {"pay": {"rule": "posted", "per_km": 0.9}}, "refused"),
        ({}, {}, {"dispatch.epoch": 601}, "decided too late"),
        ({}, {}, {"dispatch.decision_time": 301}, "decided too late"),
        ({}, {}, {"disruption.buffer": 0.6}, "no time for the buffer"),
        ({}, {"release": 400}, {"promises.answer_within": 300}, "not planned in time"),
        ({}, {}, {"dispatch.policy": lambda seen: None}, "passed over"),
    ],
)
def test_the_reason_for_an_unserved_request_is_its_cause(parcel, person, settings, reason):
    results = day(on_line([replace(PARCEL, **parcel)], [replace(PERSON, **person)]), settings)
    assert outcomes(results) == {"r": reason}
    assert any("had to be told no" in note for note in results.summary["notes"]) == ("in time" in reason)


def test_somebody_whose_accepted_parcel_is_cancelled_is_not_listed_as_idle():
    person = crowdshipper("A", at(0, 9000, 9000), 10)
    settings = {"offers.lead_time": "3h", "disruption.cancel_share": 1}
    results = day(on_line([request("r", at(-2, closes=9200), 5)], [person]), settings)
    assert outcomes(results) == {"r": "cancelled"}
    assert results.tables["crowdshippers"][["outcome", "pay"]].to_numpy().tolist() == [["job cancelled", 4.0]]


@pytest.mark.parametrize(
    ("solver", "requests", "cause"),
    [("exact", 2001, "at most 2,000 requests"), ("pyvrp", 2500, "more than 2,500")],
)
def test_a_dry_run_refuses_what_the_solver_would(solver, requests, cause, tmp_path):
    market = f"mode = 'offline'\nmarket.requests = {requests}\nmarket.crowdshippers = 1\n"
    (tmp_path / "s.toml").write_text(f"{market}vary.solver.name = ['init', '{solver}']")
    done = command("run", tmp_path / "s.toml", "--dry-run", "--out", tmp_path / "out")
    assert done.code == 2 and cause in done.err


def test_a_run_leaves_the_garbage_collector_as_it_was_even_if_it_fails():
    before = gc.get_threshold()
    with pytest.raises(InputError, match="ZeroDivisionError"):
        run_scenario(load_scenario(None, {"dispatch.policy": lambda seen: 1 / 0}))
    assert gc.get_threshold() == before
