"""Origin: Bitfinex's glossary of order statuses and flags, and the captures in ccxt's source."""

from tests.plugins.ccxt.exchanges.base import (
    FakeExchange,
    average_of,
    is_forced,
    is_market,
    is_stop,
    left_of,
    limit_of,
    reduces,
    signed,
    trigger_of,
)


class Bitfinex(FakeExchange):
    exchange, quotes_numbers = "bitfinex", False
    market_id, wallet, fee_id = "tBTCUST", "EXCHANGE ", "UST"
    refusal = 500, ["error", 10100, "apikey: invalid"]

    def public(self):
        limits = [None, None, None, "0.00004", "2000.0"]
        return {"/conf/.*": [[["BTCUST", limits]], [["BTCF0:USTF0", limits]], [], []]}

    def private(self):
        def history(query):
            orders = (
                [self.orders[str(query["id"][0])]]
                if "id" in query
                else self.ended(query["start"], query["end"], query["limit"])
            )
            return [self.row(order) for order in orders]

        return {
            "/r/orders(/t[A-Z0:]+)?": lambda q: [
                self.row(o) for o in self.resting() if int(o.id) in q.get("id", [int(o.id)])
            ],
            "/r/orders(/t[A-Z0:]+)?/hist": history,
            "/r/trades/hist": lambda q: self.trades(self.trade, q["start"], q["end"], q["limit"]),
            "/r/order/t.+:(?P<order>\\d+)/trades": lambda q: self.trades(self.trade, order_id=q["order"]),
        }

    def answer(self, message, has_key):
        outcome = {"status": "OK"} if has_key else {"status": "FAILED", "code": 10100, "msg": "apikey: invalid"}
        return [{"event": "auth", "chanId": 0} | outcome], has_key

    def row(self, order):
        traded = f"@ {order.price}({order.filled})"
        partly = f"PARTIALLY FILLED {traded}"
        done = f"FORCED EXECUTED {traded}" if is_forced(order) else f"EXECUTED {traded}"
        status = order.pick("ACTIVE", partly, done, "CANCELED", f"IOC CANCELED was: {partly}")
        names = [int(order.id), None, 1655110144596, self.market_id, order.created, order.updated]
        sizes = [signed(order, left_of(order)), signed(order, order.quantity)]
        kinds = [self.wallet + ("MARKET" if is_market(order) else "LIMIT"), None]
        prices = [limit_of(order), average_of(order), 0, 0]
        if is_stop(order) and order.fills:
            kinds[1] = self.wallet + "STOP LIMIT"
        elif is_stop(order):
            kinds[0], prices = self.wallet + "STOP LIMIT", [trigger_of(order), 0, 0, limit_of(order)]
        flags = 1024 if reduces(order) and self.type == "swap" else 0
        return [*names, *sizes, *kinds, None, None, flags, status, None, None, *prices]

    def trade(self, order, fill):
        names = [int(fill.id), self.market_id, fill.time, int(order.id)]
        terms = [self.wallet + "LIMIT", limit_of(order)]
        return [*names, signed(order, fill.quantity), fill.price, *terms, 1, -fill.fee, self.fee_id]

    def events(self, order, fill):
        change = [0, order.pick("on", "ou", "oc", "oc"), self.row(order)]
        return [change, *([[0, "tu", self.trade(order, fill)]] if fill else [])]


class BitfinexSwaps(Bitfinex):
    type, settings = "swap", {"types": ["swap"]}
    market_id, wallet, fee_id = "tBTCF0:USTF0", "", "USTF0"
