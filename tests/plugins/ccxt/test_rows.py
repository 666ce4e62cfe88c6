"""Less usual rows, through ccxt's real parsers. Their shapes have the origins that `exchanges/` names."""

from decimal import Decimal
from functools import cache

import pytest

from alertbot import Order
from alertbot_ccxt import frames
from alertbot_ccxt.exchange import adapt, create
from alertbot_ccxt.profiles import profile_of
from alertbot_ccxt.settings import CcxtSettings
from alertbot_ccxt.stream import Tap

MARKETS = {
    "binance": {"BTCUSDT": "BTC/USDT:USDT"},
    "bitfinex": {"tBTCUST": "BTC/USDT"},
    "bitget": {"BTCUSDT": "BTC/USDT:USDT"},
    "coinbase": {"BTC-USDT": "BTC/USDT"},
    "cryptocom": {"BTC_USDT": "BTC/USDT"},
    "deribit": {"BTC_USDC-PERPETUAL": "BTC/USDC:USDC"},
    "gate": {"BTC_USDT": "BTC/USDT:USDT", "ETH_USDT": "ETH/USDT"},
    "kraken": {"LUNA2USD": "LUNA/USD"},
    "krakenfutures": {"PF_XBTUSD": "BTC/USD:USD"},
    "kucoin": {"BTC-USDT": "BTC/USDT"},
    "okx": {"BTC-USDT-SWAP": "BTC/USDT:USDT"},
}


class Nobody:
    """Stands for the socket and the feed, on which nobody waits."""

    # Bitfinex looks its channel up.
    url, subscriptions = "", {"0": {}}

    def resolve(self, *result):
        pass


@cache
def exchange_of(name):
    settings = CcxtSettings(venue="ccxt", exchange=name, api_key="k", api_secret="s")
    exchange = adapt(create(settings), settings, float)
    markets = []
    for market_id, symbol in MARKETS[name].items():
        (base, quote), settle = symbol.partition(":")[0].split("/"), symbol.partition(":")[2] or None
        kind = {"type": "swap", "swap": True, "linear": True, "contractSize": 1} if settle else {"type": "spot"}
        names = {"id": market_id, "symbol": symbol, "base": base, "quote": quote, "settle": settle}
        markets.append(exchange.safe_market_structure(names | kind | {"spot": not settle, "contract": bool(settle)}))
    exchange.set_markets(markets)
    return exchange


def streamed(name, message):
    exchange, profile, taken = exchange_of(name), profile_of(name), []
    Tap(exchange, profile, Nobody(), taken.append, markets=None)
    for each in profile.messages(message, exchange):
        exchange.route_message(Nobody(), each)
    return [update for frame in taken for update in frames.parse(frame, profile)]


def binance(**fields):
    row = {
        "s": "BTCUSDT",
        "S": "SELL",
        "o": "LIMIT",
        "q": "2",
        "X": "FILLED",
        "x": "NEW",
        "i": 1,
        "z": "2",
        "ps": "BOTH",
    }
    return "binance", {"e": "ORDER_TRADE_UPDATE", "o": row | fields}


def bitfinex(status, kind="EXCHANGE LIMIT"):
    row = [1, None, 2, "tBTCUST", 1797775391000, 1797775391000, -1, -2, kind, None, None, None, 0, status, None, None]
    return "bitfinex", [0, "oc", [*row, 590, 600, 15, 0]]


def bitget(channel="orders", **fields):
    row = {"orderId": "1", "instId": "BTCUSDT", "orderType": "market", "side": "buy", "size": "2", "accBaseVolume": "2"}
    row |= {"status": "filled", "priceAvg": "600", "posMode": "hedge_mode", "posSide": "long", "tradeSide": "close"}
    return "bitget", {"arg": {"instType": "USDT-FUTURES", "channel": channel}, "data": [row | fields]}


def coinbase(status):
    row = {"order_id": "1", "product_id": "BTC-USDT", "order_side": "BUY", "cumulative_quantity": "0", "status": status}
    return "coinbase", {"channel": "user", "events": [{"type": "update", "orders": [row]}]}


