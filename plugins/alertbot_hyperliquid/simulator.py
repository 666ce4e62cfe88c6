"""A loopback stand-in for Hyperliquid. As there, a wrong address gets empty lists, and a partial fill no order row."""

import json
import re
from dataclasses import replace
from decimal import Decimal
from email.utils import formatdate
from typing import Any

from aiohttp import web

from alertbot.testing import Client, SimulatedFill, SimulatedOrder, SimulatedPosition, Simulator

Row = dict[str, Any]
FULL_LIST = 2000
EQUITY = Decimal(10_000)
TOKENS = {"USDC": 0, "PURR": 1, "HYPE": 150, "UBTC": 197, "USDH": 360}
PAIRS = {"HYPE": 107, "UBTC": 142}
# The list that each subscription's frames hold. Every one but the first begins with a snapshot.
LISTS = {"orderUpdates": "", "userFills": "fills", "userTwapSliceFills": "twapSliceFills", "userTwapHistory": "history"}


class HyperliquidSimulator(Simulator):
    """A base such as `flx:GOLD` trades on a builder's dex, and the market `twap` makes an order a TWAP."""

    pair = ("BTC", "USDC")
    address = "0x" + "5a" * 20
    agent = "0x" + "a9" * 20

    def __init__(self) -> None:
        super().__init__()
        self.margin_mode = "disabled"
        #: The kind of every info request, and the kinds that get 422.
        self.asked: list[str] = []
        self.not_served: set[str] = set()
        #: Added to the rows of an order's fills.
        self.fill_extras: dict[str, Row] = {}

    def account(self) -> dict[str, Any]:
        return {"venue": "hyperliquid", "address": self.address, "ws_url": self.ws_url, "rest_url": self.url}

    def admit(self, client: Client) -> bool:
        client.send("Websocket connection established.")
        return client.request.path == "/ws"

    def receive(self, client: Client, text: str) -> None:
        request = json.loads(text)
        if request.get("method") == "ping":
            client.send({"channel": "pong"})
            return
        subscription = request.get("subscription", {})
        kind, user = subscription.get("type"), str(subscription.get("user")).lower()
        if request.get("method") != "subscribe" or kind not in LISTS or not re.fullmatch("0x[0-9a-f]{40}", user):
            client.send({"channel": "error", "data": f"Error parsing JSON into valid websocket request: {text}"})
        elif kind in client.topics:
            client.send({"channel": "error", "data": f"Already subscribed: {json.dumps(subscription)}"})
        else:
            client.send({"channel": "subscriptionResponse", "data": request})
            if user == self.address:
                client.topics.add(kind)
                if LISTS[kind]:
                    client.send(self._frame(kind, self._snapshot(kind), isSnapshot=True))

    def frames(self, client: Client, order: SimulatedOrder, fill: SimulatedFill | None) -> list[Any]:
        is_twap, frames = order.market == "twap", []
        if fill:
            frames.append(self._frame("userFills", [self.fill_row(order, fill)]))
        if fill and is_twap:
            frames.append(self._frame("userTwapSliceFills", [self._slice(order, fill)]))
        if not (fill and order.open):
            row = self._twap(order) if is_twap else self._status(order, detailed=False)
            frames.append(self._frame("userTwapHistory" if is_twap else "orderUpdates", [row]))
        return [frame for frame in frames if frame["channel"] in client.topics]

    def fill_row(self, order: SimulatedOrder, fill: SimulatedFill) -> Row:
        is_twap, is_spot, buys = order.market == "twap", order.market == "spot", order.side == "buy"
        fee, coin = (fill.quantity * fill.fee_rate, order.base) if is_spot and buys else (fill.fee, order.quote)
        return {
            **_identity(order),
            "oid": int(fill.id if is_twap else order.id),
            "tid": int(fill.id),
            "px": f"{fill.price:f}",
            "sz": f"{fill.quantity:f}",
            "time": fill.time,
            "dir": order.side.title() if is_spot else f"Open {'Long' if buys else 'Short'}",
            "closedPnl": "0.0",
            "hash": "0x" + ("00" if is_twap else "7c") * 32,
            "crossed": is_twap,
            "fee": f"{fee:f}",
            "feeToken": coin,
            **self.fill_extras.get(order.id, {}),
        }

    def routes(self) -> dict[str, Any]:
        return {"POST /info": self._info}

    async def _info(self, request: web.BaseRequest) -> web.Response:
        if request.content_type != "application/json":
            return web.Response(status=415)
        try:
            body = await request.json()
            self.asked.append(body["type"])
            response = self.reply(self._answer(body))
        except (KeyError, TypeError, ValueError):
            response = web.Response(status=422, text="Failed to deserialize the JSON body into the target type")
        response.headers["Date"] = formatdate(self.now() / 1000, usegmt=True)
        return response

    def _answer(self, body: Row) -> object:
        kind = body["type"]
        if kind in self.not_served:
            raise KeyError(kind)
        if kind in ("spotMeta", "perpDexs", "meta"):
            return _about_markets(kind, body.get("dex", ""))
        user = body["user"].lower()
        if kind == "userRole":
            roles = {self.address: {"role": "user"}, self.agent: {"role": "agent", "data": {"user": self.address}}}
            return roles.get(user, {"role": "missing"})
        if kind == "userAbstraction":
            return self.margin_mode
        if kind == "clearinghouseState":
            return self._state(body.get("dex", ""))
        if kind == "spotClearinghouseState":
            return {"balances": [{"coin": "USDC", "token": 0, "total": f"{EQUITY}", "hold": "0.0"}]}
        if kind == "orderStatus":
            order = self.orders.get(str(body["oid"] + 0)) if user == self.address else None
            return {"status": "order", "order": self._status(order)} if order else {"status": "unknownOid"}
        rows = self._list(kind, body)
        return rows[:FULL_LIST] if user == self.address else []

    def _list(self, kind: str, body: Row) -> list[Row]:
        orders = [order for order in self.newest_first() if order.market != "twap"]
        if kind == "frontendOpenOrders":
            return [_order(order, True) for order in orders if order.open and _dex(order) == body.get("dex", "")]
        if kind == "historicalOrders":
            return [self._status(state) for order in orders for state in _states(order)]
        if kind == "userFillsByTime":
            fills = self.fills_between(body["startTime"], body.get("endTime") or self.now())
            return [self.fill_row(*pair) for pair in fills]
        return self._snapshot({"twapHistory": "userTwapHistory", "userTwapSliceFills": kind}[kind])

    def _snapshot(self, kind: str) -> list[Row]:
        fills = self.fills_between(0, self.now())
        if kind == "userFills":
            return [self.fill_row(*pair) for pair in fills[:30]]
        if kind == "userTwapSliceFills":
            return [self._slice(order, fill) for order, fill in fills if order.market == "twap"]
        twaps = [order for order in self.newest_first() if order.market == "twap"]
        return [self._twap(state) for order in twaps for state in _states(order)]

    def _frame(self, kind: str, rows: list[Row], **more: bool) -> Row:
        return {"channel": kind, "data": {"user": self.address, LISTS[kind]: rows, **more} if LISTS[kind] else rows}

    def _status(self, order: SimulatedOrder, detailed: bool = True) -> Row:
        """The order as it was when its status last changed."""
        order = _states(order)[0]
        status = order.pick("open", "open", "filled", "canceled")
        return {"order": _order(order, detailed), "status": status, "statusTimestamp": order.updated}

    def _slice(self, order: SimulatedOrder, fill: SimulatedFill) -> Row:
        return {"twapId": int(order.id), "fill": self.fill_row(order, fill)}

    def _twap(self, order: SimulatedOrder) -> Row:
        sizes = {"sz": f"{order.quantity:f}", "executedSz": f"{order.filled:f}", "executedNtl": f"{order.value:f}"}
        return {
            "time": order.updated // 1000,
            "twapId": int(order.id),
            "status": {"status": order.pick("activated", "activated", "finished", "terminated")},
            "state": {**_identity(order), **sizes, "minutes": 5, "timestamp": order.created},
        }

    def _state(self, dex: str) -> Row:
        held = [_position(each) for each in self.positions if _dex(each) == dex]
        maintenance = EQUITY * self.margin_used / 100 if not dex else 0
        # A unified account keeps its money in the spot state.
        value = EQUITY if self.margin_mode == "disabled" else 0
        return {
            "assetPositions": [{"type": "oneWay", "position": position} for position in held],
            "crossMaintenanceMarginUsed": str(maintenance),
            "crossMarginSummary": {"accountValue": str(value)},
        }


