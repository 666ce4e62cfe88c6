"""The usual script, on ccxt.pro and Apprise. Arguments: socket URL, REST URL, key, secret, Apprise URL."""

import asyncio
import sys

import apprise
import ccxt.pro
import uvloop

ws_url, rest_url, key, secret, channel = sys.argv[1:]


async def main() -> None:
    notifier, sending = apprise.Apprise(channel), set()
    options = {"fetchMarkets": {"types": ["linear"]}, "enableUnifiedMargin": False, "enableUnifiedAccount": True}
    exchange = ccxt.pro.bybit({"apiKey": key, "secret": secret, "options": options})
    exchange.has["fetchCurrencies"] = False
    exchange.urls["api"] = dict.fromkeys(exchange.urls["api"], rest_url) | {"ws": {"private": {"contract": ws_url}}}
    while True:
        for order in await exchange.watch_orders():
            if order["status"] == "closed":
                title = f"{order['side']} {order['filled']} at {order['average']}"
                sending.add(
                    task := asyncio.create_task(notifier.async_notify(title=title, body=f"order {order['id']}"))
                )
                task.add_done_callback(sending.discard)


uvloop.run(main())
