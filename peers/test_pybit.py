"""Bybit's official SDK against our simulator."""

import threading

from pybit import unified_trading

from alertbot.testing import wait_until
from alertbot_bybit.simulator import BybitSimulator


def test_pybit_logs_in_and_receives_a_fill(monkeypatch):
    with BybitSimulator() as bybit:
        monkeypatch.setattr(unified_trading, "PRIVATE_WSS", bybit.account()["ws_url"])
        keys, received = {"api_key": bybit.api_key, "api_secret": bybit.api_secret}, []
        order = bybit.place(quantity="2")
        socket = unified_trading.WebSocket(testnet=False, channel_type="private", private_auth_expire=10, **keys)
        # pybit registers a subscription only after sending it, so hold the answer back until it has.
        registered, answer = threading.Event(), bybit.receive
        bybit.receive = lambda client, text: (registered.wait(10), answer(client, text))
        try:
            socket.order_stream(received.append)
            registered.set()
            wait_until(lambda: bybit.subscribers)
            bybit.fill(order)
            row = wait_until(lambda: received)[0]["data"][0]
        finally:
            socket.exit()
        assert (row["orderId"], row["orderStatus"], row["cumExecQty"]) == (order, "Filled", "2")
        rest = unified_trading.HTTP(**keys)
        rest.endpoint = bybit.url
        assert rest.get_executions(category="linear")["result"]["list"][0]["orderId"] == order
