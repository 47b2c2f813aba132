"""A day's costs, title and currency in each report, its workbook, and reports without ids or places."""

import re
from dataclasses import replace
from datetime import datetime, timedelta
from zipfile import ZipFile

import pytest
from openpyxl import load_workbook

from simulation import print_report, read_results, write_html, write_xlsx
from simulation.labels.money import Currency
from simulation.report.day.carriers import split_table
from simulation.report.paper import latex
from simulation.report.tables import TitledTable
from simulation.report.workbook.cells import LONGEST_TEXT, money_format
from tests.day.stage import day
from tests.helpers import at, command, crowdshipper, on_line, request
from tests.report.runs import awkward_day

ORDERS = """id,pickup_lat,pickup_lon,delivery_lat,delivery_lon,ready_at,deliver_by,weight,fee
SO-7001,53.79712,-1.54321,53.81234,-1.54567,2025-03-30 00:30,2025-03-30 03:30,2,3
SO-7002,53.79712,-1.54321,53.81345,-1.54678,2025-03-30 23:30,2025-03-31 01:15,2,3
SO-7003,53.79712,-1.54321,53.81456,-1.54789,2025-03-30 09:00,2025-03-30 10:00,500,3
SO-7004,53.79712,-1.54321,north,-1.54891,2025-03-30 09:00,2025-03-30 10:00,2,3
"""
SCENARIO = """
title = "[red]Leeds & <b>"
currency = "£"
hindsight.enabled = false
[market]
request_file = "orders.csv"
time_zone = "Europe/London"
crowdshippers = 0
required = true
missed_penalty = 25
skip_bad_rows = true
[fleets.vans]
count = 1
shifts = [["00:00", "26:00"]]
depot = [53.79712, -1.54321]
capacity = 100
fixed_cost = 130
per_km = 0
"""
ALERT = "1 required order was not delivered. The costs include £25.00 for it."


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs the scenario into `out`, on the day when the clocks go forward at 01:00."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "orders.csv").write_text(ORDERS, encoding="utf-8")
    (tmp_path / "s.toml").write_text(SCENARIO, encoding="utf-8")
    return lambda *flags: command("run", "s.toml", "--out", "out", "--workers", 1, *flags)


def columns(sheet):
    return {column[0].value: column[1:] for column in sheet.columns}


@pytest.mark.parametrize(
    ("name", "shown", "number_format"),
    [
        (None, "-1,203.20", "#,##0.00"),
        ("£", "-£1,203.20", '"£"#,##0.00'),
        ("US$", "-US$1,203.20", '"US$"#,##0.00'),
        ("NOK", "-1,203.20 NOK", '#,##0.00" NOK"'),
        ('a"%', '-1,203.20 a"%', '#,##0.00" a"\\""%"'),
    ],
)
def test_a_sign_goes_before_an_amount_and_a_name_after_it(name, shown, number_format):
    assert Currency(name).show(-1203.2) == shown
    assert money_format(Currency(name)) == f"{number_format};-{number_format}"


def test_a_currency_stays_text_in_latex():
    table = TitledTable("Cost ($)", ["", "%"], [["a", "-$3.20"]], [1])
    assert r"a & $-$\$3.20 \\" in latex.table(table, "cost")


def test_a_missed_order_leads_and_a_day_of_vans_has_no_crowdshippers(run, tmp_path):
    text = run("--html").out
    assert text.startswith(f"{ALERT}\n\n[red]Leeds & <b>\nA day of 3 requests and 1 van shift.")
    assert re.search(r"^Money .*\nCost per delivery +£77.50 .*\nTotal cost +£155.00 ", text, re.M)
    assert re.search(r"^Profit +-£149.00", text, re.M)
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "<title>[red]Leeds &amp; &lt;b&gt; · " in page
    assert page.index(ALERT) < page.index("<h1>")
    words = re.sub(r"<(script|style|pre)\b.*?</\1>|<[^>]*>", " ", page, flags=re.S)
    assert not re.search(r"(?<!market\.)crowdshipper|money units", text + words, re.I)


def test_vans_that_the_fees_do_not_cover_are_explained(run):
    text = " ".join(run("--set", "market.required=false").out.split())
    assert "A van starts only if the fees of its parcels cover its shift." in text
    assert "set market.required = true." in text


def test_the_split_has_a_row_for_each_fleet_that_did_or_cost_anything():
    requests = [request("heavy", at(0, 0, 9000), at(5, 0, 9000), load=50, required=True)]
    person = crowdshipper("c", at(0, 0, 9000), at(3, 0, 9000), capacity=1)
    fleet = {"count": 1, "depot": [0, 0], "capacity": 50, "fixed_cost": 20, "per_km": 1, "kg_per_km": 0.3}
    tiny = fleet | {"capacity": 0.5}
    fleets = {"big": fleet | {"depot": [-1, 0]}, "idle": tiny | {"idle_cost": 4}, "free": tiny}
    results = day(on_line(requests, [person]), {"market.required": True, "fleets": fleets, "currency": "€"})
    table = split_table(results)
    assert [table.header, *table.rows] == [
        ["", "Deliveries", "Cost (€)", "Distance (km)", "CO2 (kg)"],
        ["Fleet: big", "1", "32.00", "12.0", "3.6"],
        ["Fleet: idle", "0", "4.00", "0.0", "0.0"],
        ["Total", "1", "36.00", "12.0", "3.6"],
    ]


