import json
from typing import Any

from aiohttp import web

from alertbot.testing import Client, SimulatedFill, SimulatedOrder, Simulator


class AcmeSimulator(Simulator):
    def __init__(self) -> None:
        super().__init__()
        self.deposits: list[dict[str, Any]] = []

    def deposit(self, size: str, coin: str) -> dict[str, Any]:
        row = {"id": f"d{len(self.deposits)}", "time": self.now(), "coin": coin, "size": size}
        self.deposits.append(row)
        self.send_raw(json.dumps({"deposits": [row]}))
        return row

    def account(self) -> dict[str, Any]:
        return {"venue": "acme", "token": self.api_key, "ws_url": self.ws_url, "rest_url": self.url}

    def receive(self, client: Client, text: str) -> None:
        if json.loads(text)["token"] == self.api_key:
            client.topics.add("orders")
        client.send({"subscribed": True} if client.topics else {"error": "bad token"})

    def frames(self, client: Client, order: SimulatedOrder, fill: SimulatedFill | None) -> list[Any]:
        return [{"orders": [as_row(order)]}]

    def routes(self) -> dict[str, Any]:
        return {"GET /orders": self.list_orders, "GET /deposits": self.list_deposits}

    async def list_deposits(self, request: web.BaseRequest) -> web.Response:
        return self.reply([row for row in self.deposits if row["time"] >= int(request.query["since"])])

    async def list_orders(self, request: web.BaseRequest) -> web.Response:
        if request.headers.get("Authorization") != self.api_key:
            return self.reply({"error": "bad token"}, 401)
        since = int(request.query["open_or_changed_since"])
        return self.reply([as_row(order) for order in self.newest_first() if order.open or order.updated >= since])


def as_row(order: SimulatedOrder) -> dict[str, Any]:
    names = {"id": order.id, "pair": f"{order.base}/{order.quote}", "side": order.side, "time": order.updated}
    amounts = {"size": order.quantity, "price": order.price, "filled": order.filled, "cost": order.value}
    return {**names, **amounts, "fee": order.fee, "state": order.pick("live", "live", "done", "withdrawn")}
