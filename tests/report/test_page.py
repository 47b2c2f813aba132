"""The page in a real browser."""

import json
import re
from itertools import pairwise
from xml.etree import ElementTree

import pytest

from simulation.report import write_html
from simulation.results.results import read_results
from simulation.scenario import load_scenario
from simulation.study import run_study
from tests.day.stage import PLAIN, day
from tests.helpers import at, crowdshipper, on_line, request
from tests.report.browser import settle
from tests.report.runs import FORMULA, MARKUP, SCRIPT, awkward_day, village_day


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    awkward_day().write(folder := tmp_path_factory.mktemp("day"))
    return folder


@pytest.fixture(scope="module")
def day_page(visit, folder):
    return visit(write_html(folder))


@pytest.fixture
def page(day_page):
    day_page.evaluate("choose(null); play(false); view.fit()")
    yield day_page
    assert day_page.troubles == []


@pytest.fixture
def show(visit, tmp_path):
    pages = []

    def show(results=None):
        if results:
            results.write(tmp_path)
        pages.append(visit(write_html(tmp_path)))
        return pages[-1]

    yield show
    for page in pages:
        assert page.troubles == []
        assert_fits_a_phone(page)
        page.close()


def assert_fits_a_phone(page):
    page.set_viewport_size({"width": 360, "height": 700})
    page.wait_for_function("() => document.documentElement.scrollWidth <= 360", timeout=30_000)


def slide_to(page, seconds):
    page.locator("#time").evaluate(
        "(slider, t) => { slider.value = t; slider.dispatchEvent(new Event('input')) }", seconds
    )
    settle(page)


def click_map(page, x, y):
    left, top = page.evaluate("(place) => view.toScreen(project(...place))", [x, y])
    page.click("#scene", position={"x": left, "y": top})
    settle(page)


def stated_place(page):
    return [float(part) for part in page.inner_text("#whereabouts").rpartition(" at ")[2].split(", ")]


def colour_at(page, x, y):
    return page.evaluate(
        """(place) => {
            const [left, top] = view.toScreen(project(...place));
            return [...view.canvas.getContext("2d").getImageData(left - 5, top, 1, 1).data];
        }""",
        [x, y],
    )


def test_the_figures_equal_the_summary(page, folder):
    summary = json.loads((folder / "summary.json").read_text())
    summary |= {f"unserved.{reason}": number for reason, number in summary["unserved"].items()}
    units = {"%": 0.01, "ms": 0.001, "min": 60}
    cells = page.eval_on_selector_all(
        "[data-key]", "all => all.map(cell => [cell.dataset.key, cell.textContent])"
    )
    assert {"profit", "revenue", "pay", "served", "service_rate", "detour_km"} <= dict(cells).keys()
    for key, text in cells:
        if key:
            text = re.sub(r"(\d+) h (\d+)", lambda found: str(60 * int(found[1]) + int(found[2])), text)
            number, decimals, unit = re.match(r"(-?[\d,]+\.?(\d*)) ?(\S*)", text).groups()
            shown = summary[key] * (3600 if key.endswith("_hours") else 1) / units.get(unit, 1)
            assert float(number.replace(",", "")) == pytest.approx(shown, abs=0.51 * 10 ** -len(decimals)), (
                key
            )
    by_hour = page.evaluate("document.getElementById('profit-by-hour').data[0].y")
    assert sum(by_hour) == pytest.approx(summary["profit"])


def test_the_slider_puts_a_crowdshipper_where_the_stops_say(page, folder):
    stops = list(read_results(folder).tables["stops"].itertuples())
    page.focus("#pick-crowdshipper")
    page.select_option("#pick-crowdshipper", label=f"{SCRIPT} · used")
    for stop in stops:
        slide_to(page, (stop.arrive + stop.leave) / 2)
        assert stated_place(page) == pytest.approx([stop.x, stop.y], abs=1e-3)
    page.click("text=Close")
    pickup, onward = next((a, b) for a, b in pairwise(stops) if a.stop == "pickup")
    halfway = (pickup.x + onward.x) / 2, (pickup.y + onward.y) / 2
    slide_to(page, (pickup.leave + onward.arrive) / 2)
    assert colour_at(page, *halfway) == pytest.approx([0, 114, 178, 255], abs=12)
    click_map(page, *halfway)
    assert page.inner_text("#story h3") == f"Crowdshipper {SCRIPT}"


