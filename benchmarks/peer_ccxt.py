"""The usual script, on ccxt.pro and Apprise. Arguments: an account's block as JSON, and an Apprise URL."""

import asyncio
import json
import sys
from typing import Any
from urllib.parse import urlsplit

import apprise
import ccxt.pro
import uvloop

account, channel = json.loads(sys.argv[1]), sys.argv[2]
OPTIONS = {
    "bybit": {"fetchMarkets": {"types": ["linear"]}, "enableUnifiedMargin": False, "enableUnifiedAccount": True},
    "binance": {"fetchMarkets": {"types": ["spot"]}, "fetchMargins": False},
    "okx": {"fetchMarkets": {"types": ["swap"]}},
}


def on_the_simulator(urls: Any) -> Any:
    if isinstance(urls, dict):
        return {name: on_the_simulator(each) for name, each in urls.items()}
    simulator = urlsplit(account["ws_url" if urls.startswith("ws") else "rest_url"])
    return f"{simulator.scheme}://{simulator.netloc}{urlsplit(urls).path}"


async def main() -> None:
    notifier, sending = apprise.Apprise(channel), set()
    keys = {"apiKey": account["api_key"], "secret": account["api_secret"], "password": account.get("passphrase")}
    exchange = getattr(ccxt.pro, account["venue"])(keys | {"options": OPTIONS[account["venue"]]})
    exchange.has["fetchCurrencies"] = False
    # In a long burst it reads its pong too late, and would hang up.
    exchange.streaming = exchange.streaming | {"keepAlive": 3_600_000}
    exchange.urls["api"] = on_the_simulator(exchange.urls["api"])
    while True:
        for order in await exchange.watch_orders():
            if order["status"] == "closed":
                title = f"{order['side']} {order['filled']} at {order['average']}"
                sending.add(
                    task := asyncio.create_task(notifier.async_notify(title=title, body=f"order {order['id']}"))
                )
                task.add_done_callback(sending.discard)


uvloop.run(main())
