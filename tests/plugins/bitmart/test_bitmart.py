"""What is special to BitMart."""

import zlib

import pytest

from alertbot import OrderRef
from alertbot.accounts.checked_gap import CheckedGap
from alertbot.testing import wait_until
from alertbot.venues.frames import inflate
from alertbot_bitmart.simulator import BitMartSimulator
from alertbot_bitmart.venue import BitMart
from tests.helpers import cli, kinds, order, replay, run_replay, settle
from tests.plugins.asking import ask


@pytest.mark.parametrize(
    ("payload", "expected"),
    [
        ("bitmart.WebSocket", "f977411c53ed6436e4ec16ee57130139bf30d074e1aa3365da57260d08f0f2e4"),
        (
            '{"orderId":"900000000000000001","recvWindow":5000}',
            "ea5cd8dc9f14e3e6f9587c25a997c1be41e5c24fdc8a6a4fcf94903222b28408",
        ),
        (
            '{"orderId": "900000000000000001", "recvWindow": 5000}',
            "929dc3d271e089560ded18d9e499869fb4e2a7191197af967820d73a13861bf6",
        ),
        (
            '{"startTime":1767222000000,"endTime":1767225600000,"limit":200}',
            "3034e298410c8cfc9d2712c1bd32eaab797d7318eaeeba222985b49c2270e196",
        ),
        ("{}", "f833b54f1bcad11dbe30b6b615fe7e6f1b67437762726de605fbf5d1c721c56f"),
    ],
)
def test_bitmart_signature(payload, expected):
    settings = BitMart.Settings(venue="bitmart", api_key="k", api_secret="example-secret-key", memo="alert-memo")
    assert BitMart(settings).signature("1767225600000", payload) == expected


def test_bitmart_deflate_vector_and_bomb():
    vector = bytes.fromhex("ab562a494cca4955b2522a2ec82fd12f2d4e2dd2cf2f4a492d2a56d2514a492c4954b28a8ead0500")
    assert inflate(vector) == b'{"table":"spot/user/orders","data":[]}'
    with pytest.raises(ValueError, match="4 MiB"):
        inflate(zlib.compress(b" " * 20_000_000, wbits=-15))


def bitmart(**fields):
    row = {"symbol": "ADA_USDT", "side": "buy", "type": "market", "order_id": "5", "size": "0", "notional": "50"}
    return {"table": "spot/user/orders", "data": [row | {"filled_size": "100", "filled_notional": "49.9"} | fields]}


def test_bitmart_market_buy_with_only_the_numeric_state(tmp_path):
    traded = bitmart(state="5", last_fill_count="100", detail_id="t", dealFee="0.05")
    alerts = replay(tmp_path, [traded, traded, bitmart(state="12", dealFee="0")], account="mart")
    assert kinds(alerts) == ["partial_fill", "fill"]
    assert "fee 0.05 USDT (0.1%, coin assumed)" in alerts[1]["body"]


def test_bitmart_fee_rules_see_each_trade_with_the_totals_that_hold_it(tmp_path):
    def traded(number, value, fee):
        totals = {"size": "3", "filled_size": number, "filled_notional": value, "order_state": "partially_filled"}
        return bitmart(**totals, last_fill_count="1", detail_id=number, dealFee=fee)

    rules = "rules: [{name: a, when: {fee_threshold: {above: 0.2%}}}, {when: {fee_threshold: {above: 5 USDT}}}]"
    (alert,) = replay(tmp_path, [traded("1", "2000", "4"), traded("2", "4010", "4.02")], account="mart", rules=rules)
    assert (alert["order"]["value"], alert["order"]["fees"]) == ("4010", {"USDT": "8.02"})


def test_bitmart_says_when_a_trade_was_missed(tmp_path):
    frame = bitmart(order_state="filled", state="4", last_fill_count="40", detail_id="t", dealFee="0.02")
    assert "fee at least 0.02 USDT" in replay(tmp_path, [frame], account="mart")[0]["body"]


def test_bitmart_subscribes_to_a_long_list_and_pages_without_a_cursor(file, start, inbox):
    with BitMartSimulator() as venue:
        symbols = ["sol/usdt", *(f"C{n}_USDT" for n in range(44))]
        file["accounts"]["main"] = venue.account() | {
            "symbols": symbols,
            "requests_per_second": 500,
            "heartbeat": "0.2s",
        }
        for age in range(450):
            venue.place(age=age * 3600)
        bot = start()
        assert len(venue.subscribers[0].topics) == 45
        assert bot.status()["accounts"]["main"]["open_orders"] == 450
        assert sum("query/open-orders" in path for path in venue.requests) < 15
        wait_until(
            lambda: bot.status()["accounts"]["main"]["last_frame"] > bot.status()["accounts"]["main"]["last_catch_up"]
        )
        settle(venue, inbox)
        assert venue.connections == 1


def test_closed_venues_are_named_by_plugins_and_check(tmp_path):
    run_replay(tmp_path, [], status=1)
    assert cli("check", "-c", tmp_path / "rules.yaml").stderr.count("default address is unlikely to answer") == 3
    assert cli("plugins").stdout.count("closed: ") == 3


def test_an_order_is_kept_when_its_trades_cannot_be_read():
    with BitMartSimulator() as simulator:
        ref = OrderRef(order_id=simulator.fill(simulator.place()), symbol="BTC_USDT")
        simulator.rest_status = lambda request: 500 if "order-trades" in request.path else None
        (found,) = ask(BitMart, simulator, lambda venue: venue.look_up(ref))
        assert (found.status, found.fees) == ("filled", None)


def test_an_unfilled_order_that_is_older_than_twenty_minutes_may_have_been_forgotten():
    async def explained(venue):
        gap = CheckedGap(venue, venue.now() - 60, venue.now(), [], {}, True)
        assert not [update async for update in gap.read_all()]
        ages = [(0, 1500), (0, 900), (1, 1500)]
        return [gap.explains_absence(order(filled=filled, created=venue.now() - age)) for filled, age in ages]

    with BitMartSimulator() as simulator:
        assert ask(BitMart, simulator, explained) == [True, False, False]