def test_stories_show_ids_as_text_and_say_why_a_request_was_lost(page, folder):
    slide_to(page, 100)
    click_map(page, 1, -6)
    assert page.inner_text("#story h3") == "Request <i>cheap"
    assert "would have cost more than its price" in page.inner_text("#story")
    click_map(page, 4, 4)
    page.locator("#story button", has_text=SCRIPT).click()
    story = page.inner_text("#story")
    assert f"Picks up {MARKUP}" in story and f"Delivers {FORMULA}" in story
    assert f"Pay\t{read_results(folder).summary['pay']:.2f}" in story
    assert page.locator("#timeline .ytick text").all_text_contents() == [SCRIPT, "007"]


def test_the_keyboard_runs_the_replay(page):
    page.focus("#scene")
    for key, clock in [("Home", "00:00"), ("Shift+ArrowRight", "00:15"), ("ArrowLeft", "00:14")]:
        page.keyboard.press(key)
        settle(page)
        assert page.inner_text("#clock") == clock
    page.keyboard.press("ArrowUp")
    assert page.input_value("#speed") == "600"
    page.keyboard.press("Space")
    page.wait_for_function("() => Number(document.getElementById('time').value) > 900")
    page.keyboard.press("Space")
    assert page.inner_text("#play") == "Play"


@pytest.mark.parametrize("focus", ["#pick-crowdshipper", "#speed", "#scene"])
def test_escape_lets_go_wherever_the_focus_is(page, focus):
    page.evaluate("choose(people[0])")
    page.focus(focus)
    page.keyboard.press("Escape")
    assert page.is_hidden("#story")
    assert page.is_visible("#legend")


@pytest.mark.parametrize(("key", "shift"), [("W", [0, 60]), ("A", [60, 0]), ("S", [0, -60]), ("D", [-60, 0])])
def test_capitals_pan_as_small_letters_do(page, key, shift):
    page.focus("#scene")
    for pressed in (key, key.lower()):
        before = page.evaluate("view.toScreen([0, 0])")
        page.keyboard.press(pressed)
        after = page.evaluate("view.toScreen([0, 0])")
        assert [after[0] - before[0], after[1] - before[1]] == pytest.approx(shift)


def test_the_page_says_in_plain_words_how_the_day_ran_and_why_requests_were_lost(page):
    assert "epoch" not in page.inner_text(".setup")
    assert "people set off as late as they can" in page.inner_text(".setup")
    reasons = page.locator(".titled", has_text="Why requests were not delivered").inner_text()
    assert "not profitable\t1\tSomebody could have carried it" in reasons
    assert "courier" not in page.inner_text("#legend")


def test_a_courier_is_in_the_legend_and_an_unused_van_goes_nowhere(show):
    backup = {"vans": 1, "van_shifts": [["02:00", "03:00"]], "van_fixed_cost": 900, "courier_fee": 1}
    parcel = request("r", at(1, 7200, 9000), at(9, 7200, 20000), price=20, release=7200)
    page = show(results := day(on_line([parcel], []), {"backup": backup}))
    (row,) = results.tables["requests"].itertuples()
    slide_to(page, (row.picked_up + row.delivered) / 2)
    assert page.locator("#legend li", has_text="With a courier").locator("b").inner_text() == "1"
    assert page.get_attribute("#time", "min") == "7200.0"
    page.evaluate("choose(people[0])")
    assert page.locator("#story .steps tr").all_inner_texts() == [
        "02:00\tWaits at the depot",
        "03:00\tThe shift ends",
    ]


def test_somebody_whose_job_was_cancelled_is_shown_with_their_pay(show):
    problem = on_line([request("r", at(-2, closes=9200), 5)], [crowdshipper("A", at(0, 9000, 9000), 10)])
    page = show(day(problem, {"offers.lead_time": "3h", "disruption.cancel_share": 1}))
    page.evaluate("choose(people[0])")
    story = page.inner_text("#story")
    assert "was then cancelled" in story and "Pay\t4.00" in story


def test_the_map_pans_and_zooms(page):
    def ends():
        return page.evaluate("[0, 10].map((x) => view.toScreen(project(x, 0))[0])")

    left, right = ends()
    page.drag_and_drop(
        "#scene", "#scene", source_position={"x": 50, "y": 50}, target_position={"x": 90, "y": 50}
    )
    assert ends() == pytest.approx([left + 40, right + 40])
    page.click("#zoom-in")
    assert ends()[1] - ends()[0] == pytest.approx(1.5 * (right - left))