def deribit(**fields):
    row = {"order_id": "SLTS-1", "instrument_name": "BTC_USDC-PERPETUAL", "direction": "sell", "amount": 2}
    row |= {"filled_amount": 0, "order_type": "take_market", "trigger_price": 700, "price": "market_price"}
    return "deribit", {"params": {"channel": "user.orders.any.any.raw", "data": row | fields}}


def gate(**fields):
    row = {"id": 1, "contract": "BTC_USDT", "size": -2, "left": 0, "price": 590, "fill_price": 600, "tif": "gtc"}
    row |= {"status": "finished", "finish_as": "filled", "text": "web"}
    return "gate", {"channel": "futures.orders", "event": "update", "result": [row | fields]}


def gate_stop(channel, result):
    return "gate", {"channel": channel, "event": "update", "result": result}


def kraken(**fields):
    row = {"order_id": "1", "symbol": "LUNA2/USD", "side": "sell", "order_type": "market", "order_status": "filled"}
    return "kraken", {"channel": "executions", "data": [row | {"exec_type": "filled", "cum_qty": 2} | fields]}


def kraken_fill(kind):
    row = {"instrument": "PF_XBTUSD", "order_id": "1", "fill_id": "2", "buy": False, "qty": 2, "price": 600}
    return "krakenfutures", {"feed": "fills", "fills": [row | {"remaining_order_qty": 0, "fill_type": kind}]}


def kucoin_unified(filled):
    row = {"oi": "1", "s": "BTC-USDT", "S": "BUY", "oT": "MARKET", "q": "1200", "qU": "QUOTECCY", "os": 3, "aP": "600"}
    return "kucoin", {"T": "orderAll.UNIFIED", "d": row | {"fS": filled}}


def okx_stop(**fields):
    row = {"instId": "BTC-USDT-SWAP", "algoId": "1", "side": "sell", "sz": "2", "state": "live"}
    return "okx", {"arg": {"channel": "orders-algo"}, "data": [row | fields]}


SPOT_STOP = {"market": "ETH_USDT", "id": "1", "trigger_price": "590", "trigger_rule": "<=", "price": "580"}
SPOT_STOP |= {"amount": "2", "side": "sell", "order_type": "limit", "fired_order_id": 0, "ctime": "1797775391000"}
WHOLE_STOP = {"id": 1, "status": "open", "trigger": {"price": "700", "rule": 1}}
WHOLE_STOP["initial"] = {"contract": "BTC_USDT", "size": 0, "price": "0", "tif": "ioc", "auto_size": "close_short"}
PAIR = {"ordType": "oco", "slTriggerPx": "590", "tpTriggerPx": "700"}

