"""The usual script, on pybit and Apprise. Arguments: an account's block as JSON, and an Apprise URL."""

import json
import sys
import threading
from typing import Any

import apprise
from pybit import unified_trading

account, channel = json.loads(sys.argv[1]), sys.argv[2]
key, secret = account["api_key"], account["api_secret"]
notifier = apprise.Apprise(channel)


def on_orders(message: dict[str, Any]) -> None:
    for row in message["data"]:
        if row["orderStatus"] == "Filled":
            notifier.notify(
                title=f"{row['side']} {row['cumExecQty']} at {row['avgPrice']}", body=f"order {row['orderId']}"
            )


unified_trading.PRIVATE_WSS = account["ws_url"]
socket = unified_trading.WebSocket(testnet=False, channel_type="private", api_key=key, api_secret=secret)
# pybit notes a subscription only after sending it, and hangs up if the answer comes first, as it can on loopback.
handle, early = socket.callback, list[Any]()
socket.callback = early.append
socket.order_stream(on_orders)
socket.callback = handle
for message in early:
    handle(message)
threading.Event().wait()
