"""Headless Chromium, for the page's tests, its benchmark and the README's pictures."""

import shutil
from contextlib import contextmanager
from pathlib import Path

_NAMES = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "chrome")


class NoBrowserError(RuntimeError):
    pass


@contextmanager
def chromium():
    """The Chromium on PATH, or else the one that Playwright installed."""
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        raise NoBrowserError("Playwright is not installed") from None
    with sync_playwright() as playwright:
        path = next(filter(None, map(shutil.which, _NAMES)), playwright.chromium.executable_path)
        if not Path(path).is_file():
            raise NoBrowserError(
                "there is no Chromium: put one on PATH, or run 'playwright install chromium'"
            )
        # Headless, the graphics card is emulated, which is far slower than drawing without one.
        flags = ["--disable-background-networking", "--disable-gpu"]
        browser = playwright.chromium.launch(executable_path=path, args=flags)
        try:
            yield browser
        finally:
            browser.close()


def settle(page):
    page.evaluate("new Promise(requestAnimationFrame)")


def open_report(page, file):
    """Returns once every chart is drawn."""
    page.set_default_timeout(120_000)
    page.goto(Path(file).absolute().as_uri())
    page.wait_for_selector("body[data-ready]", state="attached")
