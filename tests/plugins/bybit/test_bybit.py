from decimal import Decimal

import msgspec
import pytest
from hypothesis import given
from hypothesis import strategies as st

from alertbot import Request
from alertbot_bybit.fills import Fills
from alertbot_bybit.rows import Row, read_in_full, read_order
from alertbot_bybit.symbols import instrument
from alertbot_bybit.venue import Bybit, BybitV3
from tests.helpers import frame, kinds, replay, row, run_replay, unfilled

KEYS = {"venue": "bybit", "api_key": "EXAMPLEKEY00000001", "api_secret": "examplesecret00000000000000000000001"}


def venue(kind=Bybit, **settings):
    return kind(kind.Settings(**KEYS, **settings))


@pytest.mark.parametrize("kind", [Bybit, BybitV3])
def test_login_signature(kind):
    expected = "e45e3411d9106539796041a8239612cd07fe80d98370479393bde3adb9d26a04"
    assert venue(kind).signature("GET/realtime1700000010000") == expected


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        (
            "category=linear&limit=50&settleCoin=USDT",
            "e7c8cbe44f0e948e8a8f17197cc91eb5cddc6e1a9b36524a0e6e74b661e800e5",
        ),
        (
            "category=spot&cursor=1001%3A2%2C1000%3A1&limit=100",
            "5545834147a14187a766597848ef5589817c540d729051bfa939c476e8f6dae3",
        ),
        ("", "267fde755f8188925ba85d06c47f013fc3540cb8290b2bdb85d3ebe4317027ad"),
    ],
)
def test_rest_signature(query, expected):
    account, request = venue(), Request("GET", "/v5/order/realtime", query, "")
    account.now = lambda: 1700000000
    account.sign(request)
    assert request.headers["X-BAPI-SIGN"] == expected


@pytest.mark.parametrize(("environment", "suffix"), [("mainnet", ""), ("Testnet", "-testnet"), ("demo", "-demo")])
def test_addresses(environment, suffix):
    account = venue(environment=environment)
    assert account.ws_url == f"wss://stream{suffix}.bybit.com/v5/private"
    assert account.rest_url == f"https://api{suffix}.bybit.com"


@pytest.mark.parametrize(
    ("category", "symbol", "coins"),
    [
        ("spot", "ETHBTC", ("ETH", "BTC")),
        ("spot", "USDCUSDT", ("USDC", "USDT")),
        ("spot", "BBSOLSOL", ("BBSOL", "SOL")),
        ("spot", "FOOBAR", (None, None)),
        ("linear", "1000PEPEUSDT", ("1000PEPE", "USDT")),
        ("linear", "PERPUSDT", ("PERP", "USDT")),
        ("linear", "BTCPERP", ("BTC", "USDC")),
        ("linear", "BTC-24MAR23", ("BTC", "USDC")),
        ("linear", "BTCUSDT-21FEB25", ("BTC", "USDT")),
        ("inverse", "BTCUSDH23", ("BTC", "USD")),
        ("option", "ETH-3JAN25-1400-C", ("ETH", "USDC")),
        ("option", "ETH-3JAN25-1400-C-USDT", ("ETH", "USDT")),
    ],
)
def test_symbols(category, symbol, coins):
    assert instrument(category, symbol)[:2] == coins


def test_the_default_message(tmp_path):
    (alert,) = replay(tmp_path, [frame()])
    assert alert["title"] == "Bought 0.2 BTC at 60,000 USDT"
    assert alert["body"].splitlines() == [
        "main (Bybit) · BTCUSDT perpetual · limit",
        "Value 12,000 USDT · fee 2.4 USDT (0.02%)",
        "20 Dec 14:03:11 UTC · order 42",
    ]


