import io
import re
from dataclasses import replace

import pytest
from rich.console import Console

from simulation.report import print_report
from simulation.report.clock import Clock, duration
from simulation.report.console import print_results
from simulation.report.day.metrics import heading, percent
from simulation.results.results import read_results
from tests.day.stage import day
from tests.helpers import crowdshipper, on_line, request
from tests.report.runs import MARKUP, SCRIPT, awkward_day


@pytest.fixture
def printed(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")

    def printed(results):
        print_report(results)
        text = capsys.readouterr().out
        assert max(map(len, text.splitlines())) <= 80
        assert not re.search(r"\x1b|\bnan\b|None", text)
        return text

    return printed


def test_a_day_shows_the_summarys_figures_and_the_same_from_its_folder(printed, tmp_path):
    results = awkward_day()
    text = printed(results)
    assert re.search(rf"Profit +{results.summary['profit']:,.2f}", text)
    assert re.search(r"Service rate +66.7%", text)
    assert re.search(r"not profitable +1", text)
    assert re.search(r"^00:00 +3 +2 ", text, re.MULTILINE)
    results.write(tmp_path)
    assert printed(read_results(tmp_path)) == text


def test_ids_and_notes_stay_text(printed):
    results = awkward_day(mode="offline")
    text = printed(replace(results, summary={**results.summary, "notes": ["[bold]:smile: \x1b[2J"]}))
    assert SCRIPT in text
    assert f"+{MARKUP} " in text
    assert r"[bold]:smile: \x1b[2J" in text


def test_marketplace_figures_appear_only_when_they_say_something(printed):
    assert "Prices accepted" not in printed(awkward_day())
    text = printed(awkward_day(prices={"rule": "posted", "base": 8.0}))
    assert re.search(r"Prices accepted +66.7%", text)
    assert re.search(r"Accepted the price +2", text)


def with_figures(results, **figures):
    return replace(results, summary={**results.summary, **figures})


def test_each_share_on_time_says_what_it_is_a_share_of(printed):
    results = with_figures(awkward_day(), on_time_rate=0.5, on_time_service_rate=1 / 3)
    text = printed(results)
    assert re.search(r"On time, of those delivered +50.0%", text)
    assert re.search(r"On time, of all requests +33.3%", text)
    del results.summary["on_time_service_rate"]
    assert "of all requests" not in printed(results)


def test_figures_of_hindsight_that_a_day_lacks_are_left_out(printed):
    unknown = dict.fromkeys(["hindsight_share", "hindsight_bound", "hindsight_bound_share"])
    text = printed(with_figures(awkward_day(), hindsight_profit=7.0, **unknown))
    assert re.search(r"Hindsight profit +7.00", text)
    assert "Share of hindsight" not in text and "upper bound" not in text


@pytest.mark.parametrize(
    ("dispatch", "policy", "words"),
    [
        ({"epoch": 600}, "my Rule", "Policy my Rule, solver own, a decision every 10 min"),
        ({"epoch": 0, "commit": "early"}, "stepped", "Stepped from Python, a decision at every arrival"),
    ],
)
def test_the_heading_says_who_decided_and_when(dispatch, policy, words):
    top = heading(with_figures(awkward_day(dispatch=dispatch), policy=policy, solver="own"))
    assert top.setup.startswith(words)


@pytest.mark.parametrize("mode", ["day", "offline"])
@pytest.mark.parametrize(
    ("requests", "people", "words"),
    [
        ([], [], "There were no requests"),
        ([request("r", 1, 2)], [], "There were no crowdshippers"),
        ([request("r", 50, 60, price=1)], [crowdshipper("c", 0, 1)], "commonest reason: not profitable"),
    ],
)
def test_an_empty_run_says_why(printed, mode, requests, people, words):
    assert words in printed(day(on_line(requests, people), {"mode": mode}))


def test_a_narrow_console_without_unicode_gets_whole_figures_and_plain_bars():
    stream = io.TextIOWrapper(io.BytesIO(), encoding="ascii")
    print_results(awkward_day(), Console(file=stream, width=50))
    stream.seek(0)
    assert re.search(r"^02:00 .*1,207.24  ##", stream.read(), re.M)


def test_the_clock_follows_a_clock_change_and_marks_the_next_day():
    clock = Clock({"day_start": "2022-03-27T00:00:00+01:00", "time_zone": "Europe/Oslo"})
    assert [clock(3600 * hours) for hours in (1.5, 2, 23.25)] == ["01:30", "03:00", "00:15 +1"]
    assert clock.shifts(0, 86400) == [(0, 0), (7200, 3600)]
    assert Clock({})(-60) == "23:59 -1"


def test_rounding_never_misleads():
    assert [percent(share) for share in (0, 0.0001, 0.9999, 1)] == ["0.0%", "0.1%", "99.9%", "100.0%"]
    assert [duration(s) for s in (0, 0.0123, 59.7, 3599)] == ["0 s", "12 ms", "1 min", "1 h 00 min"]
