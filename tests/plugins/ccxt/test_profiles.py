"""Rows in the shapes that ccxt's source expects, through its real parsers. No exchange was asked."""

import pytest

from alertbot_ccxt.exchange import adapt, create
from alertbot_ccxt.profiles import profile_of
from alertbot_ccxt.settings import CcxtSettings
from alertbot_ccxt.stream import Tap
from tests.helpers import USUAL_RULES, replay


def exchange_for(name, market_id):
    settings = CcxtSettings(venue="ccxt", exchange=name, api_key="k", api_secret="s")
    exchange = adapt(create(settings), settings, lambda: 1797775391)
    market = {"id": market_id, "symbol": "BTC/USDT", "base": "BTC", "quote": "USDT", "type": "spot", "spot": True}
    market |= {"contract": False}
    exchange.set_markets([exchange.safe_market_structure(market)])
    return exchange


class Silent:
    url, subscriptions = "", {}

    def __init__(self):
        self.frames = []

    def frame(self, text):
        self.frames.append(text)

    def resolve(self, *result):
        """Nobody waits on watch_orders here."""


def alerts(folder, name, market_id, messages):
    exchange, sink = exchange_for(name, market_id), Silent()
    Tap(exchange, profile_of(name), sink, sink.frame, markets=None)
    for message in messages:
        exchange.handle_message(sink, message)
    head = f"accounts: {{main: {{venue: ccxt, exchange: {name}, api_key: k, api_secret: s}}}}\n"
    rules = f"channels: {{a: 'json://127.0.0.1'}}\n{USUAL_RULES}  - when: {{fee_threshold: {{above: 100 USDT}}}}"
    found = replay(folder, sink.frames, head=head, rules=rules)
    return [(each["kind"], *(each["order"][key] for key in ("filled", "value", "fees"))) for each in found]


@pytest.mark.parametrize(("status", "kind"), [("FILLED", "fill"), ("CANCELLED", "partial_cancel")])
def test_coinbase_states_no_size_of_its_own(tmp_path, status, kind):
    def message(status, done, left):
        order = {"order_id": "c", "product_id": "BTC-USDT", "order_side": "BUY", "status": status, "avg_price": "10"}
        order |= {"cumulative_quantity": done, "leaves_quantity": left, "total_fees": done}
        return {"channel": "user", "events": [{"type": "update", "orders": [order]}]}

    messages = [message("PENDING", "0", "3"), message("OPEN", "1", "2"), message(status, "2", "0")]
    assert alerts(tmp_path, "coinbase", "BTC-USDT", messages) == [
        ("partial_fill", "1", "10", {"USDT": "1"}),
        (kind, "2", "20", {"USDT": "2"}),
    ]


def test_kraken_sends_fills_as_trades_and_updates_without_a_symbol(tmp_path):
    names = {"symbol": "BTC/USDT", "side": "buy", "order_type": "limit"}
    totals = {"cum_qty": 1, "cum_cost": 10, "avg_price": 10}
    trade = {"exec_id": "t", "last_qty": 1, "last_price": 10, "fees": [{"asset": "USDT", "qty": 0.5}]}
    rows = [
        {"exec_type": "pending_new", "order_status": "pending_new", "order_qty": 4, **names},
        {"exec_type": "trade", "order_status": "partially_filled", **names, **totals, **trade},
        {"exec_type": "canceled", "order_status": "canceled", **totals},
    ]
    messages = [{"channel": "executions", "data": [row | {"order_id": "k"}]} for row in rows]
    expected = [(kind, "1", "10", {"USDT": "0.5"}) for kind in ("partial_fill", "partial_cancel")]
    assert alerts(tmp_path, "kraken", "XBTUSDT", messages) == expected


def test_okx_budget_is_no_value_and_a_rebate_is_no_fee(tmp_path):
    row = {"instType": "SPOT", "instId": "BTC-USDT", "ordId": "1", "side": "buy", "ordType": "market", "sz": "1000"}
    row |= {"tgtCcy": "quote_ccy", "state": "partially_filled", "accFillSz": "2", "avgPx": "100", "tradeId": "1"}
    row |= {"fillSz": "2", "fillPx": "100", "fee": "1.5", "fillFee": "1.5", "feeCcy": "USDT", "fillFeeCcy": "USDT"}
    message = {"arg": {"channel": "orders", "instType": "ANY"}, "data": [row]}
    assert alerts(tmp_path, "okx", "BTC-USDT", [message]) == [("partial_fill", "2", "200", {"USDT": "-1.5"})]


_GATE = {"id": "1", "currency_pair": "BTC_USDT", "type": "market", "account": "spot", "side": "buy", "amount": "1000"}
_GATE |= {"left": "800", "filled_total": "200", "avg_deal_price": "100", "event": "finish", "finish_as": "ioc"}
_BITGET = {"instId": "BTCUSDT", "orderId": "1", "orderType": "market", "side": "buy", "newSize": "1000"}
_BITGET |= {"accBaseVolume": "2", "priceAvg": "100", "status": "cancelled"}
_BINGX = {
    "e": "executionReport",
    "s": "BTC-USDT",
    "S": "BUY",
    "o": "MARKET",
    "q": 0,
    "Q": 1000,
    "i": 1,
    "x": "CANCELED",
}
_BINGX |= {"X": "CANCELED", "z": 2, "Z": 200}
_MEXC = {"id": "1", "amount": "1000", "orderType": 5, "tradeType": 1, "avgPrice": "100", "status": 5}
_MEXC |= {"cumulativeQuantity": "2", "cumulativeAmount": "200"}


@pytest.mark.parametrize(
    ("name", "market_id", "message"),
    [
        ("gate", "BTC_USDT", {"channel": "spot.orders", "event": "update", "result": [_GATE]}),
        ("bitget", "BTCUSDT", {"arg": {"instType": "SPOT", "channel": "orders"}, "data": [_BITGET]}),
        ("bingx", "BTC-USDT", {"dataType": "spot.executionReport", "data": _BINGX}),
        ("mexc", "BTCUSDT", {"channel": "private.orders.v3.api", "symbol": "BTCUSDT", "privateOrders": _MEXC}),
    ],
)
def test_a_market_buy_cut_short_is_worth_what_it_spent(tmp_path, name, market_id, message):
    assert alerts(tmp_path, name, market_id, [message]) == [("partial_cancel", "2", "200", None)]


def test_an_exchange_without_a_profile_is_not_priced_at_its_limit(tmp_path):
    head = "accounts: {main: {venue: ccxt, exchange: phemex, api_key: k, api_secret: s}}\nchannels: {a: 'json://127.0.0.1'}\n"
    unified = {"id": "7", "symbol": "ETH/USDT", "side": "buy", "status": "closed", "filled": 2, "price": 10, "cost": 20}
    (alert,) = replay(tmp_path, [unified], head=head)
    assert (alert["order"]["average_price"], alert["order"]["value"]) == (None, None)
