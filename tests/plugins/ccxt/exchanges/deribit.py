"""Origin: Deribit's published schemas of an order and a user's trade, and public testnet captures of a stop."""

from tests.plugins.ccxt.exchanges.base import (
    FakeExchange,
    average_of,
    is_forced,
    is_market,
    limit_of,
    profit_of,
    reduces,
)


class Deribit(FakeExchange):
    """Amounts are in dollars, and not in contracts of ten."""

    exchange, type, quotes_numbers = "deribit", "swap", False
    shows_unseen_stops = False
    refusal = 400, {"jsonrpc": "2.0", "error": {"message": "invalid_credentials", "code": 13004}}
    instrument, fee_coin, scale = "BTC-PERPETUAL", "BTC", 1000
    is_inverse = stops_have_children = states_profit = True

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

        missing = 400, {"jsonrpc": "2.0", "error": {"message": "order_not_found", "code": 10004}}
        return {
            "/get_open_orders_by_currency": lambda q: ours(
                q, [*map(self.row, self.resting()), *self.stop_rows(self.stop_row, fired=False)]
            ),
            "/get_order_history_by_currency": lambda q: ours(
                q, [self.row(order) for order in self.ended(limit=q["count"], skip=q.get("offset", 0))]
            ),
            "/get_user_trades_by_currency_and_time": trades,
            "/get_order_state": lambda q: (
                self.row(self.orders[q["order_id"]]) if q["order_id"] in self.orders else missing
            ),
        }

    def answer(self, message, has_key):
        if message["method"] == "public/auth":
            outcome = self.wrap({"access_token": "token", "expires_in": 31536000}) if has_key else self.refusal[1]
            return [outcome | {"id": message["id"]}], False
        channels = message["params"]["channels"]
        return [self.wrap(channels) | {"id": message["id"]}], channels[0].startswith("user.trades")

    def row(self, order):
        stop = next((stop for stop in list(self.stops.values()) if stop.child == order.id), None)
        return ({"triggered": True, "trigger_order_id": f"SLTS-{stop.id}"} if stop else {}) | {
            "order_id": order.id,
            "instrument_name": self.instrument,
            "direction": order.side,
            "order_type": "market" if is_market(order) else "limit",
            "reduce_only": reduces(order),
            "is_liquidation": is_forced(order),
            "order_state": order.pick("open", "open", "filled", "cancelled"),
            # That of a market order is the edge of the allowed band.
            "price": limit_of(order) or order.price - 50,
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
            "profit_loss": profit_of(order),
            "fee": fill.fee,
            "fee_currency": self.fee_coin,
        }

    def events(self, order, fill):
        data = ({"trades": [self.trade(order, fill)]} if fill else {}) | {"orders": self.row(order)}
        notes = ({"channel": f"user.{name}.any.any.raw", "data": each} for name, each in data.items())
        return [{"jsonrpc": "2.0", "method": "subscription", "params": note} for note in notes]

    def stop_row(self, stop):
        """Once it has fired, it names itself as its trigger."""
        names = {"order_id": f"SLTS-{stop.id}", "instrument_name": self.instrument, "order_type": "stop_market"}
        terms = {"direction": "sell", "amount": stop.quantity, "price": "market_price", "trigger_price": stop.trigger}
        times = {"creation_timestamp": stop.created, "last_update_timestamp": stop.created}
        fired = {"order_state": "triggered", "triggered": True, "trigger_order_id": names["order_id"]}
        return names | terms | times | {"reduce_only": True} | (fired if stop.child else {"order_state": "untriggered"})

    def stop_events(self, stop):
        note = {"channel": "user.orders.any.any.raw", "data": self.stop_row(stop)}
        return [{"jsonrpc": "2.0", "method": "subscription", "params": note}]


class DeribitLinear(Deribit):
    instrument, fee_coin, scale, is_inverse = "BTC_USDC-PERPETUAL", "USDC", 1, False
