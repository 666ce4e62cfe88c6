"""The usual script, on pybit and Apprise. Arguments: socket URL, REST URL, key, secret, Apprise URL."""

import sys
import threading
from typing import Any

import apprise
from pybit import unified_trading

ws_url, _, key, secret, channel = sys.argv[1:]
notifier = apprise.Apprise(channel)


def on_orders(message: dict[str, Any]) -> None:
    for row in message["data"]:
        if row["orderStatus"] == "Filled":
            notifier.notify(
                title=f"{row['side']} {row['cumExecQty']} at {row['avgPrice']}", body=f"order {row['orderId']}"
            )


unified_trading.PRIVATE_WSS = ws_url
unified_trading.WebSocket(testnet=False, channel_type="private", api_key=key, api_secret=secret).order_stream(on_orders)
threading.Event().wait()
