"""Small exports that are easy to misread, each with its right reading or the right refusal."""

from pathlib import Path

import pytest

from crowdship.errors import InputError
from simulation.market import build_market
from simulation.runs.run import run_once
from simulation.scenario import load_scenario

EXPORTS = Path(__file__).parents[1] / "data" / "exports"


def load(case, **keys):
    if case.startswith("parquet"):
        pytest.importorskip("pyarrow")
    return load_scenario(EXPORTS / case / "scenario.toml", {f"market.{key}": keys[key] for key in keys})


@pytest.mark.parametrize(
    ("case", "opens"),
    [
        ("days-piled-on-one", [36000]),
        ("hhmm-read-as-seconds", [30600, 51300]),
        ("parquet-zone-dropped", [30600]),
        ("slot-read-as-offset", [28800, 36000, 43200]),
        ("spreadsheet-epoch-date", [30600, 34200]),
    ],
)
def test_pickups_open_when_the_file_says(case, opens):
    assert [request.pickup.opens for request in build_market(load(case)).problem.requests] == opens


@pytest.mark.parametrize(
    ("case", "message", "faults"),
    [
        ("deep-dotted-key", "nested more than", 1),
        ("header-split-on-spaces", '(?s)no column origin_lat.*origin_lat = "Pickup Centroid Latitude"', 6),
        ("matrix-missing-row", "no row from 'school'", 1),
        (
            "no-coordinates-message",
            "no coordinates, and 'origin' and 'destination' seem to hold place ids",
            1,
        ),
        ("skip-drops-good-dates", r"line 3: end_time .* set market\.date_order", 2),
        ("vrplib-message", "VRPLIB or TSPLIB, which is not read here; the formats read are", 1),
        ("xlsx-formula-no-value", "'price' cannot be read: its formulas have no saved values; open", 1),
        ("xlsx-text-decimal-comma", "load is '1,250': ',' could mark decimals or thousands", 2),
        ("zero-time-blames-good-cells", r"line 3: ready_at is '0': .*\n.*1 of 3 rows is bad", 2),
    ],
)
def test_a_refusal_names_the_true_cause_and_no_other(case, message, faults):
    with pytest.raises(InputError, match=message) as caught:
        build_market(load(case))
    assert len(caught.value.faults) == faults


@pytest.mark.parametrize(
    ("case", "served", "profit"), [("far-point-accepted", 19, 110.41), ("hhmm-read-as-seconds", 2, 12)]
)
def test_the_day_is_that_of_the_clean_file(case, served, profit):
    summary = run_once(load(case).model_copy(update={"mode": "offline"})).summary
    assert summary["requests"] == summary["served"] == served
    assert summary["profit"] >= profit - 0.005


def test_the_far_point_is_named():
    assert build_market(load("far-point-accepted")).tables["skipped_rows"]["line"].tolist() == [21]


def test_an_order_just_before_midnight_makes_no_day_of_its_own():
    scenario = load("late-order-phantom-day")
    days = [build_market(scenario, k + 1) for k in range(scenario.replications)]
    assert [len(day.problem.requests) for day in days] == [2, 3]


def test_a_uuid_is_written_as_usual():
    assert (
        build_market(load("parquet-uuid-id")).problem.requests[0].id == "f47ac10b-58cc-4372-a567-0e02b2c3d479"
    )


def test_the_order_of_dates_saves_the_rows_that_need_it():
    assert (
        len(build_market(load("skip-drops-good-dates", date_order="month-first")).problem.crowdshippers) == 3
    )


def test_a_bad_row_counts_only_on_its_own_date():
    case = "skipped-count-other-dates"
    assert len(build_market(load(case)).problem.crowdshippers) == 2
    each = load(case, date="each", skip_bad_rows=True)
    assert [build_market(each, k).figures["skipped_rows"] for k in (1, 2)] == [0, 1]
    with pytest.raises(InputError, match="line 5"):
        build_market(load(case, date="2024-05-20"))


def test_a_workbook_is_read_as_it_shows():
    assert build_market(load("xlsx-1904-past-midnight")).problem.requests[0].delivery.closes == 90000
    filtered = build_market(load("xlsx-filtered-rows"))
    assert [request.id for request in filtered.problem.requests] == ["A0"]
    assert "1 hidden or filtered row" in filtered.notes[0]
