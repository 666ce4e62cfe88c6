from tests.plugins.ccxt.exchanges.base import FakeExchange, average_of, from_iso, iso, left_of, limit_of


class Coinbase(FakeExchange):
    exchange = "coinbase"
    refusal = 401, "Unauthorized"

    def public(self):
        product = {"product_id": "BTC-USDT", "base_currency_id": "BTC", "quote_currency_id": "USDT"}
        return {
            "/time": {"data": {"epoch": self.now() // 1000}},
            "/market/products": lambda q: {"products": [] if q else [product | {"product_type": "SPOT"}]},
        }

    def private(self):
        def fills(query):
            start, end = (from_iso(query[f"{name}_sequence_timestamp"]) for name in ("start", "end"))
            return {"fills": self.trades(self.trade, start, end, query["limit"]), "cursor": ""}

        return {
            "/transaction_summary": {"fee_tier": {}},
            "/historical/batch": self.batch,
            "/historical/fills": fills,
            "/historical/(?P<id>\\d+)": lambda q: {"order": self.row(self.orders[q["id"]])},
        }

    def batch(self, query):
        if query.get("order_status") == "OPEN":
            orders = self.resting()
        else:
            orders = self.ended(from_iso(query["start_date"]), from_iso(query["end_date"]), query["limit"])
        return {"orders": [self.row(order) for order in orders], "cursor": ""}

    def answer(self, message, has_key):
        if not has_key:
            return [{"type": "error", "message": "authentication failure"}], False
        return [{"channel": "subscriptions", "events": [{"subscriptions": {"user": ["me"]}}]}], True

    def shared(self, order):
        status = order.pick("OPEN", "OPEN", "FILLED", "CANCELLED")
        return {"order_id": order.id, "product_id": "BTC-USDT", "status": status, "total_fees": order.fee}

    def row(self, order):
        return self.shared(order) | {
            "order_configuration": {"limit_limit_gtc": {"base_size": order.quantity, "limit_price": limit_of(order)}},
            "side": order.side.upper(),
            "order_type": "LIMIT",
            "created_time": iso(order.created),
            "filled_size": order.filled,
            "average_filled_price": average_of(order),
        }

    def trade(self, order, fill):
        return {
            "entry_id": fill.id,
            "trade_id": fill.id,
            "order_id": order.id,
            "trade_time": iso(fill.time),
            "price": fill.price,
            "size": fill.quantity,
            "commission": fill.fee,
            "product_id": "BTC-USDT",
            "liquidity_indicator": "MAKER",
            "side": order.side.upper(),
        }

    def events(self, order, fill):
        row = self.shared(order) | {
            "cumulative_quantity": order.filled,
            "leaves_quantity": left_of(order) if order.open else "0",
            "avg_price": average_of(order),
            "creation_time": iso(order.created),
            "order_side": order.side.upper(),
            "order_type": "Limit",
        }
        return [{"channel": "user", "events": [{"type": "update", "orders": [row]}]}]
