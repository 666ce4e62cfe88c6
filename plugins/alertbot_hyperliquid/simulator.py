"""A loopback stand-in for Hyperliquid. As there, a wrong address gets empty lists, and a partial fill no order row."""

import json
import re
import time
from collections import defaultdict, deque
from decimal import Decimal
from email.utils import formatdate
from typing import Any
from weakref import WeakKeyDictionary

from aiohttp import web

from alertbot.testing import Client, SimulatedFill, SimulatedOrder, SimulatedPosition, Simulator
from alertbot_hyperliquid import simulated_rows as rows
from alertbot_hyperliquid.simulated_rows import Row, Terms

FULL_LIST = 2000
FUNDING_PAGE = 500
ZERO = Decimal(0)
# The list that each subscription's frames hold. Those that have one begin with a snapshot.
LISTS = {
    "orderUpdates": "",
    "userFills": "fills",
    "userTwapSliceFills": "twapSliceFills",
    "userTwapHistory": "history",
    "userFundings": "fundings",
}
ALL_DEXES = "allDexsClearinghouseState"
WEIGHTS = {"clearinghouseState": 2, "spotClearinghouseState": 2, "orderStatus": 2, "userRole": 60}
WEIGHED_BY_ROWS = ("historicalOrders", "userFillsByTime", "userFunding", "twapHistory", "userTwapSliceFills")


