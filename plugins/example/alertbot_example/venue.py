from collections.abc import AsyncIterator
from decimal import Decimal
from typing import Any

import alertbot
from alertbot import Order, Read, Update, amount, positive, read_rows, timestamp
from alertbot_example.deposits import Deposit

ORDERS = Read("GET", "/orders")
DEPOSITS = Read("GET", "/deposits")
STATUSES: dict[str, alertbot.Status] = {"live": "open", "done": "filled", "withdrawn": "cancelled"}


class AcmeSettings(alertbot.AccountSettings):
    token: alertbot.Secret


class Acme(alertbot.SocketVenue):
    name = "acme"
    title = "Acme"
    Settings = AcmeSettings
    ws_url = "wss://stream.acme.example"
    rest_url = "https://api.acme.example"
    reads = (ORDERS, DEPOSITS)

    async def handshake(self, socket: alertbot.Socket) -> None:
        await socket.send({"subscribe": "orders", "token": self.settings.token.get_secret_value()})
        await socket.expect(lambda reply: reply.get("subscribed"))

    def parse(self, frame: str) -> list[Update]:
        message = alertbot.decode_json(frame)
        if message.get("error") == "bad token":
            raise alertbot.Refused("Acme refused the token; check 'token'")
        return read_rows(message.get("orders", ()), read_order) + read_rows(message.get("deposits", ()), read_deposit)

    def sign(self, request: alertbot.Request) -> None:
        request.headers["Authorization"] = self.settings.token.get_secret_value()

    async def catch_up(self, gap: alertbot.Gap) -> AsyncIterator[Update]:
        rows = await self.rest.call(ORDERS, open_or_changed_since=int(gap.since * 1000))
        for update in read_rows(rows, read_order):
            yield update

    async def read_deposits(self, gap: alertbot.Gap) -> list[Update]:
        return read_rows(await self.rest.call(DEPOSITS, since=int(gap.since * 1000)), read_deposit)


def read_deposit(row: dict[str, Any]) -> Deposit:
    time = int(row["time"]) / 1000
    return Deposit(id=row["id"], time=time, coin=row["coin"], amount=Decimal(row["size"]), network=row.get("network"))


def read_order(row: dict[str, Any]) -> Order:
    base, quote = row["pair"].split("/")
    fee = amount(row.get("fee"))
    return Order(
        id=row["id"],
        symbol=row["pair"],
        base=base,
        quote=quote,
        side=row["side"],
        status=STATUSES.get(row["state"], "unknown"),
        quantity=positive(row["size"]),
        price=positive(row["price"]),
        filled=positive(row["filled"]) or Decimal(0),
        value=positive(row["cost"]),
        fees=None if fee is None else {quote: fee},
        updated=timestamp(row["time"]),
    )
