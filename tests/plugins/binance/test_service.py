"""The real process, watching all three markets of one account."""

import pytest

from alertbot.testing import Bot, wait_until
from tests.helpers import cli

BODY = "{{ kind }} {{ order.id }} {{ order.market }} {{ order.stop }} profit={{ order.realised_profit }};"


@pytest.fixture
def bot(tmp_path, binance, inbox):
    account = binance.account() | {"markets": ["spot", "linear", "inverse"], "requests_per_second": 500}
    rules = [{"when": ["fill", "cancel", "triggered"], "body": BODY}]
    file = {"accounts": {"main": account}, "channels": {"hook": inbox.webhook()}, "rules": rules}
    return Bot(tmp_path, file, ["--log-level", "debug"])


def test_a_refused_market_stops_no_other(bot, binance, inbox):
    binance.refused_markets = {"linear"}
    with bot:
        inbox.wait_for("Account main was refused on linear", "markets: spot")
        wait_until(lambda: len(binance.subscribers) == 2, "the other two sockets")
        for market in ("spot", "inverse"):
            inbox.wait_for(f"fill {binance.fill(binance.place(market=market))} {market}")
        with binance.unreachable():
            missed = binance.fill(binance.place(market="spot", base="ETH"))
        inbox.wait_for(f"fill {missed} spot", "Late")


def test_every_pair_in_use_is_read_for_as_long_as_the_socket_is_down(tmp_path, binance, inbox):
    pairs = ["BTCUSDT", "ETHUSDT", "SOLUSDT", "XRPUSDT"]
    account = binance.account() | {"markets": "spot", "symbols": pairs, "requests_per_second": 500}
    account["catch_up_every"] = "0.3s"
    file = {"accounts": {"main": account}, "channels": {"hook": inbox.webhook()}, "rules": [{"when": "cancel"}]}
    with Bot(tmp_path, file) as bot:
        bot.wait_until_caught_up()
        with binance.unreachable():
            # No balance points to it, and by the time the socket is back it may lie before the overlap.
            inbox.wait_for(binance.cancel(binance.place(market="spot", base="SOL")))


def test_an_order_that_cannot_be_asked_for_by_id_fails_no_catch_up(bot, binance, inbox):
    with bot:
        bot.wait_until_caught_up()
        binance.rest_status = lambda request: 400 if request.path == "/fapi/v1/order" else None
        assert bot.stop() == 0
        missed = binance.fill(binance.place())
        bot.start()
        inbox.wait_for(f"fill {missed} linear")
        bot.wait_until_caught_up()
        assert "catch-up failed" not in bot.log


def test_an_expired_key_and_stops_that_fire_live_and_in_an_outage(bot, binance, inbox):
    old = binance.place_stop(age=30 * 86400)
    with bot:
        bot.wait_until_caught_up()
        key = binance.listen_keys["linear"]
        binance.expire_listen_key("linear")
        wait_until(lambda: len(binance.subscribers) == 3, "a socket with a new key")
        live = binance.trigger(binance.place_stop(), profit="-5")
        inbox.wait_for(f"fill {live} linear stop_loss profit=-5;")
        assert bot.stop() == 0
        late = binance.trigger(old, profit="-900")
        bot.start()
        inbox.wait_for(f"fill {late} linear stop_loss profit=-900;", "Late")
        bot.wait_until_caught_up()
        inbox.wait_for(f"fill {binance.fill(binance.place())} ")
        said = "\n".join(message.body for message in inbox.messages)
        assert [said.count(f"{kind} {digit}") for kind in ("fill", "cancel") for digit in "72"] == [3, 0, 0, 0]
        assert said.count("triggered ") == 2
        assert key.encode() not in bot.everything_written()


def test_a_name_used_on_futures_is_remembered_for_spot_too(bot, binance, inbox):
    with bot:
        bot.wait_until_caught_up()
        for market in ("linear", "spot"):
            inbox.wait_for(f"fill {binance.fill(binance.place(market=market))} {market}")
        assert bot.stop() == 0
        # No balance points to an order that never filled.
        unfilled = binance.cancel(binance.place(market="spot"))
        binance.rest_status = lambda request: 404 if request.path == "/api/v3/account" else None
        bot.start()
        inbox.wait_for(f"cancel {unfilled} spot", "Late")
        inbox.wait_for("only by pair")


def test_a_position_that_drifts_with_no_frame_is_warned_of_once_for_each_level(tmp_path, binance, inbox):
    account = binance.account() | {"markets": ["spot", "linear", "inverse"], "requests_per_second": 500}
    rules = [{"when": {"near_liquidation": {"within": ["20%", "10%"]}}}, {"when": {"margin": {"above": "80%"}}}]
    accounts = {"main": account | {"risk_every": "100ms"}}
    binance.hold("long", "1", "60000", "45000")
    with Bot(tmp_path, {"accounts": accounts, "channels": {"hook": inbox.webhook()}, "rules": rules}) as bot:
        bot.wait_until_caught_up()
        for mark in ("55,000", "49,000"):
            binance.move_mark(mark.replace(",", ""))
            inbox.wait_for(mark, "45,000")
        binance.margin_used = 85
        inbox.wait_for("85")
        assert len(inbox.messages) == 3


def test_doctor_names_the_market_that_is_refused(bot, binance):
    assert cli("doctor", "-c", bot.rules_file).exit_code == 0
    binance.refused_markets = {"inverse"}
    result = cli("doctor", "-c", bot.rules_file)
    assert result.exit_code == 1
    assert [line for line in result.output.splitlines() if "-2015" in line and "inverse" in line]
