from tests.plugins.ccxt.exchanges.base import FakeExchange, average_of, limit_of


class Deribit(FakeExchange):
    """Amounts are in dollars, and not in contracts of ten."""

    exchange, type, quotes_numbers = "deribit", "swap", False
    refusal = 400, {"jsonrpc": "2.0", "error": {"message": "invalid_credentials", "code": 13004}}
    instrument, fee_coin, scale = "BTC-PERPETUAL", "BTC", 1000

    def wrap(self, body):
        return {"jsonrpc": "2.0", "result": body}

    def public(self):
        shared = {"kind": "future", "settlement_period": "perpetual", "base_currency": "BTC", "is_active": True}
        inverse = {"instrument_name": "BTC-PERPETUAL", "settlement_currency": "BTC", "counter_currency": "USD"}
        linear = {"instrument_name": "BTC_USDC-PERPETUAL", "settlement_currency": "USDC", "counter_currency": "USDC"}
        markets = [shared | inverse | {"contract_size": 10}, shared | linear | {"contract_size": 0.001}]
        return {"/get_time": self.now(), "/get_instruments": markets}

    def private(self):
        def ours(query, rows):
            return rows if query["currency"] == self.fee_coin else []

        def trades(query):
            rows = self.trades(self.trade, query["start_timestamp"], query.get("end_timestamp"), query["count"])
            return {"trades": ours(query, rows)}

        return {
            "/get_open_orders_by_currency": lambda q: ours(q, [self.row(order) for order in self.resting()]),
            "/get_order_history_by_currency": lambda q: ours(
                q, [self.row(order) for order in self.ended(limit=q["count"], skip=q.get("offset", 0))]
            ),
            "/get_user_trades_by_currency_and_time": trades,
            "/get_order_state": lambda q: self.row(self.orders[q["order_id"]]),
        }

    def answer(self, message, has_key):
        if message["method"] == "public/auth":
            outcome = self.wrap({"access_token": "token", "expires_in": 31536000}) if has_key else self.refusal[1]
            return [outcome | {"id": message["id"]}], False
        channels = message["params"]["channels"]
        return [self.wrap(channels) | {"id": message["id"]}], channels[0].startswith("user.trades")

    def row(self, order):
        return {
            "order_id": order.id,
            "instrument_name": self.instrument,
            "direction": order.side,
            "order_type": "limit",
            "order_state": order.pick("open", "open", "filled", "cancelled"),
            "price": limit_of(order),
            "amount": order.quantity,
            "filled_amount": order.filled,
            "average_price": average_of(order),
            "commission": order.fee,
            "creation_timestamp": order.created,
            "last_update_timestamp": order.updated,
        }

    def trade(self, order, fill):
        return {
            "trade_id": fill.id,
            "order_id": order.id,
            "instrument_name": self.instrument,
            "timestamp": fill.time,
            "direction": order.side,
            "price": fill.price,
            "amount": fill.quantity,
            "liquidity": "M",
            "fee": fill.fee,
            "fee_currency": self.fee_coin,
        }

    def events(self, order, fill):
        data = ({"trades": [self.trade(order, fill)]} if fill else {}) | {"orders": self.row(order)}
        notes = ({"channel": f"user.{name}.any.any.raw", "data": each} for name, each in data.items())
        return [{"jsonrpc": "2.0", "method": "subscription", "params": note} for note in notes]


class DeribitLinear(Deribit):
    instrument, fee_coin, scale = "BTC_USDC-PERPETUAL", "USDC", 1
