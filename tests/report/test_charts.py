"""A study's charts in a real browser: whole at any width, and whole when saved."""

from xml.etree import ElementTree

import pytest

from simulation import load_scenario, run_scenario, write_html
from tests.day.stage import PLAIN

NAMES = [
    "Own rate with a margin of twenty per cent and no minimum",
    "Donaudampfschifffahrtsgesellschaftskapitän & <b>Söhne",
    "北京市朝阳区的众包配送试点项目第一阶段",
]
STUDIES = {
    "numbers": {
        "vary.market.crowdshippers": [2, 3, 4, 5, 6, 7, 8],
        "vary.travel.service": [0, "5min", "30min"],
    },
    "names": {
        "case": [{"name": name, "market": {"requests": 4 + k}} for k, name in enumerate(NAMES)],
        "vary.pay.margin": [0, 0.25],
    },
}
# Words that stick out of the picture or lie on other words, and a legend that hides some of its entries.
FAULTS = """(picture) => {
    const frame = picture.getBoundingClientRect();
    const words = [...picture.querySelectorAll("text")].filter((text) => text.textContent.trim());
    const boxes = words.map((text) => [text.textContent, text.getBoundingClientRect()]);
    const shared = (a, b) => Math.min(
        Math.min(a.right, b.right) - Math.max(a.left, b.left),
        Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top),
    );
    const faults = [];
    boxes.forEach(([text, box], k) => {
        const beyond = Math.max(
            frame.left - box.left, box.right - frame.right, frame.top - box.top, box.bottom - frame.bottom,
        );
        if (beyond > 1) faults.push(`${picture.id}: '${text}' is cut`);
        for (const [other, its] of boxes.slice(0, k)) {
            if (shared(box, its) > 2) faults.push(`${picture.id}: '${text}' lies on '${other}'`);
        }
    });
    if (picture.querySelector(".scrollbar")?.getBoundingClientRect().height) faults.push("legend scrolls");
    return faults;
}"""


@pytest.fixture(scope="module", params=STUDIES)
def report(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("charts") / "study"
    market = {"market.requests": 5, "market.crowdshippers": 6, "market.price": [8000, 9900]}
    settings = PLAIN | {"mode": "offline", "replications": 2} | market | STUDIES[request.param]
    run_scenario(load_scenario(None, settings), out=folder, workers=1)
    return write_html(folder)


def assert_whole(page, least_width):
    charts = page.locator(".chart").all()
    assert len(charts) >= 5
    for chart in charts:
        assert chart.evaluate(FAULTS) == []
        assert chart.locator(".nsewdrag").bounding_box()["width"] >= least_width
    assert page.troubles == []


@pytest.mark.parametrize(("width", "least_width"), [(320, 150), (390, 200), (1280, 280)])
def test_no_label_is_cut_and_no_plot_is_squeezed(visit, report, width, least_width):
    with visit(report, width) as page:
        assert_whole(page, least_width)
        assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_charts_follow_a_window_that_narrows(visit, report):
    with visit(report) as page:
        page.set_viewport_size({"width": 360, "height": 700})
        page.wait_for_function(
            "() => [...document.querySelectorAll('.chart')].every((c) => c.layout.width < 360)"
        )
        assert_whole(page, 170)


def test_a_chart_saved_on_a_phone_has_its_title_and_its_baseline_in_it(visit, report):
    with visit(report, 320) as page:
        card = page.locator("figure", has=page.locator("#profit-differences"))
        said = [card.locator(part).inner_text() for part in ("h3", "figcaption")]
        with page.expect_download() as differences:
            card.locator("button").click()
        with page.expect_download() as boxes:
            page.click("[data-download=box-plots]")
        assert differences.value.suggested_filename == "profit-differences.svg"
        assert "profit" in boxes.value.suggested_filename
        file = differences.value.path()
        written = "".join("".join(ElementTree.parse(file).getroot().itertext()).split())
        assert all("".join(words.split()) in written for words in said)
        page.set_content(file.read_text(encoding="utf-8"))
        assert page.locator("svg").first.evaluate(FAULTS) == []
