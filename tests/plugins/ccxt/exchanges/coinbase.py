"""Origin: the captures in ccxt's source, and the order configurations that it sends."""

from tests.plugins.ccxt.exchanges.base import (
    FakeExchange,
    average_of,
    budget_of,
    from_iso,
    is_market,
    is_stop,
    iso,
    left_of,
    limit_of,
    trigger_of,
)


class Coinbase(FakeExchange):
    # Only REST says which way a stop faces.
    exchange, stop_kind = "coinbase", "triggered"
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
        trigger = ("STOP_TRIGGERED" if order.fills else "STOP_PENDING") if is_stop(order) else "INVALID_ORDER_TYPE"
        kind = "MARKET" if is_market(order) else "STOP_LIMIT" if is_stop(order) else "LIMIT"
        facts = {"status": status, "trigger_status": trigger, "order_type": kind, "total_fees": order.fee}
        return {"order_id": order.id, "product_id": "BTC-USDT"} | facts

    def terms(self, order):
        if budget_of(order):
            return {"market_market_ioc": {"quote_size": budget_of(order)}}
        terms = {"base_size": order.quantity, "limit_price": limit_of(order)}
        stop = {"stop_price": trigger_of(order), "stop_direction": "STOP_DIRECTION_STOP_DOWN"}
        return {"stop_limit_stop_limit_gtc": terms | stop} if is_stop(order) else {"limit_limit_gtc": terms}

    def row(self, order):
        return self.shared(order) | {
            "order_configuration": self.terms(order),
            "side": order.side.upper(),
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
            "size": fill.value if budget_of(order) else fill.quantity,
            "size_in_quote": bool(budget_of(order)),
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
            "stop_price": trigger_of(order) or "",
        }
        return [{"channel": "user", "events": [{"type": "update", "orders": [row]}]}]
