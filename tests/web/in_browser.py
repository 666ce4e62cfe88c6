"""The page in Chromium. `make test-browser` runs this; its name keeps it out of `make test`.

With PAGE_PICTURES set to a folder, it leaves screenshots there, docs/page.png among them.
"""

import os
import re
import shutil
import signal
import time
from base64 import b64encode
from contextlib import closing
from decimal import Decimal
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from alertbot.model.round_trip import RoundTrip
from alertbot.store.database import open_for_service
from alertbot.store.folder import DATABASE
from alertbot.store.journal import Journal
from alertbot.testing import wait_until
from alertbot.tracking.ledger import Entry
from alertbot.web.page import REFRESH_EVERY
from tests.conftest import free_port
from tests.helpers import reload
from tests.web.test_page import MARKUP, TOKEN

DAY = 86400
PHONE, DESKTOP = {"width": 390, "height": 844}, {"width": 1200, "height": 900}
# Volume in thousands, and profit, for each day before today.
PAST = [(31, 240), (18, -130), (44, 410), (27, 95), (9, 0), (52, -320), (38, 180), (61, 530), (24, -75), (35, 260)]
# The least contrast of any text against what lies behind it, by the formula of WCAG 2.
LEAST_CONTRAST = """() => {
  const channels = (colour) => colour.match(/[\\d.]+/g).map(Number);
  const linear = (value) => (value /= 255) <= 0.04045 ? value / 12.92 : ((value + 0.055) / 1.055) ** 2.4;
  const light = ([r, g, b]) => 0.2126 * linear(r) + 0.7152 * linear(g) + 0.0722 * linear(b) + 0.05;
  const hasText = (each) => [...each.childNodes].some((node) => node.nodeType === 3 && node.data.trim());
  return Math.min(...[...document.querySelectorAll("#lost, main :not(svg *)")].filter(hasText).map((element) => {
    let opacity = 1, behind;
    for (let each = element; each; each = each.parentElement) {
      const style = getComputedStyle(each), colour = channels(style.backgroundColor);
      opacity *= style.opacity;
      behind ??= colour[3] === 0 ? undefined : colour;
    }
    const ink = channels(getComputedStyle(element).color);
    const text = ink.map((value, i) => value * opacity + behind[i] * (1 - opacity));
    return Math.max(light(text) / light(behind), light(behind) / light(text));
  }));
}"""
BROKEN_NUMBERS = """() => {
  const broken = [], texts = document.createTreeWalker(document.querySelector("main"), NodeFilter.SHOW_TEXT);
  while (texts.nextNode()) {
    for (const found of texts.currentNode.data.matchAll(/(?<=^|\\s)[+-]?\\d[\\d.,]+(?=\\s|$)/g)) {
      const range = new Range();
      range.setStart(texts.currentNode, found.index);
      range.setEnd(texts.currentNode, found.index + found[0].length);
      if (new Set([...range.getClientRects()].map((box) => box.top)).size > 1) broken.push(found[0]);
    }
  }
  return broken;
}"""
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
    bybit.books.balances |= {"BTC": Decimal(0), "USDT": Decimal(24_800)}
    bot = start()
    bot.stop()
    add_past_days(bot.state)
    bot.start()
    bot.wait_until_caught_up()
    bybit.place_stop("sell", "0.5", "57500")
    bybit.place_stop("sell", "0.5", "64000", "TakeProfit")
    bybit.place(quantity="0.25", price="54000")
    bybit.fill(bybit.place(quantity="20", price="150", base="SOL"))
    inbox.wait_for(bybit.fill(bybit.place(side="sell", quantity="20", price="157.5", base="SOL")))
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
            fees, moment = {"USDT": value / 5000, "DOGE": Decimal("0.123456789")}, time.time() - days_ago * DAY
            entry = Entry(*names, Decimal(1), Decimal(1), value, fees, Decimal(profit))
            journal.entries.append((account.id, moment, entry))
            trip = RoundTrip(
                id=str(days_ago),
                symbol="BTCUSDT",
                market="linear",
                base="BTC",
                quote="USDT",
                side="long",
                size=Decimal("0.25"),
                opened=moment - 300 * thousands,
                closed=moment,
                profit=Decimal(profit),
                fees=fees["USDT"],
                funding=Decimal(0),
                ended_by="order",
            )
            journal.round_trips.replace_since(account.id, "past", str(days_ago), 0, [trip])
        # As if its funding had been read on those days too.
        journal.notes(f"events:funding::{account.id}")["started"] = repr(account.sight.started)
        journal.commit()


def visit(browser, address, viewport, scheme="light"):
    login = {"username": "me", "password": TOKEN}
    page = browser.new_page(
        viewport=viewport, color_scheme=scheme, http_credentials=login, device_scale_factor=2, has_touch=True
    )
    page.complaints, page.fetched = [], set()
    page.on("console", lambda message: page.complaints.append(message.text))
    page.on("pageerror", lambda error: page.complaints.append(error))
    page.on("request", lambda request: page.fetched.add(request.url))
    page.clock.install()
    page.goto(address)
    return page


def refresh(page):
    """As on coming back to the tab. Waits for what that brings."""
    shown_at = page.evaluate("shownAt")
    page.evaluate("document.dispatchEvent(new Event('visibilitychange'))")
    wait_until(lambda: page.evaluate("shownAt") != shown_at)