@pytest.mark.parametrize(
    ("fields", "fees"),
    [
        ({"category": "spot", "cumExecFee": "0.0002"}, {"BTC": "0.0002"}),
        ({"category": "spot", "side": "Sell"}, {"USDT": "2.4"}),
        ({"category": "spot", "cumExecFee": "-1"}, {"USDT": "-1"}),
        ({"cumFeeDetail": {"USDT": "1", "MNT": "3"}}, {"USDT": "1", "MNT": "3"}),
        ({"category": "option", "symbol": "ETH-3JAN25-1400-C", "cumFeeDetail": {"MNT": "9"}}, {"USDC": "2.4"}),
        ({"category": "inverse", "symbol": "BTCUSD", "cumExecFee": "1E-8"}, {"BTC": "0.00000001"}),
        ({"cumExecFee": ""}, None),
    ],
)
def test_fee_currency(tmp_path, fields, fees):
    assert replay(tmp_path, [frame(**fields)])[0]["order"]["fees"] == fees


def test_inverse_units(tmp_path):
    inverse = {"category": "inverse", "symbol": "ETHUSD", "qty": "500", "cumExecQty": "500", "cumExecValue": "0.25"}
    (alert,) = replay(tmp_path, [frame(**inverse, cumExecFee="0.0001", closedPnl="-0.01", stopOrderType="StopLoss")])
    assert alert["title"] == "Bought 500 USD of ETH at 2,000 USD · stop-loss · -0.01 ETH after fees"
    assert "stop loss\nBuy to close\nValue 0.25 ETH · fee 0.0001 ETH (0.04%)" in alert["body"]


def test_a_market_buy_is_sized_in_quote_and_only_a_classic_account_cancels_dust(tmp_path):
    buy = {"category": "spot", "orderType": "Market", "orderStatus": "PartiallyFilledCanceled", "qty": "12001"}
    alerts = replay(tmp_path, [frame(**buy, leavesQty="", avgPrice="", rejectReason=""), frame(**buy, orderId="43")])
    assert [(alert["kind"], alert["order"]["quantity"]) for alert in alerts] == [
        ("fill", None),
        ("partial_cancel", None),
    ]


def test_classic_spot_fees_are_summed_over_fills(tmp_path):
    classic = {"category": "spot", "side": "Sell", "leavesQty": "", "avgPrice": "", "rejectReason": "", "qty": "1"}
    first = frame(**classic, orderStatus="PartiallyFilled")
    second = frame(**classic, orderStatus="PartiallyFilled", cumExecQty="0.4", cumExecValue="24000")
    last = frame(
        **classic, orderStatus="PartiallyFilledCanceled", cumExecQty="0.4", cumExecValue="24000", cumExecFee="0"
    )
    assert replay(tmp_path, [first, first, second, last])[-1]["order"]["fees"] == {"USDT": "4.8"}


def test_a_cancel_that_races_the_fill_is_one_fill_in_either_order(tmp_path):
    raced = frame(cancelType="CancelByUser", rejectReason="EC_OrigClOrdIDDoesNotExist")
    assert kinds(replay(tmp_path, [raced, frame(), unfilled("New")])) == ["fill"]


def test_spot_and_linear_orders_may_share_an_id(tmp_path):
    assert kinds(replay(tmp_path, [frame(), frame(category="spot")])) == ["fill", "fill"]


def test_an_unknown_status_warns_and_its_fills_count(tmp_path):
    result = run_replay(tmp_path, [frame(orderStatus="Hibernating", qty="1")])
    assert "unknown status Hibernating" in result.stderr
    assert result.stdout.startswith("[partial_fill] Bought 0.2 of 1 BTC")


def test_a_bad_row_costs_no_other(tmp_path):
    rows = [row(orderId="1", cumExecQty="NaN"), 7, row(orderId=None), row(orderId=2, smpGroup="x", qty=0.2, new=[{}])]
    result = run_replay(tmp_path, [{"topic": "order", "data": rows}, "{", '"pong"', frame(cumExecQty="1e999999")])
    assert result.stdout.count("[fill]") == 1
    assert "5 unreadable" in result.stderr


@pytest.mark.parametrize("topic", ["ORDER", "", "orders.v6"])
def test_an_order_on_an_unknown_topic_is_not_dropped_in_silence(tmp_path, topic):
    result = run_replay(tmp_path, [frame() | {"topic": topic}, {"topic": "wallet", "data": [{"coin": []}]}], status=1)
    assert "1 unreadable" in result.stderr


