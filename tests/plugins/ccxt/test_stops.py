"""A resting stop is seen on its own stream, and its fill is told once."""

import re
from contextlib import ExitStack

from alertbot.testing import wait_until
from tests.plugins.ccxt.exchanges import BinanceUsdM, Bitget, Gate, KuCoin, OkxSwaps


def binance(venue, child):
    stop = {"aid": 5, "at": "CONDITIONAL", "o": "STOP_MARKET", "s": "BTCUSDT", "S": "SELL", "ps": "BOTH", "q": "2"}
    stop |= {"tp": "59000", "X": "FINISHED", "ai": child, "aq": "2"} if child else {"tp": "59000", "X": "NEW", "ai": ""}
    venue.push({"e": "ALGO_UPDATE", "T": venue.now(), "E": venue.now(), "o": stop})


def okx(venue, child):
    stop = venue.instrument | {"algoId": "5", "ordId": child or "", "ordType": "conditional", "side": "sell"}
    stop |= {"sz": "200", "slTriggerPx": "59000", "slOrdPx": "-1", "state": "effective" if child else "live"}
    venue.push({"arg": {"channel": "orders-algo", "instType": "ANY"}, "data": [stop]}, to="orders-algo")


def gate(venue, child):
    stop = {"id": 5, "market": "BTC_USDT", "trigger": {"price": "59000", "rule": "<="}, "fired_order_id": child or 0}
    stop |= {"put": {"type": "limit", "side": "sell", "amount": "2"}, "status": "finish" if child else "open"}
    venue.push({"channel": "spot.priceorders", "event": "update", "result": [stop]}, to="priceorders")


def bitget(venue, child):
    stop = {"instId": "BTCUSDT", "orderId": "5", "triggerPrice": "59000", "planType": "amount", "size": "2"}
    stop |= {"orderType": "limit", "side": "sell", "status": "executed" if child else "live"}
    venue.push({"arg": {"instType": "SPOT", "channel": "orders-algo"}, "data": [stop]}, to="orders-algo")


def kucoin(venue, child):
    stop = {"orderId": "5", "symbol": "BTC-USDT", "orderType": "stop", "side": "sell", "size": "2", "stop": "loss"}
    stop |= {"stopPrice": "59000", "ts": venue.now() * 10**6, "type": "triggered" if child else "open"}
    envelope = {"type": "message", "topic": "/spotMarket/advancedOrders", "subject": "stopOrder"}
    venue.push(envelope | {"data": stop}, to="advancedOrders")


STOPS = {
    BinanceUsdM: (binance, None),
    OkxSwaps: (okx, "orders-algo"),
    Gate: (gate, "priceorders"),
    Bitget: (bitget, "orders-algo"),
    KuCoin: (kucoin, "advancedOrders"),
}


def test_a_stop_triggers_once_and_fills_once(file, start, inbox):
    with ExitStack() as stack:
        venues = {kind.__name__: stack.enter_context(kind()) for kind in STOPS}
        file["accounts"] = {name: venue.account() | {"catch_up_every": "1h"} for name, venue in venues.items()}
        file["rules"] = [{"when": ["triggered", "fill", "cancel"], "body": "<{{ account }} {{ kind }}>"}]
        start()
        for name, venue in venues.items():
            send_stop, channel = STOPS[type(venue)]
            if channel:
                wait_until(lambda venue=venue, channel=channel: channel in str(venue.heard), "the stream of stops")
            send_stop(venue, None)
            # On KuCoin the stop itself becomes the order.
            child = venue.place("sell", id="5") if name == "KuCoin" else venue.place("sell")
            send_stop(venue, child)
            inbox.wait_for(f"<{name} triggered>")
            venue.fill(child)
            venue.cancel(venue.place())
            inbox.wait_for(f"<{name} cancel>")
            inbox.wait_for(f"<{name} fill>")
        told = re.findall("<.*?>", "".join(message.text for message in inbox.messages))
        assert sorted(told) == sorted(f"<{name} {kind}>" for name in venues for kind in ("triggered", "fill", "cancel"))
