from tests.plugins.ccxt.exchanges.base import FakeExchange, average_of, left_of, limit_of, signed


class Bitfinex(FakeExchange):
    exchange, quotes_numbers = "bitfinex", False
    refusal = 500, ["error", 10100, "apikey: invalid"]

    def public(self):
        return {"/conf/.*": [[["BTCUST", [None, None, None, "0.00004", "2000.0"]]], [], [], []]}

    def private(self):
        def history(query):
            orders = (
                [self.orders[str(query["id"][0])]]
                if "id" in query
                else self.ended(query["start"], query["end"], query["limit"])
            )
            return [self.row(order) for order in orders]

        return {
            "/r/orders(/tBTCUST)?": lambda q: [
                self.row(o) for o in self.resting() if int(o.id) in q.get("id", [int(o.id)])
            ],
            "/r/orders(/tBTCUST)?/hist": history,
            "/r/trades/hist": lambda q: self.trades(self.trade, q["start"], q["end"], q["limit"]),
            "/r/order/tBTCUST:(?P<order>\\d+)/trades": lambda q: self.trades(self.trade, order_id=q["order"]),
        }

    def answer(self, message, has_key):
        outcome = {"status": "OK"} if has_key else {"status": "FAILED", "code": 10100, "msg": "apikey: invalid"}
        return [{"event": "auth", "chanId": 0} | outcome], has_key

    def row(self, order):
        traded = f"@ {order.price}({order.filled})"
        partly = f"PARTIALLY FILLED {traded}"
        status = order.pick("ACTIVE", partly, f"EXECUTED {traded}", "CANCELED", f"IOC CANCELED was: {partly}")
        names = [int(order.id), None, 1655110144596, "tBTCUST", order.created, order.updated]
        sizes = [signed(order, left_of(order)), signed(order, order.quantity), "EXCHANGE LIMIT", None, None, None, 0]
        return [*names, *sizes, status, None, None, limit_of(order), average_of(order), 0, 0]

    def trade(self, order, fill):
        names = [int(fill.id), "tBTCUST", fill.time, int(order.id)]
        return [
            *names,
            signed(order, fill.quantity),
            fill.price,
            "EXCHANGE LIMIT",
            limit_of(order),
            1,
            -fill.fee,
            "UST",
        ]

    def events(self, order, fill):
        change = [0, order.pick("on", "ou", "oc", "oc"), self.row(order)]
        return [change, *([[0, "tu", self.trade(order, fill)]] if fill else [])]