CASES = [
    (binance(c="settlement_autoclose-1"), {"forced": "delisting"}),
    (binance(c="delivery_autoclose-1"), {"forced": "delivery"}),
    (binance(c="adl_autoclose"), {"forced": "adl"}),
    (binance(ps="SHORT"), {"position_side": "short", "effect": "open"}),
    (binance(X="NEW_INSURANCE", z="0"), {"status": "open", "reason": None}),
    (bitfinex("RSN_BOOK_SLIP was: PARTIALLY FILLED @ 600(-1)"), {"status": "cancelled", "filled": 1}),
    (bitfinex("EXECUTED @ 600(-1) was ACTIVE (note:POSCLOSE)"), {"status": "filled", "effect": "close"}),
    (bitfinex("ACTIVE", "TRAILING STOP"), {"stop": "trailing_stop", "trigger_price": 590, "price": None}),
    (bitget(side="sell"), {"side": "sell", "effect": "close", "position_side": "long"}),
    (bitget(side="sell", posSide="short"), {"side": "buy", "effect": "close", "position_side": "short"}),
    (bitget(tradeSide="open"), {"side": "buy", "effect": "open"}),
    (bitget(tradeSide="burst_close_long"), {"side": "sell", "forced": "liquidation"}),
    (bitget(tradeSide="dte_sys_adl_close_long"), {"forced": "adl"}),
    (bitget(tradeSide="delivery_close_long"), {"forced": "delivery"}),
    (bitget(feeDetail=[{"feeCoin": "USDT", "fee": "0.1"}]), {"fees": {"USDT": Decimal("-0.1")}}),
    (bitget("orders-algo", planType="ptp", triggerPrice="700", status="live"), {"stop": "take_profit", "side": "sell"}),
    (coinbase("FAILED"), {"status": "rejected"}),
    (coinbase("EXPIRED"), {"status": "expired"}),
    (coinbase("EDIT_QUEUED"), {"status": "open"}),
    (deribit(order_state="untriggered"), {"stop": "take_profit", "status": "open", "triggers_on": "rise"}),
    (deribit(order_state="rejected:invalid_reduce_only_order"), {"status": "rejected", "reason": None}),
    (
        deribit(order_state="triggered", filled_amount=2, trigger_order_id=77),
        {"status": "triggered", "filled": 0, "child_ids": ("77",), "parent_id": None},
    ),
    (gate(left=-2, finish_as="liquidated"), {"status": "cancelled", "filled": 0, "forced": None}),
    (gate(finish_as="liquidated"), {"status": "filled", "forced": "liquidation"}),
    (gate(text="auto_deleveraging"), {"forced": "adl"}),
    (gate(text="t-liq"), {"forced": None}),
    (gate(left=-1, status="open", finish_as="_update"), {"status": "open", "filled": 1, "reason": None}),
    (gate_stop("spot.priceorders", SPOT_STOP | {"ftime": "1797775392000"}), {"status": "cancelled"}),
    (gate_stop("spot.priceorders", SPOT_STOP | {"err_msg": "balance"}), {"status": "rejected"}),
    (gate_stop("futures.autoorders", [WHOLE_STOP]), {"side": "buy", "effect": "close", "quantity": None}),
    (kraken(), {"symbol": "LUNA/USD", "base": "LUNA"}),
    (kraken(liquidated=True), {"forced": "liquidation"}),
    (kraken(order_type="stop-loss", side="buy"), {"stop": "stop", "triggers_on": "rise"}),
    (kraken_fill("assignor"), {"forced": "liquidation"}),
    (kraken_fill("unwindCounterparty"), {"forced": "adl"}),
    (kraken_fill("assignee"), {"forced": None}),
    (kucoin_unified("2"), {"filled": 2, "budget": 1200}),
    # Its trades say how much was bought.
    (kucoin_unified("1200"), {"filled": 0, "budget": 1200}),
    (okx_stop(**PAIR), {"stop": "oco", "trigger_price": None}),
    (okx_stop(**PAIR, state="effective", actualSide="tp"), {"stop": "take_profit", "trigger_price": 700}),
    (okx_stop(ordType="trigger", triggerPx="610", attachAlgoOrds=[{"slTriggerPx": "590"}]), {"stop": "stop"}),
]


@pytest.mark.parametrize(("source", "expected"), CASES, ids=[source[0] for source, _ in CASES])
def test_an_order(source, expected):
    (order,) = (update for update in streamed(*source) if isinstance(update, Order))
    assert {name: getattr(order, name) for name in expected} == expected


def test_a_fee_that_was_paid_in_credits_is_a_fee():
    exchange = exchange_of("cryptocom")
    row = {
        "trade_id": "1",
        "order_id": "2",
        "instrument_name": "BTC_USDT",
        "traded_quantity": "2",
        "traded_price": "600",
    }
    row = exchange.parse_trade(row | {"fees": "0", "fee_credits": "-0.5", "fee_instrument_name": "USDT"})
    (trade,) = frames.parse(frames.as_frame("trade", row, exchange.market(row["symbol"])), profile_of("cryptocom"))
    assert (trade.fee, trade.fee_coin) == (Decimal("0.5"), "CREDITS")
