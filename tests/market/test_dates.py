"""Which day of a longer export a row belongs to."""

import random
from datetime import datetime, timedelta

import pytest

from crowdship import InputError
from simulation.market import build_market
from tests.helpers import seeds
from tests.market.helpers import market, scenario, table, windows


def day(folder, header, *rows, **keys):
    return market(folder, request_file=table(f"id,{header}", *rows), crowdshippers=0, **keys)


def releases(made):
    return {request.id: request.release / 3600 for request in made.problem.requests}


PLACED = ("18/11/2026 20:00", "19/11/2026 08:00", "19/11/2026 19:00")
DUE = ("19/11/2026", "19/11/2026", "20/11/2026")


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("created_at,Delivery Date,Delivery Slot", "{placed},{due},09:00-11:00"),
        ("created_at,Delivery Slot", "{placed},{due} 09:00-11:00"),
        ("created_at,deliver_by", "{placed},{due} 11:00"),
        ("created_at,Delivery Date,deadline", "{placed},{due},11:00"),
        ("created_at,Delivery Date,pickup_slot,deadline", "{placed},{due},08:30-09:30,11:00"),
        ("created_at,ready_at,Delivery Date,deadline", "{placed},{placed},{due},11:00"),
        (
            "order_date,order_time,Delivery Date,pickup_time,deadline",
            "{placed:.10},{clock},{due},08:30,11:00",
        ),
    ],
)
def test_the_delivery_date_picks_the_day_and_earlier_orders_are_known_at_its_start(tmp_path, header, row):
    rows = [
        f"{name}," + row.format(placed=placed, clock=placed[-5:], due=due)
        for name, placed, due in zip("abc", PLACED, DUE, strict=True)
    ]
    made = day(tmp_path, header, *rows, date="2026-11-19")
    assert releases(made) == {"a": 0, "b": 8}
    assert {windows(request)[3] for request in made.problem.requests} == {11}
    assert "Known at the start of 2026-11-19, having been placed earlier: 1 request." in made.notes
    assert releases(day(tmp_path, header, *rows, date="2026-11-20")) == {"c": 0}


@pytest.mark.parametrize(
    ("header", "row", "hours"),
    [
        ("created_at,delivery_date", "2026-11-17 20:00,2026-11-19", (0, 24, 0, 24)),
        ("order_date,delivery_date,delivery_slot", "2026-11-17,2026-11-19,09:00-11:00", (0, 11, 9, 11)),
        ("order_time,delivery_date,delivery_slot", "23:30,2026-11-19,09:00-11:00", (0, 11, 9, 11)),
        ("created_at,delivery_date,delivery_slot", "2026-11-18 23:00,46345,01:00-02:00", (0, 2, 1, 2)),
    ],
)
def test_an_order_s_own_date_never_moves_its_delivery(tmp_path, header, row, hours):
    made = day(tmp_path, header, f"a,{row}")
    assert (made.figures["date"], releases(made)) == ("2026-11-19", {"a": 0})
    assert windows(made.problem.requests[0]) == hours


def test_a_parcel_that_must_be_collected_earlier_is_of_the_day_of_its_pickup(tmp_path):
    made = day(tmp_path, "pickup_slot,delivery_slot", "a,2026-11-18 16:00-18:00,2026-11-19 09:00-11:00")
    assert (made.figures["date"], windows(made.problem.requests[0])) == ("2026-11-18", (16, 18, 33, 35))


def test_an_order_that_is_ready_after_midnight_is_of_that_day_however_late_it_was_placed(tmp_path):
    rows = (
        "a,2024-03-08 09:00,2024-03-08 10:00",
        "b,2024-03-08 21:10,2024-03-09 01:00",
        "c,2024-03-08 21:20,2024-03-09 01:30",
    )
    assert releases(day(tmp_path, "created_at,ready_at", *rows, date="2024-03-09")) == {"b": 0, "c": 0}
    assert releases(day(tmp_path, "created_at,ready_at", *rows[:2], date="2024-03-09")) == {"b": 0}
    assert list(releases(day(tmp_path, "created_at,ready_at", *rows, date="2024-03-08"))) == ["a"]


