"""What a trading day through the real process leaves in the books, as each face shows it."""

import csv
import io
import json
from decimal import Decimal

import pytest

from alertbot.chat.answers import answer
from alertbot.control.desk import Desk
from alertbot.testing import wait_until
from benchmarks.clock import SteppedClock
from tests.cli.test_views import widest
from tests.helpers import cli, daily_in, wait_until_healthy
from tests.pipeline.test_round_trips import trade, wait_until_seeded


def table(bot, *arguments):
    return list(csv.DictReader(io.StringIO(cli(*arguments, "--state-dir", bot.state, "--csv").stdout)))


def columns(rows, *names):
    return [tuple(row[name] for name in names) for row in rows]


def chat(bot, command, argument=""):
    title, lines = answer(Desk(bot.state), command, argument)
    return "\n".join([title, *lines])


def next_moment(bybit):
    now = bybit.now()
    wait_until(lambda: bybit.now() > now + 1)


@pytest.fixture
def file(file):
    file["accounts"]["main"] |= {"risk_every": "0.5s", "catch_up_every": "1s", "categories": ["linear", "spot"]}
    file["rules"] = [{"when": "cancel"}]
    return file


def test_every_face_shows_a_day_that_no_rule_matched(file, start, bybit, inbox):
    bot = start()
    wait_until_seeded(bot)
    trade(bybit, "buy", "1", "60000")
    next_moment(bybit)
    bybit.pay_funding("0.0001")
    next_moment(bybit)
    bybit.fill(bybit.fill(bybit.place("sell", "1", "60100"), "0.4"))
    for side, price, market in [("sell", "61000", "linear"), ("buy", "61010", "linear"), ("buy", "100", "spot")]:
        next_moment(bybit)
        trade(bybit, side, "1", price, market=market)
    trade(bybit, "sell", "0.5", "110", market="spot")
    trips = [("long", "100", "24.02", "-6", "69.98"), ("short", "-10", "24.402", "0", "-34.402")]
    wait_until(
        lambda: columns(table(bot, "trades", "--round-trips"), "side", "profit", "fees", "funding", "net") == trips
    )
    wait_until(lambda: len(table(bot, "trades")) == 6)
    assert columns(table(bot, "trades")[1::2], "quantity", "price", "fee", "realised_profit", "spot_gain") == [
        ("1", "60100", "12.02", "100", ""),
        ("1", "61010", "12.202", "-10", ""),
        ("0.5", "110", "0.011", "", "5"),
    ]
    assert columns(
        table(bot, "report"), "market", "coin", "fills", "realised_profit", "funding", "net", "spot_gain"
    ) == [
        ("linear", "USDT", "4", "90", "-6", "35.578", "0"),
        ("spot", "USDT", "2", "0", "0", "-0.011", "5"),
        ("spot", "BTC", "0", "0", "0", "-0.0002", "0"),
    ]
    (wallet,) = json.loads(cli("balances", "--state-dir", bot.state, "--json").stdout)["readings"]
    assert {each["coin"]: Decimal(each["total"]) for each in wallet["balances"]} == bybit.books.balances
    wait_until(lambda: "Equity of main" in chat(bot, "profit"))

    trade(bybit, "buy", "2", "60000")
    bybit.place_stop("sell", "0.5", "58000", "PartialStopLoss")
    bybit.place_stop("sell", "2", "64000", "TakeProfit")
    for price in ("900", "10000"):
        bybit.place("buy", "1", price, base="ETH")
    wait_until(lambda: "4 open orders" in chat(bot, "orders"))
    answers = {
        ("profit", "7d main"): ["Last 7d: net", "Funding -6 USDT", "1 won, 1 lost, win rate 50%", "profit factor 2.03"],
        ("today", "btc"): ["Today: 7 fills", "Gain on average cost +5 USDT"],
        ("trades", "BTCUSDT 2"): ["The last 2 trades", "sell 0.5 BTC at 110 · +5 USDT on average cost"],
        ("balance", "usdt"): ["main: equity", " USDT"],
        ("positions", "main"): ["10x · entry 60,000", "stop 58,000 for only 0.5 BTC · target 64,000"],
        ("orders", ""): ["at 64,000", "at 58,000", "at 10,000", "at 900"],
        ("orders", "eth"): ["2 open orders"],
        ("status", "main eth"): ["2 open orders"],
    }
    for (command, argument), texts in answers.items():
        said = chat(bot, command, argument)
        assert sorted(texts, key=said.index) == texts
        assert "unknown account or symbol 'mian'" in chat(bot, command, "mian")
    for command in (["trades"], ["trades", "--round-trips"], ["balances"], ["report"], ["positions"]):
        printed = cli(*command, "--state-dir", bot.state).stdout
        assert widest(printed) <= 80
    report = cli("report", "--state-dir", bot.state).stdout
    assert "gain +5 USDT" in report and "(fees only)" in report