def _about_markets(kind: str, dex: str) -> object:
    if kind == "perpDexs":
        return [None, {"name": "flx"}]
    if kind == "meta":
        coin = "flx:GOLD" if dex else "BTC"
        return {"universe": [{"name": coin, "szDecimals": 5}], "collateralToken": TOKENS["USDH" if dex else "USDC"]}
    return {
        "universe": [{"name": f"@{n}", "index": n, "tokens": [TOKENS[base], 0]} for base, n in PAIRS.items()],
        "tokens": [{"name": name, "index": index, "szDecimals": 2} for name, index in TOKENS.items()],
    }


def _dex(subject: SimulatedOrder | SimulatedPosition) -> str:
    return subject.base.rpartition(":")[0]


def _states(order: SimulatedOrder) -> list[SimulatedOrder]:
    """The order at each change of its status, newest first."""
    placed = replace(order, fills=(), cancelled=False, updated=order.created)
    return [placed] if order.open else [order, placed]


def _identity(order: SimulatedOrder) -> Row:
    coin = f"@{PAIRS[order.base]}" if order.market == "spot" else order.base
    return {"coin": coin, "side": "B" if order.side == "buy" else "A"}


def _order(order: SimulatedOrder, detailed: bool) -> Row:
    sizes = {"sz": f"{order.quantity - order.filled:f}", "origSz": f"{order.quantity:f}"}
    row = {**_identity(order), **sizes, "limitPx": f"{order.price:f}", "oid": int(order.id), "timestamp": order.created}
    details = {"orderType": "Limit", "tif": "Gtc", "isTrigger": False, "triggerPx": "0.0", "reduceOnly": False}
    return row | (details if detailed else {}) | ({"cloid": order.client_id} if order.client_id else {})


def _position(held: SimulatedPosition) -> Row:
    return {
        "coin": held.base,
        "szi": f"{held.size if held.side == 'long' else -held.size:f}",
        "entryPx": f"{held.entry:f}",
        "positionValue": f"{held.size * held.mark:f}",
        "liquidationPx": f"{held.liquidation:f}" if held.liquidation else None,
        "unrealizedPnl": f"{held.profit:f}",
        "marginUsed": f"{held.size * held.mark / 10:f}",
        "leverage": {"type": "cross", "value": 10},
    }
