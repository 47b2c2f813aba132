"""The size of a day's report page, how soon it opens, and how smoothly it replays.

python -m benchmarks.report.page RESULTS_FOLDER

Targets, for Grubhub day 7: under 15 MB, open in 3 s, and 30 frames a second or more.
"""

import sys
from contextlib import suppress
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

import psutil
from plotly.offline import get_plotlyjs

from simulation.report import write_html
from tests.report.browser import chromium, open_report

REPEATS = 3
WINDOW = {"width": 1280, "height": 860}
BARE_CHART = """<div id="chart"></div><script>{}</script>
<script>Plotly.newPlot("chart", [{{y: [1, 2]}}]).then(() => document.body.dataset.ready = true)</script>"""
NOTE_WHEN_READY = """new MutationObserver(() => window.readyAt = performance.now())
    .observe(document, {subtree: true, attributeFilter: ["data-ready"]})"""
GAPS_BETWEEN_FRAMES = """async () => {
    const times = [];
    while (times.length < 200) times.push(await new Promise(requestAnimationFrame));
    return times.slice(1).map((time, k) => time - times[k]);
}"""


def cpu_seconds() -> float:
    """Used so far by all of the browser's processes. Unlike wall time, it holds on a busy machine."""
    total = 0.0
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            total += sum(process.cpu_times()[:2]) if "chrom" in process.name() else 0
    return total


def seconds_to_open(browser: Any, file: Path) -> tuple[float, float]:
    """Wall and CPU time until the last chart is drawn, with nothing cached."""
    with browser.new_page(viewport=WINDOW) as page:
        page.add_init_script(NOTE_WHEN_READY)
        page.wait_for_timeout(1500)  # The new window's own start-up is not the page's.
        before = cpu_seconds()
        open_report(page, file)
        return page.evaluate("readyAt") / 1000, cpu_seconds() - before


def main(folder: str) -> None:
    report = write_html(folder)
    with chromium() as browser, TemporaryDirectory() as scratch:
        bare = Path(scratch, "bare.html")
        bare.write_text('<meta charset="utf-8">' + BARE_CHART.format(get_plotlyjs()), encoding="utf-8")
        times = [seconds_to_open(browser, report) + seconds_to_open(browser, bare) for _ in range(REPEATS)]
        page = browser.new_page(viewport=WINDOW)
        open_report(page, report)
        page.click("#play")  # The page opens on the day's busiest moment.
        before = cpu_seconds()
        gaps = page.evaluate(GAPS_BETWEEN_FRAMES)
        frame_cpu = (cpu_seconds() - before) / len(gaps)
    wall, cpu, bare_wall, bare_cpu = map(median, zip(*times, strict=True))
    print(f"size    {report.stat().st_size / 1e6:.1f} MB")
    print(f"opens   in {wall:.2f} s, with {cpu:.2f} s of CPU")
    print(f"        {wall / bare_wall:.1f} and {cpu / bare_cpu:.1f} times a page of one bare Plotly chart")
    frames = 1000 * len(gaps) / sum(gaps)
    print(f"replay  {frames:.0f} frames a second, with {1000 * frame_cpu:.0f} ms of CPU each")


if __name__ == "__main__":
    main(*sys.argv[1:])