def test_unknown_values_are_said_in_words(tmp_path):
    (alert,) = replay(tmp_path, [frame(category="spot", symbol="FOOBAR", cumExecValue="", cumExecFee="")])
    assert alert["title"] == "Bought 0.2 FOOBAR"
    assert "Price and value unknown · fee unknown" in alert["body"]


@pytest.mark.parametrize(("account", "topic"), [("main", "execution"), ("v3", "user.execution.contractAccount")])
def test_a_liquidation_with_no_order_row_is_announced_and_funding_is_not(tmp_path, account, topic):
    bust = {"category": "linear", "symbol": "BTCUSDT", "orderId": "9", "execId": "e", "side": "Sell", "execFee": "3"}
    bust |= {"execType": "BustTrade", "execQty": "1", "execPrice": "50000", "orderQty": "1", "leavesQty": "0"}
    frames = [{"topic": topic, "data": [each]} for each in (bust, bust, bust | {"execType": "Funding", "orderId": "f"})]
    alerts = replay(tmp_path, frames, account=account, rules="rules: [{when: [liquidation, fill]}]")
    assert [alert["title"] for alert in alerts] == ["Liquidated: Sold 1 BTC at 50,000 USDT"] * 2
    assert Decimal(alerts[0]["order"]["fees"]["USDT"]) == 3


def test_a_liquidation_of_no_stated_size_is_the_sum_of_its_trades(tmp_path):
    def bust(number, quantity, price, left):
        trade = row(execType="BustTrade", execId=number, execQty=quantity, execPrice=price, execFee="1")
        return {"topic": "execution", "data": [trade | {"orderQty": "0", "leavesQty": left}]}

    first, second = bust("1", "1", "100", "3"), bust("2", "3", "200", "0")
    (alert,) = replay(tmp_path, [first, first, second, second], rules="rules: [{when: fill}]")
    numbers = [alert["order"][name] for name in ("filled", "average_price", "value", "fees")]
    assert numbers == ["4", "175", "700", {"USDT": "2"}]


QUOTES = st.fixed_dictionaries(
    {
        "category": st.sampled_from(["spot", "linear", "inverse", "option"]),
        "symbol": st.sampled_from(["BTCUSDT", "BTCUSD"]),
        "side": st.sampled_from(["Buy", "Sell"]),
        "orderStatus": st.sampled_from(["New", "Cancelled", "Rejected", "Filled", "Novel"]),
    },
    optional={
        "orderLinkId": st.sampled_from(["", "grid-1"]),
        "price": st.sampled_from(["", "0", "60000.5"]),
        "qty": st.sampled_from(["0", "0.2"]),
        "marketUnit": st.sampled_from(["", "quoteCoin"]),
        "leavesQty": st.sampled_from(["", "0"]),
        "avgPrice": st.sampled_from(["", "0"]),
        "cumExecFee": st.sampled_from(["0", "0.1"]),
        "closedPnl": st.sampled_from(["0", "1"]),
        "lastPriceOnCreated": st.sampled_from(["", "59000"]),
        "basePrice": st.sampled_from(["", "58000"]),
        "timeInForce": st.sampled_from(["GTC", "PostOnly"]),
        "reduceOnly": st.sampled_from([True, False, 1]),
        "closeOnTrigger": st.booleans(),
        "positionIdx": st.sampled_from([0, 1, "2"]),
        "createType": st.sampled_from(["CreateByUser", "CreateByLiq"]),
        "cancelType": st.sampled_from(["UNKNOWN", "CancelByReduceOnly"]),
        "rejectReason": st.sampled_from(["", "EC_NoError", "EC_PostOnlyWillTakeLiquidity"]),
        "createdTime": st.just("1700000000000"),
        "updatedTime": st.just("1700000001000"),
    },
)


@given(QUOTES)
def test_the_quick_reading_of_an_untraded_limit_order_is_the_full_one(fields):
    fields |= {"orderId": "7", "orderType": "Limit", "cumExecQty": "0"}
    quick = read_order(fields, "", Fills(), sent=1700000002000)
    assert read_in_full(msgspec.convert(fields, Row), "", Fills(), sent=1700000002000) in (quick, [quick])
