"""Warnings before a liquidation, on each venue that reports positions, and the notice when they cannot come."""

import asyncio
import json

import pytest

from alertbot.registry import Registry
from alertbot.testing import wait_until
from tests.helpers import cli, mentions, reload, settle, wait_for_catch_up

RULES = [{"when": {"near_liquidation": {"within": ["20%", "10%"]}}}, {"when": {"margin": {"above": "70%"}}}]
VENUES = ["bybit", *(pytest.param(each, marks=pytest.mark.wide) for each in ("binance", "okx", "hyperliquid"))]
BRISK = {"risk_every": "0.2s", "requests_per_second": 1000}


def wait_for_readings(bot):
    """Until a reading has been made that began after this call."""

    def latest():
        readings = bot.status()["accounts"].get("main", {}).get("risk") or {}
        return min((each["read_at"] or 0 for each in readings.values()), default=0)

    for _ in range(2):
        earlier = latest()
        wait_until(lambda earlier=earlier: latest() > earlier)


@pytest.mark.parametrize("name", VENUES)
def test_a_position_that_drifts_with_no_frame_gets_one_warning_for_each_level(name, file, start, inbox):
    with Registry().venue(name).simulator() as venue:
        file["accounts"]["main"] = venue.account() | BRISK
        file["rules"] += RULES
        venue.hold("long", "1", mark="60000", liquidation="45000")
        bot = start()
        venue.move_mark("56000")
        inbox.wait_for("19.6% from liquidation", "long", "56,000", "45,000")
        # Back across the level, but not far enough to count as a new approach.
        venue.move_mark("57000")
        venue.margin_used = 75
        inbox.wait_for("Margin use on main", "75%")
        venue.move_mark("49000")
        inbox.wait_for("8.16% from liquidation")
        assert bot.stop() == 0
        bot.start()
        wait_for_readings(bot)
        settle(venue, inbox)
        assert (mentions(inbox, "% from liquidation"), mentions(inbox, "Margin use on")) == (2, 1)


@pytest.mark.parametrize("fault", ["refused", pytest.param("hangs", marks=pytest.mark.wide)])
def test_when_positions_cannot_be_read_the_user_is_told_and_order_alerts_go_on(fault, file, start, bybit, inbox):
    file["accounts"]["main"] |= BRISK
    file |= {"rules": file["rules"] + RULES[:1], "health": {"unreachable_after": "1s"}}
    bot = start()
    routes = bybit.routes()

    async def faulty(request):
        if fault == "hangs":
            await asyncio.Future()
        return bybit.reply({"retCode": 10005})

    bybit.routes = lambda: routes | {"GET /v5/position/list": faulty}
    inbox.wait_for("Liquidation warnings for account main are off")
    wait_until(lambda: any("positions cannot be read" in problem for problem in bot.status()["problems"]))
    settle(bybit, inbox)
    bybit.routes = lambda: routes
    inbox.wait_for("Liquidation warnings for account main are on again")
    assert mentions(inbox, "are off") == 1


def test_a_blank_margin_rate_is_told_as_unreadable_and_is_no_retreat(file, start, bybit, inbox):
    file["accounts"]["main"] |= BRISK
    file |= {"rules": RULES, "health": {"unreachable_after": "1s"}}
    bybit.margin_used = 75
    start()
    inbox.wait_for("Margin use on main")
    routes = bybit.routes()

    async def blank(request):
        return bybit.reply({"retCode": 0, "result": {"list": [{"accountMMRate": "", "totalEquity": "1000"}]}})

    bybit.routes = lambda: routes | {"GET /v5/account/wallet-balance": blank}
    inbox.wait_for("Margin warnings for account main are off")
    bybit.routes = lambda: routes
    inbox.wait_for("Margin warnings for account main are on again")
    assert mentions(inbox, "Margin use on") == 1


@pytest.mark.parametrize("name", VENUES)
def test_a_streamed_price_warns_between_readings_rings_with_fresh_figures_and_passes(name, file, start, inbox):
    with Registry().venue(name).simulator() as venue:
        file["accounts"]["main"] = venue.account() | {"risk_every": "1h", "requests_per_second": 1000}
        file["rules"] = [{"when": {"near_liquidation": {"cushion": ["50%", "10%"]}}, "repeat": "1s"}]
        venue.hold("long", "1", mark="60000", liquidation="57000")
        start()
        wait_until(lambda: venue.price_subscribers)
        venue.move_mark("58200")
        inbox.wait_for("40% of the cushion left")
        venue.move_mark("57900")
        inbox.wait_for("30% of the cushion left")
        venue.move_mark("59700")
        inbox.wait_for("Out of danger")


