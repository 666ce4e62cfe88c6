from decimal import Decimal

from tests.plugins.ccxt.exchanges.base import FakeExchange, average_of, limit_of


class Okx(FakeExchange):
    exchange, settings = "okx", {"password": "simulatedPassphrase"}
    refusal = 401, {"code": "50111", "msg": "Invalid OK-ACCESS-KEY"}
    instrument = {"instType": "SPOT", "instId": "BTC-USDT"}

    def wrap(self, body):
        return {"code": "0", "msg": "", "data": body}

    def public(self):
        spot = Okx.instrument | {"baseCcy": "BTC", "quoteCcy": "USDT", "state": "live"}
        swap = OkxSwaps.instrument | {"uly": "BTC-USDT", "settleCcy": "USDT", "ctVal": "0.01", "ctType": "linear"}
        return {
            "/public/time": [{"ts": str(self.now())}],
            "/public/instruments": lambda q: [each for each in (spot, swap) if each["instType"] == q["instType"]],
        }

    def private(self):
        return {
            "/orders-pending": [self.row(order) for order in self.resting()],
            "/orders-algo-pending": [],
            "/orders-history": self.history,
            "/fills-history": self.fills,
            "/trade/order": lambda q: [self.row(self.orders[q["ordId"]])],
        }

    def history(self, query):
        rows = [self.row(order) for order in self.ended(query["begin"], query["end"])]
        return [row for row in rows if (row["instType"], row["state"]) == (query["instType"], query["state"])][:100]

    def fills(self, query):
        rows = self.trades(self.trade, query.get("begin"), query.get("end"), 100, order_id=query.get("ordId"))
        return [row for row in rows if row["instType"] == query["instType"]]

    def answer(self, message, has_key):
        if message["op"] == "login":
            refusal = {"event": "error", "code": "60005", "msg": "Invalid apiKey"}
            return [{"event": "login", "code": "0", "msg": ""} if has_key else refusal], False
        return [{"event": "subscribe", "arg": message["args"][0]}], message["args"][0]["channel"] == "orders"

    def row(self, order):
        return self.instrument | {
            "ordId": order.id,
            "algoId": "777",
            "side": order.side,
            "ordType": "limit",
            "px": limit_of(order),
            "sz": self.lots(order.quantity),
            "accFillSz": self.lots(order.filled),
            "avgPx": average_of(order),
            "state": order.pick("live", "partially_filled", "filled", "canceled"),
            "fee": -order.fee,
            "feeCcy": "USDT",
            "rebate": "0",
            "rebateCcy": "USDT",
            "pnl": "0",
            "cTime": str(order.created),
            "uTime": str(order.updated),
        }

    def trade(self, order, fill):
        return self.instrument | {
            "ordId": order.id,
            "tradeId": fill.id,
            "side": order.side,
            "fillSz": self.lots(fill.quantity),
            "fillPx": fill.price,
            "fee": -fill.fee,
            "feeCcy": "USDT",
            "execType": "M",
            "ts": str(fill.time),
        }

    def events(self, order, fill):
        return [{"arg": {"channel": "orders", "instType": "ANY"}, "data": [self.row(order)]}]


class OkxSwaps(Okx):
    """With the default `types`."""

    type, contract = "swap", Decimal("0.01")
    instrument = {"instType": "SWAP", "instId": "BTC-USDT-SWAP"}
