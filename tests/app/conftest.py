import os
import shutil

import pytest

from tests.app.driver import Page, Program

BROWSERS = ("chromium", "chromium-browser", "google-chrome")


@pytest.fixture(scope="session")
def program(tmp_path_factory):
    with Program(tmp_path_factory.mktemp("app")) as running:
        yield running
    assert not running.complaints


@pytest.fixture(scope="session")
def browser():
    """One window of a laptop's size, whose cache all the tests share."""
    if not (found := next(filter(None, map(shutil.which, BROWSERS)), None)):
        lacking = pytest.fail if os.environ.get("RELNORM_REQUIRE_BROWSER") else pytest.skip
        lacking("the page is tested in a real browser, and neither Chromium nor Chrome is on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        own = {"viewport": {"width": 1280, "height": 720}, "permissions": ["clipboard-read", "clipboard-write"]}
        yield playwright.chromium.launch(executable_path=found).new_context(**own, reduced_motion="reduce")


@pytest.fixture(scope="session")
def open_page(browser, program):
    with Page(browser, program.address, None) as own:
        yield own


@pytest.fixture
def page(open_page, tmp_path):
    """In English, and with no case."""
    open_page.folder = tmp_path
    open_page.keys(["Escape"], pause=0)
    if open_page.text("other_language") == "English":
        open_page.click("other_language")
    if open_page.named("another_case").count():
        open_page.click("another_case")
    yield open_page
    open_page.check()
