"""Origin: the captures in ccxt's source."""

from tests.plugins.ccxt.exchanges.base import FakeExchange, budget_of, is_market, limit_of


class BingX(FakeExchange):
    exchange, gzips, charges_in_base = "bingx", True, True
    refusal = 200, {"code": 100413, "msg": "Incorrect apiKey"}

    def wrap(self, body):
        return {"code": 0, "msg": "", "data": body}

    def public(self):
        return {
            "/server/time": {"serverTime": self.now()},
            "/common/symbols": {"symbols": [{"symbol": "BTC-USDT", "status": 1}]},
            "/contracts": [],
        }

    def private(self):
        def history(query):
            return {"orders": [self.row(order) for order in self.ended(query["startTime"], query["endTime"], 100)]}

        return {
            "/userDataStream": (200, {"listenKey": "listenKey"}),
            "/spot/v1/trade/openOrders": {"orders": [self.row(order) for order in self.resting()]},
            "/spot/v1/trade/historyOrders": history,
            "/spot/v1/trade/myTrades": lambda q: {
                "fills": self.trades(self.trade, q["startTime"], q["endTime"], q["limit"])
            },
            "/spot/v1/trade/query": lambda q: self.row(self.orders[q["orderId"]]),
        }

    def answer(self, message, has_key):
        return [{"id": message["id"], "code": 0, "msg": "SUCCESS", "timestamp": self.now()}], True

    def row(self, order):
        return {
            "symbol": "BTC-USDT",
            "orderId": int(order.id),
            "price": limit_of(order),
            "origQty": "0" if budget_of(order) else order.quantity,
            "executedQty": order.filled,
            "cummulativeQuoteQty": order.value,
            "origQuoteOrderQty": budget_of(order) or "0",
            "type": "MARKET" if is_market(order) else "LIMIT",
            "status": order.pick("PENDING", "PARTIALLY_FILLED", "FILLED", "CANCELED"),
            "side": order.side.upper(),
            "time": order.created,
            "updateTime": order.updated,
            "fee": "0",
            "feeAsset": "",
        }

    def trade(self, order, fill):
        return {
            "symbol": "BTC-USDT",
            "id": int(fill.id),
            "orderId": int(order.id),
            "price": fill.price,
            "qty": fill.quantity,
            "commission": -fill.fee,
            "commissionAsset": self.coin_of(order),
            "time": fill.time,
            "isBuyer": order.side == "buy",
            "isMaker": True,
        }

    def events(self, order, fill):
        report = {
            "e": "executionReport",
            "E": self.now(),
            "s": "BTC-USDT",
            "S": order.side.upper(),
            "o": self.row(order)["type"],
            "q": self.row(order)["origQty"],
            "p": limit_of(order),
            "x": "NEW",
            "X": self.row(order)["status"],
            "i": int(order.id),
            "z": order.filled,
            "Z": order.value,
            "O": order.created,
            "T": 0,
            "n": 0,
            "N": "",
            "Q": budget_of(order) or 0,
        }
        if fill:
            report |= {"x": "TRADE", "l": fill.quantity, "L": fill.price, "Y": fill.value, "t": int(fill.id)}
            report |= {"n": -fill.fee, "N": self.coin_of(order), "T": fill.time, "m": True}
        return [{"code": 0, "dataType": "spot.executionReport", "data": report}]