def test_an_order_that_is_due_in_the_same_night_keeps_its_time_and_is_named(tmp_path):
    rows = ("a,2024-03-08 23:30,2024-03-09 00:15", "b,2024-03-09 12:00,2024-03-09 12:45")
    eve, next_day = (day(tmp_path, "created_at,deadline", *rows, date=f"2024-03-0{k}") for k in (8, 9))
    assert (releases(eve), releases(next_day)) == ({"a": 23.5}, {"b": 12})
    for made in (eve, next_day):
        assert any(note.startswith("Counted for 2024-03-08") and "('a')" in note for note in made.notes)


@pytest.mark.parametrize("seed", seeds(3))
def test_reading_when_orders_were_placed_changes_no_day_s_orders(tmp_path, seed):
    rng, rows = random.Random(seed), []
    for number in range(40):
        opens = datetime(2026, 11, 16) + timedelta(days=rng.randrange(4), hours=rng.randrange(23))
        placed = opens - timedelta(minutes=rng.randrange(3000))
        rows.append(f"{number},{placed},{opens:%Y-%m-%d},{opens:%H:%M}-{opens.hour + 1:02}:00")
    orders = table("id,created_at,delivery_date,delivery_slot", *rows)

    def days(**columns):
        each = scenario(tmp_path, request_file=orders, date="each", request_columns=columns, crowdshippers=0)
        return [list(releases(build_market(each, k + 1))) for k in range(each.replications)]

    assert days() == days(release="")


@pytest.mark.parametrize(
    "form", ["%m-%d %H:%M:%S", "%d/%m %H:%M", "%d.%m. %H:%M", "%b %d, %I:%M %p", "%a %d %b %H:%M"]
)
def test_a_date_with_no_year_takes_that_of_the_scenario(tmp_path, form):
    moments = (datetime(2022, 3, 18, 8, 15), datetime(2022, 3, 18, 14, 30), datetime(2022, 4, 2, 9))
    rows = [f'{k},"{moment:{form}}"' for k, moment in enumerate(moments)]
    assert releases(day(tmp_path, "created_at", *rows, date="2022-03-18")) == {"0": 8.25, "1": 14.5}
    with pytest.raises(InputError, match=r"it has no year; set market\.date"):
        day(tmp_path, "created_at", *rows, skip_bad_rows=True)


def test_a_date_with_no_year_may_be_in_the_year_before_and_is_never_guessed(tmp_path):
    made = day(tmp_path, "created_at,ready_at", "a,12-31 20:00,01-01 09:00", date="2023-01-01")
    assert (releases(made), windows(made.problem.requests[0])[0]) == ({"a": 0}, 9)
    with pytest.raises(InputError, match=r"set market\.date_order"):
        day(tmp_path, "created_at", "a,03-04 08:00", date="2023-03-04")


@pytest.mark.parametrize(
    "cells", [("05-14", "05-15"), ("14/05", "15/05"), ("14.5.", "15.5."), ("14-May", "15-May")]
)
def test_a_column_of_dates_with_no_year_is_read_or_asked_about(tmp_path, cells):
    rows = (f"a,08:00,{cells[0]}", f"b,09:00,{cells[1]}")
    assert releases(day(tmp_path, "time,date", *rows, date="2024-05-15")) == {"b": 9}
    with pytest.raises(InputError, match='date = "day"'):
        day(tmp_path, "time,day", *rows, date="2024-05-15")


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("created_at,ready_at", "2024-05-13 23:00,23:30"),
        ("order_date,order_time,ready_at", "2024-05-13,23:00,23:30"),
        ("order_date,ready_at", "2024-05-13,23:30"),
        ("ready_at", "23:30"),
    ],
)
def test_a_pickup_before_midnight_for_a_delivery_just_after_it(tmp_path, header, row):
    made = day(tmp_path, f"{header},delivery_date,deadline", f"a,{row},2024-05-14,00:30")
    assert (made.figures["date"], windows(made.problem.requests[0])) == (
        "2024-05-13",
        (23.5, 24.5, 23.5, 24.5),
    )