@pytest.mark.wide
def test_late_fills_rewrite_the_books(file, start, bybit, inbox):
    file["accounts"]["main"]["catch_up_every"] = "1h"
    bot = start()
    wait_until_seeded(bot)
    trade(bybit, "buy", "1", "60000")
    trade(bybit, "buy", "1", "100", market="spot")
    next_moment(bybit)
    bybit.dropping_data = True
    trade(bybit, "buy", "1", "200", market="spot")
    trade(bybit, "buy", "1", "61000")
    bybit.dropping_data = False
    next_moment(bybit)
    trade(bybit, "sell", "1", "160", market="spot")
    trade(bybit, "sell", "1", "62000")
    wait_until(lambda: any(row["spot_gain"] for row in table(bot, "trades")))
    bybit.cut()
    wait_until(lambda: len(table(bot, "trades")) == 6)
    (gain,) = [Decimal(row["spot_gain"]) for row in table(bot, "trades") if row["spot_gain"]]
    assert (round(gain), table(bot, "trades", "--round-trips")) == (10, [])
    assert gain == sum(Decimal(row["spot_gain"]) for row in table(bot, "report"))
    bot.stop()
    trade(bybit, "sell", "1", "62000")
    bot.start()
    wait_until(lambda: columns(table(bot, "trades", "--round-trips"), "size", "net") == [("2", "2951")])


@pytest.mark.wide
def test_refused_balances_and_funding_cost_only_those_figures(file, start, bybit, inbox):
    bybit.rest_status = lambda request: 404 if "/account/" in request.path else None
    bot = start()
    wait_until_seeded(bot)
    trade(bybit, "buy", "1", "60000")
    next_moment(bybit)
    trade(bybit, "sell", "1", "60100")
    wait_until(lambda: "Net +75.98 USDT" in chat(bot, "profit"))
    assert "Funding unknown" in chat(bot, "profit")
    assert "main: not read yet; " in chat(bot, "balance")
    assert columns(table(bot, "trades", "--round-trips"), "profit", "net") == [("100", "75.98")]
    wait_until_healthy(bot)
    assert inbox.messages == []


@pytest.mark.wide
def test_a_digest_has_the_funding_the_net_the_round_trips_and_the_equity(file, start, bybit, inbox, tmp_path):
    file |= daily_in(3600)
    clock = SteppedClock(tmp_path)
    bot = start(env=clock.env)
    wait_until_seeded(bot)
    trade(bybit, "buy", "1", "60000")
    next_moment(bybit)
    bybit.pay_funding("0.0001")
    next_moment(bybit)
    trade(bybit, "sell", "1", "60100")
    wait_until(lambda: "Equity" in (said := chat(bot, "profit", "1h")) and "win +69.98" in said)
    bybit.clock_skew = 3700
    clock.set(bybit.clock_skew)
    body = inbox.wait_for("Digest: 2 fills").body
    assert "In all: realised +100 USDT · funding -6 USDT · net +69.98 USDT\n1 round trip: 1 won" in body
    assert "\nEquity " in body
