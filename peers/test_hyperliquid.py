"""Hyperliquid's official SDK against our simulator."""

from queue import Queue

from hyperliquid.info import Info

from alertbot.testing import wait_until
from alertbot_hyperliquid.simulator import HyperliquidSimulator


def test_the_sdk_subscribes_and_receives_a_fill():
    with HyperliquidSimulator() as venue:
        info, fills, orders = Info(venue.url), Queue(), Queue()
        try:
            info.subscribe({"type": "userFills", "user": venue.address}, fills.put)
            info.subscribe({"type": "orderUpdates", "user": venue.address}, orders.put)
            wait_until(lambda: any(len(client.topics) == 2 for client in venue.subscribers), "both subscriptions")
            assert fills.get(timeout=30)["data"]["isSnapshot"]
            order = int(venue.fill(venue.place(quantity="0.2")))
            [fill] = fills.get(timeout=30)["data"]["fills"]
            assert (fill["oid"], fill["sz"]) == (order, "0.2")
            assert [orders.get(timeout=30)["data"][0]["status"] for _ in range(2)] == ["open", "filled"]
            assert info.user_fills_by_time(venue.address, 0) == [fill]
            assert info.query_order_by_oid(venue.address, order)["order"]["status"] == "filled"
            assert info.name_to_coin["HYPE/USDC"] == "@107"
        finally:
            info.disconnect_websocket()