class HyperliquidSimulator(Simulator):
    """A base such as `flx:GOLD` trades on a builder's dex. The market `twap` makes a TWAP, which moves no position."""

    pair = ("BTC", "USDC")
    keeps_books = True
    address = "0x" + "5a" * 20
    agent = "0x" + "a9" * 20

    def __init__(self) -> None:
        super().__init__()
        self.books.balances = {"USDC": Decimal(1_000_000)}
        self.margin_mode = "disabled"
        self.dexes = ["flx"]
        #: Every address that has this one's orders and positions.
        self.addresses = {self.address}
        #: The kind of every info request, and the kinds that get 422.
        self.asked: list[str] = []
        self.not_served: set[str] = set()
        #: Added to the rows of an order's fills.
        self.fill_extras: dict[str, Row] = {}
        #: The weight allowed in any minute, and the sockets at once. Hyperliquid's own figures are 1,200 and 10.
        self.weight_limit: int | None = None
        self.socket_limit: int | None = None
        self.throttled = 0
        self._spent: deque[tuple[float, int]] = deque()
        self._terms: dict[str, Terms] = defaultdict(Terms)
        self._next_terms = Terms()
        self._users: WeakKeyDictionary[Client, str] = WeakKeyDictionary()

    @property
    def weight(self) -> int:
        """What has been spent in the last minute."""
        return sum(weight for at, weight in self._spent.copy() if at > time.monotonic() - 60)

    def account(self) -> dict[str, Any]:
        return {"venue": "hyperliquid", "address": self.address, "ws_url": self.ws_url, "rest_url": self.url}

    def place(self, side: str = "buy", quantity: str = "2", price: str = "", age: float = 0, **fields: Any) -> str:
        """It also takes `terms`, for a market order or a stop."""
        self._next_terms = fields.pop("terms", Terms())
        return super().place(side, quantity, price, age, **fields | {"market": fields.get("market") or "linear"})

    def order_id(self, number: int) -> str:
        order_id = super().order_id(number)
        self._terms[order_id] = self._next_terms
        return order_id

    def fee_of(self, order: SimulatedOrder, fill: SimulatedFill) -> tuple[Decimal, str]:
        if order.market == "spot" and order.side == "buy":
            return fill.quantity * fill.fee_rate, order.base
        return fill.fee, order.quote

    def admit(self, client: Client) -> bool:
        client.send("Websocket connection established.")
        if self.socket_limit and len(self.clients) >= self.socket_limit:
            self.throttled += 1
            return False
        return client.request.path == "/ws"

    def receive(self, client: Client, text: str) -> None:
        request = json.loads(text)
        if request.get("method") == "ping":
            client.send({"channel": "pong"})
            return
        subscription = request.get("subscription", {})
        kind, user = subscription.get("type"), str(subscription.get("user")).lower()
        is_of_user = kind in (*LISTS, ALL_DEXES) and re.fullmatch("0x[0-9a-f]{40}", user)
        if request.get("method") != "subscribe" or not (is_of_user or kind == "activeAssetCtx"):
            client.send({"channel": "error", "data": f"Error parsing JSON into valid websocket request: {text}"})
        elif kind in client.topics:
            client.send({"channel": "error", "data": f"Already subscribed: {json.dumps(subscription)}"})
        else:
            client.send({"channel": "subscriptionResponse", "data": request})
            if not is_of_user:
                client.prices.add(subscription["coin"])
            elif user in self.addresses:
                self._start_topic(client, kind, user)

    def frames(self, client: Client, order: SimulatedOrder, fill: SimulatedFill | None) -> list[Any]:
        is_twap, lists = order.market == "twap", []
        status = rows.as_streamed(self._status(order))
        if fill and self._terms[order.id].trigger != "0.0" and len(order.fills) == 1:
            waiting = rows.as_streamed(self._status(rows.states_of(order)[-1]))
            lists.append(("orderUpdates", waiting | {"status": "triggered", "statusTimestamp": fill.time}))
        if fill:
            lists.append(("userFills", self.fill_row(order, fill)))
        if fill and is_twap:
            lists.append(("userTwapSliceFills", self._slice(order, fill)))
        if not (fill and order.open):
            lists.append(("userTwapHistory", rows.twap_row(order)) if is_twap else ("orderUpdates", status))
        return [_frame(self._users[client], kind, [row]) for kind, row in lists if kind in client.topics]

    def price_frames(self, client: Client, position: SimulatedPosition) -> list[Any]:
        data = {"coin": position.base, "ctx": {"markPx": f"{position.mark:f}", "midPx": None}}
        return [{"channel": "activeAssetCtx", "data": data}] if position.base in client.prices else []

    def fill_row(self, order: SimulatedOrder, fill: SimulatedFill) -> Row:
        return rows.fill_row(order, fill, *self.fee_of(order, fill)) | self.fill_extras.get(order.id, {})

    def routes(self) -> dict[str, Any]:
        return {"POST /info": self._info}

    def answer(self, body: Row) -> object:
        """The reply to one info request. Raises KeyError for one that is not served."""
        kind, dex = body["type"], body.get("dex", "")
        if kind in self.not_served:
            raise KeyError(kind)
        if "user" not in body:
            return self._about_markets(kind, dex)
        user = body["user"].lower()
        is_ours = user in self.addresses
        if kind == "userRole":
            agent = {"role": "agent", "data": {"user": self.address}}
            return {"role": "user"} if is_ours else agent if user == self.agent else {"role": "missing"}
        if kind == "userAbstraction":
            return self.margin_mode
        if kind == "clearinghouseState":
            return self._state(dex if is_ours else "unused")
        if kind == "spotClearinghouseState":
            return self._spot_state() if is_ours else {"balances": []}
        if kind == "orderStatus":
            order = self.orders.get(str(body["oid"] + 0)) if is_ours else None
            return {"status": "order", "order": self._status(order)} if order else {"status": "unknownOid"}
        listed = self._list(kind, body)
        return listed[:FULL_LIST] if is_ours else []

    def _start_topic(self, client: Client, kind: str, user: str) -> None:
        self._users[client] = user
        client.topics.add(kind)
        if kind == ALL_DEXES:
            states = [[dex, self._state(dex)] for dex in ["", *self.dexes]]
            client.send({"channel": kind, "data": {"user": user, "clearinghouseStates": states}})
        elif LISTS[kind]:
            client.send(_frame(self._users[client], kind, self._snapshot(kind), isSnapshot=True))

    async def _info(self, request: web.BaseRequest) -> web.Response:
        if request.content_type != "application/json":
            return web.Response(status=415)
        try:
            body = await request.json()
            self.asked.append(body["type"])
            response = self._weighed(body["type"], self.answer(body))
        except (KeyError, TypeError, ValueError):
            response = web.Response(status=422, text="Failed to deserialize the JSON body into the target type")
        response.headers["Date"] = formatdate(self.now() / 1000, usegmt=True)
        return response

    def _weighed(self, kind: str, reply: Any) -> web.Response:
        while self._spent and self._spent[0][0] < time.monotonic() - 60:
            self._spent.popleft()
        weight = WEIGHTS.get(kind, 20)
        if self.weight_limit and self.weight + weight > self.weight_limit:
            self.throttled += 1
            return self.reply(None, 429)
        self._spent.append((time.monotonic(), weight + (len(reply) // 20 if kind in WEIGHED_BY_ROWS else 0)))
        return self.reply(reply)

    def _about_markets(self, kind: str, dex: str) -> object:
        return {
            "spotMeta": rows.spot_meta(),
            "perpDexs": [None, *({"name": name} for name in self.dexes)],
            "meta": rows.meta(dex),
            "allPerpMetas": [rows.meta(name) for name in ["", *self.dexes]],
        }[kind]

    def _list(self, kind: str, body: Row) -> list[Row]:
        orders = [order for order in self.newest_first() if order.market != "twap"]
        if kind == "frontendOpenOrders":
            resting = [order for order in orders if order.open and rows.dex_of(order) == body.get("dex", "")]
            return [rows.order_row(order, self._terms[order.id]) for order in resting]
        if kind == "historicalOrders":
            return [self._status(state) for order in orders for state in rows.states_of(order)]
        start, end = body.get("startTime", 0), body.get("endTime") or self.now()
        if kind == "userFillsByTime":
            return [self.fill_row(*pair) for pair in self.fills_between(start, end)]
        if kind == "userFunding":
            return [rows.funding_row(each) for each in self.books.funding if start <= each.time <= end][:FUNDING_PAGE]
        return self._snapshot({"twapHistory": "userTwapHistory", "userTwapSliceFills": kind}[kind])

    def _snapshot(self, kind: str) -> list[Row]:
        fills = self.fills_between(0, self.now())
        if kind == "userFills":
            return [self.fill_row(*pair) for pair in fills[:30]]
        if kind == "userTwapSliceFills":
            return [self._slice(order, fill) for order, fill in fills if order.market == "twap"]
        twaps = [order for order in self.newest_first() if order.market == "twap" and kind == "userTwapHistory"]
        return [rows.twap_row(state) for order in twaps for state in rows.states_of(order)]

    def _status(self, order: SimulatedOrder) -> Row:
        return rows.status_row(order, self._terms[order.id])

    def _slice(self, order: SimulatedOrder, fill: SimulatedFill) -> Row:
        return {"twapId": int(order.id), "fill": self.fill_row(order, fill)}

    def _equity(self, coin: str) -> Decimal:
        unrealised = sum(held.profit for held in self.positions if rows.collateral_of(rows.dex_of(held)) == coin)
        return self.books.balances.get(coin, ZERO) + unrealised

    def _state(self, dex: str) -> Row:
        held = [rows.position_row(each) for each in self.positions if rows.dex_of(each) == dex]
        # A standard account keeps each collateral on its first dex, and any other keeps it all in the spot state.
        has_money = self.margin_mode == "disabled" and dex in ("", "flx")
        summary = {"accountValue": f"{self._equity(rows.collateral_of(dex)) if has_money else ZERO:f}"}
        return {
            "assetPositions": [{"type": "oneWay", "position": position} for position in held],
            "crossMaintenanceMarginUsed": f"{ZERO if dex else self._equity('USDC') * self.margin_used / 100:f}",
            "crossMarginSummary": summary,
            "marginSummary": summary,
            "withdrawable": summary["accountValue"],
        }

    def _spot_state(self) -> Row:
        on_perps = ("USDC", "USDH") if self.margin_mode == "disabled" else ()
        coins = [coin for coin in self.books.balances if coin not in on_perps]
        state: Row = {"balances": [{"coin": coin, "total": f"{self._equity(coin):f}", "hold": "0.0"} for coin in coins]}
        if self.margin_mode == "portfolioMargin":
            state["portfolioMarginRatio"] = f"{self.margin_used * Decimal('0.0095'):f}"
        return state


def _frame(user: str, kind: str, listed: list[Row], **more: bool) -> Row:
    return {"channel": kind, "data": {"user": user, LISTS[kind]: listed, **more} if LISTS[kind] else listed}
