import asyncio
import json
from decimal import Decimal

import pytest

from alertbot import ClockError, Missed, Refused, Request, Response, RiskChanged, Unreadable, VenueError
from alertbot_okx.fills import Fills
from alertbot_okx.risk import read_margins, read_position
from alertbot_okx.symbols import ContractSizes
from alertbot_okx.venue import Okx
from tests.helpers import HEAD, replay

KEYS = {"venue": "okx", "api_key": "KEY", "api_secret": "examplesecret00000000000000000000001", "passphrase": "phrase"}
SPOT = {"instType": "SPOT", "instId": "BTC-USDT"}
OPTION = "BTC-USD-261225-90000-C"


def venue(**settings):
    return Okx(Okx.Settings(**KEYS, **settings))


def frame(**fields):
    row = {"instType": "SWAP", "instId": "BTC-USDT-SWAP", "ordId": "1", "side": "buy", "ordType": "limit"}
    row |= {"state": "filled", "sz": "2", "accFillSz": "2", "avgPx": "60000", "fee": "-1", "feeCcy": "USDT"}
    return json.dumps({"arg": {"channel": "orders"}, "data": [row | fields]})


def test_signatures_match_the_official_sdk():
    account, request = venue(), Request("GET", "/api/v5/trade/orders-history", "instType=SPOT&limit=100", "")
    account.now = lambda: 1700000000
    account.sign(request)
    assert request.headers["OK-ACCESS-SIGN"] == "tEXHiGiUN2qeYm3/qap9EUiKULnBKsN+u0yWmr6/2Vg="
    assert account.signature("1700000000GET/users/self/verify") == "fIhNOA0zlbdQhA83rNdAH2i3w6ySU/M2SlLVJlB5/iw="


@pytest.mark.parametrize(
    ("region", "environment", "rest", "socket"),
    [("global", "mainnet", "openapi", "ws"), ("EEA", "demo", "eea", "wseeapap"), ("us", "mainnet", "us", "wsus")],
)
def test_addresses(region, environment, rest, socket):
    account, request = venue(region=region, environment=environment), Request("GET", "/", "", "")
    account.sign(request)
    assert account.rest_url == f"https://{rest}.okx.com"
    assert asyncio.run(account.address()) == f"wss://{socket}.okx.com/ws/v5/private"
    assert ("x-simulated-trading" in request.headers) == (environment == "demo")


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({}, {"market": "linear", "filled": Decimal("0.02"), "value": 1200, "fees": {"USDT": 1}}),
        ({"instId": "BTC-USD-SWAP"}, {"market": "inverse", "filled": 200, "value": 200, "settle": "BTC"}),
        ({"instType": "FUTURES", "instId": "BTC-USD_UM-261225"}, {"market": "linear", "product": "future"}),
        ({"instType": "OPTION", "instId": OPTION, "avgPx": "0.05"}, {"value": Decimal("0.001"), "quote": "BTC"}),
        (SPOT | {"fee": "0", "rebate": "0.1", "rebateCcy": "BTC"}, {"fees": {"BTC": Decimal("-0.1")}}),
        ({"fee": "0.5", "rebate": "0.5", "rebateCcy": "USDT"}, {"fees": {"USDT": Decimal("-0.5")}}),
        (SPOT | {"ordType": "market", "side": "sell", "tgtCcy": "quote_ccy"}, {"budget": 2, "quantity": None}),
        (SPOT | {"ordType": "market", "tgtCcy": "base_ccy"}, {"budget": None, "quantity": 2, "liquidity": "taker"}),
        (SPOT | {"instType": "MARGIN", "ordType": "market"}, {"budget": 2, "product": "margin"}),
        ({"category": "partial_liquidation", "pnl": "-900"}, {"forced": "liquidation", "realised_profit": -900}),
        ({"category": "adl", "posSide": "short"}, {"forced": "adl", "effect": "close", "position_side": "short"}),
        ({"category": "delivery", "posSide": "net"}, {"forced": "delisting", "effect": "close", "position_side": None}),
        ({"category": "delivery", "instType": "FUTURES", "instId": "BTC-USD_UM-261225"}, {"forced": "delivery"}),
        ({"slTriggerPx": "50000"}, {"stop": None}),
        ({"source": "25", "algoId": "7"}, {"stop": "trailing_stop", "triggered": True}),
        ({"state": "canceled", "accFillSz": "1", "cancelSource": "32"}, {"reason": "self-trade prevention"}),
    ],
)
def test_order_rows(fields, expected):
    [order] = venue(contract_sizes={OPTION: "0.01", "BTC-USD_UM-261225": "0.01"}).parse(frame(**fields))
    assert {name: getattr(order, name) for name in expected} == expected


def test_a_contract_size_is_never_guessed_and_a_recording_carries_it():
    live, offline, fill = venue(), venue(), frame(instId="DOGE-USDT-SWAP")
    [unknown] = offline.parse(fill)
    assert isinstance(unknown, Unreadable) and "contract_sizes" in unknown.reason
    listed = {"instId": "DOGE-USDT-SWAP", "ctVal": "100", "ctMult": "10"}
    live.parse(json.dumps({"arg": {"channel": "instruments"}, "data": [listed]}))
    offline.parse(live.context_frame("DOGE-USDT-SWAP"))
    assert offline.parse(fill)[0].filled == 2000


