"""In Chromium, as the operating system installs it."""

import shutil

import pytest
from playwright.sync_api import sync_playwright

from tests.support.programs import lacking
from tests.support.serving import serving

VIEWS = (
    "/",
    "/runs",
    "/runs/5",
    "/runs/5/explain?instrument=LONG",
    "/runs/5/files",
    "/runs/5/pnl",
    "/runs/5/desk?name=%3D1%2B1",
    "/diff?before=4&after=5",
    "/positions",
    "/loads",
    "/loads/1",
    "/log",
    "/chain",
    "/instrument?id=LONG",
)


@pytest.fixture(scope="module")
def browser():
    if not (program := shutil.which("chromium")):
        lacking("Chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture(scope="module")
def url(bank):
    with serving(bank.folder) as link:
        yield link


@pytest.fixture
def page(browser):
    """Anything that the content security policy blocks is reported on the console, and fails the test."""
    opened, complaints = browser.new_page(), []
    opened.on("console", lambda message: complaints.append(message.text))
    opened.on("dialog", lambda dialog: complaints.append(dialog.message))
    yield opened
    opened.close()
    assert complaints == []


def tab_to(page, text):
    for _ in range(200):
        page.keyboard.press("Tab")
        if any(each.strip().startswith(text) for each in page.locator("a:focus, summary:focus").all_inner_texts()):
            return
    pytest.fail(f"The keyboard does not reach {text!r}")


def follow(page, text):
    tab_to(page, text)
    with page.expect_navigation():
        page.keyboard.press("Enter")


def test_the_keyboard_alone_finds_why_capital_moved_and_the_row_behind_it(page, url):
    page.goto(url)
    assert "token" not in page.url
    follow(page, "Why did it move")
    follow(page, "corrected.csv, row 2")
    assert page.locator("#rows tbody tr").count() == 1
    assert "20,000,000" in page.inner_text("#rows")


def test_an_explanation_opens_level_by_level(page, url):
    page.goto(url.replace("/?", "/runs/5/explain?figure=standardised.charge&"))
    row = page.get_by_text("corrected.csv, row 2").first
    assert not row.is_visible()
    tab_to(page, "Specific risk")
    page.keyboard.press("Enter")
    assert page.locator("details[open]").count() == 2


def test_a_phone_has_the_figures_and_the_breach_on_its_first_screen_and_no_page_is_wider(page, url):
    page.set_viewport_size({"width": 360, "height": 740})
    page.goto(url)
    assert page.locator("#summary .breaches").evaluate("each => each.getBoundingClientRect().bottom") <= 740
    for view in VIEWS:
        assert page.goto(url.partition("/?")[0] + view).ok
        assert page.evaluate("document.documentElement.scrollWidth") <= 360, view


def test_the_single_file_asks_for_nothing_else_and_prints(page, bank, tmp_path):
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    address = bank.report(run_id=5, out=tmp_path / "run.html").path.as_uri()
    page.goto(address)
    assert requests == [address]
    assert page.evaluate("getComputedStyle(document.body).margin") == "0px"  # its style sheet was allowed
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 680, "height": 960})  # A4 within its margins
    assert page.evaluate("document.documentElement.scrollWidth") <= 680
    assert page.pdf().startswith(b"%PDF")