def test_a_bar_of_the_timeline_leads_to_its_crowdshipper(page):
    page.locator("#timeline").scroll_into_view_if_needed()
    area = page.locator("#timeline .nsewdrag").bounding_box()
    page.mouse.click(area["x"] + 0.1 * area["width"], area["y"] + 0.75 * area["height"])
    assert page.inner_text("#story h3") == "Crowdshipper 007"


def test_a_chart_downloads_as_svg(page):
    with page.expect_download() as download:
        page.click("[data-download=profit-by-hour]")
    assert download.value.suggested_filename == "profit-by-hour.svg"
    assert "Money units per hour" in ElementTree.parse(download.value.path()).getroot().itertext()


def test_on_roads_people_follow_them_and_the_map_is_credited(show):
    pytest.importorskip("osmium")
    page = show(results := village_day())
    _, pickup, delivery, _ = results.tables["stops"].itertuples()
    page.evaluate("choose(people[0])")
    slide_to(page, (pickup.leave + delivery.arrive) / 2)
    assert stated_place(page) == pytest.approx([0, 10.004], abs=1e-4)
    slide_to(page, delivery.arrive)
    assert stated_place(page) == pytest.approx([delivery.x, delivery.y], abs=1e-5)
    assert "OpenStreetMap" in page.inner_text(".credit")


def test_a_plan_shows_all_routes_and_the_solvers_progress(show):
    page = show(results := awkward_day(mode="offline"))
    assert page.is_checked("#whole")
    assert page.evaluate("document.getElementById('progress').data[0].y.at(-1)") == pytest.approx(
        results.summary["profit"]
    )


def test_an_empty_day_gives_a_sensible_page(show):
    text = show(day(on_line([], []))).inner_text("main")
    assert "There were no requests" in text
    assert not re.search(r"\b(nan|none|null|undefined)\b", text, re.IGNORECASE)


def test_a_study_shows_its_means_differences_and_tables(show, tmp_path):
    varied = {"vary.market.crowdshippers": [6, 2, 4], "vary.travel.service": [0, "30min"]}
    settings = (
        PLAIN
        | varied
        | {"mode": "offline", "replications": 2, "market.requests": 5, "market.price": [80, 99]}
    )
    run_study(load_scenario(None, settings), tmp_path, workers=1)
    cases = read_results(tmp_path).tables["cases"]
    profit = cases[cases["figure"] == "profit"].set_index("case")
    row = profit.loc[[f"market.crowdshippers={n}, travel.service=30min" for n in (2, 4, 6)]]
    page = show()
    heat, curves = (
        page.evaluate(f"document.getElementById('profit-{name}').data") for name in ("heat-map", "response")
    )
    assert heat[0]["z"][1] == pytest.approx(list(row["mean"]), abs=1e-5)
    assert (curves[-1]["x"], curves[-1]["y"]) == ([2, 4, 6], heat[0]["z"][1])
    assert curves[0]["y"] == pytest.approx([*row["high"], *row["low"][::-1]], abs=1e-5)
    assert "Service time" in page.text_content("#profit-heat-map")
    assert page.locator("#box-plots path.box").count() == 6
    assert page.locator("#profit-differences .point").count() == 3
    assert f"{row['mean'].iloc[0]:.2f}" in page.locator(".titled").nth(1).inner_text()
    assert page.locator(".titled h3").first.inner_text() == "At a glance"


def test_a_story_gives_money_in_the_currency(show):
    page = show(awkward_day(currency="<b>$"))
    page.evaluate("id => choose(requestById.get(id))", MARKUP)
    assert "<b>$1,200.50" in page.inner_text("#story")
    assert page.evaluate("money(-3.2)") == "-<b>$3.20"


def test_a_page_fits_the_paper_while_it_prints_and_the_screen_afterwards(show):
    page = show(awkward_day())
    widest = "Math.max(...[...document.querySelectorAll('.main-svg')].map((svg) => svg.clientWidth))"
    page.emulate_media(media="print")
    assert page.evaluate(f"dispatchEvent(new Event('beforeprint')), {widest}") == 654
    assert page.locator("button:visible, select:visible, input:visible, details:visible").count() == 0
    page.emulate_media(media="screen")
    assert page.evaluate(f"dispatchEvent(new Event('afterprint')), {widest}") == 1146
