"""Origin: OKX's pages on the `orders` and `orders-algo` channels and their REST lists."""

from decimal import Decimal

from tests.plugins.ccxt.exchanges.base import (
    FakeExchange,
    average_of,
    budget_of,
    is_forced,
    is_market,
    limit_of,
    older_than,
    profit_of,
    reduces,
)

WEEK_MS = 7 * 86_400_000


class Okx(FakeExchange):
    exchange, settings = "okx", {"password": "simulatedPassphrase"}
    refusal = 401, {"code": "50111", "msg": "Invalid OK-ACCESS-KEY"}
    instrument = {"instType": "SPOT", "instId": "BTC-USDT"}
    charges_in_base, stops_have_children, stop_channel = True, True, "orders-algo"

    def wrap(self, body):
        return {"code": "0", "msg": "", "data": body}

    def public(self):
        spot = Okx.instrument | {"baseCcy": "BTC", "quoteCcy": "USDT", "state": "live"}
        swap = OkxSwaps.instrument | {"uly": "BTC-USDT", "settleCcy": "USDT", "ctVal": "0.01", "ctType": "linear"}
        coin = OkxCoinSwaps.instrument | {"uly": "BTC-USD", "settleCcy": "BTC", "ctVal": "100", "ctType": "inverse"}
        return {
            "/public/time": [{"ts": str(self.now())}],
            "/public/instruments": lambda q: [each for each in (spot, swap, coin) if each["instType"] == q["instType"]],
        }

    def private(self):
        return {
            "/orders-pending": [self.row(order) for order in self.resting()],
            "/orders-algo-pending": lambda q: (
                self.stop_rows(self.stop_row, fired=False) if "oco" in q["ordType"] else []
            ),
            "/orders-algo-history": lambda q: (
                self.stop_rows(self.stop_row, fired=True) if "oco" in q["ordType"] else []
            ),
            "/orders-history": lambda q: self.history(q | {"begin": max(int(q["begin"]), self.now() - WEEK_MS)}),
            "/orders-history-archive": self.history,
            "/fills-history": self.fills,
            "/trade/order": lambda q: [self.row(self.orders[q["ordId"]])],
        }

    def history(self, query):
        rows = [self.row(order) for order in self.ended(query["begin"], query["end"])]
        rows = [row for row in rows if (row["instType"], row["state"]) == (query["instType"], query["state"])]
        return older_than(rows, "ordId", query.get("after"))

    def fills(self, query):
        rows = self.trades(self.trade, query.get("begin"), query.get("end"), order_id=query.get("ordId"))
        return older_than([row for row in rows if row["instType"] == query["instType"]], "billId", query.get("after"))

    def answer(self, message, has_key):
        if message["op"] == "login":
            refusal = {"event": "error", "code": "60005", "msg": "Invalid apiKey"}
            return [{"event": "login", "code": "0", "msg": ""} if has_key else refusal], False
        return [{"event": "subscribe", "arg": message["args"][0]}], message["args"][0]["channel"] == "orders"

    def row(self, order):
        stop = next((stop for stop in list(self.stops.values()) if stop.child == order.id), None)
        return self.instrument | {
            "ordId": order.id,
            "algoId": stop.id if stop else "777",
            "source": "7" if stop else "13",
            "category": "full_liquidation" if is_forced(order) else "normal",
            "posSide": order.position_side or "net",
            "reduceOnly": str(reduces(order) and self.type == "swap").lower(),
            "tgtCcy": "quote_ccy" if budget_of(order) else "",
            "side": order.side,
            "ordType": "market" if is_market(order) else "limit",
            "px": limit_of(order),
            "sz": budget_of(order) or self.lots(order.quantity),
            "accFillSz": self.lots(order.filled),
            "avgPx": average_of(order),
            "state": order.pick("live", "partially_filled", "filled", "canceled"),
            "fee": -order.fee,
            "feeCcy": self.coin_of(order),
            "rebate": "0",
            "rebateCcy": "USDT",
            "pnl": profit_of(order),
            "cTime": str(order.created),
            "uTime": str(order.updated),
        }

    def trade(self, order, fill):
        return self.instrument | {
            "ordId": order.id,
            "tradeId": fill.id,
            "billId": fill.id,
            "fillPnl": profit_of(order),
            "side": order.side,
            "fillSz": self.lots(fill.quantity),
            "fillPx": fill.price,
            "fee": -fill.fee,
            "feeCcy": self.coin_of(order),
            "execType": "M",
            "ts": str(fill.time),
        }

    def events(self, order, fill):
        row = self.row(order)
        if fill:
            row |= {name: self.trade(order, fill)[name] for name in ("tradeId", "fillSz", "fillPx", "fillPnl")}
            row |= {"fillFee": -fill.fee, "fillFeeCcy": self.coin_of(order), "fillTime": str(fill.time)}
        return [{"arg": {"channel": "orders", "instType": "ANY"}, "data": [row]}]

    def stop_row(self, stop):
        """One of a pair, of which only `actualSide` tells which leg has fired."""
        terms = {"algoId": stop.id, "ordType": "oco", "side": "sell", "sz": self.lots(stop.quantity)}
        terms |= {"slTriggerPx": stop.trigger, "slOrdPx": "-1", "tpTriggerPx": stop.trigger * 2, "tpOrdPx": "-1"}
        state = {"state": "live", "actualSide": "", "ordIdList": [], "cTime": str(stop.created)}
        if stop.child:
            state |= {"state": "effective", "actualSide": "sl", "ordIdList": [stop.child], "uTime": str(stop.fired)}
        return self.instrument | terms | state

    def stop_events(self, stop):
        return [{"arg": {"channel": "orders-algo", "instType": "ANY"}, "data": [self.stop_row(stop)]}]


class OkxSwaps(Okx):
    """With the default `types`."""

    type, contract, states_profit = "swap", Decimal("0.01"), True
    instrument = {"instType": "SWAP", "instId": "BTC-USDT-SWAP"}


class OkxCoinSwaps(OkxSwaps):
    contract, scale, fee_coin, is_inverse = Decimal(100), 1000, "BTC", True
    instrument = {"instType": "SWAP", "instId": "BTC-USD-SWAP"}
