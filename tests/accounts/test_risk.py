"""Warnings before a liquidation, on each venue that reports positions, and the notice when they cannot come."""

import asyncio
import json

import pytest

from alertbot.registry import Registry
from alertbot.testing import wait_until
from tests.helpers import cli, mentions, settle

RULES = [{"when": {"near_liquidation": {"within": ["20%", "10%"]}}}, {"when": {"margin": {"above": "70%"}}}]
BRISK = {"risk_every": "0.2s", "requests_per_second": 1000}


def wait_for_readings(bot):
    """Until a reading has been made that began after this call."""

    def latest():
        readings = bot.status()["accounts"].get("main", {}).get("risk") or {}
        return min((each["read_at"] or 0 for each in readings.values()), default=0)

    for _ in range(2):
        earlier = latest()
        wait_until(lambda earlier=earlier: latest() > earlier)


@pytest.mark.parametrize("name", ["bybit", "binance", "okx", "hyperliquid"])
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


@pytest.mark.parametrize("fault", ["refused", "hangs"])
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


def test_positions_are_not_read_while_nothing_wants_them(file, start, bybit, inbox):
    file["accounts"]["main"] |= BRISK
    start()
    settle(bybit, inbox)
    assert [path for path in bybit.requests if "position/list" in path or "wallet" in path] == []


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
