"""The page in Chromium. `make test-browser` runs this; its name keeps it out of `make test`.

With PAGE_PICTURES set to a folder, it leaves screenshots there, docs/page.png among them.
"""

import os
import shutil
import time
from base64 import b64encode
from contextlib import closing
from decimal import Decimal
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from alertbot.store.database import open_for_service
from alertbot.store.folder import DATABASE
from alertbot.store.journal import Journal
from alertbot.tracking.ledger import Entry
from alertbot.web.page import REFRESH_EVERY
from tests.conftest import free_port
from tests.web.test_page import MARKUP, TOKEN

DAY = 86400
PHONE, DESKTOP = {"width": 390, "height": 844}, {"width": 1200, "height": 900}
# Volume in thousands, and profit, for each day before today.
PAST = [(31, 240), (18, -130), (44, 410), (27, 95), (9, 0), (52, -320), (38, 180), (61, 530), (24, -75), (35, 260)]
expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    program = os.environ.get("CHROMIUM") or shutil.which("chromium")
    if not program:
        pytest.fail("install Chromium (apt install chromium), or name it in CHROMIUM")
    loopback_only = ["--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=loopback_only)


@pytest.fixture
def trading(file, start, bybit, inbox):
    """A service with some days behind it. Gives the process and the page's address."""
    file["http"] = {"port": (port := free_port()), "page": True, "token": TOKEN}
    file["channels"] = {"phone": inbox.webhook()}
    bybit.hold("long", "0.5", mark="60480", liquidation="51000", entry=Decimal(59200))
    bybit.hold("short", "4", mark="3012", liquidation="4100", entry=Decimal(2980), base="ETH")
    bybit.margin_used = 23
    bot = start()
    bot.stop()
    add_past_days(bot.state)
    bot.start()
    bot.wait_until_caught_up()
    bybit.place(quantity="0.25", price="54000")
    bybit.fill(bybit.place(side="sell", quantity="0.5", price="63000"), "0.1")
    inbox.wait_for(bybit.fill(bybit.place(quantity="0.2")))
    return bot, f"http://127.0.0.1:{port}/"


def add_past_days(folder):
    with closing(open_for_service(folder / DATABASE)) as db:
        journal = Journal(db)
        account = journal.accounts.named("main")
        for watched in account.sight.watched:
            watched.since -= (len(PAST) + 1) * DAY
        journal.accounts.unsaved.add(account)
        for days_ago, (thousands, profit) in enumerate(reversed(PAST), 1):
            value, names = Decimal(thousands * 1000), (str(days_ago), "BTCUSDT", "linear", "sell", "BTC", "USDT")
            entry = Entry(*names, Decimal(1), Decimal(1), value, {"USDT": value / 5000}, Decimal(profit))
            journal.entries.append((account.id, time.time() - days_ago * DAY, entry))
        journal.commit()


def visit(browser, address, viewport, scheme="light"):
    login = {"username": "me", "password": TOKEN}
    page = browser.new_page(viewport=viewport, color_scheme=scheme, http_credentials=login, device_scale_factor=2)
    page.complaints, page.fetched = [], set()
    page.on("console", lambda message: page.complaints.append(message.text))
    page.on("pageerror", lambda error: page.complaints.append(error))
    page.on("request", lambda request: page.fetched.add(request.url))
    page.clock.install()
    page.goto(address)
    return page


def put_side_by_side(browser, folder):
    """The README's picture."""
    shots = [b64encode((folder / f"{name}.png").read_bytes()).decode() for name in ("light", "dark")]
    images = "".join(f'<img width="{PHONE["width"]}" src="data:image/png;base64,{shot}">' for shot in shots)
    with closing(browser.new_page(viewport={"width": 2 * PHONE["width"], "height": 940})) as page:
        page.set_content(f'<body style="margin: 0; white-space: nowrap">{images}')
        page.screenshot(path=folder / "page.png")


def sticks_out(page):
    return page.evaluate("document.documentElement.scrollWidth > innerWidth")


def test_it_fits_each_screen_in_light_and_dark_and_fetches_nothing_else(browser, trading):
    _, address = trading
    backgrounds = set()
    for name, viewport, scheme in [("light", PHONE, "light"), ("dark", PHONE, "dark"), ("wide", DESKTOP, "light")]:
        with closing(visit(browser, address, viewport, scheme)) as page:
            expect(page.locator("#positions")).to_contain_text("15.7% from liquidation")
            assert page.locator("figure").count() == 3
            assert (page.complaints, page.fetched, sticks_out(page)) == ([], {address}, False)
            backgrounds.add(page.evaluate("getComputedStyle(document.body).backgroundColor"))
            if folder := os.environ.get("PAGE_PICTURES"):
                page.screenshot(path=Path(folder, f"{name}.png"), full_page=True)
    assert len(backgrounds) == 2
    if folder:
        put_side_by_side(browser, Path(folder))


def test_it_refreshes_in_place_keeps_markup_as_text_and_says_when_the_service_is_gone(browser, trading, bybit, inbox):
    bot, address = trading
    with closing(visit(browser, address, {"width": 320, "height": 640})) as page:
        page.click("#figures summary")
        bybit.place(base="W" * 60, quantity="123456789012345", price="0.00000001234")
        inbox.wait_for(bybit.fill(bybit.place(client_id=MARKUP)))
        page.clock.fast_forward(REFRESH_EVERY * 1000)
        expect(page.locator("#alerts")).to_contain_text(MARKUP)
        expect(page.locator("#figures table")).to_be_visible()
        assert (page.locator("img").count(), page.complaints, sticks_out(page)) == (0, [], False)
        expect(page.locator("#lost")).to_be_hidden()
        bot.stop()
        page.clock.fast_forward(REFRESH_EVERY * 1000)
        expect(page.locator("#lost")).to_be_visible()
        expect(page.locator("#verdict")).to_be_hidden()
        bot.start()
        expect(page.locator("#lost")).to_be_hidden()
