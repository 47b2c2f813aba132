import os

import pytest

from tests.report.browser import NoBrowserError, chromium, open_report


@pytest.fixture(scope="module")
def browser():
    try:
        with chromium() as found:
            yield found
    except NoBrowserError as error:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(str(error))


@pytest.fixture(scope="module")
def visit(browser):
    """Opens a report. The page's `troubles` collects console errors and requests for anything else."""

    def visit(report, width=1280, height=900):
        is_phone = width < 500
        page = browser.new_page(
            viewport={"width": width, "height": height}, has_touch=is_phone, is_mobile=is_phone
        )
        page.troubles = troubles = []
        page.on("console", lambda message: message.type == "error" and troubles.append(message.text))
        page.on("pageerror", lambda error: troubles.append(error.stack))
        own = (report.as_uri(), "data:", "blob:")
        page.on("request", lambda request: request.url.startswith(own) or troubles.append(request.url))
        open_report(page, report)
        return page

    return visit
