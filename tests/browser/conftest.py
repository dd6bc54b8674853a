import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

expect.set_options(timeout=60_000)


@pytest.fixture(scope="session")
def chromium():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None:
        pytest.fail("The browser tests need Chromium, and there is no 'chromium' on PATH.")
    return path


@pytest.fixture(scope="module")
def browser(chromium):
    with sync_playwright() as playwright:
        flags = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
        yield playwright.chromium.launch(executable_path=chromium, args=flags)


@pytest.fixture
def outside_requests():
    return []


@pytest.fixture
def page(browser, outside_requests):
    """A page that can reach only this machine."""

    def block(route):
        outside_requests.append(route.request.url)
        route.abort()

    page = browser.new_page(viewport={"width": 1300, "height": 1000})
    page.route(lambda url: not url.startswith(("http://127.0.0.1:", "file:")), block)
    yield page
    page.close()