def keep_picture(subject, name, **options):
    if folder := os.environ.get("PAGE_PICTURES"):
        subject.screenshot(path=Path(folder, f"{name}.png"), **options)


def put_side_by_side(browser, folder):
    """The README's picture."""
    shots = [b64encode((folder / f"{name}.png").read_bytes()).decode() for name in ("light", "dark")]
    images = "".join(f'<img width="{PHONE["width"]}" src="data:image/png;base64,{shot}">' for shot in shots)
    with closing(browser.new_page(viewport={"width": 2 * PHONE["width"], "height": 1000})) as page:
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
            expect(page.locator("#positions")).to_contain_text("stop 57,500 · target 64,000")
            expect(page.locator("#positions")).to_contain_text("no stop")
            expect(page.locator("#accounts")).to_contain_text("USD")
            expect(page.locator("#round-trips")).to_contain_text("+148.77 USDT")
            assert (page.locator("figure").count(), page.locator("polyline").count()) == (4, 1)
            assert page.evaluate(LEAST_CONTRAST) >= 4.5
            assert (page.complaints, page.fetched, sticks_out(page)) == ([], {address}, False)
            backgrounds.add(page.evaluate("getComputedStyle(document.body).backgroundColor"))
            page.evaluate("document.body.classList.add('lost')")
            assert page.evaluate(LEAST_CONTRAST) >= 4.5
            page.evaluate("document.body.classList.remove('lost')")
            keep_picture(page, name, full_page=True)
    assert len(backgrounds) == 2
    if folder := os.environ.get("PAGE_PICTURES"):
        put_side_by_side(browser, Path(folder))


def test_a_refresh_keeps_the_readers_place_and_a_tapped_day(browser, trading, bybit, inbox):
    _, address = trading
    with closing(visit(browser, address, PHONE)) as page:
        page.locator("figure").nth(1).locator("g").nth(-2).tap()
        told = page.locator("figure output").nth(1)
        expect(told).to_have_text(re.compile(r"^\d+ \w+: \+260 USDT$"))
        page.click("#figures summary")
        keep_picture(page.locator("#days"), "days")
        assert page.locator("#figures").evaluate("table => table.scrollWidth <= table.clientWidth")
        assert not re.search(r"\.\d{7}", page.locator("#figures").inner_text())
        alert = page.locator(f"#{page.locator('#alerts details').last.get_attribute('id')}")
        alert.locator("summary").click()
        alert.locator("p").select_text()
        alert.locator("summary").focus()
        place = """alert => [
          Math.round(alert.getBoundingClientRect().top), alert.contains(document.activeElement), String(getSelection())
        ]"""
        top, has_focus, selected = alert.evaluate(place)
        assert has_focus and "Value" in selected
        bybit.place(price="1000")
        inbox.wait_for(last := bybit.fill(bybit.place(quantity="3", price="200", base="SOL")))
        refresh(page)
        expect(page.locator("#alerts")).to_contain_text(last)
        assert alert.evaluate(place) == [pytest.approx(top, abs=1), True, selected]
        expect(told).to_contain_text("+260 USDT")
        expect(page.locator("#figures table")).to_be_visible()


def test_markup_stays_text_and_no_number_is_broken_on_a_narrow_screen(browser, trading, bybit, inbox):
    _, address = trading
    with closing(visit(browser, address, {"width": 320, "height": 640})) as page:
        page.click("#figures summary")
        bybit.place(base="W" * 60, quantity="123456789012345", price="0.00000001234")
        bybit.hold("long", "123456789", "0.00001234567", "0.00001034567", base="PEPE", entry=Decimal("0.00001134567"))
        inbox.wait_for(bybit.fill(bybit.place(client_id=MARKUP)))
        wait_until(lambda: refresh(page) or "PEPE" in page.locator("#positions").inner_text())
        expect(page.locator("#alerts")).to_contain_text(MARKUP)
        assert (page.locator("img").count(), page.complaints, sticks_out(page)) == (0, [], False)
        assert page.evaluate(BROKEN_NUMBERS) == []


def test_it_says_at_once_when_it_is_old_and_why(browser, trading, file):
    bot, address = trading
    with closing(visit(browser, address, PHONE)) as page:
        warning, verdict = page.locator("#lost"), page.locator("#verdict")
        expect(warning).to_be_hidden()
        bot.process.send_signal(signal.SIGSTOP)
        try:
            # As in a hidden tab, time passes and no timer runs.
            page.clock.set_system_time(page.evaluate("Date.now()") / 1000 + 300)
            on_return = """() => {
              document.dispatchEvent(new Event("visibilitychange"));
              return [document.getElementById("lost").checkVisibility(), document.querySelector(".heading").innerText];
            }"""
            is_warning, heading = page.evaluate(on_return)
            assert is_warning and "read 5 min ago" in heading
            expect(verdict).to_be_hidden()
            page.clock.run_for(REFRESH_EVERY * 1000)
            expect(warning).to_contain_text("does not answer")
            keep_picture(page, "old")
        finally:
            bot.process.send_signal(signal.SIGCONT)
        refresh(page)
        expect(warning).to_be_hidden()
        file["http"]["token"] = "another-long-token-for-the-page"
        reload(bot, file)
        expect(warning).to_contain_text("no longer takes this token")
