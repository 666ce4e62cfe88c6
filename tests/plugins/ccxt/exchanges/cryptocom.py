"""Origin: the captures in ccxt's source."""

from tests.plugins.ccxt.exchanges.base import FakeExchange, average_of, budget_of, is_market, limit_of


class CryptoCom(FakeExchange):
    exchange, charges_in_base = "cryptocom", True
    refusal = 401, {"code": 40101, "message": "Authentication failure"}

    def wrap(self, body):
        return {"code": 0, "result": {"data": body} if isinstance(body, list) else body}

    def public(self):
        market = {"symbol": "BTC_USDT", "inst_type": "CCY_PAIR", "base_ccy": "BTC", "quote_ccy": "USDT"}
        return {"/get-instruments": [market | {"tradable": True}]}

    def private(self):
        return {
            "/get-open-orders": [self.row(order) for order in self.resting()],
            "/get-order-history": lambda q: [
                self.row(order) for order in self.ended(q["start_time"], q["end_time"], 100)
            ],
            "/get-trades": lambda q: self.trades(self.trade, q["start_time"], q["end_time"], 100),
            "/get-order-detail": lambda q: self.row(self.orders[q["order_id"]]),
        }

    def answer(self, message, has_key):
        reply = {"id": message.get("id"), "method": message["method"], "code": 0}
        if message["method"] == "public/auth":
            return [reply if has_key else reply | self.refusal[1]], False
        return [reply], "user.trade" in message["params"]["channels"]

    def state(self, order):
        return {
            "order_id": order.id,
            "order_type": "MARKET" if is_market(order) else "LIMIT",
            "side": order.side.upper(),
            "quantity": "0" if budget_of(order) else order.quantity,
            "order_value": budget_of(order) or order.quantity * limit_of(order),
            "limit_price": limit_of(order),
            "avg_price": average_of(order),
            "cumulative_quantity": order.filled,
            "cumulative_value": order.value,
            "status": order.pick("NEW", "ACTIVE", "FILLED", "CANCELED"),
            "instrument_name": "BTC_USDT",
            "create_time": order.created,
            "update_time": order.updated,
        }

    def row(self, order):
        return self.state(order) | {"cumulative_fee": order.fee, "fee_instrument_name": self.coin_of(order)}

    def trade(self, order, fill):
        return {
            "trade_id": fill.id,
            "order_id": order.id,
            "side": order.side.upper(),
            "instrument_name": "BTC_USDT",
            "fees": -fill.fee,
            "fee_instrument_name": self.coin_of(order),
            "create_time": fill.time,
            "traded_price": fill.price,
            "traded_quantity": fill.quantity,
            "taker_side": "MAKER",
        }

    def events(self, order, fill):
        rows = {"user.order": self.state(order)} | ({"user.trade": self.trade(order, fill)} if fill else {})
        results = (
            {"instrument_name": "BTC_USDT", "subscription": name, "channel": f"{name}.BTC_USDT", "data": [row]}
            for name, row in rows.items()
        )
        return [{"method": "subscribe", "code": 0, "result": result} for result in results]