@pytest.mark.parametrize(
    ("event", "code", "kind"),
    [
        ("error", "60024", Refused),
        ("error", "60006", ClockError),
        ("error", "60012", VenueError),
        ("channel-conn-count-error", "", VenueError),
        ("notice", "64008", VenueError),
    ],
)
def test_failures_on_the_socket(event, code, kind):
    with pytest.raises(VenueError) as raised:
        venue().parse(json.dumps({"event": event, "code": code, "msg": "quoted-secret"}))
    assert raised.type is kind and "quoted-secret" not in str(raised.value)


@pytest.mark.parametrize(("code", "advice"), [("50119", "region"), ("50101", "demo"), ("50011", "rate limit")])
def test_failures_that_come_with_http_200(code, advice):
    with pytest.raises(VenueError, match=advice):
        venue().unwrap(Response(200, {}, {"code": code, "data": []}))


@pytest.mark.parametrize(
    ("fields", "side", "size"),
    [
        ({"instId": "BTC-USDT-SWAP", "posSide": "short"}, "short", "0.02"),
        ({"instId": "BTC-USD-SWAP", "posSide": "net"}, "long", "200"),
        ({"instType": "MARGIN", "instId": "BTC-USDT", "posCcy": "USDT", "liab": "-0.5"}, "short", "0.5"),
    ],
)
def test_position_rows(fields, side, size):
    position = read_position({"instType": "SWAP", "pos": "2", "markPx": "4", "liqPx": ""} | fields, ContractSizes({}))
    assert (position.side, position.size, position.distance) == (side, Decimal(size), None)


@pytest.mark.parametrize("child_first", [False, True])
def test_a_stop_and_the_order_that_it_places_give_one_fill(tmp_path, child_first):
    def stop(**fields):
        row = {"instType": "SWAP", "instId": "BTC-USDT-SWAP", "algoId": "7", "ordType": "conditional", "side": "buy"}
        return {"arg": {"channel": "orders-algo"}, "data": [row | {"sz": "2", "slTriggerPx": "59000"} | fields]}

    ending = [stop(state="effective", actualSide="sl", ordIdList=["1"]), frame(source="7", algoId="7")]
    head = HEAD.replace("accounts:\n", f"accounts:\n  okx: {json.dumps(KEYS)}\n")
    frames = [stop(state="live"), *(reversed(ending) if child_first else ending)]
    [alert] = replay(tmp_path, frames, account="okx", head=head)
    assert (alert["kind"], alert["order"]["id"], alert["order"]["stop"]) == ("fill", "1", "stop_loss")


@pytest.mark.parametrize(("ratio", "expected"), [("1.25", {"": 80}), ("-0.2", {"": 100}), ("", {"USDT": 25})])
def test_margin_is_the_accounts_or_each_coins(ratio, expected):
    coins = [{"ccy": "USDT", "mgnRatio": "4"}, {"ccy": "BTC", "mgnRatio": ""}]
    assert {each.pool: each.used for each in read_margins({"mgnRatio": ratio, "details": coins})} == expected


def test_an_odd_instrument_costs_no_other():
    sizes = ContractSizes({})
    sizes.learn([None, {}, {"instId": "A", "ctVal": "many"}, {"instId": "B", "ctVal": "10"}])
    assert sizes.listed == {"B": 10}


def test_a_trade_is_the_same_on_the_stream_and_in_the_list_of_fills():
    both = {"tradeId": "9", "fillSz": "2", "fillPx": "60000", "fillPnl": "7", "fillTime": "1790000000500"}
    trade, _ = venue().parse(frame(**both, fillFee="-1", fillFeeCcy="USDT"))
    assert (trade.quantity, trade.fee, trade.realised_profit, trade.time) == (Decimal("0.02"), 1, 7, 1790000000.5)
    [row] = json.loads(frame(**both, billId="77", ts="1790000000501"))["data"]
    assert Fills(ContractSizes({})).read(row) == trade


def test_a_forced_trade_is_left_to_the_list_which_gives_it_an_id():
    [order] = venue().parse(frame(category="full_liquidation", tradeId="0", fillSz="2", fillPx="60000"))
    assert order.forced == "liquidation"


@pytest.mark.parametrize(
    ("cause", "expected"),
    [
        ("snapshot", []),
        ("set_leverage", [RiskChanged()]),
        ("liquidation", [RiskChanged(), Missed()]),
        ("delivered", [RiskChanged(), Missed()]),
        ("funding_fee", [RiskChanged(), Missed(subject="funding")]),
    ],
)
def test_a_change_of_balance_or_position_says_what_to_read(cause, expected):
    hint = {"arg": {"channel": "balance_and_position"}, "data": [{"eventType": cause, "posData": []}]}
    assert venue().parse(json.dumps(hint)) == expected


@pytest.mark.parametrize(
    ("fields", "doubted"),
    [
        ({"fillNotionalUsd": "1190"}, False),
        ({"fillNotionalUsd": "12", "fillSz": "0.02"}, False),
        ({"fillNotionalUsd": "12", "fillSz": "2"}, True),
        ({"fillNotionalUsd": "120000"}, True),
        ({"fillNotionalUsd": "2", "instId": "BTC-USD-SWAP"}, True),
        ({"fillNotionalUsd": "200", "instId": "BTC-USD-SWAP"}, False),
        ({"fillNotionalUsd": "12", "instType": "SPOT", "instId": "BTC-TRY"}, False),
        ({"fillNotionalUsd": ""}, False),
    ],
)
def test_a_size_is_checked_against_the_notional_of_the_order_or_of_its_last_trade(fields, doubted):
    (order,) = venue().parse(frame(**fields))
    assert order.doubted == doubted
