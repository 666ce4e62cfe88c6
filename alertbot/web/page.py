"""The status page. It only reads, and is put together in a thread so that no alert waits for it."""

import asyncio
import logging
import time
from base64 import b64encode
from decimal import Decimal
from functools import partial
from hashlib import sha256
from importlib.resources import files

from aiohttp import web
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from alertbot.config.http import HttpSettings
from alertbot.control import rows
from alertbot.control.desk import Desk
from alertbot.control.totals import Totals, left_out_note
from alertbot.model.amounts import format_number, printable_lines
from alertbot.redaction import describe
from alertbot.text import cells
from alertbot.text.results import equity_text, sum_parts
from alertbot.text.wording import clock, rounded, signed
from alertbot.threads import in_a_thread
from alertbot.web import verdict
from alertbot.web.access import refusal
from alertbot.web.charts import dollar_rates, measure
from alertbot.web.gauge import gauge_of

log = logging.getLogger("alertbot")
REFRESH_EVERY = 10
ORDERS_A_PAGE = 25
RECENT_ALERTS = 15
RECENT_ROUND_TRIPS = 6
DAYS = 14
CHARTED = ("net", "profit", "profit_after_fees", "spot_gain", "volume", "fees")
POSITIONS_WAIT = 1.5
# Summing a long ledger is slow, so the sums are kept for this many times as long as they took.
REST_AFTER_SUMMING = 50


class Page:
    def __init__(self, desk: Desk, settings: HttpSettings) -> None:
        self._desk, self._settings = desk, settings
        self._style = _asset("templates/page.css")
        self._script = "\n".join(map(_asset, ("vendor/idiomorph.min.js", "templates/refresh.js")))
        self._headers = _headers(self._style, self._script)
        self._templates = Environment(
            loader=PackageLoader("alertbot.web"),
            autoescape=True,
            undefined=StrictUndefined,
            finalize=_without_control_characters,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        self._templates.filters["id"] = _element_id
        self._one_at_a_time = asyncio.Lock()
        # The page's number, when it was finished, and its text.
        self._latest = (0, 0.0, "")
        self._days: list[Totals] = []
        self._days_kept_until = 0.0

    async def serve(self, request: web.Request) -> web.Response:
        response = refusal(request, self._settings)
        if response is None:
            response = await self._answer(request.query.get("page", "1"))
        response.headers.update(self._headers)
        return response

    async def _answer(self, page: str) -> web.Response:
        if not (page.isascii() and page.isdigit() and len(page) < 10):
            return web.Response(status=400, text="page must be a number, as in /?page=2\n")
        asked, number = time.monotonic(), int(page)
        async with self._one_at_a_time:
            latest_number, finished, text = self._latest
            if latest_number != number or finished < asked:
                try:
                    text = await in_a_thread(partial(self._render, number))
                except Exception as error:
                    log.warning("the page cannot be shown: %s", describe(error))
                    return web.Response(status=503, text=f"The page cannot be shown: {describe(error)}\n")
                self._latest = number, time.monotonic(), text
        return web.Response(text=text, content_type="text/html")

    def _render(self, page: int) -> str:
        desk = self._desk
        readings = desk.positions(POSITIONS_WAIT)
        wallets, status, doubts = desk.balances(wait=None), desk.status(), desk.doubts()
        days, rates, zone, now = self._recent_days(), dollar_rates(wallets), desk.zone(), time.time()
        verdicts = {
            name: verdict.of_account(account, doubts.get(name, ()), [each for each in readings if each.account == name])
            for name, account in status.accounts.items()
        }
        left_out = {name for day in days for name in day.left_out}
        return self._templates.get_template("page.html").render(
            status=status,
            verdict=verdict.of_all(status, verdicts),
            verdicts=verdicts,
            wallets=wallets,
            readings=readings,
            round_trips=list(desk.round_trips(newest=RECENT_ROUND_TRIPS)),
            orders=desk.open_orders(page, ORDERS_A_PAGE),
            alerts=desk.history(RECENT_ALERTS)[::-1],
            days=days,
            measures=[measure(name, days, rates) for name in CHARTED],
            left_out=left_out and left_out_note(left_out),
            now=now,
            refresh_every=REFRESH_EVERY,
            style=Markup(self._style),
            script=Markup(self._script),
            say=cells,
            rows=rows,
            gauge_of=gauge_of,
            rounded=rounded,
            signed=signed,
            equity_text=equity_text,
            sum_parts=sum_parts,
            count=lambda whole: format_number(Decimal(whole)),
            clock=lambda moment, layout="%d %b %H:%M:%S": clock(moment, zone, layout),
        )

    def _recent_days(self) -> list[Totals]:
        started = time.monotonic()
        if started >= self._days_kept_until or time.time() >= self._days[-1].end:
            self._days = self._desk.recent_days(DAYS)
            self._days_kept_until = started + REST_AFTER_SUMMING * (time.monotonic() - started)
        return self._days


def _asset(name: str) -> str:
    return (files("alertbot.web") / name).read_text("utf-8")


def _element_id(name: str) -> str:
    """By which the script knows a row again, whatever characters its name has."""
    return sha256(name.encode(errors="replace")).hexdigest()[:12]


def _without_control_characters(value: object) -> object:
    return printable_lines(value) if type(value) is str else value


def _headers(style: str, script: str) -> dict[str, str]:
    def only(text: str) -> str:
        return f"'sha256-{b64encode(sha256(text.encode()).digest()).decode()}'"

    policy = [
        "default-src 'none'",
        f"style-src {only(style)}",
        f"script-src {only(script)}",
        "connect-src 'self'",
        "img-src data:",
        "base-uri 'none'",
        "form-action 'none'",
        "frame-ancestors 'none'",
    ]
    return {
        "Content-Security-Policy": "; ".join(policy),
        "Cache-Control": "no-store",
        "Cross-Origin-Resource-Policy": "same-origin",
        "Referrer-Policy": "no-referrer",
        "X-Content-Type-Options": "nosniff",
    }