@pytest.mark.wide
def test_prices_stream_while_a_position_is_open_and_losing_them_is_no_outage(file, start, bybit, inbox):
    def streamed():
        return sorted(symbol for client in bybit.price_subscribers for symbol in client.prices)

    def state():
        return cli("status", "-c", bot.rules_file, "--state-dir", bot.state)

    file["accounts"]["main"] |= BRISK
    file["rules"] += RULES[:1]
    bot = start()
    assert streamed() == []
    bybit.hold("long", "1", mark="60000", liquidation="45000")
    wait_until(lambda: len(streamed()) == 1)
    bybit.hold("long", "1", mark="3000", liquidation="1000", base="ETH")
    wait_until(lambda: len(streamed()) == 2 and "Mark prices of main stream" in state().stdout)
    bybit.admit = lambda client: "public" not in client.request.path
    bybit.cut()
    wait_until(lambda: "are polled meanwhile" in (result := state()).stdout and result.exit_code == 0)
    bybit.move_mark("56000", base="BTC")
    inbox.wait_for("19.6% from liquidation")
    bybit.positions = []
    wait_until(lambda: "Mark prices" not in state().stdout)


@pytest.mark.wide
@pytest.mark.parametrize("name", VENUES)
def test_the_other_guards_on_each_venue(name, file, start, inbox):
    with Registry().venue(name).simulator() as venue:
        file["accounts"]["main"] = venue.account() | BRISK
        kinds = [{"no_stop": {"for": "1s"}}, {"open_loss": {"above": "5%"}}, {"low_balance": {"below": "1 XRP"}}]
        file["rules"] = [{"when": kind} for kind in kinds]
        venue.hold("long", "1", mark="60000")
        bot = start()
        venue.move_mark("54000")
        for text in ("No stop: long", "Open loss of 6,000", "0 XRP"):
            inbox.wait_for(text)
        report = cli("doctor", "-c", bot.rules_file).stdout
        assert all(text in report for text in ("stops do not cover", "balances can be read", "mark prices stream"))
        assert len(inbox.messages) == 3


@pytest.mark.wide
def test_a_margin_rule_says_once_that_it_cannot_see_an_isolated_position(file, start, bybit, inbox):
    file["accounts"]["main"] |= BRISK
    file["rules"] += RULES[1:]
    bybit.margin_mode = "ISOLATED_MARGIN"
    bot = start()
    bybit.hold("long", "1", mark="60000", liquidation="45000")
    inbox.wait_for("is not protected", "near_liquidation: {cushion")
    wait_until(lambda: any("cannot warn" in problem for problem in bot.status()["problems"]))
    assert bot.stop() == 0
    bot.start()
    wait_for_readings(bot)
    settle(bybit, inbox)
    assert mentions(inbox, "is not protected") == 1


@pytest.mark.wide
def test_taking_an_account_out_ends_its_ringing(file, start, bybit, inbox):
    def open_incidents():
        return json.loads(cli("status", "--json", "-c", bot.rules_file, "--state-dir", bot.state).stdout)["incidents"]

    with Registry().venue("okx").simulator() as okx:
        file["accounts"]["other"] = okx.account()
        file["rules"] = [RULES[0] | {"repeat": "1h"}]
        bybit.hold("long", "1", mark="60000", liquidation="57000")
        bot = start()
        wait_until(open_incidents)
        file["accounts"]["renamed"] = file["accounts"].pop("main")
        reload(bot, file)
        assert open_incidents()
        del file["accounts"]["renamed"]
        reload(bot, file)
        wait_until(lambda: not open_incidents())
        assert len(inbox.messages) == 1


def test_positions_are_not_polled_while_no_rule_wants_them(file, start, bybit, inbox):
    def readings():
        return sum("position/list" in path and "inverse" in path for path in bybit.requests)

    file["accounts"]["main"] |= BRISK | {"catch_up_every": "1s"}
    bot = start()
    earlier = readings()
    wait_for_catch_up(bot, "main")
    # The position books are checked now and then, far less often than every 0.2 s.
    assert readings() - earlier <= 2


def test_doctor_fails_a_risk_rule_that_the_account_cannot_serve(file, bybit, tmp_path):
    def doctor():
        (tmp_path / "rules.yaml").write_text(json.dumps(file | {"rules": RULES}))
        return cli("doctor", "-c", tmp_path / "rules.yaml")

    assert (doctor().exit_code, "positions can be read" in doctor().stdout) == (0, True)
    bybit.rest_status = lambda request: 404 if "position/list" in request.path else None
    assert "FAIL account main: positions" in doctor().stdout
    with Registry().venue("ripio").simulator() as ripio:
        file["accounts"]["main"] = ripio.account() | BRISK
        result = doctor()
    assert (result.exit_code, "FAIL rules file" in result.stdout) == (1, True)