def test_a_workbook_has_headlines_real_times_and_formats(run, tmp_path):
    assert run("--xlsx").code == 0
    book = load_workbook(tmp_path / "out" / "results.xlsx")
    assert book.sheetnames[:4] == ["Headlines", "Requests", "Crowdshippers", "Stops"]
    headlines = {row[0].value: row[1] for row in book["Headlines"].rows}
    assert list(headlines)[:2] == [ALERT, "[red]Leeds & <b>"]
    cost, rate = headlines["Cost per delivery (£)"], headlines["Service rate (%)"]
    assert (cost.value, cost.number_format) == (77.5, '"£"#,##0.00;-"£"#,##0.00')
    assert (rate.value, rate.number_format) == (pytest.approx(2 / 3), "#,##0.0%")
    sheet = book["Requests"]
    assert (sheet.freeze_panes, sheet.auto_filter.ref) == ("B2", "A1:AA4")
    requests = columns(sheet)
    closes = {
        name.value: time.value
        for name, time in zip(requests["Request"], requests["Delivery closes"], strict=True)
    }
    assert closes == {
        "SO-7001": datetime(2025, 3, 30, 3, 30),
        "SO-7002": datetime(2025, 3, 31, 1, 15),
        "SO-7003": datetime(2025, 3, 30, 10),
    }


def test_users_text_stays_text_and_a_day_without_a_date_runs_past_24_hours(tmp_path):
    ids = ["=1+1", "007", "1e5", "#N/A", "a\x01\r_x0041_", "x" * 40_000]
    requests = [request(name, at(1, 0, 90_000), at(2, 0, 91_800)) for name in "abcdef"]
    results = day(on_line(requests, [crowdshipper("c", at(0, 0, 100), at(3, 0, 99_000))]))
    results = replace(results, tables={"requests": results.tables["requests"].assign(request=ids)})
    found = columns(load_workbook(write_xlsx(results, tmp_path))["Requests"])
    *short, long = (cell.value for cell in found["Request"])
    assert {cell.data_type for cell in found["Request"]} == {"s"}
    assert short == [*ids[:4], "a_x0001__x000D__x005F_x0041_"]
    assert len(long) == LONGEST_TEXT
    assert long.endswith("x [cut short here: the results folder has all 40,000 characters]")
    assert found["Delivery closes"][0].value == timedelta(hours=25.5)


def test_a_table_that_is_too_long_for_a_sheet_runs_on(tmp_path, monkeypatch):
    monkeypatch.setattr("simulation.report.workbook.tables.MOST_ROWS", 2)
    results = awkward_day()
    book = load_workbook(
        write_xlsx(replace(results, tables={"requests": results.tables["requests"]}), tmp_path)
    )
    assert [(sheet.title, sheet.max_row) for sheet in book][1:] == [("Requests", 3), ("Requests 2", 2)]
    assert (
        "The 3 rows of requests are more than a sheet holds, so they run on from the sheet Requests to the "
        "sheet Requests 2."
    ) in [cell.value for cell in book["Headlines"]["A"]]


def test_a_workbook_leaves_with_its_results_but_an_edited_one_is_not_replaced(run, tmp_path, capsys):
    workbook = tmp_path / "out" / "results.xlsx"
    assert run("--xlsx").code == 0
    print_report(read_results(tmp_path / "out"))
    assert capsys.readouterr().out.startswith(ALERT)
    assert run("--seed", 2).code == 0
    assert not workbook.exists()
    assert (tmp_path / "out" / "previous" / "1" / "results.xlsx").is_file()
    assert command("report", "out", "--xlsx").code == 0
    workbook.write_bytes(b"edited")
    refused = run("--xlsx")
    assert (refused.code, refused.out, workbook.read_bytes()) == (2, "", b"edited")
    assert "results.xlsx: has been changed since crowdship-sim wrote it" in refused.err


@pytest.mark.parametrize("replications", [1, 2])
def test_an_anonymous_page_and_workbook_hold_no_id_and_no_place(run, tmp_path, replications):
    def telltales():
        with ZipFile(tmp_path / "out" / "results.xlsx") as book:
            sheets = "".join(book.read(name).decode() for name in book.namelist())
        page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
        return [
            bool(re.search(r"SO-700|53\.797|53\.81\d\d|-1\.54\d\d\d|'north'", text))
            for text in (page, sheets)
        ]

    assert run("--html", "--xlsx", "--anonymous", "--set", f"replications={replications}").code == 0
    assert telltales() == [False, False]
    assert not (tmp_path / "out" / "routes.geojson").exists()
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "Left out of orders.csv: 1 row with faults, listed in skipped_rows.csv.</li>" in page
    write_html("out")
    write_xlsx("out")
    assert telltales() == [True, True]


def test_anonymous_alone_is_refused(run):
    done = run("--anonymous")
    assert done.code == 2
    assert "add --html or --xlsx" in done.err
